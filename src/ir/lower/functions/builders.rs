//! Containers made from sizes and numbers, and conversions between containers.

use super::arguments::{
    cells, equal_sizes, exactly, integer, matrix, number_array, only, real, reserve, sequence,
    size, stating,
};
use super::reductions::count;
use super::{Builtin, builtin, linear};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Type, Value};
use crate::ir::{Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("rep_array", rep_array),
    builtin("rep_vector", |context, x| repeated(context, x).map(Value::vector)),
    builtin("rep_row_vector", |context, x| repeated(context, x).map(Value::row_vector)),
    builtin("rep_matrix", rep_matrix),
    builtin("linspaced_array", |context, x| linspaced(context, x).map(reals)),
    builtin("linspaced_int_array", |context, x| linspaced_ints(context, x).map(ints)),
    builtin("linspaced_vector", |context, x| linspaced(context, x).map(Value::vector)),
    builtin("linspaced_row_vector", |context, x| linspaced(context, x).map(Value::row_vector)),
    builtin("one_hot_array", |context, x| one_hot(context, x).map(reals)),
    builtin("one_hot_int_array", |context, x| one_hot(context, x).map(ints)),
    builtin("one_hot_vector", |context, x| one_hot(context, x).map(Value::vector)),
    builtin("one_hot_row_vector", |context, x| one_hot(context, x).map(Value::row_vector)),
    builtin("ones_array", |context, x| filled(context, x, 1.0).map(reals)),
    builtin("ones_int_array", |context, x| filled(context, x, 1.0).map(ints)),
    builtin("ones_vector", |context, x| filled(context, x, 1.0).map(Value::vector)),
    builtin("ones_row_vector", |context, x| filled(context, x, 1.0).map(Value::row_vector)),
    builtin("zeros_array", |context, x| filled(context, x, 0.0).map(reals)),
    builtin("zeros_int_array", |context, x| filled(context, x, 0.0).map(ints)),
    builtin("zeros_vector", |context, x| filled(context, x, 0.0).map(Value::vector)),
    builtin("zeros_row_vector", |context, x| filled(context, x, 0.0).map(Value::row_vector)),
    builtin("uniform_simplex", |context, x| match length(context, only(x)?)? {
        0 => Err(Fault::Invalid("the size is 0, but must be positive".into())),
        n => Ok(Value::vector(vec![(1.0 / n as f64).into(); n])),
    }),
    builtin("identity_matrix", |context, x| {
        let n = size(only(x)?, "the size")?;
        reserve(context, &[n, n])?;
        Ok(linear::identity(n).into())
    }),
    builtin("diag_matrix", |context, x| {
        let diagonal = sequence(only(x)?)?;
        let n = diagonal.len();
        reserve(context, &[n, n])?;
        Ok(linear::build(n, n, |i, j| if i == j { diagonal[i] } else { Scalar::ZERO }).into())
    }),
    builtin("to_vector", |_, x| Ok(Value::vector(cells(only(x)?)?.into_owned()))),
    builtin("to_row_vector", |_, x| Ok(Value::row_vector(cells(only(x)?)?.into_owned()))),
    builtin("to_matrix", to_matrix),
    builtin("to_array_1d", |_, x| to_array_1d(only(x)?)),
    builtin("to_array_2d", |_, x| {
        let matrix = matrix(only(x)?)?;
        let rows = (0..matrix.rows).map(|i| number_array(Type::Real, linear::row(matrix, i)));
        Ok(Value::array(Type::Array(Box::new(Type::Real)), rows.collect()))
    }),
];

fn reals(cells: Vec<Scalar>) -> Value {
    number_array(Type::Real, cells)
}

fn ints(cells: Vec<Scalar>) -> Value {
    number_array(Type::Int, cells)
}

fn length(context: &mut dyn Context, value: &Value) -> Outcome<usize> {
    let length = size(value, "the size")?;
    context.spend(length)?;
    Ok(length)
}

fn filled(context: &mut dyn Context, arguments: &[Value], with: f64) -> Outcome<Vec<Scalar>> {
    Ok(vec![with.into(); length(context, only(arguments)?)?])
}

