//! Takes the label switching out of `mu <- sort(mu0)`, which is how JAGS models order parameters.
//!
//! If the cells of `mu0` have one prior and nothing else reads them, the posterior is K! copies of
//! its part in which they increase. Only that part is sampled, with K! times the density.

use rustc_hash::FxHashMap;

use super::callee::{Distribution, Univariate};
use super::law::Limits;
use super::machine::Machine;
use super::survey::Survey;
use crate::ir::Scalar;
use crate::lang::jags::ast::{Definition, Kind};

/// Within a longer range than this, the later nodes would start too far from the first.
const LONGEST_RANGE: f64 = 1000.0;

/// A node that is kept above another.
#[derive(Clone, Copy)]
pub struct Successor {
    previous: usize,
    /// From 2. The product of the ranks is K!.
    rank: usize,
}

impl Machine<'_> {
    /// The nodes that can be kept in order, but for the first of each set.
    pub fn successors(&self, survey: &Survey) -> FxHashMap<usize, Successor> {
        let count = self.nodes.len();
        let (mut uses, mut places) = (vec![0usize; count], vec![0; count]);
        for (place, &node) in survey.order.iter().enumerate() {
            places[node] = place;
            survey.parents(node).for_each(|parent| uses[parent] += 1);
        }
        let mut successors = FxHashMap::default();
        for node in (0..count).filter(|&node| self.sorts_a_variable(node)) {
            let mut set: Vec<usize> = survey.parents(node).collect();
            let is_like_first = |&own: &usize| {
                self.nodes[own].relation == self.nodes[set[0]].relation
                    && self.has_shared_prior(own)
                    && uses[own] == 1
            };
            if set.len() == self.nodes[node].offsets.len() && set.iter().all(is_like_first) {
                set.sort_unstable_by_key(|&own| places[own]);
                let pairs = set.windows(2).zip(2..);
                successors
                    .extend(pairs.map(|(x, rank)| (x[1], Successor { previous: x[0], rank })));
            }
        }
        successors
    }

    fn sorts_a_variable(&self, node: usize) -> bool {
        let Definition::Deterministic(value) = &self.relation(node).definition else {
            return false;
        };
        let Kind::Call(function, arguments) = &value.kind else { return false };
        self.linked.program.functions[*function].text == "sort"
            && matches!(arguments[0].kind, Kind::Reference(_))
    }

    /// Whether the node is a continuous unknown whose prior is the same in every pass of its loops.
    fn has_shared_prior(&self, node: usize) -> bool {
        let Some((call, Distribution::Univariate(Univariate::Family(family)))) =
            self.stochastic(node)
        else {
            return false;
        };
        let ends = call.bounds.iter().flat_map(|bounds| bounds.ends.iter().flatten());
        let mut has_counter = false;
        for expression in call.arguments.iter().chain(ends) {
            expression.walk(&mut |part| has_counter |= matches!(part.kind, Kind::Counter(_)));
        }
        !has_counter && !family.is_discrete() && self.observed(node)[0].is_none()
    }

    /// The limits that keep a node above the one before it, and its share of log K!.
    pub fn in_order(&mut self, node: usize, own: Successor, limits: Limits) -> (Limits, Scalar) {
        let spread = self.spread(limits, false);
        if spread.high.is_finite() && spread.high - spread.low > LONGEST_RANGE {
            return (limits, Scalar::ZERO);
        }
        let name = self.array(node).name.clone();
        self.note(self.relation(node).span, || {
            format!("`{name}` is only ever sorted, so it is sampled in increasing order.")
        });
        let previous = self.array(own.previous).values[self.nodes[own.previous].offsets[0]];
        ([previous, limits[1]], (own.rank as f64).ln().into())
    }
}
