//! Stan's constrained types: from the unconstrained scale, back to it, and their checks.
//!
//! Each function takes one element of a declaration: a real, vector or matrix, never an array.
//! `sizes` is `[]`, `[length]` or `[rows, columns]`, and cells go column by column.

mod check;
mod factors;
mod own;
mod range;
mod structure;
mod vectors;

pub use range::Range;
pub use structure::Structure;
pub use vectors::{contrasts, simplex};
