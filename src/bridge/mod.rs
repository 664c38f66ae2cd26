//! What the Python extension in `python/` needs of this crate. It is no part of the public API, and
//! may change in any release.
#![allow(missing_docs)]

mod input;
mod job;
mod outcome;

pub use input::{array_json, keywords, with_data_text};
pub use job::{Job, News};
pub use outcome::{Array, Outcome};

pub use crate::run::{Evaluator, Worker};