fn repeated(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Vec<Scalar>> {
    let [cell, n] = exactly(arguments)?;
    Ok(vec![real(cell)?; length(context, n)?])
}

fn rep_array(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let (2..=4, [item, sizes @ ..]) = (arguments.len(), arguments) else {
        return Err(Fault::Signature);
    };
    let sizes = sizes.iter().map(|n| size(n, "the size")).collect::<Outcome<Vec<_>>>()?;
    reserve(context, &[&sizes[..], &[count(item)]].concat())?;
    Ok(sizes.iter().rfold(item.clone(), |item, &n| Value::array(item.type_of(), vec![item; n])))
}

fn rep_matrix(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let rows = |value| size(value, "the number of rows");
    let columns = |value| size(value, "the number of columns");
    let (rows, columns, cell): (_, _, &dyn Fn(usize, usize) -> Scalar) = match arguments {
        [Value::Int(x) | Value::Real(x), m, n] => (rows(m)?, columns(n)?, &|_, _| *x),
        [Value::Matrix(x), n] if x.form == Form::Vector => {
            (x.rows, columns(n)?, &|i, _| x.cells[i])
        }
        [Value::Matrix(x), m] if x.form == Form::RowVector => {
            (rows(m)?, x.columns, &|_, j| x.cells[j])
        }
        _ => return Err(Fault::Signature),
    };
    reserve(context, &[rows, columns])?;
    Ok(linear::build(rows, columns, cell).into())
}

fn require_ascending(context: &mut dyn Context, low: Scalar, high: Scalar) -> Outcome<()> {
    let holds = context.graph().binary(Op::LessEqual, low, high);
    let cause = || format!("the upper end must not be below the lower{}", stating(high));
    context.require(holds, "ends", &cause)
}

fn linspaced(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Vec<Scalar>> {
    let [n, low, high] = exactly(arguments)?;
    let (low, high, n) = (real(low)?, real(high)?, length(context, n)?);
    require_ascending(context, low, high)?;
    let graph = context.graph();
    let width = graph.sub(high, low);
    let step = graph.div(width, n as f64 - 1.0);
    let point = |i: usize| {
        let offset = graph.mul(i as f64, step);
        if i + 1 == n { high } else { graph.add(low, offset) }
    };
    Ok((0..n).map(point).collect())
}

/// Equal whole steps that may stop short of the upper end; where the range has too few ints, each
/// is repeated equally often.
fn linspaced_ints(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Vec<Scalar>> {
    let [n, low, high] = exactly(arguments)?;
    let (low, high) = (integer(low, "the lower end")?, integer(high, "the upper end")?);
    let n = length(context, n)? as i128;
    require_ascending(context, (low as f64).into(), (high as f64).into())?;
    let width = i128::from(high) - i128::from(low);
    let offset = |i| match n {
        1 => width,
        _ if width + 1 < n => i / ((n + width) / (width + 1)),
        _ => i * (width / (n - 1)),
    };
    Ok((0..n).map(|i| (low as f64 + offset(i) as f64).into()).collect())
}

fn one_hot(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Vec<Scalar>> {
    let [n, Value::Int(hot)] = arguments else { return Err(Fault::Signature) };
    let n = length(context, n)?;
    let graph = context.graph();
    let above = graph.binary(Op::LessEqual, 1.0, *hot);
    let below = graph.binary(Op::LessEqual, *hot, n as f64);
    let holds = graph.and(above, below);
    let cause = || format!("the index is out of range: it must be from 1 to {n}{}", stating(*hot));
    context.require(holds, "index", &cause)?;
    Ok((1..=n).map(|i| context.graph().binary(Op::Equal, *hot, i as f64)).collect())
}

fn to_matrix(_: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    match arguments {
        [Value::Matrix(x)] => Ok(Value::matrix(x.rows, x.columns, x.cells.clone())),
        [Value::Array(array)] => {
            if array.item_type == Type::Matrix(Form::Vector) {
                return Err(Fault::Signature);
            }
            let rows = array.items.iter().map(sequence).collect::<Outcome<Vec<_>>>()?;
            let columns = rows.first().map_or(0, |row| row.len());
            for row in &rows {
                equal_sizes("the first row", columns, "a later one", row.len())?;
            }
            Ok(linear::build(rows.len(), columns, |i, j| rows[i][j]).into())
        }
        [source, rows, columns, order @ ..] if order.len() <= 1 => {
            let cells = cells(source)?;
            let rows = size(rows, "the number of rows")?;
            let columns = size(columns, "the number of columns")?;
            let wanted = rows.saturating_mul(columns);
            equal_sizes("rows times columns", wanted, "the elements", cells.len())?;
            Ok(match order {
                [order] if integer(order, "the order")? == 0 => {
                    linear::build(rows, columns, |i, j| cells[i * columns + j]).into()
                }
                _ => Value::matrix(rows, columns, cells.into_owned()),
            })
        }
        _ => Err(Fault::Signature),
    }
}

fn to_array_1d(value: &Value) -> Outcome<Value> {
    let mut innermost = value.type_of();
    while let Type::Array(item) = innermost {
        innermost = *item;
    }
    match (value, innermost) {
        (Value::Matrix(matrix), _) => Ok(reals(matrix.cells.clone())),
        (Value::Array(_), number @ (Type::Int | Type::Real)) => {
            Ok(number_array(number, value.scalars()))
        }
        _ => Err(Fault::Signature),
    }
}
