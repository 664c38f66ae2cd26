//! Chains that start as exact draws from the target must stay so.

use super::estimate::Estimate;
use super::fixtures::advance;
use super::target::{self, DIMENSION, EXACT_METHODS, coarse_tuning, exact_draws, standardise};
use super::trial::Trial;
use crate::backend::Batch;
use crate::error::Result;
use crate::transition::{Method, Metric};

const CHAINS: usize = 4096;
const ITERATIONS: u32 = 16;

/// Some moments: the coordinates that each multiplies, its estimate and its exact value.
fn moments(batch: &Batch) -> Vec<(Vec<usize>, Estimate, f64)> {
    let positions = batch.positions.chunks(DIMENSION).flat_map(standardise).collect();
    let batch = Batch { positions, ..batch.clone() };
    let mut moments = vec![(vec![3; 3], target::SKEWNESS_OF_G), (vec![0; 4], 3.0)];
    for i in 0..DIMENSION {
        moments.push((vec![i], 0.0));
        moments.extend((0..=i).map(|j| (vec![i, j], f64::from(i == j))));
    }
    let estimates = moments.into_iter().map(|(factors, exact)| {
        let product = |z: &[f64]| factors.iter().map(|&i| z[i]).product();
        let found = Estimate::of_draws(&batch, DIMENSION, product);
        (factors, found, exact)
    });
    estimates.collect()
}

pub fn exact_methods_leave_the_target_invariant_under_every_metric(trial: &Trial) -> Result<()> {
    let chains = trial.chains(CHAINS);
    let (mut backend, starts) = (trial.backend(target::TEXT, chains)?, exact_draws(chains));
    for method in EXACT_METHODS {
        for (name, metric) in target::metrics() {
            backend.load(&starts)?;
            let batch = advance(&mut *backend, &coarse_tuning(method, metric), 0..ITERATIONS)?;
            for (factors, found, exact) in moments(&batch) {
                trial.fits(&format!("{method:?}, {name}: moment {factors:?}"), found, exact, 0.0);
            }

            // Chains that stood still would pass too. Fresh draws would be 2 away in the mean square.
            let ends = backend.state()?.chains.position;
            for i in 0..DIMENSION {
                let pairs = starts.position.chunks(DIMENSION).zip(ends.chunks(DIMENSION));
                let moved = Estimate::of(
                    pairs.map(|(start, end)| (standardise(start)[i] - standardise(end)[i]).powi(2)),
                );
                trial.above(&format!("{method:?}, {name}: squared move {i}"), moved.mean, 0.25);
            }
        }
    }
    Ok(())
}

pub fn a_method_without_an_accept_test_fails_the_invariance_check(trial: &Trial) -> Result<()> {
    let chains = trial.chains(CHAINS);
    let mut backend = trial.backend(target::TEXT, chains)?;
    backend.load(&exact_draws(chains))?;
    let batch = advance(&mut *backend, &coarse_tuning(Method::Ula, Metric::Unit), 0..ITERATIONS)?;
    let misses =
        moments(&batch).into_iter().map(|(_, x, exact)| (x.mean - exact).abs() / x.reach());
    trial.above("ULA's worst moment, in tolerances", misses.fold(0.0, f64::max), 1.0);
    Ok(())
}
