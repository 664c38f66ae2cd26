//! Takes the log density apart as far as it is linear in nodes that depend on the block. What is
//! merely added to them drops out unread, so a sum over all rows costs only the block's own rows.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Expansion;
use crate::ir::conditional::coefficient::{Coefficient, both};
use crate::ir::conditional::series::{Series, Term};
use crate::ir::{Graph, NodeId, Op, Scalar};

/// A node that enters under more guards than this gets one multiplier for them all.
const MOST_GUARDS: usize = 4;

/// `multiplier × node` where `guard` holds. Only the node depends on the block.
#[derive(Clone, Copy, Debug)]
pub struct Summand {
    pub guard: Scalar,
    pub multiplier: Coefficient,
    pub node: Scalar,
}

impl Summand {
    pub fn build(&self, graph: &mut Graph, node: Scalar) -> Scalar {
        let multiplier = self.multiplier.build(graph);
        let product = graph.mul(multiplier, node);
        graph.select(self.guard, product, 0.0)
    }
}

type Multipliers = SmallVec<[(Scalar, Coefficient); 1]>;

/// An operand that a node is linear in, with its guard and its slope.
type Part = (Scalar, Coefficient, Scalar);

impl Expansion<'_> {
    /// Summands whose total is the log density, up to what is free of the block. They are in the
    /// order of the model's rows.
    pub fn summands(&mut self) -> Vec<Summand> {
        let mut pending = FxHashMap::<Scalar, Multipliers>::default();
        for &(weight, id) in &self.blanket.terms {
            pending.entry(id.into()).or_default().push((Scalar::ONE, Coefficient::of(weight)));
        }
        let mut summands = Vec::new();
        for id in self.blanket.nodes.clone().into_iter().rev() {
            let Some(multipliers) = pending.remove(&id.into()) else { continue };
            let multipliers = merge(self.graph, multipliers);
            let Some(parts) = self.parts(id) else {
                let node = id.into();
                let whole = |(guard, multiplier)| Summand { guard, multiplier, node };
                summands.extend(multipliers.into_iter().map(whole));
                continue;
            };
            for (inner, slope, node) in parts {
                if inner.is(0.0) || slope.weight == 0.0 || !self.blanket.holds(node) {
                    continue;
                }
                for &(outer, multiplier) in &multipliers {
                    let guard = both(self.graph, outer, inner);
                    let multiplier = multiplier.times(self.graph, slope);
                    // A product within a sum is no node of the density, so the walk would miss it.
                    let is_ahead = node.node().is_some_and(|part| {
                        part < id && self.blanket.nodes.binary_search(&part).is_ok()
                    });
                    if is_ahead {
                        pending.entry(node).or_default().push((guard, multiplier));
                    } else {
                        summands.push(Summand { guard, multiplier, node });
                    }
                }
            }
        }
        summands.reverse();
        summands
    }

    /// None if the node is not linear in what depends on the block.
    fn parts(&mut self, id: NodeId) -> Option<Vec<Part>> {
        if self.view.seed(id).is_some() {
            return None;
        }
        let always = |slope: f64, node| (Scalar::ONE, Coefficient::of(slope), node);
        Some(match (self.graph.op(id), self.graph.operands(id)) {
            (Op::Add, &[a, b]) => vec![always(1.0, a), always(1.0, b)],
            (Op::Sub, &[a, b]) => vec![always(1.0, a), always(-1.0, b)],
            (Op::Neg, &[a]) => vec![always(-1.0, a)],
            (Op::Mul, &[a, b]) if self.blanket.places(id).len() == 1 => vec![self.product(a, b)],
            (Op::Div, &[a, b]) if !self.blanket.holds(b) => {
                vec![(Scalar::ONE, Coefficient::from(b).reciprocal(self.graph), a)]
            }
            (Op::Dot, _) => {
                let mut pairs: Vec<_> = self.blanket.places(id).iter().map(|x| x / 2).collect();
                pairs.sort_unstable();
                pairs.dedup();
                let part = |pair: u32| {
                    let operands = &self.graph.operands(id)[2 * pair as usize..];
                    self.product(operands[0], operands[1])
                };
                pairs.into_iter().map(part).collect()
            }
            (Op::Select, _) => {
                self.arms(id)?.map(|(guard, arm)| (guard, Coefficient::of(1.0), arm)).into()
            }
            _ => return None,
        })
    }

    fn product(&mut self, a: Scalar, b: Scalar) -> Part {
        match (self.blanket.holds(a), self.blanket.holds(b)) {
            (false, _) => (Scalar::ONE, a.into(), b),
            (_, false) => (Scalar::ONE, b.into(), a),
            _ => {
                let product = self.graph.mul(a, b);
                product.node().into_iter().for_each(|id| self.blanket.admit(id));
                (Scalar::ONE, Coefficient::of(1.0), product)
            }
        }
    }

    /// The terms of a summand that depend on the block, if it is of a known form.
    pub fn terms(&mut self, summand: &Summand) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        for (inner, series) in &self.cases(summand.node)?.list {
            let guard = both(self.graph, summand.guard, *inner);
            for (monomial, coefficient) in series.varying() {
                let coefficient = summand.multiplier.times(self.graph, *coefficient);
                terms.push((monomial.clone(), coefficient.guarded(self.graph, guard)));
            }
        }
        Some(terms)
    }

    /// The sum of `summands`, if all are of a known form and no check restricts the block.
    pub fn series(&mut self, summands: &[Summand]) -> Option<Series> {
        let mut terms = Vec::new();
        for summand in summands {
            terms.extend(self.terms(summand)?);
        }
        let sum = Series::sum(self.graph, terms);
        let sum = self.view.reduce(self.graph, sum);
        self.binding_checks().is_empty().then_some(sum)
    }
}

fn merge(graph: &mut Graph, mut multipliers: Multipliers) -> Multipliers {
    multipliers.retain(|(guard, _)| !guard.is(0.0));
    multipliers.sort_by_key(|(guard, _)| guard.node());
    let mut merged: Multipliers = multipliers
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, Coefficient::sum(graph, run.iter().map(|x| x.1))))
        .filter(|(_, multiplier)| multiplier.weight != 0.0)
        .collect();
    if merged.len() > MOST_GUARDS {
        let parts: Vec<_> = merged.drain(..).map(|(guard, x)| x.guarded(graph, guard)).collect();
        let total = Coefficient::sum(graph, parts);
        let value = total.build(graph);
        let is_zero = graph.not(value);
        merged.push((graph.not(is_zero), total));
    }
    merged
}
