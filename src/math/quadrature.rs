//! Gauss–Legendre quadrature, for integrands that look like part of a normal or exponential curve.

use std::f64::consts::PI;
use std::sync::LazyLock;

const ORDER: usize = 24;

/// An integrand may be cut off where it has fallen by e to this power.
pub const CUTOFF: f64 = 36.0;

/// The points of [0, `end`] with their weights.
pub fn gauss_legendre(end: f64) -> impl Iterator<Item = (f64, f64)> {
    static RULE: LazyLock<[(f64, f64); ORDER]> = LazyLock::new(|| std::array::from_fn(point));
    RULE.iter().map(move |&(point, weight)| (point * end, weight * end))
}

/// A root of the Legendre polynomial by Newton's method, moved to [0, 1], and its weight.
fn point(index: usize) -> (f64, f64) {
    let order = ORDER as f64;
    let mut x = (PI * (index as f64 + 0.75) / (order + 0.5)).cos();
    let mut slope = 0.0;
    for _ in 0..6 {
        let (below, value) = (1..ORDER).fold((1.0, x), |(below, value), k| {
            let k = k as f64;
            (value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0))
        });
        slope = order * (below - x * value) / (1.0 - x * x);
        x -= value / slope;
    }
    (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slope * slope))
}
