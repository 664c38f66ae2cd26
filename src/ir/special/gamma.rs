//! The gamma function and its relatives.

use super::{Definition, Special, shaders};
use crate::ir::{Op, Scalar};
use crate::math;

pub const LGAMMA: Definition = Definition::new(
    "lgamma",
    1,
    shaders::GAMMA,
    |x| math::lgamma(x[0]),
    |graph, x, _, _| graph.special(Special::Digamma, x),
);

pub const TGAMMA: Definition = Definition::new(
    "tgamma",
    1,
    shaders::GAMMA,
    |x| libm::tgamma(x[0]),
    |graph, x, result, _| {
        let digamma = graph.special(Special::Digamma, x);
        graph.mul(result, digamma)
    },
);

pub const DIGAMMA: Definition = Definition::new(
    "digamma",
    1,
    shaders::GAMMA,
    |x| math::digamma(x[0]),
    |graph, x, _, _| graph.special(Special::Trigamma, x),
);

pub const TRIGAMMA: Definition = Definition::new(
    "trigamma",
    1,
    shaders::GAMMA,
    |x| math::trigamma(x[0]),
    |graph, x, _, _| graph.special(Special::Tetragamma, x),
);

pub const TETRAGAMMA: Definition =
    Definition::derivative("tetragamma", 1, shaders::GAMMA, |x| math::tetragamma(x[0]));

pub const STIRLING_ERROR: Definition = Definition::new(
    "stirling_error",
    1,
    shaders::GAMMA,
    |x| math::stirling_error(x[0]),
    |graph, x, _, _| graph.special(Special::StirlingErrorSlope, x),
);

pub const STIRLING_ERROR_SLOPE: Definition =
    Definition::derivative("stirling_error_slope", 1, shaders::GAMMA, |x| {
        math::stirling_error_slope(x[0])
    });

pub const LOG_RISING: Definition = Definition::new(
    "log_rising",
    2,
    shaders::FACTORIAL,
    |x| math::log_rising(x[0], x[1]),
    |graph, x, _, by| {
        if by == 0 {
            return graph.special(Special::DigammaDifference, x);
        }
        let end = graph.add(x[0], x[1]);
        graph.special(Special::Digamma, &[end])
    },
);

pub const DIGAMMA_DIFFERENCE: Definition =
    Definition::derivative("digamma_difference", 2, shaders::FACTORIAL, |x| {
        math::digamma_difference(x[0], x[1])
    });

pub const LBETA: Definition = Definition::new(
    "lbeta",
    2,
    shaders::FACTORIAL,
    |x| math::lbeta(x[0], x[1]),
    |graph, x, _, by| {
        let rise = graph.special(Special::DigammaDifference, &[x[by], x[1 - by]]);
        graph.unary(Op::Neg, rise)
    },
);

pub const LCHOOSE: Definition = Definition::new(
    "lchoose",
    2,
    shaders::FACTORIAL,
    |x| math::lchoose(x[0], x[1]),
    |graph, x, _, by| {
        let others = graph.sub(x[0], x[1]);
        let (start, length) =
            if by == 0 { (others, x[1]) } else { (x[1], graph.sub(others, x[1])) };
        let start = graph.add(start, 1.0);
        graph.special(Special::DigammaDifference, &[start, length])
    },
);

pub const CHOOSE: Definition = Definition::new(
    "choose",
    2,
    shaders::FACTORIAL.looping(18),
    |x| math::choose(x[0], x[1]),
    |_, _, _, _| Scalar::ZERO,
);

pub const RISING_FACTORIAL: Definition = Definition::new(
    "rising_factorial",
    2,
    shaders::FACTORIAL.looping(65),
    |x| math::rising_factorial(x[0], x[1]).value,
    |graph, x, _, by| {
        if by == 0 { graph.special(Special::RisingFactorialSlope, x) } else { Scalar::ZERO }
    },
);

pub const RISING_FACTORIAL_SLOPE: Definition =
    Definition::derivative("rising_factorial_slope", 2, shaders::FACTORIAL.looping(65), |x| {
        math::rising_factorial(x[0], x[1]).by[0]
    });
