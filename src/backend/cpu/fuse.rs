//! Fuses a gradient with the leapfrog steps that follow it. The gradient then never goes to memory,
//! and coordinates that do not depend on the others take several steps without leaving the registers.
//! For a cheap density that is most of the cost of a step.

use rustc_hash::FxHashMap;

use crate::ir::Op;
use crate::ir::program::{
    Entry, Index, Instruction, Kernel, Place, Program, Register, Space, Step,
};

/// The coordinates whose positions and momenta the registers hold at once.
const HELD: usize = 3;

/// A program whose [`Entry::Value`] is `steps` times p += t ∇log π(q), then q += t p. Its inputs are
/// the t of each coordinate, its outputs the position and its work the momentum.
///
/// `None` unless each coordinate is read and written by one row of one kernel alone, or if more than
/// one step is asked for and the coordinates are too entangled to gain by it.
pub fn fuse_leapfrog(program: &Program, steps: u32) -> Option<Program> {
    let (mut kernels, mut runs) = (Vec::new(), Vec::new());
    let mut claimed = vec![false; program.inputs];
    for step in program.steps(Entry::Gradient) {
        let Step::Run { kernel, rows, .. } = step else { continue };
        let Kernel { instructions, table, .. } = &program.kernels[*kernel];
        let row = Row::of(instructions)?;
        for number in rows.clone() {
            for index in &row.indexes {
                if std::mem::replace(&mut claimed[index.at(table, number as usize)], true) {
                    return None;
                }
            }
        }
        let batches = row.batches();
        if steps > 1 && batches.iter().any(|batch| batch.coordinates.len() > 2 * HELD) {
            return None;
        }
        let mut writer = Writer::new(&row);
        batches.iter().for_each(|batch| writer.write(batch, steps));
        runs.push(Step::Run { kernel: kernels.len(), rows: rows.clone(), backward: false });
        kernels.push(Kernel {
            instructions: writer.fused,
            table: table.clone(),
            independent: true,
        });
    }
    let size = program.inputs;
    claimed.iter().all(|&claimed| claimed).then(|| Program {
        inputs: size,
        outputs: size,
        work: size,
        kernels,
        entries: [runs, vec![], vec![]],
        ranges: Vec::new(),
    })
}

/// A kernel that only reads the position and writes the gradient.
struct Row<'a> {
    instructions: &'a [Instruction],
    /// Its coordinates.
    indexes: Vec<Index>,
    /// The coordinate that each instruction loads or writes.
    touched: Vec<Option<usize>>,
}

/// Coordinates, and the instructions that depend on them and on no others.
#[derive(Default)]
struct Batch {
    coordinates: Vec<usize>,
    instructions: Vec<usize>,
}

impl<'a> Row<'a> {
    fn of(instructions: &'a [Instruction]) -> Option<Self> {
        let (mut indexes, mut touched) = (Vec::new(), Vec::new());
        let mut numbers = FxHashMap::default();
        for instruction in instructions {
            touched.push(match *instruction {
                Instruction::Literal(_) | Instruction::Data(_) | Instruction::Apply(..) => None,
                Instruction::Load(Place { space: Space::Input, index })
                | Instruction::Store(Place { space: Space::Output, index }, _)
                | Instruction::Add(Place { space: Space::Output, index }, _) => {
                    Some(*numbers.entry(index).or_insert_with(|| {
                        indexes.push(index);
                        indexes.len() - 1
                    }))
                }
                _ => return None,
            });
        }
        Some(Self { instructions, indexes, touched })
    }

    /// The connected parts of the kernel, gathered until the registers are full.
    fn batches(&self) -> Vec<Batch> {
        let mut leaders: Vec<usize> = (0..self.indexes.len()).collect();
        let leader = |leaders: &mut [usize], mut of: usize| {
            while leaders[of] != of {
                (leaders[of], of) = (leaders[leaders[of]], leaders[of]);
            }
            of
        };
        let mut owners = self.touched.clone();
        for (now, instruction) in self.instructions.iter().enumerate() {
            for &operand in instruction.operands() {
                let Some(other) = owners[operand as usize] else { continue };
                let own = *owners[now].get_or_insert(other);
                let [own, other] = [own, other].map(|of| leader(&mut leaders, of));
                leaders[own.max(other)] = own.min(other);
            }
        }
        let mut parts = vec![Vec::new(); leaders.len()];
        (0..leaders.len()).for_each(|each| parts[leader(&mut leaders, each)].push(each));
        let (mut batches, mut homes) = (Vec::<Batch>::new(), vec![0; leaders.len()]);
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            if batches.last().is_none_or(|last| last.coordinates.len() + part.len() > HELD) {
                batches.push(Batch::default());
            }
            let home = batches.len() - 1;
            part.iter().for_each(|&coordinate| homes[coordinate] = home);
            batches[home].coordinates.extend(part);
        }
        for (now, owner) in owners.into_iter().enumerate() {
            owner.into_iter().for_each(|owner| batches[homes[owner]].instructions.push(now));
        }
        batches
    }

    /// The instruction after which each coordinate can move: its derivative is whole, and its old
    /// value has been read for the last time. The machine code may put off a load, and a negation of
    /// it, until their users need them.
    fn moments(&self) -> Vec<usize> {
        let mut moments = vec![0; self.indexes.len()];
        let mut held: Vec<Option<usize>> = Vec::with_capacity(self.instructions.len());
        for (now, instruction) in self.instructions.iter().enumerate() {
            let read = instruction.operands().iter().filter_map(|&x| held[x as usize]);
            read.chain(self.touched[now]).for_each(|coordinate| moments[coordinate] = now);
            held.push(match *instruction {
                Instruction::Load(_) => self.touched[now],
                Instruction::Apply(Op::Neg, [a, ..]) => held[a as usize],
                _ => None,
            });
        }
        moments
    }
}

