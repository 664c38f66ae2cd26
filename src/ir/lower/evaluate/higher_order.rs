//! Built-ins that take a function. The chains keep every core busy, so these are plain evaluation.

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::limits::{MAX_CELLS, too_many_cells};
use super::link::Target;
use crate::ir::Scalar;
use crate::ir::lower::context::Fault;
use crate::ir::lower::value::{Form, Value};
use crate::lang::Span;
use crate::lang::stan::ast::{Call, ExpressionKind};

impl<'a> Evaluator<'a> {
    #[inline(never)]
    pub fn higher_order(&mut self, target: Target, call: &'a Call, span: Span) -> Step<Value> {
        let name = &call.name;
        if let Target::Unsupported(family) = target {
            let message = format!("`{name}` is not supported, nor are other {family}");
            return Err(Failure::refused(name.span, message));
        }
        let Some(ExpressionKind::Function(function)) = call.arguments.first().map(|x| &x.kind)
        else {
            let message = format!("the first argument of `{name}` must be a function's name");
            return Err(Failure::refused(span, message));
        };
        let arguments = self.expressions(&call.arguments[1..])?;
        let result = match target {
            Target::ReduceSum => self.reduce_sum(function.index, &arguments, span)?,
            _ => self.map_rect(function.index, &arguments, span)?,
        };
        self.explain(result.ok_or(Fault::Signature), name.index, &arguments, span)
    }

    /// The whole array as one slice.
    fn reduce_sum(
        &mut self,
        callee: usize,
        arguments: &[Value],
        span: Span,
    ) -> Step<Option<Value>> {
        let [Value::Array(array), Value::Int(grain), shared @ ..] = arguments else {
            return Ok(None);
        };
        if grain.constant().is_some_and(|grain| grain < 1.0) {
            return Err(Failure::invalid(span, "the grain size of `reduce_sum` must be positive"));
        }
        if array.items.is_empty() {
            return Ok(Some(Value::Real(Scalar::ZERO)));
        }
        let slice = [arguments[0].clone(), Value::int(1), Value::int(array.items.len() as i64)];
        let sum = self.apply(callee, &[&slice, shared].concat(), span)?;
        Ok(sum.as_ref().and_then(Value::scalar).map(Value::Real))
    }

    fn map_rect(&mut self, callee: usize, arguments: &[Value], span: Span) -> Step<Option<Value>> {
        let [shared, Value::Array(own), Value::Array(reals), Value::Array(ints)] = arguments else {
            return Ok(None);
        };
        if own.items.len() != reals.items.len() || own.items.len() != ints.items.len() {
            return Err(Failure::invalid(span, "the three arrays of `map_rect` differ in size"));
        }
        let mut cells = Vec::new();
        for ((own, reals), ints) in own.items.iter().zip(&reals.items).zip(&ints.items) {
            match self.apply(callee, &[shared, own, reals, ints].map(Value::clone), span)? {
                Some(Value::Matrix(part)) if part.form == Form::Vector => cells.extend(&part.cells),
                _ => return Ok(None),
            }
            if cells.len() > MAX_CELLS {
                return Err(too_many_cells()).blame(span, "map_rect");
            }
        }
        Ok(Some(Value::vector(cells)))
    }
}
