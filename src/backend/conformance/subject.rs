//! A back end under test, and how closely it can be held to a value.

use super::fixtures::KEY;
use crate::backend::Backend;
use crate::backend::gpu::{Device, Gpu};
use crate::error::Result;
use crate::ir::Density;

type Maker = dyn Fn(&Density, usize) -> Result<Box<dyn Backend>>;

pub struct Subject {
    /// The back end for a density and a number of chains.
    pub(super) make: Box<Maker>,
    pub(super) epsilon: f64,
    /// Whether it gets fewer chains than the others.
    pub(super) is_slow: bool,
    /// For the checks that only shaders have to pass.
    pub(super) device: Option<Device>,
}

impl Subject {
    pub fn gpu(device: &Device) -> Self {
        let own = device.clone();
        Self {
            make: Box::new(move |density, chains| {
                Ok(Box::new(Gpu::new(&own, density, KEY, chains)?))
            }),
            epsilon: f32::EPSILON.into(),
            is_slow: false,
            device: Some(device.clone()),
        }
    }
}
