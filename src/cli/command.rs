//! Picks the command, and turns its outcome into an exit code.

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use super::common::say;
use super::signals::{INTERRUPTED, survive_file_size_limit};
use super::{
    check, completions, density, devices, evidence, export, report, resume, sample, scale, summary,
    trajectory,
};
use crate::backend::gpu::silence_driver;
use crate::error::ErrorKind;

const EXAMPLES: &str = "\
Examples:
  manychain sample gauss100 --chains 4096
  manychain sample model.stan --data data.json
  manychain check model.stan --data data.csv

Exit codes: 0 ran, 1 failed at run time, 2 bad input, 3 not converged under --strict, 130 interrupted.";

/// A many-chain MCMC sampler for Stan models, on any GPU or in the CPU's vector lanes
#[derive(Parser)]
#[command(name = "manychain", version, after_help = EXAMPLES)]
enum Command {
    /// Draw from the posterior and print a summary
    Sample(Box<sample::Flags>),
    /// Print the summary of a stored run, with more statistics on request
    Summary(summary::Flags),
    /// Write an HTML page with a stored run's verdict and plots
    Report(report::Flags),
    /// Write the draws of a stored run as CSV or Stan CSV
    Export(export::Flags),
    /// Continue a stored run, or extend a finished one
    Resume(resume::Flags),
    /// Estimate the log marginal likelihood
    Evidence(evidence::Flags),
    /// Measure how speed and cost change with chains, size, sampler and hardware
    Scale(Box<scale::Flags>),
    /// Print the log density and its gradient at given points
    Density(density::Flags),
    /// Follow the leapfrog integrator from a given position and momentum
    Trajectory(trajectory::Flags),
    /// Compile a model without sampling it
    Check(check::Flags),
    /// List GPU adapters and the CPU's features
    Devices(devices::Flags),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Flags),
}

/// Runs the `manychain` command with these arguments, the first of which is the program's name,
/// and returns its exit code.
pub fn run_command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    silence_driver();
    survive_file_size_limit();
    let outcome = match Command::try_parse_from(arguments) {
        Ok(Command::Sample(flags)) => sample::run(*flags),
        Ok(Command::Summary(flags)) => summary::run(flags),
        Ok(Command::Report(flags)) => report::run(flags).map(|()| 0),
        Ok(Command::Export(flags)) => export::run(flags).map(|()| 0),
        Ok(Command::Resume(flags)) => resume::run(flags),
        Ok(Command::Evidence(flags)) => evidence::run(flags),
        Ok(Command::Scale(flags)) => scale::run(*flags),
        Ok(Command::Completions(flags)) => completions::run(flags, Command::command()).map(|()| 0),
        Ok(Command::Density(flags)) => density::run(flags).map(|()| 0),
        Ok(Command::Trajectory(flags)) => trajectory::run(flags).map(|()| 0),
        Ok(Command::Check(flags)) => check::run(flags).map(|()| 0),
        Ok(Command::Devices(flags)) => devices::run(flags).map(|()| 0),
        Err(error) => {
            // With nowhere left to report to, the exit code is all that can be said.
            let _ = error.print();
            Ok(if error.use_stderr() { 2 } else { 0 })
        }
    };
    outcome.unwrap_or_else(|error| {
        say(format_args!("error: {error}"));
        match error.kind() {
            ErrorKind::Runtime => 1,
            ErrorKind::Input => 2,
            ErrorKind::Interrupted => INTERRUPTED,
        }
    })
}
