//! A kernel as the cpu runs it. Every choice that affects rounding is made here, so the interpreter
//! and the machine code give the same bits.

use std::ops::Range;
use std::sync::Arc;

use super::executable::Vector;
use crate::ir::Op;
use crate::ir::program::{Index, Instruction, Kernel, Place, Register, Space, Table};
use crate::transition::Real;

/// A loop of more rows than this sums them apart, and then adds the sum to its place.
const FEW_ROWS: usize = 8;

/// What a row adds to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Total {
    Place(Place),
    /// One of [`Body::sums`], which is this slot of the scratch memory.
    Sum(u32),
}

/// Code `i` defines register `i`.
#[derive(Clone, Copy, Debug)]
pub enum Code {
    Literal(f64),
    Data(u32),
    Load(Place),
    Apply(Op, [Register; 3]),
    Store(Place, Register),
    Add(Total, Register),
    /// Adds a product, with one rounding.
    AddProduct(Total, [Register; 2]),
    /// A product that its one user computes.
    Fused,
}

impl Code {
    pub fn operands(&self) -> &[Register] {
        match self {
            Code::Literal(_) | Code::Data(_) | Code::Load(_) | Code::Fused => &[],
            Code::Apply(_, operands) => operands,
            Code::AddProduct(_, factors) => factors,
            Code::Store(_, value) | Code::Add(_, value) => std::slice::from_ref(value),
        }
    }
}

pub struct Body<T> {
    pub codes: Vec<Code>,
    /// Where each sum over rows is added at the end.
    pub sums: Vec<Place>,
    pub table: Arc<Table>,
    /// The table's data, in the precision of the lanes.
    pub data: Arc<[T]>,
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub independent: bool,
}

impl<T: Real> Body<T> {
    pub fn new(kernel: &Kernel, data: Arc<[T]>) -> Self {
        let mut users = vec![0u32; kernel.instructions.len()];
        for &operand in kernel.instructions.iter().flat_map(Instruction::operands) {
            users[operand as usize] += 1;
        }
        let (mut codes, mut sums) = (Vec::<Code>::with_capacity(users.len()), Vec::new());
        for instruction in &kernel.instructions {
            let code = match *instruction {
                Instruction::Literal(value) => Code::Literal(value),
                Instruction::Data(column) => Code::Data(column),
                Instruction::Load(place) => Code::Load(place),
                Instruction::Apply(op, operands) => Code::Apply(op, operands),
                Instruction::Store(place, value) => Code::Store(place, value),
                Instruction::Add(place, value) => {
                    let mut total = Total::Place(place);
                    if kernel.table.rows > FEW_ROWS && matches!(place.index, Index::Fixed(_)) {
                        total = Total::Sum(sums.len() as u32);
                        sums.push(place);
                    }
                    let factors = match codes[value as usize] {
                        Code::Apply(Op::Mul, [a, b, _]) => Some([a, b]),
                        Code::Apply(Op::Square, [a, ..]) => Some([a, a]),
                        _ => None,
                    };
                    match factors.filter(|_| users[value as usize] == 1) {
                        Some(factors) => {
                            codes[value as usize] = Code::Fused;
                            Code::AddProduct(total, factors)
                        }
                        None => Code::Add(total, value),
                    }
                }
            };
            codes.push(code);
        }
        Self { codes, sums, table: kernel.table.clone(), data, independent: kernel.independent }
    }
}

/// Consecutive rows, and the order to run them in.
#[derive(Clone, Debug)]
pub struct Rows {
    pub range: Range<usize>,
    pub backward: bool,
}

impl Rows {
    /// Takes off up to `count` rows from those that run first.
    pub fn take(&mut self, count: usize) -> Rows {
        let (Range { start, end }, count) = (self.range.clone(), count.min(self.range.len()));
        let range;
        (range, self.range) = if self.backward {
            (end - count..end, start..end - count)
        } else {
            (start..start + count, start + count..end)
        };
        Rows { range, backward: self.backward }
    }
}

pub struct Memory<'a, T> {
    pub input: &'a [Vector<T>],
    pub output: &'a mut [Vector<T>],
    pub work: &'a mut [Vector<T>],
    /// A kernel's sums, and then its registers.
    pub scratch: &'a mut [Vector<T>],
}

impl<T> Memory<'_, T> {
    #[inline(always)]
    pub fn readable(&self, space: Space) -> &[Vector<T>] {
        match space {
            Space::Input => self.input,
            Space::Output => self.output,
            Space::Work => self.work,
        }
    }

    #[inline(always)]
    pub fn writable(&mut self, space: Space) -> &mut [Vector<T>] {
        match space {
            Space::Input => &mut [],
            Space::Output => self.output,
            Space::Work => self.work,
        }
    }
}
