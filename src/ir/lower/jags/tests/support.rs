//! Lowers a model for a test.

use crate::data::Dataset;
use crate::error::Result;
use crate::ir::Model;
use crate::ir::lower::jags::{Scaling, lower};
use crate::random::Key;

pub fn json(text: &str) -> Dataset {
    Dataset::from_json(text, "data.json").unwrap()
}

pub fn try_lower(text: &str, data: &str) -> Result<Model> {
    lower("model.jags", text, &json(data), Key::from_seed(1), Scaling::AsWritten)
}

#[track_caller]
pub fn model(text: &str, data: &str) -> Model {
    try_lower(text, data).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The point at which the unknowns have these values.
#[track_caller]
pub fn point(model: &Model, values: &str) -> Vec<f64> {
    let mut position = vec![0.0; model.dimension()];
    (model.unconstrain)(&json(values), &mut position).unwrap_or_else(|error| panic!("{error}"));
    position
}

/// The value of one reported element, given the coordinates and then any uniforms.
#[track_caller]
pub fn output(model: &Model, inputs: &[f64], element: &str) -> f64 {
    let mut inputs = inputs.to_vec();
    inputs.resize(model.dimension() + model.random_inputs, 0.5);
    let mut names = model.variables.iter().flat_map(|x| (0..x.size()).map(|k| x.element_name(k)));
    let place = names.position(|name| name == element).expect("the element is reported");
    model.graph.evaluate(&inputs).get(model.outputs[place])
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-10 * expected.abs().max(1.0),
        "{found} is not {expected}"
    );
}
