//! What `sample` and `resume` share: progress, Ctrl-C, the result and its exit code.

use std::path::Path;

use super::common::{deliver, json_text, say, say_note};
use super::progress::Progress;
use super::signals::{INTERRUPTED, Interrupts};
use crate::backend::Stop;
use crate::error::{Error, Result};
use crate::run::{Event, Fit};

#[derive(clap::Args)]
pub struct ResultFlags {
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Exit with code 3 unless the run converged
    #[arg(long)]
    strict: bool,
}

/// `folder` is where the run is stored, if it is.
pub fn run_and_print(
    flags: &ResultFlags,
    folder: Option<&Path>,
    run: impl FnOnce(&Stop, &mut (dyn FnMut(Event) + Send)) -> Result<Fit>,
) -> Result<u8> {
    let interrupts = Interrupts::catch();
    let mut progress = Progress::new();
    let fit = run(&interrupts.stop, &mut |event| {
        if !matches!(event, Event::Note(_)) {
            interrupts.note_progress();
        }
        progress.show(event);
    })?;
    drop(progress);
    let summary = fit.summary();
    let delivered = if flags.json { deliver(json_text(summary)?) } else { deliver(summary) };
    // Ctrl-C also ends the readers of a pipeline, and is then the news.
    if !summary.interrupted {
        check_delivery(delivered, folder)?;
    }
    if summary.interrupted {
        say(format_args!("interrupted after {} draws a chain", summary.draws));
        return Ok(INTERRUPTED);
    }
    Ok(if flags.strict && !summary.converged { 3 } else { 0 })
}

/// A summary that was lost is always mentioned, since it may have taken hours to make.
fn check_delivery(delivered: Result<bool>, folder: Option<&Path>) -> Result<()> {
    const CLOSED: &str = "the pipe on standard output was closed before the summary was written";
    match (delivered, folder) {
        (Ok(true), _) => Ok(()),
        (Ok(false), None) => {
            say_note(CLOSED);
            Ok(())
        }
        (Err(error), None) => Err(error),
        (failed, Some(folder)) => {
            let error = failed.err().unwrap_or_else(|| Error::runtime(CLOSED));
            Err(error.advise(format_args!(
                "The run is complete and stored; `manychain resume {}` prints the summary again.",
                folder.display()
            )))
        }
    }
}

/// Bytes, from a text such as `512M`, `1.5GiB` or `2 GB`.
pub fn parse_size(text: &str) -> std::result::Result<u64, String> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = text[number.len()..].to_ascii_lowercase();
    let factor = ["k", "m", "g", "t"].iter().zip(1..).find_map(|(prefix, power)| {
        match unit.strip_prefix(prefix)? {
            "" | "i" | "ib" => Some(1024f64.powi(power)),
            "b" => Some(1000f64.powi(power)),
            _ => None,
        }
    });
    let factor = factor.or(matches!(&*unit, "" | "b").then_some(1.0));
    let bytes = number.trim().parse::<f64>().ok().zip(factor).map(|(number, unit)| number * unit);
    match bytes {
        Some(bytes) if (1.0..u64::MAX as f64).contains(&bytes) => Ok(bytes as u64),
        _ => Err("expected a positive size such as 512M, 1.5GiB or 2GB".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        for (text, bytes) in
            [("4096", 4096), ("64M", 64 << 20), ("1.5GiB", 3 << 29), ("2 gb", 2_000_000_000)]
        {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "G", "0", "-1G", "1X", "nan", "inf", "1e30T", "1é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
