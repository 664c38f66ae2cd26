//! What a run does differently if it makes Gibbs updates, or the model has discrete unknowns.

use super::compiled::Compiled;
use super::draws::Draws;
use super::engine::Processor;
use super::verdict::{Verdict, list};
use super::{Accept, Backend, Metric, Precision, Sampler, Settings, suspects};
use crate::adapt::{Goal, MetricGoal};
use crate::error::{Error, Result};
use crate::ir::conditional::{Blocks, Scope, deadlocked, describe, sum_out};
use crate::ir::{self, Density};
use crate::transition::{self, Method};

/// The sweeps before the first draws. A run whose chains then disagree goes back for more.
const WARMUP_SWEEPS: f64 = 200.0;
/// The starts that try discrete values at random.
pub const RANDOM_ATTEMPTS: u32 = 8;
/// A pass over the graph settles `initial` for one more link in a chain of counts. The passes of one
/// start may evaluate this many nodes, but there are never fewer than `LEAST_PASSES`.
const SETTLING_NODES: usize = 1 << 24;
const LEAST_PASSES: usize = 8;
/// The largest logarithm of the factor by which a count's start differs from its typical value.
const WIDEST_SPREAD: f64 = 10.0;

/// Sums out the discrete unknowns if that is cheap, and tells the user.
pub fn without_discrete(mut model: ir::Model) -> ir::Model {
    let names = sum_out(&mut model);
    if !names.is_empty() {
        let names = list(names.iter().map(String::as_str));
        model.notes.push(format!(
            "The discrete unknowns in {names} are summed out of the density, and drawn from their exact conditionals afterwards."
        ));
    }
    model
}

pub fn discrete_names(model: &ir::Model) -> String {
    list(model.discrete.iter().map(|unknown| model.coordinates[unknown.coordinate].as_str()))
}

/// What `check` says of the updates. `model` still has its discrete unknowns.
pub fn updates(model: &ir::Model, density: &Density) -> String {
    if model.dimension() == 0 {
        return String::new();
    }
    match Blocks::new(model, density, Scope::All) {
        Ok(blocks) => {
            let lines = describe(model, &blocks).into_iter().map(|line| format!("  {line}\n"));
            format!("Under --sampler gibbs:\n{}", lines.collect::<String>())
        }
        Err(error) => format!("--sampler gibbs does not apply: {error}\n"),
    }
}

/// Gibbs updates run on the CPU in f64. Refuses the settings that cannot hold with them.
pub fn processor(
    compiled: &Compiled,
    settings: &Settings,
    notes: &mut Vec<String>,
) -> Result<Processor> {
    let is_asked = settings.sampler == Sampler::Gibbs;
    let subject = match is_asked {
        true => "--sampler gibbs".into(),
        false => format!("the Gibbs updates of {}", discrete_names(&compiled.model)),
    };
    let tuning = [
        ("--step-size", settings.step_size.is_some()),
        ("--steps", settings.steps.is_some()),
        ("--jitter", settings.jitter.is_some()),
        ("--friction", settings.friction.is_some()),
        ("--metric", settings.metric != Metric::Auto),
    ];
    if let Some((flag, _)) = tuning.iter().find(|flag| flag.1 && compiled.is_all_gibbs()) {
        return Err(Error::input(format!(
            "{flag} does not apply to {subject}, and there is no other step to tune"
        )));
    }
    let places = [
        ("--precision f32", settings.precision == Precision::F32),
        ("--backend reference", settings.backend == Backend::Reference),
        ("--accept host", settings.accept == Accept::Host),
    ];
    if let Some((flag, _)) = places.iter().find(|flag| flag.1) {
        return Err(Error::input(format!(
            "{flag} does not apply to {subject}: Gibbs updates run in the CPU's lanes, in f64"
        )));
    }
    if !is_asked || settings.backend == Backend::Gpu || settings.device.is_some() {
        notes.push(format!("Running on the CPU in f64: only there can {subject} run."));
    }
    Ok(Processor::CpuF64)
}

/// Leaves warm-up nothing to tune if every coordinate is swept. The back end then reads no tuning.
pub fn goal(compiled: &Compiled, goal: Goal) -> Goal {
    if !compiled.is_all_gibbs() {
        return goal;
    }
    Goal {
        method: Method::RandomWalk,
        step_size: Some(1.0),
        metric: MetricGoal::Given(transition::Metric::Unit),
        gradient_budget: WARMUP_SWEEPS,
        ..goal
    }
}

