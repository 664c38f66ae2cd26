//! Evaluates the nodes in order: first those of the density, then those that are drawn forward.

use super::callee::Distribution;
use super::censoring::{Bounded, Observable};
use super::law::{Limits, UNLIMITED, intersection};
use super::machine::{Attempt, Machine};
use super::multivariate::{Multivariate, free_shares};
use super::program::Scaling;
use super::starts::{Mapping, Unknown};
use super::support::Transform;
use super::survey::{Fate, Survey};
use super::tensor::Tensor;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::evaluate::number;
use crate::ir::lower::transform::{Range, Structure};
use crate::ir::{Chart, Discrete, Op, OwnCoordinate, Scalar, Scale};
use crate::lang::jags::ast::Stochastic;

/// A discrete unknown with a larger bound than this counts as unbounded.
const LARGEST_BOUND: f64 = 1e15;

/// The coordinates, in the order in which their nodes are evaluated.
#[derive(Default)]
pub struct Coordinates {
    pub names: Vec<String>,
    pub chart: Chart,
    pub discrete: Vec<Discrete>,
    pub unknowns: Vec<Unknown>,
}

pub struct Builder<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub survey: &'m Survey,
    pub scaling: Scaling,
    pub coordinates: Coordinates,
}

impl<'a> Builder<'_, 'a> {
    /// Evaluates the nodes of the density, or all the others.
    pub fn run(&mut self, density: bool) -> Attempt<()> {
        for &node in &self.survey.order {
            let attempt = match (density, self.survey.fates[node]) {
                (true, Fate::Density) => self.include(node),
                (true, Fate::Integrated(None)) => self.integrate(node),
                (false, Fate::Integrated(_)) => self.draw_censored(node),
                (false, Fate::Forward) => self.machine.forward(node),
                _ => continue,
            };
            self.machine.reads.clear();
            attempt.map_err(|halt| self.machine.during(node, halt))?;
        }
        Ok(())
    }

    fn include(&mut self, node: usize) -> Attempt<()> {
        self.machine.enter(node)?;
        let Some((call, distribution)) = self.machine.stochastic(node) else {
            return self.machine.forward(node);
        };
        let value = match distribution {
            Distribution::Univariate(kind) => {
                let bounded = self.machine.bounded(call, kind)?;
                self.named(call, |this| this.univariate(node, &bounded))?.into()
            }
            Distribution::Multivariate(kind) => {
                let arguments = self.machine.values(&call.arguments)?;
                self.named(call, |this| this.multivariate(node, kind, &arguments))?
            }
            Distribution::Observable(kind) => match self.machine.observed(node)[0] {
                Some(observed) => self.observe(node, call, kind, observed)?,
                None => return self.machine.forward(node),
            },
        };
        self.machine.assign(node, &value)
    }

    /// As [`Machine::named`], for a node's distribution.
    fn named<T>(
        &mut self,
        call: &'a Stochastic,
        action: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Attempt<T> {
        let name = self.machine.distribution_name(call);
        self.machine.evaluator.subject = &name.text;
        let outcome = action(self);
        self.machine.named(name, call.span, |_| outcome)
    }

    /// New coordinates with one name, for some cells of a node.
    fn allocate(&mut self, node: usize, cells: &[usize], size: usize, to: Mapping) -> Vec<Scalar> {
        let machine = &mut *self.machine;
        let offsets: Vec<_> = cells.iter().map(|&cell| machine.nodes[node].offsets[cell]).collect();
        let array = machine.array(node);
        let name =
            if let [only] = offsets[..] { array.cell_name(only) } else { array.name.clone() };
        let (variable, first) =
            (machine.relation(node).target.variable, self.coordinates.names.len());
        self.coordinates.unknowns.push(Unknown { variable, offsets, first, mapping: to });
        self.coordinates.names.resize(first + size, name);
        (first..first + size).map(|coordinate| machine.graph().input(coordinate)).collect()
    }

    fn continuous(&mut self, node: usize, cell: usize, limits: Limits) -> Outcome<Scalar> {
        let transform = Transform::of(limits, self.scaling);
        let free = self.allocate(node, &[cell], 1, Mapping::Continuous(transform, limits))[0];
        let (chart, evaluator) = (&mut self.coordinates.chart, &mut self.machine.evaluator);
        let (value, jacobian) = match (chart.scale, limits) {
            (Scale::Own, _) if limits == UNLIMITED => chart.real(evaluator, None, free)?,
            (Scale::Own, [lower, upper]) => {
                chart.real(evaluator, Some(Range::Bounds { lower, upper }), free)?
            }
            (Scale::Unconstrained, _) => {
                let (value, jacobian) = transform.constrain(evaluator, limits, free)?;
                chart.own.push(OwnCoordinate { value, range: transform.bare_range() });
                (value, jacobian)
            }
        };
        evaluator.add_term(jacobian);
        let spread = self.machine.spread(limits, false);
        self.machine.narrow(value, spread.without_zero());
        Ok(value)
    }

    fn effect(
        &mut self,
        node: usize,
        affine @ [offset, multiplier]: [Scalar; 2],
    ) -> Outcome<Scalar> {
        let free = self.allocate(node, &[0], 1, Mapping::Affine(affine))[0];
        let evaluator = &mut self.machine.evaluator;
        let (value, jacobian) = self.coordinates.chart.real(
            evaluator,
            Some(Range::Affine { offset, multiplier }),
            free,
        )?;
        evaluator.add_term(jacobian);
        Ok(value)
    }

    fn discrete(&mut self, node: usize, cell: usize, limits: Limits, typical: Scalar) -> Scalar {
        let spread = self.machine.spread(limits, true);
        let value = self.allocate(node, &[cell], 1, Mapping::Whole(limits))[0];
        self.machine.narrow(value, spread);
        self.coordinates.chart.own.push(OwnCoordinate { value, range: None });
        let graph = self.machine.graph();
        let raised = graph.binary(Op::Max, typical, limits[0]);
        let [_, initial] = intersection(graph, limits, [UNLIMITED[0], raised]);
        self.coordinates.discrete.push(Discrete {
            coordinate: self.coordinates.names.len() - 1,
            lower: spread.low.max(0.0).ceil() as i64,
            upper: (spread.high < LARGEST_BOUND).then_some(spread.high.floor() as i64),
            initial,
        });
        value
    }

    fn univariate(&mut self, node: usize, bounded: &Bounded) -> Outcome<Scalar> {
        let (law, observed) = (&bounded.law, self.machine.observed(node)[0]);
        let further = self.survey.limits.get(&node).copied().unwrap_or(UNLIMITED);
        let mut limits = self.machine.confine(law, bounded.limits, further)?;
        if let Some(&successor) = self.survey.successors.get(&node) {
            let log_copies;
            (limits, log_copies) = self.machine.in_order(node, successor, limits);
            self.machine.evaluator.add_term(log_copies);
        }
        let value = match observed {
            Some(observed) => observed.into(),
            None if law.discrete => {
                let typical = self.machine.typical(law);
                self.discrete(node, 0, limits, typical)
            }
            None => match self.machine.rescaling(self.survey, node, law) {
                Some(affine) if limits == UNLIMITED => self.effect(node, affine)?,
                _ => self.continuous(node, 0, limits)?,
            },
        };
        let machine = &mut *self.machine;
        if observed.is_some() || law.discrete {
            let inside = machine.within(value, limits, law.discrete);
            machine
                .evaluator
                .require(inside, "support", &|| outside(value, limits, law.discrete))?;
        }
        if observed.is_some() {
            machine.evaluator.observe();
        }
        let log_density = match law.level() {
            Some(level) => level.into(),
            None => machine.log_density(law, value)?,
        };
        if let (Some(observed), Scalar::Const(known)) = (observed, log_density)
            && !known.is_finite()
        {
            let (value, density) = (number(observed), number(known.exp()));
            return Err(Fault::Invalid(format!("the value {value} has a density of {density}")));
        }
        let log_normaliser = machine.log_normaliser(bounded)?;
        let correction = machine.graph().sub(0.0, log_normaliser);
        machine.evaluator.add_terms(&[log_density, correction]);
        Ok(value)
    }

    fn multivariate(&mut self, node: usize, kind: Multivariate, x: &[Tensor]) -> Outcome<Tensor> {
        let observed = self.machine.observed(node);
        let cells = observed.iter().map(|known| known.unwrap_or(0.0).into()).collect();
        let mut value = Tensor { shape: self.machine.nodes[node].shape.clone(), cells };
        let missing: Vec<usize> = (0..observed.len()).filter(|&k| observed[k].is_none()).collect();
        match kind {
            _ if missing.is_empty() => self.machine.evaluator.observe(),
            Multivariate::Wishart | Multivariate::Dirichlet if missing.len() < observed.len() => {
                return Err(Fault::Refused("the value cannot be partly missing".into()));
            }
            Multivariate::Wishart => {
                x[0].square("R")?;
                let sizes = x[0].extents("R")?.to_vec();
                self.structured(node, &missing, Structure::Covariance, sizes, &mut value)?;
            }
            Multivariate::Dirichlet => {
                let free = free_shares(&x[0]);
                self.structured(node, &free, Structure::Simplex, vec![free.len()], &mut value)?;
                self.machine.facts.simplexes.insert(value.cells.to_vec());
            }
            Multivariate::Multinomial => self.counts(node, &missing, x, &mut value)?,
            _ => {
                for cell in missing {
                    value.cells[cell] = self.continuous(node, cell, UNLIMITED)?;
                }
            }
        }
        let terms = self.machine.joint_terms(kind, &value, x)?;
        self.machine.evaluator.add_terms(&terms);
        let spread = self.machine.joint_spread(kind, x);
        value.cells.iter().for_each(|&cell| self.machine.narrow(cell, spread));
        Ok(value)
    }

    fn structured(
        &mut self,
        node: usize,
        cells: &[usize],
        structure: Structure,
        sizes: Vec<usize>,
        value: &mut Tensor,
    ) -> Outcome<()> {
        let size = structure.free_size(&sizes)?;
        let free = self.allocate(node, cells, size, Mapping::Structured(structure, sizes.clone()));
        let (chart, evaluator) = (&mut self.coordinates.chart, &mut self.machine.evaluator);
        let (values, jacobian) =
            chart.structure(evaluator, "the value", structure, &sizes, &free)?;
        evaluator.add_term(jacobian);
        cells.iter().zip(values).for_each(|(&cell, own)| value.cells[cell] = own);
        Ok(())
    }

    /// The missing counts of a multinomial. The one of greatest known weight takes what the others
    /// leave of the total, so that each of those can change alone.
    fn counts(
        &mut self,
        node: usize,
        missing: &[usize],
        x: &[Tensor],
        value: &mut Tensor,
    ) -> Outcome<()> {
        let (weights, trials) = (x[0].vector("the probabilities")?, x[1].scalar("N")?);
        let weight = |cell: &usize| weights[*cell].constant().unwrap_or(f64::MIN_POSITIVE);
        let rest = missing.iter().copied().max_by(|a, b| weight(a).total_cmp(&weight(b)));
        for &cell in missing.iter().filter(|&&cell| Some(cell) != rest) {
            value.cells[cell] = self.discrete(node, cell, [Scalar::ZERO, trials], Scalar::ZERO);
        }
        if let Some(rest) = rest {
            let taken = self.machine.graph().sum(value.cells.to_vec());
            value.cells[rest] = self.machine.graph().sub(trials, taken);
        }
        Ok(())
    }

    fn observe(
        &mut self,
        node: usize,
        call: &'a Stochastic,
        kind: Observable,
        observed: f64,
    ) -> Attempt<Tensor> {
        match self.survey.subjects.get(&node) {
            Some(&subject) if self.survey.fates[subject] == Fate::Integrated(Some(node)) => {
                self.integrate(subject)?;
            }
            _ => {
                let arguments = self.machine.values(&call.arguments)?;
                self.named(call, |this| {
                    this.machine.require_observable(kind, observed, &arguments)
                })?;
            }
        }
        Ok(Scalar::Const(observed).into())
    }

    /// An integrated node's distribution, and the interval in which it is known to lie.
    fn censoring(&mut self, node: usize) -> Attempt<(&'a Stochastic, Bounded, Limits)> {
        let machine = &mut *self.machine;
        let mut further = UNLIMITED;
        if let Fate::Integrated(Some(observer)) = self.survey.fates[node]
            && let Some((call, Distribution::Observable(kind))) = machine.stochastic(observer)
            && let Some(observed) = machine.observed(observer)[0]
        {
            machine.enter(observer)?;
            let second = machine.value(&call.arguments[1])?;
            further = machine.named(machine.distribution_name(call), call.span, |machine| {
                machine.preimage(kind, observed, &second, false)
            })?;
        }
        machine.enter(node)?;
        let Some((call, Distribution::Univariate(kind))) = machine.stochastic(node) else {
            unreachable!("only a univariate node is integrated out")
        };
        let bounded = machine.bounded(call, kind)?;
        let limits =
            self.named(call, |this| this.machine.confine(&bounded.law, bounded.limits, further))?;
        Ok((call, bounded, limits))
    }

    fn integrate(&mut self, node: usize) -> Attempt<()> {
        let (call, bounded, limits) = self.censoring(node)?;
        self.named(call, |Self { machine, .. }| {
            let log_mass = machine.log_mass(&bounded.law, limits)?;
            let log_normaliser = machine.log_normaliser(&bounded)?;
            let term = machine.graph().sub(log_mass, log_normaliser);
            machine.evaluator.observe();
            machine.evaluator.add_term(term);
            Ok(())
        })
    }

    fn draw_censored(&mut self, node: usize) -> Attempt<()> {
        let (call, bounded, limits) = self.censoring(node)?;
        let value = self.named(call, |this| this.machine.draw_within(&bounded.law, limits))?;
        let spread = self.machine.spread(limits, false);
        self.machine.narrow(value, spread);
        self.machine.assign(node, &value.into())
    }
}

fn outside(value: Scalar, limits: Limits, whole: bool) -> String {
    let kind = if whole { "a whole number " } else { "" };
    match (value, limits) {
        (Scalar::Const(value), [Scalar::Const(low), Scalar::Const(high)]) => {
            let [value, low, high] = [value, low, high].map(number);
            let range = match (&*low, &*high) {
                (_, "inf") => format!("from {low} up"),
                ("-inf", _) => format!("up to {high}"),
                _ => format!("from {low} to {high}"),
            };
            format!("the value is {value}, but must be {kind}{range}")
        }
        _ => format!("the value must be {kind}within the range that the parameters allow"),
    }
}
