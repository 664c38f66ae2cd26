//! Methods without a Markov chain: a grid, importance and rejection sampling, and tempered SMC.
//! `docs/evidence.md` describes them.

mod bulk;
pub mod grid;
pub mod importance;
mod job;
mod pilot;
pub mod prior;
mod proposal;
pub mod rejection;
pub mod smc;
mod weights;

pub use bulk::Bulk;
pub use job::{Diagnostics, Integral, Job, REPLICATES, Wishes, replicate_range};
pub use pilot::{PILOTS, Pilot};
