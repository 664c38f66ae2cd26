//! Link functions, arithmetic on the log scale, and what is composed from special functions.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};

use super::elementary::fma;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::Value;
use crate::ir::{Graph, Op, Scalar, Special};

/// op(−x).
pub fn of_negated(graph: &mut Graph, op: Op, x: Scalar) -> Scalar {
    let negated = graph.unary(Op::Neg, x);
    graph.unary(op, negated)
}

/// −op(x).
pub fn negated(graph: &mut Graph, op: Op, x: Scalar) -> Scalar {
    let value = graph.unary(op, x);
    graph.unary(Op::Neg, value)
}

pub fn logit(graph: &mut Graph, [p]: [Scalar; 1]) -> Scalar {
    let complement = graph.sub(1.0, p);
    let odds = graph.div(p, complement);
    graph.unary(Op::Log, odds)
}

pub fn log_inv_logit(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let mirrored = graph.unary(Op::Neg, x);
    negated(graph, Op::Log1pExp, mirrored)
}

/// 1 − exp(−eˣ).
pub fn inv_cloglog(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    // The result is 1 long before this, and an infinite eˣ would make the gradient NaN.
    let capped = graph.binary(Op::Min, 10.0, x);
    let exponent = negated(graph, Op::Exp, capped);
    one_minus_exp(graph, exponent)
}

fn one_minus_exp(graph: &mut Graph, x: Scalar) -> Scalar {
    negated(graph, Op::Expm1, x)
}

/// log(1 − eˣ), split at −log 2 (Mächler 2012).
pub fn log1m_exp(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let complement = one_minus_exp(graph, x);
    let near_zero = graph.unary(Op::Log, complement);
    let power = graph.unary(Op::Exp, x);
    let far = of_negated(graph, Op::Log1p, power);
    let is_far = graph.binary(Op::Less, x, -LN_2);
    graph.select(is_far, far, near_zero)
}

/// log(eˣ − eʸ).
pub fn log_diff_exp(graph: &mut Graph, [x, y]: [Scalar; 2]) -> Scalar {
    let gap = graph.sub(y, x);
    let share = log1m_exp(graph, [gap]);
    let difference = graph.add(x, share);
    let takes_nothing = graph.binary(Op::Equal, y, f64::NEG_INFINITY);
    graph.select(takes_nothing, x, difference)
}

/// log(inv_logit(x) − inv_logit(y)) = log inv_logit(x) + log inv_logit(−y) + log(1 − eʸ⁻ˣ).
pub fn log_inv_logit_diff(graph: &mut Graph, [x, y]: [Scalar; 2]) -> Scalar {
    let (below_x, not_above_y) = (log_inv_logit(graph, [x]), graph.unary(Op::Log1pExp, y));
    let ends = graph.sub(below_x, not_above_y);
    let gap = graph.sub(y, x);
    let between = log1m_exp(graph, [gap]);
    graph.add(ends, between)
}

/// x log y, and 0 if both are 0.
pub fn lmultiply(graph: &mut Graph, [x, y]: [Scalar; 2]) -> Scalar {
    let (no_x, no_y) = (graph.not(x), graph.not(y));
    let neither = graph.and(no_x, no_y);
    let y = graph.select(neither, 1.0, y);
    let log = graph.unary(Op::Log, y);
    graph.mul(x, log)
}

pub fn binary_log_loss(graph: &mut Graph, [outcome, chance]: [Scalar; 2]) -> Scalar {
    let success = negated(graph, Op::Log, chance);
    let log_failure = of_negated(graph, Op::Log1p, chance);
    let failure = graph.unary(Op::Neg, log_failure);
    graph.select(outcome, success, failure)
}

/// outer · special(inner · x).
fn scaled(graph: &mut Graph, outer: f64, special: Special, inner: f64, x: Scalar) -> Scalar {
    let argument = graph.mul(inner, x);
    let value = graph.special(special, &[argument]);
    graph.mul(outer, value)
}

pub fn phi(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    scaled(graph, 0.5, Special::Erfc, -FRAC_1_SQRT_2, x)
}

pub fn inv_erfc(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    scaled(graph, -FRAC_1_SQRT_2, Special::InvPhi, 0.5, x)
}

/// inv_logit(0.07056 x³ + 1.5976 x), as Stan defines it.
pub fn phi_approx(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let square = graph.mul(x, x);
    let factor = fma(graph, [0.07056.into(), square, 1.5976.into()]);
    let log_odds = graph.mul(factor, x);
    graph.unary(Op::InvLogit, log_odds)
}

pub fn exp_of(graph: &mut Graph, special: Special, operands: &[Scalar]) -> Scalar {
    let log = graph.special(special, operands);
    graph.unary(Op::Exp, log)
}

/// x (x − 1) … (x − n + 1) = (−1)ⁿ (−x) (−x + 1) … (−x + n − 1).
pub fn falling_factorial(graph: &mut Graph, [x, n]: [Scalar; 2]) -> Scalar {
    let mirrored = graph.unary(Op::Neg, x);
    let rising = graph.special(Special::RisingFactorial, &[mirrored, n]);
    let sign = graph.special(Special::Pow, &[(-1.0).into(), n]);
    graph.mul(sign, rising)
}

fn if_positive(graph: &mut Graph, x: Scalar, value: Scalar) -> Scalar {
    let positive = graph.binary(Op::Less, 0.0, x);
    graph.select(positive, value, f64::NAN)
}

pub fn log_rising_factorial(graph: &mut Graph, [x, n]: [Scalar; 2]) -> Scalar {
    let value = graph.special(Special::LogRising, &[x, n]);
    if_positive(graph, x, value)
}

/// log Γ(x + 1) − log Γ(x + 1 − n).
pub fn log_falling_factorial(graph: &mut Graph, [x, n]: [Scalar; 2]) -> Scalar {
    let (start, down) = (graph.add(x, 1.0), graph.unary(Op::Neg, n));
    let value = negated_special(graph, Special::LogRising, &[start, down]);
    if_positive(graph, x, value)
}

fn negated_special(graph: &mut Graph, special: Special, operands: &[Scalar]) -> Scalar {
    let value = graph.special(special, operands);
    graph.unary(Op::Neg, value)
}

/// Counts the terms of [`lmgamma`], whose dimensions have to be known.
pub fn spend_on_lmgamma(context: &mut dyn Context, arguments: &[Value]) -> Outcome<()> {
    let [dimensions, x] = arguments else { return Err(Fault::Signature) };
    let dimensions = dimensions.scalars();
    let repeats = x.scalars().len().div_ceil(dimensions.len().max(1));
    dimensions.into_iter().try_for_each(|dimension| {
        let known = dimension.constant().ok_or_else(|| Fault::NotKnown("the dimension".into()))?;
        context.spend((known as usize).saturating_mul(repeats))
    })
}

/// k (k − 1) / 4 · log π + Σ log Γ(x − j / 2) over j < k.
pub fn lmgamma(graph: &mut Graph, [dimension, x]: [Scalar; 2]) -> Scalar {
    let k = dimension.constant().unwrap_or(f64::NAN);
    let mut terms = vec![Scalar::Const(0.25 * k * (k - 1.0) * PI.ln())];
    for j in 0..k as usize {
        let argument = graph.sub(x, 0.5 * j as f64);
        terms.push(graph.special(Special::Lgamma, &[argument]));
    }
    graph.sum(terms)
}
