//! `sample` by a method without a chain: its draws, laid out as chains, and their summary.

use super::archive::Change;
use super::checkpoint::Seat;
use super::draws::Draws;
use super::elements::{Elements, Estimated};
use super::fit::Event;
use super::integration::{Integrated, integrate, pilot_starts};
use super::keeper::Keeper;
use super::outcome::{Outcome, metric_name};
use super::plan::Plan;
use super::verdict::{MOST_DIVERGENCES, is_judged, list};
use super::{Settings, Summary};
use crate::backend::Batch;
use crate::error::{Error, Result};
use crate::integrate::{Integral, REPLICATES, replicate_range};
use crate::stats::{Estimates, RHAT_THRESHOLD};

/// The draws over all chains by default.
const DRAWS: usize = 1 << 14;
/// The draws whose log densities are found at once.
const BATCH: usize = 1 << 12;

/// The summary lacks the seed and the time.
pub fn pool(
    settings: &Settings,
    plan: &Plan,
    mut keeper: Keeper,
    observer: &mut dyn FnMut(Event),
) -> Result<(Summary, Draws)> {
    let (elements, compiled) = (keeper.elements, keeper.elements.compiled);
    let mut draws = Draws::new(plan.chains, 1, compiled.dimension(), 1);
    let capacity = keeper.capacity(&draws);
    let usual = settings.points.map_or(DRAWS, |points| points.min(DRAWS)) / plan.chains;
    let wanted = settings.draws.map_or(usual.clamp(2, capacity), |draws| draws as usize);
    if wanted > capacity {
        return Err(Error::input(format!(
            "--sampler {} holds all its draws at once, but --memory has room for only {capacity} a chain; raise it, or lower --draws",
            settings.sampler
        )));
    }

    let starts = pilot_starts(compiled, settings, plan)?;
    let count = plan.chains * wanted;
    let Integrated { mut integral, processor, warmup, gradients, notes } =
        integrate(compiled, settings, &plan.processor, &starts, count, observer)?;
    observer(Event::Summarising);
    let mut batch = Batch::empty(plan.chains, wanted, 0);
    batch.positions = std::mem::take(&mut integral.draws);
    let parts = batch.positions.chunks(BATCH * compiled.dimension());
    for (points, details) in parts.zip(batch.details.chunks_mut(BATCH)) {
        for (detail, log_density) in details.iter_mut().zip(compiled.evaluate(points)?.log_density)
        {
            (detail.log_density, detail.acceptance) = (log_density, 1.0);
        }
    }
    // With no momentum, the energy is the potential.
    batch.energies = batch.details.iter().map(|detail| -detail.log_density).collect();
    let seat = Seat::of(&processor);
    if let Some(archive) = &mut keeper.archive {
        archive.choices.seat = seat.clone();
    }
    keeper.save(Change::Keep, || Ok(None))?;
    keeper.reserve(&mut draws, wanted)?;
    keeper.keep(&mut draws, batch, wanted as u32)?;

    let mut estimated = elements.estimate(&draws, Elements::ALL, &compiled.stop)?;
    if integral.is_resampled {
        heed_replicates(elements, &draws, &mut estimated);
    }
    // The draws have no order, so a chain's checks of mixing do not apply.
    for estimates in &mut estimated.estimates {
        (estimates.mixed, estimates.drifts, estimates.persistence) = (true, false, None);
    }
    let outcome = Outcome { compiled, settings, draws: &draws, standing: None, cut_short: None };
    let mut summary = outcome.summarise(estimated)?;
    (summary.backend, summary.precision, summary.device) = seat.in_summary();
    (summary.sampler, summary.warmup, summary.gradients) = (settings.sampler, warmup, gradients);
    summary.notes.extend(notes);
    complete(&mut summary, integral);
    Ok((summary, draws))
}

