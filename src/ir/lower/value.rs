//! Stan's values while a program is lowered: known shapes, with cells that may be unknown.

use std::fmt;
use std::sync::Arc;

use crate::ir::Scalar;

/// A value. Cloning one is cheap; write to a container through [`Arc::make_mut`].
#[derive(Clone, Debug)]
pub enum Value {
    /// A whole number, which may be unknown too, as `x > 0` is.
    Int(Scalar),
    Real(Scalar),
    Matrix(Arc<Matrix>),
    Array(Arc<Array>),
    Tuple(Arc<Vec<Value>>),
}

/// Which of Stan's three linear-algebra types a [`Matrix`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Vector,
    RowVector,
    Matrix,
}

/// A vector (one column), a row vector (one row) or a matrix.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub form: Form,
    pub rows: usize,
    pub columns: usize,
    /// Column by column.
    pub cells: Vec<Scalar>,
}

#[derive(Clone, Debug)]
pub struct Array {
    /// The type of the items, which an empty array needs.
    pub item_type: Type,
    pub items: Vec<Value>,
}

/// A type without its sizes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Real,
    Matrix(Form),
    Array(Box<Type>),
    Tuple(Vec<Type>),
}

impl Matrix {
    /// The cell at this row and column, counted from 0.
    pub fn at(&self, row: usize, column: usize) -> Scalar {
        self.cells[column * self.rows + row]
    }
}

impl From<Matrix> for Value {
    fn from(matrix: Matrix) -> Self {
        Value::Matrix(Arc::new(matrix))
    }
}

impl Value {
    pub fn int(value: i64) -> Self {
        Value::Int(Scalar::Const(value as f64))
    }

    pub fn vector(cells: Vec<Scalar>) -> Self {
        Matrix { form: Form::Vector, rows: cells.len(), columns: 1, cells }.into()
    }

    pub fn row_vector(cells: Vec<Scalar>) -> Self {
        Matrix { form: Form::RowVector, rows: 1, columns: cells.len(), cells }.into()
    }

    /// A matrix from its cells, column by column.
    pub fn matrix(rows: usize, columns: usize, cells: Vec<Scalar>) -> Self {
        Matrix { form: Form::Matrix, rows, columns, cells }.into()
    }

    pub fn array(item_type: Type, items: Vec<Value>) -> Self {
        Value::Array(Arc::new(Array { item_type, items }))
    }

    /// The number, if this is an int or a real.
    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Value::Int(scalar) | Value::Real(scalar) => Some(*scalar),
            _ => None,
        }
    }

    pub fn type_of(&self) -> Type {
        match self {
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
            Value::Matrix(matrix) => Type::Matrix(matrix.form),
            Value::Array(array) => Type::Array(Box::new(array.item_type.clone())),
            Value::Tuple(fields) => Type::Tuple(fields.iter().map(Value::type_of).collect()),
        }
    }

    /// Every number in the value: arrays item by item, matrices column by column.
    pub fn scalars(&self) -> Vec<Scalar> {
        fn collect(value: &Value, into: &mut Vec<Scalar>) {
            match value {
                Value::Int(scalar) | Value::Real(scalar) => into.push(*scalar),
                Value::Matrix(matrix) => into.extend_from_slice(&matrix.cells),
                Value::Array(array) => array.items.iter().for_each(|item| collect(item, into)),
                Value::Tuple(fields) => fields.iter().for_each(|field| collect(field, into)),
            }
        }
        let mut scalars = Vec::new();
        collect(self, &mut scalars);
        scalars
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int => f.write_str("int"),
            Type::Real => f.write_str("real"),
            Type::Matrix(Form::Vector) => f.write_str("vector"),
            Type::Matrix(Form::RowVector) => f.write_str("row_vector"),
            Type::Matrix(Form::Matrix) => f.write_str("matrix"),
            Type::Array(item) => {
                let (mut item, mut commas) = (item, String::new());
                while let Type::Array(inner) = &**item {
                    item = inner;
                    commas.push(',');
                }
                write!(f, "array[{commas}] {item}")
            }
            Type::Tuple(fields) => {
                let fields: Vec<_> = fields.iter().map(Type::to_string).collect();
                write!(f, "tuple({})", fields.join(", "))
            }
        }
    }
}
