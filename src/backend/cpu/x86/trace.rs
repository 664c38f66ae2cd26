//! Turns a kernel into primitives, by running it on symbols.

use std::cell::RefCell;
use std::f64::consts::FRAC_1_SQRT_2;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use rustc_hash::FxHashMap;

use super::primitive::{Binary, Node, Primitive, Signs, Unary, Value};
use crate::backend::cpu::body::{Code, Total};
use crate::ir::Op;
use crate::transition::{Number, Precision, Real};

/// The primitives of one row on one vector. Equal ones are shared, so `log1p_exp` and `inv_logit` of
/// one argument take one exponential.
pub fn trace<T: Real>(codes: &[Code]) -> Vec<Node> {
    let tape = RefCell::new(Tape::default());
    tape.borrow_mut().known.reserve(2 * codes.len() + 32);
    let blank = Symbol::<T> { tape: &tape, value: 0, negated: false, precision: PhantomData };
    let mut registers: Vec<Symbol<T>> = Vec::with_capacity(codes.len());
    for code in codes {
        let at = |register: u32| registers[register as usize];
        let accumulate = |total, factors: &[Value], negated| {
            let primitive = Primitive::Accumulate { total, factors: factors.len() as u8, negated };
            blank.effect(primitive, factors)
        };
        let symbol = match *code {
            Code::Literal(value) => blank.like(value),
            Code::Data(column) => blank.node(Primitive::Data(column), &[]),
            Code::Load(place) => blank.node(Primitive::Load(Total::Place(place)), &[]),
            Code::Apply(op, operands) => apply(op, operands.map(at)),
            Code::Store(place, value) => {
                blank.effect(Primitive::Store(Total::Place(place)), &[at(value).signed()])
            }
            Code::Add(total, value) => accumulate(total, &[at(value).value], at(value).negated),
            Code::AddProduct(total, [a, b]) => {
                accumulate(total, &[at(a).value, at(b).value], at(a).negated != at(b).negated)
            }
            Code::Fused => blank,
        };
        registers.push(symbol);
    }
    tape.take().nodes
}

fn apply<T: Real>(op: Op, [a, b, c]: [Symbol<T>; 3]) -> Symbol<T> {
    match op {
        Op::Add => a + b,
        Op::Sub => a - b,
        Op::Mul => a * b,
        Op::Div => a / b,
        Op::Neg => -a,
        Op::Abs => a.abs(),
        Op::Square => a * a,
        Op::Sqrt => a.sqrt(),
        Op::Exp => a.exp(),
        Op::Log => a.ln(),
        Op::Log1p => a.ln_1p(),
        Op::Expm1 => a.expm1(),
        Op::InvLogit => a.inv_logit(),
        Op::Log1pExp => a.log1p_exp(),
        Op::Tanh => a.tanh(),
        Op::Floor => a.floor(),
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Less => a.below(b).truth(),
        Op::LessEqual => a.binary(Binary::LessEqual, b).truth(),
        Op::Equal => a.equals(b).truth(),
        Op::Select => Symbol::choose(a.mask(), b, c),
        Op::MulAdd => a.mul_add(b, c),
        Op::MulUnlessZero => Symbol::choose(a.mask(), a * b, a.like(0.0)),
        Op::Special(special) => {
            let operands = [a, b, c].map(Symbol::signed);
            a.node(Primitive::Special(special), &operands[..special.definition().arity])
        }
        Op::Input(_) | Op::Dot | Op::Call(_) => unreachable!("{op:?} is not an instruction"),
    }
}

#[derive(Default)]
struct Tape {
    nodes: Vec<Node>,
    known: FxHashMap<Node, Value>,
    /// The mask from which each 1 or 0 was made.
    masks: FxHashMap<Value, Value>,
}

/// A value on the tape. A negation is left to its users, most of which take it for free.
#[derive(Clone, Copy)]
struct Symbol<'a, T> {
    tape: &'a RefCell<Tape>,
    value: Value,
    negated: bool,
    precision: PhantomData<T>,
}

fn bits<T: Real>(value: f64) -> u64 {
    if size_of::<T>() == 4 { (value as f32).to_bits().into() } else { value.to_bits() }
}