/// Adds the method's own figures and warnings.
fn complete(summary: &mut Summary, integral: Integral) {
    let Integral { mut faults, cautions, .. } = integral;
    if let Some(moves) = integral.moves {
        (summary.step_size, summary.steps) = (Some(moves.tuning.step_size), Some(moves.steps));
        summary.metric = Some(metric_name(&moves.tuning.metric).into());
        summary.divergences = moves.divergences;
        if moves.divergence_rate > MOST_DIVERGENCES {
            faults.push(format!(
                "{} of the last moves ({:.2}%) were divergent, so part of the posterior may be missing. Declare every bound that the model needs, write a funnel in the non-centred form, or use a smaller --step-size.",
                moves.divergences,
                100.0 * moves.divergence_rate
            ));
        }
    }
    let is_split = |rhat: Option<f64>| rhat.is_some_and(|rhat| rhat > RHAT_THRESHOLD);
    let split = summary.variables.iter().filter(|variable| is_split(variable.rhat));
    let names = list(split.map(|variable| variable.name.as_str()));
    if integral.is_resampled && !names.is_empty() {
        faults.push(format!(
            "The independent replicates disagree about {names}: R-hat is above {RHAT_THRESHOLD}. Use more --points and --draws."
        ));
    }
    summary.converged &= faults.is_empty();
    summary.warnings.splice(..0, faults);
    summary.warnings.extend(cautions);
    summary.acceptance_rate = integral.acceptance;
    summary.integration = Some(integral.diagnostics);
}

/// Raises each MCSE, and lowers each ESS, to what the spread of the replicates shows. Copies of one
/// point lie anywhere within a replicate, where no autocorrelation would see them.
fn heed_replicates(elements: &Elements, draws: &Draws, estimated: &mut Estimated) {
    let (count, length) = (draws.count(), draws.layout.draws);
    if count < 2 * REPLICATES {
        return;
    }
    let ranges = (0..REPLICATES).map(|replicate| replicate_range(replicate, count));
    let sizes: Vec<f64> = ranges.clone().map(|range| range.len() as f64).collect();
    let owners: Vec<u8> =
        ranges.zip(0..).flat_map(|(range, owner)| range.map(move |_| owner)).collect();

    let mut sums = vec![[[0.0; 4]; REPLICATES]; estimated.estimates.len()];
    for piece in elements.pieces(draws.layout.chains, length) {
        let points = draws.points(piece.clone());
        let values = elements.values(&points, None);
        let columns = values.iter().flat_map(|values| values.chunks(points.count()));
        for ((column, estimates), sums) in columns.zip(&estimated.estimates).zip(&mut sums) {
            for (chain, values) in column.chunks(piece.len()).enumerate() {
                for (&value, &owner) in values.iter().zip(&owners[chain * length + piece.start..]) {
                    let sums = sums[usize::from(owner)].iter_mut();
                    sums.zip(features(estimates, value)).for_each(|(sum, x)| *sum += x);
                }
            }
        }
    }

    for (estimates, sums) in estimated.estimates.iter_mut().zip(sums) {
        let Some(sd) = estimates.sd.filter(|_| is_judged(estimates)) else { continue };
        let [of_mean, lower, middle, upper] = [0, 1, 2, 3].map(|feature| {
            let mean = sums.iter().map(|sums| sums[feature]).sum::<f64>() / count as f64;
            let squares =
                sums.iter().zip(&sizes).map(|(x, size)| (x[feature] - size * mean).powi(2));
            let between = squares.sum::<f64>() / (count as f64).powi(2) * REPLICATES as f64
                / (REPLICATES - 1) as f64;
            let variance = if feature == 0 { 1.0 } else { mean * (1.0 - mean) };
            // A quantile that every draw is at or below gives 0 / 0, which `min` passes over.
            (variance / between).min(count as f64)
        });
        estimates.mcse = Some(sd / of_mean.sqrt());
        estimates.ess_bulk = Some(middle.min(of_mean));
        estimates.ess_tail = Some(lower.min(upper));
    }
}

/// A draw, standardised, and whether it is at or below each quantile.
fn features(estimates: &Estimates, value: f64) -> [f64; 4] {
    let standard = (value - estimates.mean.unwrap_or(0.0)) / estimates.sd.unwrap_or(1.0);
    let [lower, middle, upper] =
        estimates.quantiles.unwrap_or_default().map(|x| (value <= x).into());
    [standard, lower, middle, upper]
}
