//! Sends the dispatches that take one shard through a segment, and checks that they all ran.

use std::time::Instant;

use wgpu::BufferUsages;

use super::Device;
use super::compiled::Compiled;
use super::kernel::Home;
use super::pipelines::{Binding, Pipelines, Shader};
use super::queue::{Launch, Queue, Source, Ticket};
use super::records::{
    QUAD_BYTES, Quad, Record, Settings, TREE_VECTORS, WINDOW_VECTORS, pack_metric,
    pack_ranged_metric,
};
use super::schedule::{Progress, Segment};
use super::shard::Shard;
use super::variant::{Bill, Layout, MetricShape, Task, Variant};
use crate::error::{Error, Result};
use crate::ir::program::Entry;
use crate::random::Key;
use crate::transition::{Method, Metric, Steps, Tuning};

/// A task with its tuning, ready to run on any shard.
pub struct Job {
    pub variant: Variant,
    pub steps: Steps,
    pub settings: Settings,
    loops: Bill,
    cost: Bill,
}

/// A read-back that is under way.
pub struct Pending {
    ticket: Ticket,
    chains: usize,
    dispatches: u32,
    draw_quads: usize,
}

/// What a read-back holds, each by quad and then by chain.
pub struct Results<'a> {
    pub records: &'a [Record],
    pub draws: &'a [Quad],
    pub vectors: &'a [Quad],
}

/// The device, and the buffers that shards share because they take turns.
pub struct Runner {
    pub device: Device,
    pub compiled: Compiled,
    pub queue: Queue,
    pub pipelines: Pipelines,
    /// The random stream of the first shard's first chain.
    pub first_chain: usize,
    key: Key,
    /// The most chains in a shard.
    chains: usize,
    pages: Vec<wgpu::Buffer>,
    plan: wgpu::Buffer,
    work: wgpu::Buffer,
    tree: wgpu::Buffer,
    draws: wgpu::Buffer,
    metric: wgpu::Buffer,
    /// With whether the ranges follow it.
    uploaded_metric: (Metric, bool),
    /// What the slowest NUTS chain last spent on an iteration.
    tree_ticks: f64,
}

