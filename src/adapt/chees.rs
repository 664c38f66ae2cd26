//! The length of a trajectory, by the change in the estimator of the expected square (ChEES;
//! Hoffman, Radul and Sountsov 2021).

use std::f64::consts::FRAC_PI_2;

use super::robust::median;
use super::whiten::{Matrix, whiten_positions};
use super::window::followed;
use crate::backend::State;
use crate::transition::{Metric, Steps};

/// Adam's rate and the memory of its second moment; as in the paper, it has no momentum.
const LEARNING_RATE: f64 = 0.05;
const MEMORY: f64 = 0.95;
/// A longer trajectory must raise the criterion by at least this power of its cost.
const COST_POWER: f64 = 0.5;
/// The length stays within this factor of its floor.
const MOST_STRETCH: f64 = 8.0;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Length {
    /// √λmax of the whitened covariance. A quarter period along it is the length's floor.
    pub longest_scale: f64,
    log_stretch: f64,
    /// At most 0: what a boundary takes off the length, floor and all.
    log_cut: f64,
    mean_square: f64,
    updates: i32,
}

impl Default for Length {
    fn default() -> Self {
        Self { longest_scale: 1.0, log_stretch: 0.0, log_cut: 0.0, mean_square: 0.0, updates: 0 }
    }
}

impl Length {
    /// Steps whose mean time is the length. Varied ones span half to one and a half times that:
    /// enough to break any resonance, without the near-useless shortest trajectories.
    pub fn steps(&self, step_size: f64, most: u32, varied: bool) -> Steps {
        let time = FRAC_PI_2 * self.longest_scale * (self.log_stretch + self.log_cut).exp();
        let mean = (time / step_size).min(f64::from(most) / 1.5);
        if !varied {
            return Steps::fixed((mean.round() as u32).max(1));
        }
        let least = ((0.5 * mean + 0.25).round() as u32).max(1);
        Steps { least, most: (((2.0 * mean).round() as u32).saturating_sub(least)).max(least) }
    }

    /// One step of Adam, from an iteration whose trajectories lasted `time`.
    ///
    /// With Δ = |z′|² − |z|² about the chains' mean, the criterion is E Δ²/4, and its derivative by
    /// log time is time × E Δ z′·p′.
    pub fn update(&mut self, metric: &Metric, before: &State, after: &State, time: f64) {
        let chains = after.log_density.len();
        let dimension = after.gradient.len() / chains;
        let columns = |rows: &[f64]| {
            let entries =
                followed(chains).flat_map(|chain| &rows[chain * dimension..][..dimension]);
            Matrix::from_vec(dimension, followed(chains).count(), entries.copied().collect())
        };
        let (mut start, mut end) =
            (columns(&before.chains.position), columns(&after.chains.position));
        let centre = start.column_mean();
        start
            .column_iter_mut()
            .chain(end.column_iter_mut())
            .for_each(|mut column| column -= &centre);
        let (start, end) = (whiten_positions(metric, start), whiten_positions(metric, end));
        let momenta = columns(&after.chains.momentum);
        let slopes: Vec<f64> = (0..start.ncols())
            .map(|chain| {
                let change = end.column(chain).norm_squared() - start.column(chain).norm_squared();
                change
                    * (time * end.column(chain).dot(&momenta.column(chain))
                        - COST_POWER * change / 4.0)
            })
            .collect();
        let reach = 30.0 * median(slopes.iter().map(|slope| slope.abs())).unwrap_or(0.0);
        let slope = slopes.iter().map(|slope| slope.max(-reach).min(reach)).sum::<f64>();
        if chains < 4 || !(slope * slope).is_normal() {
            return;
        }
        self.updates += 1;
        self.mean_square = MEMORY * self.mean_square + (1.0 - MEMORY) * slope * slope;
        let typical = (self.mean_square / (1.0 - MEMORY.powi(self.updates))).sqrt();
        self.log_stretch =
            (self.log_stretch + LEARNING_RATE * slope / typical).clamp(0.0, MOST_STRETCH.ln());
    }

    /// Changes the length by `factor` for the sake of a boundary, but never beyond what it would be
    /// without one.
    pub fn heed_boundary(&mut self, factor: f64) {
        self.log_cut = (self.log_cut + factor.ln()).min(0.0);
    }

    /// Starts Adam afresh, since a new metric changes the criterion's units.
    pub fn rescale(&mut self, longest_scale: f64) {
        *self = Self { longest_scale, mean_square: 0.0, updates: 0, ..*self };
    }
}
