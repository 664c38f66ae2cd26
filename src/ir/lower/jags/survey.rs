//! Puts the nodes in order, and decides how each is treated.
//!
//! A node with no observed descendant has its prior, given its parents, as its posterior, and is
//! drawn forward. A censored node that nothing else observed depends on is integrated out.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::callee::{Distribution, Univariate};
use super::censoring::Observable;
use super::effects::Effects;
use super::interval::Interval;
use super::law::{Limits, UNLIMITED, intersection};
use super::machine::{Attempt, Machine};
use super::multivariate::Multivariate;
use super::ordering::Successor;
use super::tensor::Tensor;
use crate::ir::lower::evaluate::Failure;
use crate::ir::{Op, Scalar};
use crate::lang::jags::ast::{Definition, Stochastic};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is part of the density: observed, a parameter, or computed on the way to an observation.
    Density,
    /// It is computed or drawn after sampling.
    Forward,
    /// The probability of its interval is in the density, and it is drawn after sampling. The
    /// interval is given by this observable function, or else by the node's own `I(,)`.
    Integrated(Option<usize>),
}

#[derive(Default)]
pub struct Survey {
    /// Every node after those that it reads.
    pub order: Vec<usize>,
    pub fates: Vec<Fate>,
    /// Whether each node's value takes random numbers.
    pub drawn: Vec<bool>,
    /// For an observed `dinterval` or `dround`, the unobserved node that is its first argument.
    pub subjects: FxHashMap<usize, usize>,
    /// The known limits that observations put on unobserved nodes.
    pub limits: FxHashMap<usize, Limits>,
    /// Present if random effects are to be rescaled.
    pub effects: Option<Effects>,
    /// The nodes that are sampled in order.
    pub successors: FxHashMap<usize, Successor>,
    /// The nodes whose `I(,)` is an observation.
    censored: Vec<bool>,
    parents: Vec<u32>,
    spans: Vec<Range<usize>>,
}

impl Survey {
    pub fn parents(&self, node: usize) -> impl Iterator<Item = usize> {
        self.parents[self.spans[node].clone()].iter().map(|&parent| parent as usize)
    }
}

impl<'a> Machine<'a> {
    pub fn survey(&mut self, effects: Option<Effects>) -> Attempt<Survey> {
        self.restart();
        let count = self.nodes.len();
        let mut survey = Survey {
            effects,
            spans: vec![0..0; count],
            censored: vec![false; count],
            ..Survey::default()
        };
        self.settle((0..count).collect(), |this, node| {
            let value = match &this.enter(node)?.definition {
                Definition::Deterministic(value) => this.value(value)?,
                Definition::Stochastic(call) => this.sketch(node, call, &mut survey)?,
            };
            this.assign(node, &value)?;
            survey.spans[node] = survey.parents.len()..survey.parents.len() + this.reads.len();
            survey.parents.extend(&this.reads);
            survey.order.push(node);
            Ok(())
        })?;
        self.decide(&mut survey);
        if survey.effects.as_ref().is_some_and(Effects::any) {
            // Level by level, so that the observations' precision comes before the effects.
            let mut levels = vec![0u32; count];
            for &node in &survey.order {
                let above = survey.parents(node).map(|parent| levels[parent]).max().unwrap_or(0);
                levels[node] = above + u32::from(self.stochastic(node).is_some());
            }
            survey.order.sort_by_key(|&node| levels[node]);
        }
        survey.successors = self.successors(&survey);
        Ok(survey)
    }

    /// Evaluates a stochastic node's arguments, and gives it a stand-in that has its range.
    fn sketch(
        &mut self,
        node: usize,
        call: &'a Stochastic,
        survey: &mut Survey,
    ) -> Attempt<Tensor> {
        let distribution = self.linked.distributions[call.distribution];
        let spread = match distribution {
            Distribution::Univariate(kind) => {
                self.require_shape(node, &[])?;
                let bounded = self.bounded(call, kind)?;
                survey.censored[node] = bounded.censored;
                if let Some(effects) = &mut survey.effects {
                    effects.note(self, node, &bounded.law);
                }
                if let Some(seen) = self.observed(node)[0] {
                    // What was seen bounds an unknown end, as successes do the number of trials.
                    for [low, high] in [bounded.law.support, bounded.limits] {
                        self.limit(low, [UNLIMITED[0], seen.into()], survey);
                        self.limit(high, [seen.into(), UNLIMITED[1]], survey);
                    }
                }
                self.spread(bounded.limits, bounded.law.discrete)
            }
            _ if call.bounds.is_some() => {
                let name = &self.distribution_name(call).text;
                return Err(
                    Failure::refused(call.span, format!("`{name}` cannot be bounded")).into()
                );
            }
            Distribution::Multivariate(kind) => {
                let arguments = self.values(&call.arguments)?;
                self.require_shape(node, &arguments[0].shape)?;
                self.joint_spread(kind, &arguments)
            }
            Distribution::Observable(kind) => {
                return self.sketch_observable(node, call, kind, survey);
            }
        };
        let value = self.stand_in(node);
        self.narrow(value.cells[0], spread);
        Ok(value)
    }

