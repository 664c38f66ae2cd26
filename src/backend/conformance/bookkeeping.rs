//! Which states are kept, and what they may depend on.

use super::fixtures::{KEY, advance, density, evaluate};
use super::target::{self, DIMENSION, EXACT_METHODS, coarse_tuning, exact_draws};
use super::trial::Trial;
use crate::backend::{Backend, Batch, Chains, Span, Tally, reference};
use crate::error::Result;
use crate::transition::{Method, Metric, Tuning, acceptance_uniform};

/// More than two tiles of lanes, and not a whole number of them.
const CHAINS: usize = 37;

/// The exact methods that make a single proposal.
const PROPOSING: [Method; 4] = [Method::Hmc, Method::Mala, Method::Underdamped, Method::RandomWalk];

fn tuning(method: Method) -> Tuning {
    coarse_tuning(method, Metric::Unit)
}

fn run(backend: &mut dyn Backend, starts: &Chains, method: Method, count: u32) -> Result<Batch> {
    backend.load(starts)?;
    advance(backend, &tuning(method), 0..count)
}

fn numbers(tally: Tally) -> [f64; 5] {
    let Tally { acceptance, accepted, divergences, saturated, gradients } = tally;
    [acceptance, accepted, divergences as f64, saturated as f64, gradients as f64]
}

pub fn a_window_of_one_state_is_plain_hmc(trial: &Trial) -> Result<()> {
    let mut backend = trial.backend(target::TEXT, CHAINS)?;
    let windowed = run(&mut *backend, &exact_draws(CHAINS), Method::Windowed(1), 3)?;
    let plain = run(&mut *backend, &exact_draws(CHAINS), Method::Hmc, 3)?;
    trial.close("draws", &windowed.positions, &plain.positions, trial.rounding());
    trial.close("energies", &windowed.energies, &plain.energies, trial.rounding());
    Ok(())
}

pub fn a_rejected_proposal_repeats_the_state(trial: &Trial) -> Result<()> {
    const ITERATIONS: usize = 20;
    let mut backend = trial.backend(target::TEXT, CHAINS)?;
    for method in PROPOSING {
        backend.load(&exact_draws(CHAINS))?;
        let starts = backend.state()?.chains.position;
        let batch = advance(&mut *backend, &tuning(method), 0..ITERATIONS as u32)?;
        let mut repeats = 0;
        for (chain, draws) in batch.positions.chunks(ITERATIONS * DIMENSION).enumerate() {
            let path = [&starts[chain * DIMENSION..][..DIMENSION], draws].concat();
            let path: Vec<_> = path.chunks(DIMENSION).collect();
            let moves = path.windows(2).filter(|pair| pair[0] != pair[1]).count();
            trial.near(
                &format!("{method:?}: moves"),
                moves as f64,
                batch.tallies[chain].accepted,
                0.0,
            );
            repeats += ITERATIONS - moves;
        }
        trial.above(&format!("{method:?}: repeats"), repeats as f64, 0.0);
        trial.below(&format!("{method:?}: repeats"), repeats as f64, (CHAINS * ITERATIONS) as f64);

        // Nothing of a rejected proposal may linger in the density or the gradient either.
        let kept = backend.state()?;
        let fresh = evaluate(&mut *backend, &kept.chains.position, CHAINS)?;
        trial.close("log density", &kept.log_density, &fresh.log_density, trial.rounding());
        if method != Method::RandomWalk {
            trial.close("gradient", &kept.gradient, &fresh.gradient, trial.rounding());
        }
    }
    Ok(())
}

