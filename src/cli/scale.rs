//! `manychain scale`

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::common::{ModelFlags, one_of, print, print_json, say, say_note};
use super::sample::{TuningFlags, parse_init};
use super::signals::{INTERRUPTED, Interrupts};
use super::sitting::parse_size;
use super::target;
use crate::error::Result;
use crate::report::{scaling_page, study_heading, study_line};
use crate::run::{Accept, Backend, Measurement, Precision, Sampler, Settings, Study, Sweep};

/// The factor between the values of a range that names none.
const FACTOR: usize = 4;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// Runs at each point, with seeds that count up
    #[arg(long, value_name = "N", default_value_t = 3)]
    repeats: u32,
    /// The ESS to which the time is estimated
    #[arg(long, value_name = "ESS", default_value_t = 1000.0)]
    target_ess: f64,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
    /// Also write an HTML page of plots
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    swept: SweptFlags,
    #[command(flatten)]
    shared: SharedFlags,
    #[command(flatten)]
    tuning: TuningFlags,
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Swept (NUMBERS are as in 1,10,100; 1..4096 goes up by fours, and 1..64x2 by twos)"
)]
struct SweptFlags {
    /// Chains
    #[arg(long, value_name = "NUMBERS", default_value = "1..4096", value_parser = parse_numbers)]
    chains: Numbers,
    /// An integer in the data; arrays of that length are cut to their first elements
    #[arg(long, value_name = "NAME=NUMBERS", value_parser = parse_named_numbers)]
    size: Option<(String, Numbers)>,
    /// Samplers, with commas between
    #[arg(long, default_value = "auto", value_delimiter = ',', value_parser = one_of(Sampler::ALL))]
    sampler: Vec<Sampler>,
    /// Back ends, with commas between [default: cpu, and gpu if there is a real one]
    #[arg(long, value_delimiter = ',', value_parser = one_of(Backend::ALL))]
    backend: Vec<Backend>,
    /// GPU adapters as for `sample`; repeat it to compare, as in --device 0 --device 0,1
    #[arg(long)]
    device: Vec<String>,
    /// CPU threads [default: all cores]
    #[arg(long, value_name = "NUMBERS", value_parser = parse_numbers)]
    threads: Option<Numbers>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The same in every run (see `manychain sample --help`)")]
struct SharedFlags {
    /// Warm-up iterations a chain
    #[arg(long, value_name = "N")]
    warmup: Option<u32>,
    /// Draws kept a chain
    #[arg(long, value_name = "N")]
    draws: Option<u32>,
    /// Keep one iteration in N
    #[arg(long, value_name = "N")]
    thin: Option<u32>,
    /// The seed of the first repeat
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A file of starting values, or a radius
    #[arg(long, value_name = "FILE|RADIUS", default_value = "2")]
    init: String,
    /// The budget for draws held at once
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The floating-point type
    #[arg(long, default_value = "auto", value_parser = one_of(Precision::ALL))]
    precision: Precision,
    /// Where the accept test runs
    #[arg(long, default_value = "auto", value_parser = one_of(Accept::ALL))]
    accept: Accept,
}

/// One value of a flag, which clap would take for many if it were a plain `Vec`.
#[derive(Clone, Debug, PartialEq)]
struct Numbers(Vec<usize>);

/// Numbers and ranges, with commas between. A range includes both its ends.
fn parse_numbers(text: &str) -> std::result::Result<Numbers, String> {
    let number = |text: &str| match text.trim().parse::<i32>() {
        Ok(number @ 1..) => Ok(number as usize),
        _ => Err(format!("`{text}` is not a whole number from 1 to {}", i32::MAX)),
    };
    let mut numbers = Vec::new();
    for item in text.split(',') {
        let (first, rest) = item.split_once("..").unwrap_or((item, item));
        let (last, factor) = rest.split_once('x').map_or((rest, None), |x| (x.0, Some(x.1)));
        let (first, last) = (number(first)?, number(last)?);
        let factor = factor.map_or(Ok(FACTOR), number)?;
        if first > last || factor < 2 {
            return Err(format!("`{item}` must go upward, by a factor of 2 or more"));
        }
        let steps = std::iter::successors(Some(first), |number| number.checked_mul(factor));
        numbers.extend(steps.take_while(|&number| number < last).chain([last]));
    }
    numbers.sort_unstable();
    numbers.dedup();
    Ok(Numbers(numbers))
}

fn parse_named_numbers(text: &str) -> std::result::Result<(String, Numbers), String> {
    let (name, numbers) =
        text.split_once('=').ok_or("expected a name and sizes, as in N=10,100")?;
    Ok((name.trim().into(), parse_numbers(numbers)?))
}

/// Each item once, where it first occurs.
fn distinct<T: PartialEq>(items: Vec<T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        if !kept.contains(&item) {
            kept.push(item);
        }
        kept
    })
}

