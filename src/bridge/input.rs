//! Data and settings, on their way in.

use std::fmt::Write;

use crate::cli::sample_keywords;
use crate::error::Result;
use crate::run::Model;

/// The flags of `manychain sample` that set something of the run, each with whether it takes a value.
pub fn keywords() -> Vec<(String, bool)> {
    sample_keywords()
}

/// Adds the data of a file with this name and text.
pub fn with_data_text(model: Model, name: &str, text: String) -> Result<Model> {
    model.with_data_text(name, text)
}

/// An array as CmdStan's JSON. `values` are in row-major order, and `None` where one is missing.
pub fn array_json(shape: &[usize], values: &mut dyn Iterator<Item = Option<f64>>) -> String {
    let mut json = String::new();
    write_array(shape, values, &mut json);
    json
}

fn write_array(shape: &[usize], values: &mut dyn Iterator<Item = Option<f64>>, json: &mut String) {
    let Some((&length, inner)) = shape.split_first() else {
        // `Debug` gives the shortest text that reads back exactly, with an exponent where one helps.
        return match values.next().flatten() {
            Some(value) => write!(json, "{value:?}").expect("a string grows"),
            None => json.push_str("null"),
        };
    };
    json.push('[');
    for index in 0..length {
        json.push_str(if index > 0 { "," } else { "" });
        write_array(inner, values, json);
    }
    json.push(']');
}
