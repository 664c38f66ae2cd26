//! One update of every block, stage by stage, for a tile of chains.

use std::sync::Arc;

use super::Vector;
use super::slice::{Slicer, Step};
use crate::backend::cpu::{Executable, LANES, Runner};
use crate::error::Result;
use crate::ir::conditional::{self, Blocks, Scope, Stage, Stages, Update};
use crate::ir::program::Entry;
use crate::ir::{Density, Model};
use crate::random::Purpose;
use crate::transition::{Noise, vectorised};

/// About as many trials as the slowest lane of a slice step takes.
const TRIALS: usize = 10;

pub struct Sweep {
    stages: Vec<Stage<Arc<Executable<f64>>>>,
    noise: conditional::Noise,
    pub dimension: usize,
    /// The coordinates that it leaves to another sampler, in order.
    pub others: Vec<usize>,
    /// See [`Stages::reads`].
    pub reads: Vec<Vec<usize>>,
}

impl Sweep {
    pub fn new(model: &Model, density: &Density, scope: Scope) -> Result<Self> {
        let Stages { list, noise, reads } = Stages::new(Blocks::new(model, density, scope)?);
        let mut is_swept = vec![false; model.dimension()];
        list.iter().flat_map(|stage| &stage.coordinates).for_each(|&i| is_swept[i] = true);
        Ok(Self {
            stages: list.into_iter().map(|stage| stage.map(Executable::new)).collect(),
            noise,
            dimension: is_swept.len(),
            others: (0..is_swept.len()).filter(|&i| !is_swept[i]).collect(),
            reads,
        })
    }

    /// Roughly the simple operations in one sweep.
    pub fn cost(&self) -> f64 {
        let of = |executable: &Executable<f64>| executable.program.cost(Entry::Value);
        let cost = |stage: &Stage<Arc<Executable<f64>>>| match &stage.update {
            Update::Exact { draw, .. } => of(draw) + 40 * stage.coordinates.len(),
            Update::Fallback { .. } => 0,
            Update::Slice { prepare, evaluate, .. } => {
                of(prepare) + TRIALS * (of(evaluate) + 40 * stage.coordinates.len())
            }
        };
        self.stages.iter().map(cost).sum::<usize>() as f64
    }
}

/// The memory for a sweep. It carries nothing from one to the next.
pub struct Sweeper {
    sweep: Arc<Sweep>,
    /// The runners of each stage's programs.
    runners: Vec<Vec<Runner<f64>>>,
    /// The position, and then the random inputs.
    inputs: Vec<Vector>,
    drawn: Vec<Vector>,
    /// For each coordinate that has a fallback, the lanes that need it.
    pending: Vec<Vector>,
    slicer: Slicer,
}

impl Sweeper {
    pub fn new(sweep: &Arc<Sweep>) -> Self {
        let runners = |stage: &Stage<Arc<Executable<f64>>>| match &stage.update {
            Update::Exact { draw, .. } | Update::Fallback { draw } => {
                vec![Runner::new(draw.clone())]
            }
            Update::Slice { prepare, evaluate, .. } => {
                vec![Runner::new(prepare.clone()), Runner::new(evaluate.clone())]
            }
        };
        Self {
            sweep: sweep.clone(),
            runners: sweep.stages.iter().map(runners).collect(),
            inputs: vec![Vector::zero(); 4 * sweep.dimension],
            drawn: vec![Vector::zero(); sweep.dimension],
            pending: vec![Vector::zero(); sweep.dimension],
            slicer: Slicer::default(),
        }
    }

    pub fn position(&mut self) -> &mut [Vector] {
        &mut self.inputs[..self.sweep.dimension]
    }

    /// Sweeps over [`Sweeper::position`], and returns the lanes in which an update failed and left
    /// its block where it was. `log_widths` are those of the slice steps, by coordinate.
    pub fn run(&mut self, noise: &Noise<LANES>, log_widths: &mut [Vector], adapts: bool) -> Vector {
        let Self { sweep, runners, inputs, drawn, pending, slicer } = self;
        let (normals, uniforms) = inputs[sweep.dimension..].split_at_mut(sweep.dimension);
        noise.normals(Purpose::GibbsNormal, &mut normals[..sweep.noise.normals]);
        noise.fine_uniforms(Purpose::GibbsUniform, 0, &mut uniforms[..sweep.noise.usual_uniforms]);
        let mut has_all_uniforms = false;
        let mut failed = Vector::zero();
        for (Stage { coordinates, update }, runners) in sweep.stages.iter().zip(runners) {
            let stage_failed = match update {
                Update::Exact { blocks, .. } => {
                    let drawn = &mut drawn[..coordinates.len()];
                    runners[0].run(Entry::Value, inputs, drawn);
                    vectorised!(keep_finite(blocks, coordinates, drawn, inputs, pending))
                }
                Update::Fallback { .. } if !coordinates.iter().any(|&i| pending[i].any()) => {
                    continue;
                }
                Update::Fallback { .. } => {
                    if !std::mem::replace(&mut has_all_uniforms, true) {
                        let uniforms = &mut inputs[2 * sweep.dimension..][..sweep.noise.uniforms];
                        noise.fine_uniforms(Purpose::GibbsUniform, 0, uniforms);
                    }
                    let drawn = &mut drawn[..coordinates.len()];
                    runners[0].run(Entry::Value, inputs, drawn);
                    vectorised!(keep_pending(coordinates, drawn, inputs, pending))
                }
                Update::Slice { prepare, is_integer, .. } => {
                    let position = &mut inputs[..sweep.dimension];
                    let fixed = slicer.fixed(coordinates.len(), prepare.program.outputs);
                    runners[0].run(Entry::Value, position, fixed);
                    let step = Step { coordinates, is_integer: *is_integer, noise };
                    let failed = slicer.run(&step, &mut runners[1], position, log_widths);
                    if adapts {
                        slicer.adapt(&step, log_widths);
                    }
                    failed
                }
            };
            failed = failed.max(stage_failed);
        }
        failed
    }
}

#[inline(always)]
fn keep_finite(
    blocks: &[(usize, bool)],
    coordinates: &[usize],
    drawn: &[Vector],
    position: &mut [Vector],
    pending: &mut [Vector],
) -> Vector {
    let (mut first, mut all) = (0, Vector::of(1.0));
    for &(size, has_fallback) in blocks {
        let block = first..first + size;
        let mut finite = Vector::of(1.0);
        for value in &drawn[block.clone()] {
            finite = finite * value.finite();
        }
        for place in block {
            let own = &mut position[coordinates[place]];
            *own = finite.select(drawn[place], *own);
            if has_fallback {
                pending[coordinates[place]] = finite.not();
            }
        }
        (first, all) = (first + size, if has_fallback { all } else { all * finite });
    }
    all.not()
}

#[inline(always)]
fn keep_pending(
    coordinates: &[usize],
    drawn: &[Vector],
    position: &mut [Vector],
    pending: &[Vector],
) -> Vector {
    let mut failed = Vector::zero();
    for (&own, value) in coordinates.iter().zip(drawn) {
        position[own] = (pending[own] * value.finite()).select(*value, position[own]);
        failed = failed.max(pending[own] * value.finite().not());
    }
    failed
}
