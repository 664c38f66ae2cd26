//! Arithmetic and logical operators, under Stan's names for them.

use super::arguments::{equal_shapes, exactly, only, real};
use super::{Builtin, builtin, linear, solvers};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Value};
use crate::ir::{Graph, Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("add", |context, x| elementwise(context, Op::Add, x)),
    builtin("subtract", |context, x| elementwise(context, Op::Sub, x)),
    builtin("multiply", multiply),
    builtin("divide", divide),
    builtin("elt_multiply", |context, x| elementwise(context, Op::Mul, x)),
    builtin("elt_divide", |context, x| elementwise(context, Op::Div, x)),
    builtin("minus", |context, x| negate(context.graph(), only(x)?)),
    builtin("plus", |_, x| only(x).cloned()),
    builtin("transpose", |_, x| match x {
        [Value::Matrix(matrix)] => Ok(linear::transpose(matrix).into()),
        _ => Err(Fault::Signature),
    }),
    builtin("logical_negation", |context, x| Ok(Value::Int(context.graph().not(real(only(x)?)?)))),
    builtin("logical_eq", |context, x| test(context, x, |g, a, b| g.binary(Op::Equal, a, b))),
    builtin("logical_neq", |context, x| {
        test(context, x, |graph, a, b| {
            let equal = graph.binary(Op::Equal, a, b);
            graph.not(equal)
        })
    }),
    builtin("logical_lt", |context, x| test(context, x, |g, a, b| g.binary(Op::Less, a, b))),
    builtin("logical_lte", |context, x| test(context, x, |g, a, b| g.binary(Op::LessEqual, a, b))),
    builtin("logical_gt", |context, x| test(context, x, |g, a, b| g.binary(Op::Less, b, a))),
    builtin("logical_gte", |context, x| test(context, x, |g, a, b| g.binary(Op::LessEqual, b, a))),
    builtin("logical_and", |context, x| test(context, x, |g, a, b| connect(g, Graph::or, a, b))),
    builtin("logical_or", |context, x| test(context, x, |g, a, b| connect(g, Graph::and, a, b))),
];

type Binary = fn(&mut Graph, Scalar, Scalar) -> Scalar;

fn test(context: &mut dyn Context, arguments: &[Value], holds: Binary) -> Outcome<Value> {
    let [a, b] = exactly(arguments)?;
    Ok(Value::Int(holds(context.graph(), real(a)?, real(b)?)))
}

/// De Morgan's law, which makes truths of any two numbers on the way.
fn connect(graph: &mut Graph, dual: Binary, a: Scalar, b: Scalar) -> Scalar {
    let (a, b) = (graph.not(a), graph.not(b));
    let fails = dual(graph, a, b);
    graph.not(fails)
}

fn elementwise(context: &mut dyn Context, op: Op, arguments: &[Value]) -> Outcome<Value> {
    let graph = context.graph();
    Ok(match exactly(arguments)? {
        [Value::Int(a), Value::Int(b)] if op == Op::Div => return quotient(context, *a, *b),
        // Adding 0 turns the -0 of `0 * -1` into the only zero that ints have.
        [Value::Int(a), Value::Int(b)] => {
            let result = graph.binary(op, *a, *b);
            Value::Int(graph.add(result, 0.0))
        }
        [Value::Matrix(a), Value::Matrix(b)] => {
            equal_shapes(a, b)?;
            let cells = a.cells.iter().zip(&b.cells).map(|(&a, &b)| graph.binary(op, a, b));
            Matrix { cells: cells.collect(), ..**a }.into()
        }
        [Value::Matrix(a), b] => {
            let b = real(b)?;
            linear::map(a, |a| graph.binary(op, a, b)).into()
        }
        [a, Value::Matrix(b)] => {
            let a = real(a)?;
            linear::map(b, |b| graph.binary(op, a, b)).into()
        }
        [a, b] => Value::Real(graph.binary(op, real(a)?, real(b)?)),
    })
}

/// Integer division, which rounds towards zero.
fn quotient(context: &mut dyn Context, a: Scalar, b: Scalar) -> Outcome<Value> {
    let graph = context.graph();
    let by_zero = graph.not(b);
    let holds = graph.not(by_zero);
    context.require(holds, "divisor", &|| "an integer is divided by zero".into())?;
    let graph = context.graph();
    let (numerator, denominator) = (graph.unary(Op::Abs, a), graph.unary(Op::Abs, b));
    // The half keeps a GPU's inexact division from falling just short of a whole quotient.
    let numerator = graph.add(numerator, 0.5);
    let ratio = graph.div(numerator, denominator);
    let magnitude = graph.unary(Op::Floor, ratio);
    let (product, negated) = (graph.mul(a, b), graph.sub(0.0, magnitude));
    let negative = graph.binary(Op::Less, product, 0.0);
    Ok(Value::Int(graph.select(negative, negated, magnitude)))
}

fn multiply(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [Value::Matrix(a), Value::Matrix(b)] = arguments else {
        return elementwise(context, Op::Mul, arguments);
    };
    let form = match (a.form, b.form) {
        (Form::RowVector, Form::Vector) => {
            return Ok(Value::Real(linear::product(context, a, b)?.cells[0]));
        }
        (Form::Vector, Form::RowVector) | (Form::Matrix, Form::Matrix) => Form::Matrix,
        (Form::Matrix, Form::Vector) => Form::Vector,
        (Form::RowVector, Form::Matrix) => Form::RowVector,
        _ => return Err(Fault::Signature),
    };
    Ok(Matrix { form, ..linear::product(context, a, b)? }.into())
}

fn divide(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    match arguments {
        [_, Value::Matrix(_)] => solvers::divide_right(context, arguments, linear::solve),
        _ => elementwise(context, Op::Div, arguments),
    }
}

fn negate(graph: &mut Graph, value: &Value) -> Outcome<Value> {
    Ok(match value {
        Value::Int(number) => Value::Int(graph.sub(0.0, *number)),
        Value::Real(number) => Value::Real(graph.unary(Op::Neg, *number)),
        Value::Matrix(matrix) => linear::map(matrix, |cell| graph.unary(Op::Neg, cell)).into(),
        Value::Array(array) => {
            let items = array.items.iter().map(|item| negate(graph, item));
            Value::array(array.item_type.clone(), items.collect::<Outcome<_>>()?)
        }
        Value::Tuple(_) => return Err(Fault::Signature),
    })
}
