//! Sizes, sums, moments, norms and inner products.

use super::arguments::{
    cells, equal_lengths, equal_shapes, exactly, like, not_empty, number_array, only, real,
    sequence,
};
use super::linear::{column, inner, row};
use super::{Builtin, builtin};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Matrix, Type, Value};
use crate::ir::{Graph, Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("size", |_, x| match only(x)? {
        Value::Array(array) => Ok(Value::int(array.items.len() as i64)),
        Value::Tuple(_) => Err(Fault::Signature),
        other => Ok(Value::int(count(other) as i64)),
    }),
    builtin("num_elements", |_, x| Ok(Value::int(count(only(x)?) as i64))),
    builtin("dims", |_, x| {
        Ok(number_array(Type::Int, dims(only(x)?).into_iter().map(|n| (n as f64).into())))
    }),
    builtin("rows", |_, x| extent(x, |matrix| matrix.rows)),
    builtin("cols", |_, x| extent(x, |matrix| matrix.columns)),
    builtin("sum", |context, x| {
        let value = only(x)?;
        Ok(number_like(value, context.graph().sum(cells(value)?.iter().copied())))
    }),
    builtin("prod", |context, x| {
        let value = only(x)?;
        let product = reduce(context.graph(), Op::Mul, &cells(value)?);
        Ok(number_like(value, product.unwrap_or(Scalar::ONE)))
    }),
    builtin("min", |context, x| extreme(context.graph(), Op::Min, f64::INFINITY, x)),
    builtin("max", |context, x| extreme(context.graph(), Op::Max, f64::NEG_INFINITY, x)),
    builtin("mean", |context, x| Ok(Value::Real(mean(context.graph(), &cells(only(x)?)?)?))),
    builtin("variance", |context, x| variance(context.graph(), x).map(Value::Real)),
    builtin("sd", |context, x| root(context.graph(), x, variance)),
    builtin("norm1", |context, x| {
        let graph = context.graph();
        let sizes: Vec<_> = sequence(only(x)?)?.iter().map(|&x| graph.unary(Op::Abs, x)).collect();
        Ok(Value::Real(graph.sum(sizes)))
    }),
    builtin("norm2", |context, x| root(context.graph(), x, dot_self)),
    builtin("dot_self", |context, x| dot_self(context.graph(), x).map(Value::Real)),
    builtin("distance", |context, x| root(context.graph(), x, distance_squared)),
    builtin("squared_distance", |context, x| distance_squared(context.graph(), x).map(Value::Real)),
    builtin("dot_product", |context, x| {
        let [a, b] = exactly(x)?;
        let (a, b) = (sequence(a)?, sequence(b)?);
        equal_lengths(&a, &b)?;
        Ok(Value::Real(inner(context.graph(), &a, &b)))
    }),
    builtin("rows_dot_product", rows_dot_product),
    builtin("columns_dot_product", columns_dot_product),
    builtin("rows_dot_self", |context, x| rows_dot_product(context, &[x, x].concat())),
    builtin("columns_dot_self", |context, x| columns_dot_product(context, &[x, x].concat())),
    builtin("cumulative_sum", |context, x| {
        let value = only(x)?;
        Ok(like(value, cumulative_sum(context.graph(), &sequence(value)?)))
    }),
];

/// The extents of the arrays, then rows and columns. They end at an empty array, as Stan's do.
pub fn dims(value: &Value) -> Vec<usize> {
    match value {
        Value::Matrix(matrix) => vec![matrix.rows, matrix.columns],
        Value::Array(array) => {
            let inner = array.items.first().map(dims).unwrap_or_default();
            [vec![array.items.len()], inner].concat()
        }
        _ => Vec::new(),
    }
}

/// How many numbers a value holds.
pub fn count(value: &Value) -> usize {
    match value {
        Value::Int(_) | Value::Real(_) => 1,
        Value::Matrix(matrix) => matrix.cells.len(),
        Value::Array(array) => array.items.first().map_or(0, count) * array.items.len(),
        Value::Tuple(fields) => fields.iter().map(count).sum(),
    }
}

/// Combines the terms in a balanced tree, whose levels are each one independent loop.
pub fn reduce(graph: &mut Graph, op: Op, terms: &[Scalar]) -> Option<Scalar> {
    match terms {
        [] => None,
        [term] => Some(*term),
        _ => {
            let combine = |pair: &[Scalar]| match *pair {
                [a, b] => graph.binary(op, a, b),
                _ => pair[0],
            };
            let level: Vec<_> = terms.chunks(2).map(combine).collect();
            reduce(graph, op, &level)
        }
    }
}

