//! A many-chain MCMC sampler for Stan models, on any GPU or in the CPU's vector lanes.
//!
//! ```
//! let model = manychain::Model::from_text(
//!     "coin.stan",
//!     "data { int heads; }
//!      parameters { real<lower=0, upper=1> bias; }
//!      model { heads ~ binomial(10, bias); }",
//! )
//! .with_json_data(r#"{"heads": 2}"#)?;
//! let mut settings = manychain::Settings::default();
//! settings.seed = Some(1);
//!
//! let fit = manychain::sample(&model, &settings)?;
//! assert!(fit.summary().converged);
//! let mean = fit.draws("bias")?.mean().unwrap();
//! assert!((mean - 0.25).abs() < 0.01);
//! # Ok::<(), manychain::Error>(())
//! ```
#![warn(missing_docs)]

mod error;
mod math;
mod random;
mod text;

mod lang;

mod data;

mod ir;

mod transition;

mod backend;

mod stats;

mod adapt;

mod integrate;

mod store;

mod run;

mod report;

mod cli;

#[doc(hidden)]
pub mod bridge;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use run::{
    Accept, Backend, Fit, Init, Metric, Model, Precision, Quantiles, ResumeSettings, Sampler,
    Settings, Summary, VariableSummary, resume, sample,
};
