//! The gamma function's logarithm, its derivatives, and differences of them that do not cancel.

use std::f64::consts::PI;

use super::dual::Dual;
use super::series::{divided_difference, polynomial};

pub const HALF_LOG_TWO_PI: f64 = 0.918_938_533_204_672_8;

/// From here on the asymptotic series below are exact to rounding.
const LARGE: f64 = 10.0;

/// B₂, B₄, …, each Bₙ times a factor that depends on n.
macro_rules! bernoulli_times {
    (|$n:ident| $factor:expr) => {{
        let mut terms = [
            1. / 6.,
            -1. / 30.,
            1. / 42.,
            -1. / 30.,
            5. / 66.,
            -691. / 2730.,
            7. / 6.,
            -3617. / 510.,
        ];
        let mut k = 0;
        while k < terms.len() {
            let $n = (2 * k + 2) as f64;
            terms[k] *= $factor;
            k += 1;
        }
        terms
    }};
}

// Stirling's series and its derivatives, in powers of 1/x² (DLMF 5.11.1, 5.11.2, 5.15.8).
const STIRLING: [f64; 8] = bernoulli_times!(|n| 1.0 / (n * (n - 1.0)));
const DIGAMMA: [f64; 8] = bernoulli_times!(|n| 1.0 / n);
const TRIGAMMA: [f64; 8] = bernoulli_times!(|_n| 1.0);
const TETRAGAMMA: [f64; 8] = bernoulli_times!(|n| n + 1.0);

/// log |Γ(x)|.
pub fn lgamma(x: f64) -> f64 {
    if x >= LARGE {
        (x - 0.5) * (x.ln() - 1.0) + (HALF_LOG_TWO_PI - 0.5) + stirling_error(x)
    } else {
        libm::lgamma(x)
    }
}

/// log Γ(x) − ((x − ½) log x − x + ½ log 2π), for x ≥ 0.
#[inline]
pub fn stirling_error(x: f64) -> f64 {
    if x >= LARGE {
        let u = 1.0 / x;
        u * polynomial(&STIRLING, u * u)
    } else {
        libm::lgamma(x) - ((x - 0.5) * x.ln() - x + HALF_LOG_TWO_PI)
    }
}

/// The derivative of [`stirling_error`].
pub fn stirling_error_slope(x: f64) -> f64 {
    if x >= LARGE {
        let w = 1.0 / (x * x);
        -w * polynomial(&DIGAMMA, w)
    } else {
        digamma(x) - x.ln() + 0.5 / x
    }
}

/// cot πx, and NaN at its poles.
fn cot_pi(x: f64) -> f64 {
    let fraction = x - x.round();
    if fraction == 0.0 { f64::NAN } else { 1.0 / (PI * fraction).tan() }
}

/// ψ(x), the derivative of log Γ.
pub fn digamma(x: f64) -> f64 {
    let asymptotic = |x: f64| {
        let u = 1.0 / x;
        x.ln() - u * (0.5 + u * polynomial(&DIGAMMA, u * u))
    };
    if x >= LARGE {
        asymptotic(x)
    } else if x > 0.0 {
        // Σ 1/(x + i) for i < 10 in one division: the terms i and 9 − i add up to
        // (2x + 9) / (t + i (9 − i)), so the sum is (2x + 9) p′(t) / p(t) for their product p.
        let t = x * (x + 9.0);
        let product = t * polynomial(&[40320.0, 12176.0, 1308.0, 60.0, 1.0], t);
        let slope = polynomial(&[40320.0, 24352.0, 3924.0, 240.0, 5.0], t);
        asymptotic(x + 10.0) - (2.0 * x + 9.0) * slope / product
    } else if x < 0.0 {
        digamma(1.0 - x) - PI * cot_pi(x)
    } else {
        f64::NAN
    }
}

/// Σ term(x + i) over the steps that take a positive x to `LARGE`, and where they end.
#[inline]
fn step_up(mut x: f64, term: impl Fn(f64) -> f64) -> (f64, f64) {
    let mut sum = 0.0;
    while x < LARGE {
        sum += term(x);
        x += 1.0;
    }
    (sum, x)
}

/// ψ′(x).
pub fn trigamma(x: f64) -> f64 {
    if x <= 0.0 {
        let pole = x == x.floor();
        let reflected = PI * PI * (1.0 + cot_pi(x).powi(2));
        return if pole { f64::INFINITY } else { reflected - trigamma(1.0 - x) };
    }
    let (steps, x) = step_up(x, |x| 1.0 / (x * x));
    let u = 1.0 / x;
    steps + u * (1.0 + u * (0.5 + u * polynomial(&TRIGAMMA, u * u)))
}

/// ψ″(x).
pub fn tetragamma(x: f64) -> f64 {
    if x <= 0.0 {
        let cot = cot_pi(x);
        return tetragamma(1.0 - x) - 2.0 * PI.powi(3) * cot * (1.0 + cot * cot);
    }
    let (steps, x) = step_up(x, |x| 2.0 / (x * x * x));
    let u = 1.0 / x;
    -steps - u * u * (1.0 + u * (1.0 + u * polynomial(&TETRAGAMMA, u * u)))
}

