//! Finds starting points with a finite density, or says which statement allows none.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use super::compiled::{Compiled, evaluate_on, validity};
use super::plan::Plan;
use super::{Init, Settings, gibbs};
use crate::backend::{Chains, State, reference};
use crate::error::{Error, Result};
use crate::ir::{Density, Scalar, SiteId};
use crate::random::Purpose;

const ATTEMPTS: u32 = 100;
/// After this many attempts, every other one is made at half the radius of the last such one.
/// A predictor in the billions overflows everywhere but very near 0.
const PLAIN_ATTEMPTS: u32 = 10;
/// A start below this is kept only if no better one is found; f32 could not even square its gradient.
pub const TAME: f64 = -1e15;

/// One start for each group of chains, at rest. `evaluate` says which points are valid.
pub fn find(
    compiled: &Compiled,
    plan: &Plan,
    settings: &Settings,
    mut evaluate: impl FnMut(&[f64]) -> Result<State>,
) -> Result<Vec<f64>> {
    let (groups, dimension) = (plan.groups(), compiled.dimension());
    let radius = if let Init::Radius(radius) = settings.init { radius } else { 2.0 };
    let mut best = vec![0.0; groups * dimension];
    let mut best_density = vec![f64::NEG_INFINITY; groups];
    let mut candidates = best.clone();
    let mut first_candidates = Vec::new();
    for attempt in 0..ATTEMPTS {
        let halvings =
            if attempt % 2 == 1 { attempt.saturating_sub(PLAIN_ATTEMPTS).div_ceil(2) } else { 0 };
        let earlier = candidates.clone();
        for (group, point) in candidates
            .chunks_mut(dimension)
            .enumerate()
            .filter(|(group, _)| best_density[*group] < TAME)
        {
            let mut stream = compiled.key.stream(group as u32, attempt, Purpose::Start);
            point.fill_with(|| {
                radius * 0.5f64.powi(halvings as i32) * (2.0 * stream.uniform() - 1.0)
            });
            let given = |point: &mut [f64]| match plan.inits.get(group).or(plan.inits.first()) {
                Some(values) => (compiled.model.unconstrain)(values, point),
                None => Ok(()),
            };
            gibbs::start(&compiled.model, point, (attempt, radius), || stream.uniform(), given)?;
            compiled.model.chart.enter(point);
        }
        // Random discrete values are no fair test of the model.
        let first = if compiled.model.discrete.is_empty() { 0 } else { gibbs::RANDOM_ATTEMPTS };
        if attempt <= first {
            first_candidates.clone_from(&candidates);
        } else if candidates == earlier {
            break;
        }
        let state = evaluate(&candidates)?;
        for (group, valid) in validity(&state).enumerate() {
            if valid
                && compiled.density.constant.is_finite()
                && state.log_density[group] > best_density[group]
            {
                best_density[group] = state.log_density[group];
                let own = group * dimension..(group + 1) * dimension;
                best[own.clone()].copy_from_slice(&candidates[own]);
            }
        }
        if best_density.iter().all(|&density| density >= TAME) {
            break;
        }
    }

    let (found, failed): (Vec<usize>, Vec<usize>) =
        (0..groups).partition(|&group| best_density[group].is_finite());
    // Values given for one group are not replaced by another's.
    if let Some(group) = failed.first().filter(|_| found.is_empty() || plan.inits.len() > 1) {
        let advice = match &settings.init {
            Init::File(path) if plan.inits.len() > 1 => format!("Change entry {} of the --init file {}", group + 1, path.display()),
            Init::File(path) => format!("Change the values in the --init file {}", path.display()),
            Init::Radius(_) => "Declare the bounds that the statement needs on its parameters, or give valid values with --init FILE".into(),
        };
        return Err(no_start(
            compiled,
            &first_candidates[group * dimension..][..dimension],
            &advice,
        ));
    }
    for (group, source) in failed.into_iter().zip(found.iter().cycle()) {
        best.copy_within(source * dimension..(source + 1) * dimension, group * dimension);
    }
    Ok(best)
}

/// `chains` chains in groups, each at its group's position with its step, and a momentum of its own.
pub fn fan_out(
    compiled: &Compiled,
    positions: &[f64],
    step_scales: &[f64],
    chains: usize,
    group_size: usize,
) -> Chains {
    let dimension = compiled.dimension();
    let mut result = Chains { position: Vec::new(), momentum: Vec::new(), step_scale: Vec::new() };
    for chain in 0..chains {
        let group = chain / group_size;
        result.position.extend_from_slice(&positions[group * dimension..][..dimension]);
        result.step_scale.push(step_scales[group]);
        let [low, high, ..] = compiled.key.block(chain as u32, u32::MAX, Purpose::Start, 0);
        let generator = Xoshiro256PlusPlus::seed_from_u64(u64::from(high) << 32 | u64::from(low));
        result
            .momentum
            .extend(Distribution::<f64>::sample_iter(StandardNormal, generator).take(dimension));
    }
    result
}

/// The error for a model that is invalid at `point`, and at every other point tried.
pub fn no_start(compiled: &Compiled, point: &[f64], advice: &str) -> Error {
    let message = match blame(compiled, point) {
        Some((site, cause)) => {
            let site = &compiled.model.sites[site.0 as usize];
            format!(
                "{}: no valid starting point was found, since {cause}:\n    {}\n{advice}.",
                site.place, site.text
            )
        }
        None => format!(
            "no valid starting point was found, since the log density overflows. {advice}, or use --precision f64."
        ),
    };
    Error::input(message)
}

/// The first statement that fails at `point`, and how.
fn blame(compiled: &Compiled, point: &[f64]) -> Option<(SiteId, String)> {
    let model = &compiled.model;
    let values = model.plain_values(point);
    if let Some(check) = model.checks.iter().find(|check| values.get(check.holds) == 0.0) {
        return Some((check.site, model.sites[check.site.0 as usize].cause.clone()));
    }
    if let Some(term) = model.terms.iter().find(|term| !values.get(term.value).is_finite()) {
        return Some((
            term.site,
            format!("this adds {} to the log density", values.get(term.value)),
        ));
    }
    let mut sites: Vec<SiteId> = model.terms.iter().map(|term| term.site).collect();
    sites.sort_by_key(|site| site.0);
    sites.dedup();
    let site = sites.into_iter().filter(|_| !point.is_empty()).find(|&site| {
        let terms: Vec<Scalar> =
            model.terms.iter().filter(|term| term.site == site).map(|term| term.value).collect();
        let density = Density::of_graph(&model.graph, point.len(), &terms, &[]);
        evaluate_on(&mut reference(&density, compiled.key, 1), point, 1)
            .is_ok_and(|state| validity(&state).any(|valid| !valid))
    })?;
    Some((site, "the gradient of this is not finite".into()))
}
