//! The command line. Each command parses its flags, calls the library and prints.

mod check;
mod command;
mod common;
mod density;
mod devices;
mod progress;
mod sample;

pub use command::run_command_line;
