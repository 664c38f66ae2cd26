//! A distribution's arguments: their declared shapes, and their values observation by observation.

use smallvec::SmallVec;

use super::domain::Domain;
use crate::ir::Scalar;
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::value::{Form, Type, Value};

/// The types that an argument takes. The plural ones are vectorised: they take one value for all
/// observations, or a container with one for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Ints,
    Reals,
    /// A row vector counts as a vector.
    Vectors,
    Int,
    Real,
    Vector,
    /// An array of ints that is one observation, as in the multinomial.
    Counts,
    Square,
    /// A vector or matrix whose sizes only the library function can judge.
    Block,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Argument {
    pub name: &'static str,
    pub shape: Shape,
    pub domain: Domain,
}

/// What a call gave for one argument.
pub(super) struct Column {
    pub argument: Argument,
    pub items: Items,
    /// Whether there is an item for each observation, rather than one for all.
    pub vectorised: bool,
}

pub(super) enum Items {
    Scalars(SmallVec<[Scalar; 1]>),
    Containers(Vec<Value>),
}

impl Shape {
    pub const fn is_integer(self) -> bool {
        matches!(self, Shape::Ints | Shape::Int | Shape::Counts)
    }
}

impl Column {
    pub fn new(argument: Argument, value: &Value) -> Outcome<Self> {
        use Shape::*;
        let scalars = || Items::Scalars(value.scalars().into());
        let whole = || Items::Containers(vec![value.clone()]);
        let is_vector = |form: Form| form != Form::Matrix;
        let (items, vectorised) = match (argument.shape, value) {
            (Ints | Int | Reals | Real, &Value::Int(x)) | (Reals | Real, &Value::Real(x)) => {
                (Items::Scalars([x].into()), false)
            }
            (Reals, Value::Matrix(matrix)) if is_vector(matrix.form) => (scalars(), true),
            (Vectors | Vector, Value::Matrix(matrix)) if is_vector(matrix.form) => {
                (Items::Containers(vec![as_vector(value)]), false)
            }
            (Square, Value::Matrix(matrix)) if matrix.form == Form::Matrix => (whole(), false),
            (Block, Value::Matrix(_)) => (whole(), false),
            (shape, Value::Array(array)) => match (shape, &array.item_type) {
                (Ints | Reals, Type::Int) | (Reals, Type::Real) => (scalars(), true),
                (Counts, Type::Int) => (whole(), false),
                (Vectors, &Type::Matrix(form)) if is_vector(form) => {
                    (Items::Containers(array.items.iter().map(as_vector).collect()), true)
                }
                _ => return Err(Fault::Signature),
            },
            _ => return Err(Fault::Signature),
        };
        Ok(Column { argument, items, vectorised })
    }

    pub fn len(&self) -> usize {
        match &self.items {
            Items::Scalars(cells) => cells.len(),
            Items::Containers(values) => values.len(),
        }
    }

    /// The number at observation `row`, in a column of scalars.
    pub fn scalar(&self, row: usize) -> Scalar {
        match &self.items {
            Items::Scalars(cells) => cells[if self.vectorised { row } else { 0 }],
            Items::Containers(_) => unreachable!("{} holds containers", self.argument.name),
        }
    }

    /// The value at observation `row`.
    pub fn value(&self, row: usize) -> Value {
        match &self.items {
            Items::Scalars(_) if self.argument.shape.is_integer() => Value::Int(self.scalar(row)),
            Items::Scalars(_) => Value::Real(self.scalar(row)),
            Items::Containers(values) => values[if self.vectorised { row } else { 0 }].clone(),
        }
    }

    /// What a message calls the value at observation `row`: `sigma` or `sigma[3]`.
    pub fn label(&self, row: usize) -> String {
        let name = self.argument.name;
        if self.vectorised { format!("{name}[{}]", row + 1) } else { name.to_string() }
    }
}

fn as_vector(value: &Value) -> Value {
    match value {
        Value::Matrix(matrix) if matrix.form == Form::RowVector => {
            Value::vector(matrix.cells.clone())
        }
        _ => value.clone(),
    }
}

/// The length of an array or vector, or the rows of a matrix.
pub(super) fn length(value: &Value) -> usize {
    match value {
        Value::Matrix(matrix) => matrix.rows,
        Value::Array(array) => array.items.len(),
        _ => 1,
    }
}

pub(super) fn size_mismatch(first: (&str, usize), second: (&str, usize)) -> Fault {
    Fault::Invalid(format!(
        "the sizes must match, but {} has size {} and {} has size {}",
        first.0, first.1, second.0, second.1
    ))
}

/// The number of observations, on which all vectorised columns must agree.
pub(super) fn count_observations(columns: &[Column]) -> Outcome<usize> {
    let mut sizes = columns
        .iter()
        .filter(|column| column.vectorised)
        .map(|column| (column.argument.name, column.len()));
    let Some(first) = sizes.next() else { return Ok(1) };
    match sizes.find(|other| other.1 != first.1) {
        Some(other) => Err(size_mismatch(first, other)),
        None => Ok(first.1),
    }
}

/// Checks that the vectors and square matrices of a multivariate distribution have one dimension.
pub(super) fn check_dimensions(columns: &[Column]) -> Outcome<()> {
    let mut first: Option<(&Column, usize)> = None;
    for column in columns.iter().filter(|column| column.argument.shape != Shape::Block) {
        let Items::Containers(values) = &column.items else { continue };
        for (row, value) in values.iter().enumerate() {
            if let (Shape::Square, Value::Matrix(matrix)) = (column.argument.shape, value)
                && matrix.rows != matrix.columns
            {
                return Err(Fault::Invalid(format!(
                    "{} must be square, but has {} rows and {} columns",
                    column.argument.name, matrix.rows, matrix.columns
                )));
            }
            let (model, size) = *first.get_or_insert((column, length(value)));
            if length(value) != size {
                let (first, second) = (model.label(0), column.label(row));
                return Err(size_mismatch((&first, size), (&second, length(value))));
            }
        }
    }
    Ok(())
}
