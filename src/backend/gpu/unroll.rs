//! Unrolls the short loops that would keep a model's vectors out of registers.
//!
//! A regression on many rows reads its coefficients at fixed places. Only the loop over their prior
//! indexes them, and that is short.

use std::sync::Arc;

use super::kernel::{has_loop, moves_through};
use crate::ir::program::{Index, Instruction, Kernel, Place, Program, Space, Step, Table};

/// Unrolls every loop that moves through the inputs or the outputs, if that adds at most `budget`
/// instructions to each entry. Otherwise it changes nothing.
pub fn unroll_vector_loops(program: &mut Program, budget: usize) {
    let in_the_way = |kernel: &Kernel| {
        has_loop(kernel) && [Space::Input, Space::Output].iter().any(|&x| moves_through(kernel, x))
    };
    let chosen: Vec<bool> = program.kernels.iter().map(in_the_way).collect();
    let size = |step: &Step| match step {
        Step::Run { kernel, rows, .. } if chosen[*kernel] => {
            rows.len() * program.kernels[*kernel].instructions.len()
        }
        _ => 0,
    };
    if program.entries.iter().any(|steps| steps.iter().map(size).sum::<usize>() > budget) {
        return;
    }
    for step in program.entries.iter_mut().flatten() {
        if let Step::Run { kernel, rows, backward } = step
            && chosen[*kernel]
        {
            let mut order: Vec<u32> = rows.clone().collect();
            if *backward {
                order.reverse();
            }
            program.kernels.push(unrolled(&program.kernels[*kernel], &order));
            *step = Step::Run { kernel: program.kernels.len() - 1, rows: 0..1, backward: false };
        }
    }
    for (kernel, _) in program.kernels.iter_mut().zip(chosen).filter(|(_, chosen)| *chosen) {
        *kernel = unrolled(kernel, &[]);
    }
}

/// One row that does the work of these. It may read a fixed place that it has written, which the
/// shaders allow in a kernel without a loop.
fn unrolled(kernel: &Kernel, rows: &[u32]) -> Kernel {
    let table = &kernel.table;
    let mut instructions = Vec::new();
    for row in rows.iter().map(|&row| row as usize) {
        let first = instructions.len() as u32;
        let fix = |place: Place| Place {
            index: Index::Fixed(place.index.at(table, row) as u32),
            ..place
        };
        instructions.extend(kernel.instructions.iter().map(|instruction| match *instruction {
            Instruction::Literal(value) => Instruction::Literal(value),
            Instruction::Data(column) => {
                Instruction::Literal(table.data[row * table.data_columns + column as usize])
            }
            Instruction::Load(place) => Instruction::Load(fix(place)),
            Instruction::Apply(op, operands) => Instruction::Apply(op, operands.map(|x| first + x)),
            Instruction::Store(place, from) => Instruction::Store(fix(place), first + from),
            Instruction::Add(place, from) => Instruction::Add(fix(place), first + from),
        }));
    }
    Kernel {
        instructions,
        table: Arc::new(Table { rows: 1, ..Table::default() }),
        independent: true,
    }
}
