mod files;
mod json;
mod properties;
mod r_dump;
mod table;

use super::format::Format;
use super::{Dataset, Request};
use crate::error::Result;

/// The first dataset in a file called `origin` that holds `text`.
fn parse(origin: &str, text: &str) -> Result<Dataset> {
    Ok(Dataset::parse(text, origin, Format::of(origin, text))?.remove(0))
}

fn reals(dataset: &Dataset, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
    dataset.values(&Request { name, shape, integer: false })
}

fn integers(dataset: &Dataset, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
    dataset.values(&Request { name, shape, integer: true })
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T>, phrases: &[&str]) {
    let message = result.unwrap_err().to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "`{phrase}` is not in: {message}");
    }
}