pub fn a_nan_chain_rejects_and_leaves_the_others_alone(trial: &Trial) -> Result<()> {
    const STRAY: usize = 5;
    let mut backend = trial.backend(target::TEXT, CHAINS)?;
    let sound = exact_draws(CHAINS);
    let mut broken = sound.clone();
    broken.position[STRAY * DIMENSION + 3] = f64::NAN;
    for method in EXACT_METHODS {
        let without = run(&mut *backend, &sound, method, 4)?;
        let with = run(&mut *backend, &broken, method, 4)?;
        let same = |name: &str, found: &[f64], exact: &[f64]| {
            trial.same(&format!("{method:?}: {name}"), found, exact);
        };
        let stray = with.tallies[STRAY];
        same("its acceptance", &[stray.accepted, stray.acceptance], &[0.0; 2]);
        same("its log density", &[backend.state()?.log_density[STRAY]], &[f64::NEG_INFINITY]);
        for chain in (0..CHAINS).filter(|&chain| chain != STRAY) {
            let own = chain * 4 * DIMENSION..(chain + 1) * 4 * DIMENSION;
            same("other draws", &with.positions[own.clone()], &without.positions[own]);
            same("other tallies", &numbers(with.tallies[chain]), &numbers(without.tallies[chain]));
        }
    }
    Ok(())
}

pub fn draws_depend_on_neither_batching_nor_the_number_of_chains(trial: &Trial) -> Result<()> {
    const FEW: usize = 3;
    let (mut many, mut few) =
        (trial.backend(target::TEXT, CHAINS)?, trial.backend(target::TEXT, FEW)?);
    for method in EXACT_METHODS.into_iter().chain([Method::Ula, Method::Baoab]) {
        let tuning = tuning(method);
        many.load(&exact_draws(CHAINS))?;
        let whole = advance(&mut *many, &tuning, 0..12)?;
        let end = many.state()?.chains;
        let draws = |chains: usize, kept: &[usize]| -> Vec<f64> {
            let numbers = (0..chains).flat_map(|chain| kept.iter().map(move |i| chain * 12 + i));
            numbers.flat_map(|i| &whole.positions[i * DIMENSION..][..DIMENSION]).copied().collect()
        };

        many.load(&exact_draws(CHAINS))?;
        let first = advance(&mut *many, &tuning, 0..1)?;
        many.advance(&tuning, &Span { iterations: 1..5, thin: None })?;
        let thinned = many.advance(&tuning, &Span { iterations: 5..12, thin: Some(3) })?;
        let same = |name: &str, found: &[f64], exact: &[f64]| {
            trial.same(&format!("{method:?}: {name}"), found, exact);
        };
        same("first draws", &first.positions, &draws(CHAINS, &[0]));
        same("thinned draws", &thinned.positions, &draws(CHAINS, &[7, 10]));
        same("last state", &many.state()?.chains.position, &end.position);

        few.load(&exact_draws(FEW))?;
        let alone = advance(&mut *few, &tuning, 0..12)?;
        same("draws of few chains", &alone.positions, &whole.positions[..FEW * 12 * DIMENSION]);
        same("energies of few chains", &alone.energies, &whole.energies[..FEW * 12]);
    }
    Ok(())
}

pub fn proposing_and_settling_is_the_same_as_advancing(trial: &Trial) -> Result<()> {
    let mut backend = trial.backend(target::TEXT, CHAINS)?;
    let mut host = reference(&density(target::TEXT)?, KEY, CHAINS);
    for method in PROPOSING {
        let tuning = tuning(method);
        backend.load(&exact_draws(CHAINS))?;
        advance(&mut *backend, &tuning, 7..10)?;
        let advanced = backend.state()?;

        backend.load(&exact_draws(CHAINS))?;
        for iteration in 7..10 {
            let current = backend.state()?.chains.position;
            let proposals = backend.propose(&tuning, iteration)?;
            let before = evaluate(&mut host, &current, CHAINS)?.log_density;
            let after = evaluate(&mut host, &proposals.position, CHAINS)?.log_density;
            let accepts = |c: usize| {
                let ratio = (after[c] - before[c] + proposals.kinetic_gain[c]).exp();
                acceptance_uniform(KEY, c as u32, iteration) < ratio
            };
            backend.settle(&tuning, &(0..CHAINS).map(accepts).collect::<Vec<_>>())?;
        }
        let settled = backend.state()?;
        let check = |name: &str, found: &[f64], exact: &[f64]| {
            trial.close(&format!("{method:?}: {name}"), found, exact, trial.rounding());
        };
        check("position", &settled.chains.position, &advanced.chains.position);
        check("momentum", &settled.chains.momentum, &advanced.chains.momentum);
        check("log density", &settled.log_density, &advanced.log_density);
    }
    Ok(())
}
