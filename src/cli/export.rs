//! `manychain export`

use std::path::PathBuf;

use super::common::{one_of, say};
use crate::error::Result;
use crate::store::{export_csv, export_stan_csv, open_for_export};

#[derive(Clone, Copy)]
enum Format {
    Csv,
    StanCsv,
}

const FORMATS: &[(&str, Format)] = &[("csv", Format::Csv), ("stan-csv", Format::StanCsv)];

#[derive(clap::Args)]
pub struct Flags {
    /// The folder of a run, from `sample --output`
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// One table with a row for each draw, or one file a chain as CmdStan writes them
    #[arg(long, default_value = "csv", value_parser = one_of(FORMATS))]
    format: Format,
    /// A file for csv [default: standard output], a folder for stan-csv [default: DIR/stan-csv]
    #[arg(long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Replace an earlier export
    #[arg(long)]
    overwrite: bool,
}

pub fn run(flags: Flags) -> Result<()> {
    let reader = open_for_export(&flags.folder)?;
    match flags.format {
        Format::Csv => export_csv(&reader, flags.output.as_deref(), flags.overwrite),
        Format::StanCsv => {
            let folder = flags.output.unwrap_or_else(|| flags.folder.join("stan-csv"));
            export_stan_csv(&reader, &folder, flags.overwrite)?;
            say(format_args!("Wrote one file for each chain to {}", folder.display()));
            Ok(())
        }
    }
}
