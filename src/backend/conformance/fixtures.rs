//! The seed, models and points that checks start from.

use std::ops::Range;

use crate::backend::{Backend, Batch, Chains, Span, State};
use crate::data::Dataset;
use crate::error::Result;
use crate::ir::{Density, Model, Scale};
use crate::random::{Key, Purpose};
use crate::transition::Tuning;

pub const KEY: Key = Key([1, 2, 3, 4]);

/// Lowers Stan text with JSON data.
pub fn model(scale: Scale, text: &str, data: &str) -> Result<Model> {
    let data = Dataset::from_json(data, "data.json")?;
    crate::ir::lower::lower_on(scale, "model.stan", text, None, &data, KEY)
}

/// Of a Stan program that takes no data.
pub fn density(text: &str) -> Result<Density> {
    Ok(Density::new(&model(Scale::Unconstrained, text, "{}")?))
}

/// Seeded numbers, uniform within ±`radius`.
pub fn scattered(count: usize, radius: f64) -> Vec<f64> {
    let mut stream = KEY.stream(0, 0, Purpose::Start);
    (0..count).map(|_| radius * (2.0 * stream.uniform() - 1.0)).collect()
}

/// Loads chains at rest at these points.
pub fn evaluate(backend: &mut dyn Backend, position: &[f64], chains: usize) -> Result<State> {
    let (position, momentum) = (position.to_vec(), vec![0.0; position.len()]);
    backend.load(&Chains { position, momentum, step_scale: vec![1.0; chains] })?;
    backend.state()
}

/// Runs these iterations and keeps them all.
pub fn advance(
    backend: &mut dyn Backend,
    tuning: &Tuning,
    iterations: Range<u32>,
) -> Result<Batch> {
    backend.advance(tuning, &Span { iterations, thin: Some(1) })
}
