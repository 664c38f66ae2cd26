//! Which states are kept, and what they may depend on.

use super::subject::{Subject, advance, assert_close};
use super::target::{self, DIMENSION, EXACT_METHODS, coarse_tuning, exact_draws};
use crate::backend::tests::{KEY, evaluate, model};
use crate::backend::{Span, reference};
use crate::ir::Density;
use crate::transition::{Method, Metric, Tuning, acceptance_uniform};

/// More than two tiles of lanes, and not a whole number of them.
const CHAINS: usize = 37;

/// The exact methods that make a single proposal.
const PROPOSING: [Method; 4] = [Method::Hmc, Method::Mala, Method::Underdamped, Method::RandomWalk];

fn tuning(method: Method) -> Tuning {
    coarse_tuning(method, Metric::Unit)
}

pub fn a_window_of_one_state_is_plain_hmc(subject: Subject) {
    let mut backend = subject.backend(target::TEXT, CHAINS);
    let [windowed, plain] = [Method::Windowed(1), Method::Hmc].map(|method| {
        backend.load(&exact_draws(CHAINS)).unwrap();
        advance(&mut *backend, &tuning(method), 0..3)
    });
    assert_close("draws", &windowed.positions, &plain.positions, subject.rounding());
    assert_close("energies", &windowed.energies, &plain.energies, subject.rounding());
}

pub fn a_rejected_proposal_repeats_the_state(subject: Subject) {
    const ITERATIONS: usize = 20;
    let mut backend = subject.backend(target::TEXT, CHAINS);
    for method in PROPOSING {
        backend.load(&exact_draws(CHAINS)).unwrap();
        let starts = backend.state().unwrap().chains.position;
        let batch = advance(&mut *backend, &tuning(method), 0..ITERATIONS as u32);
        let mut repeats = 0;
        for (chain, draws) in batch.positions.chunks(ITERATIONS * DIMENSION).enumerate() {
            let path = [&starts[chain * DIMENSION..][..DIMENSION], draws].concat();
            let path: Vec<_> = path.chunks(DIMENSION).collect();
            let moves = path.windows(2).filter(|pair| pair[0] != pair[1]).count();
            assert_eq!(moves as f64, batch.tallies[chain].accepted, "{method:?}, chain {chain}");
            repeats += ITERATIONS - moves;
        }
        assert!(repeats > 0 && repeats < CHAINS * ITERATIONS, "{method:?}: {repeats} repeats");

        // Nothing of a rejected proposal may linger in the density or the gradient either.
        let kept = backend.state().unwrap();
        let fresh = evaluate(&mut *backend, &kept.chains.position, CHAINS);
        assert_close("log density", &kept.log_density, &fresh.log_density, subject.rounding());
        if method != Method::RandomWalk {
            assert_close("gradient", &kept.gradient, &fresh.gradient, subject.rounding());
        }
    }
}

pub fn a_nan_chain_rejects_and_leaves_the_others_alone(subject: Subject) {
    const STRAY: usize = 5;
    let mut backend = subject.backend(target::TEXT, CHAINS);
    let sound = exact_draws(CHAINS);
    let mut broken = sound.clone();
    broken.position[STRAY * DIMENSION + 3] = f64::NAN;
    for method in EXACT_METHODS {
        let [without, with] = [&sound, &broken].map(|starts| {
            backend.load(starts).unwrap();
            advance(&mut *backend, &tuning(method), 0..4)
        });
        let stray = with.tallies[STRAY];
        assert_eq!((stray.accepted, stray.acceptance), (0.0, 0.0), "{method:?}");
        assert_eq!(backend.state().unwrap().log_density[STRAY], f64::NEG_INFINITY, "{method:?}");
        for chain in (0..CHAINS).filter(|&chain| chain != STRAY) {
            let own = chain * 4 * DIMENSION..(chain + 1) * 4 * DIMENSION;
            assert_eq!(with.positions[own.clone()], without.positions[own], "{method:?}");
            assert_eq!(with.tallies[chain], without.tallies[chain], "{method:?}");
        }
    }
}

pub fn draws_depend_on_neither_batching_nor_the_number_of_chains(subject: Subject) {
    const FEW: usize = 3;
    let [mut many, mut few] = [CHAINS, FEW].map(|chains| subject.backend(target::TEXT, chains));
    for method in EXACT_METHODS.into_iter().chain([Method::Ula, Method::Baoab]) {
        let tuning = tuning(method);
        many.load(&exact_draws(CHAINS)).unwrap();
        let whole = advance(&mut *many, &tuning, 0..12);
        let end = many.state().unwrap().chains;
        let draws = |chains: usize, kept: &[usize]| -> Vec<f64> {
            let numbers = (0..chains).flat_map(|chain| kept.iter().map(move |i| chain * 12 + i));
            numbers.flat_map(|i| &whole.positions[i * DIMENSION..][..DIMENSION]).copied().collect()
        };

        many.load(&exact_draws(CHAINS)).unwrap();
        let first = advance(&mut *many, &tuning, 0..1);
        many.advance(&tuning, &Span { iterations: 1..5, thin: None }).unwrap();
        let thinned = many.advance(&tuning, &Span { iterations: 5..12, thin: Some(3) }).unwrap();
        assert_eq!(first.positions, draws(CHAINS, &[0]), "{method:?}");
        assert_eq!(thinned.positions, draws(CHAINS, &[7, 10]), "{method:?}");
        assert_eq!(many.state().unwrap().chains.position, end.position, "{method:?}");

        few.load(&exact_draws(FEW)).unwrap();
        let alone = advance(&mut *few, &tuning, 0..12);
        assert_eq!(alone.positions, whole.positions[..FEW * 12 * DIMENSION], "{method:?}");
        assert_eq!(alone.energies, whole.energies[..FEW * 12], "{method:?}");
    }
}

pub fn proposing_and_settling_is_the_same_as_advancing(subject: Subject) {
    let mut backend = subject.backend(target::TEXT, CHAINS);
    let density = Density::new(&model(target::TEXT, "{}"));
    let mut host = reference(&density, KEY, CHAINS);
    for method in PROPOSING {
        let tuning = tuning(method);
        backend.load(&exact_draws(CHAINS)).unwrap();
        advance(&mut *backend, &tuning, 7..10);
        let advanced = backend.state().unwrap();

        backend.load(&exact_draws(CHAINS)).unwrap();
        for iteration in 7..10 {
            let current = backend.state().unwrap().chains.position;
            let proposals = backend.propose(&tuning, iteration).unwrap();
            let [before, after] = [&current, &proposals.position]
                .map(|position| evaluate(&mut host, position, CHAINS).log_density);
            let accepts = |c: usize| {
                let ratio = (after[c] - before[c] + proposals.kinetic_gain[c]).exp();
                acceptance_uniform(KEY, c as u32, iteration) < ratio
            };
            backend.settle(&tuning, &(0..CHAINS).map(accepts).collect::<Vec<_>>()).unwrap();
        }
        let settled = backend.state().unwrap();
        let check = |name: &str, found: &[f64], exact: &[f64]| {
            assert_close(&format!("{method:?}: {name}"), found, exact, subject.rounding());
        };
        check("position", &settled.chains.position, &advanced.chains.position);
        check("momentum", &settled.chains.momentum, &advanced.chains.momentum);
        check("log density", &settled.log_density, &advanced.log_density);
    }
}
