//! Chains in the CPU's vector lanes, across threads.

mod executable;
mod interpreter;

pub use executable::{Executable, LANES, Runner, cpu};
