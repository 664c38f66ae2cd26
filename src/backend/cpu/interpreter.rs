//! The portable way to run a kernel: each instruction covers a whole tile.

use std::ops::Range;

use super::executable::Vector;
use crate::backend::tiled::vectorised;
use crate::ir::program::{Index, Instruction, Kernel, Place, ROWS_PER_SUM, Register, Space, Table};
use crate::ir::{Op, Special};
use crate::transition::{Lanes, Real};

pub struct Memory<'a, T> {
    pub input: &'a [Vector<T>],
    pub output: &'a mut [Vector<T>],
    pub work: &'a mut [Vector<T>],
    pub registers: &'a mut [Vector<T>],
}

impl<T: Real> Memory<'_, T> {
    #[inline(always)]
    fn read(&self, place: Place, table: &Table, row: usize) -> Vector<T> {
        let space = match place.space {
            Space::Input => self.input,
            Space::Output => self.output,
            Space::Work => self.work,
        };
        space[place.index.at(table, row)]
    }

    #[inline(always)]
    fn write(&mut self, place: Place, table: &Table, row: usize) -> &mut Vector<T> {
        let space = if place.space == Space::Output { &mut self.output } else { &mut self.work };
        &mut space[place.index.at(table, row)]
    }
}

#[derive(Clone, Copy, Debug)]
enum Code<T> {
    Literal(T),
    Data(u32),
    Load(Place),
    Apply(Op, [Register; 3]),
    Store(Place, Register),
    Add(Place, Register),
    /// Adds a register to this instruction's own.
    Sum(Register),
}

/// Instructions, each with the register that it writes.
type Block<T> = Vec<(Register, Code<T>)>;

/// A kernel split by how often each instruction has to run.
pub struct Interpreted<T> {
    once: Block<T>,
    before_rows: Block<T>,
    each_row: Block<T>,
    after_rows: Block<T>,
    registers: usize,
}

impl<T: Real> Interpreted<T> {
    pub fn new(kernel: &Kernel) -> Self {
        let looped = kernel.table.rows > 1;
        let invariant = |place: Place| looped && matches!(place.index, Index::Fixed(_));
        let mut last_use = vec![0; kernel.instructions.len()];
        for (index, instruction) in kernel.instructions.iter().enumerate() {
            instruction.operands().iter().for_each(|&operand| last_use[operand as usize] = index);
        }

        let mut this = Self {
            once: vec![],
            before_rows: vec![],
            each_row: vec![],
            after_rows: vec![],
            registers: 0,
        };
        // Registers are reused, to stay in the first-level cache.
        let (mut assigned, mut free) = (Vec::<Register>::new(), Vec::new());
        for (index, instruction) in kernel.instructions.iter().enumerate() {
            let at = |register: Register| assigned[register as usize];
            let (code, hoisted) = match *instruction {
                Instruction::Literal(value) => (Code::Literal(T::of(value)), looped),
                Instruction::Data(column) => (Code::Data(column), false),
                Instruction::Load(place) => (Code::Load(place), invariant(place)),
                Instruction::Apply(op, operands) => (Code::Apply(op, operands.map(at)), false),
                Instruction::Store(place, value) => (Code::Store(place, at(value)), false),
                Instruction::Add(place, value) => (Code::Add(place, at(value)), invariant(place)),
            };
            for &operand in instruction.operands() {
                if last_use[operand as usize] == index {
                    last_use[operand as usize] = 0;
                    free.push(at(operand));
                }
            }
            let register = if hoisted { None } else { free.pop() }.unwrap_or_else(|| {
                this.registers += 1;
                this.registers as Register - 1
            });
            assigned.push(register);
            match code {
                Code::Add(place, value) if hoisted => {
                    this.before_rows.push((register, Code::Literal(T::of(0.0))));
                    this.each_row.push((register, Code::Sum(value)));
                    this.after_rows.push((register, Code::Add(place, register)));
                }
                _ if hoisted => {
                    last_use[index] = 0;
                    this.once.push((register, code));
                }
                _ => this.each_row.push((register, code)),
            }
            if !hoisted && matches!(code, Code::Store(..) | Code::Add(..)) {
                free.push(register);
            }
        }
        this
    }

