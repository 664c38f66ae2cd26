//! `manychain report`

use std::path::PathBuf;

use super::common::print;
use super::summary::RunFlags;
use super::target;
use crate::error::Result;

pub const DEFAULT_NAME: &str = "report.html";

#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    /// Where to write the page [default: DIR/report.html]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(flags: Flags) -> Result<()> {
    let path = flags.output.unwrap_or_else(|| flags.run.folder.join(DEFAULT_NAME));
    let run = flags.run.open()?;
    target::PAGE.check(&path)?;
    target::write(&path, &run.page()?)?;
    print(format_args!("{}\n", path.display()))
}
