//! The value of a node, case by case where selects that are free of the block decide it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::operations::operate;
use crate::ir::conditional::blanket::{Blanket, Joint};
use crate::ir::conditional::coefficient::{both, sides};
use crate::ir::conditional::series::Series;
use crate::ir::conditional::view::View;
use crate::ir::{Graph, NodeId, Op, Scalar};

/// A node further than this from the block's atoms is of no known form.
const DEEPEST: u32 = 200;
/// Nor is one whose operands' cases combine in more ways than this.
const MOST_CASES: usize = 4096;
/// The library caps an exponent here, where its exponential has overflowed already.
const OVERFLOW: f64 = 710.0;

/// Series, each under a truth that is free of the block. At most one of these holds. Where none
/// does, the node is free of the block, so that it can stand for its own value.
#[derive(Clone, Debug, PartialEq)]
pub struct Cases {
    pub list: Vec<(Scalar, Series)>,
    is_exhaustive: bool,
}

impl Cases {
    fn always(series: Series) -> Self {
        Self { list: vec![(Scalar::ONE, series)], is_exhaustive: true }
    }

    fn new(id: NodeId, mut list: Vec<(Scalar, Series)>, is_exhaustive: bool) -> Self {
        list.retain(|case| !case.0.is(0.0));
        let count = list.len();
        list.retain(|case| case.0.is(1.0) || !case.1.is_free());
        match list.len() {
            0 => Self::always(Series::free(id.into())),
            left => Self { list, is_exhaustive: is_exhaustive && left == count },
        }
    }

    fn unconditional(&self) -> Option<&Series> {
        self.list.first().filter(|case| case.0.is(1.0)).map(|case| &case.1)
    }

    fn guards(&self) -> impl Iterator<Item = Scalar> {
        self.list.iter().map(|case| case.0)
    }
}

pub struct Expansion<'a> {
    pub graph: &'a mut Graph,
    pub blanket: Blanket,
    pub(super) view: View,
    joint: &'a Joint,
    known: FxHashMap<NodeId, Option<Rc<Cases>>>,
    depth: u32,
}

impl<'a> Expansion<'a> {
    pub fn new(graph: &'a mut Graph, joint: &'a Joint, inputs: &[Scalar], view: View) -> Self {
        let blanket = joint.blanket(inputs);
        Self { graph, blanket, view, joint, known: FxHashMap::default(), depth: 0 }
    }

    /// None if the value is of no known form.
    pub fn cases(&mut self, value: Scalar) -> Option<Rc<Cases>> {
        let Some(id) = value.node().filter(|_| self.blanket.holds(value)) else {
            return Some(Rc::new(Cases::always(Series::free(value))));
        };
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        self.depth += 1;
        let cases = if self.depth > DEEPEST { None } else { self.work_out(id).map(Rc::new) };
        self.depth -= 1;
        self.known.insert(id, cases.clone());
        cases
    }

    /// An equal value, if this one is the same wherever the block is.
    pub fn free_value(&mut self, value: Scalar) -> Option<Scalar> {
        let cases = self.cases(value)?;
        Some(cases.unconditional().filter(|series| series.is_free())?.offset().build(self.graph))
    }

    /// The checks that the block can break.
    pub fn binding_checks(&mut self) -> Vec<Scalar> {
        let checks: Vec<Scalar> = self.blanket.checks.iter().map(|&id| id.into()).collect();
        checks.into_iter().filter(|&check| self.free_value(check).is_none()).collect()
    }

    /// The arms of a select, each with the truth under which it is taken, if the block has no say.
    pub(super) fn arms(&mut self, id: NodeId) -> Option<[(Scalar, Scalar); 2]> {
        let &[condition, mut yes, no] = self.graph.operands(id) else { return None };
        let graph = &*self.graph;
        // Past the cap the density is infinite or NaN, with it or without.
        let is_cap = yes.is(OVERFLOW)
            && graph.matches(condition, Op::Less) == Some(&[yes, no])
            && self.joint.users(id).iter().any(|&(user, _)| self.is_exponentiated(user, true));
        if is_cap {
            return Some([(Scalar::ZERO, yes), (Scalar::ONE, no)]);
        }
        // w × x where w = 0
        if let (Some(&[weight, zero]), Some(factors)) =
            (graph.matches(condition, Op::Equal), graph.matches(yes, Op::Mul))
            && zero.is(0.0)
            && factors.contains(&weight)
        {
            yes = Scalar::ZERO;
        }
        let condition = self.free_value(condition)?;
        let [holds, fails] = sides(self.graph, condition);
        Some([(holds, yes), (fails, no)])
    }

