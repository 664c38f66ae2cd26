//! What the incomplete gamma and beta functions share.
//!
//! Each computes its smaller tail as a density times a ratio, on the log scale. Small shapes get the
//! ratio from a series or a continued fraction. Those need about √shape terms, so large shapes
//! integrate the density outwards from x instead, which costs the same for every shape.

use super::dual::Dual;
use super::gamma::{HALF_LOG_TWO_PI, stirling_error, stirling_error_slope};
use super::quadrature::{CUTOFF, gauss_legendre};
use super::series::log1pmx;

/// Shapes from here on are integrated.
pub const LARGE_SHAPE: f64 = 30.0;

/// The logarithm of a tail's probability, with its derivatives.
#[derive(Clone, Copy, Debug)]
pub struct LogTail {
    pub value: f64,
    pub by_shape: [f64; 2],
    pub by_x: f64,
}

impl LogTail {
    pub const UNDEFINED: LogTail =
        LogTail { value: f64::NAN, by_shape: [f64::NAN; 2], by_x: f64::NAN };
    pub const EMPTY: LogTail = LogTail { value: f64::NEG_INFINITY, by_shape: [0.0; 2], by_x: 0.0 };
    pub const WHOLE: LogTail = LogTail { value: 0.0, by_shape: [0.0; 2], by_x: 0.0 };

    pub(super) fn new(log: Dual, by_x: f64) -> Self {
        LogTail { value: log.value, by_shape: log.by, by_x }
    }

    /// The other tail.
    pub(super) fn complement(self) -> Self {
        let (this, other) = (self.value.exp(), -self.value.exp_m1());
        let slope = |by: f64| if this == 0.0 { 0.0 } else { -by * this / other };
        LogTail {
            value: if this < 0.5 { (-this).ln_1p() } else { other.ln() },
            by_shape: self.by_shape.map(slope),
            by_x: slope(self.by_x),
        }
    }
}

/// log(xᵃ e⁻ˣ / Γ(a)) and its derivative by a, given `excess` = x − a as well. Written around the
/// peak, so that no large terms cancel.
pub fn log_gamma_kernel(a: f64, x: f64, excess: f64) -> (f64, f64) {
    let (log_ratio, fall) = if excess.abs() < 0.5 * a {
        ((excess / a).ln_1p(), a * log1pmx(excess / a))
    } else {
        let log_ratio = if (x / a).is_normal() { (x / a).ln() } else { x.ln() - a.ln() };
        (log_ratio, a * log_ratio - excess)
    };
    (
        fall + 0.5 * a.ln() - HALF_LOG_TWO_PI - stirling_error(a),
        log_ratio + 0.5 / a - stirling_error_slope(a),
    )
}

/// ∫₀^∞ exp(−fall(u)) du, for a convex `fall` that starts as `slope` u + `curvature` u² / 2.
pub fn integrate_fall(slope: f64, curvature: f64, fall: impl Fn(f64) -> Dual) -> Dual {
    let mut end = 2.0 * CUTOFF / (slope + slope.hypot((2.0 * CUTOFF * curvature).sqrt()));
    // By convexity, stretching in proportion reaches the cutoff if the parabola stopped short.
    end *= (CUTOFF / fall(end).value).max(1.0);
    gauss_legendre(end).fold(Dual::from(0.0), |sum, (u, weight)| {
        let fall = fall(u);
        let height = weight * (-fall.value).exp();
        sum + fall.chain(height, -height)
    })
}
