//! The arguments at which each special function is tried. All are exact in f32.

use crate::ir::Special::{self, *};
use crate::math::digamma;

pub const EXCEPTIONAL: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

/// Both sides of each place where some function changes its method.
const SIZES: [f64; 36] = [
    1e-12, 1e-6, 1e-3, 0.03, 0.12, 0.26, 0.36, 0.45, 0.5, 0.6, 0.8, 0.93, 0.999, 1.0, 1.001, 1.3,
    1.55, 1.99, 2.0, 2.6, 3.0, 3.9, 4.1, 6.3, 9.7, 11.9, 12.1, 19.2, 24.4, 30.5, 41.0, 87.3, 400.3,
    1e4, 3e6, 1e11,
];
const SHAPES: [f64; 13] =
    [1e-6, 0.02, 0.5, 0.97, 1.0, 2.0, 4.3, 11.8, 12.0, 29.5, 30.0, 700.0, 3e6];
const CHANCES: [f64; 11] = [0.0, 1e-20, 1e-7, 0.002, 0.1, 0.37, 0.5, 0.66, 0.95, 0.99999, 1.0];
const WHOLE: [f64; 9] = [0.0, 1.0, 2.0, 3.0, 7.0, 16.0, 33.0, 150.0, -3.0];
/// Distances from a distribution's mean, in standard deviations.
const SCORES: [f64; 8] = [-9.0, -2.5, -0.6, 0.0, 0.05, 0.4, 1.7, 12.0];

/// Whether this operand is an integer.
pub fn is_whole(special: Special, operand: usize) -> bool {
    match special {
        BesselJ | BesselY | BesselI | BesselK => operand == 0,
        RisingFactorial | RisingFactorialSlope => operand == 1,
        _ => special == Choose,
    }
}

pub fn deterministic() -> impl Iterator<Item = Special> {
    Special::ALL.iter().copied().filter(|special| !special.definition().name.ends_with("_rng"))
}

pub fn product(axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    axes.iter().fold(vec![Vec::new()], |points, axis| {
        points.iter().flat_map(|start| axis.iter().map(|&x| [&start[..], &[x]].concat())).collect()
    })
}

pub fn points(special: Special) -> Vec<Vec<f64>> {
    let definition = special.definition();
    let reals: Vec<f64> = SIZES.iter().flat_map(|&x| [x, -x]).chain([0.0]).collect();
    let axes: Vec<_> = (0..definition.arity)
        .map(|operand| match (definition.arity, operand) {
            _ if is_whole(special, operand) => WHOLE.to_vec(),
            (3, 2) => CHANCES.to_vec(),
            (3, _) => SHAPES.to_vec(),
            _ => reals.clone(),
        })
        .collect();
    let mut points = product(&axes);
    if definition.name.starts_with("log_gamma_") {
        let around = product(&[SHAPES.to_vec(), SCORES.to_vec()]);
        points.extend(around.iter().map(|x| vec![x[0], x[0] + x[1] * x[0].sqrt()]));
    }
    if definition.name.starts_with("log_inc_beta") {
        points.extend(product(&[SHAPES.to_vec(), SHAPES.to_vec(), SCORES.to_vec()]).iter().map(
            |x| {
                let (a, b, total) = (x[0], x[1], x[0] + x[1]);
                vec![a, b, (a + x[2] * (a * b / (total + 1.0)).sqrt()) / total]
            },
        ));
    }
    points.iter_mut().flatten().for_each(|x| *x = f64::from(*x as f32));
    points.retain(|point| is_meaningful(special, point));
    points
}

/// Leaves out the points at which overflow, or rounding a sum or a quotient, decides the result.
fn is_meaningful(special: Special, x: &[f64]) -> bool {
    match special {
        Fmod => (x[0] / x[1]).abs() < 1e4,
        LogRising | DigammaDifference => x[0] > 0.0 && x[0] + x[1] > -0.9,
        Lchoose => [x[0], x[1], x[0] - x[1]].iter().all(|x| (x + 1.0).abs() > 0.01),
        RisingFactorialSlope => (special.definition().evaluate)(x).abs() < 1e37,
        _ => true,
    }
}

/// The size of the terms that a function subtracts, if that can far exceed its result.
pub fn term_size(special: Special, x: &[f64]) -> f64 {
    match special {
        Lchoose | StirlingErrorSlope => 1.0,
        // log(x / 2) − ψ(ν + 1), against the derivative of the series.
        LogBesselIByOrder if x[0] > -1.0 && (x[0] + x[1]).is_finite() && x[1] > 0.0 => {
            (0.5 * x[1]).ln().abs() + digamma(x[0] + 1.0).abs()
        }
        _ => 0.0,
    }
}
