//! Lowers a Stan program by running it on its data, with the parameters left unknown.

mod blocks;
mod context;
mod distributions;
mod evaluate;
mod functions;
mod transform;
mod value;

pub use blocks::{lower, parse};
