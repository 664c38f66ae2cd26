//! Conditions that depend on parameters: every arm runs, under its own path condition.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Reason, Step};
use super::journal::Cell;
use super::limits::cells;
use super::types::{promote_like, same_sizes};
use crate::ir::lower::value::{Matrix, Value};
use crate::ir::{Graph, Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Expression, Statement};

/// The paths that have left the innermost loop, or its current pass.
#[derive(Clone, Copy, PartialEq)]
pub struct Exits {
    pub broke: Scalar,
    pub continued: Scalar,
}

impl Exits {
    pub const NONE: Exits = Exits { broke: Scalar::ZERO, continued: Scalar::ZERO };
}

/// An arm that has run and been undone.
struct Arm {
    condition: Scalar,
    written: Vec<(Cell, Scalar)>,
}

/// Whether `value` is plainly 0 or 1, looking at most `depth` nodes deep.
fn is_truth(graph: &Graph, value: Scalar, depth: usize) -> bool {
    let Some(id) = value.node() else { return value.is(0.0) || value.is(1.0) };
    match graph.op(id) {
        Op::Less | Op::LessEqual | Op::Equal => true,
        Op::Min | Op::Max if depth > 0 => {
            graph.operands(id).iter().all(|&operand| is_truth(graph, operand, depth - 1))
        }
        _ => false,
    }
}

impl<'a> Evaluator<'a> {
    /// 1 where `value` is not 0.
    #[inline]
    pub fn truth(&mut self, value: &Value, span: Span) -> Step<Scalar> {
        match value.scalar() {
            Some(Scalar::Const(known)) => Ok(Scalar::Const(f64::from(known != 0.0))),
            Some(scalar) if is_truth(&self.graph, scalar, 6) => Ok(scalar),
            Some(scalar) => {
                let zero = self.graph.not(scalar);
                Ok(self.graph.not(zero))
            }
            None => {
                let message =
                    format!("a condition must be an int, but this is {}", value.type_of());
                Err(Failure::refused(span, message))
            }
        }
    }

    #[inline]
    pub fn condition(&mut self, expression: &'a Expression) -> Step<Scalar> {
        let value = self.expression(expression)?;
        let truth = self.truth(&value, expression.span)?;
        Ok(if truth == self.live { Scalar::ONE } else { truth })
    }

