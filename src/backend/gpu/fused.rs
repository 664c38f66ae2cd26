//! Writes a small density as functions that a transition calls.

use super::kernel::{self, Memory, push_line};
use super::tables::Tables;
use crate::ir::program::{Entry, Index, Instruction, Program, Space, Step};

/// A shader compiler copies a kernel to every call, so a fused density makes few.
const MOST_STEPS: usize = 64;

pub fn has_few_steps(program: &Program, entry: Entry) -> bool {
    let steps = program.steps(entry);
    let size = |kernel: usize| program.kernels[kernel].instructions.len();
    let copied: usize = runs(steps).map(size).sum();
    let distinct: usize = kernels(program, &[entry]).into_iter().map(size).sum();
    copied <= 2 * distinct || steps.len() <= MOST_STEPS && copied <= 4 * distinct
}

/// The most loop iterations of one evaluation, the copies of the vectors aside.
pub fn loops(program: &Program, entry: Entry) -> usize {
    let indexed = Indexed::of(program);
    let of_step = |step: &Step| match step {
        Step::Clear { space, slots } => usize::from(indexed.has(*space)) * (slots.len() + 1),
        Step::Run { kernel, rows, .. } => kernel::loops(&program.kernels[*kernel], rows.len()),
    };
    program.steps(entry).iter().map(of_step).sum()
}

/// `find_density`, which runs `entry`, and `find_gradient`, which is empty unless it `skips_values`.
pub fn text(program: &Program, tables: &Tables, entry: Entry, skips_values: bool) -> String {
    let entries = if skips_values { vec![entry, Entry::Gradient] } else { vec![entry] };
    let used = kernels(program, &entries);
    let mut text = kernel::special_functions(used.iter().map(|&number| &program.kernels[number]));
    push_line!(text, "\nvar<private> inputs: array<f32, 4u * QUADS>;");
    push_line!(text, "var<private> outputs: array<f32, 4u * QUADS>;");
    push_line!(text, "var<private> work: array<f32, {}>;\n", program.work.max(2));
    for number in used {
        text += &kernel::function(number, &program.kernels[number], Memory::Private, None);
    }
    push_line!(text, "\nfn find_density() {{");
    calls(&mut text, program, tables, entry);
    push_line!(text, "    accept_density(work[LOG_DENSITY], work[FAILED_CHECKS]);\n}}");
    push_line!(text, "\nfn find_gradient() {{");
    if skips_values {
        calls(&mut text, program, tables, Entry::Gradient);
    }
    text + "}\n"
}

fn calls(text: &mut String, program: &Program, tables: &Tables, entry: Entry) {
    let indexed = Indexed::of(program);
    push_line!(text, "    read_position();");
    for step in program.steps(entry) {
        match step {
            Step::Clear { space, slots } if indexed.has(*space) => {
                let (slot, start, end) =
                    (Memory::Private.slot(*space, "j"), slots.start, slots.end);
                push_line!(text, "    for (var j = {start}u; j < {end}u; j++) {{ {slot} = 0.0; }}");
            }
            Step::Clear { space, slots } => slots.clone().for_each(|slot| {
                push_line!(text, "    {} = 0.0;", Memory::Private.slot(*space, &slot.to_string()));
            }),
            Step::Run { rows, .. } if rows.is_empty() => {}
            Step::Run { kernel, rows, backward } => {
                let (first, direction) =
                    if *backward { (rows.end - 1, u32::MAX) } else { (rows.start, 1) };
                let (count, cell) = (rows.len(), tables.chunk(*kernel, first).cell(first));
                push_line!(
                    text,
                    "    kernel_{kernel}({first}u, {count}u, {direction:#x}u, {cell}u);"
                );
            }
        }
    }
    if entry != Entry::Value {
        push_line!(text, "    write_gradient();");
    }
}

fn runs(steps: &[Step]) -> impl Iterator<Item = usize> {
    steps.iter().filter_map(|step| match step {
        Step::Run { kernel, .. } => Some(*kernel),
        Step::Clear { .. } => None,
    })
}

fn kernels(program: &Program, entries: &[Entry]) -> Vec<usize> {
    let mut used: Vec<_> = entries.iter().flat_map(|&entry| runs(program.steps(entry))).collect();
    used.sort_unstable();
    used.dedup();
    used
}

/// The arrays that some loop indexes. The others can live in registers, if no loop clears them.
struct Indexed([bool; 3]);

impl Indexed {
    fn of(program: &Program) -> Self {
        let mut indexed = [false; 3];
        let looped = program.kernels.iter().filter(|kernel| kernel::has_loop(kernel));
        for instruction in looped.flat_map(|kernel| &kernel.instructions) {
            if let Instruction::Load(place)
            | Instruction::Store(place, _)
            | Instruction::Add(place, _) = instruction
            {
                indexed[place.space as usize] |= !matches!(place.index, Index::Fixed(_));
            }
        }
        Self(indexed)
    }

    fn has(&self, space: Space) -> bool {
        self.0[space as usize]
    }
}