    pub fn registers(&self) -> usize {
        self.registers
    }

    pub fn run(
        &self,
        memory: &mut Memory<T>,
        table: &Table,
        data: &[T],
        rows: Range<u32>,
        backward: bool,
    ) {
        let count = rows.len();
        let row_at =
            |done: usize| rows.start as usize + if backward { count - 1 - done } else { done };
        let step = if backward { -1 } else { 1 };
        execute(&self.once, memory, table, data, (0, 0, 1));
        for done in (0..count).step_by(ROWS_PER_SUM) {
            execute(&self.before_rows, memory, table, data, (0, 0, 1));
            execute(
                &self.each_row,
                memory,
                table,
                data,
                (row_at(done), step, ROWS_PER_SUM.min(count - done)),
            );
            execute(&self.after_rows, memory, table, data, (0, 0, 1));
        }
    }
}

/// Runs `block` on `count` rows, from `first` in steps of `step`.
#[inline(never)]
fn execute<T: Real>(
    block: &Block<T>,
    memory: &mut Memory<T>,
    table: &Table,
    data: &[T],
    (first, step, count): (usize, isize, usize),
) {
    vectorised!(for done in 0..count {
        let row = first.wrapping_add_signed(step * done as isize);
        for &(register, code) in block {
            let registers = &*memory.registers;
            memory.registers[register as usize] = match code {
                Code::Literal(value) => Lanes::splat(value),
                Code::Data(column) => {
                    Lanes::splat(data[row * table.data_columns + column as usize])
                }
                Code::Load(place) => memory.read(place, table, row),
                Code::Apply(op, [a, b, c]) => apply(
                    op,
                    &registers[a as usize],
                    &registers[b as usize],
                    &registers[c as usize],
                ),
                Code::Sum(value) => registers[register as usize] + registers[value as usize],
                Code::Store(place, value) => {
                    let value = registers[value as usize];
                    *memory.write(place, table, row) = value;
                    continue;
                }
                Code::Add(place, value) => {
                    let value = registers[value as usize];
                    *memory.write(place, table, row) += value;
                    continue;
                }
            };
        }
    });
}

#[inline(always)]
pub fn apply<T: Real>(op: Op, a: &Vector<T>, b: &Vector<T>, c: &Vector<T>) -> Vector<T> {
    match op {
        Op::Add => *a + *b,
        Op::Sub => *a - *b,
        Op::Mul => *a * *b,
        Op::Div => *a / *b,
        Op::Neg => -*a,
        Op::Abs => a.abs(),
        Op::Square => *a * *a,
        Op::Sqrt => a.sqrt(),
        Op::Exp => a.exp(),
        Op::Log => a.ln(),
        Op::Log1p => a.ln_1p(),
        Op::Expm1 => a.expm1(),
        Op::InvLogit => a.inv_logit(),
        Op::Log1pExp => a.log1p_exp(),
        Op::Tanh => a.tanh(),
        Op::Floor => a.floor(),
        Op::Min => a.min(*b),
        Op::Max => a.max(*b),
        Op::Less => a.less(*b),
        Op::LessEqual => a.less_equal(*b),
        Op::Equal => a.equal(*b),
        Op::Select => a.select(*b, *c),
        Op::MulAdd => a.mul_add(*b, *c),
        Op::MulUnlessZero => a.select(*a * *b, Lanes::zero()),
        Op::Special(special) => lane_by_lane(special, a, b, c),
        Op::Input(_) | Op::Dot | Op::Call(_) => unreachable!("{op:?} is not an instruction"),
    }
}

#[inline(never)]
fn lane_by_lane<T: Real>(
    special: Special,
    a: &Vector<T>,
    b: &Vector<T>,
    c: &Vector<T>,
) -> Vector<T> {
    let evaluate = special.definition().evaluate;
    Lanes(std::array::from_fn(|lane| {
        T::of(evaluate(&[a.0[lane].wide(), b.0[lane].wide(), c.0[lane].wide()]))
    }))
}
