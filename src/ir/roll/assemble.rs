//! Builds a whole program: the loops forward, the density's own terms, then the loops backward.

use std::ops::Range;
use std::sync::Arc;

use super::cluster::{Roots, cut};
use super::emit::{Effect, Source, emit};
use super::schedule::{Schedule, schedule};
use super::shape::{Kind, Shape, sort_by_shape};
use super::template::Template;
use crate::ir::differentiate::{Seed, gradient};
use crate::ir::program::{
    Entry, FAILED_CHECKS, Index, Kernel, LOG_DENSITY, Place, Program, Space, Step, Table,
};
use crate::ir::simplify::{Style, expand, expand_with, gather_linear, use_counts};
use crate::ir::{Density, Graph, NodeId, Scalar};

/// How a back end likes its loops.
#[derive(Clone, Copy, Debug)]
pub struct Rolling {
    /// A density of at most this many operations becomes one kernel without a loop.
    pub unroll_budget: usize,
    /// How many observations a long loop over small bodies takes in each pass.
    pub rows_together: usize,
}

fn fixed(space: Space, slot: usize) -> Place {
    Place { space, index: Index::Fixed(slot as u32) }
}

const DENSITY: Place = Place { space: Space::Work, index: Index::Fixed(LOG_DENSITY) };
const CHECKS: Place = Place { space: Space::Work, index: Index::Fixed(FAILED_CHECKS) };

impl Program {
    /// The program for a log density and its gradient.
    pub fn of_density(density: &Density, rolling: Rolling) -> Self {
        let roots = Roots { terms: &density.terms, checks: &density.checks, outputs: &[] };
        let uses = use_counts(&density.graph, roots.scalars());
        let live = density.graph.ids().filter(|id| uses[id.index()] > 0);
        let operations: usize = live.map(|id| density.graph.operands(id).len().div_ceil(2)).sum();
        let mut program = Program::empty(density.dimension, density.dimension);
        program.ranges.clone_from(&density.ranges);
        if operations + density.terms.len() <= rolling.unroll_budget {
            program.add_unrolled(density);
        } else {
            program.add_loops(&density.graph, &roots, &uses, Some(rolling.rows_together));
        }
        program
    }

    /// A program whose [`Entry::Value`] writes `values` to its outputs, and counts failed `checks`.
    pub fn of_quantities(
        graph: &Graph,
        inputs: usize,
        values: &[Scalar],
        checks: &[Scalar],
    ) -> Self {
        let (graph, roots) = expand(graph, &[values, checks].concat());
        let (graph, roots) = gather_linear(&graph, &roots, Style::Regular);
        let (outputs, checks) = roots.split_at(values.len());
        let unknown: Vec<NodeId> = checks.iter().filter_map(|check| check.node()).collect();
        let roots = Roots { terms: &[], checks: &unknown, outputs };
        let mut program = Program::empty(inputs, values.len());
        program.add_loops(&graph, &roots, &use_counts(&graph, roots.scalars()), None);
        if checks.iter().any(|check| check.is(0.0)) {
            program.add_once(Entry::Value, &graph, &[], &[(Effect::Add(CHECKS), Scalar::ONE)]);
        }
        program
    }

    fn empty(inputs: usize, outputs: usize) -> Self {
        Program {
            inputs,
            outputs,
            work: 2,
            kernels: Vec::new(),
            entries: Default::default(),
            ranges: Vec::new(),
        }
    }

    fn add_once(
        &mut self,
        entry: Entry,
        graph: &Graph,
        sources: &[Source],
        effects: &[(Effect, Scalar)],
    ) {
        let table = Arc::new(Table { rows: 1, ..Table::default() });
        let kernel = self.add_kernel(Kernel {
            instructions: emit(graph, sources, effects),
            table,
            independent: true,
        });
        self.add_run(&[entry], kernel, 0..1, false);
    }

