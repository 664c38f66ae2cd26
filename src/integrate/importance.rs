//! Importance sampling from the fitted proposal, and draws by resampling.

pub use super::weights::Resampling;
use super::weights::{Tail, effective_size, gather, greatest, log_mean, log_mean_error};
use super::{Bulk, Diagnostics, Integral, Job, REPLICATES, replicate_range};
use crate::error::{Error, Result};

/// The default number of proposals lies in this range.
const PROPOSALS: (usize, usize) = (1 << 15, 1 << 19);
/// A replicate normalises its own weights, with a bias of about one part in its effective size.
const LEAST_EFFECTIVE: f64 = 50.0 * REPLICATES as f64;

pub fn run(job: &Job, bulk: &mut Bulk, resampling: Resampling) -> Result<Integral> {
    let (dimension, draws) = (job.density.dimension, job.wishes.draws);
    let points = job.wishes.points.unwrap_or_else(|| {
        let fitting = job.wishes.room / (dimension / REPLICATES + 4) / 2;
        job.affordable(1.0).clamp(PROPOSALS.0, PROPOSALS.1).max(8 * draws).min(fitting).max(1024)
    });
    let each = points.div_ceil(REPLICATES);
    job.make_room(points, dimension / REPLICATES + 4)?;

    let mut integral = Integral { is_resampled: true, ..Integral::default() };
    let mut all = Vec::new();
    // Small replicates share a batch.
    let together = (bulk.size / each).max(1);
    for first in (0..REPLICATES).step_by(together) {
        let count = together.min(REPLICATES - first) * each;
        let points = job.proposal.draw(job, first as u32, count);
        let log_weights = bulk.log_weights(job, &points)?;
        let replicates = points.chunks(each * dimension).zip(log_weights.chunks(each));
        for (replicate, (points, log_weights)) in (first..).zip(replicates) {
            require_valid(log_weights)?;
            let generator = &mut job.generator(replicate as u32, 0);
            let picks =
                resampling.pick(log_weights, replicate_range(replicate, draws).len(), generator);
            integral.draws.extend(gather(points, dimension, &picks));
        }
        all.extend(log_weights);
    }

    let (tail, effective) = (Tail::of(&all), effective_size(&all));
    (integral.log_value, integral.error) = (log_mean(&all), log_mean_error(&all));
    integral.diagnostics = Diagnostics {
        points: all.len() as u64,
        weight_ess: Some(effective),
        pareto_k: tail.pareto_k,
        ..Diagnostics::default()
    };
    tail.judge(&mut integral, "The proposal fits the posterior badly; use smc.");
    if effective < LEAST_EFFECTIVE {
        integral.faults.push(format!(
            "The weights of {} proposals have an effective sample size of {effective:.0}, below {LEAST_EFFECTIVE}. Use more --points, or smc.",
            all.len()
        ));
    }
    integral.heed_pilots(&bulk.log_weights(job, &job.pilot.positions)?, greatest(&all));
    Ok(integral)
}

/// Refuses a replicate whose weights are all 0.
pub(super) fn require_valid(log_weights: &[f64]) -> Result<()> {
    if greatest(log_weights).is_finite() {
        return Ok(());
    }
    Err(Error::input(format!(
        "the density is 0 or invalid at {} proposals in a row. Declare every bound that the model needs, or use more --points",
        log_weights.len()
    )))
}
