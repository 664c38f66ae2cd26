//! Lowers a Stan program, or in `jags` a JAGS model, by running it on its data with the parameters
//! left unknown.

mod blocks;
mod context;
mod distributions;
mod evaluate;
mod functions;
pub mod jags;
mod transform;
mod value;

#[cfg(test)]
pub use blocks::lower;
pub use blocks::{lower_on, parse};
pub(super) use functions::mixtures::log_softmax;
pub(super) use transform::{contrasts, simplex};
