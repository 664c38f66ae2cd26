//! How values fit types: promotion of ints to reals, and agreement of sizes.

use std::sync::Arc;

use crate::ir::lower::value::{Form, Type, Value};
use crate::lang::stan::ast::{Element, Promotion, Unsized};

pub fn form(element: &Element) -> Option<Form> {
    match element {
        Element::Vector => Some(Form::Vector),
        Element::RowVector => Some(Form::RowVector),
        Element::Matrix => Some(Form::Matrix),
        _ => None,
    }
}

/// How many ints must become reals for `value` to be of the `declared` type; `None` if it cannot.
#[inline]
pub fn promotions(value: &Value, declared: &Unsized) -> Option<usize> {
    match (value, declared.rank) {
        (Value::Array(array), 1..) => {
            type_promotions(&array.item_type, declared.rank - 1, &declared.element)
        }
        (Value::Array(_), 0) => None,
        _ => type_promotions(&value.type_of(), declared.rank, &declared.element),
    }
}

fn type_promotions(given: &Type, rank: usize, element: &Element) -> Option<usize> {
    match (given, rank, element) {
        (Type::Array(item), 1.., _) => type_promotions(item, rank - 1, element),
        (Type::Int, 0, Element::Int) | (Type::Real, 0, Element::Real) => Some(0),
        (Type::Int, 0, Element::Real) => Some(1),
        (Type::Matrix(given), 0, _) if form(element) == Some(*given) => Some(0),
        (Type::Tuple(given), 0, Element::Tuple(parts)) if given.len() == parts.len() => given
            .iter()
            .zip(parts)
            .map(|(x, part)| type_promotions(x, part.rank, &part.element))
            .sum(),
        _ => None,
    }
}

/// Which numbers of a type are reals.
pub fn reals_of(kind: &Type) -> Promotion {
    match kind {
        Type::Int => Promotion::Keep,
        Type::Real | Type::Matrix(_) => Promotion::Real,
        Type::Array(item) => reals_of(item),
        Type::Tuple(parts) => Promotion::Parts(parts.iter().map(reals_of).collect()),
    }
}

fn promote_type(kind: &Type, promotion: &Promotion) -> Type {
    match (kind, promotion) {
        (Type::Int, Promotion::Real) => Type::Real,
        (Type::Array(item), _) => Type::Array(Box::new(promote_type(item, promotion))),
        (Type::Tuple(parts), Promotion::Parts(each)) if parts.len() == each.len() => {
            Type::Tuple(parts.iter().zip(&**each).map(|(x, how)| promote_type(x, how)).collect())
        }
        _ => kind.clone(),
    }
}

/// `value`, with its ints made reals where `promotion` says.
pub fn promote(value: &Value, promotion: &Promotion) -> Value {
    match (value, promotion) {
        (Value::Int(scalar), Promotion::Real) => Value::Real(*scalar),
        (Value::Array(array), _) => match promote_type(&array.item_type, promotion) {
            same if same == array.item_type => value.clone(),
            new => Value::array(new, array.items.iter().map(|x| promote(x, promotion)).collect()),
        },
        (Value::Tuple(parts), Promotion::Parts(each)) if parts.len() == each.len() => {
            let parts = parts.iter().zip(&**each).map(|(part, how)| promote(part, how));
            Value::Tuple(Arc::new(parts.collect()))
        }
        _ => value.clone(),
    }
}

/// `value`, with its ints made reals wherever `other` has reals.
pub fn promote_like(value: &Value, other: &Value) -> Value {
    promote(value, &reals_of(&other.type_of()))
}

/// Whether two values of one type have the same sizes. Arrays are rectangular.
pub fn same_sizes(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Matrix(a), Value::Matrix(b)) => (a.rows, a.columns) == (b.rows, b.columns),
        (Value::Array(a), Value::Array(b)) => {
            let first = a.items.first().zip(b.items.first());
            a.items.len() == b.items.len() && first.is_none_or(|(a, b)| same_sizes(a, b))
        }
        (Value::Tuple(a), Value::Tuple(b)) => a.iter().zip(b.iter()).all(|(a, b)| same_sizes(a, b)),
        _ => true,
    }
}

/// A value's type with its sizes, as in `array[2] vector[3]`.
pub fn describe(value: &Value) -> String {
    match value {
        Value::Matrix(m) if m.form == Form::Matrix => format!("matrix[{}, {}]", m.rows, m.columns),
        Value::Matrix(vector) => format!("{}[{}]", value.type_of(), vector.cells.len()),
        Value::Array(array) => {
            let item = array.items.first().map_or(array.item_type.to_string(), describe);
            match item.strip_prefix("array[") {
                Some(inner) => format!("array[{}, {inner}", array.items.len()),
                None => format!("array[{}] {item}", array.items.len()),
            }
        }
        Value::Tuple(parts) => {
            format!("tuple({})", parts.iter().map(describe).collect::<Vec<_>>().join(", "))
        }
        scalar => scalar.type_of().to_string(),
    }
}
