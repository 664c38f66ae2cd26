//! Full conditionals, found in a model's graph: for Gibbs sampling, and to sum out discrete unknowns.
//!
//! A block is conjugate if algebra on the graph shows its terms to be linear in the sufficient
//! statistics of a family, with coefficients that are free of the block. No density is ever probed
//! at points, so a model that is only nearly conjugate gets a slice step.

mod blanket;
mod blocks;
mod candidates;
mod coefficient;
mod deadlock;
mod describe;
mod enumerate;
mod expansion;
mod family;
mod gaussian;
mod matrix;
mod recognise;
mod series;
mod slice;
mod stages;
mod sum_out;
mod truncated;
mod view;

pub use blocks::{Blocks, Scope};
pub use deadlock::deadlocked;
pub use describe::describe;
pub use stages::{Noise, Stage, Stages, Update};
pub use sum_out::sum_out;
