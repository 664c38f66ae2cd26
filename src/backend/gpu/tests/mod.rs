//! How the GPU back end cuts up its work, picks adapters and translates; its results are checked in
//! `backend::conformance`. These tests need an adapter, and fail without one.

mod devices;
mod splitting;
mod translation;

use super::compiled::Compiled;
use super::limits::Limits;
use super::variant::{MetricShape, Task};
use super::{Device, Gpu};
use crate::backend::conformance::shaders::{self, starts};
use crate::backend::tests::{DEVICE, KEY, model};
use crate::backend::{Backend, Span};
use crate::ir::Density;
use crate::transition::{Method, Metric, Tuning};

fn density(text: &str) -> Density {
    Density::new(&model(text, "{}"))
}

fn coupled(dimension: usize) -> Density {
    shaders::coupled(dimension).unwrap()
}

fn usual() -> Limits {
    Limits::of(&DEVICE)
}

fn gpu(density: &Density, limits: Limits, chains: usize) -> Gpu {
    let mut device = DEVICE.clone();
    // Other tests use the device at the same time.
    device.meter = Default::default();
    Gpu::of_compiled(&device, Compiled::new(density, limits), KEY, chains).unwrap()
}
