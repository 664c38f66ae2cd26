//! From coordinates to parameters on either scale. A language's lowering needs only this file's two
//! methods to offer both.
//!
//! On the own scale the coordinates are those elements by which Stan defines a type's density, so
//! there is no Jacobian. The other elements follow from them, and checks stand in for the transform.

use super::Range;
use super::structure::Structure::{self, *};
use super::structure::extents;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::{Chart, Graph, Interval, Op, OwnCoordinate, Scalar, Scale, WHOLE_LINE};

impl Chart {
    /// The value and the log Jacobian of one real, from the next coordinate.
    pub fn real(
        &mut self,
        context: &mut dyn Context,
        range: Option<Range>,
        coordinate: Scalar,
    ) -> Outcome<(Scalar, Scalar)> {
        let bounds = match range {
            Some(Range::Bounds { lower, upper }) => Some([lower, upper]),
            _ => None,
        };
        let (value, log_jacobian) = match (self.scale, range, bounds) {
            (Scale::Unconstrained, Some(range), _) => range.constrain(context, coordinate)?,
            (Scale::Own, _, Some([lower, upper])) => {
                require_between(context, lower, coordinate, upper)?;
                (coordinate, Scalar::ZERO)
            }
            _ => (coordinate, Scalar::ZERO),
        };
        let known =
            |bounds: [Scalar; 2]| [0, 1].map(|i| bounds[i].constant().unwrap_or(WHOLE_LINE[i]));
        self.own.push(OwnCoordinate { value, range: bounds.map(known) });
        Ok((value, log_jacobian))
    }

    /// The cells and the log Jacobian of a vector or matrix called `name`, from the next
    /// [`Structure::free_size`] coordinates.
    pub fn structure(
        &mut self,
        context: &mut dyn Context,
        name: &str,
        structure: Structure,
        sizes: &[usize],
        coordinates: &[Scalar],
    ) -> Outcome<(Vec<Scalar>, Scalar)> {
        let (rows, columns) = extents(sizes);
        let places = (0..columns).flat_map(|column| (0..rows).map(move |row| (row, column)));
        let free: Vec<_> = places.filter(|&place| structure.is_free(place, sizes)).collect();
        let (cells, log_jacobian) = match (self.scale, structure) {
            (Scale::Unconstrained, _) => structure.constrain(context, sizes, coordinates)?,
            (Scale::Own, UnitVector) => {
                return Err(Fault::Refused(format!(
                    "`{name}` is a unit vector, which cannot be sampled without a transform; \
                     use neither --no-transform nor --sampler mh"
                )));
            }
            (Scale::Own, _) => {
                let mut cells = vec![Scalar::ZERO; rows * columns];
                for (&(row, column), &coordinate) in free.iter().zip(coordinates) {
                    cells[column * rows + row] = coordinate;
                }
                structure.complete(context.graph(), rows, columns, &mut cells);
                structure.check(context, name, sizes, &cells)?;
                (cells, Scalar::ZERO)
            }
        };
        self.own.extend(free.into_iter().map(|(row, column)| OwnCoordinate {
            value: cells[column * rows + row],
            range: structure.range(row == column),
        }));
        Ok((cells, log_jacobian))
    }
}

fn require_between(
    context: &mut dyn Context,
    lower: Scalar,
    value: Scalar,
    upper: Scalar,
) -> Outcome<()> {
    for (small, large, side) in [(lower, value, "lower"), (value, upper, "upper")] {
        if !small.is(f64::NEG_INFINITY) && !large.is(f64::INFINITY) {
            let holds = context.graph().binary(Op::Less, small, large);
            context.require(holds, side, &|| format!("the parameter breaks its {side} bound"))?;
        }
    }
    Ok(())
}

impl Structure {
    /// Whether this cell is a coordinate.
    fn is_free(self, (row, column): (usize, usize), sizes: &[usize]) -> bool {
        let (rows, columns) = extents(sizes);
        match self {
            Ordered | PositiveOrdered | UnitVector => true,
            Simplex | SumToZeroVector | ColumnStochastic => row + 1 < rows,
            RowStochastic => column + 1 < columns,
            SumToZeroMatrix => row + 1 < rows && column + 1 < columns,
            CholeskyCorrelation | Correlation => row > column,
            CholeskyCovariance | Covariance => row >= column,
        }
    }

    /// The values that a coordinate can take at all.
    fn range(self, on_diagonal: bool) -> Option<Interval> {
        Some(match self {
            SumToZeroVector | SumToZeroMatrix => return None,
            Simplex | RowStochastic | ColumnStochastic => [0.0, 1.0],
            UnitVector | CholeskyCorrelation | Correlation => [-1.0, 1.0],
            PositiveOrdered => [0.0, f64::INFINITY],
            CholeskyCovariance | Covariance if on_diagonal => [0.0, f64::INFINITY],
            Ordered | CholeskyCovariance | Covariance => WHOLE_LINE,
        })
    }

    /// Fills in the cells that are not coordinates, and are 0 so far.
    fn complete(self, graph: &mut Graph, rows: usize, columns: usize, cells: &mut [Scalar]) {
        let at = |row: usize, column: usize| column * rows + row;
        let total = if matches!(self, SumToZeroVector | SumToZeroMatrix) { 0.0 } else { 1.0 };
        if matches!(self, Simplex | SumToZeroVector | ColumnStochastic | SumToZeroMatrix) {
            for column in cells.chunks_mut(rows) {
                let others = graph.sum(column.iter().copied());
                column[rows - 1] = graph.sub(total, others);
            }
        }
        for row in 0..rows {
            match self {
                RowStochastic | SumToZeroMatrix => {
                    let others = graph.sum((0..columns).map(|column| cells[at(row, column)]));
                    cells[at(row, columns - 1)] = graph.sub(total, others);
                }
                CholeskyCorrelation => {
                    let squares =
                        graph.dot((0..row).map(|j| (cells[at(row, j)], cells[at(row, j)])));
                    let rest = graph.sub(1.0, squares);
                    cells[at(row, row)] = graph.unary(Op::Sqrt, rest);
                }
                Correlation | Covariance => {
                    (0..row).for_each(|column| cells[at(column, row)] = cells[at(row, column)]);
                    if self == Correlation {
                        cells[at(row, row)] = Scalar::ONE;
                    }
                }
                _ => {}
            }
        }
    }
}
