//! Chains in the CPU's vector lanes, across threads.

mod body;
mod executable;
mod fission;
mod fuse;
mod interpreter;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use executable::{Executable, LANES, Runner, cpu};
