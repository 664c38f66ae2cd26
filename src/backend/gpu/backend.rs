//! The GPU as a [`Backend`].

use std::ops::Range;

use super::Device;
use super::compiled::Compiled;
use super::limits::Limits;
use super::records::{PROPOSAL_POSITION, QUAD_BYTES, Record, TREE_VECTORS};
use super::runner::{Job, Results, Runner};
use super::schedule::{Segment, segments};
use super::shard::{Shard, unpack};
use super::variant::Task;
use crate::backend::{Backend, Batch, Chains, Detail, Proposals, Span, State, Stop, Tally};
use crate::error::{Error, Result};
use crate::ir::Density;
use crate::random::Key;
use crate::transition::{Method, Tuning};

/// The vectors that make up a [`State`].
const CURRENT_POINT: Range<usize> = 0..PROPOSAL_POSITION;

pub struct Gpu {
    runner: Runner,
    shards: Vec<Shard>,
    step_scale: Vec<f64>,
    /// The state, if it came with the last read-back.
    known_state: Option<State>,
    /// The iteration that awaits [`Backend::settle`].
    proposed: u32,
}

impl Gpu {
    pub fn new(device: &Device, density: &Density, key: Key, chains: usize) -> Result<Self> {
        Self::of_compiled(device, Compiled::new(density, Limits::of(device)), key, chains)
    }

    pub fn of_compiled(
        device: &Device,
        compiled: Compiled,
        key: Key,
        chains: usize,
    ) -> Result<Self> {
        let Compiled { limits, stages, .. } = &compiled;
        let tree_bytes = TREE_VECTORS * compiled.quads() * QUAD_BYTES;
        let chain_bytes = tree_bytes.max(stages.work * size_of::<f32>()).max(size_of::<Record>());
        let needed = chain_bytes.max(size_of_val(&stages.plan[..]));
        if needed > limits.binding_bytes {
            return Err(Error::input(format!(
                "the model is beyond the limits of {}: it needs {} MiB in one buffer, which holds \
                 {} MiB. Use `--backend cpu`",
                device.summary().name,
                needed.div_ceil(1 << 20),
                limits.binding_bytes >> 20
            )));
        }
        let most = limits.chains.min(limits.binding_bytes / chain_bytes);
        let size = chains.div_ceil(chains.div_ceil(most).max(1)).max(1);
        let shards = (0..chains)
            .step_by(size)
            .map(|start| Shard::new(device, start..chains.min(start + size), compiled.dimension()))
            .collect::<Result<_>>()?;
        let runner = Runner::new(device, compiled, key, size)?;
        Ok(Self { runner, shards, step_scale: vec![1.0; chains], known_state: None, proposed: 0 })
    }

    /// For these of a run's chains.
    pub fn of_range(
        device: &Device,
        density: &Density,
        key: Key,
        chains: Range<usize>,
        stop: &Stop,
    ) -> Result<Self> {
        let mut this = Self::new(device, density, key, chains.len())?;
        (this.runner.first_chain, this.runner.queue.stop) = (chains.start, stop.clone());
        Ok(this)
    }

    #[cfg(test)]
    pub fn counters(&self) -> super::Counters {
        self.runner.device.meter.read()
    }

    fn shape(&self) -> Shape {
        let compiled = &self.runner.compiled;
        let (dimension, quads) = (compiled.dimension(), compiled.quads());
        Shape { chains: self.step_scale.len(), dimension, quads }
    }

    fn order(&self, accepted: &[bool]) -> Result<()> {
        let device = &self.runner.device;
        self.shards.iter().try_for_each(|shard| shard.order(device, &self.step_scale, accepted))
    }

    /// Takes every shard through every segment, and gives `read` the results with these vectors.
    /// Each read-back is awaited only when the work after it has been sent.
    fn run(
        &mut self,
        job: Option<&Job>,
        segments: &[Segment],
        vectors: Range<usize>,
        mut read: impl FnMut(Range<usize>, &Segment, &Results),
    ) -> Result<()> {
        self.known_state = None;
        let runner = &mut self.runner;
        let mut under_way = None;
        for segment in segments {
            for shard in &mut self.shards {
                let chains = shard.chains.clone();
                match job {
                    Some(job) if job.variant.task.is_nuts() => {
                        let read = |results: &Results| read(chains.clone(), segment, results);
                        runner.run_trees(job, shard, segment, vectors.clone(), read)?;
                        continue;
                    }
                    Some(job) => runner.send(job, shard, segment)?,
                    None => {}
                }
                let pending = runner.request(shard, segment, vectors.clone())?;
                if let Some((pending, chains, segment)) =
                    under_way.replace((pending, chains, segment))
                {
                    runner.collect(pending, |results| read(chains, segment, results))?;
                }
            }
        }
        under_way.map_or(Ok(()), |(pending, chains, segment)| {
            runner.collect(pending, |results| read(chains, segment, results))
        })
    }

    fn read_state(&mut self, job: Option<&Job>) -> Result<State> {
        let shape = self.shape();
        let mut state = shape.empty_state();
        self.run(job, &[Segment::single(0)], CURRENT_POINT, |chains, _, results| {
            shape.fill_state(&mut state, chains, results);
        })?;
        Ok(state)
    }
}

