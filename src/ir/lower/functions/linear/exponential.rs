//! Powers of a matrix, and its exponential.

use super::layout::{build, column, identity, map};
use super::product::product;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::reductions::reduce;
use crate::ir::lower::value::Matrix;
use crate::ir::{Op, Scalar};

/// The squarings built for an unknown matrix, whose norm may then reach 2 to this power.
pub const UNKNOWN_SQUARINGS: usize = 16;

/// Taylor's series is summed in `BLOCKS` blocks of `BLOCK` terms. At norm 1 it leaves off 1/20!.
const BLOCK: usize = 4;
const BLOCKS: usize = 5;

pub fn power(context: &mut dyn Context, a: &Matrix, exponent: usize) -> Outcome<Matrix> {
    if exponent <= 1 {
        return Ok(if exponent == 0 { identity(a.rows) } else { a.clone() });
    }
    let half = power(context, a, exponent / 2)?;
    let even = product(context, &half, &half)?;
    if exponent % 2 == 1 { product(context, &even, a) } else { Ok(even) }
}

/// exp(A) = exp(A / 2ˢ)^(2ˢ), with the least s that brings the norm to 1. Each squaring doubles
/// the rounding error, so those that a point does not need are built but not selected.
pub fn exponential(context: &mut dyn Context, a: &Matrix) -> Outcome<Matrix> {
    let graph = context.graph();
    let sizes = map(a, |cell| graph.unary(Op::Abs, cell));
    let sums: Vec<_> = (0..a.columns).map(|j| graph.sum(column(&sizes, j).to_vec())).collect();
    let norm = reduce(graph, Op::Max, &sums).unwrap_or(Scalar::ZERO);
    let squarings = match norm {
        Scalar::Const(norm) if norm.is_finite() => norm.log2().ceil().max(0.0) as usize,
        Scalar::Const(_) => return Err(Fault::Invalid("the matrix must be finite".into())),
        Scalar::Node(_) => {
            let limit = f64::from(1 << UNKNOWN_SQUARINGS);
            let holds = graph.binary(Op::LessEqual, norm, limit);
            let cause =
                || format!("the matrix's norm is above {limit}, the most that is supported");
            context.require(holds, "norm", &cause)?;
            UNKNOWN_SQUARINGS
        }
    };
    let graph = context.graph();
    let (mut needed, mut scale) = (Vec::new(), Scalar::ONE);
    for k in 0..squarings as i32 {
        let too_large = graph.binary(Op::Less, 2f64.powi(k), norm);
        scale = graph.select(too_large, 0.5f64.powi(k + 1), scale);
        needed.push(too_large);
    }
    let scaled = map(a, |cell| if cell.is(0.0) { cell } else { graph.mul(scale, cell) });
    let mut result = taylor(context, &scaled)?;
    for too_large in needed {
        let squared = product(context, &result, &result)?;
        for (cell, squared) in result.cells.iter_mut().zip(squared.cells) {
            *cell = context.graph().select(too_large, squared, *cell);
        }
    }
    Ok(result)
}

/// Horner's rule in A⁴ (Paterson and Stockmeyer 1973): seven products for twenty terms.
fn taylor(context: &mut dyn Context, a: &Matrix) -> Outcome<Matrix> {
    let mut powers = vec![identity(a.rows), a.clone()];
    for k in 1..BLOCK {
        powers.push(product(context, &powers[k], a)?);
    }
    let coefficient = |k: usize| Scalar::Const(1.0 / (1..=k).map(|i| i as f64).product::<f64>());
    let mut total = map(a, |_| Scalar::ZERO);
    for block in (0..BLOCKS).rev() {
        if block + 1 < BLOCKS {
            total = product(context, &total, &powers[BLOCK])?;
        }
        total = build(a.rows, a.rows, |i, j| {
            let terms = (0..BLOCK).map(|k| (coefficient(block * BLOCK + k), powers[k].at(i, j)));
            context.graph().dot(terms.chain([(Scalar::ONE, total.at(i, j))]))
        });
    }
    Ok(total)
}
