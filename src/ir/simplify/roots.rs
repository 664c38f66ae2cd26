//! Removes square roots that are only squared again, as a scale is that was computed from a variance.

use super::rewrite;
use crate::ir::{Graph, Op, Scalar};

/// The least and the greatest value of a node, wherever it is not NaN.
type Bounds = [f64; 2];

const UNBOUNDED: Bounds = [f64::NEG_INFINITY, f64::INFINITY];

/// The graph must hold no calls.
pub fn cancel_square_roots(graph: Graph, roots: Vec<Scalar>) -> (Graph, Vec<Scalar>) {
    if graph.ids().all(|id| graph.op(id) != Op::Sqrt) {
        return (graph, roots);
    }
    let mut bounds = Vec::new();
    rewrite(&graph, &roots, |graph, op, operands| {
        for id in graph.ids().skip(bounds.len()) {
            bounds.push(bound(graph.op(id), graph.operands(id), &bounds));
        }
        cancel(graph, op, operands, &bounds).unwrap_or_else(|| graph.apply(op, operands))
    })
}

fn cancel(graph: &mut Graph, op: Op, operands: &[Scalar], bounds: &[Bounds]) -> Option<Scalar> {
    let radicand = |root: Scalar| Some(graph.matches(root, Op::Sqrt)?[0]);
    // The square of a negative number's root is NaN, which rejects the point. That must be kept.
    let positive = |root: Scalar| radicand(root).filter(|&x| bounds_of(x, bounds)[0] >= 0.0);
    match (op, operands) {
        (Op::Square, &[a]) => match graph.matches(a, Op::Div) {
            Some(&[numerator, root]) => {
                let variance = positive(root)?;
                let square = graph.unary(Op::Square, numerator);
                Some(graph.div(square, variance))
            }
            _ => positive(a),
        },
        (Op::Log, &[root]) => {
            let variance = radicand(root)?;
            let log = graph.unary(Op::Log, variance);
            Some(graph.mul(0.5, log))
        }
        (Op::Less, &[zero, root]) if zero.is(0.0) => {
            let variance = radicand(root)?;
            Some(graph.binary(Op::Less, 0.0, variance))
        }
        _ => None,
    }
}

fn bounds_of(value: Scalar, bounds: &[Bounds]) -> Bounds {
    match value {
        Scalar::Const(known) if known.is_finite() => [known; 2],
        Scalar::Const(_) => UNBOUNDED,
        Scalar::Node(id) => bounds[id.index()],
    }
}

fn bound(op: Op, operands: &[Scalar], bounds: &[Bounds]) -> Bounds {
    let at = |operand: usize| bounds_of(operands[operand], bounds);
    let sum = |a: Bounds, b: Bounds| [a[0] + b[0], a[1] + b[1]];
    let result = match op {
        Op::Exp | Op::Square | Op::Sqrt | Op::Abs | Op::Log1pExp => [0.0, f64::INFINITY],
        Op::InvLogit => [0.0, 1.0],
        Op::Add => sum(at(0), at(1)),
        Op::Sub => sum(at(0), product([-1.0; 2], at(1))),
        Op::Mul => product(at(0), at(1)),
        Op::Div if at(0)[0] >= 0.0 && at(1)[0] >= 0.0 => [0.0, f64::INFINITY],
        Op::Dot => {
            (0..operands.len() / 2).map(|i| product(at(2 * i), at(2 * i + 1))).fold([0.0; 2], sum)
        }
        _ => UNBOUNDED,
    };
    if result[0] <= result[1] { result } else { UNBOUNDED }
}

fn product(a: Bounds, b: Bounds) -> Bounds {
    let corners =
        a.into_iter().flat_map(|a| b.map(|b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }));
    corners.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}