    fn is_exponentiated(&self, user: NodeId, through_select: bool) -> bool {
        match self.graph.op(user) {
            Op::Select if through_select => {
                self.joint.users(user).iter().any(|&(next, _)| self.is_exponentiated(next, false))
            }
            op => op == Op::Expm1,
        }
    }

    fn work_out(&mut self, id: NodeId) -> Option<Cases> {
        if let Some(monomial) = self.view.seed(id) {
            return Some(Cases::always(monomial.clone().into()));
        }
        match self.graph.op(id) {
            Op::Input(_) => None,
            Op::Select => self.select(id),
            Op::Mul if self.graph.operands(id).iter().any(|x| x.is(0.0)) => {
                Some(Cases::always(Series::default()))
            }
            op => self.combine(id, op),
        }
    }

    fn select(&mut self, id: NodeId) -> Option<Cases> {
        let mut arms = Vec::new();
        for (guard, arm) in self.arms(id)?.into_iter().filter(|arm| !arm.0.is(0.0)) {
            arms.push((guard, self.cases(arm)?));
        }
        if arms.iter().all(|arm| arm.1 == arms[0].1 && arm.1.is_exhaustive) {
            return arms.first().map(|arm| Cases::clone(&arm.1));
        }
        let mut list = Vec::new();
        for (outer, cases) in &arms {
            let within = |(inner, series): &(Scalar, Series)| {
                (both(self.graph, *outer, *inner), series.clone())
            };
            list.extend(cases.list.iter().map(within));
        }
        let is_exhaustive = arms.iter().all(|arm| arm.1.is_exhaustive);
        (list.len() <= MOST_CASES).then(|| Cases::new(id, list, is_exhaustive))
    }

    /// Applies the operation in each combination of its operands' cases.
    fn combine(&mut self, id: NodeId, op: Op) -> Option<Cases> {
        let operands = self.graph.operands(id).to_vec();
        let values: Vec<_> = operands.iter().map(|&x| self.cases(x)).collect::<Option<_>>()?;
        // Operands with the same guards share a split. A cell has one case of each split.
        let (mut splits, mut split_of) = (Vec::<&Cases>::new(), Vec::new());
        let mut cells = vec![(Scalar::ONE, Vec::new())];
        for value in &values {
            let known = splits.iter().position(|split| split.guards().eq(value.guards()));
            split_of.push(known.unwrap_or(splits.len()));
            if known.is_none() {
                splits.push(value);
                cells = self.divide(&cells, value)?;
            }
        }
        let (mut list, mut is_exhaustive) = (Vec::new(), true);
        for (guard, choices) in cells {
            let series: Vec<Series> = (0..operands.len())
                .map(|i| match values[i].list.get(choices[split_of[i]]) {
                    Some(case) => case.1.clone(),
                    None => Series::free(operands[i]),
                })
                .collect();
            if guard.is(1.0) || !series.iter().all(Series::is_free) {
                list.push((guard, operate(self.graph, &self.view, op, &series)?));
            } else {
                is_exhaustive = false;
            }
        }
        Some(Cases::new(id, list, is_exhaustive))
    }

    fn divide(
        &mut self,
        cells: &[(Scalar, Vec<usize>)],
        by: &Cases,
    ) -> Option<Vec<(Scalar, Vec<usize>)>> {
        let mut guards: Vec<Scalar> = by.guards().collect();
        if !by.is_exhaustive {
            let any = self.graph.sum(by.guards());
            guards.push(self.graph.not(any));
        }
        if cells.len() * guards.len() > MOST_CASES {
            return None;
        }
        let mut parts = Vec::new();
        for (outer, choices) in cells {
            for (choice, &inner) in guards.iter().enumerate() {
                parts.push((both(self.graph, *outer, inner), [&choices[..], &[choice]].concat()));
            }
        }
        Some(parts)
    }
}
