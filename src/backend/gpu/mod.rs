//! Chains in shader invocations, in f32. The samplers are the files in `shaders/`; only the density
//! is generated.

mod assemble;
mod backend;
mod balance;
mod compiled;
mod device;
mod devices;
mod fused;
mod kernel;
mod limits;
mod meter;
mod pipelines;
mod queue;
mod records;
mod runner;
mod schedule;
mod shard;
mod spread;
mod stages;
mod tables;
mod unroll;
mod variant;

#[cfg(test)]
mod tests;

pub use backend::Gpu;
pub(super) use compiled::Compiled;
pub use compiled::shader_text;
pub use device::{AdapterSummary, Device, adapters, silence_driver};
pub use devices::{Devices, select};
pub(super) use limits::Limits;
pub use meter::Counters;
pub(super) use variant::{Layout, MetricShape, Task};
