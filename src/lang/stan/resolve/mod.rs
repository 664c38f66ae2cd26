//! Gives each variable a slot and each call a callee, and enforces the rules that need no data.

mod expression;
mod promotion;
mod scope;
mod statement;

pub use scope::{Builtins, resolve};
