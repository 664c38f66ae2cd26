//! The transitions of each shader layout against the reference, step for step.

use super::fixtures::{KEY, advance, density};
use super::shaders::{METHODS, coupled, metrics, staged, starts};
use super::trial::Trial;
use crate::backend::gpu::{Compiled, Layout, Limits, MetricShape, Task};
use crate::backend::{Backend, Batch, Proposals, reference};
use crate::error::{Error, Result};
use crate::ir::{Density, WHOLE_LINE};
use crate::transition::{Method, Metric, Steps, Tuning};

const CHAINS: usize = 19;

fn tuning(method: Method, metric: Metric) -> Tuning {
    let long = matches!(method, Method::Hmc | Method::Underdamped | Method::Windowed(_));
    let steps = if long { Steps { least: 2, most: 7 } } else { Steps::fixed(1) };
    Tuning { jitter: 0.3, steps, max_depth: 4, metric, ..Tuning::new(method, 0.35) }
}

/// A check that ran another layout would say nothing of the one in its name.
fn require(expected: Layout, density: &Density, limits: Limits, tuning: &Tuning) -> Result<()> {
    let (task, shape) = (Task::Transition(tuning.method), MetricShape::of(&tuning.metric));
    match Compiled::new(density, limits).variant(task, shape, 1).layout {
        layout if layout == expected => Ok(()),
        layout => Err(Error::runtime(format!("{task:?} is {layout:?}, and not {expected:?}"))),
    }
}

fn transitions_match(
    trial: &Trial,
    dimension: usize,
    limits: Limits,
    expected: Layout,
    tunings: &[Tuning],
) -> Result<()> {
    // Only a truncated proposal heeds a range that no check enforces.
    let ranges =
        (0..dimension).map(|i| if i % 3 == 0 { [-1.1, 1.2] } else { WHOLE_LINE }).collect();
    let density = Density { ranges, ..coupled(dimension)? };
    let mut gpu = trial.gpu(&density, limits, CHAINS)?;
    let (mut reference, starts) = (reference(&density, KEY, CHAINS), starts(CHAINS, dimension));
    for tuning in tunings {
        let what = format!("{:?}, {:?}", tuning.method, MetricShape::of(&tuning.metric).kind);
        require(expected, &density, limits, tuning)?;
        trial.same_run(&what, [&mut gpu, &mut reference], &starts, tuning, 5..7)?;
    }
    Ok(())
}

/// A method's code and a metric's meet only in `kick` and `drift`. So it is enough that each method
/// and each metric occurs in a layout; `turn` pairs them differently in each.
fn pairs(dimension: usize, turn: usize) -> Vec<Tuning> {
    let metrics = metrics(dimension).into_iter().cycle().skip(turn);
    let pair = |(method, metric)| match (method, metric) {
        (Method::Hastings, Metric::LowRank { .. } | Metric::Dense { .. }) => {
            tuning(method, Metric::Unit)
        }
        (_, metric) => tuning(method, metric),
    };
    METHODS.into_iter().zip(metrics).map(pair).collect()
}

pub fn fused_transitions_in_registers_match_the_reference(trial: &Trial) -> Result<()> {
    // With so few registers, six parameters count as many, and trajectories do not resume.
    let limits = Limits { register_quads: 2, ..trial.limits()? };
    transitions_match(trial, 6, limits, Layout::Fused, &pairs(6, 0))?;
    let limits = Limits { skips_branches: true, ..trial.limits()? };
    transitions_match(trial, 6, limits, Layout::Fused, &pairs(6, 3)[..1])
}

pub fn fused_transitions_in_storage_match_the_reference(trial: &Trial) -> Result<()> {
    let usual = trial.limits()?;
    let limits = Limits { register_quads: 0, unroll_budget: 0, uniform_bytes: 0, ..usual };
    transitions_match(trial, 9, limits, Layout::Fused, &pairs(9, 1))
}

pub fn staged_transitions_match_the_reference(trial: &Trial) -> Result<()> {
    transitions_match(trial, 11, staged(trial.limits()?), Layout::Staged, &pairs(11, 2))
}

pub fn transitions_by_a_team_match_the_reference(trial: &Trial) -> Result<()> {
    let limits = Limits { solo_quads: 0, ..staged(trial.limits()?) };
    transitions_match(trial, 270, limits, Layout::Team, &pairs(270, 3))
}

/// One iteration without an accept test, so that no rounding can change a decision.
fn a_step_matches(trial: &Trial, density: &Density, chains: usize, step_size: f64) -> Result<()> {
    let mut gpu = trial.gpu(density, trial.limits()?, chains)?;
    let backends = [&mut gpu as &mut dyn Backend, &mut reference(density, KEY, chains)];
    let (starts, tuning) = (starts(chains, density.dimension), Tuning::new(Method::Ula, step_size));
    trial.same_run(&format!("{chains} chains"), backends, &starts, &tuning, 0..1)
}

