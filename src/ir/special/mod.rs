//! Functions that the CPU evaluates lane by lane in f64, and the GPU by a function in `shaders/special`.

mod bessel;
mod definition;
mod elementary;
mod gamma;
mod incomplete;
mod normal;
pub mod points;
mod random;
mod shaders;

pub use definition::{Definition, Special};

#[cfg(test)]
mod tests;
pub use elementary::log_add_exp;
