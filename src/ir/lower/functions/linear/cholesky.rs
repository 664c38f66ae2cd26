//! The Cholesky factor.

use super::checks::require_symmetric;
use super::layout::{build, column, transpose};
use super::product::{sparse_inner, spend_work};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// The lower triangular L with L Lᵀ = A. Requires that the square A is symmetric and positive
/// definite; messages call it `name`.
pub fn cholesky(context: &mut dyn Context, name: &str, a: &Matrix) -> Outcome<Matrix> {
    spend_work(context, &[a], &[a.rows, a.rows, a.rows.div_ceil(6)])?;
    require_symmetric(context, name, a)?;
    let (factor, pivots) = unchecked_cholesky(context.graph(), a);
    for pivot in pivots {
        let positive = context.graph().binary(Op::Less, 0.0, pivot);
        let cause = || format!("{name} is not positive definite");
        context.require(positive, "positive definite", &cause)?;
    }
    Ok(factor)
}

/// The factor of A's lower triangle, and the pivots whose roots are its diagonal.
pub fn unchecked_cholesky(graph: &mut Graph, a: &Matrix) -> (Matrix, Vec<Scalar>) {
    let n = a.rows;
    // Lᵀ, in which the rows of L are contiguous.
    let mut upper = build(n, n, |_, _| Scalar::ZERO);
    let mut pivots = Vec::with_capacity(n);
    for j in 0..n {
        for i in j..n {
            let explained = sparse_inner(graph, &column(&upper, i)[..j], &column(&upper, j)[..j]);
            let rest = graph.sub(a.at(i, j), explained);
            if i == j {
                pivots.push(rest);
                upper.cells[i * n + j] = graph.unary(Op::Sqrt, rest);
            } else if !rest.is(0.0) {
                upper.cells[i * n + j] = graph.div(rest, upper.at(j, j));
            }
        }
    }
    (transpose(&upper), pivots)
}
