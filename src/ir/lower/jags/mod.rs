//! Lowers a JAGS model, with the library, transforms and functions that Stan's lowering has.
//!
//! `unroll` makes a node of each pass of each relation. `survey` evaluates the nodes once with
//! stand-ins for the unknowns, which puts them in order and shows which ones bear on the data.
//! `build` evaluates them again in that order, into the model's graph.

mod array;
mod build;
mod callee;
mod censoring;
mod data;
mod effects;
mod expression;
mod family;
mod forward;
mod functions;
mod index;
mod interval;
mod law;
mod machine;
mod multivariate;
mod ordering;
mod outputs;
mod prior;
mod program;
mod starts;
mod support;
mod survey;
mod tensor;
#[cfg(test)]
mod tests;
mod unroll;

pub use program::{Scaling, forward_prior, lower, needs_data, parse};