/// Makes the discrete coordinates of a starting point whole. `given` writes the user's values.
///
/// The first attempts are scattered, so that chains which cannot leave their start disagree: over a
/// finite support, or else within `radius` of the typical value on the log scale. Each of them after
/// the second scatters half as many unknowns, in case there are constraints among these. The rest
/// take the values that the model suggests.
pub fn start(
    model: &ir::Model,
    point: &mut [f64],
    (attempt, radius): (u32, f64),
    mut uniform: impl FnMut() -> f64,
    given: impl FnOnce(&mut [f64]) -> Result<()>,
) -> Result<()> {
    model.discrete.iter().for_each(|x| point[x.coordinate] = x.lower as f64 + 0.5);
    given(point)?;
    let mut open: Vec<_> =
        model.discrete.iter().filter(|x| point[x.coordinate].fract() != 0.0).collect();
    let share =
        if attempt < RANDOM_ATTEMPTS { 0.5f64.powi(attempt.saturating_sub(1) as i32) } else { 0.0 };
    let mut factors = Vec::new();
    open.retain(|unknown| {
        let (lower, place) = (unknown.lower as f64, uniform() / share);
        point[unknown.coordinate] = lower;
        match unknown.upper {
            _ if place >= 1.0 => {}
            Some(upper) => {
                point[unknown.coordinate] += (place * (upper as f64 - lower + 1.0)).floor();
                return false;
            }
            None => {
                factors.push((*unknown, (radius.min(WIDEST_SPREAD) * (2.0 * place - 1.0)).exp()))
            }
        }
        true
    });
    let passes = (SETTLING_NODES / model.graph.len().max(1)).max(LEAST_PASSES).min(open.len());
    for _ in 0..passes {
        let (values, mut has_changed) = (model.plain_values(point), false);
        for unknown in &open {
            let upper = unknown.upper.map_or(1e15, |upper| upper as f64);
            let value = values.get(unknown.initial).round().max(unknown.lower as f64).min(upper);
            has_changed |= std::mem::replace(&mut point[unknown.coordinate], value) != value;
        }
        if !has_changed {
            break;
        }
    }
    // Only now, or the factors would compound along a chain of counts.
    for (unknown, factor) in factors {
        let (lower, value) = (unknown.lower as f64, &mut point[unknown.coordinate]);
        *value = lower + ((*value - lower + 0.5) * factor).floor().min(1e15);
    }
    Ok(())
}

/// The fault of a run in which some sweeps left a block as it was.
pub fn failure(compiled: &Compiled, draws: &Draws) -> Option<String> {
    let failed = Some(draws.total().divergences).filter(|&count| count > 0);
    let failed =
        failed.map(|count| format!("In {count} sweeps a conditional could not be drawn from. "));
    let frozen = suspects::frozen(compiled, draws)
        .map(|i| format!("No chain moved in {}. ", compiled.model.coordinates[i]));
    let facts =
        Some(failed.into_iter().chain(frozen).collect::<String>()).filter(|x| !x.is_empty())?;
    Some(format!(
        "{facts}The posterior is improper, or beyond the precision of f64. Give every parameter a proper prior, and centre the predictors."
    ))
}

/// A discrete unknown may well have one value in every draw. But two that read each other may also
/// be holding each other there, since each is updated with the other fixed. That is a fault if a
/// constraint ties them, since the chains then had little choice but to start alike.
pub fn judge_deadlock(compiled: &Compiled, draws: &Draws, verdict: &mut Verdict) {
    let (Some(sweep), model) = (&compiled.sweep, &compiled.model) else { return };
    let mut is_still = vec![false; model.dimension()];
    for unknown in &model.discrete {
        is_still[unknown.coordinate] = suspects::is_frozen(draws, unknown.coordinate);
    }
    let is_held = |i: &usize| is_still[*i] && sweep.reads[*i].iter().any(|&other| is_still[other]);
    let held: Vec<usize> = (0..model.dimension()).filter(is_held).collect();
    if held.is_empty() {
        return;
    }
    let names =
        |coordinates: &[usize]| list(coordinates.iter().map(|&i| model.coordinates[i].as_str()));
    match &deadlocked(model, draws.position(0, 0), &held)[..] {
        [] => verdict.cautions.push(format!(
            "No chain moved in {}, which depend on each other. That is right if the data leave no doubt about them. If they can only change together, Gibbs updates cannot move them: write one in terms of the others.",
            names(&held)
        )),
        locked => verdict.faults.push(format!(
            "No chain moved in {}: a constraint lets none of them change alone, and Gibbs updates change one at a time. Write one in terms of the others.",
            names(locked)
        )),
    }
}
