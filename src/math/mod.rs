//! Scalar functions in f64. Most have a twin in f32 under `shaders/special`.

mod bessel;
mod dual;
mod gamma;
mod incomplete_beta;
mod incomplete_gamma;
mod lambert;
mod logistic;
mod normal;
mod quadrature;
mod series;
mod tail;
pub mod variate;

pub use bessel::{bessel_i, bessel_j, bessel_k, bessel_y, log_bessel_i};
pub use gamma::{
    choose, digamma, digamma_difference, lbeta, lchoose, lgamma, log_rising, rising_factorial,
    stirling_error, stirling_error_slope, tetragamma, trigamma,
};
pub use incomplete_beta::{inv_inc_beta, log_inc_beta};
pub use incomplete_gamma::{log_gamma_p, log_gamma_q};
pub use lambert::{lambert_w0, lambert_wm1};
pub use logistic::{inv_logit, log1p_exp};
pub use normal::{inv_log_phi, inv_phi, log_phi, log_phi_slope, owens_t};
pub use series::{expm1mx, log1pmx};
