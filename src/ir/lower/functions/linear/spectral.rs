//! Eigenvalues and singular values. Jacobi's rotations (Golub and Van Loan, sections 8.5 and 8.6.3)
//! need no branches, so a fixed number of sweeps serves for matrices that depend on parameters.

use super::checks::require_symmetric;
use super::householder::Qr;
use super::layout::{build, column, diagonal, identity, transpose};
use super::product::{inner, product, spend_work};
use super::tridiagonal::eigen_of_known;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::arguments::{all_known, shape};
use crate::ir::lower::functions::ordering::{Direction, sorting_order};
use crate::ir::lower::functions::reductions::length;
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// The most eigenvalues or singular values of a matrix that depends on a parameter.
pub const LARGEST_UNKNOWN_SPECTRUM: usize = 12;

/// The size of what is left off the diagonal, relative to all, that counts as converged in f32.
const CONVERGED: f64 = 1e-5;

/// Convergence is quadratic after about log₂ n sweeps, and the gradient follows a sweep later.
fn sweeps(size: usize) -> usize {
    if size <= 2 { 1 } else { 5 + size.ilog2() as usize }
}

/// A turn in the plane of two coordinates.
struct Rotation {
    plane: [usize; 2],
    cos: Scalar,
    sin: Scalar,
    tan: Scalar,
}

impl Rotation {
    /// The smaller turn that makes [first, off; off, second] diagonal.
    fn diagonalising(
        graph: &mut Graph,
        plane: [usize; 2],
        [first, off, second]: [Scalar; 3],
    ) -> Self {
        let (gap, twice) = (graph.sub(second, first), graph.mul(2.0, off));
        let squares = inner(graph, &[gap, twice], &[gap, twice]);
        let radius = length(graph, squares);
        let descending = graph.binary(Op::Less, gap, 0.0);
        let (below, above) = (graph.sub(gap, radius), graph.add(gap, radius));
        let denominator = graph.select(descending, below, above);
        let degenerate = graph.not(squares);
        let denominator = graph.select(degenerate, 1.0, denominator);
        let tan = graph.div(twice, denominator);
        let secant_squared = graph.apply(Op::MulAdd, &[tan, tan, Scalar::ONE]);
        let secant = graph.unary(Op::Sqrt, secant_squared);
        Rotation { plane, cos: graph.div(1.0, secant), sin: graph.div(tan, secant), tan }
    }

    fn turn_columns(&self, graph: &mut Graph, matrix: &mut Matrix) {
        let minus_sin = graph.unary(Op::Neg, self.sin);
        for i in 0..matrix.rows {
            let [p, q] = self.plane.map(|j| j * matrix.rows + i);
            let (x, y) = (matrix.cells[p], matrix.cells[q]);
            matrix.cells[p] = graph.dot([(self.cos, x), (minus_sin, y)]);
            matrix.cells[q] = graph.dot([(self.sin, x), (self.cos, y)]);
        }
    }

    /// Jᵀ A J for the symmetric A that the rotation was made for.
    fn turn_both_sides(&self, graph: &mut Graph, a: &mut Matrix) {
        let ([p, q], n) = (self.plane, a.rows);
        let moved = graph.mul(self.tan, a.at(p, q));
        let (first, second) = (graph.sub(a.at(p, p), moved), graph.add(a.at(q, q), moved));
        self.turn_columns(graph, a);
        for (i, j, cell) in
            [(p, p, first), (q, q, second), (p, q, Scalar::ZERO), (q, p, Scalar::ZERO)]
        {
            a.cells[j * n + i] = cell;
        }
        for i in 0..n {
            (a.cells[i * n + p], a.cells[i * n + q]) = (a.at(i, p), a.at(i, q));
        }
    }
}

fn planes(size: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..size).flat_map(move |p| (p + 1..size).map(move |q| [p, q]))
}

fn admit(context: &mut dyn Context, a: &Matrix) -> Outcome<()> {
    if a.cells.iter().any(|cell| cell.constant().is_some_and(|x| !x.is_finite())) {
        return Err(Fault::Invalid("the matrix must be finite".into()));
    }
    if a.columns > LARGEST_UNKNOWN_SPECTRUM && !all_known(&a.cells) {
        // In generated quantities the evaluator can still run this on each draw's known numbers.
        let what = format!(
            "a matrix of more than {LARGEST_UNKNOWN_SPECTRUM} rows and columns (this one is {})",
            shape(a)
        );
        return Err(Fault::NotKnown(what));
    }
    let passes = if all_known(&a.cells) { 8 } else { 8 * sweeps(a.columns) };
    spend_work(context, &[a], &[a.rows, a.columns, a.columns, passes])
}

