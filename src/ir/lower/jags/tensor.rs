//! The value of a JAGS expression.

use smallvec::{SmallVec, smallvec};

use crate::ir::Scalar;
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::value::Value;

pub type Shape = SmallVec<[usize; 2]>;
pub type Cells = SmallVec<[Scalar; 1]>;

/// The most cells in all of a model's variables, and in any one value.
pub const MAX_CELLS: usize = 20_000_000;

/// Cells with the first index fastest, as in R. Axes of length 1 do not count when shapes are compared.
#[derive(Clone, Debug)]
pub struct Tensor {
    pub shape: Shape,
    pub cells: Cells,
}

impl From<Scalar> for Tensor {
    fn from(cell: Scalar) -> Self {
        Self { shape: Shape::new(), cells: smallvec![cell] }
    }
}

impl From<Value> for Tensor {
    fn from(value: Value) -> Self {
        let shape = match &value {
            Value::Matrix(matrix) => smallvec![matrix.rows, matrix.columns],
            Value::Array(array) => smallvec![array.items.len()],
            _ => Shape::new(),
        };
        Self { shape, cells: value.scalars().into() }
    }
}

impl FromIterator<Scalar> for Tensor {
    fn from_iter<Items: IntoIterator<Item = Scalar>>(cells: Items) -> Self {
        let cells: Cells = cells.into_iter().collect();
        Self { shape: smallvec![cells.len()], cells }
    }
}

impl Tensor {
    /// `what` names the value in a message, as in "the first argument".
    pub fn scalar(&self, what: &str) -> Outcome<Scalar> {
        match self.cells[..] {
            [cell] => Ok(cell),
            _ => Err(self.misshapen(what, "a single number")),
        }
    }

    pub fn vector(&self, what: &str) -> Outcome<&[Scalar]> {
        match squeezed(&self.shape).len() {
            0 | 1 if !self.cells.is_empty() => Ok(&self.cells),
            _ => Err(self.misshapen(what, "a vector")),
        }
    }

    /// Rows and columns. A vector is one column.
    pub fn extents(&self, what: &str) -> Outcome<[usize; 2]> {
        match (&self.shape[..], &squeezed(&self.shape)[..]) {
            (&[rows, columns], _) | (_, &[rows, columns]) => Ok([rows, columns]),
            (_, [] | [_]) => Ok([self.cells.len(), 1]),
            _ => Err(self.misshapen(what, "a matrix")),
        }
    }

    pub fn square(&self, what: &str) -> Outcome<Value> {
        match self.extents(what)? {
            [rows, columns] if rows == columns && rows > 0 => {
                Ok(Value::matrix(rows, rows, self.cells.to_vec()))
            }
            _ => Err(self.misshapen(what, "a square matrix")),
        }
    }

    fn misshapen(&self, what: &str, wanted: &str) -> Fault {
        Fault::Refused(format!("{what} must be {wanted}, but is {}", describe(&self.shape)))
    }
}

pub fn squeezed(shape: &[usize]) -> Shape {
    shape.iter().copied().filter(|&extent| extent != 1).collect()
}

pub fn describe(shape: &[usize]) -> String {
    let sizes: Vec<_> = squeezed(shape).iter().map(usize::to_string).collect();
    if sizes.is_empty() {
        "a single number".into()
    } else {
        format!("of size {}", sizes.join(" x "))
    }
}

/// The number of cells in this shape, if it is within the limit.
pub fn count(shape: &[usize]) -> Outcome<usize> {
    let count = shape.iter().fold(1, |count: usize, &extent| count.saturating_mul(extent));
    if count > MAX_CELLS {
        return Err(Fault::Refused(format!(
            "this is larger than the limit of {MAX_CELLS} numbers"
        )));
    }
    Ok(count)
}

/// The offset of each combination of these positions along the axes of `shape`, the first fastest.
pub fn offsets<Axis: AsRef<[usize]>>(shape: &[usize], axes: &[Axis]) -> SmallVec<[usize; 1]> {
    let (mut offsets, mut stride): (SmallVec<[usize; 1]>, usize) = (smallvec![0], 1);
    for (extent, positions) in shape.iter().zip(axes) {
        let shifted = |position: &usize| {
            let shift = position * stride;
            offsets.iter().map(move |offset| offset + shift)
        };
        offsets = positions.as_ref().iter().flat_map(shifted).collect();
        stride *= extent;
    }
    offsets
}

/// The offset of each cell when the last index runs fastest, as it does in data and in outputs.
pub fn row_major(shape: &[usize]) -> impl Iterator<Item = usize> {
    (0..shape.iter().product()).map(move |mut flat: usize| {
        shape.iter().rev().fold(0, |offset, extent| {
            let position = flat % extent;
            flat /= extent;
            offset * extent + position
        })
    })
}
