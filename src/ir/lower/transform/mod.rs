//! Stan's constrained types: from the unconstrained scale, back to it, and their checks.
//!
//! Each function takes one element of a declaration: a real, vector or matrix, never an array.
//! `sizes` is `[]`, `[length]` or `[rows, columns]`, and cells go column by column.

mod range;

pub use range::Range;

use super::context::{Context, Fault, Outcome};
use crate::ir::Scalar;

/// A constraint that ties the cells of a vector or matrix together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Simplex,
    Ordered,
    PositiveOrdered,
    UnitVector,
    SumToZeroVector,
    SumToZeroMatrix,
    RowStochastic,
    ColumnStochastic,
    CholeskyCorrelation,
    CholeskyCovariance,
    Correlation,
    Covariance,
}

impl Structure {
    /// The number of unconstrained coordinates; invalid for sizes that the type cannot have.
    pub fn free_size(self, _sizes: &[usize]) -> Outcome<usize> {
        Err(Fault::Signature)
    }

    /// The constrained cells and the log Jacobian.
    pub fn constrain(
        self,
        _: &mut dyn Context,
        _sizes: &[usize],
        _free: &[Scalar],
    ) -> Outcome<(Vec<Scalar>, Scalar)> {
        Err(Fault::Signature)
    }

    /// The inverse of `constrain`, for cells that pass `check`.
    pub fn unconstrain(self, _sizes: &[usize], _cells: &[f64]) -> Outcome<Vec<f64>> {
        Err(Fault::Signature)
    }

    /// Requires that the cells satisfy the constraint. Messages start with `name`.
    pub fn check(
        self,
        _: &mut dyn Context,
        _name: &str,
        _sizes: &[usize],
        _cells: &[Scalar],
    ) -> Outcome<()> {
        Err(Fault::Signature)
    }
}
