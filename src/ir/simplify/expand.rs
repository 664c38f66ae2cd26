//! Copies what some roots need into a new graph, with every call replaced by its body.

use crate::ir::{Graph, NodeId, Op, Scalar};

/// How often each node is an operand of what `roots` need, or a root itself. 0 marks a dead node.
pub fn use_counts(graph: &Graph, roots: impl IntoIterator<Item = Scalar>) -> Vec<u32> {
    count_uses(graph, roots, |_| true)
}

fn count_uses(
    graph: &Graph,
    roots: impl IntoIterator<Item = Scalar>,
    descend: impl Fn(NodeId) -> bool,
) -> Vec<u32> {
    let mut uses = vec![0; graph.len()];
    for root in roots.into_iter().filter_map(Scalar::node) {
        uses[root.index()] += 1;
    }
    for id in graph.ids().rev() {
        if uses[id.index()] > 0 && descend(id) {
            for operand in graph.operands(id).iter().filter_map(|x| x.node()) {
                uses[operand.index()] += 1;
            }
        }
    }
    uses
}

/// A graph without calls or dead nodes, and the roots in it.
pub fn expand(graph: &Graph, roots: &[Scalar]) -> (Graph, Vec<Scalar>) {
    rewrite(graph, roots, Graph::apply)
}

/// As [`expand`], with `replacement` building the nodes for which `replaced` holds.
pub fn expand_with(
    graph: &Graph,
    roots: &[Scalar],
    replaced: impl Fn(NodeId) -> bool,
    replacement: impl Fn(&mut Graph, NodeId) -> Scalar,
) -> (Graph, Vec<Scalar>) {
    copy(graph, roots, replaced, replacement, Graph::apply)
}

/// As [`expand`], with `apply` building each node from the copies of its operands.
pub fn rewrite(
    graph: &Graph,
    roots: &[Scalar],
    apply: impl FnMut(&mut Graph, Op, &[Scalar]) -> Scalar,
) -> (Graph, Vec<Scalar>) {
    copy(graph, roots, |_| false, |_, _| unreachable!("no node is replaced"), apply)
}

fn copy(
    graph: &Graph,
    roots: &[Scalar],
    replaced: impl Fn(NodeId) -> bool,
    replacement: impl Fn(&mut Graph, NodeId) -> Scalar,
    mut apply: impl FnMut(&mut Graph, Op, &[Scalar]) -> Scalar,
) -> (Graph, Vec<Scalar>) {
    let uses = count_uses(graph, roots.iter().copied(), |id| !replaced(id));
    let mut result = Graph::default();
    let mut copies = vec![Scalar::ZERO; graph.len()];
    let copy_of =
        |copies: &[Scalar], value: Scalar| value.node().map_or(value, |id| copies[id.index()]);
    let mut operands = Vec::new();
    for id in graph.ids().filter(|id| uses[id.index()] > 0) {
        operands.clear();
        operands.extend(graph.operands(id).iter().map(|&x| copy_of(&copies, x)));
        copies[id.index()] = match graph.op(id) {
            _ if replaced(id) => replacement(&mut result, id),
            Op::Call(function) => {
                let function = graph.function(function);
                function.inline(function.result, &operands, &mut result)
            }
            op => apply(&mut result, op, &operands),
        };
    }
    (result, roots.iter().map(|&root| copy_of(&copies, root)).collect())
}
