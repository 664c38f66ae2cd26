//! As many chains as one dispatch runs, with their buffers.

use std::ops::Range;

use wgpu::BufferUsages;

use super::Device;
use super::records::{Order, QUAD_BYTES, Quad, Record, VECTORS, quad, quads};
use crate::backend::{Chains, State};
use crate::error::Result;

pub struct Shard {
    pub chains: Range<usize>,
    pub records: wgpu::Buffer,
    pub vectors: wgpu::Buffer,
    pub orders: wgpu::Buffer,
    /// The dispatches sent so far, which each chain's record has to match.
    pub dispatches: u32,
}

impl Shard {
    pub fn new(device: &Device, chains: Range<usize>, dimension: usize) -> Result<Self> {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        let buffer = |bytes_per_chain: usize| device.buffer(chains.len() * bytes_per_chain, usage);
        Ok(Self {
            records: buffer(size_of::<Record>())?,
            vectors: buffer(VECTORS * quads(dimension) * QUAD_BYTES)?,
            orders: buffer(size_of::<Order>())?,
            chains,
            dispatches: 0,
        })
    }

    /// Writes the current positions and momenta.
    pub fn load(&self, device: &Device, chains: &Chains, dimension: usize) -> Result<()> {
        self.write(device, &[&chains.position, &chains.momentum], dimension)
    }

    /// Writes the whole current point, with its gradient and its log density.
    pub fn restore(&self, device: &Device, state: &State, dimension: usize) -> Result<()> {
        let State { chains, gradient, log_density } = state;
        self.write(device, &[&chains.position, &chains.momentum, gradient], dimension)?;
        let record = |chain: usize| {
            let mut record: Record = bytemuck::Zeroable::zeroed();
            record.dispatches = self.dispatches;
            record.current_log_density = log_density[chain] as f32;
            record
        };
        device.write(&self.records, &self.chains.clone().map(record).collect::<Vec<_>>())
    }

    fn write(&self, device: &Device, vectors: &[&Vec<f64>], dimension: usize) -> Result<()> {
        let mut packed = Vec::with_capacity(vectors.len() * quads(dimension) * self.chains.len());
        for rows in vectors {
            for start in (0..dimension).step_by(4) {
                let row = |chain: usize| &rows[chain * dimension..][start..dimension];
                packed.extend(self.chains.clone().map(|chain| quad(row(chain))));
            }
        }
        device.write(&self.vectors, &packed)
    }

    pub fn order(&self, device: &Device, step_scale: &[f64], accepted: &[bool]) -> Result<()> {
        let order = |chain: usize| Order {
            step_scale: step_scale[chain] as f32,
            accepted: accepted.get(chain).copied().unwrap_or(false).into(),
        };
        device.write(&self.orders, &self.chains.clone().map(order).collect::<Vec<_>>())
    }
}

/// Reads one chain's vector from the quads of a shard of `chains` chains.
pub fn unpack(quads: &[Quad], chains: usize, chain: usize, vector: &mut [f64]) {
    for (index, four) in vector.chunks_mut(4).enumerate() {
        for (value, narrow) in four.iter_mut().zip(quads[index * chains + chain]) {
            *value = narrow.into();
        }
    }
}
