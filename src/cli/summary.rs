//! `manychain summary`

use std::path::PathBuf;

use super::common::{print, print_json, say_note};
use crate::error::{Error, Result};
use crate::report::{Extra, Stored, Table};

/// The flags that name a stored run and some of its variables.
#[derive(clap::Args)]
pub struct RunFlags {
    /// A folder that `sample --output` wrote
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Only these variables, elements or patterns, as in mu,theta[2],beta*; may be repeated
    #[arg(long, value_name = "NAMES", aliases = ["variable", "vars", "var"])]
    variables: Vec<String>,
}

impl RunFlags {
    pub fn open(&self) -> Result<Stored> {
        Stored::open(&self.folder, &self.variables)
    }
}

#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Exit with code 3 unless the run converged
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    extras: ExtraFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "More statistics")]
struct ExtraFlags {
    /// The median
    #[arg(long)]
    median: bool,
    /// The peak of the density; for an integer, its most frequent value
    #[arg(long)]
    mode: bool,
    /// The shortest interval that holds this mass [default: 0.95]
    #[arg(long, value_name = "MASS", num_args = 0..=1, default_missing_value = "0.95", value_parser = mass)]
    hdi: Option<f64>,
    /// The probability of being above X
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = number)]
    above: Option<f64>,
    /// The probability of being below X
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = number)]
    below: Option<f64>,
    /// The probability of being in a region of practical equivalence, ends included
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_parser = region)]
    rope: Option<[f64; 2]>,
}

impl ExtraFlags {
    fn list(&self) -> Vec<Extra> {
        let asked = [
            self.median.then_some(Extra::Median),
            self.mode.then_some(Extra::Mode),
            self.hdi.map(Extra::Hdi),
            self.above.map(Extra::Above),
            self.below.map(Extra::Below),
            self.rope.map(Extra::Rope),
        ];
        asked.into_iter().flatten().collect()
    }
}

type Parsed<T> = std::result::Result<T, &'static str>;

fn number(text: &str) -> Parsed<f64> {
    text.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or("expected a finite number")
}

fn mass(text: &str) -> Parsed<f64> {
    let mass = match (number(text.trim_end_matches('%')), text.ends_with('%')) {
        (Ok(percent), has_sign) if has_sign || percent >= 10.0 => Ok(percent / 100.0),
        (share, _) => share,
    };
    mass.ok()
        .filter(|&mass| mass > 0.0 && mass < 1.0)
        .ok_or("expected a mass between 0 and 1, such as 0.9 or 90%")
}

fn region(text: &str) -> Parsed<[f64; 2]> {
    let (low, high) = text.split_once(',').ok_or("expected LOW,HIGH, such as -0.1,0.1")?;
    let (low, high) = (number(low)?, number(high)?);
    if low <= high { Ok([low, high]) } else { Err("LOW is above HIGH") }
}

pub fn run(flags: Flags) -> Result<u8> {
    let (stored, extras) = (flags.run.open()?, flags.extras.list());
    let summary = &stored.summary;
    summary.notes.iter().for_each(say_note);
    let mut table = Table::of(summary);
    if flags.json || !flags.run.variables.is_empty() {
        table.rows = (0..summary.variables.len()).collect();
    }
    (table.figures, table.extras) = (stored.measure(&table.rows, &extras)?, &extras);
    if flags.json {
        let json = table
            .to_json()
            .map_err(|cause| Error::runtime(format!("cannot write JSON: {cause}")))?;
        print_json(&json)?;
    } else {
        print(table)?;
    }
    Ok(if flags.strict && !summary.converged { 3 } else { 0 })
}