    fn add_unrolled(&mut self, density: &Density) {
        let (mut graph, [value, failed]) = density.to_graph();
        let gradient = gradient(&mut graph, value, Seed::ONE, &vec![true; self.inputs]);
        let sources: Vec<Source> =
            (0..self.inputs).map(|i| Source::Load(fixed(Space::Input, i))).collect();
        let of_value = [(Effect::Store(DENSITY), value), (Effect::Store(CHECKS), failed)];
        let of_gradient: Vec<_> = gradient
            .into_iter()
            .enumerate()
            .map(|(i, x)| (Effect::Store(fixed(Space::Output, i)), x))
            .collect();
        self.add_once(Entry::Value, &graph, &sources, &of_value);
        self.add_once(Entry::Gradient, &graph, &sources, &of_gradient);
        self.add_once(
            Entry::ValueAndGradient,
            &graph,
            &sources,
            &[&of_gradient[..], &of_value].concat(),
        );
    }

    /// Without `rows_together` there is no gradient.
    fn add_loops(
        &mut self,
        graph: &Graph,
        roots: &Roots,
        uses: &[u32],
        rows_together: Option<usize>,
    ) {
        let mut shapes = sort_by_shape(graph, &cut(graph, roots, uses));
        let plan = schedule(&mut shapes, graph.len());
        let differentiated = rows_together.is_some();
        let entries: &[Entry] = if differentiated { &Entry::ALL } else { &[Entry::Value] };
        let with_gradient = &entries[1..];
        let adjoints = plan.end..2 * plan.end - plan.sums.start;
        self.work = if differentiated { adjoints.end } else { plan.end } as usize;
        self.add_step(entries, Step::Clear { space: Space::Work, slots: 0..plan.sums.end });
        if !adjoints.is_empty() {
            self.add_step(with_gradient, Step::Clear { space: Space::Work, slots: adjoints });
        }
        self.add_step(
            with_gradient,
            Step::Clear { space: Space::Output, slots: 0..self.outputs as u32 },
        );

        let passes: Vec<[Option<usize>; 2]> = shapes
            .iter()
            .map(|shape| match shape.kind {
                Kind::Value | Kind::Sum => self.add_shared(shape, &plan, differentiated),
                Kind::Density | Kind::Output => [None, None],
            })
            .collect();
        for (shape, rows) in &plan.runs {
            self.add_run(entries, passes[*shape][0], rows.clone(), false);
        }
        for shape in
            shapes.iter().filter(|shape| matches!(shape.kind, Kind::Density | Kind::Output))
        {
            let worthwhile = shape.rows() >= 64 && shape.tokens.len() <= 200;
            let together = rows_together.filter(|_| worthwhile).unwrap_or(1);
            let split = shape.rows() - shape.rows() % together;
            self.add_final(
                shape,
                Template::new(shape, 0..split, together, &plan.slots),
                &plan,
                entries,
            );
            if split < shape.rows() {
                self.add_final(
                    shape,
                    Template::new(shape, split..shape.rows(), 1, &plan.slots),
                    &plan,
                    entries,
                );
            }
        }
        for (shape, rows) in plan.runs.iter().rev() {
            self.add_run(with_gradient, passes[*shape][1], rows.clone(), true);
        }
    }

    /// The forward and backward kernels of a loop whose results other loops read.
    fn add_shared(
        &mut self,
        shape: &Shape,
        plan: &Schedule,
        differentiated: bool,
    ) -> [Option<usize>; 2] {
        let Template { mut graph, mut sources, table, result, result_index, .. } =
            Template::new(shape, 0..shape.rows(), 1, &plan.slots);
        let independent = is_independent(shape);
        let place = Place { space: Space::Work, index: result_index };
        let effect =
            if shape.kind == Kind::Sum { Effect::Add(place) } else { Effect::Store(place) };
        let instructions = emit(&graph, &sources, &[(effect, result)]);
        let forward = self.add_kernel(Kernel { instructions, table: table.clone(), independent });
        if !differentiated {
            return [forward, None];
        }

        let seed = Seed { value: graph.input(sources.len()), guarded: shape.guarded };
        let (effects, values): (Vec<_>, Vec<_>) =
            adjoint_effects(&mut graph, &sources, result, seed, plan).into_iter().unzip();
        sources.extend([Source::Load(adjoint(place, plan)), Source::Load(place)]);
        // The backward pass recomputes a row's inner values, but reads its stored result.
        let stored = |id: NodeId| shape.kind == Kind::Value && result == id.into();
        let (graph, values) =
            expand_with(&graph, &values, stored, |graph, _| graph.input(sources.len() - 1));
        let instructions =
            emit(&graph, &sources, &effects.into_iter().zip(values).collect::<Vec<_>>());
        [forward, self.add_kernel(Kernel { instructions, table, independent })]
    }

