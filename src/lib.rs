//! A many-chain MCMC sampler for Stan and JAGS models, on any GPU or in the CPU's vector lanes.
//!
//! A [`Model`] is a program with its data. [`sample`] compiles it, runs it under some [`Settings`]
//! and returns a [`Fit`], which has the draws and a [`Summary`].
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
//!
//! The default settings tune and size the run. A run that does not converge is no error, so read
//! [`Summary::converged`] and [`Summary::warnings`]. An [`Error`] has the command line's message,
//! and its [`ErrorKind`] says whether the input or the machine was at fault.
//!
//! # Stored runs
//!
//! With [`Settings::output`] a run writes its draws and checkpoints to a Zarr folder. [`resume`]
//! reads that, continues it after a crash, or extends it.
//!
//! ```no_run
//! use manychain::{Backend, Model, ResumeSettings, Settings};
//!
//! let model = Model::open("model.stan")?.with_data_file("data.csv")?;
//! let mut settings = Settings::default();
//! settings.backend = Backend::Gpu;
//! settings.chains = Some(4096);
//! settings.output = Some("run".into());
//! let first = manychain::sample(&model, &settings)?;
//!
//! let mut longer = ResumeSettings::default();
//! longer.draws = Some(2 * first.summary().draws as u32);
//! for variable in &manychain::resume("run", &longer)?.summary().variables {
//!     println!("{}: {:?} ± {:?}", variable.name, variable.mean, variable.mcse);
//! }
//! # Ok::<(), manychain::Error>(())
//! ```
//!
//! [`sample`] and [`resume`] print nothing and leave signals alone. [`run_command_line`] is the
//! whole `manychain` command, for a program that embeds it.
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
