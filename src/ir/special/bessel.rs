//! Bessel functions. The order comes first.

use super::{Definition, Special, shaders};
use crate::ir::{Graph, Scalar};
use crate::math;

/// Each kind's derivative is a weighted sum of the orders below and above (DLMF 10.6.1, 10.29.1).
fn from_neighbours(
    graph: &mut Graph,
    kind: Special,
    weights: [f64; 2],
    x: &[Scalar],
    by: usize,
) -> Scalar {
    if by == 0 {
        return Scalar::ZERO;
    }
    let [below, above] = [(-1.0, weights[0]), (1.0, weights[1])].map(|(shift, weight)| {
        let order = graph.add(x[0], shift);
        let neighbour = graph.special(kind, &[order, x[1]]);
        graph.mul(weight, neighbour)
    });
    graph.add(below, above)
}

pub const BESSEL_J: Definition = Definition::new(
    "bessel_j",
    2,
    shaders::BESSEL,
    |x| math::bessel_j(x[0], x[1]),
    |graph, x, _, by| from_neighbours(graph, Special::BesselJ, [0.5, -0.5], x, by),
);

pub const BESSEL_Y: Definition = Definition::new(
    "bessel_y",
    2,
    shaders::BESSEL,
    |x| math::bessel_y(x[0], x[1]),
    |graph, x, _, by| from_neighbours(graph, Special::BesselY, [0.5, -0.5], x, by),
);

pub const BESSEL_I: Definition = Definition::new(
    "bessel_i",
    2,
    shaders::MODIFIED_BESSEL,
    |x| math::bessel_i(x[0], x[1]),
    |graph, x, _, by| from_neighbours(graph, Special::BesselI, [0.5, 0.5], x, by),
);

pub const BESSEL_K: Definition = Definition::new(
    "bessel_k",
    2,
    shaders::MODIFIED_BESSEL.looping(231 + 201),
    |x| math::bessel_k(x[0], x[1]),
    |graph, x, _, by| from_neighbours(graph, Special::BesselK, [-0.5, -0.5], x, by),
);

pub const LOG_BESSEL_I: Definition = Definition::new(
    "log_bessel_i",
    2,
    shaders::MODIFIED_BESSEL,
    |x| math::log_bessel_i(x[0], x[1]).value,
    |graph, x, _, by| graph.special([Special::LogBesselIByOrder, Special::LogBesselIByX][by], x),
);

pub const LOG_BESSEL_I_BY_ORDER: Definition =
    Definition::derivative("log_bessel_i_by_order", 2, shaders::MODIFIED_BESSEL, |x| {
        math::log_bessel_i(x[0], x[1]).by[0]
    });

pub const LOG_BESSEL_I_BY_X: Definition =
    Definition::derivative("log_bessel_i_by_x", 2, shaders::MODIFIED_BESSEL, |x| {
        math::log_bessel_i(x[0], x[1]).by[1]
    });
