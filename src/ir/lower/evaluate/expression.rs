//! Expressions.

use std::sync::Arc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::limits::cells;
use super::types::{describe, promote, promote_like, same_sizes};
use crate::ir::Scalar;
use crate::ir::lower::context::Context;
use crate::ir::lower::value::{Form, Value};
use crate::lang::Span;
use crate::lang::stan::ast::{Expression, ExpressionKind, Promotion};

pub type Values = SmallVec<[Value; 4]>;

impl<'a> Evaluator<'a> {
    #[inline]
    pub fn expression(&mut self, expression: &'a Expression) -> Step<Value> {
        match &expression.kind {
            ExpressionKind::Int(value) => Ok(Value::int(i64::from(*value))),
            ExpressionKind::Real(value) => Ok(Value::Real(Scalar::Const(*value))),
            ExpressionKind::Variable(name) => Ok(self.variable(name).clone()),
            _ => self.compound(expression),
        }
    }

    fn compound(&mut self, expression: &'a Expression) -> Step<Value> {
        let span = expression.span;
        self.work += 4;
        match &expression.kind {
            ExpressionKind::Int(_) | ExpressionKind::Real(_) | ExpressionKind::Variable(_) => {
                self.expression(expression)
            }
            ExpressionKind::Chain(first, rest) => self.chain(first, rest),
            ExpressionKind::Index(..) | ExpressionKind::Part(..) => self.indexed(expression),
            ExpressionKind::Call(call) => self.call(call, span)?.ok_or_else(|| {
                Failure::refused(span, format!("`{}` is `void`, so it has no value", call.name))
            }),
            ExpressionKind::Negate(operand) => {
                let operand = self.expression(operand)?;
                self.negate(operand, span)
            }
            ExpressionKind::Not(operand) => {
                let truth = self.condition(operand)?;
                Ok(Value::Int(self.graph.not(truth)))
            }
            ExpressionKind::Transpose(operand) => {
                let operand = self.expression(operand)?;
                self.transpose(operand, span)
            }
            ExpressionKind::Conditional { parts, promotion } => {
                self.conditional(parts, promotion, span)
            }
            ExpressionKind::Array(items) => self.array_literal(items, span),
            ExpressionKind::Row(items) => self.row_literal(items, span),
            ExpressionKind::Tuple(parts) => {
                let tuple = Value::Tuple(Arc::new(self.expressions(parts)?.into_vec()));
                self.spend(cells(&tuple)).blame(span, "").map(|()| tuple)
            }
            ExpressionKind::Target => Ok(Value::Real(self.total())),
            ExpressionKind::Imaginary(_) => {
                Err(Failure::refused(span, "complex numbers are not supported"))
            }
            ExpressionKind::Function(name) => {
                Err(Failure::refused(span, format!("`{name}` is a function, not a variable")))
            }
        }
    }

    #[inline]
    pub fn expressions(&mut self, each: &'a [Expression]) -> Step<Values> {
        let mut values = Values::new();
        self.work += each.len();
        for expression in each {
            values.push(self.expression(expression)?);
        }
        Ok(values)
    }

    /// An int that must be known at compile time; `what` names it in a message.
    #[inline]
    pub fn known_int(&mut self, expression: &'a Expression, what: &str) -> Step<i64> {
        match self.expression(expression)? {
            Value::Int(Scalar::Const(value)) => Ok(value as i64),
            Value::Int(_) => Err(Failure::not_known(expression.span, what)),
            other => {
                let message = format!("expected an int, but this is {}", other.type_of());
                Err(Failure::refused(expression.span, message))
            }
        }
    }

    #[inline(never)]
    fn conditional(
        &mut self,
        [condition, yes, no]: &'a [Expression; 3],
        promotion: &Promotion,
        span: Span,
    ) -> Step<Value> {
        let value = match self.condition(condition)? {
            Scalar::Const(known) => self.expression(if known != 0.0 { yes } else { no })?,
            unknown => {
                let otherwise = self.graph.not(unknown);
                let yes = self.lazily(unknown, |this| this.expression(yes))?;
                let no = self.lazily(otherwise, |this| this.expression(no))?;
                match (yes, no) {
                    (Some(yes), Some(no)) => self.choose(unknown, yes, no, span, "this value")?,
                    (Some(only), None) | (None, Some(only)) => only,
                    (None, None) => return Err(Failure::invalid(span, "both arms always fail")),
                }
            }
        };
        Ok(promote(&value, promotion))
    }

    #[inline(never)]
    fn array_literal(&mut self, expressions: &'a [Expression], span: Span) -> Step<Value> {
        let items = self.expressions(expressions)?;
        self.spend(items.iter().map(cells).fold(0, usize::saturating_add)).blame(span, "")?;
        let widest = items[1..].iter().fold(items[0].clone(), |wide, x| promote_like(&wide, x));
        let items: Vec<_> = items.iter().map(|item| promote_like(item, &widest)).collect();
        let item_type = widest.type_of();
        for (item, expression) in items.iter().zip(expressions) {
            let fail = match item.type_of() == item_type {
                true if same_sizes(item, &widest) => continue,
                true => Failure::invalid,
                false => Failure::refused,
            };
            let (this, first) = (describe(item), describe(&widest));
            return Err(fail(expression.span, format!("this is {this} in an array of {first}")));
        }
        Ok(Value::array(item_type, items))
    }

    #[inline(never)]
    fn row_literal(&mut self, expressions: &'a [Expression], span: Span) -> Step<Value> {
        let items = self.expressions(expressions)?;
        if let Some(cells) = items.iter().map(Value::scalar).collect() {
            return Ok(Value::row_vector(cells));
        }
        let mut rows: Vec<&[Scalar]> = Vec::new();
        for (item, expression) in items.iter().zip(expressions) {
            let row = match item {
                Value::Matrix(row) if row.form == Form::RowVector => &row.cells,
                _ => {
                    let message = "`[...]` holds only scalars or only row vectors";
                    return Err(Failure::refused(span, message));
                }
            };
            if let Some(first) = rows.first().filter(|first| first.len() != row.len()) {
                let message = format!("this row has size {}, the first {}", row.len(), first.len());
                return Err(Failure::invalid(expression.span, message));
            }
            rows.push(row);
        }
        let columns = rows[0].len();
        self.spend(rows.len() * columns).blame(span, "")?;
        let cells = (0..columns).flat_map(|column| rows.iter().map(move |row| row[column]));
        Ok(Value::matrix(rows.len(), columns, cells.collect()))
    }
}
