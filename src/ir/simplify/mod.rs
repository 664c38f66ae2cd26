//! Passes from a graph to a cheaper graph of the same values.

mod expand;
mod linear;
mod regression;
mod roots;
mod squares;

pub use expand::{expand, expand_with, rewrite, use_counts};
pub use linear::{Form, Style, gather_linear};
pub use regression::expand_density;
pub use roots::cancel_square_roots;
pub use squares::compress_squares;
