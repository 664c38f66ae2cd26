//! The portable way to run a kernel: each instruction covers a whole tile.

use super::body::{Body, Code, Memory, Rows, Total};
use super::executable::Vector;
use crate::ir::program::{Index, Place, Register};
use crate::ir::{Op, Special};
use crate::transition::{Lanes, Real, vectorised};

/// Instructions, each with the register that it writes.
type Block = Vec<(Register, Code)>;

/// A kernel split by how often each instruction has to run.
pub struct Interpreted {
    once: Block,
    each_row: Block,
    /// The slots of scratch memory that it needs.
    pub scratch: usize,
}

impl Interpreted {
    pub fn new<T>(body: &Body<T>) -> Self {
        let mut last_use = vec![0; body.codes.len()];
        for (index, code) in body.codes.iter().enumerate() {
            code.operands().iter().for_each(|&operand| last_use[operand as usize] = index);
        }

        let mut this = Self { once: vec![], each_row: vec![], scratch: body.sums.len() };
        // Registers are reused, to stay in the first-level cache.
        let (mut assigned, mut free) = (vec![0; body.codes.len()], Vec::new());
        for (index, code) in body.codes.iter().enumerate() {
            let at = |register: Register| assigned[register as usize];
            let renamed = match *code {
                Code::Fused => continue,
                Code::Literal(_) | Code::Data(_) | Code::Load(_) => *code,
                Code::Apply(op, operands) => Code::Apply(op, operands.map(at)),
                Code::Store(place, value) => Code::Store(place, at(value)),
                Code::Add(total, value) => Code::Add(total, at(value)),
                Code::AddProduct(total, factors) => Code::AddProduct(total, factors.map(at)),
            };
            for &operand in code.operands() {
                if last_use[operand as usize] == index {
                    last_use[operand as usize] = 0;
                    free.push(at(operand));
                }
            }
            let hoisted = body.table.rows > 1
                && matches!(
                    code,
                    Code::Literal(_) | Code::Load(Place { index: Index::Fixed(_), .. })
                );
            if !matches!(code, Code::Store(..) | Code::Add(..) | Code::AddProduct(..)) {
                assigned[index] = if hoisted { None } else { free.pop() }.unwrap_or_else(|| {
                    this.scratch += 1;
                    this.scratch as Register - 1
                });
            }
            if hoisted {
                last_use[index] = 0;
                this.once.push((assigned[index], renamed));
            } else {
                this.each_row.push((assigned[index], renamed));
            }
        }
        this
    }

    pub fn run<T: Real>(&self, body: &Body<T>, memory: &mut Memory<T>, rows: Rows) {
        execute(&self.once, body, memory, Rows { range: 0..1, backward: false });
        execute(&self.each_row, body, memory, rows);
    }
}

#[inline(never)]
fn execute<T: Real>(block: &Block, body: &Body<T>, memory: &mut Memory<T>, rows: Rows) {
    let (table, data, range) = (&*body.table, &*body.data, rows.range);
    vectorised!(for done in 0..range.len() {
        let row = if rows.backward { range.end - 1 - done } else { range.start + done };
        for &(register, code) in block {
            let registers = &*memory.scratch;
            memory.scratch[register as usize] = match code {
                Code::Literal(value) => Lanes::of(value),
                Code::Data(column) => {
                    Lanes::splat(data[row * table.data_columns + column as usize])
                }
                Code::Load(place) => memory.readable(place.space)[place.index.at(table, row)],
                Code::Apply(op, [a, b, c]) => apply(
                    op,
                    &registers[a as usize],
                    &registers[b as usize],
                    &registers[c as usize],
                ),
                Code::Store(place, value) => {
                    let value = registers[value as usize];
                    *locate(Total::Place(place), body, memory, row) = value;
                    continue;
                }
                Code::Add(total, value) => {
                    let value = registers[value as usize];
                    *locate(total, body, memory, row) += value;
                    continue;
                }
                Code::AddProduct(total, [a, b]) => {
                    let (a, b) = (registers[a as usize], registers[b as usize]);
                    let total = locate(total, body, memory, row);
                    *total = a.mul_add(b, *total);
                    continue;
                }
                Code::Fused => continue,
            };
        }
    });
}

#[inline(always)]
fn locate<'a, T>(
    total: Total,
    body: &Body<T>,
    memory: &'a mut Memory<T>,
    row: usize,
) -> &'a mut Vector<T> {
    match total {
        Total::Place(place) => &mut memory.writable(place.space)[place.index.at(&body.table, row)],
        Total::Sum(slot) => &mut memory.scratch[slot as usize],
    }
}

#[inline(always)]
fn apply<T: Real>(op: Op, a: &Vector<T>, b: &Vector<T>, c: &Vector<T>) -> Vector<T> {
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
