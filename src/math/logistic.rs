//! The logistic function and its integral, without overflow.

/// 1 / (1 + e⁻ˣ).
pub fn inv_logit(x: f64) -> f64 {
    let small = (-x.abs()).exp();
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

/// log(1 + eˣ).
pub fn log1p_exp(x: f64) -> f64 {
    (if x < 0.0 { 0.0 } else { x }) + (-x.abs()).exp().ln_1p()
}
