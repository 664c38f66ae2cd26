//! Reads an inverse mass matrix as CmdStan takes it: a vector or a matrix named `inv_metric`.

use super::sources::Text;
use crate::adapt::dense_metric;
use crate::data::Request;
use crate::error::{Error, Result};
use crate::transition::Metric;

const NAME: &str = "inv_metric";

pub fn read(file: &Text, dimension: usize) -> Result<Metric> {
    let fault = |cause: String| Error::input(format!("{}: {cause}", file.name));
    let dataset = file.dataset()?;
    let rank = dataset.shape(NAME).map_or(1, |shape| shape.len().clamp(1, 2));
    let values =
        dataset.values(&Request { name: NAME, shape: &[dimension; 2][..rank], integer: false })?;
    if rank == 1 {
        return match values.iter().position(|&value| !(value > 0.0 && value.is_finite())) {
            Some(i) => Err(fault(format!(
                "{NAME}[{}] is {}, but must be positive and finite",
                i + 1,
                values[i]
            ))),
            None => Ok(Metric::Diagonal {
                scale: values.iter().map(|variance| variance.sqrt()).collect(),
            }),
        };
    }
    let at = |row: usize, column: usize| values[row * dimension + column];
    for (row, column) in (0..dimension).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        // CmdStan prints six significant digits.
        let allowed = 1e-5 * (at(row, row) * at(column, column)).abs().sqrt();
        if !at(row, column).is_finite()
            || !at(column, row).is_finite()
            || (at(row, column) - at(column, row)).abs() > allowed
        {
            let (lower, upper, row, column) =
                (at(row, column), at(column, row), row + 1, column + 1);
            return Err(fault(format!(
                "{NAME} must be finite and symmetric, but [{row},{column}] is {lower} and [{column},{row}] is {upper}"
            )));
        }
    }
    dense_metric(dimension, &values)
        .ok_or_else(|| fault(format!("{NAME} is not positive definite")))
}
