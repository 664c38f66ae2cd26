//! Scalar functions in f64.

mod logistic;

pub use logistic::{inv_logit, log1p_exp};
