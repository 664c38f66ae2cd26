//! Restarts chains that are stranded where the posterior has no mass to speak of.
//!
//! Low density is not enough, since a wide mode can be low and still hold half the mass. A region's
//! mass is about its density times its volume, and the gradients there give the volume: along a
//! direction with sd σ they are of size 1/σ.

use super::whiten::{Matrix, whiten_gradients};
use crate::backend::{Chains, State};
use crate::random::Stream;
use crate::transition::Metric;

/// The chains with each straggler moved to a sound chain chosen at random, and how many moved.
pub fn restart(
    before: &State,
    after: &State,
    metric: &Metric,
    mut stream: Stream,
) -> Option<(Chains, usize)> {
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
    let (sound, stranded): (Vec<usize>, Vec<usize>) =
        (0..chains).partition(|&chain| is_sound(chain));

    let mut result = after.chains.clone();
    for &chain in &stranded {
        let source = sound[(stream.uniform() * sound.len() as f64) as usize];
        result
            .position
            .copy_within(source * dimension..(source + 1) * dimension, chain * dimension);
        result.step_scale[chain] = result.step_scale[source];
    }
    (!stranded.is_empty()).then_some((result, stranded.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tests::KEY;
    use crate::random::Purpose;

    /// Two chains in 50 dimensions, each one sd from the centre of its own Gaussian.
    fn restarted(sd: f64, log_weight: f64) -> usize {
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
        restart(&state, &state, &Metric::Unit, KEY.stream(0, 0, Purpose::Warmup))
            .map_or(0, |restart| restart.1)
    }

    #[test]
    fn a_low_wide_mode_of_equal_mass_is_kept() {
        assert_eq!(restarted(100.0, 0.0), 0);
        assert_eq!(restarted(0.01, 0.0), 0);
    }

    #[test]
    fn a_mode_without_mass_is_left() {
        assert_eq!(restarted(1.0, -100.0), 1);
        assert_eq!(restarted(100.0, -100.0), 1);
    }
}
