//! Tests that span the back ends, and what they share.

mod engines;
mod loops;

use std::sync::LazyLock;

use super::conformance::fixtures;
pub use super::conformance::fixtures::{KEY, scattered};
use super::gpu::Device;
use super::{Backend, State};
use crate::ir::{Model, Scale};

pub static DEVICE: LazyLock<Device> =
    LazyLock::new(|| Device::open(None).unwrap_or_else(|error| panic!("{error}")));

/// Lowers Stan text with JSON data.
pub fn model(text: &str, data: &str) -> Model {
    fixtures::model(Scale::Unconstrained, text, data).unwrap_or_else(|error| panic!("{error}"))
}

/// Loads chains at rest at these points.
pub fn evaluate(backend: &mut dyn Backend, position: &[f64], chains: usize) -> State {
    fixtures::evaluate(backend, position, chains).unwrap()
}
