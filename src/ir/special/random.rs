//! Random variates, which only the host draws. The first operand is a uniform.

use super::{Definition, shaders};
use crate::ir::Scalar;
use crate::math::variate;

const fn variate(name: &'static str, arity: usize, draw: fn(&[f64]) -> f64) -> Definition {
    Definition::new(name, arity, shaders::HOST_ONLY, draw, |_, _, _, _| Scalar::ZERO)
}

pub const STD_GAMMA_RNG: Definition =
    variate("std_gamma_rng", 2, |x| variate::std_gamma(x[0], x[1]));

pub const LOG_STD_GAMMA_RNG: Definition =
    variate("log_std_gamma_rng", 2, |x| variate::log_std_gamma(x[0], x[1]));

pub const POISSON_RNG: Definition = variate("poisson_rng", 2, |x| variate::poisson(x[0], x[1]));

pub const BINOMIAL_RNG: Definition =
    variate("binomial_rng", 3, |x| variate::binomial(x[0], x[1], x[2]));

pub const VON_MISES_RNG: Definition =
    variate("von_mises_rng", 2, |x| variate::von_mises(x[0], x[1]));
