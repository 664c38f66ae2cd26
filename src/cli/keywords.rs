//! The flags of `manychain sample`, for a caller that has keywords of the same names.

use std::ffi::OsString;

use clap::{Args, Command, FromArgMatches};

use super::sample::Flags;
use crate::error::{Error, Result};
use crate::run::Settings;

/// These name the input, or say what the command is to do with the result.
const NO_SETTINGS: [&str; 4] = ["data", "json", "strict", "profile"];

fn command() -> Command {
    Flags::augment_args(Command::new("sample").no_binary_name(true))
}

/// The flags that set something of the run, each with whether it takes a value.
pub fn sample_keywords() -> Vec<(String, bool)> {
    let command = command();
    let flags = command.get_arguments().filter_map(|flag| {
        let name = flag.get_long().filter(|name| !NO_SETTINGS.contains(name))?;
        Some((name.into(), flag.get_action().takes_values()))
    });
    flags.collect()
}

pub fn sample_settings(flags: Vec<OsString>) -> Result<Settings> {
    let matches =
        command().try_get_matches_from([OsString::from("model")].into_iter().chain(flags));
    let flags = matches.and_then(|matches| Flags::from_arg_matches(&matches)).map_err(|error| {
        // What follows the cause and its tips is about a shell's command line.
        let text = error.to_string();
        let cause = ["\n\nUsage:", "\n\nFor more"]
            .iter()
            .fold(&*text, |text, rest| text.split_once(rest).map_or(text, |(cause, _)| cause));
        Error::input(cause.trim_start_matches("error: "))
    })?;
    Ok(super::sample::read(flags).1)
}
