//! Operations on 256-bit vectors, each of which is one instruction or one call.

use crate::backend::cpu::body::Total;
use crate::ir::Special;

/// The bytes in a vector register.
pub const VECTOR: usize = 32;

/// A node's place in its list.
pub type Value = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    And,
    /// `!a & b`
    AndNot,
    Or,
    Xor,
    /// Adds the bits as integers.
    AddBits,
    // A comparison gives a mask, with all of a lane's bits set where it holds.
    Less,
    LessEqual,
    Equal,
    Unequal,
}

impl Binary {
    pub fn commutes(self) -> bool {
        use Binary::*;
        matches!(self, Add | Mul | And | Or | Xor | AddBits | Equal | Unequal)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Sqrt,
    Floor,
    /// Shifts by the number of fraction bits.
    ShiftUp,
    ShiftDown,
}

/// Which of the terms of `a * b + c` are negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signs {
    pub product: bool,
    pub addend: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    /// These bits in every lane.
    Constant(u64),
    Data(u32),
    Load(Total),
    Unary(Unary),
    Binary(Binary),
    MulAdd(Signs),
    /// `mask ? a : b`
    Blend,
    Special(Special),
    Store(Total),
    /// Adds one operand, or the product of two. Interleaving spells it out as a load and a store.
    Accumulate {
        total: Total,
        factors: u8,
        negated: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub primitive: Primitive,
    operands: [Value; 3],
    /// For an access to memory: which of the rows in hand, and which of the tile's vectors.
    pub row: u8,
    pub part: u8,
}

impl Node {
    pub fn new(primitive: Primitive, operands: &[Value]) -> Self {
        let mut node = Node { primitive, operands: [0; 3], row: 0, part: 0 };
        node.operands[..operands.len()].copy_from_slice(operands);
        node
    }

    pub fn operands(&self) -> &[Value] {
        let arity = match self.primitive {
            Primitive::Constant(_) | Primitive::Data(_) | Primitive::Load(_) => 0,
            Primitive::Unary(_) | Primitive::Store(_) => 1,
            Primitive::Binary(_) => 2,
            Primitive::MulAdd(_) | Primitive::Blend => 3,
            Primitive::Special(special) => special.definition().arity,
            Primitive::Accumulate { factors, .. } => factors.into(),
        };
        &self.operands[..arity]
    }

    /// The same operation on other operands.
    pub fn with_operands(mut self, replace: impl Fn(Value) -> Value) -> Self {
        for index in 0..self.operands().len() {
            self.operands[index] = replace(self.operands[index]);
        }
        self
    }
}
