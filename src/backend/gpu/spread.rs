//! Spreads the rows of a loop over invocations.
//!
//! Each invocation runs a slice of rows for one chain. Where two would add to one place, each
//! leaves its *share* in a work slot of its own, and `shaders/layout/gather.wgsl` adds these up in
//! a fixed order. So nothing is atomic, and the result is the same every time.

use std::ops::Range;

use super::kernel::{self, Memory};
use super::limits::Limits;
use crate::ir::program::{Index, Instruction, Kernel, Place, Program, ROWS_PER_SUM, Space};

const MOST_SLICES: usize = 64;

#[derive(Debug)]
pub struct Spread {
    pub rows_per_slice: usize,
    /// The most slices in one dispatch.
    pub slices: usize,
    /// The fixed places that are added to: one share a slice.
    sums: Vec<Place>,
    /// The instructions that add to a place that other rows add to: one share a row.
    colliding: Vec<(usize, Place)>,
    first_share: usize,
}

impl Spread {
    /// `None` if the rows have to run in order, or are too few to repay it.
    pub fn new(program: &Program, kernel: &Kernel, limits: &Limits) -> Option<Self> {
        let rows = kernel.table.rows;
        if !kernel.independent || rows < limits.spread_rows {
            return None;
        }
        let (sums, colliding) = (kernel::sums(kernel), colliding_additions(program, kernel)?);
        let longest = ROWS_PER_SUM.min(limits.loops / kernel::loops(kernel, 1));
        let shortest = limits.shortest_slice;
        let wanted =
            if colliding.is_empty() { (rows / MOST_SLICES).max(shortest) } else { shortest };
        let rows_per_slice = wanted.min(longest).max(1);
        let slices = MOST_SLICES
            .min(rows.div_ceil(rows_per_slice))
            .min(limits.shares / (sums.len() + colliding.len() * rows_per_slice).max(1))
            .min(limits.part_cost / (kernel.instructions.len() * rows_per_slice).max(1));
        let first_share = program.work;
        (slices > 1).then_some(Self { rows_per_slice, slices, sums, colliding, first_share })
    }

    /// The slot past the last share.
    pub fn work(&self) -> usize {
        self.row_share(self.slices * self.rows_per_slice, 0)
    }

    fn slice_share(&self, slice: usize, sum: usize) -> usize {
        self.first_share + slice * self.sums.len() + sum
    }

    fn row_share(&self, row: usize, addition: usize) -> usize {
        self.slice_share(self.slices, 0) + row * self.colliding.len() + addition
    }

    pub fn slice_share_wgsl(&self, sum: usize) -> String {
        let slot = format!("{}u + slice * {}u", self.slice_share(0, sum), self.sums.len());
        Memory::STAGED.slot(Space::Work, &slot)
    }

    /// Where this instruction leaves its share, if it has one for each row.
    pub fn row_share_wgsl(&self, instruction: usize) -> Option<String> {
        let addition = self.colliding.iter().position(|&(at, _)| at == instruction)?;
        let row = format!("(slice * {}u + done)", self.rows_per_slice);
        let slot = format!("{}u + {row} * {}u", self.row_share(0, addition), self.colliding.len());
        Some(Memory::STAGED.slot(Space::Work, &slot))
    }

    /// Appends what the gathering dispatch after these rows needs, and counts its sums.
    pub fn plan_gathering(
        &self,
        kernel: &Kernel,
        rows: Range<usize>,
        plan: &mut Vec<u32>,
    ) -> usize {
        let target = |place: &Place, row| {
            [u32::from(place.space == Space::Output), place.index.at(&kernel.table, row) as u32]
        };
        let mut shares = Vec::new();
        for slice in 0..rows.len().div_ceil(self.rows_per_slice) {
            let sums = self.sums.iter().enumerate();
            shares
                .extend(sums.map(|(sum, place)| (target(place, 0), self.slice_share(slice, sum))));
        }
        for (addition, (_, place)) in self.colliding.iter().enumerate() {
            let share = |row| (target(place, row), self.row_share(row - rows.start, addition));
            shares.extend(rows.clone().map(share));
        }
        shares.sort_unstable();
        let lists: Vec<_> = shares.chunk_by(|a, b| a.0 == b.0).collect();
        let mut next = plan.len() + 4 * lists.len();
        for list in &lists {
            plan.extend(list[0].0);
            plan.extend([next as u32, (next + list.len()) as u32]);
            next += list.len();
        }
        plan.extend(shares.iter().map(|&(_, share)| share as u32));
        lists.len()
    }
}

/// What the rows of a loop do to one slot.
#[derive(Clone, Copy, Default)]
struct Usage {
    last_row: Option<u32>,
    several_rows: bool,
    written: bool,
    /// By an addition that will be put off until the gathering.
    added_late: bool,
    loaded_or_stored: bool,
}

/// The additions at moving places that rows share. `None` if putting them off would change what
/// some instruction sees, or if rows store to one place.
fn colliding_additions(program: &Program, kernel: &Kernel) -> Option<Vec<(usize, Place)>> {
    let table = &*kernel.table;
    let number = |place: Place, row: usize| {
        place.index.at(table, row) + if place.space == Space::Work { program.outputs } else { 0 }
    };
    let is_fixed = |place: Place| matches!(place.index, Index::Fixed(_));
    let accesses: Vec<_> = (kernel.instructions.iter().enumerate())
        .filter_map(|(at, instruction)| match *instruction {
            Instruction::Load(place) if place.space != Space::Input => Some((at, place)),
            Instruction::Store(place, _) | Instruction::Add(place, _) => Some((at, place)),
            _ => None,
        })
        .collect();
    let adds = |at: usize| matches!(kernel.instructions[at], Instruction::Add(..));

    let mut slots = vec![Usage::default(); program.outputs + program.work];
    for &(at, place) in &accesses {
        if adds(at) && is_fixed(place) {
            slots[number(place, 0)].added_late = true;
            continue;
        }
        for row in 0..table.rows {
            let usage = &mut slots[number(place, row)];
            usage.several_rows |= usage.last_row.is_some_and(|last| last != row as u32);
            usage.last_row = Some(row as u32);
            usage.written |= !matches!(kernel.instructions[at], Instruction::Load(_));
            usage.loaded_or_stored |= !adds(at);
        }
    }
    let mut colliding = Vec::new();
    for &(at, place) in accesses.iter().filter(|&&(at, place)| adds(at) && !is_fixed(place)) {
        if (0..table.rows).any(|row| slots[number(place, row)].several_rows) {
            (0..table.rows).for_each(|row| slots[number(place, row)].added_late = true);
            colliding.push((at, place));
        }
    }
    let in_conflict = |usage: &Usage| {
        usage.loaded_or_stored && (usage.added_late || usage.written && usage.several_rows)
    };
    (!slots.iter().any(in_conflict)).then_some(colliding)
}
