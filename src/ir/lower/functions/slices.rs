//! Parts of containers, and containers joined together.

use std::ops::Range;

use super::arguments::{
    equal_sizes, exactly, index, integer, like, matrix, only, real_type, sequence, size,
};
use super::reductions::{count, dims};
use super::{Builtin, builtin, linear};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Type, Value};

pub const BUILTINS: &[Builtin] = &[
    builtin("head", |_, x| {
        let [whole, n] = exactly(x)?;
        part(whole, |extent| span(&Value::int(1), n, extent))
    }),
    builtin("tail", |_, x| {
        let [whole, n] = exactly(x)?;
        part(whole, |extent| Ok(extent - span(&Value::int(1), n, extent)?.len()..extent))
    }),
    builtin("segment", |_, x| {
        let [whole, start, n] = exactly(x)?;
        part(whole, |extent| span(start, n, extent))
    }),
    builtin("block", |_, x| {
        let [whole, i, j, rows, columns] = exactly(x)?;
        let whole = matrix(whole)?;
        let (rows, columns) = (span(i, rows, whole.rows)?, span(j, columns, whole.columns)?);
        let cell = |i, j| whole.at(rows.start + i, columns.start + j);
        Ok(linear::build(rows.len(), columns.len(), cell).into())
    }),
    builtin("col", |_, x| {
        let [whole, j] = exactly(x)?;
        column(matrix(whole)?, j)
    }),
    builtin("row", |_, x| {
        let [whole, i] = exactly(x)?;
        row(matrix(whole)?, i)
    }),
    builtin("sub_col", |_, x| {
        let [whole, i, j, n] = exactly(x)?;
        part(&column(matrix(whole)?, j)?, |extent| span(i, n, extent))
    }),
    builtin("sub_row", |_, x| {
        let [whole, i, j, n] = exactly(x)?;
        part(&row(matrix(whole)?, i)?, |extent| span(j, n, extent))
    }),
    builtin("diagonal", |_, x| Ok(Value::vector(linear::diagonal(matrix(only(x)?)?).collect()))),
    builtin("reverse", |_, x| match only(x)? {
        Value::Array(array) => {
            Ok(Value::array(array.item_type.clone(), array.items.iter().rev().cloned().collect()))
        }
        vector => Ok(like(vector, sequence(vector)?.iter().rev().copied().collect())),
    }),
    builtin("append_row", append_row),
    builtin("append_col", append_col),
    builtin("append_array", append_array),
];

/// `length` places from `start`, which counts from 1.
fn span(start: &Value, length: &Value, extent: usize) -> Outcome<Range<usize>> {
    let (start, length) = (integer(start, "the first index")?, size(length, "the length")?);
    let end = start.saturating_add(length as i64).saturating_sub(1);
    if start < 1 || end > extent as i64 {
        let cause = format!("the indexes {start} to {end} are out of range: the size is {extent}");
        return Err(Fault::Invalid(cause));
    }
    Ok(start as usize - 1..end as usize)
}

fn part(whole: &Value, range: impl Fn(usize) -> Outcome<Range<usize>>) -> Outcome<Value> {
    if let Value::Array(array) = whole {
        let items = array.items[range(array.items.len())?].to_vec();
        return Ok(Value::array(array.item_type.clone(), items));
    }
    let cells = sequence(whole)?;
    Ok(like(whole, cells[range(cells.len())?].to_vec()))
}

fn column(whole: &Matrix, j: &Value) -> Outcome<Value> {
    Ok(Value::vector(linear::column(whole, index(j, "the column", whole.columns)?).to_vec()))
}

fn row(whole: &Matrix, i: &Value) -> Outcome<Value> {
    Ok(Value::row_vector(linear::row(whole, index(i, "the row", whole.rows)?).collect()))
}

/// Two vectors of this form end to end, or one and a number; `None` for other arguments.
fn concatenate(
    context: &mut dyn Context,
    form: Form,
    parts: &[Value; 2],
) -> Option<Outcome<Value>> {
    let is_vector = |part: &Value| part.type_of() == Type::Matrix(form);
    let vector = parts.iter().find(|part| is_vector(part))?;
    parts.iter().all(|part| is_vector(part) || part.scalar().is_some()).then(|| {
        context.spend(count(&parts[0]) + count(&parts[1]))?;
        Ok(like(vector, [parts[0].scalars(), parts[1].scalars()].concat()))
    })
}

fn append_row(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    concatenate(context, Form::Vector, exactly(arguments)?).unwrap_or_else(|| match arguments {
        [Value::Matrix(a), Value::Matrix(b)] if ![a.form, b.form].contains(&Form::Vector) => {
            equal_sizes("the columns of the first argument", a.columns, "the second", b.columns)?;
            context.spend(a.cells.len() + b.cells.len())?;
            let cell = |i, j| if i < a.rows { a.at(i, j) } else { b.at(i - a.rows, j) };
            Ok(linear::build(a.rows + b.rows, a.columns, cell).into())
        }
        _ => Err(Fault::Signature),
    })
}

fn append_col(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    concatenate(context, Form::RowVector, exactly(arguments)?).unwrap_or_else(|| match arguments {
        [Value::Matrix(a), Value::Matrix(b)] if ![a.form, b.form].contains(&Form::RowVector) => {
            equal_sizes("the rows of the first argument", a.rows, "the second", b.rows)?;
            context.spend(a.cells.len() + b.cells.len())?;
            Ok(Value::matrix(a.rows, a.columns + b.columns, [&a.cells[..], &b.cells].concat()))
        }
        _ => Err(Fault::Signature),
    })
}

fn append_array(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [first, second] = exactly(arguments)?;
    let parts = match first.type_of() == second.type_of() {
        true => [first.clone(), second.clone()],
        false => [promote(first), promote(second)],
    };
    let [Value::Array(a), Value::Array(b)] = &parts else { return Err(Fault::Signature) };
    if a.item_type != b.item_type {
        return Err(Fault::Signature);
    }
    if let (Some(a), Some(b)) = (a.items.first(), b.items.first()) {
        for (a, b) in dims(a).into_iter().zip(dims(b)) {
            equal_sizes("the elements of the first array", a, "those of the second", b)?;
        }
    }
    context.spend((count(first) + count(second)).max(a.items.len() + b.items.len()))?;
    Ok(Value::array(a.item_type.clone(), [&a.items[..], &b.items].concat()))
}

/// The value with its ints made reals.
fn promote(value: &Value) -> Value {
    match value {
        Value::Int(number) => Value::Real(*number),
        Value::Array(array) => {
            Value::array(real_type(&array.item_type), array.items.iter().map(promote).collect())
        }
        other => other.clone(),
    }
}
