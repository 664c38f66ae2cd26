//! `~` statements and their truncation.

use super::evaluator::Evaluator;
use super::expression::Values;
use super::failure::{Blame, Failure, Step};
use super::limits::cells;
use super::link::Target;
use super::print::number;
use crate::ir::lower::context::Context;
use crate::ir::lower::value::Value;
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Expression, Tilde, Truncation};

impl<'a> Evaluator<'a> {
    pub fn tilde(&mut self, tilde: &'a Tilde, span: Span) -> Step<()> {
        let arguments = self.expressions(&tilde.call.arguments)?;
        let terms = self.each_term(tilde.call.name.index, &arguments, span)?;
        self.observe_if_folded(&arguments[0], &terms);
        self.add_terms(&terms);
        match &tilde.truncation {
            Some(truncation) => self.truncate(tilde, truncation, arguments, span),
            None => Ok(()),
        }
    }

    /// A built-in distribution's value for each observation, or the one value of a user's.
    fn each_term(&mut self, callee: usize, arguments: &[Value], span: Span) -> Step<Vec<Scalar>> {
        let name = &*self.unit.program.callees[callee].name;
        if let Some(Target::Distribution(distribution, suffix)) = self.unit.target(callee)
            && self.overload(callee, arguments, span)?.is_none()
        {
            self.charge(8 * arguments.iter().map(cells).sum::<usize>()).blame(span, "")?;
            let terms = self.within(name, |this| distribution.terms(this, suffix, arguments));
            return self.explain(terms, callee, arguments, span);
        }
        let value = self.apply(callee, arguments, span)?.as_ref().and_then(Value::scalar);
        let not_real = || Failure::refused(span, format!("`{name}` must return a real"));
        Ok(vec![value.ok_or_else(not_real)?])
    }

    /// A bound of a truncation, unless it is absent or equals `open`.
    fn bound(
        &mut self,
        bound: &'a Option<Expression>,
        discrete: bool,
        open: f64,
    ) -> Step<Option<Scalar>> {
        let Some(bound) = bound else { return Ok(None) };
        match self.expression(bound)? {
            Value::Int(value) => Ok(Some(value)),
            Value::Real(value) if !discrete => Ok(Some(value).filter(|value| !value.is(open))),
            other => {
                let (wanted, found) = (if discrete { "an int" } else { "a real" }, other.type_of());
                Err(Failure::refused(
                    bound.span,
                    format!("this bound must be {wanted}, not {found}"),
                ))
            }
        }
    }

    fn truncate(
        &mut self,
        tilde: &'a Tilde,
        truncation: &'a Truncation,
        mut arguments: Values,
        span: Span,
    ) -> Step<()> {
        let callee = &self.unit.program.callees[tilde.call.name.index];
        let is_int = |value: &Value| value.type_of().to_string().ends_with("int");
        let discrete = callee.name.ends_with("_lpmf")
            || (callee.name.ends_with("_log") && is_int(&arguments[0]));
        let lower = self.bound(&truncation.lower, discrete, f64::NEG_INFINITY)?;
        let upper = self.bound(&truncation.upper, discrete, f64::INFINITY)?;
        let observations = arguments[0].scalars();
        self.require_between(&observations, lower, upper, span)?;
        if observations.is_empty() || (lower.is_none() && upper.is_none()) {
            return Ok(());
        }
        let has_container = arguments[1..].iter().any(|value| value.scalar().is_none());
        if has_container && arguments[0].scalar().is_none() && !callee.overloads.is_empty() {
            let message = "to truncate your own distribution with container arguments, use a loop";
            return Err(Failure::refused(span, message));
        }
        // A discrete range includes its lower bound: P(Y ≥ L) = 1 − F(L − 1).
        let lower = lower.map(|lower| if discrete { self.graph.sub(lower, 1.0) } else { lower });
        let mut at = |this: &mut Self, callee: Option<usize>, bound: Option<Scalar>| {
            let Some((callee, bound)) = callee.zip(bound) else { return Ok(None) };
            arguments[0] = if discrete { Value::Int(bound) } else { Value::Real(bound) };
            this.each_term(callee, &arguments, span).map(Some)
        };
        let Truncation { lcdf, lccdf, .. } = *truncation;
        let masses = match at(self, lcdf, upper)? {
            None => match at(self, lccdf, lower)? {
                Some(above) => above,
                None => {
                    let below = at(self, lcdf, lower)?.unwrap_or_default();
                    below
                        .into_iter()
                        .map(|below| self.log_difference(Scalar::ZERO, below))
                        .collect()
                }
            },
            Some(below_upper) => match at(self, lcdf, lower)? {
                None => below_upper,
                Some(below_lower) => {
                    let above = at(self, lccdf, lower)?.zip(at(self, lccdf, upper)?);
                    let each = (0..below_lower.len()).map(|i| {
                        let above = above.as_ref().map(|(lower, upper)| [lower[i], upper[i]]);
                        self.log_mass_between([below_lower[i], below_upper[i]], above)
                    });
                    each.collect()
                }
            },
        };
        let repeats = if masses.len() == 1 { observations.len() as f64 } else { 1.0 };
        let terms: Vec<_> = masses.into_iter().map(|mass| self.graph.mul(-repeats, mass)).collect();
        self.add_terms(&terms);
        Ok(())
    }

    fn require_between(
        &mut self,
        observations: &[Scalar],
        lower: Option<Scalar>,
        upper: Option<Scalar>,
        span: Span,
    ) -> Step<()> {
        for &value in observations {
            let sides = [lower.map(|x| (x, value, "below")), upper.map(|x| (value, x, "above"))];
            for (small, large, side) in sides.into_iter().flatten() {
                let holds = self.graph.binary(Op::LessEqual, small, large);
                let shown = || value.constant().map_or("the left side".to_owned(), number);
                let cause = || format!("{} lies {side} the range of the truncation", shown());
                self.require(holds, side, &cause).blame(span, "")?;
            }
        }
        Ok(())
    }

    /// log(F(U) − F(L)) from the log CDFs at L and U and, if there are any, their complements.
    /// Past the median both CDFs round towards 1, so the complements are subtracted there.
    fn log_mass_between(&mut self, below: [Scalar; 2], above: Option<[Scalar; 2]>) -> Scalar {
        let Some(above) = above else { return self.log_difference(below[1], below[0]) };
        let left = self.graph.binary(Op::Less, below[0], -std::f64::consts::LN_2);
        let larger = self.graph.select(left, below[1], above[0]);
        let smaller = self.graph.select(left, below[0], above[1]);
        self.log_difference(larger, smaller)
    }

    /// log(eᵃ − eᵇ) = a + log(−expm1(b − a)).
    pub fn log_difference(&mut self, a: Scalar, b: Scalar) -> Scalar {
        let graph = &mut self.graph;
        let gap = graph.sub(b, a);
        let loss = graph.unary(Op::Expm1, gap);
        let share = graph.unary(Op::Neg, loss);
        let log_share = graph.unary(Op::Log, share);
        // Where eᵇ is 0 the select keeps the derivative of b, which may be NaN, out of the gradient.
        let nothing = graph.binary(Op::Equal, b, f64::NEG_INFINITY);
        let log_share = graph.select(nothing, 0.0, log_share);
        graph.add(a, log_share)
    }
}
