//! Rounding, powers and hyperbolic functions, composed from the graph's operations.

use crate::ir::{Graph, Op, Scalar, Special};

pub fn is_nan(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let is_number = graph.binary(Op::Equal, x, x);
    graph.not(is_number)
}

pub fn is_inf(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let size = graph.unary(Op::Abs, x);
    graph.binary(Op::Equal, size, f64::INFINITY)
}

pub fn step(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let negative = graph.binary(Op::Less, x, 0.0);
    graph.not(negative)
}

/// `Min` or `Max` that passes over a NaN. As in Stan, a tie goes to the operand that is not
/// known, or else to the second.
pub fn extreme(graph: &mut Graph, op: Op, operands: [Scalar; 2]) -> Scalar {
    match operands {
        [Scalar::Const(bound), x] | [x, Scalar::Const(bound)] if !bound.is_nan() => {
            let ordered = if op == Op::Min { [x, bound.into()] } else { [bound.into(), x] };
            let within = graph.apply(Op::LessEqual, &ordered);
            graph.select(within, x, bound)
        }
        [x, y] => {
            // The operation gives its second operand if either is NaN.
            let picked = graph.binary(op, x, y);
            let is_number = graph.binary(Op::Equal, y, y);
            graph.select(is_number, picked, x)
        }
    }
}

pub fn fdim(graph: &mut Graph, [x, y]: [Scalar; 2]) -> Scalar {
    let (below, difference) = (graph.binary(Op::LessEqual, x, y), graph.sub(x, y));
    graph.select(below, 0.0, difference)
}

pub fn ceil(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let mirrored = graph.unary(Op::Neg, x);
    let floor = graph.unary(Op::Floor, mirrored);
    graph.sub(0.0, floor)
}

pub fn trunc(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let negative = graph.binary(Op::Less, x, 0.0);
    let (up, down) = (ceil(graph, [x]), graph.unary(Op::Floor, x));
    graph.select(negative, up, down)
}

/// Halves go away from zero. Adding ½ first would round twice.
pub fn round(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let size = graph.unary(Op::Abs, x);
    let floor = graph.unary(Op::Floor, size);
    let fraction = graph.sub(size, floor);
    let up = graph.binary(Op::LessEqual, 0.5, fraction);
    let rounded = graph.add(floor, up);
    let (negative, mirrored) = (graph.binary(Op::Less, x, 0.0), graph.sub(0.0, rounded));
    graph.select(negative, mirrored, rounded)
}

pub fn to_int(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let whole = trunc(graph, [x]);
    let above = graph.binary(Op::LessEqual, f64::from(i32::MIN), x);
    let below = graph.binary(Op::LessEqual, x, f64::from(i32::MAX));
    let fits = graph.and(above, below);
    graph.select(fits, whole, f64::NAN)
}

pub fn fma(graph: &mut Graph, [x, y, z]: [Scalar; 3]) -> Scalar {
    let product = graph.mul(x, y);
    graph.add(product, z)
}

/// 1 / op(x).
pub fn inverse_of(graph: &mut Graph, op: Op, x: Scalar) -> Scalar {
    let value = graph.unary(op, x);
    graph.div(1.0, value)
}

pub fn pow(graph: &mut Graph, [base, exponent]: [Scalar; 2]) -> Scalar {
    match (base, exponent) {
        (Scalar::Node(_), Scalar::Const(power)) if power.abs() <= 16.0 && power % 0.5 == 0.0 => {
            let whole = whole_power(graph, base, power.abs() as u32);
            let product = if power.fract() == 0.0 {
                whole
            } else {
                let root = graph.unary(Op::Sqrt, base);
                let product = graph.mul(whole, root);
                // This keeps the root's infinite slope at 0 out of the gradient.
                graph.select(base, product, 0.0)
            };
            if power < 0.0 { graph.div(1.0, product) } else { product }
        }
        _ => graph.special(Special::Pow, &[base, exponent]),
    }
}

/// As [`pow`], but by vector instructions for a known positive base. That is not exact for whole
/// exponents, so it serves only those of type real.
pub fn real_pow(graph: &mut Graph, [base, exponent]: [Scalar; 2]) -> Scalar {
    match (base, exponent) {
        (Scalar::Const(base), Scalar::Node(_)) if base > 0.0 && base.is_finite() => {
            let log = graph.mul(base.ln(), exponent);
            graph.unary(Op::Exp, log)
        }
        _ => pow(graph, [base, exponent]),
    }
}

fn whole_power(graph: &mut Graph, base: Scalar, count: u32) -> Scalar {
    if count == 0 {
        return Scalar::ONE;
    }
    let half = whole_power(graph, base, count / 2);
    let square = graph.mul(half, half);
    if count % 2 == 1 { graph.mul(square, base) } else { square }
}

pub fn ldexp(graph: &mut Graph, [x, exponent]: [Scalar; 2]) -> Scalar {
    let scale = pow(graph, [2.0.into(), exponent]);
    graph.mul(x, scale)
}

/// (op(x) − op(−x)) / 2, which is sinh for `Expm1` and atanh for `Log1p`.
pub fn odd_part(graph: &mut Graph, op: Op, x: Scalar) -> Scalar {
    let mirrored = graph.unary(Op::Neg, x);
    let (right, left) = (graph.unary(op, x), graph.unary(op, mirrored));
    let difference = graph.sub(right, left);
    graph.mul(0.5, difference)
}

/// 1 + 2 sinh²(x / 2), whose gradient does not cancel near 0.
pub fn cosh(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let half = graph.mul(0.5, x);
    let sinh = odd_part(graph, Op::Expm1, half);
    let square = graph.mul(sinh, sinh);
    fma(graph, [2.0.into(), square, Scalar::ONE])
}

/// log(x + √(x − 1) √(x + 1)).
pub fn acosh(graph: &mut Graph, [x]: [Scalar; 1]) -> Scalar {
    let (below, above) = (graph.sub(x, 1.0), graph.add(x, 1.0));
    let [left, right] = [below, above].map(|factor| graph.unary(Op::Sqrt, factor));
    let excess = fma(graph, [left, right, below]);
    graph.unary(Op::Log1p, excess)
}
