//! Writes a kernel as a WGSL function. Nothing from the model's text reaches it but numbers.

use super::spread::Spread;
use super::tables::row_quads;
use crate::ir::Op;
use crate::ir::program::{Index, Instruction, Kernel, Place, ROWS_PER_SUM, Register, Space};

/// Appends a line to a string.
macro_rules! line {
    ($text:expr, $($format:tt)*) => {{
        $text.push_str(&format!($($format)*));
        $text.push('\n');
    }};
}
pub(super) use line as push_line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// Only for an array that no loop indexes.
    Registers,
    Storage,
    /// Storage that several invocations of one chain write, so it is bound as single numbers.
    SharedStorage,
}

/// Where a program's arrays are.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// The inputs and the outputs.
    pub vectors: Home,
    pub work: Home,
}

impl Memory {
    pub const STAGED: Self = Self { vectors: Home::SharedStorage, work: Home::SharedStorage };

    pub fn home(self, space: Space) -> Home {
        if space == Space::Work { self.work } else { self.vectors }
    }

    pub fn slot(self, space: Space, slot: &str) -> String {
        let vector = if space == Space::Input { "proposal_position" } else { "proposal_gradient" };
        let number = vector.to_uppercase();
        match (space, self.home(space)) {
            (Space::Work, Home::Registers) => format!("private_work[{slot}]"),
            (Space::Work, _) => format!("work[work_at({slot})]"),
            (_, Home::Registers) => format!("{vector}[{slot} / 4u][{slot} % 4u]"),
            (_, Home::Storage) => format!("vectors[at({number}, ({slot}) / 4u)][({slot}) % 4u]"),
            (_, Home::SharedStorage) => format!("vectors[number_at({number}, {slot})]"),
        }
    }
}

pub fn has_loop(kernel: &Kernel) -> bool {
    kernel.table.rows > 1
}

/// How many of a kernel's instructions reach storage.
pub fn accesses(kernel: &Kernel, memory: Memory) -> usize {
    let in_storage = |instruction: &&Instruction| match instruction {
        Instruction::Load(place) | Instruction::Store(place, _) | Instruction::Add(place, _) => {
            memory.home(place.space) != Home::Registers
        }
        _ => false,
    };
    kernel.instructions.iter().filter(in_storage).count()
}

/// Whether a kernel's place in this array depends on the row.
pub fn moves_through(kernel: &Kernel, space: Space) -> bool {
    kernel.instructions.iter().any(|instruction| match instruction {
        Instruction::Load(place) | Instruction::Store(place, _) | Instruction::Add(place, _) => {
            place.space == space && !matches!(place.index, Index::Fixed(_))
        }
        _ => false,
    })
}

/// The most loop iterations that the special functions of one row make.
pub fn special_loops(kernel: &Kernel) -> usize {
    let bound = |instruction: &Instruction| match instruction {
        Instruction::Apply(Op::Special(special), _) => special.definition().loop_bound as usize,
        _ => 0,
    };
    kernel.instructions.iter().map(bound).sum()
}

/// The most loop iterations of a call on this many rows.
pub fn loops(kernel: &Kernel, rows: usize) -> usize {
    let own = if has_loop(kernel) { rows + rows.div_ceil(ROWS_PER_SUM) } else { 0 };
    own + rows * special_loops(kernel)
}

/// The WGSL of the special functions that these kernels call.
pub fn special_functions<'a>(kernels: impl IntoIterator<Item = &'a Kernel>) -> String {
    let mut texts = Vec::new();
    for instruction in kernels.into_iter().flat_map(|kernel| &kernel.instructions) {
        if let Instruction::Apply(Op::Special(special), _) = instruction {
            for text in special.definition().wgsl {
                if !texts.contains(text) {
                    texts.push(*text);
                }
            }
        }
    }
    texts.join("\n")
}

/// The fixed places that a kernel adds to, each once.
pub fn sums(kernel: &Kernel) -> Vec<Place> {
    let mut seen = rustc_hash::FxHashSet::default();
    let fixed = kernel.instructions.iter().filter_map(|instruction| match instruction {
        Instruction::Add(place @ Place { index: Index::Fixed(_), .. }, _) => Some(*place),
        _ => None,
    });
    fixed.filter(|place| seen.insert(*place)).collect()
}

