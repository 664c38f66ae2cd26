//! Writes the part of a log density that depends on a block as a series in the block's atoms.

mod cases;
mod operations;
mod summands;

pub use cases::Expansion;
pub use summands::Summand;
