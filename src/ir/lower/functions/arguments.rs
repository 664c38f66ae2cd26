//! Reads and checks the arguments of built-ins.

use std::borrow::Cow;

use crate::ir::Scalar;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Type, Value};

/// An int or a real.
pub fn real(value: &Value) -> Outcome<Scalar> {
    value.scalar().ok_or(Fault::Signature)
}

/// An int that has to be known at compile time.
pub fn integer(value: &Value, what: &str) -> Outcome<i64> {
    match value {
        Value::Int(Scalar::Const(number)) => Ok(*number as i64),
        Value::Int(_) => Err(Fault::NotKnown(what.into())),
        _ => Err(Fault::Signature),
    }
}

/// A known int that is not negative.
pub fn size(value: &Value, what: &str) -> Outcome<usize> {
    let number = integer(value, what)?;
    usize::try_from(number)
        .map_err(|_| Fault::Invalid(format!("{what} is {number}, but must not be negative")))
}

/// An index from 1 to `extent`, as one counted from 0.
pub fn index(value: &Value, what: &str, extent: usize) -> Outcome<usize> {
    let number = integer(value, what)?;
    if number < 1 || number > extent as i64 {
        let cause = format!("{what} is {number}, which is out of range: the size is {extent}");
        return Err(Fault::Invalid(cause));
    }
    Ok(number as usize - 1)
}

/// The numbers of a vector, a row vector or a one-dimensional array.
pub fn sequence(value: &Value) -> Outcome<Cow<'_, [Scalar]>> {
    match value {
        Value::Matrix(matrix) if matrix.form == Form::Matrix => Err(Fault::Signature),
        _ => cells(value),
    }
}

/// As [`sequence`], or the cells of a matrix.
pub fn cells(value: &Value) -> Outcome<Cow<'_, [Scalar]>> {
    match value {
        Value::Matrix(matrix) => Ok(Cow::Borrowed(&matrix.cells)),
        Value::Array(array) if matches!(array.item_type, Type::Int | Type::Real) => {
            Ok(Cow::Owned(value.scalars()))
        }
        _ => Err(Fault::Signature),
    }
}

/// A value of Stan's type `matrix`.
pub fn matrix(value: &Value) -> Outcome<&Matrix> {
    match value {
        Value::Matrix(matrix) if matrix.form == Form::Matrix => Ok(matrix),
        _ => Err(Fault::Signature),
    }
}

pub fn square(value: &Value) -> Outcome<&Matrix> {
    let matrix = matrix(value)?;
    if matrix.rows != matrix.columns {
        return Err(Fault::Invalid(format!("the matrix is {}, but must be square", shape(matrix))));
    }
    Ok(matrix)
}

/// The arguments, if there are exactly `N`.
pub fn exactly<const N: usize>(arguments: &[Value]) -> Outcome<&[Value; N]> {
    arguments.try_into().map_err(|_| Fault::Signature)
}

pub fn only(arguments: &[Value]) -> Outcome<&Value> {
    exactly(arguments).map(|[value]| value)
}

/// The numbers, if all of them are known.
pub fn known(cells: &[Scalar]) -> Option<Vec<f64>> {
    cells.iter().map(|cell| cell.constant()).collect()
}

pub fn all_known(cells: &[Scalar]) -> bool {
    cells.iter().all(|cell| cell.constant().is_some())
}

/// `", but is 1.5"` for a known number, else nothing: an insert for a message.
pub fn stating(value: Scalar) -> String {
    value.constant().map_or(String::new(), |number| format!(", but is {number}"))
}

pub fn shape(matrix: &Matrix) -> String {
    format!("{} x {}", matrix.rows, matrix.columns)
}

pub fn equal_sizes(first: &str, a: usize, second: &str, b: usize) -> Outcome<()> {
    if a == b {
        return Ok(());
    }
    Err(Fault::Invalid(format!("{first} ({a}) and {second} ({b}) must match in size")))
}

pub fn equal_lengths(a: &[Scalar], b: &[Scalar]) -> Outcome<()> {
    equal_sizes("the first argument", a.len(), "the second", b.len())
}

pub fn equal_shapes(a: &Matrix, b: &Matrix) -> Outcome<()> {
    if a.form != b.form {
        return Err(Fault::Signature);
    }
    if a.form != Form::Matrix {
        return equal_lengths(&a.cells, &b.cells);
    }
    if (a.rows, a.columns) == (b.rows, b.columns) {
        return Ok(());
    }
    let (a, b) = (shape(a), shape(b));
    Err(Fault::Invalid(format!("the first matrix ({a}) and the second ({b}) must match in size")))
}

pub fn not_empty(cells: &[Scalar]) -> Outcome<()> {
    if cells.is_empty() {
        return Err(Fault::Invalid("the argument has size 0, but must not be empty".into()));
    }
    Ok(())
}

/// Spends the product of `extents`. An empty extent counts as 1, since loops still run over the others.
pub fn reserve(context: &mut dyn Context, extents: &[usize]) -> Outcome<()> {
    context.spend(extents.iter().fold(1, |cells: usize, &n| cells.saturating_mul(n.max(1))))
}

/// A one-dimensional array of ints or of reals.
pub fn number_array(item_type: Type, cells: impl IntoIterator<Item = Scalar>) -> Value {
    let wrap = if item_type == Type::Int { Value::Int } else { Value::Real };
    Value::array(item_type, cells.into_iter().map(wrap).collect())
}

/// These cells in the type of `model`, which [`cells`] accepts; a matrix keeps its shape.
pub fn like(model: &Value, cells: Vec<Scalar>) -> Value {
    match model {
        Value::Matrix(matrix) => match matrix.form {
            Form::Vector => Value::vector(cells),
            Form::RowVector => Value::row_vector(cells),
            Form::Matrix => Value::matrix(matrix.rows, matrix.columns, cells),
        },
        Value::Array(array) => number_array(array.item_type.clone(), cells),
        _ => number_array(Type::Real, cells),
    }
}

/// The type with reals in place of ints.
pub fn real_type(of: &Type) -> Type {
    match of {
        Type::Int => Type::Real,
        Type::Array(item) => Type::Array(Box::new(real_type(item))),
        other => other.clone(),
    }
}
