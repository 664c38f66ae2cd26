//! Declared types with their sizes known.

use std::sync::Arc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::limits::{HEADER_CELLS, MAX_RANK};
use super::types::form;
use crate::ir::Scalar;
use crate::ir::lower::context::Context;
use crate::ir::lower::value::{Form, Matrix, Type, Value};
use crate::lang::stan::ast::{self, Base, Element, Expression};

/// Stan's values for variables that have not been assigned.
const BLANK_INT: Scalar = Scalar::Const(i32::MIN as f64);
const BLANK_REAL: Scalar = Scalar::Const(f64::NAN);

pub struct Layout<'a> {
    pub declared: &'a ast::Type,
    pub dimensions: SmallVec<[usize; 2]>,
    /// Nothing, a length, or rows and columns.
    pub sizes: SmallVec<[usize; 2]>,
    pub parts: Vec<Layout<'a>>,
}

/// A variable, or one field of a tuple across all the arrays around it.
#[derive(Clone, PartialEq)]
pub struct Field {
    pub name: String,
    pub shape: Vec<usize>,
    pub integer: bool,
}

impl Layout<'_> {
    /// What a value of this type counts towards the limit on memory.
    fn cells(&self) -> usize {
        let parts = self.parts.iter().map(Layout::cells).fold(0, usize::saturating_add);
        let inner = self.sizes.iter().fold(1, |cells: usize, &size| cells.saturating_mul(size));
        let is_scalar = self.sizes.is_empty() && self.parts.is_empty();
        let element = if is_scalar { 1 } else { inner.max(parts).saturating_add(HEADER_CELLS) };
        let outward = self.dimensions.iter().rev();
        outward
            .fold(element, |cells, &size| cells.saturating_mul(size).saturating_add(HEADER_CELLS))
    }

    pub fn is_empty(&self) -> bool {
        self.dimensions.contains(&0) || self.sizes.contains(&0)
    }

    fn item_type(&self, depth: usize) -> Type {
        let element = match self.declared.base.element() {
            Element::Int => Type::Int,
            Element::Tuple(_) => Type::Tuple(self.parts.iter().map(|x| x.item_type(0)).collect()),
            element => form(&element).map_or(Type::Real, Type::Matrix),
        };
        self.dimensions[depth..].iter().fold(element, |item, _| Type::Array(Box::new(item)))
    }

    fn matrix(&self, mut cell: impl FnMut(usize, usize) -> Scalar) -> Value {
        let (form, rows, columns) = match (self.declared.base, &self.sizes[..]) {
            (Base::RowVector, &[length]) => (Form::RowVector, 1, length),
            (_, &[length]) => (Form::Vector, length, 1),
            (_, sizes) => (Form::Matrix, sizes[0], sizes[1]),
        };
        let mut cells = Vec::with_capacity(rows * columns);
        for column in 0..if rows == 0 { 0 } else { columns } {
            cells.extend((0..rows).map(|row| cell(row, column)));
        }
        Matrix { form, rows, columns, cells }.into()
    }

    /// An unassigned value. An array's items share their memory until they are written.
    pub fn blank(&self) -> Value {
        let mut value = match self.declared.base {
            Base::Int => Value::Int(BLANK_INT),
            Base::Real => Value::Real(BLANK_REAL),
            _ if self.dimensions.contains(&0) => Value::Real(BLANK_REAL),
            Base::Tuple => Value::Tuple(Arc::new(self.parts.iter().map(Layout::blank).collect())),
            _ => self.matrix(|_, _| BLANK_REAL),
        };
        let filled =
            self.dimensions.iter().position(|&size| size == 0).map_or(usize::MAX, |x| x + 1);
        for (depth, &size) in self.dimensions.iter().enumerate().take(filled).rev() {
            value = Value::array(self.item_type(depth + 1), vec![value; size]);
        }
        value
    }

    pub fn fields(&self, name: &str) -> Vec<Field> {
        if self.parts.is_empty() {
            let shape = [&self.dimensions[..], &self.sizes].concat();
            let integer = self.declared.base == Base::Int;
            return vec![Field { name: name.to_owned(), shape, integer }];
        }
        let parts = self.parts.iter().zip(1..);
        let fields = parts.flat_map(|(part, number)| part.fields(&format!("{name}.{number}")));
        fields.map(|x| Field { shape: [&self.dimensions[..], &x.shape].concat(), ..x }).collect()
    }

    fn field_count(&self) -> usize {
        self.parts.iter().map(Layout::field_count).sum::<usize>().max(1)
    }

    /// A value from the numbers of each of its fields, last index fastest.
    pub fn assemble(&self, fields: &mut [&[f64]]) -> Value {
        self.assemble_at(0, fields)
    }

    fn assemble_at(&self, depth: usize, mut fields: &mut [&[f64]]) -> Value {
        if let Some(&size) = self.dimensions.get(depth) {
            let items = (0..size).map(|_| self.assemble_at(depth + 1, fields)).collect();
            return Value::array(self.item_type(depth + 1), items);
        }
        if self.declared.base == Base::Tuple {
            let mut parts = Vec::new();
            for part in &self.parts {
                parts.push(part.assemble(fields));
                fields = &mut fields[part.field_count()..];
            }
            return Value::Tuple(Arc::new(parts));
        }
        let numbers;
        (numbers, fields[0]) = fields[0].split_at(self.sizes.iter().product());
        match (self.declared.base, &self.sizes[..]) {
            // Adding 0 turns -0 into 0, which is all that an int can be.
            (Base::Int, _) => Value::Int(Scalar::Const(numbers[0] + 0.0)),
            (_, []) => Value::Real(numbers[0].into()),
            (_, [_, columns]) => self.matrix(|row, column| numbers[row * columns + column].into()),
            _ => self.matrix(|row, column| numbers[row + column].into()),
        }
    }

    /// The inverse of `assemble`: the numbers of one field after another.
    pub fn flatten(&self, value: &Value) -> Vec<Scalar> {
        let mut fields = vec![Vec::new(); self.field_count()];
        self.flatten_into(value, &mut fields);
        fields.concat()
    }

    fn flatten_into(&self, value: &Value, mut fields: &mut [Vec<Scalar>]) {
        match value {
            Value::Int(scalar) | Value::Real(scalar) => fields[0].push(*scalar),
            Value::Matrix(matrix) if matrix.cells.is_empty() => {}
            Value::Matrix(matrix) => {
                for row in 0..matrix.rows {
                    fields[0].extend((0..matrix.columns).map(|column| matrix.at(row, column)));
                }
            }
            Value::Array(array) => array.items.iter().for_each(|x| self.flatten_into(x, fields)),
            Value::Tuple(values) => {
                for (part, value) in self.parts.iter().zip(values.iter()) {
                    part.flatten_into(value, fields);
                    fields = &mut fields[part.field_count()..];
                }
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// Evaluates the sizes of `declared`, and makes sure that a value so large is allowed.
    pub fn layout(&mut self, declared: &'a ast::Type) -> Step<Layout<'a>> {
        let element = declared.base.element();
        if element == Element::Complex {
            let message = format!("`{}` is not supported", declared.base.keyword());
            return Err(Failure::refused(declared.span, message));
        }
        if declared.dimensions.len() > MAX_RANK {
            let message = format!("an array has more dimensions than the limit of {MAX_RANK}");
            return Err(Failure::refused(declared.span, message));
        }
        let (dimensions, mut sizes) =
            (self.sizes(&declared.dimensions)?, self.sizes(&declared.sizes)?);
        if let (Element::Matrix, &[side]) = (element, &sizes[..]) {
            sizes.push(side);
        }
        let parts = declared.parts.iter().map(|part| self.layout(part)).collect::<Step<_>>()?;
        let layout = Layout { declared, dimensions, sizes, parts };
        self.spend(layout.cells()).blame(declared.span, "")?;
        Ok(layout)
    }

    fn sizes(&mut self, sizes: &'a [Expression]) -> Step<SmallVec<[usize; 2]>> {
        let mut size = |expression: &'a Expression| {
            let size = self.known_int(expression, "this size")?;
            let negative = || format!("a size cannot be negative, but this is {size}");
            usize::try_from(size).map_err(|_| Failure::invalid(expression.span, negative()))
        };
        sizes.iter().map(&mut size).collect()
    }

    #[inline]
    pub fn blank(&mut self, declared: &'a ast::Type) -> Step<Value> {
        Ok(match declared.base {
            Base::Int if declared.dimensions.is_empty() => Value::Int(BLANK_INT),
            Base::Real if declared.dimensions.is_empty() => Value::Real(BLANK_REAL),
            _ => self.layout(declared)?.blank(),
        })
    }
}
