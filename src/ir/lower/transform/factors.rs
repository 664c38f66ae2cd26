//! The transforms of correlation and covariance matrices and of their Cholesky factors.

use std::f64::consts::LN_2;

use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::linear;
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// The order in which coordinates fill the cells below the diagonal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// That of a Cholesky factor.
    Rows,
    /// That of a correlation matrix.
    Columns,
}

fn below_diagonal(size: usize, order: Order) -> Vec<(usize, usize)> {
    match order {
        Order::Rows => (0..size).flat_map(|i| (0..i).map(move |j| (i, j))).collect(),
        Order::Columns => (0..size).flat_map(|j| (j + 1..size).map(move |i| (i, j))).collect(),
    }
}

/// Row by row, each cell up to the diagonal.
fn lower_triangle(rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |i| (0..columns.min(i + 1)).map(move |j| (i, j)))
}

/// ½ log(1 − tanh² y), which stays accurate after tanh y has rounded to 1.
fn log_sech(graph: &mut Graph, y: Scalar) -> Scalar {
    let doubled = graph.mul(-2.0, y);
    let softplus = graph.unary(Op::Log1pExp, doubled);
    let log_twice_cosh = graph.add(y, softplus);
    graph.sub(LN_2, log_twice_cosh)
}

/// Each cell takes the share tanh y of the length that its row has left, and leaves sech y of it
/// (Lewandowski, Kurowicka and Joe 2009). The log Jacobian is that of the type that has this `order`.
pub fn correlation_factor(
    graph: &mut Graph,
    size: usize,
    free: &[Scalar],
    order: Order,
) -> (Matrix, Scalar) {
    let mut factor = linear::identity(size);
    let mut log_left = vec![Scalar::ZERO; size];
    let mut terms = Vec::with_capacity(free.len());
    for ((i, j), &y) in below_diagonal(size, order).into_iter().zip(free) {
        let share = graph.unary(Op::Tanh, y);
        factor.cells[j * size + i] = graph.mul(share, factor.at(i, i));
        let log_sech = log_sech(graph, y);
        log_left[i] = graph.add(log_left[i], log_sech);
        factor.cells[i * size + i] = graph.unary(Op::Exp, log_left[i]);
        let power = if order == Order::Rows { i - j + 1 } else { size - j };
        terms.push(((power as f64).into(), log_sech));
    }
    (factor, graph.dot(terms))
}

/// The inverse of [`correlation_factor`]: sinh y is a cell over the length of those to its right.
pub fn free_correlations(graph: &mut Graph, factor: &Matrix, order: Order) -> Vec<Scalar> {
    let coordinate = |(i, j)| {
        let squares = graph.dot((j + 1..=i).map(|k| (factor.at(i, k), factor.at(i, k))));
        let length = graph.unary(Op::Sqrt, squares);
        graph.div(factor.at(i, j), length).constant().map_or(f64::NAN, f64::asinh).into()
    };
    below_diagonal(factor.rows, order).into_iter().map(coordinate).collect()
}

pub fn correlation(
    context: &mut dyn Context,
    size: usize,
    free: &[Scalar],
) -> Outcome<(Matrix, Scalar)> {
    let (factor, log_jacobian) = correlation_factor(context.graph(), size, free, Order::Columns);
    let mut matrix = linear::gram(context, &linear::transpose(&factor))?;
    matrix.cells.iter_mut().step_by(size + 1).for_each(|cell| *cell = Scalar::ONE);
    Ok((matrix, log_jacobian))
}

pub fn covariance_factor(
    graph: &mut Graph,
    rows: usize,
    columns: usize,
    free: &[Scalar],
) -> (Matrix, Scalar) {
    let mut factor = linear::build(rows, columns, |_, _| Scalar::ZERO);
    for ((i, j), &y) in lower_triangle(rows, columns).zip(free) {
        factor.cells[j * rows + i] = if i == j { graph.unary(Op::Exp, y) } else { y };
    }
    let logs: Vec<_> = linear::diagonal(&factor).map(|x| graph.unary(Op::Log, x)).collect();
    (factor, graph.sum(logs))
}

/// The inverse of [`covariance_factor`].
pub fn free_covariances(graph: &mut Graph, factor: &Matrix) -> Vec<Scalar> {
    let coordinate =
        |(i, j)| if i == j { graph.unary(Op::Log, factor.at(i, i)) } else { factor.at(i, j) };
    lower_triangle(factor.rows, factor.columns).map(coordinate).collect()
}

/// L Lᵀ, with log Jacobian K log 2 + Σ (K − k + 2) log Lₖₖ for k from 1.
pub fn covariance(
    context: &mut dyn Context,
    size: usize,
    free: &[Scalar],
) -> Outcome<(Matrix, Scalar)> {
    let graph = context.graph();
    let (factor, _) = covariance_factor(graph, size, size, free);
    let term = |(k, cell)| (((size - k + 1) as f64).into(), graph.unary(Op::Log, cell));
    let mut terms: Vec<_> = linear::diagonal(&factor).enumerate().map(term).collect();
    terms.push(((size as f64).into(), LN_2.into()));
    let log_jacobian = graph.dot(terms);
    Ok((linear::gram(context, &linear::transpose(&factor))?, log_jacobian))
}
