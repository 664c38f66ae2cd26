//! Polynomials, and what is left of `log1p` and `expm1` without their linear terms.

/// c₀ + c₁ x + c₂ x² + …
#[inline]
pub fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().copied().reduce(|sum, c| sum * x + c).unwrap_or(0.0)
}

/// p(y) and (p(y) − p(x)) / (y − x), without the cancellation.
#[inline]
pub fn divided_difference(coefficients: &[f64], x: f64, y: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(at_y, slope), c| (at_y * y + c, slope * x + at_y))
}

/// log(1 + x) − x.
pub fn log1pmx(x: f64) -> f64 {
    if x.abs() < 0.125 {
        // log(1 + x) = 2 atanh(s), and 2s − x = −s x.
        const ATANH: [f64; 6] = [1. / 3., 1. / 5., 1. / 7., 1. / 9., 1. / 11., 1. / 13.];
        let s = x / (2.0 + x);
        s * (2.0 * s * s * polynomial(&ATANH, s * s) - x)
    } else if x == f64::INFINITY {
        -x
    } else {
        x.ln_1p() - x
    }
}

/// eˣ − 1 − x.
pub fn expm1mx(x: f64) -> f64 {
    const INVERSE_FACTORIALS: [f64; 12] = {
        let mut terms = [0.5; 12];
        let mut k = 1;
        while k < terms.len() {
            terms[k] = terms[k - 1] / (k + 2) as f64;
            k += 1;
        }
        terms
    };
    if x.abs() < 0.3 {
        x * x * polynomial(&INVERSE_FACTORIALS, x)
    } else if x == f64::INFINITY {
        x
    } else {
        x.exp() - 1.0 - x
    }
}
