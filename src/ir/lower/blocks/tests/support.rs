//! Lowers a program for a test.

use std::path::Path;

use crate::data::Dataset;
use crate::error::Result;
use crate::ir::Model;
use crate::ir::lower::lower;
use crate::random::Key;

pub fn json(text: &str) -> Dataset {
    Dataset::from_json(text, "data.json").unwrap()
}

pub fn try_lower(text: &str, dataset: &Dataset, folder: Option<&Path>) -> Result<Model> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(256 << 20);
        let task = || lower("model.stan", text, folder, dataset, Key::from_seed(1));
        thread.spawn_scoped(scope, task).unwrap().join().unwrap()
    })
}

#[track_caller]
pub fn model_with(text: &str, data: &str) -> Model {
    try_lower(text, &json(data), None).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn model(text: &str) -> Model {
    model_with(text, "{}")
}

#[track_caller]
pub fn refusal(text: &str) -> String {
    try_lower(text, &json("{}"), None).err().expect("the program was accepted").to_string()
}

pub fn outputs(model: &Model, position: &[f64]) -> Vec<f64> {
    let values = model.plain_values(position);
    model.outputs.iter().map(|&output| values.get(output)).collect()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    let close = found == expected || (found - expected).abs() <= 1e-11 * expected.abs().max(1.0);
    assert!(close && expected.is_finite() == found.is_finite(), "{found} is not {expected}");
}
