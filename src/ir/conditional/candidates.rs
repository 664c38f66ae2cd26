//! Sets of coordinates that are worth trying as one block. They are only guesses: each must still
//! be proved conjugate, and a wrong one costs nothing but time.

use std::collections::BTreeMap;

use crate::ir::cone::{cone, input_of};
use crate::ir::{Graph, Model, Op, Role, Scalar};

/// Disjoint sets of numbers.
pub struct Partition(Vec<usize>);

impl Partition {
    pub fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}

/// The members that share a key, in the order of the keys.
pub fn grouped<K: Ord>(members: impl IntoIterator<Item = (K, usize)>) -> Vec<Vec<usize>> {
    let mut groups = BTreeMap::<K, Vec<usize>>::new();
    members.into_iter().for_each(|(key, member)| groups.entry(key).or_default().push(member));
    groups.into_values().collect()
}

/// The name of a coordinate's variable.
pub fn variable_name(model: &Model, coordinate: usize) -> &str {
    model.coordinates[coordinate].split('[').next().unwrap_or_default()
}

pub fn parameter_outputs(model: &Model) -> &[Scalar] {
    let parameters = model.variables.iter().filter(|variable| variable.role == Role::Parameter);
    &model.outputs[..parameters.map(|variable| variable.size()).sum()]
}

/// The coordinates that a transform mixes, as those of a simplex or a covariance matrix.
pub fn mixed(model: &Model) -> Vec<Vec<usize>> {
    let graph = &model.graph;
    let mut sets = Partition::new(model.dimension());
    let mut source = vec![None; graph.len()];
    let mut is_normalised = vec![false; model.dimension()];
    for id in cone(graph, parameter_outputs(model).iter().copied(), |_| true) {
        let operands = graph.operands(id).iter().filter_map(|x| source[x.node()?.index()]);
        let own = input_of(graph, id.into()).filter(|&input| input < model.dimension());
        source[id.index()] = own.or(operands.reduce(|first, other| {
            sets.join(first, other);
            first
        }));
        // A simplex of two cells has just one coordinate.
        if let (Op::Log, Some(coordinate)) = (graph.op(id), source[id.index()]) {
            is_normalised[coordinate] = true;
        }
    }
    let keyed = (0..model.dimension()).map(|i| ((sets.find(i), variable_name(model, i)), i));
    let mut groups = grouped(keyed);
    groups.retain(|group| group.len() > 1 || is_normalised[group[0]]);
    groups
}

/// Each sum of exponentials of distinct coordinates, with those coordinates.
pub fn totals(graph: &Graph, dimension: usize) -> Vec<(Scalar, Vec<usize>)> {
    let total = |id| {
        let part = |pair: &[Scalar]| {
            let exponent = graph.matches(pair[1], Op::Exp).filter(|_| pair[0].is(1.0))?[0];
            input_of(graph, exponent).filter(|&input| input < dimension)
        };
        let parts: Option<Vec<usize>> = match (graph.op(id), graph.operands(id)) {
            (Op::Dot, pairs) => pairs.chunks_exact(2).map(part).collect(),
            (Op::Add, both) => both.iter().map(|&x| part(&[Scalar::ONE, x])).collect(),
            _ => None,
        };
        let mut parts = parts.filter(|parts| parts.len() > 1)?;
        parts.sort_unstable();
        parts.is_sorted_by(|a, b| a < b).then(|| (id.into(), parts))
    };
    graph.ids().filter_map(total).collect()
}
