//! The two real branches of Lambert's W, the inverse of w ↦ w eʷ.

use std::f64::consts::E;

use super::series::polynomial;

/// The branch with w ≥ −1, for x ≥ −1/e.
pub fn lambert_w0(x: f64) -> f64 {
    if x < -0.25 {
        near_branch_point(x, 1.0)
    } else if x == 0.0 || x == f64::INFINITY {
        x
    } else {
        let log = x.ln_1p();
        refine(x, log * (1.0 - log.ln_1p() / (2.0 + log)))
    }
}

/// The branch with w ≤ −1, for −1/e ≤ x < 0.
pub fn lambert_wm1(x: f64) -> f64 {
    if x < -0.25 {
        near_branch_point(x, -1.0)
    } else if x == 0.0 {
        f64::NEG_INFINITY
    } else {
        let log = (-x).ln();
        refine(x, log - (-log).ln())
    }
}

/// The series in p = ±√(2 (e x + 1)) of Corless et al. (1996).
fn near_branch_point(x: f64, side: f64) -> f64 {
    const SERIES: [f64; 6] = [-1.0, 1.0, -1. / 3., 11. / 72., -43. / 540., 769. / 17280.];
    // What rounding adds to 1/e.
    const ROUNDING: f64 = 1.2428753672788363e-17;
    let gap = x + 1.0 / E;
    let p = side * (2.0 * E * if gap == 0.0 { 0.0 } else { gap - ROUNDING }).sqrt();
    let guess = polynomial(&SERIES, p);
    if p.abs() < 0.01 { guess } else { refine(x, guess) }
}

/// Newton's method on w + log(w / x) = 0, which cannot overflow.
fn refine(x: f64, guess: f64) -> f64 {
    (0..5).fold(guess, |w, _| {
        let log = if (x / w).is_normal() { (x / w).ln() } else { x.abs().ln() - w.abs().ln() };
        w + (log - w) * (w / (1.0 + w))
    })
}
