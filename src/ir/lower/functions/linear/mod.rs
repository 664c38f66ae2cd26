//! Linear algebra on matrices whose cells may be unknown. What is known folds as it is built.

mod checks;
mod cholesky;
mod elimination;
mod layout;
mod product;
mod triangular;

pub use checks::{require_close, require_lower_triangular, require_symmetric};
pub use cholesky::cholesky;
pub use elimination::{Elimination, solve};
pub use layout::{build, column, diagonal, identity, map, row, symmetric, transpose};
pub use product::{gram, inner, product, spend_work};
pub use triangular::{invert_lower, solve_lower, solve_upper};
