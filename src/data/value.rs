//! What a data file holds under one name.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

/// A missing value. As in R it is a NaN with a payload, since a plain NaN is legal data.
pub const NA: f64 = f64::from_bits(0x7FF8_0000_0000_07A2);

pub fn is_na(number: f64) -> bool {
    number.to_bits() == NA.to_bits()
}

pub fn same_numbers(left: &[f64], right: &[f64]) -> bool {
    let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
    left.len() == right.len() && left.iter().zip(right).all(same)
}

/// Values by name: a file's variables, or a tuple's fields.
pub type Fields = BTreeMap<String, Value>;

#[derive(Clone, Debug)]
pub enum Value {
    Array(Array),
    /// An array of tuples is held as a tuple of arrays.
    Tuple(Fields),
    /// Not numeric data. The reason, which continues "`name` ...", is an error only if a model asks.
    Unusable(String),
}

/// Numbers in row-major order.
#[derive(Clone, Debug)]
pub struct Array {
    pub shape: Vec<usize>,
    pub numbers: Vec<f64>,
    /// For CSV columns, the line of each row.
    pub lines: Option<Arc<Vec<u32>>>,
}

impl Value {
    pub fn array(shape: Vec<usize>, numbers: Vec<f64>) -> Self {
        Self::Array(Array { shape, numbers, lines: None })
    }

    pub fn scalar(number: f64) -> Self {
        Self::array(Vec::new(), vec![number])
    }

    pub fn text(text: &str) -> Self {
        Self::Unusable(format!("holds the text \"{}\" where a number is needed", excerpt(text)))
    }

    /// Whether both hold the same data.
    pub fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) => {
                (a.shape == b.shape || a.numbers.len() <= 1) && same_numbers(&a.numbers, &b.numbers)
            }
            (Self::Tuple(a), Self::Tuple(b)) => {
                a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| a.agrees_with(b))
            }
            _ => false,
        }
    }

    /// The array whose one element is this value.
    pub fn into_first_element(mut self) -> Self {
        self.add_axis();
        self
    }

    fn add_axis(&mut self) {
        match self {
            Self::Array(array) => array.shape.insert(0, 1),
            Self::Tuple(fields) => fields.values_mut().for_each(Self::add_axis),
            Self::Unusable(_) => {}
        }
    }

    /// Appends an element to this array, which becomes unusable if the element does not fit.
    pub fn push(&mut self, element: Self, position: usize) {
        let reason = match (&mut *self, element) {
            (Self::Unusable(_), _) => return,
            (_, Self::Unusable(reason)) => format!("{reason}, in element {position}"),
            (Self::Array(all), Self::Array(one)) if all.shape[1..] == one.shape => {
                all.shape[0] += 1;
                return all.numbers.extend(one.numbers);
            }
            (Self::Array(all), Self::Array(one)) => format!(
                "is ragged: element 1 is {} but element {position} is {}",
                describe(&all.shape[1..]),
                describe(&one.shape)
            ),
            (Self::Tuple(all), Self::Tuple(one)) if all.keys().eq(one.keys()) => {
                let pairs = all.values_mut().zip(one.into_values());
                return pairs.for_each(|(field, element)| field.push(element, position));
            }
            _ => format!("is ragged: elements 1 and {position} do not have the same fields"),
        };
        *self = Self::Unusable(reason);
    }
}

/// Adds a value. A name that is repeated with another value becomes unusable.
pub fn define(fields: &mut Fields, name: String, value: Value) {
    match fields.entry(name) {
        Entry::Vacant(entry) => drop(entry.insert(value)),
        Entry::Occupied(entry) if entry.get().agrees_with(&value) => {}
        Entry::Occupied(mut entry) => {
            entry.insert(Value::Unusable("is given twice with different values".into()));
        }
    }
}

/// A shape in words, for messages.
pub fn describe(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "a single number".into();
    }
    let sizes: Vec<_> = shape.iter().map(usize::to_string).collect();
    format!("of size {}", sizes.join(" x "))
}

/// The start of a user's text, short and safe to print on one line.
pub fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(40).collect();
    if characters.next().is_some() { start + "..." } else { start }
}

/// A number or truth value as JSON, R, Python or a spreadsheet spells it.
pub fn parse_number(word: &str) -> Option<f64> {
    if let Ok(number) = word.parse() {
        return Some(number);
    }
    let among = |words: &[&str]| words.iter().any(|known| known.eq_ignore_ascii_case(word));
    if among(&["true"]) {
        Some(1.0)
    } else if among(&["false"]) {
        Some(0.0)
    } else {
        among(&["NA", "N/A", "#N/A", "<NA>", "null", "None"]).then_some(NA)
    }
}