/// log Γ(x + n) − log Γ(x), accurate also where n is far smaller than x.
pub fn log_rising(x: f64, n: f64) -> f64 {
    if n == 0.0 && !x.is_nan() {
        0.0
    } else if x == f64::INFINITY {
        n * x
    } else if !(x > 0.0 && x + n > 0.0 && n.is_finite()) {
        lgamma(x + n) - lgamma(x)
    } else if n < 0.0 {
        -log_rising(x + n, -n)
    } else if x >= LARGE {
        let (u, v) = (1.0 / x, 1.0 / (x + n));
        let (at_v, slope) = divided_difference(&STIRLING, u * u, v * v);
        let errors = -n * u * v * (at_v + u * (u + v) * slope);
        (x - 0.5) * (n * u).ln_1p() + n * ((x + n).ln() - 1.0) + errors
    } else if n > 0.01 * x {
        lgamma(x + n) - lgamma(x)
    } else {
        let (steps, x) = step_up(x, |x| (n / x).ln_1p());
        log_rising(x, n) - steps
    }
}

/// log Γ(1 + a), accurate for tiny a.
pub fn log_factorial(a: Dual) -> Dual {
    a.chain(log_rising(1.0, a.value), digamma(1.0 + a.value))
}

/// ψ(x + n) − ψ(x), the derivative of [`log_rising`] by x.
pub fn digamma_difference(x: f64, n: f64) -> f64 {
    if n == 0.0 && !x.is_nan() {
        0.0
    } else if !(x > 0.0 && x + n > 0.0 && n.is_finite()) {
        digamma(x + n) - digamma(x)
    } else if n < 0.0 {
        -digamma_difference(x + n, -n)
    } else if x >= LARGE {
        let (u, v) = (1.0 / x, 1.0 / (x + n));
        let (at_v, slope) = divided_difference(&DIGAMMA, u * u, v * v);
        (n * u).ln_1p() + n * u * v * (0.5 + (u + v) * (at_v + u * u * slope))
    } else if n > 0.01 * x {
        digamma(x + n) - digamma(x)
    } else {
        let (steps, x) = step_up(x, |x| n / x / (x + n));
        digamma_difference(x, n) + steps
    }
}

/// log B(a, b), for a, b ≥ 0.
pub fn lbeta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if !(a >= 0.0 && b >= 0.0) {
        f64::NAN
    } else if small == 0.0 {
        f64::INFINITY
    } else if large == f64::INFINITY {
        f64::NEG_INFINITY
    } else if small < LARGE {
        lgamma(small) - log_rising(large, small)
    } else {
        let share = small / (a + b);
        let errors = stirling_error(a) + stirling_error(b) - stirling_error(a + b);
        (small - 0.5) * share.ln() + large * (-share).ln_1p() - 0.5 * large.ln()
            + (HALF_LOG_TWO_PI + errors)
    }
}

/// The logarithm of the binomial coefficient, for reals with n, k and n − k all at least −1.
pub fn lchoose(n: f64, k: f64) -> f64 {
    let fewer = k.min(n - k);
    if !(n >= -1.0 && k >= -1.0 && n - k >= -1.0) {
        f64::NAN
    } else if fewer == 0.0 {
        0.0
    } else if fewer < LARGE {
        -log_rising(n + 1.0, -fewer) - lgamma(fewer + 1.0)
    } else {
        -lbeta(n - k + 1.0, k + 1.0) - n.ln_1p()
    }
}

/// The binomial coefficient of two counts; NaN if Stan's 32-bit integers cannot hold it.
pub fn choose(n: f64, k: f64) -> f64 {
    if !(n >= 0.0 && k >= 0.0) {
        return f64::NAN;
    }
    let count = if k > n { 0.0 } else { lchoose(n, k).exp().round() };
    if count <= f64::from(i32::MAX) { count } else { f64::NAN }
}

/// x (x + 1) … (x + n − 1), with its derivative by x.
pub fn rising_factorial(x: f64, n: f64) -> Dual {
    // This many consecutive factors overflow, unless one of them is 0.
    const OVERFLOW: f64 = 400.0;
    if n < 0.0 || n.is_nan() || x.is_nan() {
        return Dual::new(f64::NAN, f64::NAN, 0.0);
    }
    let mut product = (0..n.min(OVERFLOW) as u32)
        .fold(Dual::from(1.0), |product, i| product * Dual::new(x + f64::from(i), 1.0, 0.0));
    let negative_factors = (-x).ceil().clamp(0.0, n);
    if x <= 0.0 && x == x.floor() && -x < n {
        product.value = 0.0;
    } else {
        product.value = product.value.copysign(0.5 - negative_factors % 2.0);
    }
    product
}
