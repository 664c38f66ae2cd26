//! Operators. Scalars are handled here, with Stan's rules for ints; containers by the built-ins.

use std::sync::LazyLock;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::link::Target;
use crate::ir::lower::context::{Context, Fault};
use crate::ir::lower::functions::{self, Builtin};
use crate::ir::lower::value::Value;
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Expression, Operator};

type Lookup = LazyLock<Option<&'static Builtin>>;

macro_rules! builtin {
    ($name:literal) => {{
        static FOUND: Lookup = LazyLock::new(|| functions::find($name));
        *FOUND
    }};
}

fn builtin_of(operator: Operator) -> Option<&'static Builtin> {
    match operator {
        Operator::Add => builtin!("add"),
        Operator::Subtract => builtin!("subtract"),
        Operator::Multiply => builtin!("multiply"),
        Operator::Divide => builtin!("divide"),
        Operator::ElementMultiply => builtin!("elt_multiply"),
        Operator::ElementDivide => builtin!("elt_divide"),
        Operator::LeftDivide => builtin!("mdivide_left"),
        Operator::Power | Operator::ElementPower => builtin!("pow"),
        _ => None,
    }
}

impl<'a> Evaluator<'a> {
    pub fn chain(
        &mut self,
        first: &'a Expression,
        rest: &'a [(Operator, Expression)],
    ) -> Step<Value> {
        let mut left = self.expression(first)?;
        self.work += 2 * rest.len();
        for (operator, operand) in rest {
            let span = first.span.to(operand.span);
            left = if let Operator::And | Operator::Or = operator {
                Value::Int(self.logical(*operator, &left, operand, span)?)
            } else {
                let right = self.expression(operand)?;
                self.operate(*operator, left, right, span)?
            };
        }
        Ok(left)
    }

    fn logical(
        &mut self,
        operator: Operator,
        left: &Value,
        right: &'a Expression,
        span: Span,
    ) -> Step<Scalar> {
        let left = self.truth(left, span)?;
        let undecided = if operator == Operator::And { left } else { self.graph.not(left) };
        let right = match undecided {
            Scalar::Const(0.0) => return Ok(left),
            Scalar::Const(_) => return self.condition(right),
            _ => self.lazily(undecided, |this| this.condition(right))?.unwrap_or(left),
        };
        Ok(match operator {
            Operator::And => self.graph.and(left, right),
            _ => self.graph.or(left, right),
        })
    }

    #[inline]
    pub fn operate(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Step<Value> {
        use Operator::*;
        let (Some(x), Some(y)) = (a.scalar(), b.scalar()) else {
            return self.by_builtin(builtin_of(operator), operator.symbol(), &[a, b], span);
        };
        let ints = matches!((&a, &b), (Value::Int(_), Value::Int(_)));
        let graph = &mut self.graph;
        let result = match operator {
            Add => graph.add(x, y),
            Subtract => graph.sub(x, y),
            Multiply | ElementMultiply => graph.mul(x, y),
            Divide | ElementDivide | IntegerDivide if ints => self.quotient(x, y, span)?,
            Divide | ElementDivide => graph.div(x, y),
            Modulo if ints => {
                let quotient = self.quotient(x, y, span)?;
                let whole = self.graph.mul(quotient, y);
                self.graph.sub(x, whole)
            }
            Less => return Ok(Value::Int(graph.binary(Op::Less, x, y))),
            LessEqual => return Ok(Value::Int(graph.binary(Op::LessEqual, x, y))),
            Greater => return Ok(Value::Int(graph.binary(Op::Less, y, x))),
            GreaterEqual => return Ok(Value::Int(graph.binary(Op::LessEqual, y, x))),
            Equal => return Ok(Value::Int(graph.binary(Op::Equal, x, y))),
            NotEqual => {
                let equal = graph.binary(Op::Equal, x, y);
                return Ok(Value::Int(graph.not(equal)));
            }
            _ => return self.by_builtin(builtin_of(operator), operator.symbol(), &[a, b], span),
        };
        if ints { int(result, span) } else { Ok(Value::Real(result)) }
    }

    /// Integer division, which rounds towards zero.
    fn quotient(&mut self, x: Scalar, y: Scalar, span: Span) -> Step<Scalar> {
        let zero = self.graph.not(y);
        let nonzero = self.graph.not(zero);
        let cause = || "an int is divided by zero".to_owned();
        self.require(nonzero, "divisor", &cause).blame(span, "")?;
        if let (Scalar::Const(x), Scalar::Const(y)) = (x, y) {
            return Ok(Scalar::Const((x / y).trunc()));
        }
        let graph = &mut self.graph;
        // The half keeps an exact quotient whole on devices whose division is not exact.
        let (top, bottom) = (graph.unary(Op::Abs, x), graph.unary(Op::Abs, y));
        let top = graph.add(top, 0.5);
        let ratio = graph.div(top, bottom);
        let size = graph.unary(Op::Floor, ratio);
        let (product, negated) = (graph.mul(x, y), graph.sub(0.0, size));
        let negative = graph.binary(Op::Less, product, 0.0);
        Ok(graph.select(negative, negated, size))
    }

    pub fn negate(&mut self, operand: Value, span: Span) -> Step<Value> {
        match operand {
            Value::Int(x) => int(self.graph.sub(0.0, x), span),
            Value::Real(Scalar::Const(x)) => Ok(Value::Real(Scalar::Const(-x))),
            Value::Real(x) => Ok(Value::Real(self.graph.unary(Op::Neg, x))),
            _ => self.by_builtin(builtin!("minus"), "-", &[operand], span),
        }
    }

    pub fn transpose(&mut self, operand: Value, span: Span) -> Step<Value> {
        self.by_builtin(builtin!("transpose"), "'", &[operand], span)
    }

    #[inline(never)]
    fn by_builtin(
        &mut self,
        builtin: Option<&'static Builtin>,
        symbol: &str,
        operands: &[Value],
        span: Span,
    ) -> Step<Value> {
        let target = builtin.map(|builtin| Target::Builtin { builtin, reads_arguments: true });
        let name = builtin.map_or("", |builtin| builtin.name);
        match self.run_target(target, name, operands) {
            Ok(Some(value)) => Ok(value),
            Ok(None) | Err(Fault::Signature) => {
                let types: Vec<_> = operands.iter().map(|x| x.type_of().to_string()).collect();
                let hint = match symbol {
                    "*" | "/" | "^" if types[0] == types[1] && types[0].ends_with("vector") => {
                        format!("; did you mean `.{symbol}`?")
                    }
                    _ if types.iter().any(|kind| kind.starts_with("array[] ")) => {
                        "; `to_vector` makes a vector of an array".to_owned()
                    }
                    _ => String::new(),
                };
                let types = types.join(" and ");
                Err(Failure::refused(span, format!("`{symbol}` does not apply to {types}{hint}")))
            }
            Err(fault) => Err(fault).blame(span, name),
        }
    }
}

/// The result of arithmetic on ints, which must fit 32 bits and has no negative zero.
#[inline]
fn int(result: Scalar, span: Span) -> Step<Value> {
    match result {
        Scalar::Const(x) if f64::from(x as i32) == x => Ok(Value::int(x as i64)),
        // Stan would wrap around and go on, so this is no mere rejection.
        Scalar::Const(x) => Err(Failure::refused(
            span,
            format!("{x} is out of range for an int; make an operand real"),
        )),
        unknown => Ok(Value::Int(unknown)),
    }
}
