//! Files that a command writes whole. A slip of the hand must not replace a model, its data or a
//! file of a run, so only a file of the same kind is replaced.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::Path;

use crate::error::{Error, Result};

pub struct Kind {
    name: &'static str,
    /// What only this kind of file is called.
    extension: Option<&'static str>,
    /// How such a file begins.
    opening: &'static str,
}

pub const PAGE: Kind = Kind { name: "an HTML page", extension: Some("html"), opening: "<" };
pub const PROFILE: Kind =
    Kind { name: "a profile", extension: None, opening: "{\n  \"compile_seconds\"" };

impl Kind {
    /// Finds out now, rather than after long work, whether such a file can be written here.
    pub fn check(&self, path: &Path) -> Result<()> {
        if path.is_file() && !self.describes(path) {
            let cause = format!("it exists and is not {}; choose another name", self.name);
            return Err(Error::input(cannot_write(path, cause)));
        }
        // Opening a named pipe would wait for its reader, and closing it would end the reader.
        if path.exists() && !path.is_file() && !path.is_dir() {
            return Ok(());
        }
        let is_new = path.symlink_metadata().is_err();
        let opened = File::options().append(true).create(true).open(path).map(drop);
        let tidied = opened.and_then(|()| if is_new { fs::remove_file(path) } else { Ok(()) });
        tidied.map_err(|cause| Error::input(cannot_write(path, cause)))
    }

    fn describes(&self, path: &Path) -> bool {
        let mut start = Vec::new();
        let length = self.opening.len() as u64;
        let read = File::open(path).and_then(|file| file.take(length).read_to_end(&mut start));
        self.extension.is_some_and(|own| path.extension() == Some(own.as_ref()))
            || read.is_ok_and(|length| length == 0 || start == self.opening.as_bytes())
    }
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
            Error::input(cannot_write(path, cause))
        }
        _ => Error::runtime(cannot_write(path, cause)),
    })
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot write {}: {cause}", path.display())
}
