//! Tells discrete unknowns that the data fix from those that only hold each other in place.
//!
//! A factor is a term or a check. An unknown is settled if each of its other values is either
//! possible as things stand, so that an update could have gone there, or is ruled out by a factor
//! whatever the unsettled unknowns are. What stays unsettled may be able to change only together.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::ir::cone::{cone, input_of};
use crate::ir::simplify::expand;
use crate::ir::{Discrete, Graph, Model, NodeId, Scalar, Values};

/// In a longer support than this, only the neighbours of a value are tried.
const MOST_VALUES: i64 = 16;
/// The most joint values of a factor's other unknowns that are tried.
const MOST_COMBINATIONS: u64 = 1024;

struct Factor {
    value: Scalar,
    is_check: bool,
    /// The nodes between it and the unknowns, operands first.
    nodes: Vec<NodeId>,
    unknowns: Vec<usize>,
}

struct Web<'a> {
    graph: Graph,
    values: Values,
    position: &'a [f64],
    factors: Vec<Factor>,
    /// The unsettled unknowns by coordinate, each with its factors.
    open: FxHashMap<usize, (Discrete, Vec<usize>)>,
}

/// Those of the `still` coordinates, which hold integers, that lock each other at `position`.
pub fn deadlocked(model: &Model, position: &[f64], still: &[usize]) -> Vec<usize> {
    let mut web = Web::new(model, position, still);
    let mut pending: BTreeSet<usize> = still.iter().copied().collect();
    while let Some(coordinate) = pending.pop_last() {
        if web.is_settled(coordinate)
            && let Some((_, factors)) = web.open.remove(&coordinate)
        {
            let others = factors.iter().flat_map(|&factor| &web.factors[factor].unknowns);
            pending.extend(others.filter(|other| web.open.contains_key(other)));
        }
    }
    still.iter().copied().filter(|coordinate| web.open.contains_key(coordinate)).collect()
}

impl<'a> Web<'a> {
    fn new(model: &Model, position: &'a [f64], still: &[usize]) -> Self {
        let terms = model.terms.iter().map(|term| term.value);
        let roots: Vec<_> = model.checks.iter().map(|check| check.holds).chain(terms).collect();
        let (graph, roots) = expand(&model.graph, &roots);
        let unknowns = model.discrete.iter().filter(|x| still.binary_search(&x.coordinate).is_ok());
        let mut open: FxHashMap<_, _> = unknowns.map(|x| (x.coordinate, (*x, vec![]))).collect();
        let varies = graph
            .dependents(|id| input_of(&graph, id.into()).is_some_and(|i| open.contains_key(&i)));
        let mut factors = Vec::new();
        for (number, value) in roots.into_iter().enumerate() {
            let nodes = cone(&graph, [value], |id| varies[id.index()]);
            let unknowns: Vec<_> =
                nodes.iter().filter_map(|&id| input_of(&graph, id.into())).collect();
            for &unknown in &unknowns {
                open.entry(unknown).and_modify(|entry| entry.1.push(number));
            }
            factors.push(Factor { value, is_check: number < model.checks.len(), nodes, unknowns });
        }
        Self { values: graph.evaluate(position), graph, position, factors, open }
    }

    fn is_settled(&self, coordinate: usize) -> bool {
        let (unknown, factors) = &self.open[&coordinate];
        let now = self.position[coordinate] as i64;
        let neighbours =
            (now - 1).max(unknown.lower)..=(now + 1).min(unknown.upper.unwrap_or(now + 1));
        let values = support(unknown).filter(|x| x.end() - x.start() < MOST_VALUES);
        values.unwrap_or(neighbours).filter(|&value| value != now).all(|value| {
            let change = (coordinate, value);
            let factors = factors.iter().map(|&factor| &self.factors[factor]);
            let mut broken = factors.filter(|factor| !self.allows(factor, &[change])).peekable();
            broken.peek().is_none() || broken.any(|factor| self.never_allows(factor, change))
        })
    }

    /// Whether no values of the factor's other unsettled unknowns make up for this change.
    fn never_allows(&self, factor: &Factor, change: (usize, i64)) -> bool {
        let others = factor.unknowns.iter().filter(|&&other| other != change.0);
        let mut combinations = vec![vec![change]];
        for (other, _) in others.filter_map(|other| self.open.get(other)) {
            let room = MOST_COMBINATIONS / combinations.len() as u64;
            let Some(values) = support(other).filter(|x| x.end().abs_diff(*x.start()) < room)
            else {
                return false;
            };
            let extended = |value| {
                combinations.iter().map(move |x| [x, &[(other.coordinate, value)][..]].concat())
            };
            combinations = values.flat_map(extended).collect();
        }
        combinations.iter().all(|changes| !self.allows(factor, changes))
    }

    fn allows(&self, factor: &Factor, changes: &[(usize, i64)]) -> bool {
        let get = |changed: &[f64], x: Scalar| {
            let place = x.node().and_then(|id| factor.nodes.binary_search(&id).ok());
            place.map_or(self.values.get(x), |place| changed[place])
        };
        let (mut changed, mut operands) = (Vec::with_capacity(factor.nodes.len()), Vec::new());
        for &id in &factor.nodes {
            operands.clear();
            operands.extend(self.graph.operands(id).iter().map(|&x| get(&changed, x)));
            changed.push(match input_of(&self.graph, id.into()) {
                Some(i) => {
                    changes.iter().find(|x| x.0 == i).map_or(self.position[i], |x| x.1 as f64)
                }
                None => self.graph.op(id).evaluate(&operands),
            });
        }
        let value = get(&changed, factor.value);
        if factor.is_check { value != 0.0 } else { value.is_finite() }
    }
}

fn support(unknown: &Discrete) -> Option<RangeInclusive<i64>> {
    Some(unknown.lower..=unknown.upper?)
}
