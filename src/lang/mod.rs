//! Model text to a syntax tree with spans.

mod source;
pub mod stan;

pub use source::{Sources, Span};
