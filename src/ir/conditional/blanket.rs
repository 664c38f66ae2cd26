//! The nodes that depend on a block: its Markov blanket, at the grain of single operations.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::simplify::use_counts;
use crate::ir::{Graph, NodeId, Scalar};

/// A log density in a graph, with the users of each node.
pub struct Joint {
    /// The users of node i, each with the operand's place, are `users[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    users: Vec<(NodeId, u32)>,
    weights: Vec<f64>,
    is_check: Vec<bool>,
}

impl Joint {
    pub fn new(graph: &Graph, terms: &[(f64, NodeId)], checks: &[NodeId]) -> Self {
        let roots = terms.iter().map(|term| &term.1).chain(checks);
        let uses = use_counts(graph, roots.map(|&id| id.into()));
        let mut edges = Vec::new();
        for user in graph.ids().filter(|id| uses[id.index()] > 0) {
            let operands = graph.operands(user).iter().zip(0..);
            edges.extend(operands.filter_map(|(x, place)| Some((x.node()?, user, place))));
        }
        edges.sort_unstable();
        let mut starts = vec![0; graph.len() + 1];
        edges.iter().for_each(|edge| starts[edge.0.index() + 1] += 1);
        (0..graph.len()).for_each(|node| starts[node + 1] += starts[node]);
        let (mut weights, mut is_check) = (vec![0.0; graph.len()], vec![false; graph.len()]);
        terms.iter().for_each(|&(weight, id)| weights[id.index()] += weight);
        checks.iter().for_each(|id| is_check[id.index()] = true);
        let users = edges.into_iter().map(|(_, user, place)| (user, place)).collect();
        Self { starts, users, weights, is_check }
    }

    pub fn users(&self, id: NodeId) -> &[(NodeId, u32)] {
        match self.starts.get(id.index()..id.index() + 2) {
            Some(ends) => &self.users[ends[0]..ends[1]],
            None => &[],
        }
    }

    pub fn blanket(&self, inputs: &[Scalar]) -> Blanket {
        let mut nodes: Vec<NodeId> = inputs.iter().filter_map(|input| input.node()).collect();
        let mut places: FxHashMap<_, _> = nodes.iter().map(|&id| (id, SmallVec::new())).collect();
        let mut done = 0;
        while let Some(&id) = nodes.get(done) {
            done += 1;
            for &(user, place) in self.users(id) {
                let first_seen = || {
                    nodes.push(user);
                    SmallVec::new()
                };
                places.entry(user).or_insert_with(first_seen).push(place);
            }
        }
        nodes.sort_unstable();
        let weight = |&id: &NodeId| Some((*self.weights.get(id.index())?, id));
        let is_check = |id: &NodeId| self.is_check.get(id.index()) == Some(&true);
        Blanket {
            terms: nodes.iter().filter_map(weight).filter(|term| term.0 != 0.0).collect(),
            checks: nodes.iter().copied().filter(is_check).collect(),
            nodes,
            places,
        }
    }
}

pub struct Blanket {
    /// Operands first.
    pub nodes: Vec<NodeId>,
    pub terms: Vec<(f64, NodeId)>,
    pub checks: Vec<NodeId>,
    /// For each node, which of its operands depend on the block. A long sum may have just one.
    places: FxHashMap<NodeId, SmallVec<[u32; 4]>>,
}

impl Blanket {
    pub fn holds(&self, value: Scalar) -> bool {
        value.node().is_some_and(|id| self.places.contains_key(&id))
    }

    pub fn places(&self, id: NodeId) -> &[u32] {
        self.places.get(&id).map_or(&[], |places| places)
    }

    /// Takes in a new node that depends on the block.
    pub fn admit(&mut self, id: NodeId) {
        self.places.entry(id).or_default();
    }
}
