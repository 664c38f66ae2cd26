//! Markov transitions, generic over lanes. `shaders/` holds the same ones under the same names.

mod hastings;
mod hmc;
mod lanes;
mod langevin;
mod leapfrog;
mod metric;
mod metropolis;
mod noise;
mod number;
mod nuts;
mod random_walk;
pub mod real;
mod tile;
mod tuning;
mod underdamped;
mod windowed;

pub(crate) use lanes::vectorised;
pub use lanes::{Lanes, dispatch};
pub use metric::Metric;
pub use metropolis::{DIVERGENCE, acceptance_uniform, judge};
pub use noise::Noise;
#[cfg(target_arch = "x86_64")]
pub use number::{Number, Precision};
pub use real::Real;
pub use tile::{Dynamics, Outcome, Point, Target, Tile};
pub use tuning::{Method, Steps, Tuning};
