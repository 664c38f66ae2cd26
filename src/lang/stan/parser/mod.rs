//! Tokens to a syntax tree, by recursive descent.

mod cursor;
mod expression;
mod program;
mod statement;
mod types;

pub use program::{parse, parse_functions};
