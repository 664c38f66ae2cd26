//! Picks the command, and turns its outcome into an exit code.

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use super::common::say;
use super::signals::{INTERRUPTED, survive_file_size_limit};
use super::{
    check, completions, density, devices, evidence, examples, export, report, resume, sample,
    scale, summary, trajectory,
};
use crate::backend::gpu::silence_driver;
use crate::error::ErrorKind;

/// A many-chain MCMC sampler for Stan and JAGS models, on any GPU or in the CPU's vector lanes
#[derive(Parser)]
#[command(name = "manychain", version, after_help = examples::OVERALL)]
enum Command {
    /// Draw from the posterior and print a summary
    #[command(after_help = examples::SAMPLE)]
    Sample(Box<sample::Flags>),
    /// Print the summary of a stored run, with more statistics on request
    #[command(after_help = examples::SUMMARY)]
    Summary(summary::Flags),
    /// Write an HTML page with a stored run's verdict and plots
    #[command(after_help = examples::REPORT)]
    Report(report::Flags),
    /// Write the draws of a stored run as CSV or Stan CSV
    #[command(after_help = examples::EXPORT)]
    Export(export::Flags),
    /// Continue a stored run, or extend a finished one
    #[command(after_help = examples::RESUME)]
    Resume(resume::Flags),
    /// Estimate the log marginal likelihood
    #[command(after_help = examples::EVIDENCE)]
    Evidence(evidence::Flags),
    /// Measure how speed and cost change with chains, size, sampler and hardware
    #[command(after_help = examples::SCALE)]
    Scale(Box<scale::Flags>),
    /// Print the log density and its gradient at given points
    #[command(after_help = examples::DENSITY)]
    Density(density::Flags),
    /// Follow the leapfrog integrator from a given position and momentum
    #[command(after_help = examples::TRAJECTORY)]
    Trajectory(trajectory::Flags),
    /// Compile a model without sampling it
    #[command(after_help = examples::CHECK)]
    Check(check::Flags),
    /// List GPU adapters and the CPU's features, or check that a GPU computes rightly
    #[command(after_help = examples::DEVICES)]
    Devices(devices::Flags),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = examples::COMPLETIONS)]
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
        Ok(Command::Devices(flags)) => devices::run(flags),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_that_parse() {
        let all = Command::command();
        for command in all.get_subcommands().chain([&all]) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  ")).collect();
            assert!(examples.len() >= 2, "{command}");
            for example in examples {
                let words =
                    example.split_whitespace().take_while(|word| !["#", ">"].contains(word));
                assert!(example.contains(command.get_name()), "{example}");
                Command::try_parse_from(words).unwrap_or_else(|error| panic!("{example}: {error}"));
            }
        }
    }

    #[test]
    fn the_manual_names_every_command_and_every_flag_of_sample() {
        let (manual, all) = (include_str!("../../docs/cli.md"), Command::command());
        for command in all.get_subcommands() {
            assert!(manual.contains(&format!("| `{command}")), "{command}");
        }
        let flags = all.find_subcommand("sample").unwrap().get_arguments();
        for flag in flags.filter_map(|flag| flag.get_long()) {
            assert!(manual.contains(&format!("`--{flag}")), "--{flag}");
        }
    }
}
