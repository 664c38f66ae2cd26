//! Gibbs sweeps in the CPU's lanes, in f64: over all coordinates, or over the discrete ones between
//! the steps of another sampler.

mod backend;
mod continuous;
mod slice;
mod sweep;

pub use backend::Gibbs;
pub use continuous::Continuous;
pub use sweep::Sweep;

use super::cpu::LANES;

type Vector = crate::transition::Lanes<f64, LANES>;