/// `fn kernel_<number>(first, count, direction, first_cell)`, which runs `count` rows, at least one.
/// With a `spread` it also takes the number of its slice, and leaves shares in place of sums.
pub fn function(number: usize, kernel: &Kernel, memory: Memory, spread: Option<&Spread>) -> String {
    let sums = if has_loop(kernel) { sums(kernel) } else { Vec::new() };
    let writer = Writer { kernel, memory, spread, sums };
    let slice = if spread.is_some() { ", slice: u32" } else { "" };
    let mut text = String::new();
    line!(
        text,
        "fn kernel_{number}(first: u32, count: u32, direction: u32, first_cell: u32{slice}) {{"
    );
    if has_loop(kernel) {
        writer.looped(&mut text);
    } else {
        writer.statements(&mut text, "    ", |_| true);
    }
    text + "}\n"
}

struct Writer<'a> {
    kernel: &'a Kernel,
    memory: Memory,
    spread: Option<&'a Spread>,
    sums: Vec<Place>,
}

impl Writer<'_> {
    /// The outer loop is over blocks of rows; each block's sums are then added to memory.
    fn looped(&self, text: &mut String) {
        let invariant = |instruction: &Instruction| {
            use Instruction::{Literal, Load};
            matches!(instruction, Literal(_) | Load(Place { index: Index::Fixed(_), .. }))
        };
        let width = row_quads(&self.kernel.table);
        self.statements(text, "    ", invariant);
        line!(text, "    var done = 0u;\n    loop {{");
        line!(text, "        let block_end = min(done + {ROWS_PER_SUM}u, count + opaque_zero);");
        for sum in 0..self.sums.len() {
            line!(text, "        var sum{sum} = 0.0;");
        }
        line!(text, "        loop {{");
        line!(text, "            let row = first + direction * done;");
        line!(
            text,
            "            let cell = first_cell + direction * done * {width}u + opaque_zero;"
        );
        for quad in 0..width {
            line!(text, "            let cell{quad} = tables[cell + {quad}u];");
        }
        self.statements(text, "            ", |instruction| !invariant(instruction));
        line!(
            text,
            "            done++;\n            if done >= block_end {{ break; }}\n        }}"
        );
        for (sum, place) in self.sums.iter().enumerate() {
            match self.spread {
                Some(spread) => line!(text, "        {} = sum{sum};", spread.slice_share_wgsl(sum)),
                None => line!(text, "        {} += sum{sum};", self.place(*place)),
            }
        }
        line!(text, "        if done >= count {{ break; }}\n    }}");
    }

    fn statements(&self, text: &mut String, indent: &str, wanted: impl Fn(&Instruction) -> bool) {
        for (register, instruction) in self.kernel.instructions.iter().enumerate() {
            if wanted(instruction) {
                line!(text, "{indent}{}", self.statement(register, *instruction));
            }
        }
    }

    /// Every value gets a `let`, which keeps the shader compiler from evaluating it as a constant
    /// expression, where an overflow would be an error.
    fn statement(&self, register: usize, instruction: Instruction) -> String {
        let value = match instruction {
            Instruction::Literal(value) => literal(value),
            Instruction::Data(column) if has_loop(self.kernel) => {
                format!("bitcast<f32>({})", cell(column as usize))
            }
            Instruction::Data(column) => literal(self.kernel.table.data[column as usize]),
            Instruction::Load(place) => self.place(place),
            Instruction::Apply(op, operands) if is_comparison(op) => {
                let truth = self.expression(op, operands);
                return format!("let t{register} = {truth}; let r{register} = f32(t{register});");
            }
            Instruction::Apply(op, operands) => self.expression(op, operands),
            Instruction::Store(place, from) => return format!("{} = r{from};", self.place(place)),
            Instruction::Add(place, from) => {
                let share = self.spread.and_then(|spread| spread.row_share_wgsl(register));
                return match (self.sums.iter().position(|sum| *sum == place), share) {
                    (Some(sum), _) => format!("sum{sum} += r{from};"),
                    (None, Some(share)) => format!("{share} = r{from};"),
                    (None, None) => format!("{} += r{from};", self.place(place)),
                };
            }
        };
        format!("let r{register} = {value};")
    }

    fn place(&self, place: Place) -> String {
        let table = &self.kernel.table;
        let slot = match place.index {
            index if !has_loop(self.kernel) => format!("{}u", index.at(table, 0)),
            Index::Fixed(slot) => format!("{slot}u"),
            Index::Strided { base, stride } => {
                let sign = if stride < 0 { '-' } else { '+' };
                format!("{base}u {sign} {}u * row", stride.unsigned_abs())
            }
            Index::Listed { base, column } => {
                format!("{base}u + {}", cell(table.data_columns + column as usize))
            }
        };
        self.memory.slot(place.space, &slot)
    }

    fn expression(&self, op: Op, operands: [Register; 3]) -> String {
        let [a, b, c] = operands.map(|register| format!("r{register}"));
        let compare = |sign| self.comparison(operands[0], sign, operands[1]);
        match op {
            Op::Add => format!("{a} + {b}"),
            Op::Sub => format!("{a} - {b}"),
            Op::Mul => format!("{a} * {b}"),
            Op::Div => format!("{a} / {b}"),
            Op::Neg => format!("-{a}"),
            Op::Abs => format!("abs({a})"),
            Op::Square => format!("{a} * {a}"),
            Op::Sqrt => format!("guarded_sqrt({a})"),
            Op::Exp => format!("exp({a})"),
            Op::Log => format!("accurate_log({a})"),
            Op::Log1p => format!("log1p({a})"),
            Op::Expm1 => format!("expm1({a})"),
            Op::InvLogit => format!("op_inv_logit({a})"),
            Op::Log1pExp => format!("op_log1p_exp({a})"),
            Op::Tanh => format!("op_tanh({a})"),
            Op::Floor => format!("floor({a})"),
            Op::Min => format!("select({b}, {a}, {})", compare("<")),
            Op::Max => format!("select({b}, {a}, {})", compare(">")),
            Op::Less => compare("<"),
            Op::LessEqual => compare("<="),
            Op::Equal => compare("=="),
            Op::Select => format!("select({c}, {b}, {})", self.truth(operands[0])),
            Op::MulAdd => format!("fma({a}, {b}, {c})"),
            Op::MulUnlessZero => format!("select(0.0, {a} * {b}, {})", self.truth(operands[0])),
            Op::Special(special) => {
                let definition = special.definition();
                let operands = [a, b, c][..definition.arity].join(", ");
                format!("special_{}({operands})", definition.name)
            }
            Op::Input(_) | Op::Dot | Op::Call(_) => unreachable!("no kernel holds {op:?}"),
        }
    }

    /// Whether a register is not zero.
    fn truth(&self, register: Register) -> String {
        match self.kernel.instructions[register as usize] {
            Instruction::Apply(op, _) if is_comparison(op) => format!("t{register}"),
            _ => format!("!is_zero(r{register})"),
        }
    }

    /// False if either side is NaN, also where the shader compiler assumes that none ever is.
    fn comparison(&self, left: Register, sign: &str, right: Register) -> String {
        let mut text = format!("(r{left} {sign} r{right})");
        for register in if left == right { vec![left] } else { vec![left, right] } {
            match self.kernel.instructions[register as usize] {
                Instruction::Literal(value) if !value.is_nan() => {}
                Instruction::Apply(op, _) if is_comparison(op) => {}
                _ => text += &format!(" & !is_nan(r{register})"),
            }
        }
        text
    }
}

fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Less | Op::LessEqual | Op::Equal)
}

fn cell(column: usize) -> String {
    format!("cell{}.{}", column / 4, ['x', 'y', 'z', 'w'][column % 4])
}

fn literal(value: f64) -> String {
    let value = value as f32;
    if value.is_normal() || value == 0.0 {
        // The digits of the f64, so that no parser rounds the largest f32 upward.
        let short = value.abs() < 1e38;
        if short { format!("{value:?}f") } else { format!("{:?}f", f64::from(value)) }
    } else {
        format!("from_bits({:#x}u)", value.to_bits())
    }
}
