//! `manychain report`

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::common::print;
use super::summary::RunFlags;
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    /// Where to write the page [default: DIR/report.html]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(flags: Flags) -> Result<()> {
    let path = flags.output.unwrap_or_else(|| flags.run.folder.join("report.html"));
    let cannot =
        |cause: &dyn std::fmt::Display| format!("cannot write {}: {cause}", path.display());
    if holds_something_else(&path) {
        return Err(Error::input(cannot(
            &"it exists and is not an HTML page; choose another --output",
        )));
    }
    fs::write(&path, flags.run.open()?.page()?).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
            Error::input(cannot(&cause))
        }
        _ => Error::runtime(cannot(&cause)),
    })?;
    print(format_args!("{}\n", path.display()))
}

/// A slip of the hand must not replace a model, its data or a file of the run.
fn holds_something_else(path: &Path) -> bool {
    let mut first = [0];
    path.is_file()
        && path.extension().is_none_or(|extension| extension != "html")
        && File::open(path).and_then(|mut file| file.read_exact(&mut first)).is_ok()
        && first != *b"<"
}
