//! A program as a listing: the steps of each entry, then the kernels.

use std::fmt::{Display, Formatter, Result};

use super::Op;
use super::program::{Entry, Index, Instruction, Kernel, Place, Program, Space, Step};

/// Recurrences that alternate between kernels make more steps than anyone would read.
const MOST_STEPS: usize = 60;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> Result {
        writeln!(f, "input[{}], output[{}], work[{}]", self.inputs, self.outputs, self.work)?;
        for (entry, name) in Entry::ALL.into_iter().zip(["value", "gradient", "value and gradient"])
        {
            let steps = self.steps(entry);
            if steps.is_empty() {
                continue;
            }
            writeln!(f, "\n{name}: {} operations", self.cost(entry))?;
            for step in steps.iter().take(MOST_STEPS) {
                writeln!(f, "  {step}")?;
            }
            if steps.len() > MOST_STEPS {
                writeln!(f, "  and {} more steps", steps.len() - MOST_STEPS)?;
            }
        }
        for (number, kernel) in self.kernels.iter().enumerate() {
            write!(f, "\nkernel {number}: {kernel}")?;
        }
        Ok(())
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Step::Clear { space, slots } => write!(f, "clear {space}[{slots:?}]"),
            Step::Run { kernel, rows, backward } => {
                let direction = if *backward { ", backward" } else { "" };
                write!(f, "kernel {kernel} on rows {rows:?}{direction}")
            }
        }
    }
}

impl Display for Kernel {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match (self.table.rows, self.independent) {
            (1, _) => writeln!(f, "1 row")?,
            (rows, true) => writeln!(f, "{rows} rows")?,
            (rows, false) => writeln!(f, "{rows} rows, in order")?,
        }
        // Numbers and loads are shown where they are used.
        let name = |register: u32| match self.instructions[register as usize] {
            Instruction::Literal(value) => format!("{value:?}"),
            Instruction::Data(column) => format!("data{column}[row]"),
            Instruction::Load(place) => place.to_string(),
            _ => format!("r{register}"),
        };
        for (register, instruction) in self.instructions.iter().enumerate() {
            match *instruction {
                Instruction::Literal(_) | Instruction::Data(_) | Instruction::Load(_) => {}
                Instruction::Apply(op, operands) => {
                    writeln!(f, "  r{register} = {}", formula(op, operands.map(name)))?
                }
                Instruction::Store(place, value) => writeln!(f, "  {place} = {}", name(value))?,
                Instruction::Add(place, value) => writeln!(f, "  {place} += {}", name(value))?,
            }
        }
        Ok(())
    }
}

fn formula(op: Op, operands: [String; 3]) -> String {
    let [a, b, c] = &operands;
    let (name, arity) = match op {
        Op::Add => return format!("{a} + {b}"),
        Op::Sub => return format!("{a} - {b}"),
        Op::Mul => return format!("{a} * {b}"),
        Op::Div => return format!("{a} / {b}"),
        Op::Neg => return format!("-{a}"),
        Op::Less => return format!("{a} < {b}"),
        Op::LessEqual => return format!("{a} <= {b}"),
        Op::Equal => return format!("{a} == {b}"),
        Op::Select => return format!("{a} ? {b} : {c}"),
        Op::MulAdd => return format!("{a} * {b} + {c}"),
        Op::Abs => ("abs", 1),
        Op::Square => ("square", 1),
        Op::Sqrt => ("sqrt", 1),
        Op::Exp => ("exp", 1),
        Op::Log => ("log", 1),
        Op::Log1p => ("log1p", 1),
        Op::Expm1 => ("expm1", 1),
        Op::InvLogit => ("inv_logit", 1),
        Op::Log1pExp => ("log1p_exp", 1),
        Op::Tanh => ("tanh", 1),
        Op::Floor => ("floor", 1),
        Op::Min => ("min", 2),
        Op::Max => ("max", 2),
        Op::MulUnlessZero => ("mul_unless_zero", 2),
        Op::Special(special) => (special.definition().name, special.definition().arity),
        Op::Input(_) | Op::Dot | Op::Call(_) => unreachable!("{op:?} is not an instruction"),
    };
    format!("{name}({})", operands[..arity].join(", "))
}

impl Display for Space {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Space::Input => "input",
            Space::Output => "output",
            Space::Work => "work",
        })
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let space = self.space;
        match self.index {
            Index::Fixed(slot) => write!(f, "{space}[{slot}]"),
            Index::Strided { base, stride } => match stride {
                1 => write!(f, "{space}[{base} + row]"),
                -1 => write!(f, "{space}[{base} - row]"),
                ..=0 => write!(f, "{space}[{base} - {} * row]", stride.unsigned_abs()),
                _ => write!(f, "{space}[{base} + {stride} * row]"),
            },
            Index::Listed { base, column } => write!(f, "{space}[{base} + index{column}[row]]"),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::data::Dataset;
    use crate::ir::lower::lower;
    use crate::ir::program::Program;
    use crate::ir::{Density, Rolling};
    use crate::random::Key;

    #[test]
    fn a_program_is_listed_as_steps_and_kernels() {
        let text =
            "transformed data { array[4] int g = {1, 2, 2, 1}; vector[4] x = [1, 3, 2, 5]'; }
            parameters { vector[2] a; real<lower=0> b; }
            model { target += -log1p_exp(a[g] + b * x); }";
        let data = Dataset::from_json("{}", "data.json").unwrap();
        let model = lower("model.stan", text, None, &data, Key([0; 4])).unwrap();
        let rolling = Rolling { unroll_budget: 0, rows_together: 1 };
        insta::assert_snapshot!(Program::of_density(&Density::new(&model), rolling));
    }
}
