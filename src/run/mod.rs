//! A whole run: starts, warm-up, sampling, the precision guard, and the summary with its verdict.

mod compiled;
mod draws;
mod engine;
mod fit;
mod guard;
mod host_accept;
mod inspect;
mod metric_file;
mod model;
mod plan;
mod quantities;
mod review;
mod sampler;
mod settings;
mod starts;
mod summary;
mod suspects;
mod verdict;

pub(crate) use fit::{Event, sample_observed};
pub use fit::{Fit, sample};
pub(crate) use inspect::{Listing, check, evaluate};
pub use model::Model;
pub use settings::{Accept, Backend, Init, Metric, Precision, Sampler, Settings};
pub use summary::{Quantiles, Summary, VariableSummary};
