//! Model text to a syntax tree with spans.

pub mod jags;
mod source;
pub mod stan;

pub use source::{Sources, Span};
