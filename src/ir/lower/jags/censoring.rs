//! Bounds on a node: `T(,)`, `I(,)`, and the observable functions `dinterval` and `dround`.

use super::callee::Univariate;
use super::expression::fixed;
use super::law::{Law, Limits, UNLIMITED, intersection};
use super::machine::{Attempt, Machine};
use super::tensor::Tensor;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::evaluate::{Blame, number};
use crate::ir::{Op, Scalar};
use crate::lang::jags::ast::{Name, Stochastic};

/// A function that can stand after `~`, where its observed value confines its first argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Observable {
    Interval,
    Round,
}

/// A univariate node's distribution, with the bounds that its own relation puts on it.
pub struct Bounded {
    pub law: Law,
    /// Within the support.
    pub limits: Limits,
    /// Whether the bounds are an observation, as BUGS's `I(,)` is, rather than a truncation.
    /// With known parameters it is read as a truncation, as JAGS reads it.
    pub censored: bool,
}

impl<'a> Machine<'a> {
    pub fn distribution_name(&self, call: &Stochastic) -> &'a Name {
        &self.linked.program.distributions[call.distribution]
    }

    pub fn bounded(&mut self, call: &'a Stochastic, kind: Univariate) -> Attempt<Bounded> {
        let arguments = self.values(&call.arguments)?;
        let mut given = UNLIMITED;
        for (limit, end) in given.iter_mut().zip(call.bounds.iter().flat_map(|x| &x.ends)) {
            if let Some(end) = end {
                *limit = self.value(end)?.scalar("a bound").blame(end.span, "")?;
            }
        }
        let mut cells = arguments.iter().flat_map(|argument| &argument.cells);
        let is_known = cells.all(|cell| cell.constant().is_some());
        let letter = call.bounds.as_ref().map_or('T', |bounds| bounds.letter);
        let censored = letter == 'C' || (letter == 'I' && !is_known);
        if censored && letter == 'I' {
            self.note(call.span, || {
                "I(,) with unknown parameters is read as censoring, as in BUGS. For a \
                 truncated distribution, write T(,)."
                    .into()
            });
        } else if letter == 'I' && given.iter().any(|end| end.constant().is_none()) {
            self.note(call.span, || {
                "I(,) with an unknown bound is read as a truncation, as in JAGS, so the bound keeps \
                 its own prior. BUGS reads it as a constraint on both; for that, write C(,)."
                    .into()
            });
        }
        self.named(self.distribution_name(call), call.span, |this| {
            let law = this.law(kind, &arguments)?;
            let limits = this.confine(&law, law.support, given)?;
            Ok(Bounded { law, limits, censored })
        })
    }

    /// The values of this law that lie within both limits, of which there must be some.
    pub fn confine(&mut self, law: &Law, limits: Limits, mut further: Limits) -> Outcome<Limits> {
        if further == UNLIMITED {
            return Ok(limits);
        }
        let graph = self.graph();
        if law.discrete {
            let ceiling =
                [Op::Neg, Op::Floor].into_iter().fold(further[0], |x, op| graph.unary(op, x));
            further = [graph.sub(0.0, ceiling), graph.unary(Op::Floor, further[1])];
        }
        let [low, high] = intersection(graph, limits, further);
        if low != UNLIMITED[0] && high != UNLIMITED[1] {
            let holds =
                graph.binary(if law.discrete { Op::LessEqual } else { Op::Less }, low, high);
            let cause = || "the bounds leave the distribution no value".to_owned();
            self.evaluator.require(holds, "bounds", &cause)?;
        }
        Ok([low, high])
    }

    /// The log of what a truncation divides the density by.
    pub fn log_normaliser(&mut self, bounded: &Bounded) -> Outcome<Scalar> {
        if bounded.censored || bounded.limits == bounded.law.support {
            return Ok(Scalar::ZERO);
        }
        self.log_mass(&bounded.law, bounded.limits)
    }

    pub fn require_increasing(&mut self, values: &[Scalar], what: &str) -> Outcome<()> {
        values.windows(2).try_for_each(|pair| {
            let holds = self.graph().binary(Op::Less, pair[0], pair[1]);
            self.evaluator.require(holds, what, &|| format!("{what} must increase"))
        })
    }

    /// The function's value.
    pub fn observable(&mut self, kind: Observable, arguments: &[Tensor]) -> Outcome<Scalar> {
        let value = arguments[0].scalar("the first argument")?;
        if kind == Observable::Interval {
            let cuts = arguments[1].vector("the cut points")?;
            self.require_increasing(cuts, "the cut points")?;
            let graph = self.graph();
            let passed: Vec<_> =
                cuts.iter().map(|&cut| graph.binary(Op::Less, cut, value)).collect();
            return Ok(graph.sum(passed));
        }
        let scale = decimal_scale(&arguments[1])?;
        if let Scalar::Const(known) = value {
            return Ok(((known * scale).round_ties_even() / scale).into());
        }
        let raised = self.graph().apply(Op::MulAdd, &[value, scale.into(), 0.5.into()]);
        let rounded = self.graph().unary(Op::Floor, raised);
        Ok(self.graph().div(rounded, scale))
    }

    /// The values of the first argument at which the function is `observed`. Those of `dinterval`
    /// exclude their lower end, so for a `discrete` argument that end is the next whole number.
    pub fn preimage(
        &mut self,
        kind: Observable,
        observed: f64,
        second: &Tensor,
        discrete: bool,
    ) -> Outcome<Limits> {
        let invalid = |demand: String| {
            Err(Fault::Invalid(format!("the value is {}, but must {demand}", number(observed))))
        };
        if kind == Observable::Round {
            let scale = decimal_scale(second)?;
            let steps = (observed * scale).round();
            if (observed * scale - steps).abs() > 1e-9 * steps.abs().max(1.0) {
                return invalid("have no more digits than are kept".into());
            }
            return Ok([-0.5, 0.5].map(|half| ((steps + half) / scale).into()));
        }
        let cuts = second.vector("the cut points")?;
        self.require_increasing(cuts, "the cut points")?;
        if observed.fract() != 0.0 || !(0.0..=cuts.len() as f64).contains(&observed) {
            return invalid(format!("be a whole number from 0 to {}", cuts.len()));
        }
        let passed = observed as usize;
        let mut low = passed.checked_sub(1).map_or(UNLIMITED[0], |cut| cuts[cut]);
        if discrete {
            let floor = self.graph().unary(Op::Floor, low);
            low = self.graph().add(floor, 1.0);
        }
        Ok([low, cuts.get(passed).copied().unwrap_or(UNLIMITED[1])])
    }

    /// Requires that the function of these arguments is `observed`.
    pub fn require_observable(
        &mut self,
        kind: Observable,
        observed: f64,
        arguments: &[Tensor],
    ) -> Outcome<()> {
        let value = arguments[0].scalar("the first argument")?;
        let limits = self.preimage(kind, observed, &arguments[1], false)?;
        let mut holds = self.within(value, limits, false);
        // A continuous unknown meets the open end only by rounding.
        let exact = value.constant().is_some() || self.interval(value).whole;
        if kind == Observable::Interval && exact {
            let above = self.graph().binary(Op::Less, limits[0], value);
            holds = self.graph().and(holds, above);
        }
        self.evaluator.require(holds, "interval", &|| {
            let shown = value.constant().map_or(String::new(), |x| format!(", {},", number(x)));
            format!("the first argument{shown} is not where the observed value puts it")
        })
    }
}

fn decimal_scale(digits: &Tensor) -> Outcome<f64> {
    let what = "the number of digits";
    Ok(10f64.powf(fixed(digits.scalar(what)?, what)?))
}
