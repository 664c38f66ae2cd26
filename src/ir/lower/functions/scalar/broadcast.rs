//! Applies a function of scalars to containers of one shape, repeating the arguments that are scalars.

use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Type, Value};
use crate::ir::{Graph, Scalar};

/// The types that a function takes and gives, cell by cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Typing {
    Real,
    /// Reals to an int.
    ToInt,
    /// An int for an int, else a real.
    Same,
    /// Ints to an int.
    Ints,
    /// A real, from arguments of which this one must be an int.
    IntAt(usize),
    /// The first argument's type; the second must be an int.
    Factorial,
}

/// What a function does with known arguments outside its domain. Unknown ones always give NaN,
/// which rejects the point when it reaches the density.
#[derive(Clone, Copy, PartialEq)]
pub enum Outside {
    Nan,
    Error,
}

pub fn broadcast<const N: usize>(
    context: &mut dyn Context,
    arguments: &[Value],
    typing: Typing,
    outside: Outside,
    function: fn(&mut Graph, [Scalar; N]) -> Scalar,
) -> Outcome<Value> {
    let arguments: &[Value; N] = arguments.try_into().map_err(|_| Fault::Signature)?;
    let types = arguments.each_ref().map(Value::type_of);
    let result = result_type(&types, typing).ok_or(Fault::Signature)?;
    let graph = context.graph();
    let mut cell = |operands: [Scalar; N]| {
        let value = function(graph, operands);
        let is_nan = |x: &Scalar| x.constant().is_some_and(f64::is_nan);
        // A NaN argument passes through, unless the result has to be an int.
        let is_to_blame =
            |x: &Scalar| x.constant().is_some() && (typing == Typing::ToInt || !is_nan(x));
        if outside == Outside::Error && is_nan(&value) && operands.iter().all(is_to_blame) {
            let known = operands.iter().filter_map(|x| x.constant());
            let listed: Vec<_> = known.map(|x| x.to_string()).collect();
            return Err(Fault::Invalid(format!("({}) is outside the domain", listed.join(", "))));
        }
        Ok(value)
    };
    map(arguments.each_ref(), &result, &mut cell)
}

fn is_scalar(kind: &Type) -> bool {
    matches!(kind, Type::Int | Type::Real)
}

/// What is inside all the arrays, and how many of them there are.
fn unwrap_arrays(kind: &Type) -> (&Type, usize) {
    match kind {
        Type::Array(item) => {
            let (inner, depth) = unwrap_arrays(item);
            (inner, depth + 1)
        }
        _ => (kind, 0),
    }
}

fn result_type(types: &[Type], typing: Typing) -> Option<Type> {
    let is_int = |kind: &Type| *unwrap_arrays(kind).0 == Type::Int;
    let gives_int = match typing {
        Typing::Real => false,
        Typing::ToInt => true,
        Typing::Same => types.iter().all(is_int),
        Typing::Ints => types.iter().all(is_int).then_some(true)?,
        Typing::IntAt(index) => is_int(&types[index]).then_some(false)?,
        Typing::Factorial => is_int(&types[1]).then_some(is_int(&types[0]))?,
    };
    let containers = || types.iter().filter(|kind| !is_scalar(kind)).map(unwrap_arrays);
    let scalar = if gives_int { Type::Int } else { Type::Real };
    let leader = containers().find(|(inner, _)| !is_scalar(inner)).or(containers().next());
    let (inner, depth) = leader.unwrap_or((&scalar, 0));
    let fits = |(other, other_depth): (&Type, usize)| match (inner, other) {
        (Type::Tuple(_), _) | (_, Type::Tuple(_)) => false,
        // An array of ints may stand beside a vector or matrix of the same sizes.
        (Type::Matrix(form), Type::Int) => {
            other_depth == depth + 1 + usize::from(*form == Form::Matrix)
        }
        (Type::Matrix(_), _) => !gives_int && other == inner && other_depth == depth,
        _ => other_depth == depth,
    };
    let item = if is_scalar(inner) { &scalar } else { inner };
    let result = (0..depth).fold(item.clone(), |item, _| Type::Array(Box::new(item)));
    containers().all(fits).then_some(result)
}

fn same_size(sizes: impl IntoIterator<Item = usize>, what: &str) -> Outcome<usize> {
    let mut sizes = sizes.into_iter();
    let first = sizes.next().ok_or(Fault::Signature)?;
    match sizes.find(|&size| size != first) {
        Some(other) => {
            Err(Fault::Invalid(format!("the arguments have {first} and {other} {what}")))
        }
        None => Ok(first),
    }
}

fn items(value: &Value) -> Option<&[Value]> {
    match value {
        Value::Array(array) => Some(&array.items),
        _ => None,
    }
}

/// An array's item; a scalar stands for each of its items.
fn item(value: &Value, index: usize) -> &Value {
    items(value).map_or(value, |items| &items[index])
}

fn map<const N: usize>(
    arguments: [&Value; N],
    result: &Type,
    cell: &mut impl FnMut([Scalar; N]) -> Outcome<Scalar>,
) -> Outcome<Value> {
    let lengths = arguments.iter().filter_map(|value| items(value)).map(<[Value]>::len);
    match result {
        Type::Int => cell(cells_at(arguments, Form::Vector, 0, 0)?).map(Value::Int),
        Type::Real => cell(cells_at(arguments, Form::Vector, 0, 0)?).map(Value::Real),
        Type::Array(item_type) => {
            let items = (0..same_size(lengths, "elements")?)
                .map(|index| map(arguments.map(|value| item(value, index)), item_type, cell));
            Ok(Value::array((**item_type).clone(), items.collect::<Outcome<_>>()?))
        }
        &Type::Matrix(form) => {
            let (rows, columns) = matrix_size(&arguments, form)?;
            let mut cells = Vec::with_capacity(rows * columns);
            for column in 0..columns {
                for row in 0..rows {
                    cells.push(cell(cells_at(arguments, form, row, column)?)?);
                }
            }
            Ok(Matrix { form, rows, columns, cells }.into())
        }
        Type::Tuple(_) => Err(Fault::Signature),
    }
}

fn matrix_size(arguments: &[&Value], form: Form) -> Outcome<(usize, usize)> {
    let (mut rows, mut columns) = (Vec::new(), Vec::new());
    for argument in arguments {
        match argument {
            Value::Matrix(matrix) => {
                rows.push(matrix.rows);
                columns.push(matrix.columns);
            }
            Value::Array(array) if form == Form::RowVector => columns.push(array.items.len()),
            Value::Array(array) => {
                rows.push(array.items.len());
                columns.extend(array.items.iter().filter_map(items).map(<[Value]>::len));
            }
            _ => {}
        }
    }
    Ok((same_size(rows, "rows")?, same_size(columns, "columns")?))
}

fn cells_at<const N: usize>(
    arguments: [&Value; N],
    form: Form,
    row: usize,
    column: usize,
) -> Outcome<[Scalar; N]> {
    let mut cells = [Scalar::ZERO; N];
    for (cell, argument) in cells.iter_mut().zip(arguments) {
        let found = match argument {
            Value::Matrix(matrix) => Some(matrix.at(row, column)),
            _ if form == Form::RowVector => item(argument, column).scalar(),
            _ => item(item(argument, row), column).scalar(),
        };
        *cell = found.ok_or(Fault::Signature)?;
    }
    Ok(cells)
}
