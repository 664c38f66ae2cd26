//! The flags and the output that commands share.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::error::{Error, Result};
use crate::run::{Backend, Model, Precision, Settings};

#[derive(clap::Args)]
pub struct ModelFlags {
    /// A Stan or JAGS file, or a bundled model: double_well, eight_schools, funnel, gauss100, gauss2
    model: PathBuf,
    /// Data as JSON, R dump or CSV; may be repeated
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
}

impl ModelFlags {
    pub fn open(&self) -> Result<Model> {
        self.data.iter().try_fold(Model::open(&self.model)?, Model::with_data_file)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Hardware")]
pub struct HardwareFlags {
    /// Where to run; auto never picks a software adapter
    #[arg(long, default_value = "auto", value_parser = one_of(Backend::ALL))]
    backend: Backend,
    /// GPU adapters by index or name, as in 0 or 0,1, or all (see `manychain devices`)
    #[arg(long)]
    device: Option<String>,
    /// The floating-point type; auto uses f64 where f32 is not enough
    #[arg(long, default_value = "auto", value_parser = one_of(Precision::ALL))]
    precision: Precision,
    /// CPU threads; results do not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl HardwareFlags {
    /// For work that no precision guard watches: only the GPU, or a user who asks, gets f32.
    pub fn unguarded_settings(self) -> Settings {
        let mut settings = self.settings();
        if settings.precision == Precision::Auto
            && settings.backend != Backend::Gpu
            && settings.device.is_none()
        {
            settings.precision = Precision::F64;
        }
        settings
    }

    pub fn settings(self) -> Settings {
        let Self { backend, device, precision, threads } = self;
        Settings { backend, device, precision, threads, ..Settings::default() }
    }
}

/// Parses one of these words.
pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0))
        .map(move |word| choices.iter().find(|choice| choice.0 == word).unwrap_or(&choices[0]).1)
}

/// Writes a result to standard output. A reader that has stopped listening, as `head` does, is no fault.
pub fn print(result: impl Display) -> Result<()> {
    deliver(result).map(drop)
}

/// As [`print`], and says whether the reader took it all.
pub fn deliver(result: impl Display) -> Result<bool> {
    let mut output = io::BufWriter::new(io::stdout().lock());
    match write!(output, "{result}").and_then(|()| output.flush()) {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(Error::runtime(format!("cannot write the output: {cause}"))),
    }
}

pub fn print_json(result: &impl serde::Serialize) -> Result<()> {
    print(json_text(result)?)
}

pub fn json_text(result: &impl serde::Serialize) -> Result<String> {
    let json = serde_json::to_string_pretty(result);
    Ok(json.map_err(|cause| Error::runtime(format!("cannot write JSON: {cause}")))? + "\n")
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn say_note(note: impl Display) {
    say(format_args!("note: {note}"));
}
