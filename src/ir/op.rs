//! The scalar operations that a back end has to supply.

use super::{FunctionId, Special};
use crate::math;

/// An operation on reals. Truth is 1 and falsehood 0; integers are whole reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// One of the graph's inputs. It has no operands.
    Input(u32),
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Square,
    Sqrt,
    Exp,
    Log,
    Log1p,
    Expm1,
    InvLogit,
    Log1pExp,
    Tanh,
    Floor,
    /// `a < b ? a : b`
    Min,
    /// `a > b ? a : b`
    Max,
    Less,
    LessEqual,
    Equal,
    /// `c != 0 ? a : b`
    Select,
    /// `a * b + c`, with one rounding or two.
    MulAdd,
    /// `a == 0 ? 0 : a * b`. It keeps the NaN of a branch that was not taken out of the gradient.
    MulUnlessZero,
    /// `a₀ b₀ + a₁ b₁ + …`, with operands `a₀, b₀, a₁, b₁, …`. Gone before a back end sees it.
    Dot,
    /// A function without a vector instruction; see [`Special`].
    Special(Special),
    /// A named function such as `normal_lpdf`. Gone before a back end sees it.
    Call(FunctionId),
}

impl Op {
    /// The operation's meaning, in f64.
    #[inline]
    pub fn evaluate(self, x: &[f64]) -> f64 {
        match self {
            Op::Add => x[0] + x[1],
            Op::Sub => x[0] - x[1],
            Op::Mul => x[0] * x[1],
            Op::Div => x[0] / x[1],
            Op::Neg => -x[0],
            Op::Abs => x[0].abs(),
            Op::Square => x[0] * x[0],
            Op::Sqrt => x[0].sqrt(),
            Op::Exp => x[0].exp(),
            Op::Log => x[0].ln(),
            Op::Log1p => x[0].ln_1p(),
            Op::Expm1 => x[0].exp_m1(),
            Op::InvLogit => math::inv_logit(x[0]),
            Op::Log1pExp => math::log1p_exp(x[0]),
            Op::Tanh => x[0].tanh(),
            Op::Floor => x[0].floor(),
            Op::Min => pick(x[0] < x[1], x[0], x[1]),
            Op::Max => pick(x[0] > x[1], x[0], x[1]),
            Op::Less => f64::from(x[0] < x[1]),
            Op::LessEqual => f64::from(x[0] <= x[1]),
            Op::Equal => f64::from(x[0] == x[1]),
            Op::Select => pick(x[0] != 0.0, x[1], x[2]),
            Op::MulAdd => x[0] * x[1] + x[2],
            Op::MulUnlessZero => pick(x[0] == 0.0, 0.0, x[0] * x[1]),
            Op::Dot => x.chunks_exact(2).fold(0.0, |sum, pair| sum + pair[0] * pair[1]),
            Op::Special(special) => (special.definition().evaluate)(x),
            Op::Input(_) | Op::Call(_) => unreachable!("only a graph can evaluate {self:?}"),
        }
    }
}

fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}
