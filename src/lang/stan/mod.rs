//! The Stan language: text to tokens, to a tree, to a tree whose names are resolved.

pub mod ast;
mod lexer;
mod parser;
mod print;
mod resolve;
#[cfg(test)]
mod tests;

pub use lexer::Includes;
pub use parser::{parse, parse_functions};
pub use resolve::{Builtins, resolve};
