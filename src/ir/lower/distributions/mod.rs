//! Stan's distributions. Each is written once, in the Stan language, under `library/`, and has one
//! line in `table.rs`. The rest of this folder checks and vectorises the arguments.

mod argument;
mod dispatch;
mod domain;
mod glm;
mod library;
mod table;
#[cfg(test)]
mod tests;

pub use dispatch::{Distribution, Suffix};
pub use library::library_source;
pub use table::{DISTRIBUTIONS, find};
