//! Tunes the step size, the trajectory length and the metric from statistics across chains.
//! `docs/warmup.md` describes the stages.

mod chees;
mod descent;
mod goal;
mod metric;
mod robust;
mod step_size;
mod stragglers;
mod walls;
mod warmup;
mod whiten;
mod window;

pub use goal::{Goal, MetricGoal};
pub use robust::median;
pub use warmup::{Remedy, Stage, Warmup};
pub use whiten::{dense_metric, marginal_scales, whitened_lengths};
