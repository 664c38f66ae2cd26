//! Rejection sampling under an envelope c·g, where g is the fitted proposal.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::importance::require_valid;
use super::weights::{gather, greatest, log_mean};
use super::{Bulk, Diagnostics, Integral, Job};
use crate::error::{Error, Result};

/// The points that climb towards the greatest π / g, and their rounds.
const CLIMBERS: usize = 32;
const CLIMBS: u32 = 12;
/// log c exceeds the greatest log(π / g) that was found by this much.
const MARGIN: f64 = 0.1;
/// The proposals that may be made by default lie in this range.
const PROPOSALS: (usize, usize) = (1 << 20, 1 << 26);

pub fn run(job: &Job, bulk: &mut Bulk) -> Result<Integral> {
    let mut points = job.proposal.draw(job, 0, bulk.size);
    let mut log_weights = bulk.log_weights(job, &points)?;
    require_valid(&log_weights)?;
    let log_integral = log_mean(&log_weights);
    log_weights.extend(bulk.log_weights(job, &job.pilot.positions)?);
    points.extend_from_slice(&job.pilot.positions);
    let log_envelope = climb(job, bulk, &points, &log_weights)? + MARGIN;

    let most = job.wishes.points.unwrap_or(job.affordable(0.2).clamp(PROPOSALS.0, PROPOSALS.1));
    let acceptance = (log_integral - log_envelope).exp();
    if job.wishes.draws as f64 > acceptance * most as f64 {
        return Err(too_few(job, acceptance, most));
    }
    draw_under(job, bulk, log_envelope, most)
}

fn too_few(job: &Job, acceptance: f64, most: usize) -> Error {
    Error::input(format!(
        "rejection sampling accepts about {acceptance:.1e} of its proposals here, so {} draws need more than the {most} that --points allows. The posterior has many dimensions, or heavier tails than the proposal; use --sampler smc, or raise --points",
        job.wishes.draws
    ))
}

/// The greatest log(π / g) that a random search finds, from the best of `points`.
fn climb(job: &Job, bulk: &mut Bulk, points: &[f64], log_weights: &[f64]) -> Result<f64> {
    let dimension = job.density.dimension;
    let mut order: Vec<usize> = (0..log_weights.len()).collect();
    order.sort_by(|&a, &b| log_weights[b].total_cmp(&log_weights[a]));
    let mut climbers: Vec<f64> = gather(points, dimension, &order[..CLIMBERS]).collect();
    let mut heights: Vec<f64> = gather(log_weights, 1, &order[..CLIMBERS]).collect();
    let tries = bulk.size / CLIMBERS;
    for round in 1..=CLIMBS {
        let mut generator = job.generator(round, 0);
        let mut candidates = Vec::new();
        for climber in climbers.chunks(dimension).flat_map(|x| std::iter::repeat_n(x, tries)) {
            let reach = 10f64.powf(generator.random_range(-3.0..0.5));
            let normal = |_| reach * generator.sample::<f64, _>(StandardNormal);
            let mut step: Vec<f64> = (0..dimension).map(normal).collect();
            job.proposal.place(&mut step);
            candidates.extend((0..dimension).map(|i| climber[i] + (step[i] - job.centre()[i])));
        }
        for (index, height) in bulk.log_weights(job, &candidates)?.into_iter().enumerate() {
            let climber = index / tries;
            if height > heights[climber] {
                heights[climber] = height;
                climbers[climber * dimension..][..dimension]
                    .copy_from_slice(&candidates[index * dimension..][..dimension]);
            }
        }
    }
    Ok(greatest(&heights))
}

/// Accepts each of at most `most` proposals with probability π / (c g).
fn draw_under(job: &Job, bulk: &mut Bulk, log_envelope: f64, most: usize) -> Result<Integral> {
    let (dimension, wanted) = (job.density.dimension, job.wishes.draws);
    let (mut draws, mut proposed, mut accepted) = (Vec::new(), 0, 0);
    let mut round = CLIMBS;
    while accepted < wanted {
        if proposed == most {
            return Err(too_few(job, accepted as f64 / most as f64, most));
        }
        round += 1;
        let points = job.proposal.draw(job, round, bulk.size.min(most - proposed));
        let log_weights = bulk.log_weights(job, &points)?;
        let excess = greatest(&log_weights) - log_envelope;
        if excess > 0.0 {
            return Err(Error::runtime(format!(
                "the density at a proposal is {:.3} times the rejection envelope, so the draws would not follow the posterior. It has a peak or a tail that the proposal does not cover; use --sampler smc",
                excess.exp()
            )));
        }
        let mut generator = job.generator(round, 0);
        let is_kept =
            |&i: &usize| generator.random::<f64>() < (log_weights[i] - log_envelope).exp();
        let picks: Vec<usize> = (0..log_weights.len()).filter(is_kept).collect();
        draws.extend(gather(&points, dimension, &picks));
        (proposed, accepted) = (proposed + log_weights.len(), accepted + picks.len());
    }
    draws.truncate(wanted * dimension);
    let acceptance = accepted as f64 / proposed as f64;
    Ok(Integral {
        log_value: log_envelope + acceptance.ln(),
        error: ((1.0 - acceptance) / accepted as f64).sqrt(),
        draws,
        diagnostics: Diagnostics { points: proposed as u64, ..Diagnostics::default() },
        acceptance: Some(acceptance),
        ..Integral::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::cpu::Executable;
    use crate::backend::{Chains, Stop, reference};
    use crate::integrate::{Pilot, Wishes};
    use crate::ir::{Density, Graph, Op};
    use crate::random::Key;

    /// For exp(−x²/2) under a t₄ of unit scale, π / g is greatest at ±1: e^(−½) (8/3) (5/4)^(5/2) = 2.83.
    #[test]
    fn a_point_above_the_envelope_is_an_error() {
        let mut graph = Graph::default();
        let x = graph.input(0);
        let square = graph.unary(Op::Square, x);
        let term = graph.mul(-0.5, square);
        let density = Density::of_graph(&graph, 1, &[term], &[]);
        let (key, stop) = (Key::from_seed(1), Stop::default());
        let ones = vec![1.0; 64];
        let starts = Chains { position: ones.clone(), momentum: ones.clone(), step_scale: ones };
        let executable = Executable::of_density(&density);
        let pilot = Pilot::run(&executable, key, &stop, &starts, None, &mut |_| {}).unwrap();
        let wishes = Wishes { draws: 1000, ..Wishes::default() };
        let job = Job::new(&density, key, &stop, &pilot, wishes).unwrap();
        let bulk =
            &mut Bulk::new(&job, None, |density, size| Ok(Box::new(reference(density, key, size))))
                .unwrap();

        let error = draw_under(&job, bulk, 2.5f64.ln(), 1 << 20).unwrap_err();
        assert!(error.to_string().contains("envelope"), "{error}");
        let integral = draw_under(&job, bulk, 3.2f64.ln(), 1 << 20).unwrap();
        let exact = 0.5 * std::f64::consts::TAU.ln();
        assert!((integral.log_value - exact).abs() < 4.0 * integral.error);
    }
}
