//! Finds a model's prior among its terms, and whether it integrates to 1, to something else, or to
//! infinity. Only in the first case is the density's integral a marginal likelihood.

mod elimination;
mod line;
mod simulation;
mod terms;

pub use elimination::{Mass, eliminate};
pub use simulation::simulate;
pub use terms::Prior;
