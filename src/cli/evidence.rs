//! `manychain evidence`

use super::common::{HardwareFlags, ModelFlags, one_of, print, print_json};
use super::progress::Progress;
use super::sample::parse_init;
use super::sitting::parse_size;
use crate::backend::Stop;
use crate::error::Result;
use crate::run::{Sampler, Settings, evidence};

const METHODS: &[(&str, Sampler)] =
    &[("grid", Sampler::Grid), ("importance", Sampler::Importance), ("smc", Sampler::Smc)];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// How to integrate; a grid takes up to four parameters
    #[arg(long, default_value = "smc", value_parser = one_of(METHODS))]
    method: Sampler,
    /// Grid points, proposals or particles [default: by the model's size]
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// The random seed [default: drawn, and reported]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Where the pilot chains start: a file of values, or a radius on the unconstrained scale
    #[arg(long, value_name = "FILE|RADIUS", default_value = "2")]
    init: String,
    /// The budget for points held at once, such as 512M [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Print JSON in place of the text
    #[arg(long)]
    json: bool,
    /// Exit with code 3 unless every check passed
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    hardware: HardwareFlags,
}

pub fn run(flags: Flags) -> Result<u8> {
    let Flags { model, method, points, seed, init, memory, json, strict, hardware } = flags;
    let init = parse_init(init);
    let settings = Settings { sampler: method, points, seed, init, memory, ..hardware.settings() };
    let mut progress = Progress::new();
    let result =
        evidence(&model.open()?, &settings, &Stop::default(), &mut |event| progress.show(event))?;
    drop(progress);
    if json { print_json(&result) } else { print(&result) }?;
    Ok(if strict && !result.converged { 3 } else { 0 })
}
