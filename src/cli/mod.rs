//! The command line. Each command parses its flags, calls the library and prints.

mod check;
mod command;
mod common;
mod completions;
mod conformance;
mod density;
mod devices;
mod evidence;
mod examples;
mod export;
mod keywords;
mod progress;
mod report;
mod resume;
mod sample;
mod scale;
mod signals;
mod sitting;
mod summary;
mod target;
mod trajectory;

pub use command::run_command_line;
pub(crate) use keywords::{sample_keywords, sample_settings};