impl<T: Real> Symbol<'_, T> {
    fn node(self, primitive: Primitive, operands: &[Value]) -> Self {
        let Tape { nodes, known, .. } = &mut *self.tape.borrow_mut();
        let node = Node::new(primitive, operands);
        let value = *known.entry(node).or_insert_with(|| {
            nodes.push(node);
            nodes.len() as Value - 1
        });
        Self { value, negated: false, ..self }
    }

    fn effect(self, primitive: Primitive, operands: &[Value]) -> Self {
        self.tape.borrow_mut().nodes.push(Node::new(primitive, operands));
        self
    }

    fn of_bits(self, bits: u64) -> Self {
        self.node(Primitive::Constant(bits), &[])
    }

    fn constant(self) -> Option<u64> {
        match self.tape.borrow().nodes[self.value as usize].primitive {
            Primitive::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    fn unsigned(self) -> Self {
        Self { negated: false, ..self }
    }

    /// The value with its sign applied.
    fn signed(self) -> Value {
        if self.negated {
            self.unsigned().binary(Binary::Xor, self.like(-0.0)).value
        } else {
            self.value
        }
    }

    fn unary(self, op: Unary) -> Self {
        self.node(Primitive::Unary(op), &[self.signed()])
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        self.node(Primitive::Binary(op), &[self.signed(), other.signed()])
    }

    /// A product or a quotient.
    fn scale(self, op: Binary, other: Self) -> Self {
        Self {
            negated: self.negated != other.negated,
            ..self.unsigned().binary(op, other.unsigned())
        }
    }

    /// 1 where this mask holds, else 0.
    fn truth(self) -> Self {
        let truth = self.binary(Binary::And, self.like(1.0));
        self.tape.borrow_mut().masks.insert(truth.value, self.value);
        truth
    }

    /// The mask of the lanes that are not 0.
    fn mask(self) -> Self {
        let known = self.tape.borrow().masks.get(&self.value).copied();
        match known {
            Some(value) => Self { value, ..self.unsigned() },
            None => self.unsigned().binary(Binary::Unequal, self.like(0.0)),
        }
    }
}

impl<T: Real> Neg for Symbol<'_, T> {
    type Output = Self;

    fn neg(self) -> Self {
        match self.constant() {
            Some(constant) => self.of_bits(constant ^ bits::<T>(-0.0)),
            None => Self { negated: !self.negated, ..self },
        }
    }
}

impl<T: Real> Add for Symbol<'_, T> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match (self.negated, other.negated) {
            (false, false) => self.binary(Binary::Add, other),
            (false, true) => self.binary(Binary::Sub, other.unsigned()),
            (true, false) => other.binary(Binary::Sub, self.unsigned()),
            // Not −(a + b), whose zero has the other sign.
            (true, true) => self.mul_add(self.like(1.0), other),
        }
    }
}

impl<T: Real> Sub for Symbol<'_, T> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Real> Mul for Symbol<'_, T> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.scale(Binary::Mul, other)
    }
}

impl<T: Real> Div for Symbol<'_, T> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.scale(Binary::Div, other)
    }
}

impl<T: Real> Number for Symbol<'_, T> {
    type Truth = Self;
    const PRECISION: Precision = T::PRECISION;

    fn like(self, value: f64) -> Self {
        self.of_bits(bits::<T>(value))
    }

    fn mul_add(self, factor: Self, addend: Self) -> Self {
        let signs = Signs { product: self.negated != factor.negated, addend: addend.negated };
        self.node(Primitive::MulAdd(signs), &[self.value, factor.value, addend.value])
    }

    fn abs(self) -> Self {
        let magnitude = self.of_bits(bits::<T>(-0.0) - 1);
        let node = self.tape.borrow().nodes[self.value as usize];
        if node.primitive == Primitive::Binary(Binary::And) && node.operands()[1] == magnitude.value
        {
            return self.unsigned();
        }
        self.unsigned().binary(Binary::And, magnitude)
    }

    fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    fn floor(self) -> Self {
        self.unary(Unary::Floor)
    }

    fn below(self, other: Self) -> Self {
        if self.negated && other.constant().is_some() {
            return (-other).binary(Binary::Less, -self);
        }
        self.binary(Binary::Less, other)
    }

    fn equals(self, other: Self) -> Self {
        self.binary(Binary::Equal, other)
    }

    fn choose(mask: Self, yes: Self, no: Self) -> Self {
        match (yes.constant(), no.constant()) {
            (_, Some(0)) => mask.binary(Binary::And, yes),
            (Some(0), _) => mask.binary(Binary::AndNot, no),
            _ => mask.node(Primitive::Blend, &[mask.value, yes.signed(), no.signed()]),
        }
    }

    fn min(self, other: Self) -> Self {
        self.binary(Binary::Min, other)
    }

    fn max(self, other: Self) -> Self {
        self.binary(Binary::Max, other)
    }

    fn low_bits_as_exponent(self) -> Self {
        self.unary(Unary::ShiftUp)
    }

    fn split(self) -> (Self, Self) {
        let (rounder, root_half) = (T::PRECISION.rounder(), bits::<T>(FRAC_1_SQRT_2));
        let moved = self.binary(Binary::AddBits, self.of_bits(bits::<T>(1.0) - root_half));
        let fraction =
            moved.binary(Binary::And, self.of_bits((1 << T::PRECISION.fraction_bits) - 1));
        let mantissa = fraction.binary(Binary::AddBits, self.of_bits(root_half));
        let biased = moved.unary(Unary::ShiftDown).binary(Binary::Or, self.like(rounder));
        (biased - self.like(rounder + T::PRECISION.exponent_bias), mantissa)
    }
}
