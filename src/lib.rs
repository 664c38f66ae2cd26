//! A many-chain MCMC sampler for Stan models.
#![allow(dead_code, unused_imports)]

mod error;
mod math;
mod random;
mod text;

mod lang;

mod data;

mod ir;

mod transition;

mod backend;

mod stats;

mod adapt;

pub use error::{Error, ErrorKind, Result};
