//! A density made ready for shaders, and the choice of its layout. No device is needed yet.

use super::kernel::{Home, Memory};
use super::limits::Limits;
use super::records::{QUAD_BYTES, quads};
use super::stages::{Part, Source, Stages};
use super::tables::Tables;
use super::unroll::unroll_vector_loops;
use super::variant::{Bill, Layout, MetricKind, MetricShape, Task, Variant};
use super::{assemble, fused};
use crate::ir::program::{Entry, Program, Space};
use crate::ir::{Density, Rolling};
use crate::transition::{Method, Metric};

/// The longest gradient that a shader holds beside the whole density.
const MOST_COPIED: usize = 1000;

/// The WGSL that a real GPU would run for this method and kind of metric. A staged density has
/// several modules; a comment starts each.
pub fn shader_text(density: &Density, method: Method, metric: &Metric) -> String {
    let compiled = Compiled::new(density, Limits::HARDWARE);
    let variant = compiled.variant(Task::Transition(method), MetricShape::of(metric), 1);
    let modules = compiled.modules(&variant);
    let titled = |(number, text)| format!("// Module {} of {}\n{text}", number + 1, modules.len());
    modules.iter().enumerate().map(titled).collect::<Vec<_>>().join("\n")
}

pub struct Compiled {
    pub program: Program,
    pub tables: Tables,
    pub stages: Stages,
    pub limits: Limits,
    /// By [`Entry`].
    profiles: [Profile; 3],
    fused_memory: Memory,
}

struct Profile {
    cost: usize,
    code_size: usize,
    fused_loops: usize,
    fusable: bool,
}

impl Compiled {
    pub fn new(density: &Density, limits: Limits) -> Self {
        let rolling = Rolling { unroll_budget: limits.unroll_budget, rows_together: 1 };
        Self::of_program(Program::of_density(density, rolling), limits)
    }

    pub fn of_program(mut program: Program, limits: Limits) -> Self {
        if quads(program.inputs) <= limits.register_quads {
            unroll_vector_loops(&mut program, limits.unroll_budget);
        }
        let tables = Tables::new(&program, &limits);
        let stages = Stages::new(&program, &tables, &limits);
        let small = tables.pages.len() == 1;
        let home = |spaces: &[Space], numbers: usize| {
            let indexed = spaces.iter().any(|&space| fused::is_indexed(&program, space));
            if indexed || quads(numbers) > limits.register_quads {
                Home::Storage
            } else {
                Home::Registers
            }
        };
        let fused_memory = Memory {
            vectors: home(&[Space::Input, Space::Output], program.inputs),
            work: home(&[Space::Work], program.work),
        };
        let profiles = Entry::ALL.map(|entry| {
            let cost = program.cost(entry);
            let fusable = small
                && cost <= limits.fused_cost
                && fused::has_few_steps(&program, entry)
                && fused::accesses(&program, entry, fused_memory) <= limits.accesses;
            Profile {
                cost,
                code_size: fused::code_size(&program, entry),
                fused_loops: fused::loops(&program, entry),
                fusable,
            }
        });
        Self { program, tables, stages, limits, profiles, fused_memory }
    }

    pub fn dimension(&self) -> usize {
        self.program.inputs
    }

    pub fn quads(&self) -> usize {
        quads(self.program.inputs)
    }

    fn profile(&self, entry: Entry) -> &Profile {
        &self.profiles[entry as usize]
    }

    pub fn parts(&self, entry: Entry) -> &[Part] {
        &self.stages.parts[entry as usize]
    }

