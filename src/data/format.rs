//! Chooses the parser for a file.

use super::json;
use super::value::Fields;
use crate::error::Result;

pub fn parse(text: &str, origin: &str) -> Result<Vec<Fields>> {
    json::parse(text, origin)
}