impl Runner {
    pub fn new(device: &Device, mut compiled: Compiled, key: Key, chains: usize) -> Result<Self> {
        let readable = BufferUsages::STORAGE | BufferUsages::UNIFORM;
        let upload = |words: &[u32]| {
            let buffer = device.buffer(size_of_val(words), readable)?;
            device.write(&buffer, words).map(|()| buffer)
        };
        let pages = std::mem::take(&mut compiled.tables.pages);
        let empty = || device.buffer(0, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        Ok(Self {
            device: device.clone(),
            queue: Queue::new(device, &compiled.limits, chains)?,
            pipelines: Pipelines::default(),
            first_chain: 0,
            key,
            chains,
            pages: pages
                .into_iter()
                .map(|page| upload(page.as_flattened()))
                .collect::<Result<_>>()?,
            plan: upload(&std::mem::take(&mut compiled.stages.plan))?,
            work: empty()?,
            tree: empty()?,
            draws: empty()?,
            metric: device.buffer(compiled.limits.uniform_bytes, readable)?,
            uploaded_metric: (Metric::Unit, false),
            tree_ticks: 8.0,
            compiled,
        })
    }

    /// The draws that one read-back holds.
    pub fn most_draws(&self) -> usize {
        let limits = &self.compiled.limits;
        (limits.draw_bytes.min(limits.binding_bytes) / self.draw_bytes()).max(1)
    }

    fn draw_bytes(&self) -> usize {
        self.chains * (self.compiled.quads() + 1) * QUAD_BYTES
    }

    /// Chooses the layout, and makes the shared buffers ready for up to `draws` draws.
    pub fn prepare(&mut self, task: Task, tuning: &Tuning, draws: usize) -> Result<Job> {
        let moves = matches!(task, Task::Transition(_));
        let shape = MetricShape::of(if moves { &tuning.metric } else { &Metric::Unit });
        let ranged = task == Task::Transition(Method::Hastings);
        let shape = if ranged { MetricShape::RANGED } else { shape };
        let least = tuning.steps.least.max(1);
        let steps = Steps { least, most: tuning.steps.most.max(least) };
        let steps = if task.has_trajectory() { steps } else { Steps::fixed(1) };
        let (compiled, device) = (&self.compiled, &self.device);
        let (variant, quads) = (compiled.variant(task, shape, steps.most), compiled.quads());
        let (loops, cost) = (compiled.loops(&variant, shape), compiled.cost(&variant, shape));
        let metric_bytes = shape.size(quads) * QUAD_BYTES;
        if loops.of(1) > compiled.limits.loops || metric_bytes > compiled.limits.binding_bytes {
            return Err(Error::input(format!(
                "{} parameters with this sampler and metric are beyond the limits of {}: use \
                 `--metric diag` or `--backend cpu`",
                compiled.dimension(),
                device.summary().name
            )));
        }
        if moves && (&tuning.metric, ranged) != (&self.uploaded_metric.0, self.uploaded_metric.1) {
            device.grow(&mut self.metric, metric_bytes)?;
            let packed = if ranged {
                pack_ranged_metric(&tuning.metric, &compiled.program.ranges, compiled.dimension())
            } else {
                pack_metric(&tuning.metric, compiled.dimension())
            };
            device.write(&self.metric, &packed)?;
            self.uploaded_metric = (tuning.metric.clone(), ranged);
        }
        if task.is_nuts() || task.is_windowed() {
            let vectors = if task.is_nuts() { TREE_VECTORS } else { WINDOW_VECTORS };
            device.grow(&mut self.tree, self.chains * vectors * quads * QUAD_BYTES)?;
        }
        let slots = match (variant.layout, compiled.memory(&variant).work) {
            (Layout::Fused, Home::Registers) => 0,
            (Layout::Fused, _) => compiled.program.work,
            _ => compiled.stages.work,
        };
        device.grow(&mut self.work, self.chains * slots * size_of::<f32>())?;
        let draw_bytes = draws.min(self.most_draws()) * self.draw_bytes();
        device.grow(&mut self.draws, draw_bytes)?;

        let (kept, fresh) = tuning.refreshment();
        let settings = Settings {
            key: self.key.0,
            least_steps: steps.least,
            most_steps: steps.most,
            max_depth: tuning.max_depth.min(Tuning::DEEPEST_TREE),
            rank: shape.rank as u32,
            step_size: tuning.step_size as f32,
            jitter: tuning.jitter as f32,
            kept: kept as f32,
            fresh: fresh as f32,
            ..Settings::default()
        };
        Ok(Job { variant, steps, settings, loops, cost })
    }

    /// Sends a segment whose chains run in step, and does not wait for it.
    pub fn send(&mut self, job: &Job, shard: &mut Shard, segment: &Segment) -> Result<()> {
        let mut pass = self.begin(job, shard, segment)?;
        let (iterations, steps) = (segment.iterations.clone(), job.steps);
        if let Task::Settle(_) = job.variant.task {
            self.transition(&mut pass, 0, job.cost.iteration)?;
        } else if job.variant.layout == Layout::Fused {
            let mut progress =
                Progress { iterations, steps, taken: 0, resumes: job.variant.resumes };
            while !progress.iterations.is_empty() {
                let loops = (job.loops, self.compiled.limits.loops);
                let (ticks, cost) =
                    progress.next_dispatch([loops, (job.cost, self.queue.budget())]);
                self.transition(&mut pass, ticks, cost)?;
            }
        } else {
            self.transition(&mut pass, 0, job.cost.of(1))?;
            for iteration in iterations {
                for left in (0..steps.at(iteration)).rev() {
                    self.staged_tick(&mut pass, left == 0)?;
                }
            }
        }
        Ok(())
    }

    /// Runs a NUTS segment. Only the chains know when their trees end, so it sends rounds of ticks
    /// and looks at the results after each. `read` gets those of the last round.
    pub fn run_trees(
        &mut self,
        job: &Job,
        shard: &mut Shard,
        segment: &Segment,
        vectors: std::ops::Range<usize>,
        mut read: impl FnMut(&Results),
    ) -> Result<()> {
        let mut pass = self.begin(job, shard, segment)?;
        let fused = job.variant.layout == Layout::Fused;
        if !fused {
            self.transition(&mut pass, 0, job.cost.of(1))?;
        }
        let (length, largest) = (segment.iterations.len(), 1 << job.settings.max_depth);
        // A fused dispatch ends at once if its chains have finished, so too many ticks cost little.
        let margin = if fused { 2.0 } else { 1.0 };
        let mut round = (margin * self.tree_ticks * length as f64).ceil() as usize;
        let (started, mut sent) = (Instant::now(), 0);
        loop {
            round = round.clamp(1, length * largest);
            self.send_ticks(&mut pass, round)?;
            sent += round;
            let pending = self.request(pass.shard, segment, vectors.clone())?;
            let (left, ticks) = self.collect(pending, |results| {
                let left = |record: &Record| segment.iterations.end.wrapping_sub(record.iteration);
                let left = results.records.iter().map(left).max().unwrap_or(0) as usize;
                if left == 0 {
                    read(results);
                }
                (left, results.records.iter().map(|record| record.gradients).max().unwrap_or(0))
            })?;
            if left == 0 {
                self.tree_ticks = f64::from(ticks) / length as f64;
                if fused {
                    self.queue.measure(f64::from(ticks) * job.cost.tick as f64, started.elapsed());
                }
                return Ok(());
            }
            if sent >= length * largest {
                return Err(self.device.failed("a NUTS tree did not end"));
            }
            round = (margin * (sent * left) as f64 / (length - left).max(1) as f64) as usize;
            round = round.clamp(sent / 8, 4 * sent);
        }
    }

    fn send_ticks(&mut self, pass: &mut Pass, mut ticks: usize) -> Result<()> {
        let Job { variant, loops, cost, .. } = pass.job;
        while ticks > 0 {
            let mut count = 1;
            if variant.layout == Layout::Fused {
                let spare = self.compiled.limits.loops - loops.dispatch;
                let by_loops = spare / (loops.iteration + loops.tick);
                count = ticks.min(by_loops).min(self.queue.budget() / cost.tick).max(1);
                self.transition(pass, count as u32, cost.dispatch + count * cost.tick)?;
            } else {
                self.staged_tick(pass, true)?;
            }
            ticks -= count;
        }
        Ok(())
    }

    fn begin<'a>(
        &mut self,
        job: &'a Job,
        shard: &'a mut Shard,
        segment: &Segment,
    ) -> Result<Pass<'a>> {
        let chains = shard.chains.len() as u32;
        let width = chains.div_ceil(self.compiled.limits.workgroup);
        let groups = if job.variant.layout == Layout::Team { chains } else { width };
        let transition = self.launch(Shader::Transition(job.variant), shard, 0, [groups, 1])?;
        let settings = Settings {
            chains,
            first_chain: (self.first_chain + shard.chains.start) as u32,
            first_iteration: segment.iterations.start,
            end_iteration: segment.iterations.end,
            starting: 1,
            thin: segment.thin,
            phase: segment.phase,
            ..job.settings
        };
        Ok(Pass { job, shard, settings, transition, parts: Default::default() })
    }

    fn launch(
        &mut self,
        shader: Shader,
        shard: &Shard,
        page: usize,
        groups: [u32; 2],
    ) -> Result<Launch> {
        let pipeline = self.pipelines.get(&self.device, &self.compiled, shader)?;
        let buffers = pipeline.bind(&self.device, |binding| match binding {
            Binding::Settings => &self.queue.settings,
            Binding::Records => &shard.records,
            Binding::Vectors => &shard.vectors,
            Binding::Orders => &shard.orders,
            Binding::Draws => &self.draws,
            Binding::Tree => &self.tree,
            Binding::Metric => &self.metric,
            Binding::Tables => &self.pages[page],
            Binding::Work => &self.work,
            Binding::Plan => &self.plan,
        })?;
        Ok(Launch { pipeline: pipeline.pipeline, buffers, groups })
    }

    fn transition(&mut self, pass: &mut Pass, ticks: u32, cost: usize) -> Result<()> {
        let settings = Settings { ticks, ..pass.settings };
        pass.settings.starting = 0;
        pass.shard.dispatches = pass.shard.dispatches.wrapping_add(1);
        self.queue.push(&pass.transition, &settings, cost, !pass.job.variant.task.is_nuts())
    }

    /// The parts of the density, and the transition that follows them.
    fn staged_tick(&mut self, pass: &mut Pass, last: bool) -> Result<()> {
        let Job { variant, cost, .. } = pass.job;
        let entry =
            if variant.skips_values && !last { Entry::Gradient } else { variant.task.entry() };
        let launches = &mut pass.parts[entry as usize];
        if launches.is_empty() {
            let width = pass.settings.chains.div_ceil(self.compiled.limits.workgroup);
            for part in self.compiled.parts(entry).to_vec() {
                let (shader, page) = (Shader::Part(part.source), part.page.unwrap_or(0));
                launches.push(self.launch(shader, pass.shard, page, [width, part.height])?);
            }
        }
        for (part, launch) in self.compiled.parts(entry).iter().zip(launches) {
            let (plan_start, plan_length) = (part.plan.start, part.plan.len() as u32);
            let settings = Settings { plan_start, plan_length, ..pass.settings };
            pass.shard.dispatches = pass.shard.dispatches.wrapping_add(1);
            self.queue.push(launch, &settings, part.cost, !variant.task.is_nuts())?;
        }
        self.transition(pass, 0, cost.dispatch + cost.tick + if last { cost.iteration } else { 0 })
    }

    /// Starts to read back a shard's records, a segment's draws, and these of the vectors.
    pub fn request(
        &mut self,
        shard: &Shard,
        segment: &Segment,
        vectors: std::ops::Range<usize>,
    ) -> Result<Pending> {
        let (chains, quads) = (shard.chains.len(), self.compiled.quads());
        let draw_quads = segment.draws.len() * (quads + 1) * chains;
        let vector_bytes = quads * chains * QUAD_BYTES;
        let (start, bytes) = (vectors.start * vector_bytes, vectors.len() * vector_bytes);
        let ticket = self.queue.request(&[
            Source { buffer: &shard.records, start: 0, bytes: chains * size_of::<Record>() },
            Source { buffer: &self.draws, start: 0, bytes: draw_quads * QUAD_BYTES },
            Source { buffer: &shard.vectors, start, bytes },
        ])?;
        Ok(Pending { ticket, chains, dispatches: shard.dispatches, draw_quads })
    }

    /// Waits for a read-back, and lends it to `read` if every chain did all its work.
    pub fn collect<T>(&mut self, pending: Pending, read: impl FnOnce(&Results) -> T) -> Result<T> {
        let Pending { ticket, chains, dispatches, draw_quads } = pending;
        let result = self.queue.redeem(ticket, |bytes| {
            let (records, quads) = bytes.split_at(chains * size_of::<Record>());
            let records: &[Record] = bytemuck::cast_slice(records);
            let (draws, vectors) = bytemuck::cast_slice(quads).split_at(draw_quads);
            if records.iter().any(|record| record.cut_short != 0) {
                Err("the driver cut a shader's loops short")
            } else if records.iter().any(|record| record.dispatches != dispatches) {
                Err("the driver dropped some of the work, perhaps because it took too long")
            } else {
                Ok(read(&Results { records, draws, vectors }))
            }
        })?;
        result.map_err(|cause| self.device.failed(cause))
    }
}

/// A job on one shard for one segment.
struct Pass<'a> {
    job: &'a Job,
    shard: &'a mut Shard,
    settings: Settings,
    transition: Launch,
    /// By [`Entry`], once needed.
    parts: [Vec<Launch>; 3],
}
