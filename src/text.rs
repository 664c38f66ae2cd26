//! Reads a text file that a person saved.

use std::path::Path;

use crate::error::{Error, Result};

/// The text of the file at `path`.
pub fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path)
        .map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
}
