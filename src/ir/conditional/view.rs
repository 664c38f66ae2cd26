//! The atoms in which a block's terms are to be written, and what is known of them.

use rustc_hash::FxHashMap;

use super::coefficient::Coefficient;
use super::series::{Monomial, Series, Term};
use crate::ir::{Graph, NodeId, Scalar};

/// The atoms of a single coordinate u: itself, log(1 + eᵘ) and tanh(u / 2).
pub const COORDINATE: usize = 0;
pub const SOFTPLUS: usize = 1;
pub const HALF_TANH: usize = 2;

/// inv_logit(u) and inv_logit(−u).
pub fn shares() -> [Monomial; 2] {
    let rest = Monomial::exp(SOFTPLUS, -1.0);
    [rest.times(&Monomial::exp(COORDINATE, 1.0)), rest]
}

#[derive(Default)]
pub struct View {
    /// The nodes that are given in terms of atoms. A coordinate that is not is of no known form.
    seeds: FxHashMap<NodeId, Monomial>,
    /// Monomials, with what they sum to.
    identities: Vec<(Vec<Monomial>, Term)>,
    /// Exponentials that sum to 1.
    unity: Vec<Monomial>,
    pub is_scalar: bool,
}

impl View {
    pub fn scalar(input: Scalar) -> Self {
        let mut view = Self::linear(&[input]);
        view.is_scalar = true;
        view.sum_to_one(shares().into());
        view
    }

    /// Each of these nodes is an atom.
    pub fn linear(nodes: &[Scalar]) -> Self {
        let mut view = Self::default();
        nodes.iter().enumerate().for_each(|(atom, &node)| view.define(node, Monomial::atom(atom)));
        view
    }

    pub fn define(&mut self, node: Scalar, value: Monomial) {
        self.seeds.extend(node.node().map(|id| (id, value)));
    }

    pub fn seed(&self, id: NodeId) -> Option<&Monomial> {
        self.seeds.get(&id)
    }

    pub fn equate(&mut self, parts: Vec<Monomial>, sum: Term) {
        self.identities.push((parts, sum));
    }

    pub fn sum_to_one(&mut self, parts: Vec<Monomial>) {
        self.unity.clone_from(&parts);
        self.equate(parts, (Monomial::default(), Coefficient::of(1.0)));
    }

    /// Replaces each multiple of an identity's parts by that multiple of their sum.
    pub fn reduce(&self, graph: &mut Graph, mut series: Series) -> Series {
        for (parts, (monomial, weight)) in &self.identities {
            let first = series.get(&parts[0]);
            if first.weight != 0.0 && parts.iter().all(|part| series.get(part).is_same(first)) {
                let others = series.scaled(1.0).filter(|term| !parts.contains(&term.0));
                let terms = others.chain([(monomial.clone(), first.times(graph, *weight))]);
                series = Series::sum(graph, terms.collect());
            }
        }
        series
    }

    /// The same sum without a difference, where it is a multiple of 1 − p or of 1 ± tanh(u / 2).
    pub fn without_difference(&self, graph: &mut Graph, series: &Series) -> Series {
        let offset = series.offset();
        match series.varying() {
            [(monomial, slope)] if self.is_scalar && monomial.as_atom() == Some(HALF_TANH) => {
                let side = [1.0, -1.0].iter().position(|&sign| slope.scaled(sign).is_same(offset));
                side.map_or_else(
                    || series.clone(),
                    |side| Series::single(shares()[side].clone(), offset.scaled(2.0)),
                )
            }
            [(monomial, slope)]
                if slope.scaled(-1.0).is_same(offset) && self.unity.contains(monomial) =>
            {
                let others = self.unity.iter().filter(|&other| other != monomial);
                Series::sum(graph, others.map(|other| (other.clone(), offset)).collect())
            }
            _ => series.clone(),
        }
    }
}
