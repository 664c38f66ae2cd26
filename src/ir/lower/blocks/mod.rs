//! A program's blocks, from data to generated quantities, and the model that they make.

mod constraint;
mod data;
mod parameters;
mod program;
mod replay;
#[cfg(test)]
mod tests;

pub use program::{lower, parse};