pub fn cumulative_sum(graph: &mut Graph, terms: &[Scalar]) -> Vec<Scalar> {
    let mut total = Scalar::ZERO;
    let accumulate = |&term| {
        total = graph.add(total, term);
        total
    };
    terms.iter().map(accumulate).collect()
}

/// Σ (aᵢ − bᵢ)²
pub fn squared_distance(graph: &mut Graph, a: &[Scalar], b: &[Scalar]) -> Scalar {
    let gaps: Vec<_> = a.iter().zip(b).map(|(&a, &b)| graph.sub(a, b)).collect();
    inner(graph, &gaps, &gaps)
}

fn extent(arguments: &[Value], of: fn(&Matrix) -> usize) -> Outcome<Value> {
    let [Value::Matrix(matrix)] = arguments else { return Err(Fault::Signature) };
    Ok(Value::int(of(matrix) as i64))
}

fn holds_ints(value: &Value) -> bool {
    matches!(value, Value::Array(array) if array.item_type == Type::Int)
}

fn number_like(container: &Value, number: Scalar) -> Value {
    if holds_ints(container) { Value::Int(number) } else { Value::Real(number) }
}

fn extreme(graph: &mut Graph, op: Op, of_nothing: f64, arguments: &[Value]) -> Outcome<Value> {
    match arguments {
        [Value::Int(a), Value::Int(b)] => Ok(Value::Int(graph.binary(op, *a, *b))),
        [a, b] => Ok(Value::Real(graph.binary(op, real(a)?, real(b)?))),
        [value] => {
            let cells = cells(value)?;
            if holds_ints(value) {
                not_empty(&cells)?;
            }
            Ok(number_like(value, reduce(graph, op, &cells).unwrap_or(of_nothing.into())))
        }
        _ => Err(Fault::Signature),
    }
}

fn mean(graph: &mut Graph, cells: &[Scalar]) -> Outcome<Scalar> {
    not_empty(cells)?;
    let total = graph.sum(cells.iter().copied());
    Ok(graph.div(total, cells.len() as f64))
}

fn variance(graph: &mut Graph, arguments: &[Value]) -> Outcome<Scalar> {
    let cells = cells(only(arguments)?)?;
    let centre = mean(graph, &cells)?;
    if cells.len() == 1 {
        return Ok(Scalar::ZERO);
    }
    let squares = squared_distance(graph, &cells, &vec![centre; cells.len()]);
    Ok(graph.div(squares, (cells.len() - 1) as f64))
}

fn dot_self(graph: &mut Graph, arguments: &[Value]) -> Outcome<Scalar> {
    let cells = sequence(only(arguments)?)?;
    Ok(inner(graph, &cells, &cells))
}

fn distance_squared(graph: &mut Graph, arguments: &[Value]) -> Outcome<Scalar> {
    let [a, b] = exactly(arguments)?;
    if let (Some(a), Some(b)) = (a.scalar(), b.scalar()) {
        return Ok(squared_distance(graph, &[a], &[b]));
    }
    let (a, b) = (sequence(a)?, sequence(b)?);
    equal_lengths(&a, &b)?;
    Ok(squared_distance(graph, &a, &b))
}

/// The root of a sum of squares, with gradient 0 rather than NaN where all of them vanish.
pub fn length(graph: &mut Graph, squares: Scalar) -> Scalar {
    let (vanishes, root) = (graph.not(squares), graph.unary(Op::Sqrt, squares));
    graph.select(vanishes, 0.0, root)
}

fn root(
    graph: &mut Graph,
    arguments: &[Value],
    squares: fn(&mut Graph, &[Value]) -> Outcome<Scalar>,
) -> Outcome<Value> {
    let squares = squares(graph, arguments)?;
    Ok(Value::Real(length(graph, squares)))
}

fn rows_dot_product(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [Value::Matrix(a), Value::Matrix(b)] = arguments else { return Err(Fault::Signature) };
    equal_shapes(a, b)?;
    let graph = context.graph();
    Ok(Value::vector((0..a.rows).map(|i| graph.dot(row(a, i).zip(row(b, i)))).collect()))
}

fn columns_dot_product(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [Value::Matrix(a), Value::Matrix(b)] = arguments else { return Err(Fault::Signature) };
    equal_shapes(a, b)?;
    let products = (0..a.columns).map(|j| inner(context.graph(), column(a, j), column(b, j)));
    Ok(Value::row_vector(products.collect()))
}
