//! The error function and the normal distribution function.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, TAU};

use super::{Definition, Special, shaders};
use crate::ir::{Graph, Op, Scalar};
use crate::math;

/// 1 / √(2π).
const NORMAL_PEAK: f64 = 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2;

/// height · exp(rate · x²).
fn bell(graph: &mut Graph, height: f64, rate: f64, x: Scalar) -> Scalar {
    let square = graph.mul(x, x);
    let exponent = graph.mul(rate, square);
    let curve = graph.unary(Op::Exp, exponent);
    graph.mul(height, curve)
}

pub const ERF: Definition = Definition::new(
    "erf",
    1,
    shaders::NORMAL,
    |x| libm::erf(x[0]),
    |graph, x, _, _| bell(graph, FRAC_2_SQRT_PI, -1.0, x[0]),
);

pub const ERFC: Definition = Definition::new(
    "erfc",
    1,
    shaders::NORMAL,
    |x| libm::erfc(x[0]),
    |graph, x, _, _| bell(graph, -FRAC_2_SQRT_PI, -1.0, x[0]),
);

pub const LOG_PHI: Definition = Definition::new(
    "log_phi",
    1,
    shaders::NORMAL,
    |x| math::log_phi(x[0]),
    |graph, x, _, _| graph.special(Special::LogPhiSlope, x),
);

pub const LOG_PHI_SLOPE: Definition =
    Definition::derivative("log_phi_slope", 1, shaders::NORMAL, |x| math::log_phi_slope(x[0]));

pub const INV_PHI: Definition = Definition::new(
    "inv_phi",
    1,
    shaders::QUANTILE,
    |x| math::inv_phi(x[0]),
    |graph, _, result, _| bell(graph, 1.0 / NORMAL_PEAK, 0.5, result),
);

pub const INV_LOG_PHI: Definition = Definition::new(
    "inv_log_phi",
    1,
    shaders::QUANTILE,
    |x| math::inv_log_phi(x[0]),
    |graph, _, result, _| {
        let slope = graph.special(Special::LogPhiSlope, &[result]);
        graph.div(1.0, slope)
    },
);

pub const OWENS_T: Definition = Definition::new(
    "owens_t",
    2,
    shaders::OWENS_T,
    |x| math::owens_t(x[0], x[1]),
    |graph, x, _, by| {
        let product = graph.mul(x[0], x[1]);
        if by == 0 {
            let scaled = graph.mul(product, FRAC_1_SQRT_2);
            let erf = graph.special(Special::Erf, &[scaled]);
            let density = bell(graph, -0.5 * NORMAL_PEAK, -0.5, x[0]);
            graph.mul(density, erf)
        } else {
            let bells = [bell(graph, 1.0 / TAU, -0.5, x[0]), bell(graph, 1.0, -0.5, product)];
            let height = graph.mul(bells[0], bells[1]);
            let square = graph.mul(x[1], x[1]);
            let stretch = graph.add(1.0, square);
            graph.div(height, stretch)
        }
    },
);
