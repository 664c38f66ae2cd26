//! What every method is given, and what it gives back.

use std::ops::Range;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::pilot::Pilot;
use super::proposal::Proposal;
use crate::backend::Stop;
use crate::error::{Error, Result};
use crate::ir::Density;
use crate::random::{Key, Purpose};
use crate::transition::Tuning;

/// Resampled draws depend on each other, so errors come from this many independent repetitions.
pub const REPLICATES: usize = 32;
/// The operations that a method spends by default, which take one core some seconds.
const BUDGET: f64 = 2e10;

/// The draws, out of `draws`, that one replicate supplies.
pub fn replicate_range(replicate: usize, draws: usize) -> Range<usize> {
    replicate * draws / REPLICATES..(replicate + 1) * draws / REPLICATES
}

/// What the user has asked for. `None` leaves the choice to the method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wishes {
    /// Over all chains; 0 if only the integral is wanted.
    pub draws: usize,
    pub points: Option<usize>,
    /// The numbers that may be held at once.
    pub room: usize,
    pub step_size: Option<f64>,
    pub steps: Option<u32>,
    pub jitter: Option<f64>,
}

pub struct Job<'a> {
    pub density: &'a Density,
    pub key: Key,
    pub stop: &'a Stop,
    pub pilot: &'a Pilot,
    pub wishes: Wishes,
    pub(super) proposal: Proposal,
}

impl<'a> Job<'a> {
    pub fn new(
        density: &'a Density,
        key: Key,
        stop: &'a Stop,
        pilot: &'a Pilot,
        wishes: Wishes,
    ) -> Result<Self> {
        let proposal = Proposal::fit(&pilot.positions, density.dimension).ok_or_else(|| {
            Error::input(
                "no proposal can be fitted, since the pilot chains did not move or ran off to infinity; the posterior may be improper. `sample` with the default sampler says more",
            )
        })?;
        Ok(Self { density, key, stop, pilot, wishes, proposal })
    }

    pub fn centre(&self) -> &[f64] {
        &self.proposal.centre
    }

    /// The points that the budget pays for, if each takes this many gradients.
    pub(super) fn affordable(&self, gradients: f64) -> usize {
        let cost = self.pilot.gradient_cost + self.proposal.cost();
        (BUDGET / (cost * gradients)) as usize
    }

    /// Refuses to hold more than the memory budget allows.
    pub(super) fn make_room(&self, points: usize, numbers_each: usize) -> Result<()> {
        if points.saturating_mul(numbers_each) <= self.wishes.room {
            return Ok(());
        }
        let mebibytes = (points as f64 * numbers_each as f64 / f64::from(1 << 17)).ceil();
        Err(Error::input(format!(
            "{points} points need {mebibytes} MiB; raise --memory, or lower --points or --draws"
        )))
    }

    /// The host's random numbers for one part of one round.
    pub(super) fn generator(&self, round: u32, part: usize) -> Xoshiro256PlusPlus {
        let [low, high, ..] = self.key.block(part as u32, round, Purpose::Integration, 0);
        Xoshiro256PlusPlus::seed_from_u64(u64::from(high) << 32 | u64::from(low))
    }
}

/// The figures that a method is judged by. `--json` prints those that apply.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnostics {
    /// Grid points, proposals or particles.
    pub points: u64,
    /// For SMC, the least over its temperatures.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight_ess: Option<f64>,
    /// For SMC, the greatest over its temperatures.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto_k: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub temperatures: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge_mass: Option<f64>,
    /// How far the mass on grids a third as fine is from that on the whole, as a share of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grid_error: Option<f64>,
}

/// SMC's moves at the last temperature.
#[derive(Debug)]
pub struct Moves {
    pub tuning: Tuning,
    /// The mean number of gradients a move.
    pub steps: f64,
    pub divergences: u64,
    pub divergence_rate: f64,
}

#[derive(Debug, Default)]
pub struct Integral {
    /// The logarithm of the density's integral, constant included, and its error.
    pub log_value: f64,
    pub error: f64,
    /// Equally weighted, one after another.
    pub draws: Vec<f64>,
    /// Whether only the replicates of [`replicate_range`] are independent, and not the draws.
    pub is_resampled: bool,
    pub diagnostics: Diagnostics,
    /// The share of proposals that rejection sampling kept, or of SMC's last moves.
    pub acceptance: Option<f64>,
    pub moves: Option<Moves>,
    /// What rules out trust in the result.
    pub faults: Vec<String>,
    /// What deserves a look, but does not.
    pub cautions: Vec<String>,
}

impl Integral {
    /// The pilots are a second opinion: a method has missed mass if a chain's worth of their draws
    /// have `values` above the `greatest` that it saw.
    pub(super) fn heed_pilots(&mut self, values: &[f64], greatest: f64) {
        let above = values.iter().filter(|&&value| value > greatest + 1.0).count();
        let share = 100.0 * above as f64 / values.len() as f64;
        if share > 1.0 {
            self.faults.push(format!(
                "{share:.0}% of the pilot chains' draws lie on a peak that no point reached, so its mass is missing. Use more --points."
            ));
        }
    }
}
