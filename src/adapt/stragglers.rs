//! Restarts chains that are stranded where the posterior has no mass to speak of.
//!
//! Low density is not enough, since a wide mode can be low and still hold half the mass. A region's
//! mass is about its density times its volume, and the gradients there give the volume: along a
//! direction with sd σ they are of size 1/σ. That holds only where a chain has come to rest. One
//! that is still climbing may be on its way to a mode of its own, and is waited for.

use super::whiten::{Matrix, whiten_gradients};
use crate::backend::{Chains, State, Tally};
use crate::random::Stream;
use crate::transition::Metric;

/// A chain is at rest after this many moves that its step limited, without a new best density.
const CALM_MOVES: u32 = 6;
/// Or after this many rejections in a row, by which its own step has shrunk beyond all use.
const HOPELESS_FAILURES: u32 = 20;

/// How one chain has fared lately.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Progress {
    /// Rejections in a row.
    pub failures: u32,
    best: Option<f64>,
    calm: u32,
}

impl Progress {
    pub fn observe(&mut self, tally: &Tally, log_density: f64, dimension: usize) {
        self.failures = if tally.acceptance < 0.05 { self.failures + 1 } else { 0 };
        if self.best.is_none_or(|best| log_density > best + 1.0 + 0.5 * (dimension as f64).sqrt()) {
            (self.best, self.calm) = (Some(log_density), 0);
        } else if tally.acceptance < 0.9 && self.failures <= 2 {
            self.calm += 1;
        }
    }

    fn is_at_rest(&self) -> bool {
        self.calm >= CALM_MOVES || self.failures >= HOPELESS_FAILURES
    }
}

pub struct Restart {
    /// With each stranded chain moved to a sound one chosen at random.
    pub chains: Chains,
    pub moved: usize,
    /// Chains that are as far down, but not at rest.
    pub awaited: usize,
}

/// `None` if every chain is sound.
pub fn restart(
    before: &State,
    after: &State,
    metric: &Metric,
    progress: &mut [Progress],
    mut stream: Stream,
) -> Option<Restart> {
    let chains = after.log_density.len();
    let dimension = after.gradient.len() / chains;
    // e⁻¹⁵ of the mass, beyond what chance does to the log density and to the log volume.
    let gap = 15.0 + 4.0 * (dimension as f64).sqrt();
    let highest = after.log_density.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if after.log_density.iter().all(|&density| density >= highest - gap) {
        return None;
    }

    let [earlier, later] = [before, after].map(|state| {
        whiten_gradients(metric, Matrix::from_column_slice(dimension, chains, &state.gradient))
    });
    let log_mass = |chain: usize| {
        let slopes = earlier.column(chain).zip_map(&later.column(chain), f64::hypot);
        after.log_density[chain] - slopes.iter().map(|slope| slope.max(1e-8).ln()).sum::<f64>()
    };
    let log_masses: Vec<f64> = (0..chains).map(log_mass).collect();
    let best = (0..chains)
        .filter(|&chain| log_masses[chain].is_finite())
        .max_by(|&a, &b| log_masses[a].total_cmp(&log_masses[b]))?;
    let is_sound = |chain: usize| {
        after.log_density[chain] >= after.log_density[best] - gap
            || log_masses[chain] >= log_masses[best] - gap
    };
    let (sound, low): (Vec<usize>, Vec<usize>) = (0..chains).partition(|&chain| is_sound(chain));
    let stranded: Vec<usize> =
        low.iter().copied().filter(|&chain| progress[chain].is_at_rest()).collect();

    let mut result = after.chains.clone();
    for &chain in &stranded {
        let source = sound[(stream.uniform() * sound.len() as f64) as usize];
        result
            .position
            .copy_within(source * dimension..(source + 1) * dimension, chain * dimension);
        result.step_scale[chain] = result.step_scale[source];
        progress[chain] = Progress::default();
    }
    (!low.is_empty()).then(|| Restart {
        chains: result,
        moved: stranded.len(),
        awaited: low.len() - stranded.len(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tests::KEY;
    use crate::random::Purpose;

    /// Two chains in 50 dimensions, each one sd from the centre of its own Gaussian.
    fn restarted(sd: f64, log_weight: f64, calm: u32) -> usize {
        let dimension = 50;
        let chains = Chains {
            position: vec![0.0; 2 * dimension],
            momentum: vec![0.0; 2 * dimension],
            step_scale: vec![1.0; 2],
        };
        let gradient = [vec![1.0; dimension], vec![sd.recip(); dimension]].concat();
        let state = State {
            chains,
            log_density: vec![0.0, log_weight - dimension as f64 * sd.ln()],
            gradient,
        };
        let progress = &mut [Progress { calm, ..Progress::default() }; 2];
        restart(&state, &state, &Metric::Unit, progress, KEY.stream(0, 0, Purpose::Warmup))
            .map_or(0, |restart| restart.moved)
    }

    #[test]
    fn a_low_wide_mode_of_equal_mass_is_kept() {
        assert_eq!(restarted(100.0, 0.0, CALM_MOVES), 0);
        assert_eq!(restarted(0.01, 0.0, CALM_MOVES), 0);
    }

    #[test]
    fn a_mode_without_mass_is_left() {
        assert_eq!(restarted(1.0, -100.0, CALM_MOVES), 1);
        assert_eq!(restarted(100.0, -100.0, CALM_MOVES), 1);
    }

    #[test]
    fn a_chain_that_is_still_climbing_is_kept() {
        assert_eq!(restarted(1.0, -100.0, 0), 0);
    }
}
