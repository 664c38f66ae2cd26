//! A program's blocks, from data to generated quantities, and the model that they make.

mod constraint;
mod data;
mod parameters;
mod program;
mod replay;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub use program::lower;
pub use program::{lower_on, parse};