/// The registers that hold a coordinate.
#[derive(Clone, Copy)]
struct Motion {
    time: Register,
    position: Register,
    momentum: Register,
}

struct Writer<'a> {
    row: &'a Row<'a>,
    moments: Vec<usize>,
    fused: Vec<Instruction>,
    /// The latest copy of each of the row's instructions.
    copies: Vec<Option<Register>>,
    motions: Vec<Option<Motion>>,
    derivatives: Vec<Option<Register>>,
}

impl<'a> Writer<'a> {
    fn new(row: &'a Row) -> Self {
        Self {
            row,
            moments: row.moments(),
            fused: Vec::new(),
            copies: vec![None; row.instructions.len()],
            motions: vec![None; row.indexes.len()],
            derivatives: vec![None; row.indexes.len()],
        }
    }

    fn push(&mut self, instruction: Instruction) -> Register {
        self.fused.push(instruction);
        self.fused.len() as Register - 1
    }

    fn write(&mut self, batch: &Batch, steps: u32) {
        let mut order = batch.coordinates.clone();
        order.sort_by_key(|&coordinate| self.moments[coordinate]);
        for left in (0..steps).rev() {
            let mut order = order.iter().peekable();
            for &now in &batch.instructions {
                self.copy(now);
                while let Some(&next) = order.next_if(|&&next| self.moments[next] == now) {
                    self.advance(next, left == 0);
                }
            }
        }
    }

    /// What depends on no coordinate is in no batch, and is copied when it is first wanted.
    fn operand(&mut self, register: Register) -> Register {
        self.copies[register as usize].unwrap_or_else(|| self.copy(register as usize))
    }

    fn copy(&mut self, now: usize) -> Register {
        let copy = match (self.row.instructions[now], self.row.touched[now]) {
            (Instruction::Load(_), Some(coordinate)) => self.motion(coordinate).position,
            (write @ (Instruction::Store(_, value) | Instruction::Add(_, value)), Some(to)) => {
                let mut value = self.operand(value);
                if let (Instruction::Add(..), Some(sum)) = (write, self.derivatives[to]) {
                    value = self.push(Instruction::Apply(Op::Add, [sum, value, sum]));
                }
                *self.derivatives[to].insert(value)
            }
            (Instruction::Apply(op, operands), _) => {
                let operands = operands.map(|operand| self.operand(operand));
                self.push(Instruction::Apply(op, operands))
            }
            (constant, _) => self.push(constant),
        };
        *self.copies[now].insert(copy)
    }

    fn motion(&mut self, coordinate: usize) -> Motion {
        self.motions[coordinate].unwrap_or_else(|| {
            let index = self.row.indexes[coordinate];
            let [time, position, momentum] = [Space::Input, Space::Output, Space::Work]
                .map(|space| self.push(Instruction::Load(Place { space, index })));
            *self.motions[coordinate].insert(Motion { time, position, momentum })
        })
    }

    fn advance(&mut self, coordinate: usize, last: bool) {
        let Motion { time, mut position, mut momentum } = self.motion(coordinate);
        if let Some(derivative) = self.derivatives[coordinate].take() {
            momentum = self.push(Instruction::Apply(Op::MulAdd, [time, derivative, momentum]));
        }
        position = self.push(Instruction::Apply(Op::MulAdd, [time, momentum, position]));
        self.motions[coordinate] = Some(Motion { time, position, momentum });
        if last {
            let index = self.row.indexes[coordinate];
            self.push(Instruction::Store(Place { space: Space::Work, index }, momentum));
            self.push(Instruction::Store(Place { space: Space::Output, index }, position));
        }
    }
}
