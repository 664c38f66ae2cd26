//! Tests that span the back ends, and what they share.

mod conformance;
mod engines;
pub mod loops;

use super::{Backend, Chains, State};
use crate::data::Dataset;
use crate::ir::{Model, Scale};
use crate::random::{Key, Purpose};

pub const KEY: Key = Key([1, 2, 3, 4]);

/// Lowers Stan text with JSON data.
pub fn model(text: &str, data: &str) -> Model {
    model_on(Scale::Unconstrained, text, data)
}

pub fn model_on(scale: Scale, text: &str, data: &str) -> Model {
    let data = Dataset::from_json(data, "data.json").unwrap();
    crate::ir::lower::lower_on(scale, "model.stan", text, None, &data, KEY)
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Seeded numbers, uniform within ±`radius`.
pub fn scattered(count: usize, radius: f64) -> Vec<f64> {
    let mut stream = KEY.stream(0, 0, Purpose::Start);
    (0..count).map(|_| radius * (2.0 * stream.uniform() - 1.0)).collect()
}

/// Loads chains at rest at these points.
pub fn evaluate(backend: &mut dyn Backend, position: &[f64], chains: usize) -> State {
    let momentum = vec![0.0; position.len()];
    backend
        .load(&Chains { position: position.to_vec(), momentum, step_scale: vec![1.0; chains] })
        .unwrap();
    backend.state().unwrap()
}
