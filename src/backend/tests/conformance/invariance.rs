//! Chains that start as exact draws from the target must stay so.

use super::subject::{Estimate, Subject, advance};
use super::target::{self, DIMENSION, EXACT_METHODS, coarse_tuning, exact_draws, standardise};
use crate::backend::Batch;
use crate::transition::{Method, Metric};

const CHAINS: usize = 4096;
const ITERATIONS: u32 = 16;

/// The moments in which the draws differ from the target.
fn wrong_moments(batch: &Batch) -> Vec<String> {
    let positions = batch.positions.chunks(DIMENSION).flat_map(standardise).collect();
    let batch = Batch { positions, ..batch.clone() };
    let mut moments = vec![(vec![3; 3], target::SKEWNESS_OF_G), (vec![0; 4], 3.0)];
    for i in 0..DIMENSION {
        moments.push((vec![i], 0.0));
        moments.extend((0..=i).map(|j| (vec![i, j], f64::from(i == j))));
    }
    let faults = moments.iter().filter_map(|(factors, exact)| {
        let product = |z: &[f64]| factors.iter().map(|&i| z[i]).product();
        let found = Estimate::of_draws(&batch, DIMENSION, product);
        (!found.fits(*exact, 0.0)).then(|| format!("moment {factors:?}: {found:?} is not {exact}"))
    });
    faults.collect()
}

pub fn exact_methods_leave_the_target_invariant_under_every_metric(subject: Subject) {
    let chains = subject.chains(CHAINS);
    let (mut backend, starts) = (subject.backend(target::TEXT, chains), exact_draws(chains));
    for method in EXACT_METHODS {
        for (name, metric) in target::metrics() {
            backend.load(&starts).unwrap();
            let batch = advance(&mut *backend, &coarse_tuning(method, metric), 0..ITERATIONS);
            let faults = wrong_moments(&batch);
            assert!(faults.is_empty(), "{method:?}, {name}: {faults:#?}");

            // Chains that stood still would pass too. Fresh draws would be 2 away in the mean square.
            let ends = backend.state().unwrap().chains.position;
            for i in 0..DIMENSION {
                let pairs = starts.position.chunks(DIMENSION).zip(ends.chunks(DIMENSION));
                let moved = Estimate::of(
                    pairs.map(|(start, end)| (standardise(start)[i] - standardise(end)[i]).powi(2)),
                );
                assert!(moved.mean > 0.25, "{method:?}, {name}: coordinate {i} moved {moved:?}");
            }
        }
    }
}

pub fn a_method_without_an_accept_test_fails_the_invariance_check(subject: Subject) {
    let chains = subject.chains(CHAINS);
    let mut backend = subject.backend(target::TEXT, chains);
    backend.load(&exact_draws(chains)).unwrap();
    let batch = advance(&mut *backend, &coarse_tuning(Method::Ula, Metric::Unit), 0..ITERATIONS);
    assert!(!wrong_moments(&batch).is_empty());
}
