//! All that a run needs to go on, as bytes.
//!
//! Every later release must read a [`Checkpoint`], and `tests/stored` holds it to that. So in these
//! types and those inside them, fields and variants keep their names, and a new field is an `Option`
//! or has a `#[serde(default)]`. Only the contents of [`Tuner`] are free to change.

use serde::{Deserialize, Deserializer, Serialize};

use super::engine::Processor;
use super::guard::Shortfall;
use super::moments::Moments;
use super::review::Reviewer;
use super::{Backend, Precision};
use crate::adapt::Warmup;
use crate::backend::gpu::Devices;
use crate::backend::{State, Tally};
use crate::error::{Error, Result};
use crate::store::{decode, encode};
use crate::transition::Tuning;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pub choices: Choices,
    /// Wall time so far, over all sittings.
    pub seconds: f64,
    /// None if the run is simply repeated from its seed.
    pub moment: Option<Moment>,
}

/// What was decided from the machine, or changed by `resume`, and so is not decided again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Choices {
    pub seat: Seat,
    /// Gradients a chain: for the whole run, and for warm-up.
    pub budgets: [f64; 2],
    pub draws: Option<u32>,
    pub memory: u64,
    /// The run had finished once, so its draws are never discarded.
    pub extended: bool,
    pub notes: Vec<String>,
    /// For each unconstrained coordinate, the element of the model's variables that equals it.
    /// The others are stored in a series of their own.
    pub homes: Vec<Option<usize>>,
}

/// A run between two steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moment {
    pub standing: Standing,
    pub tally: Tallied,
    /// As the back end holds them.
    pub chains: State,
    pub tuner: Tuner,
}

/// How the chains move, and how far they have come.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Standing {
    pub seat: Seat,
    pub centre: Option<Vec<f64>>,
    pub host_accept: bool,
    /// The back end holds one chain a group.
    pub piloting: bool,
    pub warmed_up: bool,
    pub tuning: Tuning,
    pub iteration: u32,
    pub gradients: u64,
    pub gradients_a_chain: f64,
    pub wanted: usize,
    pub shortfall: Option<Shortfall>,
    pub guard_note: Option<String>,
    pub restarts: usize,
    pub caution: f64,
}

/// [`super::draws::Draws`], but for the draws themselves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tallied {
    pub iterations: u32,
    pub tallies: Vec<Tally>,
    pub kept: usize,
    pub thin: u32,
    pub stride: usize,
    pub moments: Option<Moments>,
}

/// A [`Processor`] that need not be open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Seat {
    /// The adapter's name, or those of several.
    Gpu(String),
    CpuF32,
    CpuF64,
    Reference,
}

impl Seat {
    pub fn of(processor: &Processor) -> Self {
        match processor {
            Processor::Gpu(devices) => Self::Gpu(devices.name()),
            Processor::CpuF32 => Self::CpuF32,
            Processor::CpuF64 => Self::CpuF64,
            Processor::Reference => Self::Reference,
            Processor::Workers(_, seat) => seat.clone(),
        }
    }

    /// `device` is the run's `--device`.
    pub fn open(&self, device: Option<&str>) -> Result<Processor> {
        Ok(match self {
            Self::Gpu(name) => Processor::Gpu(Devices::reopen(name, device).map_err(|error| {
                error.advise(format_args!("The run was on {name}; --backend cpu moves it."))
            })?),
            Self::CpuF32 => Processor::CpuF32,
            Self::CpuF64 => Processor::CpuF64,
            Self::Reference => Processor::Reference,
        })
    }

    /// The summary's back end, precision and device.
    pub fn in_summary(&self) -> (Backend, Precision, Option<String>) {
        match self {
            Self::Gpu(name) => (Backend::Gpu, Precision::F32, Some(name.clone())),
            Self::CpuF32 => (Backend::Cpu, Precision::F32, None),
            Self::CpuF64 => (Backend::Cpu, Precision::F64, None),
            Self::Reference => (Backend::Reference, Precision::F64, None),
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Gpu(name) => format!("gpu, f32, {name}"),
            Self::CpuF32 => "cpu, f32".into(),
            Self::CpuF64 => "cpu, f64".into(),
            Self::Reference => "reference, f64".into(),
        }
    }
}

/// The state of warm-up and of the review, which only the release that wrote it takes up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuner {
    /// The release, and a checksum of the names and first values of the state's fields.
    pub make: String,
    #[serde(deserialize_with = "if_readable")]
    state: Option<(Warmup, Reviewer)>,
}

fn if_readable<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    value: D,
) -> std::result::Result<Option<T>, D::Error> {
    Ok(T::deserialize(value).ok())
}

impl Tuner {
    pub fn make_of(fresh: &Warmup) -> String {
        let shape = encode(&(fresh, Reviewer::default()));
        format!("{} {:08x}", env!("CARGO_PKG_VERSION"), crc32c::crc32c(&shape))
    }

    pub fn pack(make: String, warmup: &Warmup, reviewer: &Reviewer) -> Self {
        Self { make, state: Some((warmup.clone(), reviewer.clone())) }
    }

    pub fn unpack(self, make: &str) -> Option<(Warmup, Reviewer)> {
        self.state.filter(|_| self.make == make)
    }
}

impl Checkpoint {
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        decode(bytes).map_err(|cause| {
            Error::input(format!(
                "the checkpoint cannot be read ({cause}); continue the run with the manychain that made it"
            ))
        })
    }
}
