//! The language of JAGS and BUGS.

pub mod ast;
mod lexer;
mod parser;
mod print;
#[cfg(test)]
mod tests;

pub use lexer::resembles;
pub use parser::parse;
