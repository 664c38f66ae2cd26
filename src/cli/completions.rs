//! `manychain completions`

use clap_complete::{Shell, generate};

use super::common::print;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Flags {
    /// The shell that is to read the script
    shell: Shell,
}

pub fn run(flags: Flags, mut command: clap::Command) -> Result<()> {
    // `generate` panics if a write fails, as one to a closed pipe does.
    let mut script = Vec::new();
    generate(flags.shell, &mut command, "manychain", &mut script);
    print(String::from_utf8_lossy(&script))
}