fn require_converged(
    context: &mut dyn Context,
    off: &[Scalar],
    diagonal: &[Scalar],
) -> Outcome<()> {
    let graph = context.graph();
    let (left, all) = (inner(graph, off, off), inner(graph, diagonal, diagonal));
    let allowed = graph.mul(CONVERGED * CONVERGED, all);
    let holds = graph.binary(Op::LessEqual, left, allowed);
    context.require(holds, "converged", &|| "the decomposition did not converge".into())
}

/// The columns in the order given by `order`, whose cells count from 0.
fn reorder(graph: &mut Graph, matrix: &Matrix, order: &[Scalar]) -> Matrix {
    build(matrix.rows, matrix.columns, |i, j| match order[j] {
        Scalar::Const(source) => matrix.at(i, source as usize),
        source => (1..matrix.columns).fold(matrix.at(i, 0), |cell, k| {
            let chosen = graph.binary(Op::Equal, source, k as f64);
            graph.select(chosen, matrix.at(i, k), cell)
        }),
    })
}

fn reorder_values(graph: &mut Graph, values: &[Scalar], order: &[Scalar]) -> Vec<Scalar> {
    reorder(graph, &build(1, values.len(), |_, j| values[j]), order).cells
}

/// The eigenvectors of a symmetric matrix, and its eigenvalues in ascending order.
pub fn symmetric_eigen(context: &mut dyn Context, a: &Matrix) -> Outcome<(Matrix, Vec<Scalar>)> {
    admit(context, a)?;
    require_symmetric(context, "the matrix", a)?;
    let (values, vectors) = match all_known(&a.cells) {
        true => eigen_of_known(a)
            .ok_or_else(|| Fault::Invalid("the decomposition did not converge".into()))?,
        false => eigen_by_rotations(context, a)?,
    };
    let order = sorting_order(context, &values, Direction::Ascending)?;
    let graph = context.graph();
    Ok((reorder(graph, &vectors, &order), reorder_values(graph, &values, &order)))
}

fn eigen_by_rotations(context: &mut dyn Context, a: &Matrix) -> Outcome<(Vec<Scalar>, Matrix)> {
    let (graph, n) = (context.graph(), a.rows);
    let (mut a, mut vectors) = (a.clone(), identity(n));
    for [p, q] in (0..sweeps(n)).flat_map(|_| planes(n)) {
        let rotation = Rotation::diagonalising(graph, [p, q], [a.at(p, p), a.at(p, q), a.at(q, q)]);
        rotation.turn_both_sides(graph, &mut a);
        rotation.turn_columns(graph, &mut vectors);
    }
    let off: Vec<_> = planes(n).map(|[p, q]| a.at(p, q)).collect();
    let values: Vec<_> = diagonal(&a).collect();
    require_converged(context, &off, &values)?;
    Ok((values, vectors))
}

/// The thin A = U diag(values) Vᵀ, with the values in descending order.
pub struct Svd {
    pub u: Matrix,
    pub values: Vec<Scalar>,
    pub v: Matrix,
}

pub fn svd(context: &mut dyn Context, a: &Matrix) -> Outcome<Svd> {
    if a.rows < a.columns {
        let Svd { u, values, v } = svd(context, &transpose(a))?;
        return Ok(Svd { u: v, values, v: u });
    }
    admit(context, a)?;
    let n = a.columns;
    // Turning the columns of R costs the same however many rows A has.
    let (mut turned, mut v) = (Qr::of(context, a)?.r(context.graph(), n), identity(n));
    let graph = context.graph();
    let overlap = |graph: &mut Graph, m: &Matrix, p, q| inner(graph, column(m, p), column(m, q));
    let sweeps = if all_known(&a.cells) { 3 * sweeps(n) } else { sweeps(n) };
    for plane @ [p, q] in (0..sweeps).flat_map(|_| planes(n)) {
        let products = [(p, p), (p, q), (q, q)].map(|(i, j)| overlap(graph, &turned, i, j));
        if let [Some(first), Some(off), Some(second)] = products.map(Scalar::constant)
            && off.abs() <= f64::EPSILON * (first * second).sqrt()
        {
            continue;
        }
        let rotation = Rotation::diagonalising(graph, plane, products);
        rotation.turn_columns(graph, &mut turned);
        rotation.turn_columns(graph, &mut v);
    }
    let off: Vec<_> = planes(n).map(|[p, q]| overlap(graph, &turned, p, q)).collect();
    let squares: Vec<_> = (0..n).map(|j| overlap(graph, &turned, j, j)).collect();
    require_converged(context, &off, &squares)?;
    let order = sorting_order(context, &squares, Direction::Descending)?;
    let graph = context.graph();
    let values = reorder_values(graph, &squares, &order);
    let values = values.into_iter().map(|square| length(graph, square)).collect();
    let v = reorder(graph, &v, &order);
    // A V has orthogonal columns. QR scales them to length 1, and completes them where some vanish.
    let scaled = product(context, a, &v)?;
    Ok(Svd { u: Qr::of(context, &scaled)?.q(context, n)?, values, v })
}
