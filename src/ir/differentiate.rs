//! Reverse-mode differentiation, from a graph to more nodes of the same graph.

use smallvec::SmallVec;

use super::{Graph, NodeId, Op, Scalar, Special};

/// The derivative of something further on by the value that is being differentiated.
#[derive(Clone, Copy, Debug)]
pub struct Seed {
    pub value: Scalar,
    /// Whether it may be 0 because a branch further on was not taken.
    pub guarded: bool,
}

impl Seed {
    pub const ONE: Seed = Seed { value: Scalar::ONE, guarded: false };
}

/// The derivative of `value`, times `seed`, by each input for which `wanted` holds; 0 for the others.
/// The graph must hold no calls.
pub fn gradient(graph: &mut Graph, value: Scalar, seed: Seed, wanted: &[bool]) -> Vec<Scalar> {
    let mut result = vec![Scalar::ZERO; wanted.len()];
    let Some(root) = value.node() else { return result };
    let active = active_nodes(graph, wanted);
    // Each node's adjoint as a sum of products, which its users fill in before it is visited.
    let mut shares = vec![SmallVec::<[(Scalar, Scalar); 1]>::new(); root.index() + 1];
    // An adjoint is exactly 0 in a branch that was not taken, where the partials may be NaN.
    let mut guarded = vec![false; root.index() + 1];
    // It is also 0 for a term of −∞ in a sum of exponentials, whose logarithm's partial is ∞.
    let mut vanishing = vec![false; root.index() + 1];
    shares[root.index()].push((Scalar::ONE, seed.value));
    guarded[root.index()] = seed.guarded;

    for id in (0..=root.0).rev().map(NodeId) {
        if shares[id.index()].is_empty() || !active[id.index()] {
            continue;
        }
        let adjoint = graph.dot(std::mem::take(&mut shares[id.index()]));
        let op = graph.op(id);
        if let Op::Input(index) = op {
            result[index as usize] = adjoint;
            continue;
        }
        let operands: SmallVec<[Scalar; 4]> = graph.operands(id).into();
        let mixes = op == Op::Special(Special::LogAddExp);
        let tame = mixes || matches!(op, Op::Mul | Op::Square | Op::Dot);
        let guard = guarded[id.index()] || (vanishing[id.index()] && !tame);
        for (by, operand) in operands.iter().enumerate() {
            let Some(operand) = operand.node().filter(|node| active[node.index()]) else {
                continue;
            };
            vanishing[operand.index()] |= mixes || vanishing[id.index()];
            if let Some((condition, taken)) = routing(graph, op, &operands, by) {
                let (yes, no) =
                    if taken { (adjoint, Scalar::ZERO) } else { (Scalar::ZERO, adjoint) };
                shares[operand.index()].push((Scalar::ONE, graph.select(condition, yes, no)));
                guarded[operand.index()] = true;
                continue;
            }
            let partial = partial(graph, op, &operands, id.into(), by);
            if partial.is(0.0) {
                continue;
            }
            // A datum is taken as finite, so that `X * b` keeps its fused multiply-adds.
            let safe = partial
                .node()
                .is_none_or(|node| matches!(graph.op(node), Op::Input(_)) && !active[node.index()]);
            shares[operand.index()].push(if guard && !safe {
                (Scalar::ONE, graph.binary(Op::MulUnlessZero, adjoint, partial))
            } else {
                (adjoint, partial)
            });
            guarded[operand.index()] |= guarded[id.index()];
        }
    }
    result
}

/// The nodes whose derivative by a wanted input may be other than 0.
fn active_nodes(graph: &Graph, wanted: &[bool]) -> Vec<bool> {
    let mut active: Vec<bool> = Vec::with_capacity(graph.len());
    for id in graph.ids() {
        let any = |operands: &[Scalar]| {
            operands.iter().filter_map(|x| x.node()).any(|x| active[x.index()])
        };
        active.push(match graph.op(id) {
            Op::Input(index) => wanted.get(index as usize) == Some(&true),
            Op::Floor | Op::Less | Op::LessEqual | Op::Equal => false,
            Op::Select => any(&graph.operands(id)[1..]),
            _ => any(graph.operands(id)),
        });
    }
    active
}

/// For an operation that passes on one of its operands: the condition that chooses, and whether
/// operand `by` is the one chosen when it holds.
fn routing(graph: &mut Graph, op: Op, x: &[Scalar], by: usize) -> Option<(Scalar, bool)> {
    match op {
        Op::Select if by > 0 => Some((x[0], by == 1)),
        Op::Min => Some((graph.binary(Op::Less, x[0], x[1]), by == 0)),
        Op::Max => Some((graph.binary(Op::Less, x[1], x[0]), by == 0)),
        _ => None,
    }
}

/// The derivative of `result = op(x)` by operand number `by`.
fn partial(graph: &mut Graph, op: Op, x: &[Scalar], result: Scalar, by: usize) -> Scalar {
    match (op, by) {
        (Op::Add, _) | (Op::Sub, 0) | (Op::MulAdd, 2) => Scalar::ONE,
        (Op::Sub | Op::Neg, _) => Scalar::Const(-1.0),
        (Op::Mul | Op::MulAdd | Op::MulUnlessZero | Op::Dot, _) => x[by ^ 1],
        (Op::Div, 0) => graph.div(1.0, x[1]),
        (Op::Div, _) => {
            let reciprocal = graph.div(1.0, x[1]);
            let quotient = graph.mul(result, reciprocal);
            graph.unary(Op::Neg, quotient)
        }
        (Op::Abs, _) => {
            let positive = graph.binary(Op::Less, 0.0, x[0]);
            let negative = graph.binary(Op::Less, x[0], 0.0);
            graph.sub(positive, negative)
        }
        (Op::Square, _) => graph.mul(2.0, x[0]),
        // As in Stan the slope at 0 is 0, so that the root of a number that underflows has a gradient.
        (Op::Sqrt, _) => {
            let slope = graph.div(0.5, result);
            graph.select(result, slope, 0.0)
        }
        (Op::Exp, _) => result,
        (Op::Log, _) => graph.div(1.0, x[0]),
        (Op::Log1p, _) => {
            let argument = graph.add(1.0, x[0]);
            graph.div(1.0, argument)
        }
        // Not `result + 1`, nor `result * (1 - result)` below: both cancel in one tail.
        (Op::Expm1, _) => graph.unary(Op::Exp, x[0]),
        (Op::InvLogit, _) => {
            let negated = graph.unary(Op::Neg, x[0]);
            let complement = graph.unary(Op::InvLogit, negated);
            graph.mul(result, complement)
        }
        (Op::Log1pExp, _) => graph.unary(Op::InvLogit, x[0]),
        (Op::Tanh, _) => {
            // 1 − tanh² cancels in the tails; (1 + |tanh|)² e^(−2|x|) is the same and does not.
            let (size, distance) = (graph.unary(Op::Abs, result), graph.unary(Op::Abs, x[0]));
            let (sum, exponent) = (graph.add(1.0, size), graph.mul(-2.0, distance));
            let (square, decay) = (graph.unary(Op::Square, sum), graph.unary(Op::Exp, exponent));
            graph.mul(square, decay)
        }
        (Op::Special(special), _) => (special.definition().partial)(graph, x, result, by),
        (Op::Floor | Op::Less | Op::LessEqual | Op::Equal | Op::Select, _) => Scalar::ZERO,
        (Op::Min | Op::Max | Op::Input(_) | Op::Call(_), _) => {
            unreachable!("{op:?} is handled before its partials are asked for")
        }
    }
}
