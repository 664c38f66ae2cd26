//! Checks a variable's numbers against its declaration.

use super::value::{Array, describe, is_na, same_numbers};
use crate::error::{Error, Result};

/// A variable as a model declares it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The variable, or a tuple's field such as `t.1`.
    pub name: &'a str,
    /// Array sizes, then vector or matrix sizes. A field has its enclosing arrays' sizes first.
    pub shape: &'a [usize],
    /// Whether every number must be a 32-bit integer.
    pub integer: bool,
}

impl Request<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.shape.contains(&0)
    }

    /// The numbers of `array`, which came from the file `origin`, if they fit the declaration.
    pub(super) fn check<'a>(&self, array: &'a Array, origin: &str) -> Result<&'a [f64]> {
        let numbers = self.fit(array).ok_or_else(|| self.wrong_size(array, origin))?;
        let Some((index, fault)) =
            numbers.iter().enumerate().find_map(|(index, &x)| Some((index, self.fault(x)?)))
        else {
            return Ok(numbers);
        };
        let line = array.lines.as_ref().map_or(String::new(), |lines| {
            format!(":{}", lines[index / array.shape[1..].iter().product::<usize>()])
        });
        Err(Error::input(format!("{origin}{line}: `{}` is {fault}", self.element(index))))
    }

    pub(super) fn fit<'a>(&self, array: &'a Array) -> Option<&'a [f64]> {
        let numbers = array.numbers.as_slice();
        let single = self.shape.iter().all(|&size| size == 1);
        // R does not tell a scalar from an array of one, nor JSON one empty shape from another.
        if array.shape == self.shape
            || (single && numbers.len() == 1)
            || (self.is_empty() && numbers.is_empty())
        {
            return Some(numbers);
        }
        array.lines.as_ref()?;
        // In a table, a variable that is shorter than the others leaves its last cells empty,
        // and a scalar may instead be repeated on every row.
        let width = array.shape.get(1).copied().unwrap_or(1);
        let column = array.shape.len() == 1;
        let rows = match *self.shape {
            [] if column && numbers.windows(2).all(|x| same_numbers(&x[..1], &x[1..])) => {
                return numbers.get(..1);
            }
            [] if column => 1,
            [rows] if column => rows,
            [columns] if columns == width && !column => 1,
            [rows, columns] if columns == width => rows,
            _ => return None,
        };
        let (used, unused) = numbers.split_at_checked(rows.checked_mul(width)?)?;
        unused.iter().copied().all(is_na).then_some(used)
    }

    fn wrong_size(&self, array: &Array, origin: &str) -> Error {
        let hint = if array.lines.is_some() && array.shape.len() == 1 && self.shape.is_empty() {
            "; the column's rows differ, so rename it if it means another variable"
        } else if array.shape.len() == 2 && array.shape.iter().rev().eq(self.shape) {
            "; it may be transposed"
        } else {
            ""
        };
        Error::input(format!(
            "{origin}: `{}` has the wrong size: it is {} in the file, but declared {}{hint}",
            self.name,
            describe(&array.shape),
            describe(self.shape)
        ))
    }

    fn fault(&self, number: f64) -> Option<String> {
        if is_na(number) {
            Some("missing (NA, null or empty); Stan data cannot have missing values".into())
        } else if !self.integer {
            None
        } else if number.fract() != 0.0 {
            Some(format!("{number:?}, but it is declared as an integer"))
        } else if f64::from(number as i32) != number {
            Some(format!("{number:?}, which is out of range for a 32-bit integer"))
        } else {
            None
        }
    }

    /// The name of the element at a row-major position, such as `X[2,1]`.
    fn element(&self, mut position: usize) -> String {
        if self.shape.is_empty() {
            return self.name.to_owned();
        }
        let mut indices = Vec::new();
        for size in self.shape.iter().rev() {
            indices.insert(0, (position % size + 1).to_string());
            position /= size;
        }
        format!("{}[{}]", self.name, indices.join(","))
    }
}