pub fn run(flags: Flags) -> Result<u8> {
    let Flags { model, repeats, target_ess, json, plot, swept, shared, tuning } = flags;
    let SharedFlags { warmup, draws, thin, seed, init, memory, precision, accept } = shared;
    let init = parse_init(init);
    let base = Settings {
        warmup,
        draws,
        thin,
        seed,
        init,
        memory,
        precision,
        accept,
        ..Settings::default()
    };
    let sweep = Sweep {
        base: tuning.applied_to(base),
        chains: swept.chains.0,
        samplers: distinct(swept.sampler),
        backends: distinct(swept.backend),
        devices: distinct(swept.device),
        threads: swept.threads.map_or(vec![None], |list| list.0.into_iter().map(Some).collect()),
        size: swept.size.map(|(name, sizes)| (name, sizes.0)),
        repeats,
        target_ess,
    };
    let study = Study::new(&model.open()?, &sweep)?;
    plot.as_deref().map_or(Ok(()), |path| target::PAGE.check(path))?;

    // A line of CSV is out as soon as its run ends, so a study that is killed loses only one.
    if !json {
        print(study_heading())?;
    }
    let interrupts = Interrupts::catch();
    let style = ProgressStyle::with_template("Runs {bar:40} {pos}/{len}, {elapsed}");
    let bar = ProgressBar::new(study.runs() as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    let mut measurements = Vec::new();
    for run in (0..study.runs()).take_while(|_| !interrupts.stop.is_requested()) {
        bar.set_position(run as u64);
        let observer = &mut |_: crate::run::Event| {
            interrupts.note_progress();
            bar.tick();
        };
        let Some(measurement) = study.measure(run, &interrupts.stop, observer) else { break };
        if let Some(error) = &measurement.findings.error {
            bar.suspend(|| say(format_args!("error: {}: {error}", measurement.setup)));
        }
        if !json {
            bar.suspend(|| print(study_line(&measurement)))?;
        }
        measurements.push(measurement);
    }
    drop(bar);

    if json {
        print_json(&measurements)?;
    }
    if let Some(path) = plot.filter(|_| !measurements.is_empty()) {
        target::write(&path, &scaling_page(&measurements))?;
    }
    Ok(conclude(&measurements, study.runs()))
}

/// Says what the figures should not be taken for, and gives the exit code.
fn conclude(measurements: &[Measurement], planned: usize) -> u8 {
    let count = |holds: fn(&Measurement) -> bool| measurements.iter().filter(|x| holds(x)).count();
    let moved = |run: &Measurement| {
        run.setup.backend == Backend::Gpu && run.findings.used_backend == Some(Backend::Cpu)
    };
    let made = measurements.len();
    for (runs, what) in [
        (
            count(|run| run.findings.software == Some(true)),
            "used a software adapter, whose times say nothing of a GPU's",
        ),
        (count(moved), "moved to the CPU for f64; --precision f32 keeps them on the GPU"),
        (
            count(|run| run.findings.converged == Some(false)),
            "did not converge, so their ESS may be far off; see `remarks`",
        ),
        (
            count(|run| run.findings.past_memory == Some(true)),
            "outgrew --memory, so their ESS is understated; raise it, or lower --draws",
        ),
    ] {
        if runs > 0 {
            say_note(format_args!("{runs} of {made} runs {what}."));
        }
    }
    if made < planned {
        say(format_args!("interrupted after {made} of {planned} runs"));
        return INTERRUPTED;
    }
    u8::from(count(|run| run.findings.error.is_some()) > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_multiplies_and_includes_both_ends() {
        let lists: [(&str, &[usize]); 4] = [
            ("7", &[7]),
            ("1..100", &[1, 4, 16, 64, 100]),
            ("3..24x2, 5,6", &[3, 5, 6, 12, 24]),
            ("2..2147483647x2147483647", &[2, 2_147_483_647]),
        ];
        for (text, numbers) in lists {
            assert_eq!(parse_numbers(text), Ok(Numbers(numbers.into())));
        }
        for text in ["", "0", "-4", "1,", "8..2", "1..8x1", "4x2", "1..", "1.5", "1..2..3", "é"] {
            assert!(parse_numbers(text).is_err(), "{text}");
        }
    }
}
