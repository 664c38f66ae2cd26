//! `manychain resume`

use std::path::PathBuf;

use super::sitting::{ResultFlags, parse_size, run_and_print};
use crate::error::Result;
use crate::run::{ResumeSettings, resume_observed};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    /// The folder that `sample --output` made
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The draws a chain to end with, counting those that are stored; extends a finished run
    #[arg(long, value_name = "N")]
    draws: Option<u32>,
    #[command(flatten)]
    result: ResultFlags,
    /// Move a run from a GPU to the CPU [default: where it ran]
    #[arg(long, value_parser = ["cpu"])]
    backend: Option<String>,
    /// CPU threads; results do not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The budget for draws held at once [default: as before]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

pub fn run(Flags { folder, draws, result, backend, threads, memory }: Flags) -> Result<u8> {
    let settings = ResumeSettings { draws, on_cpu: backend.is_some(), threads, memory };
    run_and_print(&result, Some(&folder), |stop, observer| {
        resume_observed(&folder, &settings, stop, observer)
    })
}
