//! Cuts a large density into *parts*: dispatches that each stay within the limits.
//!
//! A part's shader holds only kernels. Which rows they run on is in the *plan*, a table of words, so
//! a long loop or a recurrence of very many steps needs no more code than a short one.

use std::ops::Range;

use super::kernel::{self, Memory, push_line};
use super::limits::Limits;
use super::spread::Spread;
use super::tables::{Chunk, Tables, row_quads};
use crate::ir::program::{Entry, Program, Space, Step};

/// What runs on rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// Its rows are slots.
    Clear(Space),
    Kernel(usize),
}

impl Routine {
    fn code(self) -> u32 {
        match self {
            Routine::Clear(space) => space as u32,
            Routine::Kernel(kernel) => 3 + kernel as u32,
        }
    }

    fn loops(self, program: &Program, rows: usize) -> usize {
        match self {
            Routine::Clear(_) => rows + 1,
            Routine::Kernel(kernel) => kernel::loops(&program.kernels[kernel], rows),
        }
    }

    fn accesses(self, program: &Program) -> usize {
        match self {
            Routine::Clear(_) => 1,
            Routine::Kernel(kernel) => kernel::accesses(&program.kernels[kernel], Memory::STAGED),
        }
    }

    fn row_cost(self, program: &Program) -> usize {
        match self {
            Routine::Clear(_) => 1,
            Routine::Kernel(kernel) => program.kernels[kernel].instructions.len().max(1),
        }
    }
}

/// A part's shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// One invocation a chain runs steps of these routines in order.
    Serial(Vec<Routine>),
    /// One invocation a chain and slice runs this kernel.
    Spread(usize),
    Gather,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub source: Source,
    pub page: Option<usize>,
    pub plan: Range<u32>,
    /// The invocations of each chain.
    pub height: u32,
    /// The instructions of each chain.
    pub cost: usize,
}

pub struct Stages {
    /// By [`Entry`].
    pub parts: [Vec<Part>; 3],
    pub plan: Vec<u32>,
    /// The work slots, shares included.
    pub work: usize,
    /// By kernel.
    spreads: Vec<Option<Spread>>,
}

impl Stages {
    pub fn new(program: &Program, tables: &Tables, limits: &Limits) -> Self {
        let spreads: Vec<_> =
            program.kernels.iter().map(|kernel| Spread::new(program, kernel, limits)).collect();
        let work = spreads.iter().flatten().map(Spread::work).fold(program.work, usize::max);
        let mut plan = Vec::new();
        let parts = Entry::ALL.map(|entry| {
            let mut runs = vec![0; program.kernels.len()];
            for step in program.steps(entry) {
                if let Step::Run { kernel, .. } = step {
                    runs[*kernel] += 1;
                }
            }
            let (parts, open, order) = (Vec::new(), None, Vec::new());
            let mut planner =
                Planner { program, tables, limits, plan: &mut plan, parts, open, order, runs };
            program.steps(entry).iter().for_each(|step| planner.add(step, &spreads));
            planner.close();
            planner.parts
        });
        Self { parts, plan, work, spreads }
    }

    /// The generated WGSL of a part: its kernels and `run_part`.
    pub fn text(&self, program: &Program, source: &Source) -> String {
        match source {
            Source::Gather => include_str!("../../../shaders/layout/gather.wgsl").to_owned(),
            Source::Serial(routines) => serial_text(program, routines),
            Source::Spread(number) => {
                let (kernel, spread) = (&program.kernels[*number], self.spreads[*number].as_ref());
                let length = spread.map_or(0, |spread| spread.rows_per_slice);
                let width = row_quads(&kernel.table);
                kernel::special_functions([kernel])
                    + &kernel::function(*number, kernel, Memory::STAGED, spread)
                    + &format!(
                        "\nfn run_part(slice: u32) {{\n    \
                         let rows = planned_rows(0u);\n    \
                         let skipped = slice * {length}u;\n    \
                         let count = min({length}u, rows.count - skipped);\n    \
                         let cell = rows.cell + skipped * {width}u;\n    \
                         kernel_{number}(rows.first + skipped, count, 1u, cell, slice);\n}}\n"
                    )
            }
        }
    }
}

/// A chain of `if`s and not a `switch`: one pass takes as many steps as come in this order, which
/// matters where a pass costs the same whichever branches are taken.
fn serial_text(program: &Program, routines: &[Routine]) -> String {
    let kernels = routines.iter().filter_map(|routine| match routine {
        Routine::Kernel(number) => Some((*number, &program.kernels[*number])),
        Routine::Clear(_) => None,
    });
    let mut text = kernel::special_functions(kernels.clone().map(|(_, kernel)| kernel));
    text.extend(kernels.map(|(number, k)| kernel::function(number, k, Memory::STAGED, None)));
    push_line!(text, "\nfn run_part(slice: u32) {{\n    var next = 0u;\n    loop {{");
    for routine in routines {
        let call = match routine {
            Routine::Clear(space) => format!(
                "for (var i = 0u; i < rows.count; i++) {{ {} = 0.0; }}",
                Memory::STAGED.slot(*space, "rows.first + i")
            ),
            Routine::Kernel(number) => {
                format!("kernel_{number}(rows.first, rows.count, rows.direction, rows.cell);")
            }
        };
        push_line!(text, "        if planned_routine(next) == {}u {{", routine.code());
        push_line!(text, "            let rows = planned_rows(next);\n            {call}");
        push_line!(text, "            next++;\n        }}");
    }
    text + "        if next >= settings.plan_length { break; }\n    }\n}\n"
}

