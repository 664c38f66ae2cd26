//! `manychain export`

use std::path::{Path, PathBuf};

use super::common::{one_of, say, say_note};
use crate::error::Result;
use crate::run::finished;
use crate::store::{Reader, export_csv, export_stan_csv, open_for_export};

pub const DEFAULT_FOLDER: &str = "stan-csv";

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
    let exported = match flags.format {
        Format::Csv => export_csv(&reader, flags.output.as_deref(), flags.overwrite),
        Format::StanCsv => {
            let folder = flags.output.unwrap_or_else(|| flags.folder.join(DEFAULT_FOLDER));
            export_stan_csv(&reader, &folder, flags.overwrite)?;
            say(format_args!("Wrote one file for each chain to {}", folder.display()));
            Ok(())
        }
    };
    if let Some(doubt) = doubt(&reader, &flags.folder).filter(|_| exported.is_ok()) {
        let folder = flags.folder.display();
        say_note(format_args!("The run {doubt}; see `manychain summary {folder}`."));
    }
    exported
}

/// The verdict does not travel with the draws.
fn doubt(reader: &Reader, folder: &Path) -> Option<&'static str> {
    match finished(reader, folder) {
        Ok(Some(summary)) => (!summary.converged).then_some("has not converged"),
        Ok(None) | Err(_) => Some("has not finished"),
    }
}
