//! `manychain density`

use std::path::PathBuf;

use super::common::{HardwareFlags, ModelFlags, print_json, say_note};
use crate::error::Result;
use crate::run::{Settings, evaluate};

#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// A JSON list of points on Stan's unconstrained scale
    #[arg(long, value_name = "FILE")]
    at: PathBuf,
    /// The seed of random transformed data [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Print JSON, as this command always does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hardware: HardwareFlags,
}

pub fn run(flags: Flags) -> Result<()> {
    let settings = Settings { seed: flags.seed, ..flags.hardware.unguarded_settings() };
    let (evaluations, notes) = evaluate(&flags.model.open()?, &settings, &flags.at)?;
    notes.iter().for_each(say_note);
    print_json(&evaluations)
}
