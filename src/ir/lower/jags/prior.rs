//! The model as a way to draw from its prior, with the demands that each node makes of its parents.
//!
//! Each distribution integrates to 1 where its parameters are valid. So the prior's mass is the
//! chance that they all are, when every unknown is drawn given its parents.

use super::callee::Distribution;
use super::censoring::Bounded;
use super::law::{UNLIMITED, intersection};
use super::machine::{Attempt, Machine};
use super::survey::{Fate, Survey};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::evaluate::Randomness;
use crate::ir::{ForwardPrior, Op, Scalar};

#[derive(Default)]
struct Drawn {
    values: Vec<(Scalar, bool)>,
    stand_ins: Vec<Scalar>,
}

impl Machine<'_> {
    pub fn forward_prior(mut self, survey: &Survey) -> Attempt<ForwardPrior> {
        self.restart();
        let mut drawn = Drawn::default();
        for &node in survey.order.iter().filter(|&&node| survey.fates[node] != Fate::Forward) {
            self.draw_from_prior(node, &mut drawn).map_err(|halt| self.during(node, halt))?;
            self.reads.clear();
        }
        let evaluator = self.evaluator;
        let Randomness::Inputs(uniforms) = evaluator.randomness else {
            unreachable!("a restart leaves the uniforms as inputs")
        };
        Ok(ForwardPrior {
            graph: evaluator.graph,
            uniforms,
            checks: evaluator.checks,
            sites: evaluator.sites,
            draws: drawn.values,
            stand_ins: drawn.stand_ins,
        })
    }

    fn draw_from_prior(&mut self, node: usize, drawn: &mut Drawn) -> Attempt<()> {
        self.enter(node)?;
        let Some((call, distribution)) = self.stochastic(node) else { return self.forward(node) };
        let (name, observed) = (self.distribution_name(call), self.observed(node));
        let arguments = self.values(&call.arguments)?;
        self.named(name, call.span, |this| {
            arguments.iter().flat_map(|argument| &argument.cells).try_for_each(|&cell| {
                let is_number = this.graph().binary(Op::Equal, cell, cell);
                this.evaluator.require(is_number, "NaN", &|| "a parameter is not a number".into())
            })
        })?;
        let value = match distribution {
            Distribution::Univariate(kind) => {
                let bounded = self.bounded(call, kind)?;
                let draw = |this: &mut Self| {
                    let Some(seen) = observed[0] else {
                        return this.draw_bounded(node, &bounded, drawn);
                    };
                    // Where the parents make the value impossible it is the likelihood that is 0.
                    // A possible value then takes its place, so that its children demand no more.
                    let is_possible = this.within(seen.into(), bounded.limits, false);
                    if is_possible.constant().is_some() {
                        return Ok(seen.into());
                    }
                    let other = this.draw_bounded(node, &bounded, drawn)?;
                    Ok(this.graph().select(is_possible, seen, other))
                };
                let value = self.named(name, call.span, draw)?;
                self.assign(node, &value.into())?;
                let (variable, offset) =
                    (self.relation(node).target.variable, self.nodes[node].offsets[0]);
                self.arrays[variable].values[offset] = value;
                return Ok(());
            }
            Distribution::Multivariate(kind) => {
                let draw = self.named(name, call.span, |this| this.joint_draw(kind, &arguments))?;
                let spread = self.joint_spread(kind, &arguments);
                if observed.contains(&None) {
                    draw.cells.iter().for_each(|&cell| self.narrow(cell, spread));
                    drawn.values.extend(draw.cells.iter().map(|&cell| (cell, spread.whole)));
                    if observed.iter().any(Option::is_some) {
                        drawn.stand_ins.extend(&draw.cells);
                    }
                }
                draw
            }
            Distribution::Observable(kind) => {
                self.named(name, call.span, |this| this.observable(kind, &arguments))?.into()
            }
        };
        self.assign(node, &value)
    }

    fn draw_bounded(
        &mut self,
        node: usize,
        bounded: &Bounded,
        drawn: &mut Drawn,
    ) -> Outcome<Scalar> {
        let (law, limits) = (&bounded.law, bounded.limits);
        // The limits of a generator are none of the model's.
        let checks = self.evaluator.checks.len();
        let value = if limits == law.support {
            self.draw(law)?
        } else if self.ways_to_draw(node).0 {
            self.draw_within(law, limits)?
        } else {
            let free = self.draw(law)?;
            let [raised, _] = intersection(self.graph(), limits, [free, UNLIMITED[1]]);
            let [_, moved] = intersection(self.graph(), limits, [UNLIMITED[0], raised]);
            drawn.stand_ins.push(moved);
            moved
        };
        self.evaluator.checks.truncate(checks);
        let spread = self.spread(limits, law.discrete);
        self.narrow(value, if law.discrete { spread } else { spread.without_zero() });
        drawn.values.push((value, law.discrete));
        Ok(value)
    }
}
