//! The logarithm of the regularised incomplete beta function, by the plan in [`super::tail`], and
//! the function's inverse.

use super::dual::{Dual, continued_fraction, sum_series};
use super::gamma::{digamma, digamma_difference, log_factorial, log_rising};
use super::logistic::inv_logit;
use super::series::{expm1mx, log1pmx};
use super::tail::{LARGE_SHAPE, LogTail, integrate_fall, log_gamma_kernel};

/// log Iₓ(a, b).
pub fn log_inc_beta(a: f64, b: f64, x: f64) -> LogTail {
    lower_tail(a, b, x, 1.0 - x)
}

/// Here and below y = 1 − x, and the smaller of the two is exact.
fn lower_tail(a: f64, b: f64, x: f64, y: f64) -> LogTail {
    if !(a > 0.0 && b > 0.0 && (a + b).is_finite() && x >= 0.0 && y >= 0.0) {
        LogTail::UNDEFINED
    } else if x == 0.0 {
        LogTail::EMPTY
    } else if y == 0.0 {
        LogTail::WHOLE
    } else if (b + 1.0) * x < (a + 1.0) * y {
        near_tail(a, b, x, y)
    } else {
        let LogTail { value, by_shape: [by_b, by_a], by_x } = near_tail(b, a, y, x).complement();
        LogTail { value, by_shape: [by_a, by_b], by_x: -by_x }
    }
}

/// The lower tail, for x below (a + 1) / (a + b + 2).
fn near_tail(a: f64, b: f64, x: f64, y: f64) -> LogTail {
    let total = a + b;
    let shortfall = a * y - b * x;
    // xᵃ yᵇ / B(a, b), as a quotient of three gamma kernels.
    let (left, left_by) = log_gamma_kernel(a, total * x, -shortfall);
    let (right, right_by) = log_gamma_kernel(b, total * y, shortfall);
    let (both, both_by) = log_gamma_kernel(total, total, 0.0);
    let kernel = Dual::new(left + right - both, left_by - both_by, right_by - both_by);

    let shapes = (Dual::new(a, 1.0, 0.0), Dual::new(b, 0.0, 1.0));
    let ratio = if a.min(b) >= LARGE_SHAPE {
        // Substitute logit t = logit x − u in the defining integral.
        let (least, side) = if x < y { (x, -1.0) } else { (y, 1.0) };
        integrate_fall(shortfall, total * x * y, |u| {
            let rest = expm1mx(side * u);
            let bend = least * rest + log1pmx(least * (rest + side * u));
            Dual::new(shortfall * u + total * bend, bend + y * u, bend - x * u)
        })
    } else if a < 1.0 {
        let log = small_shape(shapes, x);
        return LogTail::new(log, (kernel.value - log.value - (x * y).ln()).exp());
    } else {
        fraction(shapes, x, y).recip()
    };
    LogTail::new(kernel + ratio.ln(), 1.0 / (x * y * ratio.value))
}

/// The continued fraction of DiDonato and Morris (1992), which does not cancel for x near 1.
fn fraction((a, b): (Dual, Dual), x: f64, y: f64) -> Dual {
    let start = a * y - b * x + 1.0;
    let rest = continued_fraction(|n| {
        let width = a + (2.0 * n - 1.0);
        let shared = (b - n) * (n * x) / width;
        (
            (a + (n - 1.0)) / width * ((a + b + (n - 1.0)) * x) * shared,
            shared + n + (a + n) / (width + 2.0) * (start + n * (1.0 + y)),
        )
    });
    a / (a + 1.0) * start + rest
}

/// log I by its power series, whose every part vanishes with a, so that 1 − I stays accurate.
fn small_shape((a, b): (Dual, Dual), x: f64) -> Dual {
    let mut power = Dual::from(1.0);
    let sum = sum_series(|n| {
        power = power * (b - n) * (-x / n);
        power / (a + n)
    });
    let rising = Dual::new(
        log_rising(b.value, a.value),
        digamma(a.value + b.value),
        digamma_difference(b.value, a.value),
    );
    a * x.ln() + rising - log_factorial(a) + (a * sum).ln_1p()
}

/// The x at which Iₓ(a, b) = p.
pub fn inv_inc_beta(a: f64, b: f64, p: f64) -> f64 {
    if !(a > 0.0 && b > 0.0 && (0.0..=1.0).contains(&p)) {
        f64::NAN
    } else if p == 0.0 || p == 1.0 {
        p
    } else if p <= 0.5 {
        inv_logit(logit_quantile(a, b, p))
    } else {
        inv_logit(-logit_quantile(b, a, 1.0 - p))
    }
}

/// Newton's method on log I as a function of logit x. That is concave, so any start converges.
fn logit_quantile(a: f64, b: f64, p: f64) -> f64 {
    // Beyond this the logarithm of the outer tail is linear.
    const LIMIT: f64 = 600.0;
    let mut logit = (a / b).ln().clamp(-LIMIT, LIMIT);
    for _ in 0..100 {
        let (x, y) = (inv_logit(logit), inv_logit(-logit));
        let tail = lower_tail(a, b, x, y);
        let step = (p.ln() - tail.value) / (tail.by_x * x * y);
        if logit == LIMIT && step > 0.0 {
            return logit + (tail.complement().value - (-p).ln_1p()) / b;
        }
        if step.abs() < 1e-12 || step.is_nan() || (logit == -LIMIT && step < 0.0) {
            return logit + step;
        }
        logit = (logit + step).clamp(-LIMIT, LIMIT);
    }
    logit
}
