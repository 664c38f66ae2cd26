//! Powers, logarithms, trigonometry and Lambert's W.

use std::f64::consts::{LOG2_E, LOG10_E};

use super::{Definition, Special, shaders};
use crate::ir::{Graph, Op, Scalar};
use crate::math;

pub const POW: Definition = Definition::new(
    "pow",
    2,
    shaders::ELEMENTARY,
    |x| x[0].powf(x[1]),
    |graph, x, result, by| {
        if by == 0 {
            let lower = graph.sub(x[1], 1.0);
            let power = graph.special(Special::Pow, &[x[0], lower]);
            let slope = graph.binary(Op::MulUnlessZero, x[1], power);
            // As in Stan, a base of 0 passes no gradient on, unless the exponent is 1.
            let linear = graph.binary(Op::Equal, x[1], 1.0);
            graph.select(x[0], slope, linear)
        } else {
            let base = graph.select(x[0], x[0], 1.0);
            let log = graph.unary(Op::Log, base);
            graph.binary(Op::MulUnlessZero, result, log)
        }
    },
);

pub const CBRT: Definition = Definition::new(
    "cbrt",
    1,
    shaders::ELEMENTARY,
    |x| x[0].cbrt(),
    |graph, _, result, _| {
        let square = graph.mul(result, result);
        graph.div(1.0 / 3.0, square)
    },
);

pub const LOG2: Definition = Definition::new(
    "log2",
    1,
    shaders::ELEMENTARY,
    |x| x[0].log2(),
    |graph, x, _, _| graph.div(LOG2_E, x[0]),
);

pub const LOG10: Definition = Definition::new(
    "log10",
    1,
    shaders::ELEMENTARY,
    |x| x[0].log10(),
    |graph, x, _, _| graph.div(LOG10_E, x[0]),
);

pub const HYPOT: Definition = Definition::new(
    "hypot",
    2,
    shaders::COMMON,
    |x| x[0].hypot(x[1]),
    |graph, x, result, by| graph.div(x[by], result),
);

pub const FMOD: Definition = Definition::new(
    "fmod",
    2,
    shaders::ELEMENTARY,
    |x| x[0] % x[1],
    |graph, x, result, by| {
        if by == 0 {
            return Scalar::ONE;
        }
        let whole = graph.sub(result, x[0]);
        graph.div(whole, x[1])
    },
);

pub const ASINH: Definition = Definition::new(
    "asinh",
    1,
    shaders::ELEMENTARY,
    |x| libm::asinh(x[0]),
    |graph, x, _, _| {
        let length = graph.special(Special::Hypot, &[x[0], Scalar::ONE]);
        graph.div(1.0, length)
    },
);

pub const LOG1PMX: Definition = Definition::new(
    "log1pmx",
    1,
    shaders::COMMON,
    |x| math::log1pmx(x[0]),
    |graph, x, _, _| {
        let below = graph.sub(-1.0, x[0]);
        graph.div(x[0], below)
    },
);

pub const EXPM1MX: Definition = Definition::new(
    "expm1mx",
    1,
    shaders::COMMON,
    |x| math::expm1mx(x[0]),
    |graph, x, _, _| graph.unary(Op::Expm1, x[0]),
);

/// log(eᵃ + eᵇ). Kernels spell it out with [`log_add_exp`], so only differentiation sees it whole.
pub const LOG_ADD_EXP: Definition = Definition::new(
    "log_add_exp",
    2,
    shaders::ELEMENTARY,
    |x| x[0].max(x[1]) + math::log1p_exp(if x[0] == x[1] { 0.0 } else { -(x[0] - x[1]).abs() }),
    |graph, x, _, by| {
        let lead = lead(graph, x);
        let own_lead = if by == 0 { lead } else { graph.unary(Op::Neg, lead) };
        graph.unary(Op::InvLogit, own_lead)
    },
);

/// a − b, but not NaN where both are −∞.
fn lead(graph: &mut Graph, x: &[Scalar]) -> Scalar {
    let finite = graph.binary(Op::Max, f64::from(f32::MIN), x[0]);
    graph.sub(finite, x[1])
}

/// max(a, b) + log(1 + exp(−|a − b|)), whose exponential is the one that both partials take.
pub fn log_add_exp(graph: &mut Graph, x: &[Scalar]) -> Scalar {
    let (high, lead) = (graph.apply(Op::Max, x), lead(graph, x));
    let distance = graph.unary(Op::Abs, lead);
    let gap = graph.unary(Op::Neg, distance);
    let excess = graph.unary(Op::Log1pExp, gap);
    graph.add(high, excess)
}

pub const SIN: Definition = Definition::new(
    "sin",
    1,
    shaders::TRIGONOMETRY,
    |x| x[0].sin(),
    |graph, x, _, _| graph.special(Special::Cos, x),
);

pub const COS: Definition = Definition::new(
    "cos",
    1,
    shaders::TRIGONOMETRY,
    |x| x[0].cos(),
    |graph, x, _, _| {
        let sine = graph.special(Special::Sin, x);
        graph.unary(Op::Neg, sine)
    },
);

pub const TAN: Definition = Definition::new(
    "tan",
    1,
    shaders::TRIGONOMETRY,
    |x| x[0].tan(),
    |graph, _, result, _| {
        let square = graph.mul(result, result);
        graph.add(1.0, square)
    },
);

pub const ASIN: Definition = Definition::new(
    "asin",
    1,
    shaders::TRIGONOMETRY,
    |x| x[0].asin(),
    |graph, x, _, _| over_other_leg(graph, 1.0, x[0]),
);

pub const ACOS: Definition = Definition::new(
    "acos",
    1,
    shaders::TRIGONOMETRY,
    |x| x[0].acos(),
    |graph, x, _, _| over_other_leg(graph, -1.0, x[0]),
);

/// numerator / √(1 − x²).
fn over_other_leg(graph: &mut Graph, numerator: f64, x: Scalar) -> Scalar {
    let (below, above) = (graph.sub(1.0, x), graph.add(1.0, x));
    let square = graph.mul(below, above);
    let leg = graph.unary(Op::Sqrt, square);
    graph.div(numerator, leg)
}

pub const ATAN2: Definition = Definition::new(
    "atan2",
    2,
    shaders::TRIGONOMETRY,
    |x| x[0].atan2(x[1]),
    |graph, x, _, by| {
        let squares = [graph.mul(x[0], x[0]), graph.mul(x[1], x[1])];
        let square = graph.add(squares[0], squares[1]);
        let other = if by == 0 { x[1] } else { graph.unary(Op::Neg, x[0]) };
        graph.div(other, square)
    },
);

pub const LAMBERT_W0: Definition =
    Definition::new("lambert_w0", 1, shaders::LAMBERT, |x| math::lambert_w0(x[0]), lambert_slope);

pub const LAMBERT_WM1: Definition =
    Definition::new("lambert_wm1", 1, shaders::LAMBERT, |x| math::lambert_wm1(x[0]), lambert_slope);

/// W′ = 1 / (x + eᵂ).
fn lambert_slope(graph: &mut Graph, x: &[Scalar], result: Scalar, _: usize) -> Scalar {
    let power = graph.unary(Op::Exp, result);
    let sum = graph.add(x[0], power);
    graph.div(1.0, sum)
}
