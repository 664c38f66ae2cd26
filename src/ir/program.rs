//! What a back end runs: straight-line kernels, each looping over the rows of a table.
//!
//! Control flow never depends on a parameter, so all chains run in step, and every index has been
//! checked at compile time.

use std::ops::Range;
use std::sync::Arc;

use super::Op;

/// The work slot that ends up holding the log density, less the model's constant.
pub const LOG_DENSITY: u32 = 0;
/// The work slot that ends up holding the number of failed checks.
pub const FAILED_CHECKS: u32 = 1;

/// A sum over rows is flushed to memory after at most this many, which bounds its f32 rounding
/// error in a way that a compiler's reassociation cannot undo.
pub const ROWS_PER_SUM: usize = 256;

/// A program for one chain. It has three arrays: inputs, outputs and work. The last two hold
/// rubbish at the start of an entry: whatever is added to is cleared first.
#[derive(Debug)]
pub struct Program {
    pub inputs: usize,
    /// The gradient, or for a program of quantities, their values.
    pub outputs: usize,
    pub work: usize,
    pub kernels: Vec<Kernel>,
    /// The steps of each [`Entry`].
    pub entries: [Vec<Step>; 3],
    /// See [`super::Chart::ranges`].
    pub ranges: Vec<super::Interval>,
}

/// What a run of a program computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// [`LOG_DENSITY`] and [`FAILED_CHECKS`]; or a program's quantities, in its outputs.
    Value = 0,
    /// The gradient alone, which is all that the inside of a trajectory needs.
    Gradient = 1,
    ValueAndGradient = 2,
}

impl Entry {
    pub const ALL: [Entry; 3] = [Entry::Value, Entry::Gradient, Entry::ValueAndGradient];
}

impl Program {
    pub fn steps(&self, entry: Entry) -> &[Step] {
        &self.entries[entry as usize]
    }

    /// Roughly the time of one run, in simple vector operations.
    pub fn cost(&self, entry: Entry) -> usize {
        let row_cost = |kernel: &Kernel| kernel.instructions.iter().map(Instruction::cost).sum();
        let row_costs: Vec<usize> = self.kernels.iter().map(row_cost).collect();
        let cost = |step: &Step| match step {
            Step::Clear { slots, .. } => slots.len(),
            Step::Run { kernel, rows, .. } => rows.len() * row_costs[*kernel],
        };
        self.steps(entry).iter().map(cost).sum()
    }
}

/// There are usually few steps. Recurrences that alternate between kernels can make very many.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Clear {
        space: Space,
        slots: Range<u32>,
    },
    /// Runs a kernel on these rows of its table in order, or from last to first.
    Run {
        kernel: usize,
        rows: Range<u32>,
        backward: bool,
    },
}

/// Straight-line code. Instruction `i` defines register `i`.
///
/// A row may read what an earlier row wrote, and rows may add to the same place. But a place with
/// an [`Index::Fixed`] is never both read and written during one step. So a fixed load may be
/// hoisted out of the loop, and additions to a fixed place may be summed in a register.
#[derive(Debug)]
pub struct Kernel {
    pub instructions: Vec<Instruction>,
    /// Shared by the kernels that compute a loop's value and its gradient.
    pub table: Arc<Table>,
    /// No row reads what another row writes, so the rows may run in any order.
    pub independent: bool,
}

/// What differs between the rows of a loop, row by row.
#[derive(Debug, Default)]
pub struct Table {
    pub rows: usize,
    pub data_columns: usize,
    pub data: Vec<f64>,
    pub index_columns: usize,
    pub indices: Vec<u32>,
}

pub type Register = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// Any f64: it can be infinite, NaN, or beyond f32.
    Literal(f64),
    /// The row's number in this data column; any f64, too.
    Data(u32),
    Load(Place),
    /// Never `Input`, `Dot` or `Call`. Operands past the operation's arity repeat the first.
    Apply(Op, [Register; 3]),
    Store(Place, Register),
    /// Adds a register to a place.
    Add(Place, Register),
}

impl Instruction {
    fn cost(&self) -> usize {
        match self {
            Instruction::Literal(_) => 0,
            Instruction::Apply(Op::Div | Op::Sqrt, _) => 4,
            Instruction::Apply(
                Op::Exp | Op::Expm1 | Op::Log | Op::Log1p | Op::InvLogit | Op::Tanh,
                _,
            ) => 12,
            Instruction::Apply(Op::Log1pExp, _) => 24,
            Instruction::Apply(Op::Special(special), _) => {
                500 + 40 * special.definition().loop_bound as usize
            }
            _ => 1,
        }
    }

    /// The registers that it reads.
    pub fn operands(&self) -> &[Register] {
        match self {
            Instruction::Literal(_) | Instruction::Data(_) | Instruction::Load(_) => &[],
            Instruction::Apply(_, operands) => operands,
            Instruction::Store(_, value) | Instruction::Add(_, value) => {
                std::slice::from_ref(value)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Input,
    Output,
    Work,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub space: Space,
    pub index: Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Index {
    Fixed(u32),
    /// `base + stride * row`
    Strided {
        base: u32,
        stride: i32,
    },
    /// `base` plus the row's number in this index column.
    Listed {
        base: u32,
        column: u32,
    },
}

impl Index {
    #[inline(always)]
    pub fn at(self, table: &Table, row: usize) -> usize {
        match self {
            Index::Fixed(slot) => slot as usize,
            Index::Strided { base, stride } => {
                (base as isize + stride as isize * row as isize) as usize
            }
            Index::Listed { base, column } => {
                (base + table.indices[row * table.index_columns + column as usize]) as usize
            }
        }
    }

    /// The same index, `by` slots further on.
    pub fn shifted(self, by: u32) -> Self {
        match self {
            Index::Fixed(slot) => Index::Fixed(slot + by),
            Index::Strided { base, stride } => Index::Strided { base: base + by, stride },
            Index::Listed { base, column } => Index::Listed { base: base + by, column },
        }
    }
}