    /// Where Stan would throw on a path that depends on the parameters, rejects that path's points.
    #[inline]
    pub fn catch<T>(&mut self, result: Step<T>) -> Step<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(failure) if failure.reason == Reason::Invalid && self.live.node().is_some() => {
                self.add_check(Scalar::ZERO, failure.span, || failure.message);
                self.live = Scalar::ZERO;
                Ok(None)
            }
            Err(failure) => Err(failure),
        }
    }

    /// Evaluates an operand that Stan reaches only where `condition` holds; `None` if it always
    /// rejects there. Expressions write to no variable, so nothing is merged.
    pub fn lazily<T>(
        &mut self,
        condition: Scalar,
        evaluate: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<Option<T>> {
        let outer = self.live;
        self.live = self.graph.and(outer, condition);
        let result = evaluate(self);
        let result = self.catch(result);
        self.live = outer;
        result
    }

    pub fn ladder(
        &mut self,
        mut arms: &'a [(Expression, Statement)],
        otherwise: Option<&'a Statement>,
    ) -> Step<()> {
        while let [(condition, body), rest @ ..] = arms {
            match self.condition(condition)? {
                Scalar::Const(0.0) => arms = rest,
                Scalar::Const(_) => return self.statement(body),
                unknown => return self.uncertain_ladder(unknown, body, rest, otherwise),
            }
            self.work += 4;
        }
        otherwise.map_or(Ok(()), |body| self.statement(body))
    }

    #[inline(never)]
    fn uncertain_ladder(
        &mut self,
        first: Scalar,
        body: &'a Statement,
        rest: &'a [(Expression, Statement)],
        otherwise: Option<&'a Statement>,
    ) -> Step<()> {
        let (entry, exits, returns) = (self.live, self.exits, self.returns.len());
        let (mut arms, mut onward) = (Vec::new(), Scalar::ZERO);
        let (span, statement, mut rest) = (body.span, self.statement, rest.iter());
        let (mut condition, mut body) = (first, Some(body));
        loop {
            if !condition.is(0.0) {
                let (reached, mark, before) = (self.live, self.mark(), self.exits);
                let inside = self.graph.and(reached, condition);
                self.live = inside;
                body.map_or(Ok(()), |body| self.statement(body))?;
                let jumped = self.exits != before;
                if jumped {
                    self.settle(mark, inside);
                }
                let written = self.undo(mark);
                // What an arm wrote before it returned or rejected is never read.
                if jumped || !self.live.is(0.0) {
                    arms.push(Arm { condition, written });
                }
                onward = self.graph.or(onward, self.live);
                let passed = self.graph.not(condition);
                self.live = self.graph.and(reached, passed);
            }
            if self.live.is(0.0) {
                break;
            }
            (condition, body) = match rest.next() {
                None => (Scalar::ONE, otherwise),
                Some((next, body)) => {
                    self.statement = statement;
                    let next = self.condition(next);
                    (self.catch(next)?.unwrap_or(Scalar::ZERO), Some(body))
                }
            };
        }
        self.live = entry;
        self.merge(arms, span)?;
        // Rejected points may go on as well as not, which keeps later code free of conditions.
        if onward.is(0.0) || self.exits != exits || self.returns.len() != returns {
            self.live = onward;
        }
        Ok(())
    }

    /// Gives each written cell the value from the first arm whose condition holds.
    fn merge(&mut self, arms: Vec<Arm>, span: Span) -> Step<()> {
        let mut columns = FxHashMap::default();
        let mut cells = Vec::new();
        for (cell, _) in arms.iter().flat_map(|arm| &arm.written) {
            columns.entry(cell).or_insert_with(|| {
                cells.push(cell);
                cells.len() - 1
            });
        }
        let old: Vec<Scalar> = cells.iter().map(|cell| *self.cell(cell)).collect();
        let mut merged: Option<Vec<Scalar>> = None;
        for arm in arms.iter().rev() {
            self.charge(old.len()).blame(span, "")?;
            let mut values = old.clone();
            for (cell, new) in &arm.written {
                values[columns[cell]] = *new;
            }
            for (value, later) in values.iter_mut().zip(merged.unwrap_or_default()) {
                *value = self.graph.select(arm.condition, *value, later);
            }
            merged = Some(values);
        }
        for (cell, value) in cells.into_iter().zip(merged.unwrap_or_default()) {
            self.write_cell(cell.clone(), value);
        }
        Ok(())
    }

    /// `yes` where `condition` holds, else `no`. `what` names the value in a message.
    pub fn choose(
        &mut self,
        condition: Scalar,
        yes: Value,
        no: Value,
        span: Span,
        what: &str,
    ) -> Step<Value> {
        let (yes, no) = (promote_like(&yes, &no), promote_like(&no, &yes));
        if yes.type_of() != no.type_of() {
            let message = format!("{what} is {} or {}", yes.type_of(), no.type_of());
            return Err(Failure::refused(span, message));
        }
        if !same_sizes(&yes, &no) {
            return Err(Failure::not_known(span, format!("the size of {what}")));
        }
        self.charge(cells(&yes)).blame(span, "")?;
        Ok(select(&mut self.graph, condition, &yes, &no))
    }
}

/// Selects cell by cell between values of one type and size.
fn select(graph: &mut Graph, condition: Scalar, yes: &Value, no: &Value) -> Value {
    let mut each = |yes: &[Value], no: &[Value]| -> Vec<Value> {
        yes.iter().zip(no).map(|(yes, no)| select(graph, condition, yes, no)).collect()
    };
    match (yes, no) {
        (Value::Array(a), Value::Array(b)) => {
            Value::array(a.item_type.clone(), each(&a.items, &b.items))
        }
        (Value::Tuple(a), Value::Tuple(b)) => Value::Tuple(Arc::new(each(a, b))),
        (Value::Int(a), Value::Int(b)) => Value::Int(graph.select(condition, *a, *b)),
        (Value::Real(a), Value::Real(b)) => Value::Real(graph.select(condition, *a, *b)),
        (Value::Matrix(a), Value::Matrix(b)) => {
            let pairs = a.cells.iter().zip(&b.cells);
            let cells = pairs.map(|(&a, &b)| graph.select(condition, a, b)).collect();
            Matrix { cells, ..**a }.into()
        }
        _ => unreachable!("the caller has compared the types"),
    }
}
