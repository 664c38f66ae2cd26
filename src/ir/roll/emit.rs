//! Turns a small graph into a kernel's instructions.

use rustc_hash::FxHashMap;

use crate::ir::program::{Index, Instruction, Place, Register};
use crate::ir::simplify::{Form, Style, gather_linear, rewrite, use_counts};
use crate::ir::special::log_add_exp;
use crate::ir::{Graph, NodeId, Op, Scalar, Special};

/// Where a kernel gets an input of its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Data(u32),
    Load(Place),
}

/// What a kernel does with a value.
#[derive(Clone, Copy, Debug)]
pub enum Effect {
    Store(Place),
    Add(Place),
}

/// The instructions that have these effects, and no others.
pub fn emit(graph: &Graph, sources: &[Source], effects: &[(Effect, Scalar)]) -> Vec<Instruction> {
    let values: Vec<Scalar> = effects.iter().map(|effect| effect.1).collect();
    let mixture = Op::Special(Special::LogAddExp);
    let (graph, values) = if graph.ids().any(|id| graph.op(id) == mixture) {
        let (graph, values) = rewrite(graph, &values, |graph, op, operands| {
            if op == mixture { log_add_exp(graph, operands) } else { graph.apply(op, operands) }
        });
        gather_linear(&graph, &values, Style::Tight)
    } else {
        gather_linear(graph, &values, Style::Tight)
    };
    let mut emitter = Emitter {
        graph: &graph,
        sources,
        uses: use_counts(&graph, values.iter().copied()),
        registers: vec![None; graph.len()],
        literals: FxHashMap::default(),
        instructions: Vec::new(),
    };
    for (&(effect, _), value) in effects.iter().zip(values) {
        match effect {
            Effect::Add(_) if value.is(0.0) => {}
            Effect::Add(place) => {
                let register = emitter.register(value);
                emitter.push(Instruction::Add(place, register));
            }
            Effect::Store(place) => {
                let register = emitter.register(value);
                emitter.push(Instruction::Store(place, register));
            }
        }
    }
    emitter.instructions
}

struct Emitter<'a> {
    graph: &'a Graph,
    sources: &'a [Source],
    uses: Vec<u32>,
    registers: Vec<Option<Register>>,
    literals: FxHashMap<u64, Register>,
    instructions: Vec<Instruction>,
}

impl Emitter<'_> {
    fn push(&mut self, instruction: Instruction) -> Register {
        self.instructions.push(instruction);
        self.instructions.len() as Register - 1
    }

    fn apply(&mut self, op: Op, operands: &[Register]) -> Register {
        self.push(Instruction::Apply(
            op,
            std::array::from_fn(|i| *operands.get(i).unwrap_or(&operands[0])),
        ))
    }

    /// Emits `value` depth first, which keeps few values alive at once.
    fn register(&mut self, value: Scalar) -> Register {
        match value {
            Scalar::Const(number) => {
                self.literals.get(&number.to_bits()).copied().unwrap_or_else(|| {
                    let register = self.push(Instruction::Literal(number));
                    self.literals.insert(number.to_bits(), register);
                    register
                })
            }
            Scalar::Node(id) => self.registers[id.index()].unwrap_or_else(|| {
                let register = self.compute(id);
                self.registers[id.index()] = Some(register);
                register
            }),
        }
    }

    fn compute(&mut self, id: NodeId) -> Register {
        match self.graph.op(id) {
            Op::Input(index) => self.push(match self.sources[index as usize] {
                Source::Data(column) => Instruction::Data(column),
                Source::Load(place) => Instruction::Load(place),
            }),
            Op::Dot => self.sum(Form::of(self.graph, id.into())),
            op => {
                let operands: Vec<Register> =
                    self.graph.operands(id).iter().map(|&x| self.register(x)).collect();
                self.apply(op, &operands)
            }
        }
    }

    /// Starts with what all rows share, and then with the terms that take no multiplication, so that
    /// every product joins an addition.
    fn sum(&mut self, mut form: Form) -> Register {
        let mut sum = (form.constant != 0.0).then(|| self.register(form.constant.into()));
        form.terms.sort_by_key(|&(weight, node)| {
            let fixed = matches!(self.graph.op(node), Op::Input(index) if matches!(
                self.sources[index as usize],
                Source::Load(Place { index: Index::Fixed(_), .. })
            ));
            (self.factors(weight, node).is_some(), !fixed)
        });
        for (weight, node) in form.terms {
            sum = Some(self.add_term(sum, weight, node));
        }
        sum.unwrap_or_else(|| self.register(Scalar::ZERO))
    }

    /// A term as a product, but for its sign if its weight is −1; `None` if it is just ±`node`.
    fn factors(&self, weight: f64, node: NodeId) -> Option<[Scalar; 2]> {
        match (self.graph.op(node), self.graph.operands(node)) {
            _ if weight.abs() != 1.0 => Some([node.into(), weight.into()]),
            _ if self.uses[node.index()] > 1 => None,
            (Op::Mul, &[a, b]) => Some([a, b]),
            (Op::Square, &[a]) => Some([a, a]),
            _ => None,
        }
    }

    fn add_term(&mut self, sum: Option<Register>, weight: f64, node: NodeId) -> Register {
        let Some(factors) = self.factors(weight, node) else {
            let value = self.register(node.into());
            return match (sum, weight > 0.0) {
                (Some(sum), true) => self.apply(Op::Add, &[sum, value]),
                (Some(sum), false) => self.apply(Op::Sub, &[sum, value]),
                (None, true) => value,
                (None, false) => self.apply(Op::Neg, &[value]),
            };
        };
        let [mut a, b] = factors.map(|factor| self.register(factor));
        if weight == -1.0 {
            a = self.apply(Op::Neg, &[a]);
        }
        match sum {
            Some(sum) => self.apply(Op::MulAdd, &[a, b, sum]),
            None => self.apply(Op::Mul, &[a, b]),
        }
    }
}
