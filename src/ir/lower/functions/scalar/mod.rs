//! Functions of scalars, applied to containers element by element.

mod broadcast;
mod elementary;
mod probability;
mod table;

pub use table::{BUILTINS, INTRINSICS};

#[cfg(test)]
mod tests;
