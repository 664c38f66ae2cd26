//! Passes from a graph to a cheaper graph of the same values.

mod expand;
mod linear;
mod squares;

pub use expand::{expand, expand_with, use_counts};
pub use linear::{Form, Style, gather_linear};
pub use squares::compress_squares;
