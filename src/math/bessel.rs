//! Bessel functions of whole order, and log I of real order.

use super::dual::{Dual, sum_series};
use super::gamma::{HALF_LOG_TWO_PI, log_factorial};
use super::quadrature::CUTOFF;

/// The recurrences take one step for each order, so higher ones give NaN.
const HIGHEST_ORDER: f64 = 1e6;

/// Jₙ(x).
pub fn bessel_j(order: f64, x: f64) -> f64 {
    if order.abs() <= HIGHEST_ORDER { libm::jn(order as i32, x) } else { f64::NAN }
}

/// Yₙ(x), for x ≥ 0.
pub fn bessel_y(order: f64, x: f64) -> f64 {
    if order.abs() <= HIGHEST_ORDER { libm::yn(order as i32, x) } else { f64::NAN }
}

/// Iₙ(x).
pub fn bessel_i(order: f64, x: f64) -> f64 {
    let size = log_bessel_i(order.abs(), x.abs()).value.exp();
    if x < 0.0 && order % 2.0 != 0.0 { -size } else { size }
}

/// Kₙ(x), for x ≥ 0.
pub fn bessel_k(order: f64, x: f64) -> f64 {
    if !(x >= 0.0 && order.abs() <= HIGHEST_ORDER) {
        return f64::NAN;
    }
    if x == 0.0 || x == f64::INFINITY {
        return 1.0 / x.abs();
    }
    // eˣ K₀ and eˣ K₁ by the trapezoid rule on DLMF 10.32.9, which converges geometrically.
    let step = (0.5 / x.sqrt()).min(0.2);
    let (mut this, mut next) = (0.5 * step, 0.5 * step);
    for i in 1..4000 {
        let cosh_less_one = 2.0 * (0.5 * step * f64::from(i)).sinh().powi(2);
        if x * cosh_less_one > CUTOFF + 4.0 {
            break;
        }
        let height = step * (-x * cosh_less_one).exp();
        this += height;
        next += height * (1.0 + cosh_less_one);
    }
    let mut log_k = this.ln() - x;
    let mut ratio = next / this;
    for n in 1..=order.abs() as u32 {
        log_k += ratio.ln();
        ratio = 1.0 / ratio + 2.0 * f64::from(n) / x;
    }
    log_k.exp()
}

/// log I_ν(x) for ν ≥ −1 and x ≥ 0, with its derivatives by ν and by x.
pub fn log_bessel_i(order: f64, x: f64) -> Dual {
    if !(order >= -1.0 && x >= 0.0) {
        Dual::new(f64::NAN, f64::NAN, f64::NAN)
    } else if order == -1.0 {
        // I₋₁ = I₁. The order cannot be varied at the edge of its domain.
        let mirrored = log_bessel_i(1.0, x);
        Dual::new(mirrored.value, f64::NAN, mirrored.by[1])
    } else if x == 0.0 {
        Dual::from(if order == 0.0 { 0.0 } else { -order * f64::INFINITY })
    } else if x == f64::INFINITY {
        Dual::new(x, 0.0, 1.0)
    } else if order.hypot(x) < 40.0 {
        power_series(Dual::new(order, 1.0, 0.0), Dual::new(x, 0.0, 1.0))
    } else {
        debye_expansion(order, x)
    }
}

/// DLMF 10.25.2.
fn power_series(order: Dual, x: Dual) -> Dual {
    let quarter_square = x * x * 0.25;
    let mut term = Dual::from(1.0);
    let rest = sum_series(|k| {
        term = term * quarter_square / ((order + k) * k);
        term
    });
    order * (x * 0.5).ln() - log_factorial(order) + rest.ln_1p()
}

const DEBYE_TERMS: usize = 12;

/// Row k holds uₖ(p) / pᵏ in powers of p², from the recurrence DLMF 10.41.9.
const DEBYE: [[f64; DEBYE_TERMS]; DEBYE_TERMS] = {
    let mut table = [[0.0; DEBYE_TERMS]; DEBYE_TERMS];
    table[0][0] = 1.0;
    let mut k = 0;
    while k + 1 < DEBYE_TERMS {
        let mut j = 0;
        while j <= k {
            let power = (k + 2 * j) as f64;
            table[k + 1][j] += table[k][j] * (0.5 * power + 0.125 / (power + 1.0));
            table[k + 1][j + 1] -= table[k][j] * (0.5 * power + 0.625 / (power + 3.0));
            j += 1;
        }
        k += 1;
    }
    table
};

/// DLMF 10.41.3 as a series in 1 / √(ν² + x²), which holds if either ν or x is large.
fn debye_expansion(order: f64, x: f64) -> Dual {
    let length = order.hypot(x);
    let radius = Dual::new(length, order / length, x / length);
    let inverse = radius.recip();
    let p = Dual::new(order, 1.0, 0.0) * inverse;
    let square = p * p;
    let series = (0..DEBYE_TERMS).rev().fold(Dual::from(0.0), |sum, k| {
        sum * inverse + DEBYE[k][..=k].iter().rev().fold(Dual::from(0.0), |u, &c| u * square + c)
    });
    let angle = libm::asinh(order / x);
    let exponent = Dual::new(length - order * angle, -angle, length / x);
    exponent - radius.ln() * 0.5 - HALF_LOG_TWO_PI + series.ln()
}
