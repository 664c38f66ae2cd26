//! A run whose chains move in other processes. Whoever carries the tasks also schedules them.

mod apart;
mod crew;
mod message;
mod reals;
mod remote;
#[cfg(test)]
mod tests;
mod worker;

pub use crew::{Courier, Crew};
pub use remote::Remote;
pub use worker::Worker;
