//! The logarithms of the regularised incomplete gamma functions, by the plan in [`super::tail`].

use super::dual::{Dual, continued_fraction, sum_series};
use super::gamma::log_factorial;
use super::series::expm1mx;
use super::tail::{LARGE_SHAPE, LogTail, integrate_fall, log_gamma_kernel};

/// log P(a, x), the lower tail.
pub fn log_gamma_p(a: f64, x: f64) -> LogTail {
    if is_lower(a, x) { near_tail(a, x) } else { near_tail(a, x).complement() }
}

/// log Q(a, x), the upper tail.
pub fn log_gamma_q(a: f64, x: f64) -> LogTail {
    if is_lower(a, x) { near_tail(a, x).complement() } else { near_tail(a, x) }
}

fn is_lower(a: f64, x: f64) -> bool {
    x - a < 1.0
}

/// The tail that `is_lower` names.
fn near_tail(a: f64, x: f64) -> LogTail {
    if !(a > 0.0 && x >= 0.0 && a.min(x).is_finite()) {
        return LogTail::UNDEFINED;
    }
    if x == 0.0 || a.max(x).is_infinite() {
        return LogTail::EMPTY;
    }
    let shape = Dual::new(a, 1.0, 0.0);
    let (kernel, kernel_by_a) = log_gamma_kernel(a, x, x - a);
    let outwards = if is_lower(a, x) { -1.0 } else { 1.0 };
    let ratio = if a >= LARGE_SHAPE {
        // Substitute t = x exp(±u) in the defining integral.
        let slope = outwards * (x - a);
        integrate_fall(slope, x, |u| {
            Dual::new(slope * u + x * expm1mx(outwards * u), -outwards * u, 0.0)
        })
    } else if !is_lower(a, x) {
        // The even part of DLMF 8.9.2.
        let start = Dual::new(x - a + 1.0, -1.0, 0.0);
        (start + continued_fraction(|n| ((shape - n) * n, start + 2.0 * n))).recip()
    } else if a < 1.0 {
        let log = small_shape(shape, x);
        return LogTail::new(log, (kernel - log.value - x.ln()).exp());
    } else {
        // DLMF 8.7.1.
        let mut term = Dual::from(1.0);
        let rest = sum_series(|n| {
            term = term * x / (shape + n);
            term
        });
        (rest + 1.0) / shape
    };
    LogTail::new(Dual::new(kernel, kernel_by_a, 0.0) + ratio.ln(), -outwards / (x * ratio.value))
}

/// log P by the alternating series, whose every part vanishes with a, so that 1 − P stays accurate.
fn small_shape(a: Dual, x: f64) -> Dual {
    let mut power = 1.0;
    let sum = sum_series(|n| {
        power *= -x / n;
        (a + n).recip() * power
    });
    a * x.ln() - log_factorial(a) + (a * sum).ln_1p()
}