impl Backend for Gpu {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        for shard in &self.shards {
            shard.load(&self.runner.device, chains, self.runner.compiled.dimension())?;
        }
        self.scale_steps(&chains.step_scale)?;
        let job = self.runner.prepare(Task::Evaluate, &Tuning::new(Method::Hmc, 0.0), 0)?;
        self.known_state = Some(self.read_state(Some(&job))?);
        Ok(())
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.step_scale.copy_from_slice(step_scale);
        self.order(&[])
    }

    fn state(&mut self) -> Result<State> {
        let mut state = self.known_state.take().map_or_else(|| self.read_state(None), Ok)?;
        state.chains.step_scale.clone_from(&self.step_scale);
        Ok(state)
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.load(&saved.chains)?;
        if !self.state()?.agrees_with(saved) {
            return Ok(());
        }
        let (device, dimension) = (&self.runner.device, self.runner.compiled.dimension());
        self.shards.iter().try_for_each(|shard| shard.restore(device, saved, dimension))
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let (shape, draws) = (self.shape(), span.draws());
        let job = self.runner.prepare(Task::Transition(tuning.method), tuning, draws)?;
        let mut batch = Batch::empty(shape.chains, draws, shape.dimension);
        // Warm-up takes one iteration at a time and then asks for the state, which can come along.
        let mut state = (span.iterations.len() == 1 && draws == 0).then(|| shape.empty_state());
        let vectors = if state.is_some() { CURRENT_POINT } else { 0..0 };
        let segments = segments(span, self.runner.most_draws(), job.steps);
        self.run(Some(&job), &segments, vectors, |chains, segment, results| {
            shape.fill_batch(&mut batch, draws, chains.clone(), segment, results);
            if let Some(state) = &mut state {
                shape.fill_state(state, chains, results);
            }
        })?;
        self.known_state = state;
        if let Some(thin) = span.thin.filter(|_| tuning.method != Method::Nuts) {
            // The shader counts only as many steps as a tree can take.
            for (detail, draw) in batch.details.iter_mut().zip((1..=draws as u32).cycle()) {
                detail.gradients = job.steps.at(span.iterations.start + draw * thin - 1);
            }
        }
        Ok(batch)
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        assert!(
            tuning.method.has_single_proposal(),
            "{:?} makes no single proposal",
            tuning.method
        );
        let mut job = self.runner.prepare(Task::Transition(tuning.method), tuning, 0)?;
        job.variant.proposing = true;
        self.proposed = iteration;
        let shape = self.shape();
        let mut proposals = Proposals {
            position: vec![0.0; shape.chains * shape.dimension],
            kinetic_energy: Vec::new(),
            kinetic_gain: Vec::new(),
        };
        let vectors = PROPOSAL_POSITION..PROPOSAL_POSITION + 1;
        self.run(Some(&job), &[Segment::single(iteration)], vectors, |chains, _, results| {
            shape.fill_rows(&mut proposals.position, chains, results, 0);
            for record in results.records {
                proposals.kinetic_energy.push(record.first_kinetic_energy.into());
                proposals.kinetic_gain.push(record.kinetic_gain.into());
            }
        })?;
        Ok(proposals)
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.known_state = None;
        self.order(accepted)?;
        let job = self.runner.prepare(Task::Settle(tuning.method), tuning, 0)?;
        for shard in &mut self.shards {
            self.runner.send(&job, shard, &Segment::single(self.proposed))?;
        }
        self.runner.queue.flush()
    }
}

/// Turns the device's layout, in which chains are neighbours, into the host's.
#[derive(Clone, Copy)]
struct Shape {
    chains: usize,
    dimension: usize,
    quads: usize,
}

impl Shape {
    fn empty_state(self) -> State {
        let rows = || vec![0.0; self.chains * self.dimension];
        State {
            chains: Chains { position: rows(), momentum: rows(), step_scale: Vec::new() },
            log_density: vec![0.0; self.chains],
            gradient: rows(),
        }
    }

    fn fill_rows(self, rows: &mut [f64], chains: Range<usize>, results: &Results, vector: usize) {
        let quads = &results.vectors[vector * self.quads * chains.len()..];
        for (lane, chain) in chains.clone().enumerate() {
            unpack(
                quads,
                chains.len(),
                lane,
                &mut rows[chain * self.dimension..][..self.dimension],
            );
        }
    }

    fn fill_state(self, state: &mut State, chains: Range<usize>, results: &Results) {
        let vectors = [&mut state.chains.position, &mut state.chains.momentum, &mut state.gradient];
        for (vector, rows) in vectors.into_iter().enumerate() {
            self.fill_rows(rows, chains.clone(), results, vector);
        }
        for (log_density, record) in state.log_density[chains].iter_mut().zip(results.records) {
            *log_density = record.current_log_density.into();
        }
    }

    fn fill_batch(
        self,
        batch: &mut Batch,
        draws: usize,
        chains: Range<usize>,
        segment: &Segment,
        results: &Results,
    ) {
        for (tally, record) in batch.tallies[chains.clone()].iter_mut().zip(results.records) {
            *tally += Tally {
                acceptance: record.acceptance.into(),
                accepted: record.accepted.into(),
                divergences: record.divergences.into(),
                saturated: record.saturated.into(),
                gradients: record.gradients.into(),
            };
        }
        let width = chains.len();
        for (draw, quads) in
            segment.draws.clone().zip(results.draws.chunks((self.quads + 1) * width))
        {
            for (lane, chain) in chains.clone().enumerate() {
                let at = chain * draws + draw;
                unpack(
                    quads,
                    width,
                    lane,
                    &mut batch.positions[at * self.dimension..][..self.dimension],
                );
                let [energy, log_density, acceptance, counts] = quads[self.quads * width + lane];
                let later = results.records[lane].divergences - (counts as u32 >> 11);
                batch.energies[at] = energy.into();
                batch.details[at] = Detail {
                    log_density: log_density.into(),
                    acceptance: acceptance.into(),
                    gradients: counts as u32 % 2048,
                    divergences: batch.tallies[chain].divergences as u32 - later,
                };
            }
        }
    }
}
