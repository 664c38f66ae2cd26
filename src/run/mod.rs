//! A whole run: starts, warm-up, sampling, the precision guard, and the summary with its verdict.

mod archive;
mod chainless;
mod checkpoint;
mod compiled;
mod draws;
mod elements;
mod engine;
mod evidence;
mod fit;
mod guard;
mod host_accept;
mod inspect;
mod integration;
mod keeper;
mod memory;
mod metric_file;
mod model;
mod moments;
mod outcome;
mod plan;
mod profile;
mod quantities;
mod resume;
mod review;
mod sampler;
mod saving;
mod series;
mod settings;
mod sources;
mod starts;
mod summary;
mod suspects;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use evidence::{MarginalLikelihood, evidence};
pub(crate) use fit::{Event, sample_observed};
pub use fit::{Fit, sample};
pub(crate) use inspect::{Listing, check, evaluate};
pub use model::Model;
pub(crate) use profile::Profiler;
pub use resume::{ResumeSettings, resume};
pub(crate) use resume::{resume_observed, summarise_stored};
pub use settings::{Accept, Backend, Init, Metric, Precision, Sampler, Settings};
pub use summary::{Quantiles, Summary, VariableSummary};
pub(crate) use verdict::{LEAST_ESS, MOST_DIVERGENCES};
