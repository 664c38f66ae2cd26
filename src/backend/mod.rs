//! Back ends advance a batch of chains by some iterations.

mod interface;

pub use interface::{Backend, Batch, Chains, Proposals, Span, State, Tally};
