//! Named scalar functions, such as a distribution's log density.
//!
//! A function is traced once, with every argument unknown. A call stays one named node until
//! the graph is simplified; only then is the body copied in and folded with the known arguments.

use smallvec::{SmallVec, smallvec};

use super::{Graph, Op, Scalar};

/// A function that a [`Graph`] has been given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub(super) u32);

/// A pure function from scalars to a scalar. Argument `i` is `Op::Input(i)` of its graph.
#[derive(Debug)]
pub struct Function {
    pub name: String,
    /// The body. It holds no calls of its own.
    pub graph: Graph,
    pub result: Scalar,
}

impl Function {
    /// Builds `value`, a scalar of this function's graph, in `target` from these arguments.
    /// Only what `value` needs is copied, so a branch that the arguments rule out costs nothing.
    pub fn inline(&self, value: Scalar, arguments: &[Scalar], target: &mut Graph) -> Scalar {
        let Some(id) = value.node() else { return value };
        let mut copies: SmallVec<[Option<Scalar>; 32]> = smallvec![None; id.index() + 1];
        self.copy(value, arguments, target, &mut copies)
    }

    /// The result at known arguments.
    pub fn evaluate(&self, arguments: &[f64]) -> f64 {
        let arguments: SmallVec<[Scalar; 8]> = arguments.iter().map(|&x| x.into()).collect();
        let result = self.inline(self.result, &arguments, &mut Graph::default());
        result.constant().unwrap_or_else(|| unreachable!("{} folds at known arguments", self.name))
    }

    fn copy(
        &self,
        value: Scalar,
        arguments: &[Scalar],
        target: &mut Graph,
        copies: &mut [Option<Scalar>],
    ) -> Scalar {
        let Some(id) = value.node() else { return value };
        if let Some(copy) = copies[id.index()] {
            return copy;
        }
        let (op, operands) = (self.graph.op(id), self.graph.operands(id));
        let known_condition = match op {
            Op::Select => self.copy(operands[0], arguments, target, copies).constant(),
            _ => None,
        };
        let copy = match (op, known_condition) {
            (Op::Input(index), _) => arguments[index as usize],
            (_, Some(condition)) => {
                self.copy(operands[if condition != 0.0 { 1 } else { 2 }], arguments, target, copies)
            }
            _ => {
                let operands: SmallVec<[Scalar; 4]> =
                    operands.iter().map(|&x| self.copy(x, arguments, target, copies)).collect();
                target.apply(op, &operands)
            }
        };
        copies[id.index()] = Some(copy);
        copy
    }
}
