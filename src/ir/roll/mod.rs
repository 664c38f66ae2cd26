//! Rolls a graph into loops.
//!
//! The graph is cut into clusters, each of which computes one shared value or adds to a sum.
//! Clusters of one shape become the rows of a loop, and each loop is differentiated on its own.
//! So loops follow the data's real structure, not the model's spelling: a chain of vector
//! expressions fuses, and a loop that only adds to the density runs forward and backward row by row.

mod assemble;
mod cluster;
mod emit;
mod schedule;
mod shape;
mod template;

pub use assemble::Rolling;
