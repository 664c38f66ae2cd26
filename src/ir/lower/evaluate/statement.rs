//! Statements.

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::limits::cells;
use crate::ir::Scalar;
use crate::ir::lower::value::Value;
use crate::lang::stan::ast::{Declaration, Expression, Statement, StatementKind};

impl<'a> Evaluator<'a> {
    /// Runs statements until no path is left.
    pub fn statements(&mut self, statements: &'a [Statement]) -> Step<()> {
        for statement in statements {
            self.statement(statement)?;
            if self.live.is(0.0) {
                break;
            }
        }
        Ok(())
    }

    pub fn statement(&mut self, statement: &'a Statement) -> Step<()> {
        if !self.unit.is_library {
            self.statement = statement.span;
        }
        self.tick(statement.span)?;
        match self.run(statement) {
            Ok(()) => Ok(()),
            failed => self.catch(failed).map(drop),
        }
    }

    fn run(&mut self, statement: &'a Statement) -> Step<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Declare(declaration) => self.declare(declaration),
            StatementKind::Assign { place, operator, value } => {
                let value = self.expression(value)?;
                self.assign(place, *operator, value, span)
            }
            StatementKind::Tilde(tilde) => self.tilde(tilde, span),
            StatementKind::Target(value) | StatementKind::Jacobian(value) => self.increment(value),
            StatementKind::Call(call) => self.call(call, span).map(drop),
            StatementKind::If { arms, otherwise } => self.ladder(arms, otherwise.as_deref()),
            StatementKind::While { condition, body } => self.while_loop(condition, body),
            StatementKind::For(each) => self.for_loop(each),
            StatementKind::Block(statements) => self.statements(statements),
            StatementKind::Break => {
                let live = self.leave();
                self.exits.broke = self.graph.or(self.exits.broke, live);
                Ok(())
            }
            StatementKind::Continue => {
                let live = self.leave();
                self.exits.continued = self.graph.or(self.exits.continued, live);
                Ok(())
            }
            StatementKind::Return(value) => {
                let value = value.as_ref().map(|value| self.expression(value)).transpose()?;
                let live = self.leave();
                self.returns.push((live, value));
                Ok(())
            }
            StatementKind::Print(items) => self.print(items, span),
            StatementKind::Reject(items) | StatementKind::FatalError(items) => {
                Err(Failure::invalid(span, self.message(items)?.text))
            }
        }
    }

    /// Ends the current path and returns its condition.
    fn leave(&mut self) -> Scalar {
        std::mem::replace(&mut self.live, Scalar::ZERO)
    }

    fn declare(&mut self, declaration: &'a Declaration) -> Step<()> {
        let name = &declaration.name;
        let blank = self.blank(&declaration.declared)?;
        self.bind(name, blank)?;
        let Some(value) = &declaration.value else { return Ok(()) };
        let (value, span) = (self.expression(value)?, value.span);
        self.store(name, &[], value, span)
    }

    fn increment(&mut self, expression: &'a Expression) -> Step<()> {
        let value = self.expression(expression)?;
        match &value {
            Value::Int(term) | Value::Real(term) => self.add_terms(&[*term]),
            Value::Tuple(_) => {
                return Err(Failure::refused(
                    expression.span,
                    "a tuple cannot be added to `target`",
                ));
            }
            container => {
                self.charge(cells(container)).blame(expression.span, "")?;
                self.add_terms(&container.scalars());
            }
        }
        Ok(())
    }
}
