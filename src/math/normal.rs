//! The standard normal distribution function Φ, its logarithm and inverses, and Owen's T.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use super::gamma::HALF_LOG_TWO_PI;
use super::quadrature::{CUTOFF, gauss_legendre};
use super::series::polynomial;

/// Below this, Φ comes from its asymptotic series.
const FAR_TAIL: f64 = -20.0;

/// Φ(x).
pub fn phi(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// |x| Φ(x) / φ(x) in the far tail (DLMF 7.12.1).
fn tail_series(x: f64) -> f64 {
    const TERMS: [f64; 10] =
        [1., -1., 3., -15., 105., -945., 10395., -135135., 2027025., -34459425.];
    polynomial(&TERMS, 1.0 / (x * x))
}

/// log Φ(x).
pub fn log_phi(x: f64) -> f64 {
    if x > 0.0 {
        (-phi(-x)).ln_1p()
    } else if x > FAR_TAIL {
        phi(x).ln()
    } else {
        -0.5 * x * x - HALF_LOG_TWO_PI + (tail_series(x) / -x).ln()
    }
}

/// φ(x) / Φ(x), the derivative of [`log_phi`].
pub fn log_phi_slope(x: f64) -> f64 {
    if x > FAR_TAIL { (-0.5 * x * x - HALF_LOG_TWO_PI).exp() / phi(x) } else { -x / tail_series(x) }
}

/// Φ⁻¹(p), by the rational functions of Wichura (1988), algorithm AS 241.
pub fn inv_phi(p: f64) -> f64 {
    let centred = p - 0.5;
    if centred.abs() <= 0.425 {
        central_quantile(centred)
    } else if centred < 0.0 {
        tail_quantile(p.ln())
    } else {
        -tail_quantile((1.0 - p).ln())
    }
}

/// Φ⁻¹(exp(log_p)).
pub fn inv_log_phi(log_p: f64) -> f64 {
    let centred = 0.5 * (log_p + LN_2).exp_m1();
    if centred.abs() <= 0.425 {
        central_quantile(centred)
    } else if centred < 0.0 {
        tail_quantile(log_p)
    } else {
        -tail_quantile((-log_p.exp_m1()).ln())
    }
}

/// A numerator's and a denominator's coefficients.
type Rational = [[f64; 8]; 2];

#[rustfmt::skip]
const CENTRE: Rational = [
    [3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227],
    [1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751,
     21213.794301586597, 39307.89580009271, 28729.085735721943, 5226.495278852854],
];
#[rustfmt::skip]
const SHOULDER: Rational = [
    [1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414],
    [1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851,
     0.14810397642748008, 0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-9],
];
#[rustfmt::skip]
const TAIL: Rational = [
    [6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-5, 2.0103343992922881e-7],
    [1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615,
     0.0007868691311456133, 1.8463183175100548e-5, 1.421511758316446e-7, 2.0442631033899397e-15],
];

fn rational([numerator, denominator]: &Rational, x: f64) -> f64 {
    polynomial(numerator, x) / polynomial(denominator, x)
}

fn central_quantile(centred: f64) -> f64 {
    centred * rational(&CENTRE, 0.180625 - centred * centred)
}

fn tail_quantile(log_p: f64) -> f64 {
    let r = (-log_p).sqrt();
    if r <= 5.0 {
        -rational(&SHOULDER, r - 1.6)
    } else if r <= 27.0 {
        -rational(&TAIL, r - 5.0)
    } else if r == f64::INFINITY {
        -r
    } else {
        // Past the fitted range, solve the asymptotic series for x. Each round gains a factor x².
        (0..6).fold(-r / FRAC_1_SQRT_2, |x, _| {
            -((tail_series(x) / -x).ln() - HALF_LOG_TWO_PI - log_p).sqrt() / FRAC_1_SQRT_2
        })
    }
}

/// Owen's T(h, a) = ∫₀ᵃ exp(−h² (1 + t²) / 2) / (1 + t²) dt / 2π.
pub fn owens_t(h: f64, a: f64) -> f64 {
    let integral = |h: f64, a: f64| {
        let points = gauss_legendre(a.min((2.0 * CUTOFF).sqrt() / h));
        let height = |stretch: f64| (-0.5 * h * h * stretch).exp() / stretch;
        points.map(|(t, weight)| weight * height(1.0 + t * t)).sum::<f64>() / TAU
    };
    let (h, slope) = (h.abs(), a.abs());
    let size = if slope <= 1.0 {
        integral(h, slope)
    } else if h == 0.0 {
        slope.atan() / TAU
    } else {
        // Owen (1956) relates T(h, a) to T(a h, 1 / a).
        let (near, far) = (phi(-h), phi(-h * slope));
        0.5 * (near + far) - near * far - integral(h * slope, 1.0 / slope)
    };
    size.copysign(a)
}