    /// The fastest layout in which one tick stays within the limits; the team if none does.
    pub fn variant(&self, task: Task, metric: MetricShape, most_steps: u32) -> Variant {
        let (full, gradient) = (self.profile(task.entry()), self.profile(Entry::Gradient));
        let solo = self.quads() <= self.limits.solo_quads;
        let fusable = solo && full.fusable && !matches!(task, Task::Settle(_));
        // A second copy of the density has to repay its compilation.
        let skips_values = task.has_trajectory()
            && !task.is_windowed()
            && 4 * gradient.cost < 3 * full.cost
            && gradient.code_size <= MOST_COPIED;
        let uniform_quads = self.limits.uniform_bytes / QUAD_BYTES;
        let variant = |layout, skips_values| Variant {
            task,
            layout,
            metric: metric.kind,
            uniform_metric: (metric.size(self.quads()) < uniform_quads).then_some(uniform_quads),
            in_registers: layout == Layout::Fused && self.fused_memory.vectors == Home::Registers,
            skips_values,
            resumes: true,
            proposing: false,
        };
        let candidates = [
            (fusable && gradient.fusable).then(|| variant(Layout::Fused, skips_values)),
            fusable.then(|| variant(Layout::Fused, false)),
            solo.then(|| variant(Layout::Staged, skips_values)),
        ];
        let fits = |variant: &Variant| self.loops(variant, metric).of(1) <= self.limits.loops;
        let chosen = candidates
            .into_iter()
            .flatten()
            .find(fits)
            .unwrap_or(variant(Layout::Team, skips_values));
        Variant { resumes: self.resumes(&chosen, metric, most_steps as usize), ..chosen }
    }

    /// A shader that resumes serves trajectories of any length, so it is compiled once. Only where
    /// that is slow, with long vectors in registers, do short trajectories get their own.
    fn resumes(&self, variant: &Variant, metric: MetricShape, steps: usize) -> bool {
        let short = self.loops(variant, metric).of(steps) <= self.limits.loops
            && self.cost(variant, metric).of(steps) <= self.limits.iteration_cost;
        let slow = variant.in_registers && self.quads() > self.limits.register_quads / 5;
        variant.task.is_nuts() || variant.task.has_trajectory() && !(short && slow)
    }

    pub fn memory(&self, variant: &Variant) -> Memory {
        if variant.layout == Layout::Fused { self.fused_memory } else { Memory::STAGED }
    }

    pub fn loops(&self, variant: &Variant, metric: MetricShape) -> Bill {
        let inside = if variant.skips_values { Entry::Gradient } else { variant.task.entry() };
        let density = [inside, variant.task.entry()].map(|entry| self.profile(entry).fused_loops);
        variant.loops(self.quads(), metric.rank, density[0].max(density[1]))
    }

    /// Roughly the instructions of a transition's dispatch. Only their proportions matter.
    pub fn cost(&self, variant: &Variant, metric: MetricShape) -> Bill {
        let entry = if variant.skips_values { Entry::Gradient } else { variant.task.entry() };
        let density = if variant.layout == Layout::Fused { self.profile(entry).cost } else { 0 };
        let pass = 4 * self.quads();
        let update =
            if metric.kind == MetricKind::Unit { 0 } else { 8 * metric.size(self.quads()) };
        let tree = match variant.task {
            Task::Transition(Method::Nuts) => 30 * pass + 300,
            Task::Transition(Method::Windowed(_)) => 10 * pass + 200,
            Task::Transition(Method::Hastings) => 200 * pass,
            _ => 0,
        };
        Bill {
            dispatch: 12 * pass + 200,
            iteration: 60 * pass + 300,
            tick: density + 4 * pass + 2 * update + tree + 10,
        }
    }

    pub fn transition_text(&self, variant: &Variant) -> String {
        let mut density = String::new();
        if variant.layout == Layout::Fused {
            density = self.tables.declaration();
            density += &fused::text(
                &self.program,
                &self.tables,
                self.memory(variant),
                variant.task.entry(),
                variant.skips_values,
            );
        }
        assemble::transition(variant, &self.program, &self.limits, &density)
    }

    pub fn part_text(&self, source: &Source) -> String {
        let generated = self.tables.declaration() + &self.stages.text(&self.program, source);
        assemble::part(self.dimension(), self.limits.workgroup, &generated)
    }

    /// Every module that a variant runs.
    pub fn modules(&self, variant: &Variant) -> Vec<String> {
        let mut sources = Vec::new();
        if variant.layout != Layout::Fused {
            let inside = if variant.skips_values { self.parts(Entry::Gradient) } else { &[] };
            for part in self.parts(variant.task.entry()).iter().chain(inside) {
                if !sources.contains(&&part.source) {
                    sources.push(&part.source);
                }
            }
        }
        let parts = sources.into_iter().map(|source| self.part_text(source));
        std::iter::once(self.transition_text(variant)).chain(parts).collect()
    }
}
