//! Writes a small density as functions that a transition calls.

use super::kernel::{self, Home, Memory, push_line};
use super::tables::Tables;
use crate::ir::program::{Entry, Program, Space, Step};

/// A shader compiler copies a kernel to every call, so a fused density makes few.
const MOST_STEPS: usize = 64;

pub fn has_few_steps(program: &Program, entry: Entry) -> bool {
    let steps = program.steps(entry);
    let size = |kernel: usize| program.kernels[kernel].instructions.len();
    let copied: usize = runs(steps).map(size).sum();
    let distinct = code_size(program, entry);
    copied <= 2 * distinct || steps.len() <= MOST_STEPS && copied <= 4 * distinct
}

/// The most loop iterations of one evaluation.
pub fn loops(program: &Program, entry: Entry) -> usize {
    let of_step = |step: &Step| match step {
        Step::Clear { slots, .. } => slots.len() + 1,
        Step::Run { kernel, rows, .. } => kernel::loops(&program.kernels[*kernel], rows.len()),
    };
    program.steps(entry).iter().map(of_step).sum()
}

/// Whether some loop moves through this array.
pub fn is_indexed(program: &Program, space: Space) -> bool {
    let indexes = |kernel| kernel::has_loop(kernel) && kernel::moves_through(kernel, space);
    program.kernels.iter().any(indexes)
}

/// The storage accesses that a fused shader spells out.
pub fn accesses(program: &Program, entry: Entry, memory: Memory) -> usize {
    runs(program.steps(entry))
        .map(|number| kernel::accesses(&program.kernels[number], memory))
        .sum()
}

/// The instructions in the kernels of an entry.
pub fn code_size(program: &Program, entry: Entry) -> usize {
    kernels(program, &[entry])
        .iter()
        .map(|&number| program.kernels[number].instructions.len())
        .sum()
}

/// `find_density`, which runs `entry`, and `find_gradient`, which is empty unless it `skips_values`.
pub fn text(
    program: &Program,
    tables: &Tables,
    memory: Memory,
    entry: Entry,
    skips_values: bool,
) -> String {
    let entries = if skips_values { vec![entry, Entry::Gradient] } else { vec![entry] };
    let used = kernels(program, &entries);
    let mut text = kernel::special_functions(used.iter().map(|&number| &program.kernels[number]));
    if memory.work == Home::Registers {
        push_line!(text, "\nvar<private> private_work: array<f32, {}>;\n", program.work);
    }
    for number in used {
        text += &kernel::function(number, &program.kernels[number], memory, None);
    }
    push_line!(text, "\nfn find_density() {{");
    calls(&mut text, program.steps(entry), tables, memory);
    let [value, failed] =
        ["LOG_DENSITY", "FAILED_CHECKS"].map(|slot| memory.slot(Space::Work, slot));
    push_line!(text, "    accept_density({value}, {failed});\n}}\n\nfn find_gradient() {{");
    if skips_values {
        calls(&mut text, program.steps(Entry::Gradient), tables, memory);
    }
    text + "}\n"
}

fn calls(text: &mut String, steps: &[Step], tables: &Tables, memory: Memory) {
    for step in steps {
        match step {
            Step::Clear { space, slots } if memory.home(*space) == Home::Registers => {
                for slot in slots.clone() {
                    push_line!(text, "    {} = 0.0;", memory.slot(*space, &format!("{slot}u")));
                }
            }
            Step::Clear { space, slots } => {
                let header =
                    format!("var j = {}u; j < {}u + opaque_zero; j++", slots.start, slots.end);
                push_line!(text, "    for ({header}) {{ {} = 0.0; }}", memory.slot(*space, "j"));
            }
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
