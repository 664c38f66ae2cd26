//! Chooses the parser for a file.

use std::path::Path;

use super::value::Fields;
use super::{json, r_dump, table};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    RDump,
    Table,
}

impl Format {
    /// The format that the extension names or, failing that, the one that the text starts in.
    pub fn of(origin: &str, text: &str) -> Self {
        let extension = Path::new(origin).extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("json") => Self::Json,
            Some("r" | "rdump" | "dump") => Self::RDump,
            Some("csv" | "tsv") => Self::Table,
            _ if json::starts(text) => Self::Json,
            _ if r_dump::starts(text) => Self::RDump,
            _ => Self::Table,
        }
    }

    /// The sets of variables in a text: usually one.
    pub fn parse(self, text: &str, origin: &str) -> Result<Vec<Fields>> {
        match self {
            Self::RDump => r_dump::parse(text, origin),
            _ if text.trim().is_empty() => {
                Err(Error::input(format!("{origin}: the file is empty")))
            }
            Self::Json => json::parse(text, origin),
            Self::Table => Ok(vec![table::parse(text, origin)?]),
        }
    }
}
