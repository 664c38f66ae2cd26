//! The Cholesky factor.

use super::checks::require_symmetric;
use super::layout::{build, transpose};
use super::product::spend_work;
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::value::Matrix;
use crate::ir::{Op, Scalar};

/// The lower triangular L with L Lᵀ = A. Requires that the square A is symmetric and positive
/// definite; messages call it `name`.
pub fn cholesky(context: &mut dyn Context, name: &str, a: &Matrix) -> Outcome<Matrix> {
    let n = a.rows;
    spend_work(context, &[a], &[n, n, n.div_ceil(6)])?;
    require_symmetric(context, name, a)?;
    // Lᵀ, in which the rows of L are contiguous.
    let mut upper = build(n, n, |_, _| Scalar::ZERO);
    for j in 0..n {
        for i in j..n {
            let graph = context.graph();
            let pairs = (0..j).map(|k| (upper.at(k, i), upper.at(k, j)));
            let explained = graph.dot(pairs.filter(|(a, b)| !a.is(0.0) && !b.is(0.0)));
            let rest = graph.sub(a.at(i, j), explained);
            upper.cells[i * n + j] = if i == j {
                let positive = graph.binary(Op::Less, 0.0, rest);
                let cause = || format!("{name} is not positive definite");
                context.require(positive, "positive definite", &cause)?;
                context.graph().unary(Op::Sqrt, rest)
            } else if rest.is(0.0) {
                rest
            } else {
                graph.div(rest, upper.at(j, j))
            };
        }
    }
    Ok(transpose(&upper))
}
