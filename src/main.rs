//! The `manychain` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    manychain::run_command_line(std::env::args_os()).into()
}
