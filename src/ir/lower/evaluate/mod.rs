//! A partial evaluator for Stan. Loops, indexes and sizes run now; what depends on a parameter
//! becomes a node of the graph.

mod assign;
mod branch;
mod call;
mod evaluator;
mod expression;
mod failure;
mod higher_order;
mod index;
mod journal;
mod layout;
mod library;
mod limits;
mod link;
mod loops;
mod operator;
mod print;
mod statement;
mod tilde;
mod types;

pub use evaluator::{Evaluator, Randomness};
pub use failure::{Blame, Failure, Reason, Step};
pub use layout::Layout;
pub use limits::Budget;
pub use link::Unit;
pub use print::number;
pub use types::describe;