    /// A loop that nothing reads. Its gradient is taken row by row, with nothing stored between.
    fn add_final(&mut self, shape: &Shape, template: Template, plan: &Schedule, entries: &[Entry]) {
        let Template { mut graph, sources, table, result, failed_checks, result_index } = template;
        let of_value = match shape.kind {
            Kind::Output => {
                vec![(Effect::Store(Place { space: Space::Output, index: result_index }), result)]
            }
            _ => vec![(Effect::Add(DENSITY), result), (Effect::Add(CHECKS), failed_checks)],
        };
        let of_gradient = match entries {
            [Entry::Value] => Vec::new(),
            _ => adjoint_effects(&mut graph, &sources, result, Seed::ONE, plan),
        };
        for &entry in entries {
            let effects = match entry {
                Entry::Value => of_value.clone(),
                Entry::Gradient => of_gradient.clone(),
                Entry::ValueAndGradient => [&of_value[..], &of_gradient].concat(),
            };
            let instructions = emit(&graph, &sources, &effects);
            let kernel =
                self.add_kernel(Kernel { instructions, table: table.clone(), independent: true });
            self.add_run(&[entry], kernel, 0..table.rows as u32, false);
        }
    }

    /// The kernel's number, unless it does nothing.
    fn add_kernel(&mut self, kernel: Kernel) -> Option<usize> {
        (!kernel.instructions.is_empty()).then(|| {
            self.kernels.push(kernel);
            self.kernels.len() - 1
        })
    }

    fn add_run(
        &mut self,
        entries: &[Entry],
        kernel: Option<usize>,
        rows: Range<u32>,
        backward: bool,
    ) {
        if let Some(kernel) = kernel {
            self.add_step(entries, Step::Run { kernel, rows, backward });
        }
    }

    fn add_step(&mut self, entries: &[Entry], step: Step) {
        entries.iter().for_each(|&entry| self.entries[entry as usize].push(step.clone()));
    }
}

/// Where the derivative by the value at `place` is summed.
fn adjoint(place: Place, plan: &Schedule) -> Place {
    match place.space {
        Space::Work => {
            Place { space: Space::Work, index: place.index.shifted(plan.end - plan.sums.start) }
        }
        _ => Place { space: Space::Output, index: place.index },
    }
}

fn adjoint_effects(
    graph: &mut Graph,
    sources: &[Source],
    result: Scalar,
    seed: Seed,
    plan: &Schedule,
) -> Vec<(Effect, Scalar)> {
    let wanted: Vec<bool> =
        sources.iter().map(|source| matches!(source, Source::Load(_))).collect();
    let derivatives = sources.iter().zip(gradient(graph, result, seed, &wanted));
    derivatives
        .filter_map(|(source, derivative)| match *source {
            Source::Load(place) => Some((Effect::Add(adjoint(place, plan)), derivative)),
            Source::Data(_) => None,
        })
        .collect()
}

fn is_independent(shape: &Shape) -> bool {
    let mut written = shape.results.clone();
    written.sort_unstable();
    let shared = shape.shared_columns();
    !shape
        .operands
        .iter()
        .zip(shared.iter().cycle())
        .any(|(node, &shared)| shared && written.binary_search(node).is_ok())
}
