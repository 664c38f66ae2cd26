//! Back ends advance a batch of chains by some iterations.

pub mod conformance;
pub mod cpu;
pub mod gibbs;
pub mod gpu;
mod interface;
pub mod pool;
mod reference;
mod stop;
#[cfg(test)]
pub mod tests;
mod tiled;

pub use interface::{Backend, Batch, Chains, Detail, Proposals, Span, State, Tally};
pub use reference::reference;
pub use stop::Stop;
