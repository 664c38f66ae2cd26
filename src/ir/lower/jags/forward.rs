//! Computes a node from its parents, or draws it from its distribution.

use super::callee::{Distribution, Univariate};
use super::censoring::Bounded;
use super::machine::{Attempt, Machine};
use crate::ir::Scalar;
use crate::ir::lower::context::Fault;
use crate::lang::jags::ast::{Definition, Stochastic};

/// How often the `data` block draws in search of a value within a truncation.
const REJECTIONS: usize = 100_000;

impl<'a> Machine<'a> {
    pub fn forward(&mut self, node: usize) -> Attempt<()> {
        let call = match &self.enter(node)?.definition {
            Definition::Deterministic(value) => {
                let value = self.value(value)?;
                return self.assign(node, &value);
            }
            Definition::Stochastic(call) => call,
        };
        if self.observed(node).iter().all(Option::is_some) {
            let ignored = self.stand_in(node);
            return self.assign(node, &ignored);
        }
        let name = self.distribution_name(call);
        let value = match self.linked.distributions[call.distribution] {
            Distribution::Univariate(kind) => self.draw_univariate(node, call, kind)?.into(),
            Distribution::Multivariate(kind) => {
                let arguments = self.values(&call.arguments)?;
                let partly = self.observed(node).iter().any(Option::is_some);
                let draw = self.named(name, call.span, |this| match partly {
                    true => Err(Fault::Refused("the value cannot be partly missing here".into())),
                    false => this.joint_draw(kind, &arguments),
                })?;
                let spread = self.joint_spread(kind, &arguments);
                draw.cells.iter().for_each(|&cell| self.narrow(cell, spread));
                draw
            }
            Distribution::Observable(kind) => {
                let arguments = self.values(&call.arguments)?;
                self.named(name, call.span, |this| this.observable(kind, &arguments))?.into()
            }
        };
        self.assign(node, &value)
    }

    fn draw_univariate(
        &mut self,
        node: usize,
        call: &'a Stochastic,
        kind: Univariate,
    ) -> Attempt<Scalar> {
        let Bounded { law, limits, .. } = self.bounded(call, kind)?;
        let value = self.named(self.distribution_name(call), call.span, |this| {
            if limits == law.support {
                return this.draw(&law);
            } else if this.ways_to_draw(node).0 {
                return this.draw_within(&law, limits);
            }
            // Only the `data` block gets here, where each draw is a known number.
            for _ in 0..REJECTIONS {
                let value = this.draw(&law)?;
                if this.within(value, limits, false).is(1.0) {
                    return Ok(value);
                }
            }
            Err(Fault::Invalid(format!("none of {REJECTIONS} draws lies within the bounds")))
        })?;
        let spread = self.spread(limits, law.discrete);
        self.narrow(value, spread);
        Ok(value)
    }
}
