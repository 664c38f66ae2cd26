//! A target that can be drawn from exactly: a correlated Gaussian beside a skewed pair.
//!
//! The two parts share one model, so that a GPU compiles each transition once, and so that the
//! richer metrics couple them. Five coordinates also spill into a second `vec4`.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, Gamma, StandardNormal};

use crate::backend::Chains;
use crate::transition::{Method, Metric, Steps, Tuning};

pub const DIMENSION: usize = 5;

/// `g` is the logarithm of a Gamma(3, 1) variable.
pub const TEXT: &str = "
  parameters { vector[3] x; real g; real y; }
  model {
    x ~ multi_normal_cholesky([1, 0, -1]', [[1, 0, 0], [0.8, 0.6, 0], [-0.4, 0.5, 0.7]]);
    target += 3 * g - exp(g);
    y ~ normal(g, 1);
  }";

/// ψ(3) = 3/2 − γ, and ψ′(3) = π²/6 − 5/4.
const MEAN_OF_G: f64 = 0.922_784_335_098_467;
const VARIANCE_OF_G: f64 = 0.394_934_066_848_226;
/// ψ″(3) / ψ′(3)^(3/2), where ψ″(3) = 9/4 − 2ζ(3).
pub const SKEWNESS_OF_G: f64 = -0.620_947_168;

/// With 2 to 6 steps, windows of 3 states coincide, overlap, touch or lie apart.
pub const EXACT_METHODS: [Method; 6] = [
    Method::Hmc,
    Method::Windowed(3),
    Method::Nuts,
    Method::Mala,
    Method::Underdamped,
    Method::RandomWalk,
];

/// Independent coordinates of mean 0 and variance 1. The fourth is `g`; the others are normal.
pub fn standardise(point: &[f64]) -> [f64; DIMENSION] {
    let first = point[0] - 1.0;
    let second = (point[1] - 0.8 * first) / 0.6;
    let third = (point[2] + 1.0 + 0.4 * first - 0.5 * second) / 0.7;
    [first, second, third, (point[3] - MEAN_OF_G) / VARIANCE_OF_G.sqrt(), point[4] - point[3]]
}

/// Chains at stationarity, with standard normal momenta. `place` turns standard normal numbers into
/// a position. A chain's start does not depend on the number of chains.
pub fn stationary(
    chains: usize,
    dimension: usize,
    place: impl Fn(&[f64], &mut Xoshiro256PlusPlus) -> Vec<f64>,
) -> Chains {
    let generator = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut position, mut momentum) = (Vec::new(), Vec::new());
    for _ in 0..chains {
        let normals: Vec<f64> =
            (0..2 * dimension).map(|_| StandardNormal.sample(generator)).collect();
        position.extend(place(&normals[..dimension], generator));
        momentum.extend(&normals[dimension..]);
    }
    Chains { position, momentum, step_scale: vec![1.0; chains] }
}

pub fn gamma(shape: f64, generator: &mut Xoshiro256PlusPlus) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| gamma.sample(generator))
}

pub fn exact_draws(chains: usize) -> Chains {
    stationary(chains, DIMENSION, |z, generator| {
        let g = gamma(3.0, generator).ln();
        let third = -1.0 - 0.4 * z[0] + 0.5 * z[1] + 0.7 * z[2];
        vec![1.0 + z[0], 0.8 * z[0] + 0.6 * z[1], third, g, g + z[4]]
    })
}

/// One metric of each kind. None fits the target, since a transition must be right with any.
pub fn metrics() -> [(&'static str, Metric); 4] {
    let scale = vec![1.2, 0.8, 1.1, 0.7, 1.3];
    let directions = [[0.5, 0.5, 0.0, 0.5, 0.5], [0.5, -0.5, 0.5f64.sqrt(), 0.0, 0.0]].concat();
    let rows: [&[f64]; DIMENSION] = [
        &[1.1],
        &[0.4, 0.8],
        &[-0.2, 0.1, 1.2],
        &[0.3, -0.2, 0.1, 0.9],
        &[-0.1, 0.3, -0.4, 0.5, 1.0],
    ];
    [
        ("unit", Metric::Unit),
        ("diagonal", Metric::Diagonal { scale: scale.clone() }),
        ("low-rank", Metric::LowRank { scale, directions, stretch: vec![0.5, -0.3] }),
        ("dense", Metric::Dense { factor: rows.concat() }),
    ]
}

/// Steps so large that the accept test has much to correct.
pub fn coarse_tuning(method: Method, metric: Metric) -> Tuning {
    let steps = match method {
        Method::Hmc | Method::Windowed(_) => Steps { least: 2, most: 6 },
        Method::Underdamped => Steps::fixed(2),
        _ => Steps::fixed(1),
    };
    Tuning { jitter: 0.2, steps, friction: 0.5, max_depth: 4, metric, ..Tuning::new(method, 0.5) }
}
