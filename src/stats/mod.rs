//! Estimates and diagnostics from draws, for a few long chains or thousands of short ones.
//! `docs/diagnostics.md` gives the methods and thresholds.

mod autocorrelation;
mod energy;
mod estimates;
mod groups;
mod halves;
mod kernels;
mod layout;
mod marginal;
mod normal;
mod ranks;
mod sort;
#[cfg(test)]
mod tests;

pub use energy::energy_bfmi;
pub use estimates::{Estimates, RHAT_THRESHOLD, estimate_all};
pub use groups::nested_threshold;
pub use layout::{LONG_CHAIN, Layout, group_size};
pub use marginal::Marginal;
