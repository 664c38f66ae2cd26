//! The way from the starting points to where the posterior has its mass.
//!
//! On the way the curvature differs by many orders of magnitude between chains, and from one
//! iteration to the next. So each chain has a step of its own, which changes fast.

use super::robust::median;
use super::stragglers::Progress;
use crate::backend::{State, Tally};
use crate::transition::Metric;

/// The log density is compared with its value this many iterations before.
const LAG: usize = 6;

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Descent {
    /// The chains' log densities at the last few iterations, oldest first.
    history: Vec<Vec<f64>>,
    /// For how many iterations most chains have been level.
    mostly_level: u32,
}

/// A first metric from the gradients alone, since a start is about one unit from anywhere. No
/// scale exceeds 1, as a gradient may be small by chance.
pub fn first_metric(state: &State, dimension: usize) -> Metric {
    let scale = |i: usize| {
        let slope = median(state.gradient[i..].iter().step_by(dimension).map(|slope| slope.abs()));
        slope.unwrap_or(1.0).clamp(1.0, 1e200).sqrt().recip()
    };
    Metric::Diagonal { scale: (0..dimension).map(scale).collect() }
}

/// Steps at which no chain's first move is longer than about a tenth of a unit.
pub fn first_steps(state: &State, scales: &[f64]) -> Vec<f64> {
    let step = |gradient: &[f64]| {
        let pull = gradient
            .iter()
            .zip(scales)
            .map(|(slope, scale)| (slope * scale * scale).abs())
            .fold(0.0, f64::max);
        (0.1 / pull).sqrt().min(0.5)
    };
    state.gradient.chunks(scales.len()).map(step).collect()
}

impl Descent {
    /// Changes each chain's step after an iteration.
    pub fn adjust_steps(
        before: &State,
        after: &State,
        tallies: &[Tally],
        progress: &[Progress],
        steps: &mut [f64],
    ) {
        let dimension = after.gradient.len() / steps.len();
        let steepness = |state: &State, chain: usize| {
            state.gradient[chain * dimension..][..dimension]
                .iter()
                .fold(0.0, |most: f64, slope| most.max(slope.abs()))
        };
        for (chain, (step, tally)) in steps.iter_mut().zip(tallies).enumerate() {
            let gain = after.log_density[chain] - before.log_density[chain];
            *step *= match tally.acceptance {
                // On an exponential wall the curvature falls as the gradient does.
                _ if gain > 20.0 + dimension as f64 => (steepness(before, chain)
                    / steepness(after, chain).max(f64::MIN_POSITIVE))
                .sqrt()
                .clamp(1.5, 30.0),
                0.9.. => 1.5,
                0.5.. => 1.1,
                0.05.. => 0.7,
                _ => 0.4f64.powi(progress[chain].failures.min(3) as i32),
            };
            *step = step.clamp(1e-150, 1e6);
        }
    }

    /// Notes an iteration's end, and says whether the chains have stopped climbing. A few that go
    /// on are waited for, up to half as long as the others took.
    pub fn is_level(
        &mut self,
        state: &State,
        progress: &[Progress],
        dimension: usize,
        iterations: u32,
    ) -> bool {
        self.history.push(state.log_density.clone());
        if self.history.len() <= LAG {
            return false;
        }
        // At equilibrium such a difference has an sd near √dimension.
        let chance = 3.0 + 3.0 * (dimension as f64).sqrt();
        let earlier = self.history.remove(0);
        let gains = state.log_density.iter().zip(earlier).map(|(now, earlier)| now - earlier);
        let climbing = gains
            .zip(progress)
            .filter(|&(gain, progress)| gain > chance || progress.failures >= 4)
            .count();
        self.mostly_level =
            if 4 * climbing <= state.log_density.len() { self.mostly_level + 1 } else { 0 };
        climbing == 0 || 3 * self.mostly_level > iterations.max(30)
    }
}
