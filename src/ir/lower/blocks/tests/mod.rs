//! Whole programs, lowered and evaluated plainly.

mod bad_programs;
mod branches;
mod limits;
mod semantics;
mod support;
mod variables;
