//! What the host and the shaders exchange. `shaders/settings.wgsl` explains the fields.

use bytemuck::{Pod, Zeroable};

use crate::ir::{Interval, WHOLE_LINE};
use crate::transition::Metric;

/// Four numbers of a vector.
pub type Quad = [f32; 4];
pub const QUAD_BYTES: usize = size_of::<Quad>();

/// The vectors that a chain has in storage, and those of its NUTS tree.
pub const VECTORS: usize = 8;
pub const TREE_VECTORS: usize = 8 + 3 * crate::transition::Tuning::DEEPEST_TREE as usize;
/// Windowed HMC keeps two points where a tree would be.
pub const WINDOW_VECTORS: usize = 6;
pub const PROPOSAL_POSITION: usize = 3;

pub fn quads(dimension: usize) -> usize {
    dimension.div_ceil(4).max(1)
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Settings {
    pub key: [u32; 4],
    pub chains: u32,
    pub first_chain: u32,
    pub first_iteration: u32,
    pub end_iteration: u32,
    pub starting: u32,
    pub ticks: u32,
    pub thin: u32,
    pub phase: u32,
    pub least_steps: u32,
    pub most_steps: u32,
    pub max_depth: u32,
    pub rank: u32,
    pub step_size: f32,
    pub jitter: f32,
    pub kept: f32,
    pub fresh: f32,
    pub plan_start: u32,
    pub plan_length: u32,
    pub padding: [u32; 2],
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    pub dispatches: u32,
    pub cut_short: u32,
    pub iteration: u32,
    pub taken: u32,
    waiting: u32,
    step: f32,
    pub current_log_density: f32,
    pub proposal_log_density: f32,
    pub first_kinetic_energy: f32,
    pub kinetic_gain: f32,
    pub acceptance: f32,
    pub accepted: f32,
    pub divergences: u32,
    pub saturated: u32,
    pub gradients: u32,
    /// The state of a NUTS tree or of windows, which the host never reads.
    tree: [u32; 11],
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Order {
    pub step_scale: f32,
    pub accepted: u32,
}

/// Up to four numbers, padded with zeros.
pub fn quad(values: &[f64]) -> Quad {
    std::array::from_fn(|i| values.get(i).map_or(0.0, |&value| value as f32))
}

/// The scales of a unit or diagonal metric, then the lower and the upper bounds. A shader may
/// assume that no number is infinite, so a missing bound is a very distant one.
pub fn pack_ranged_metric(metric: &Metric, ranges: &[Interval], dimension: usize) -> Vec<Quad> {
    let mut packed: Vec<Quad> = match metric {
        Metric::Unit => vec![1.0; dimension].chunks(4).map(quad).collect(),
        Metric::Diagonal { scale } => scale.chunks(4).map(quad).collect(),
        _ => unreachable!("a truncated proposal moves each coordinate by itself"),
    };
    for side in 0..2 {
        let bound = |i: usize| ranges.get(i).unwrap_or(&WHOLE_LINE)[side].clamp(-1e38, 1e38) as f32;
        packed.extend((0..quads(dimension)).map(|quad| [0, 1, 2, 3].map(|i| bound(4 * quad + i))));
    }
    packed
}

/// The quads of a metric, as the files in `shaders/metric` describe them.
pub fn pack_metric(metric: &Metric, dimension: usize) -> Vec<Quad> {
    match metric {
        Metric::Unit => Vec::new(),
        Metric::Diagonal { scale } => scale.chunks(4).map(quad).collect(),
        Metric::LowRank { scale, directions, stretch } => {
            let mut packed: Vec<_> = scale.chunks(4).map(quad).collect();
            for (direction, stretch) in directions.chunks(dimension.max(1)).zip(stretch) {
                packed.extend(direction.chunks(4).map(quad));
                packed.push(quad(&[*stretch]));
            }
            packed
        }
        Metric::Dense { factor } => {
            let entry = |row: usize, column: usize| {
                let inside = column <= row && row < dimension;
                if inside { factor[row * (row + 1) / 2 + column] as f32 } else { 0.0 }
            };
            let block_row = |top: usize| {
                (0..top + 4).map(move |column| std::array::from_fn(|i| entry(top + i, column)))
            };
            (0..dimension).step_by(4).flat_map(block_row).collect()
        }
    }
}
