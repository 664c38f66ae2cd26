//! Walks and copies a small part of a large graph, in time that depends on the part alone.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Graph, NodeId, Op, Scalar};

/// The nodes that `roots` need, operands first, as far as they are `within` the part.
pub fn cone(
    graph: &Graph,
    roots: impl IntoIterator<Item = Scalar>,
    within: impl Fn(NodeId) -> bool,
) -> Vec<NodeId> {
    let (mut seen, mut nodes) = (FxHashSet::default(), Vec::new());
    let mut pending: Vec<NodeId> = roots.into_iter().filter_map(Scalar::node).collect();
    while let Some(id) = pending.pop() {
        if within(id) && seen.insert(id) {
            nodes.push(id);
            pending.extend(graph.operands(id).iter().filter_map(|operand| operand.node()));
        }
    }
    nodes.sort_unstable();
    nodes
}

/// The number of the input that `value` is.
pub fn input_of(graph: &Graph, value: Scalar) -> Option<usize> {
    match graph.op(value.node()?) {
        Op::Input(index) => Some(index as usize),
        _ => None,
    }
}

/// What stands for some nodes. Any other value stands for itself.
#[derive(Default)]
pub struct Copies(FxHashMap<NodeId, Scalar>);

impl Copies {
    pub fn get(&self, value: Scalar) -> Scalar {
        value.node().and_then(|id| self.0.get(&id).copied()).unwrap_or(value)
    }

    pub fn has(&self, id: NodeId) -> bool {
        self.0.contains_key(&id)
    }

    pub fn set(&mut self, original: Scalar, copy: Scalar) {
        self.0.extend(original.node().map(|id| (id, copy)));
    }

    /// Builds these nodes, but for inputs, again from what stands for their operands.
    pub fn rebuild(&mut self, graph: &mut Graph, nodes: &[NodeId]) {
        for &id in nodes {
            let copy = match (graph.op(id), self.operands(graph, id)) {
                (Op::Input(_), _) => continue,
                (Op::Mul, operands) if operands.iter().any(|x| x.is(0.0)) => Scalar::ZERO,
                (op, operands) => graph.apply(op, &operands),
            };
            self.0.insert(id, copy);
        }
    }

    /// Builds those of these nodes that have no copy yet in another graph. They hold no calls.
    pub fn transfer(&mut self, from: &Graph, nodes: &[NodeId], to: &mut Graph) {
        for &id in nodes {
            if !self.has(id) {
                self.0.insert(id, to.apply(from.op(id), &self.operands(from, id)));
            }
        }
    }

    fn operands(&self, graph: &Graph, id: NodeId) -> SmallVec<[Scalar; 8]> {
        graph.operands(id).iter().map(|&operand| self.get(operand)).collect()
    }
}

/// Builds `roots` in another graph.
pub fn transfer(from: &Graph, roots: &[Scalar], to: &mut Graph) -> Vec<Scalar> {
    let mut copies = Copies::default();
    copies.transfer(from, &cone(from, roots.iter().copied(), |_| true), to);
    roots.iter().map(|&root| copies.get(root)).collect()
}
