//! Cuts a loop with a very long body into several short ones, which stay in the processor's cache of
//! decoded instructions. For `X * b` that is a matrix product in blocks of rows and columns.

use rustc_hash::FxHashMap;

use crate::ir::program::{
    Index, Instruction, Kernel, Place, Program, ROWS_PER_SUM, Register, Space, Step,
};

/// Bodies of more instructions than this are cut, if their loops have more than these rows.
const LONG_BODY: usize = 500;
const FEW_ROWS: usize = 32;
/// A stage ends after this many instructions, at the first point that only one value crosses.
const STAGE: usize = 120;

/// The same program, with each long body run in stages over a block of rows at a time.
pub fn cut_long_loops(mut program: Program) -> Program {
    let (first_slot, mut stages) = (program.work, FxHashMap::default());
    for number in 0..program.kernels.len() {
        let Kernel { instructions, table, independent } = &program.kernels[number];
        if !independent || instructions.len() <= LONG_BODY || table.rows <= FEW_ROWS {
            continue;
        }
        let (bodies, table) = (cut(instructions, first_slot, table.rows), table.clone());
        if bodies.len() > 1 {
            program.work = program.work.max(first_slot + 2 * table.rows);
            stages.insert(number, program.kernels.len()..program.kernels.len() + bodies.len());
            let kernel =
                |instructions| Kernel { instructions, table: table.clone(), independent: true };
            program.kernels.extend(bodies.into_iter().map(kernel));
        }
    }
    for steps in program.entries.iter_mut().filter(|_| !stages.is_empty()) {
        for step in std::mem::take(steps) {
            match &step {
                Step::Run { kernel, rows, .. } if stages.contains_key(kernel) => {
                    for start in rows.clone().step_by(ROWS_PER_SUM) {
                        let rows = start..rows.end.min(start + ROWS_PER_SUM as u32);
                        let run =
                            |kernel| Step::Run { kernel, rows: rows.clone(), backward: false };
                        steps.extend(stages[kernel].clone().map(run));
                    }
                }
                _ => steps.push(step),
            }
        }
    }
    program
}

/// Whether any stage can run the instruction again, and get the same.
fn is_at_hand(instruction: &Instruction) -> bool {
    matches!(
        instruction,
        Instruction::Literal(_)
            | Instruction::Data(_)
            | Instruction::Load(
                Place { space: Space::Input, .. } | Place { index: Index::Fixed(_), .. }
            )
    )
}

/// The bodies of the stages. The value that crosses a cut waits in one of two arrays of `rows` work
/// slots, in turn, so that a stage never overwrites what it reads.
fn cut(instructions: &[Instruction], first_slot: usize, rows: usize) -> Vec<Vec<Instruction>> {
    let mut last_use = vec![0; instructions.len()];
    for (now, instruction) in instructions.iter().enumerate() {
        instruction.operands().iter().for_each(|&operand| last_use[operand as usize] = now);
    }
    let array = |turn: usize| Place {
        space: Space::Work,
        index: Index::Strided { base: (first_slot + turn % 2 * rows) as u32, stride: 1 },
    };
    let (mut bodies, mut stage, mut turns) = (Vec::new(), Stage::default(), 0);
    let (mut live, mut waiting) = (Vec::<Register>::new(), None);
    for (now, instruction) in instructions.iter().enumerate().filter(|(_, x)| !is_at_hand(x)) {
        live.retain(|&register| last_use[register as usize] >= now);
        if stage.body.len() >= STAGE && live.len() <= 1 && instructions.len() - now > STAGE / 4 {
            let mut done = std::mem::take(&mut stage);
            if let &[crossing] = &live[..] {
                if waiting.replace(crossing) != Some(crossing) {
                    turns += 1;
                    done.body.push(Instruction::Store(array(turns), done.copies[&crossing]));
                }
                stage.push(crossing, Instruction::Load(array(turns)));
            }
            bodies.push(done.body);
        }
        let mut copy = |register: Register| match stage.copies.get(&register) {
            Some(&copy) => copy,
            None => stage.push(register, instructions[register as usize]),
        };
        let instruction = match *instruction {
            Instruction::Apply(op, operands) => Instruction::Apply(op, operands.map(copy)),
            Instruction::Store(place, value) => Instruction::Store(place, copy(value)),
            Instruction::Add(place, value) => Instruction::Add(place, copy(value)),
            load => load,
        };
        stage.push(now as Register, instruction);
        live.push(now as Register);
    }
    bodies.push(stage.body);
    bodies
}

#[derive(Default)]
struct Stage {
    body: Vec<Instruction>,
    /// Where the whole body's registers are in this one.
    copies: FxHashMap<Register, Register>,
}

impl Stage {
    fn push(&mut self, register: Register, instruction: Instruction) -> Register {
        let copy = self.body.len() as Register;
        self.body.push(instruction);
        self.copies.insert(register, copy);
        copy
    }
}
