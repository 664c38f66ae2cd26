//! A variable: which node defines each of its cells, and what the data says of them.

use super::tensor::Shape;
use crate::ir::Scalar;

#[derive(Clone, Debug, Default)]
pub struct Array {
    pub name: String,
    /// Set by the data or a declaration, or else once every relation for it has been unrolled.
    pub shape: Option<Shape>,
    /// By offset, with NaN where a value is missing. Empty if the data lacks the variable.
    pub data: Vec<f64>,
    /// By offset. These two stay empty until every relation for the variable has been unrolled.
    pub owners: Vec<Option<u32>>,
    pub values: Vec<Scalar>,
}

impl Array {
    pub fn observed(&self, offset: usize) -> Option<f64> {
        self.data.get(offset).copied().filter(|value| !value.is_nan())
    }

    pub fn owner(&self, offset: usize) -> Option<usize> {
        self.owners.get(offset).copied().flatten().map(|node| node as usize)
    }

    /// The shape that users see: none for a scalar.
    pub fn extents(&self) -> &[usize] {
        self.shape.as_deref().unwrap_or_default()
    }

    /// As in `X[2,1]`.
    pub fn cell_name(&self, mut offset: usize) -> String {
        let index = |extent: &usize| {
            let position = offset % extent;
            offset /= extent;
            (position + 1).to_string()
        };
        match &self.extents().iter().map(index).collect::<Vec<_>>()[..] {
            [] => self.name.clone(),
            indexes => format!("{}[{}]", self.name, indexes.join(",")),
        }
    }
}
