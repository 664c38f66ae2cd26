//! Linear algebra on matrices whose cells may be unknown. What is known folds as it is built.

mod checks;
mod cholesky;
mod elimination;
mod exponential;
mod householder;
mod layout;
mod product;
mod spectral;
mod triangular;
mod tridiagonal;

pub use checks::{require_close, require_lower_triangular, require_symmetric};
pub use cholesky::{cholesky, unchecked_cholesky};
pub use elimination::{Elimination, solve};
pub use exponential::{exponential, power};
pub use householder::Qr;
pub use layout::{build, column, diagonal, identity, map, row, symmetric, transpose};
pub use product::{gram, inner, product};
pub use spectral::{Svd, svd, symmetric_eigen};

#[cfg(test)]
pub use {exponential::UNKNOWN_SQUARINGS, spectral::LARGEST_UNKNOWN_SPECTRUM};

pub use triangular::{invert_lower, solve_lower, solve_upper};