    pub fn joint_spread(&mut self, kind: Multivariate, arguments: &[Tensor]) -> Interval {
        match (kind, arguments.get(1).map(|trials| &trials.cells[..])) {
            (Multivariate::Multinomial, Some(&[trials])) => {
                self.spread([Scalar::ZERO, trials], true)
            }
            (Multivariate::Dirichlet, _) => Interval::real(0.0, 1.0),
            _ => Interval::ANY,
        }
    }

    fn sketch_observable(
        &mut self,
        node: usize,
        call: &'a Stochastic,
        kind: Observable,
        survey: &mut Survey,
    ) -> Attempt<Tensor> {
        let (arguments, observed) = (self.values(&call.arguments)?, self.observed(node)[0]);
        self.named(self.distribution_name(call), call.span, |this| {
            let subject = arguments[0].scalar("the first argument")?;
            if let Some(observed) = observed {
                let discrete = this.interval(subject).whole;
                let limits = this.preimage(kind, observed, &arguments[1], discrete)?;
                if let Some(subject) = this.limit(subject, limits, survey) {
                    survey.subjects.insert(node, subject);
                }
            }
            this.observable(kind, &arguments).map(Into::into)
        })
    }

    /// If `value` stands in for a univariate node, notes those of its limits that are known.
    fn limit(&mut self, value: Scalar, limits: Limits, survey: &mut Survey) -> Option<usize> {
        let Op::Input(node) = self.evaluator.graph.op(value.node()?) else { return None };
        let node = node as usize;
        let (_, Distribution::Univariate(_)) = self.stochastic(node)? else { return None };
        let known =
            [0, 1].map(|side| limits[side].constant().map_or(UNLIMITED[side], Scalar::Const));
        let earlier = survey.limits.entry(node).or_insert(UNLIMITED);
        *earlier = intersection(self.graph(), *earlier, known);
        Some(node)
    }

    fn decide(&self, survey: &mut Survey) {
        let count = self.nodes.len();
        let mut fates = vec![Fate::Forward; count];
        // How often each node is read by nodes of the density, and by which one last.
        let mut uses = vec![(0usize, 0); count];
        for &node in survey.order.iter().rev() {
            let (invertible, drawable) = self.ways_to_draw(node);
            let (censored, (times, reader)) = (survey.censored[node], uses[node]);
            fates[node] = match times {
                _ if self.observed(node).iter().any(Option::is_some) => Fate::Density,
                0 if censored && invertible => Fate::Integrated(None),
                0 if !censored && drawable => continue,
                1 if invertible && survey.subjects.get(&reader) == Some(&node) => {
                    Fate::Integrated(Some(reader))
                }
                _ => Fate::Density,
            };
            survey.parents(node).for_each(|parent| uses[parent] = (uses[parent].0 + 1, node));
        }
        let mut drawn = vec![false; count];
        for &node in survey.order.iter().filter(|&&node| fates[node] != Fate::Density) {
            drawn[node] =
                self.stochastic(node).is_some() || survey.parents(node).any(|parent| drawn[parent]);
        }
        (survey.fates, survey.drawn) = (fates, drawn);
    }

    /// Whether the node can be drawn within any limits, and whether within its own.
    pub fn ways_to_draw(&self, node: usize) -> (bool, bool) {
        match self.stochastic(node) {
            Some((_, Distribution::Univariate(Univariate::Flat))) => (false, false),
            Some((call, Distribution::Univariate(kind))) => {
                let invertible = matches!(kind, Univariate::Family(x) if x.has("quantile"));
                (invertible, invertible || call.bounds.is_none())
            }
            _ => (false, true),
        }
    }
}
