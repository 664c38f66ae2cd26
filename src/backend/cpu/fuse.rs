//! Fuses a gradient without loops with the leapfrog step that follows it. The gradient then never
//! goes to memory, which for a cheap density is much of the cost of a step.

use crate::ir::Op;
use crate::ir::program::{
    Entry, Index, Instruction, Kernel, Place, Program, Register, Space, Step,
};

/// A program whose [`Entry::Value`] is p += t ∇log π(q), then q += t p. Its inputs are the t of each
/// coordinate, its outputs the position and its work the momentum. `None` unless the gradient is one
/// kernel that only reads the position and stores each derivative once.
pub fn fuse_leapfrog(program: &Program) -> Option<Program> {
    let [Step::Run { kernel, .. }] = program.steps(Entry::Gradient) else { return None };
    let Kernel { instructions, table, .. } = &program.kernels[*kernel];
    let dimension = program.inputs;
    // A coordinate moves once its derivative is known and its old value has been read for the last
    // time. The machine code may put off a load, and a negation of it, until their users need them.
    let (mut stores, mut moves) = (vec![0; dimension], vec![0; dimension]);
    let mut coordinates: Vec<Option<usize>> = Vec::with_capacity(instructions.len());
    for (now, instruction) in instructions.iter().enumerate() {
        let read = instruction.operands().iter().filter_map(|&x| coordinates[x as usize]);
        read.for_each(|coordinate| moves[coordinate] = now);
        coordinates.push(match *instruction {
            Instruction::Literal(_) => None,
            Instruction::Apply(op, [a, ..]) => coordinates[a as usize].filter(|_| op == Op::Neg),
            Instruction::Load(Place { space: Space::Input, index: Index::Fixed(slot) }) => {
                Some(slot as usize)
            }
            Instruction::Store(Place { space: Space::Output, index: Index::Fixed(slot) }, _) => {
                stores[slot as usize] += 1;
                moves[slot as usize] = now;
                None
            }
            _ => return None,
        });
    }
    if table.rows != 1 || stores.iter().any(|&count| count != 1) {
        return None;
    }
    let mut order: Vec<usize> = (0..dimension).collect();
    order.sort_by_key(|&coordinate| moves[coordinate]);
    let mut order = order.into_iter().peekable();

    let mut fused = Vec::new();
    let mut push = |instruction| {
        fused.push(instruction);
        fused.len() as Register - 1
    };
    let (mut registers, mut momenta) = (Vec::<Register>::new(), vec![0; dimension]);
    let at = |space, coordinate: usize| Place { space, index: Index::Fixed(coordinate as u32) };
    for (now, instruction) in instructions.iter().enumerate() {
        let register = match *instruction {
            Instruction::Load(place) => {
                push(Instruction::Load(Place { space: Space::Output, ..place }))
            }
            Instruction::Apply(op, operands) => {
                push(Instruction::Apply(op, operands.map(|x| registers[x as usize])))
            }
            Instruction::Store(place, derivative) => {
                let time = push(Instruction::Load(Place { space: Space::Input, ..place }));
                let momentum = push(Instruction::Load(Place { space: Space::Work, ..place }));
                let kicked = push(Instruction::Apply(
                    Op::MulAdd,
                    [time, registers[derivative as usize], momentum],
                ));
                momenta[place.index.at(table, 0)] = kicked;
                push(Instruction::Store(Place { space: Space::Work, ..place }, kicked))
            }
            other => push(other),
        };
        registers.push(register);
        while let Some(coordinate) = order.next_if(|&coordinate| moves[coordinate] == now) {
            let time = push(Instruction::Load(at(Space::Input, coordinate)));
            let position = push(Instruction::Load(at(Space::Output, coordinate)));
            let moved = push(Instruction::Apply(Op::MulAdd, [time, momenta[coordinate], position]));
            push(Instruction::Store(at(Space::Output, coordinate), moved));
        }
    }
    Some(Program {
        inputs: dimension,
        outputs: dimension,
        work: dimension,
        kernels: vec![Kernel { instructions: fused, table: table.clone(), independent: true }],
        entries: [vec![Step::Run { kernel: 0, rows: 0..1, backward: false }], vec![], vec![]],
    })
}