pub fn a_vector_too_long_for_one_invocation_goes_to_a_team(trial: &Trial) -> Result<()> {
    let density = density("parameters { vector[30000] x; } model { x ~ logistic(0, 1); }")?;
    let limits = Limits { solo_quads: usize::MAX, ..trial.limits()? };
    require(Layout::Team, &density, limits, &Tuning::new(Method::Ula, 0.1))?;
    a_step_matches(trial, &density, 2, 0.1)
}

pub fn any_number_of_chains_matches_the_reference(trial: &Trial) -> Result<()> {
    let density = density("parameters { real x; } model { x ~ normal(1, 2); }")?;
    [1, 4097, 65_537]
        .into_iter()
        .try_for_each(|chains| a_step_matches(trial, &density, chains, 0.5))
}

pub fn a_host_accept_test_sees_and_settles_the_same_proposals(trial: &Trial) -> Result<()> {
    let (density, usual) = (coupled(5)?, trial.limits()?);
    let accepted: Vec<bool> = (0..CHAINS).map(|chain| chain % 3 != 0).collect();
    for (limits, method) in [(usual, Method::Underdamped), (staged(usual), Method::Hmc)] {
        let mut gpu = trial.gpu(&density, Limits { chains: 8, ..limits }, CHAINS)?;
        let mut reference = reference(&density, KEY, CHAINS);
        let tuning = tuning(method, metrics(5)[1].clone());
        let propose = |backend: &mut dyn Backend| -> Result<Proposals> {
            backend.load(&starts(CHAINS, 5))?;
            let proposals = backend.propose(&tuning, 3)?;
            backend.settle(&tuning, &accepted).map(|()| proposals)
        };
        let (found, exact) = (propose(&mut gpu)?, propose(&mut reference)?);
        let check = |name, found, exact| trial.alike(&format!("{method:?}: {name}"), found, exact);
        check("position", &found.position, &exact.position);
        check("kinetic energy", &found.kinetic_energy, &exact.kinetic_energy);
        check("kinetic gain", &found.kinetic_gain, &exact.kinetic_gain);
        trial.same_state(&format!("{method:?}, settled"), [&mut gpu, &mut reference], true)?;
    }
    Ok(())
}

pub fn invalid_chains_diverge_as_in_the_reference(trial: &Trial) -> Result<()> {
    // NaN below zero, which many proposals reach; one chain starts there, and one at NaN.
    let density = density("parameters { real x; } model { target += 2 * log(x) - 3 * x; }")?;
    let mut chains = starts(CHAINS, 1);
    chains.position.iter_mut().for_each(|x| *x = x.abs() + 0.25);
    chains.position[3] = -1.0;
    let mut gpu = trial.gpu(&density, trial.limits()?, CHAINS)?;
    let mut reference = reference(&density, KEY, CHAINS);
    let divergences = |batch: &Batch| -> Vec<f64> {
        batch.tallies.iter().map(|tally| tally.divergences as f64).collect()
    };
    for method in [Method::Mala, Method::Nuts] {
        let tuning = Tuning { max_depth: 3, ..Tuning::new(method, 0.6) };
        let mut run = |backend: &mut dyn Backend, stray: f64| {
            chains.position[8] = stray;
            backend.load(&chains)?;
            advance(backend, &tuning, 0..3)
        };
        let what = |name: &str| format!("{method:?}: {name}");
        let (with_nan, found) = (run(&mut gpu, f64::NAN)?, run(&mut gpu, 1.0)?);
        trial.near(&what("moves from NaN"), with_nan.tallies[8].accepted, 0.0, 0.0);
        trial.near(&what("divergences from NaN"), divergences(&with_nan)[8], 3.0, 0.0);
        trial.same(&what("earlier chains"), &with_nan.positions[..24], &found.positions[..24]);
        trial.same(&what("later chains"), &with_nan.positions[27..], &found.positions[27..]);

        let exact = run(&mut reference, 1.0)?;
        trial.alike(&what("draws"), &found.positions, &exact.positions);
        trial.same(&what("divergences"), &divergences(&found), &divergences(&exact));
        trial.above(&what("all divergences"), divergences(&found).iter().sum(), 3.0);
        trial.near(&what("log density"), gpu.state()?.log_density[3], f64::NEG_INFINITY, 0.0);
    }
    Ok(())
}

pub fn a_trajectory_longer_than_some_drivers_allow_gives_the_right_answer(
    trial: &Trial,
) -> Result<()> {
    let density = density("parameters { vector[2] x; } model { x ~ std_normal(); }")?;
    let tuning = Tuning { steps: Steps::fixed(100_000), ..Tuning::new(Method::Hmc, 2e-4) };
    let run = |backend: &mut dyn Backend| {
        backend.load(&starts(2, 2))?;
        advance(backend, &tuning, 0..1)
    };
    let found = run(&mut trial.gpu(&density, trial.limits()?, 2)?)?;
    let exact = run(&mut reference(&density, KEY, 2))?;
    trial.near("gradients", found.tallies[0].gradients as f64, 100_000.0, 0.0);
    // The roundings of 10⁵ steps add up like a random walk: 10⁻⁷ √10⁵ is a third of the tolerance.
    trial.alike("draws", &found.positions, &exact.positions);
    Ok(())
}