/// The serial part that is being filled.
#[derive(Default)]
struct Open {
    plan_start: usize,
    page: Option<usize>,
    /// Ranks in [`Planner::order`].
    routines: Vec<usize>,
    last: Option<usize>,
    passes: usize,
    /// The loop iterations of a pass that runs nothing: lavapipe enters every loop once.
    idle_loops: usize,
    loops: usize,
    cost: usize,
    accesses: usize,
}

struct Planner<'a> {
    program: &'a Program,
    tables: &'a Tables,
    limits: &'a Limits,
    plan: &'a mut Vec<u32>,
    parts: Vec<Part>,
    open: Option<Open>,
    /// The routines by their first appearance.
    order: Vec<Routine>,
    /// How many steps run each kernel.
    runs: Vec<usize>,
}

impl Planner<'_> {
    fn add(&mut self, step: &Step, spreads: &[Option<Spread>]) {
        match step {
            Step::Clear { space, slots } => {
                self.serial(Routine::Clear(*space), slots.clone(), false)
            }
            Step::Run { kernel, rows, backward } => match &spreads[*kernel] {
                Some(spread) if rows.len() >= self.limits.spread_rows => {
                    self.spread(*kernel, spread, rows.clone());
                }
                _ => self.serial(Routine::Kernel(*kernel), rows.clone(), *backward),
            },
        }
    }

    fn spread(&mut self, number: usize, spread: &Spread, mut rows: Range<u32>) {
        self.close();
        let kernel = &self.program.kernels[number];
        while !rows.is_empty() {
            let chunk = self.tables.chunk(number, rows.start);
            let most = (spread.slices * spread.rows_per_slice) as u32;
            let count = most.min(rows.end.min(chunk.rows.end) - rows.start);
            let start = self.plan.len() as u32;
            let code = Routine::Kernel(number).code();
            self.plan.extend([code, rows.start, count, 1, chunk.cell(rows.start)]);
            self.parts.push(Part {
                source: Source::Spread(number),
                page: chunk.page,
                plan: start..start + 1,
                height: count.div_ceil(spread.rows_per_slice as u32),
                cost: count as usize * kernel.instructions.len(),
            });
            let start = self.plan.len();
            let taken = rows.start as usize..(rows.start + count) as usize;
            let height = spread.plan_gathering(kernel, taken, self.plan) as u32;
            if height > 0 {
                let (plan, cost) = (start as u32..start as u32 + height, self.plan.len() - start);
                self.parts.push(Part { source: Source::Gather, page: None, plan, height, cost });
            }
            rows.start += count;
        }
    }

    fn serial(&mut self, routine: Routine, mut rows: Range<u32>, backward: bool) {
        let rank = self.order.iter().position(|known| *known == routine).unwrap_or_else(|| {
            self.order.push(routine);
            self.order.len() - 1
        });
        while !rows.is_empty() {
            let first = if backward { rows.end - 1 } else { rows.start };
            let chunk = match routine {
                Routine::Clear(_) => Chunk::without_columns(rows.clone()),
                Routine::Kernel(kernel) => self.tables.chunk(kernel, first).clone(),
            };
            let available = rows.end.min(chunk.rows.end) - rows.start.max(chunk.rows.start);
            let count = self.admit(routine, rank, chunk.page, available as usize) as u32;
            if count == 0 {
                self.close();
                continue;
            }
            let direction = if backward { u32::MAX } else { 1 };
            self.plan.extend([routine.code(), first, count, direction, chunk.cell(first)]);
            rows = if backward { rows.start..rows.end - count } else { first + count..rows.end };
        }
    }

    /// Books as many of these rows as the open part has room for. An empty part takes at least one.
    fn admit(&mut self, routine: Routine, rank: usize, page: Option<usize>, rows: usize) -> usize {
        let plan_start = self.plan.len();
        let open = self.open.get_or_insert_with(|| Open { plan_start, ..Open::default() });
        if open.page.zip(page).is_some_and(|(bound, wanted)| bound != wanted) {
            return 0;
        }
        let (row_loops, row_cost) =
            (routine.loops(self.program, 1), routine.row_cost(self.program));
        let known = open.routines.contains(&rank);
        // A cut inside a recurrence would come again on each of its turns.
        let recurs = matches!(routine, Routine::Kernel(kernel) if self.runs[kernel] > 2);
        let accesses = open.accesses + if known { 0 } else { routine.accesses(self.program) };
        if accesses > self.limits.accesses && !known && !recurs && open.last.is_some() {
            return 0;
        }
        let idle_loops = open.idle_loops + if known { 0 } else { row_loops };
        let passes = open.passes + usize::from(open.last.is_none_or(|last| rank <= last));
        let spare_loops = self.limits.loops.saturating_sub(open.loops + passes * (idle_loops + 1));
        let spare_cost = self.limits.part_cost.saturating_sub(open.cost);
        let by_loops = if routine.loops(self.program, rows) <= spare_loops && spare_loops > 0 {
            rows
        } else {
            spare_loops / row_loops.max(1)
        };
        let count = rows.min(by_loops).min(spare_cost / row_cost).max(open.last.is_none().into());
        if count > 0 {
            if !known {
                open.routines.push(rank);
            }
            (open.page, open.last) = (open.page.or(page), Some(rank));
            (open.passes, open.idle_loops) = (passes, idle_loops);
            open.loops += routine.loops(self.program, count);
            open.accesses = accesses;
            open.cost += count * row_cost;
        }
        count
    }

    fn close(&mut self) {
        if let Some(mut open) = self.open.take() {
            open.routines.sort_unstable();
            let (start, steps) = (open.plan_start, (self.plan.len() - open.plan_start) / 5);
            self.parts.push(Part {
                source: Source::Serial(
                    open.routines.iter().map(|&rank| self.order[rank]).collect(),
                ),
                page: open.page,
                plan: start as u32..(start + steps) as u32,
                height: 1,
                cost: open.cost,
            });
        }
    }
}
