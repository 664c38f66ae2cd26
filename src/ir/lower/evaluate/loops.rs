//! Loops, which all run at compile time.

use super::branch::Exits;
use super::evaluator::Evaluator;
use super::failure::{Failure, Step};
use crate::ir::Scalar;
use crate::ir::lower::value::Value;
use crate::lang::stan::ast::{Expression, For, Statement};

const LENGTH: &str = "the length of this loop";

impl<'a> Evaluator<'a> {
    /// Runs `body` for as long as `next`, which prepares each pass, says so and a path is left.
    #[inline]
    fn repeat(
        &mut self,
        body: &'a Statement,
        mut next: impl FnMut(&mut Self) -> Step<bool>,
    ) -> Step<()> {
        let (entry, mark, returns) = (self.live, self.mark(), self.returns.len());
        let outer = std::mem::replace(&mut self.exits, Exits::NONE);
        let statement = self.statement;
        while !self.live.is(0.0) {
            self.statement = statement;
            let more = next(self);
            if self.catch(more)? != Some(true) {
                break;
            }
            self.pass(body)?;
        }
        let broke = std::mem::replace(&mut self.exits, outer).broke;
        if !broke.is(0.0) {
            if broke != entry {
                self.settle(mark, entry);
            }
            let returned = self.returns.len() != returns;
            self.live = if returned { self.graph.or(self.live, broke) } else { entry };
        }
        Ok(())
    }

    #[inline]
    fn pass(&mut self, body: &'a Statement) -> Step<()> {
        let (entry, mark) = (self.live, self.mark());
        let (broke, returns) = (self.exits.broke, self.returns.len());
        self.statement(body)?;
        let continued = std::mem::replace(&mut self.exits.continued, Scalar::ZERO);
        if !continued.is(0.0) {
            if continued != entry {
                self.settle(mark, entry);
            }
            let left = self.exits.broke != broke || self.returns.len() != returns;
            self.live = if left { self.graph.or(self.live, continued) } else { entry };
        }
        Ok(())
    }

    /// A condition on the parameters acts as `if (!condition) break`, so the loop is fine if it
    /// also has a known end, as in `while (n <= N && x[n] < theta)`.
    pub fn while_loop(&mut self, condition: &'a Expression, body: &'a Statement) -> Step<()> {
        let (mut previous, mut uncertain) = (self.live, 0);
        self.repeat(body, |this| {
            let go_on = this.condition(condition)?;
            uncertain += usize::from(go_on.node().is_some() || this.live != previous);
            if uncertain > this.budget.uncertain_passes {
                return Err(Failure::not_known(condition.span, LENGTH));
            }
            if go_on.node().is_some() {
                let stop = this.graph.not(go_on);
                let stop = this.graph.and(this.live, stop);
                this.exits.broke = this.graph.or(this.exits.broke, stop);
                this.live = this.graph.and(this.live, go_on);
            }
            previous = this.live;
            Ok(!go_on.is(0.0))
        })
    }

    pub fn for_loop(&mut self, each: &'a For) -> Step<()> {
        let Some(first) = &each.first else { return self.for_each(each) };
        let mut counter = self.known_int(first, LENGTH)?;
        let mut last = self.known_int(&each.over, LENGTH)?;
        self.repeat(&each.body, |this| {
            if each.moving {
                last = this.known_int(&each.over, LENGTH)?;
            }
            this.bind(&each.variable, Value::int(counter))?;
            counter += 1;
            Ok(counter <= last + 1)
        })
    }

    fn for_each(&mut self, each: &'a For) -> Step<()> {
        let mut container = self.expression(&each.over)?;
        let mut position = 0;
        self.repeat(&each.body, |this| {
            if each.moving {
                container = this.expression(&each.over)?;
            }
            let item = match &container {
                Value::Array(array) => array.items.get(position).cloned(),
                // Stan's compiler goes through a matrix row by row.
                Value::Matrix(m) => (position < m.cells.len())
                    .then(|| Value::Real(m.at(position / m.columns, position % m.columns))),
                other => {
                    let found = other.type_of();
                    let message = format!("a loop needs `first:last` or a container, not {found}");
                    return Err(Failure::refused(each.over.span, message));
                }
            };
            if each.moving {
                // Holding on to the container would make the body's write copy it.
                container = Value::int(0);
            }
            position += 1;
            item.map_or(Ok(false), |item| this.bind(&each.variable, item).map(|()| true))
        })
    }
}
