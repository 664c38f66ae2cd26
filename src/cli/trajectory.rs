//! `manychain trajectory`

use super::common::{HardwareFlags, ModelFlags, one_of, print, say_note};
use crate::error::{Error, Result, near_name};
use crate::report::{TrajectoryTable, phase_plot};
use crate::run::{Launch, Settings, follow};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Csv,
    Svg,
}

const FORMATS: &[(&str, Format)] = &[("csv", Format::Csv), ("svg", Format::Svg)];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    #[command(flatten)]
    model: ModelFlags,
    /// The start on the unconstrained scale, such as -1.5,2; repeat it for more trajectories
    #[arg(long, value_name = "Q", required = true, allow_hyphen_values = true, value_parser = parse_vector)]
    position: Vec<Vector>,
    /// The momentum there, for a unit mass; repeat it for more trajectories
    #[arg(long, value_name = "P", required = true, allow_hyphen_values = true, value_parser = parse_vector)]
    momentum: Vec<Vector>,
    /// The leapfrog step
    #[arg(long, value_name = "E")]
    step_size: f64,
    /// The number of steps
    #[arg(long, value_name = "L")]
    steps: u32,
    /// Move on the parameters' own scale
    #[arg(long)]
    no_transform: bool,
    /// A table of positions, momenta and energies, or a phase plot
    #[arg(long, default_value = "csv", value_parser = one_of(FORMATS))]
    format: Format,
    /// The coordinate whose phase plane the plot shows [default: the first]
    #[arg(long, value_name = "NAME")]
    coordinate: Option<String>,
    /// The seed of random transformed data [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    hardware: HardwareFlags,
}

/// Named, so that clap takes it for one value.
type Vector = Vec<f64>;

fn parse_vector(text: &str) -> std::result::Result<Vector, String> {
    let number = |word: &str| {
        let value = word.trim().parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| format!("`{word}` is not a finite number; give a list such as -1.5,2"))
    };
    text.split(',').map(number).collect()
}

pub fn run(flags: Flags) -> Result<()> {
    let Flags {
        position: positions, momentum: momenta, step_size, steps, no_transform, seed, ..
    } = flags;
    if flags.coordinate.is_some() && flags.format == Format::Csv {
        return Err(Error::input("--coordinate applies to --format svg; the table has them all"));
    }
    let settings = Settings { seed, no_transform, ..flags.hardware.unguarded_settings() };
    let launch = Launch { positions, momenta, step_size, steps };
    let trajectories = follow(&flags.model.open()?, &settings, &launch)?;
    trajectories.notes.iter().for_each(say_note);
    match flags.format {
        Format::Csv => print(TrajectoryTable(&trajectories)),
        Format::Svg => {
            let coordinate =
                flags.coordinate.map_or(Ok(0), |name| find(&name, &trajectories.names))?;
            print(phase_plot(&trajectories, coordinate))
        }
    }
}

fn find(name: &str, names: &[String]) -> Result<usize> {
    names.iter().position(|known| known == name).ok_or_else(|| {
        let hint = match near_name(name, names.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the first is `{}`", names[0]),
        };
        Error::input(format!("--coordinate `{name}` is not a coordinate of the model; {hint}"))
    })
}
