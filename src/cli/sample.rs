//! `manychain sample`

use std::path::{Path, PathBuf};

use super::common::{HardwareFlags, ModelFlags, json_text, one_of, say_note};
use super::sitting::{ResultFlags, parse_size, run_and_print};
use super::{export, report, target};
use crate::error::Result;
use crate::run::{Accept, Init, Metric, Profiler, Sampler, Settings, sample_observed};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// The method; ula and baoab have no accept test and are biased; grid to smc use no chain
    #[arg(long, default_value = "auto", value_parser = one_of(Sampler::ALL))]
    sampler: Sampler,
    /// Chains [default: 4096 on a GPU, 16 a core and at least 32 on a CPU]
    #[arg(long, value_name = "N")]
    chains: Option<usize>,
    /// Warm-up iterations a chain [default: until the chains have settled]
    #[arg(long, value_name = "N")]
    warmup: Option<u32>,
    /// Draws kept a chain [default: enough for 4,000 effective draws]
    #[arg(long, value_name = "N")]
    draws: Option<u32>,
    /// Keep one iteration in N
    #[arg(long, value_name = "N")]
    thin: Option<u32>,
    /// Grid points, proposals or particles, for the samplers without a chain [default: by the model's size]
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// The random seed [default: drawn, and reported]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A file of starting values, or a radius on the unconstrained scale
    #[arg(long, value_name = "FILE|RADIUS", default_value = "2")]
    init: String,
    /// Store the draws and checkpoints in this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace a run that is already in that folder
    #[arg(long, requires = "output")]
    overwrite: bool,
    /// The budget for draws held at once, such as 512M [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    #[command(flatten)]
    result: ResultFlags,
    /// Write the time and the work of each phase to this JSON file
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    tuning: TuningFlags,
    #[command(flatten)]
    hardware: HardwareFlags,
    /// Where the accept test runs; the host's is in f64
    #[arg(long, default_value = "auto", value_parser = one_of(Accept::ALL))]
    accept: Accept,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tuning (a value that is given stays fixed; the others adapt)")]
pub struct TuningFlags {
    /// The leapfrog step; for mala and ula the time step is its square, for rwm and mh it is the proposal's sd
    #[arg(long, value_name = "E")]
    step_size: Option<f64>,
    /// Leapfrog steps an iteration
    #[arg(long, value_name = "L")]
    steps: Option<u32>,
    /// Each chain draws its step from E(1 ± J), anew each iteration
    #[arg(long, value_name = "J")]
    jitter: Option<f64>,
    /// Windowed HMC: choose among the first and the last W states of each trajectory
    #[arg(long, value_name = "W")]
    window: Option<u32>,
    /// Sample on the parameters' own scale, and reject at the boundary; mh always does
    #[arg(long)]
    no_transform: bool,
    /// The friction of underdamped and baoab
    #[arg(long, value_name = "G")]
    friction: Option<f64>,
    /// auto, unit, diag, dense, or a file that holds the inverse mass matrix as inv_metric
    #[arg(long, default_value = "auto")]
    metric: String,
}

impl TuningFlags {
    pub fn applied_to(self, settings: Settings) -> Settings {
        let Self { step_size, steps, jitter, window, no_transform, friction, metric } = self;
        let metric = match metric.as_str() {
            "auto" => Metric::Auto,
            "unit" => Metric::Unit,
            "diag" => Metric::Diagonal,
            "dense" => Metric::Dense,
            _ => Metric::File(metric.into()),
        };
        Settings { step_size, steps, jitter, window, no_transform, friction, metric, ..settings }
    }
}

pub fn parse_init(text: String) -> Init {
    text.parse().map_or_else(|_| Init::File(text.into()), Init::Radius)
}

/// The model, the settings, how to print the result, and where to write the profile.
pub fn read(flags: Flags) -> (ModelFlags, Settings, ResultFlags, Option<PathBuf>) {
    let Flags {
        model,
        sampler,
        chains,
        warmup,
        draws,
        thin,
        points,
        seed,
        init,
        output,
        overwrite,
        memory,
        result,
        profile,
        tuning,
        hardware,
        accept,
    } = flags;
    let init = parse_init(init);
    let settings = Settings {
        chains,
        warmup,
        draws,
        thin,
        points,
        seed,
        sampler,
        init,
        accept,
        memory,
        output,
        overwrite,
        ..tuning.applied_to(hardware.settings())
    };
    (model, settings, result, profile)
}

pub fn run(flags: Flags) -> Result<u8> {
    let (model, settings, result, profile) = read(flags);
    profile.as_deref().map_or(Ok(()), |path| target::PROFILE.check(path))?;
    if let Some(folder) = settings.output.as_deref().filter(|_| settings.overwrite) {
        note_leftovers(folder);
    }
    let mut profiler = Profiler::start();
    let code = run_and_print(&result, settings.output.as_deref(), |stop, observer| {
        sample_observed(&model.open()?, &settings, stop, &mut |event| {
            profiler.observe(event);
            observer(event);
        })
    })?;
    if let Some(path) = profile {
        target::write(&path, json_text(&profiler.finish())?.trim_end())?;
    }
    Ok(code)
}

/// What was made from a run may be its only copy, so it outlasts `--overwrite`.
fn note_leftovers(folder: &Path) {
    let paths = [report::DEFAULT_NAME, export::DEFAULT_FOLDER].map(|name| folder.join(name));
    for path in paths.iter().filter(|path| path.exists()) {
        say_note(format_args!("{} is kept, and shows an earlier run.", path.display()));
    }
}
