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
    refuse_other_files(&path)?;
    write_page(&path, &flags.run.open()?.page()?)?;
    print(format_args!("{}\n", path.display()))
}

/// Finds out now, rather than after long work, whether a page can be written here.
pub fn check_page_path(path: &Path) -> Result<()> {
    refuse_other_files(path)?;
    let is_new = path.symlink_metadata().is_err();
    let opened = File::options().append(true).create(true).open(path).map(drop);
    let tidied = opened.and_then(|()| if is_new { fs::remove_file(path) } else { Ok(()) });
    tidied.map_err(|cause| Error::input(cannot_write(path, cause)))
}

pub fn write_page(path: &Path, page: &str) -> Result<()> {
    fs::write(path, page).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
            Error::input(cannot_write(path, cause))
        }
        _ => Error::runtime(cannot_write(path, cause)),
    })
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot write {}: {cause}", path.display())
}

fn refuse_other_files(path: &Path) -> Result<()> {
    if holds_something_else(path) {
        let cause = "it exists and is not an HTML page; choose another name";
        return Err(Error::input(cannot_write(path, cause)));
    }
    Ok(())
}

/// A slip of the hand must not replace a model, its data or a file of the run.
fn holds_something_else(path: &Path) -> bool {
    let mut first = [0];
    path.is_file()
        && path.extension().is_none_or(|extension| extension != "html")
        && File::open(path).and_then(|mut file| file.read_exact(&mut first)).is_ok()
        && first != *b"<"
}
