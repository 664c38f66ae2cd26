//! The constraints that tie cells together, and which transform each one takes.

use super::factors::{self, Order};
use super::vectors;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::linear;
use crate::ir::lower::value::{Form, Matrix};
use crate::ir::{Graph, Op, Scalar};

/// A constraint that ties the cells of a vector or matrix together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Simplex,
    Ordered,
    PositiveOrdered,
    UnitVector,
    SumToZeroVector,
    SumToZeroMatrix,
    RowStochastic,
    ColumnStochastic,
    CholeskyCorrelation,
    CholeskyCovariance,
    Correlation,
    Covariance,
}

use Structure::*;

impl Structure {
    /// The number of unconstrained coordinates; invalid for sizes that the type cannot have.
    pub fn free_size(self, sizes: &[usize]) -> Outcome<usize> {
        let (rows, columns) = extents(sizes);
        let invalid = |cause: String| Err(Fault::Invalid(cause));
        let less_one = |size: usize| {
            size.checked_sub(1)
                .ok_or_else(|| Fault::Invalid("a size is 0, but must be positive".into()))
        };
        let below_diagonal = columns.saturating_mul(columns.saturating_sub(1)) / 2;
        match self {
            Ordered | PositiveOrdered => Ok(rows),
            UnitVector => Ok(less_one(rows)? + 1),
            Simplex | SumToZeroVector | ColumnStochastic => {
                Ok(less_one(rows)?.saturating_mul(columns))
            }
            RowStochastic => Ok(less_one(columns)?.saturating_mul(rows)),
            SumToZeroMatrix => Ok(less_one(rows)?.saturating_mul(less_one(columns)?)),
            CholeskyCorrelation | Correlation | Covariance if rows != columns => {
                invalid(format!("the matrix is {rows} x {columns}, but must be square"))
            }
            CholeskyCovariance if rows < columns => invalid(format!(
                "a Cholesky factor cannot have fewer rows ({rows}) than columns ({columns})"
            )),
            CholeskyCorrelation | Correlation => Ok(below_diagonal),
            CholeskyCovariance | Covariance => Ok(rows.saturating_mul(columns) - below_diagonal),
        }
    }

    /// The constrained cells and the log Jacobian, from [`Structure::free_size`] coordinates.
    pub fn constrain(
        self,
        context: &mut dyn Context,
        sizes: &[usize],
        free: &[Scalar],
    ) -> Outcome<(Vec<Scalar>, Scalar)> {
        let (rows, columns) = extents(sizes);
        let graph = context.graph();
        let (matrix, log_jacobian) = match self {
            Ordered => return Ok(vectors::ordered(graph, free, 1)),
            PositiveOrdered => return Ok(vectors::ordered(graph, free, 0)),
            UnitVector => return vectors::unit_vector(context, free),
            SumToZeroVector => return Ok(vectors::sum_to_zero(graph, free)),
            Simplex | ColumnStochastic => {
                by_columns(graph, &arrange(rows - 1, columns, free), vectors::simplex)
            }
            RowStochastic => by_rows(graph, &arrange(rows, columns - 1, free), vectors::simplex),
            SumToZeroMatrix => {
                let free = arrange(rows - 1, columns - 1, free);
                let (tall, _) = by_columns(graph, &free, vectors::rotated_sum_to_zero);
                by_rows(graph, &tall, vectors::rotated_sum_to_zero)
            }
            CholeskyCorrelation => factors::correlation_factor(graph, rows, free, Order::Rows),
            CholeskyCovariance => factors::covariance_factor(graph, rows, columns, free),
            Correlation => factors::correlation(context, rows, free)?,
            Covariance => factors::covariance(context, rows, free)?,
        };
        Ok((matrix.cells, log_jacobian))
    }

    /// The inverse of `constrain`, for cells that pass `check`.
    pub fn unconstrain(self, sizes: &[usize], cells: &[f64]) -> Outcome<Vec<f64>> {
        self.free_size(sizes)?;
        let (rows, columns) = extents(sizes);
        let graph = &mut Graph::default();
        let cells: Vec<Scalar> = cells.iter().map(|&cell| cell.into()).collect();
        let mut matrix = arrange(rows, columns, &cells);
        match self {
            Simplex | RowStochastic | ColumnStochastic => {
                matrix = linear::map(&matrix, |cell| graph.unary(Op::Log, cell));
            }
            Correlation | Covariance => matrix = linear::unchecked_cholesky(graph, &matrix).0,
            _ => {}
        }
        let free = match self {
            Ordered => vectors::log_gaps(graph, &cells, 1),
            PositiveOrdered => vectors::log_gaps(graph, &cells, 0),
            UnitVector => cells,
            Simplex | SumToZeroVector | ColumnStochastic => {
                by_columns(graph, &matrix, vectors::contrasts).0.cells
            }
            RowStochastic => by_rows(graph, &matrix, vectors::contrasts).0.cells,
            SumToZeroMatrix => {
                let (tall, _) = by_rows(graph, &matrix, vectors::rotated_contrasts);
                by_columns(graph, &tall, vectors::rotated_contrasts).0.cells
            }
            CholeskyCorrelation => factors::free_correlations(graph, &matrix, Order::Rows),
            Correlation => factors::free_correlations(graph, &matrix, Order::Columns),
            CholeskyCovariance | Covariance => factors::free_covariances(graph, &matrix),
        };
        let finite = free.iter().map(|x| x.constant().filter(|x| x.is_finite()));
        finite.collect::<Option<_>>().ok_or_else(|| {
            Fault::Invalid("the value must lie strictly inside its constraint".into())
        })
    }
}

/// Rows and columns; a vector is one column.
pub(super) fn extents(sizes: &[usize]) -> (usize, usize) {
    let extent = |axis| sizes.get(axis).copied().unwrap_or(1);
    (extent(0), extent(1))
}

pub(super) fn arrange(rows: usize, columns: usize, cells: &[Scalar]) -> Matrix {
    Matrix { form: Form::Matrix, rows, columns, cells: cells.to_vec() }
}

/// A map between vectors, with its log Jacobian.
type Transform = fn(&mut Graph, &[Scalar]) -> (Vec<Scalar>, Scalar);

fn by_columns(graph: &mut Graph, matrix: &Matrix, transform: Transform) -> (Matrix, Scalar) {
    let (columns, log_jacobians): (Vec<_>, Vec<_>) =
        (0..matrix.columns).map(|j| transform(graph, linear::column(matrix, j))).unzip();
    let rows = match columns.first() {
        Some(column) => column.len(),
        None => transform(graph, &vec![Scalar::ZERO; matrix.rows]).0.len(),
    };
    (Matrix { rows, cells: columns.concat(), ..*matrix }, graph.sum(log_jacobians))
}

fn by_rows(graph: &mut Graph, matrix: &Matrix, transform: Transform) -> (Matrix, Scalar) {
    let (transposed, log_jacobian) = by_columns(graph, &linear::transpose(matrix), transform);
    (linear::transpose(&transposed), log_jacobian)
}
