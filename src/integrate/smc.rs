//! Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) along π^β g^(1−β), from the fitted
//! proposal g at β = 0 to the posterior π at 1.
//!
//! The particles form islands, one a replicate. Islands share the temperatures and the tuning, but
//! each resamples within itself and has its own estimate of the integral.

use rand::RngExt;

use super::importance::require_valid;
use super::job::Moves;
use super::proposal::Proposal;
use super::weights::{
    Resampling, Tail, effective_size, gather, greatest, log_mean, log_mean_error,
};
use super::{Bulk, Diagnostics, Integral, Job, REPLICATES, replicate_range};
use crate::backend::Tally;
use crate::error::{Error, Result};
use crate::transition::{Method, Steps, Tuning};

/// The default number of particles lies in this range.
const PARTICLES: (usize, usize) = (1 << 12, 1 << 14);
/// A particle is held about this many times over, by the host and the back end.
const COPIES: usize = 12;
/// Each temperature leaves the weights this share of their effective size.
const KEPT_SHARE: f64 = 0.8;
const MOST_TEMPERATURES: u32 = 500;
const ACCEPTANCE: f64 = 0.85;
/// The moves at one temperature lie in this range.
const MOVES: (u32, u32) = (3, 24);
const MOST_STEPS: f64 = 24.0;
/// The share of moves that take a step up to the second figure times shorter. These reach into
/// modes and necks that are too narrow for the tuned step.
const SHORT_STEPS: (f64, f64) = (0.25, 32.0);
/// The pilots use the iterations of the random stream below this.
const FIRST_ITERATION: u32 = 1 << 31;
const MOST_ERROR: f64 = 0.1;
const MOST_STUCK: f64 = 0.01;

/// The number of particles, in islands of one size.
pub fn particles(job: &Job) -> Result<usize> {
    let numbers = COPIES * (job.density.dimension + 2);
    let wanted = job.wishes.points.unwrap_or_else(|| {
        job.affordable(20.0).min(job.wishes.room / numbers).clamp(PARTICLES.0, PARTICLES.1)
    });
    if job.wishes.points.is_some_and(|points| points < job.wishes.draws) {
        return Err(Error::input(format!(
            "--points is {wanted}, but smc needs a particle for each of its {} draws; lower --chains or --draws",
            job.wishes.draws
        )));
    }
    let count = wanted.max(job.wishes.draws).next_multiple_of(REPLICATES);
    job.make_room(count, numbers).map(|()| count)
}

/// `bulk` was made for [`particles`].
pub fn run(job: &Job, bulk: &mut Bulk) -> Result<Integral> {
    let (dimension, island) = (job.density.dimension, bulk.size / REPLICATES);
    let mut points = job.proposal.draw(job, 0, bulk.size);
    let mut mover = Mover::new(job);
    let mut log_integrals = [0.0; REPLICATES];
    let (mut temperature, mut temperatures) = (0.0, 0);
    let (mut least_effective, mut tails) = (f64::INFINITY, Vec::new());
    while temperature < 1.0 {
        if temperatures == MOST_TEMPERATURES {
            return Err(Error::runtime(format!(
                "smc reached only a temperature of {temperature:.1e} in {MOST_TEMPERATURES} stages; the posterior may be improper"
            )));
        }
        temperatures += 1;
        let log_ratios = bulk.log_weights(job, &points)?;
        let next = next_temperature(&log_ratios, temperature);
        let log_weights = scaled(&log_ratios, next - temperature);
        least_effective = least_effective.min(effective_size(&log_weights));
        tails.push(Tail::of(&log_weights));

        let generator = &mut job.generator(temperatures, 0);
        let mut survivors = Vec::with_capacity(points.len());
        let islands = points.chunks(island * dimension).zip(log_weights.chunks(island));
        for ((points, log_weights), log_integral) in islands.zip(&mut log_integrals) {
            require_valid(log_weights)?;
            *log_integral += log_mean(log_weights);
            let picks = Resampling::Systematic.pick(log_weights, island, generator);
            survivors.extend(gather(points, dimension, &picks));
        }
        temperature = next;
        points = mover.spread(bulk, &survivors, temperature)?;
    }

    let islands = points.chunks(island * dimension).enumerate();
    let draws = islands.flat_map(|(replicate, points)| {
        &points[..replicate_range(replicate, job.wishes.draws).len() * dimension]
    });
    let mut integral = Integral {
        log_value: log_mean(&log_integrals),
        error: log_mean_error(&log_integrals),
        draws: draws.copied().collect(),
        is_resampled: true,
        diagnostics: Diagnostics {
            points: bulk.size as u64,
            weight_ess: Some(least_effective),
            pareto_k: tails.iter().filter_map(|tail| tail.pareto_k).reduce(f64::max),
            temperatures: Some(temperatures),
            ..Diagnostics::default()
        },
        ..Integral::default()
    };
    if let Some(tail) = tails.iter().max_by(|a, b| a.concern().total_cmp(&b.concern())) {
        tail.judge(&mut integral, "Use more --points, or a firmer prior.");
    }
    if integral.error > MOST_ERROR {
        integral.faults.push(format!(
            "The {REPLICATES} islands of particles disagree about the posterior's total mass: its logarithm has an error of {:.2}, above {MOST_ERROR}. Use more --points.",
            integral.error
        ));
    }
    let peak = greatest(&bulk.log_densities(&points)?);
    integral.heed_pilots(&job.pilot.log_densities, peak - job.density.constant);
    mover.conclude(&mut integral);
    Ok(integral)
}

fn scaled(log_ratios: &[f64], factor: f64) -> Vec<f64> {
    log_ratios.iter().map(|ratio| factor * ratio).collect()
}

/// The furthest temperature whose weights keep their share of the valid particles.
fn next_temperature(log_ratios: &[f64], temperature: f64) -> f64 {
    let wanted = KEPT_SHARE * log_ratios.iter().filter(|ratio| ratio.is_finite()).count() as f64;
    let is_near = |step: f64| effective_size(&scaled(log_ratios, step)) >= wanted;
    if is_near(1.0 - temperature) {
        return 1.0;
    }
    // Bisect the step's logarithm. The result must be an f32, for every back end to hold it exactly.
    let (mut low, mut high) = (1e-30, 1.0 - temperature);
    for _ in 0..14 {
        let middle = f64::sqrt(low * high);
        *(if is_near(middle) { &mut low } else { &mut high }) = middle;
    }
    ((temperature + low) as f32).max((temperature as f32).next_up()).min(1.0).into()
}

/// HMC on the tempered density, tuned across all particles.
struct Mover<'a> {
    job: &'a Job<'a>,
    tuning: Tuning,
    iteration: u32,
    /// Each particle's outcomes at the last temperature, and the moves that they cover.
    tallies: Vec<Tally>,
    moves: u32,
}

impl<'a> Mover<'a> {
    fn new(job: &'a Job) -> Self {
        let step_size =
            job.wishes.step_size.unwrap_or(0.5 * (job.density.dimension as f64).powf(-0.25));
        let mut tuning = Tuning::new(Method::Hmc, step_size);
        tuning.jitter = job.wishes.jitter.unwrap_or(0.3);
        tuning.metric = job.proposal.metric_with_fixed_coordinate();
        Self { job, tuning, iteration: FIRST_ITERATION, tallies: Vec::new(), moves: 0 }
    }

    /// Moves the particles until they have forgotten where they were, or forget no more, as
    /// happens when each is held in a mode.
    fn spread(&mut self, bulk: &mut Bulk, starts: &[f64], temperature: f64) -> Result<Vec<f64>> {
        let dimension = self.job.density.dimension;
        if let Some(fitted) = Proposal::fit(starts, dimension) {
            self.tuning.metric = fitted.metric_with_fixed_coordinate();
        }
        bulk.load(starts, temperature)?;
        (self.tallies, self.moves) = (vec![Tally::default(); bulk.size], 0);
        let least = if temperature < 1.0 { MOVES.0 } else { 2 * MOVES.0 };
        let mut memory = 1.0;
        loop {
            let is_tuned = self.step(bulk)?;
            let points = bulk.points()?;
            let before = std::mem::replace(&mut memory, correlation(starts, &points, dimension));
            let is_spread = is_tuned && (memory < 0.1 || before - memory < 0.01);
            if self.moves == MOVES.1 || (self.moves >= least && is_spread) {
                return Ok(points);
            }
        }
    }

    /// Makes one move, retunes, and says whether the step size was about right.
    fn step(&mut self, bulk: &mut Bulk) -> Result<bool> {
        let wishes = self.job.wishes;
        // A quarter of a period takes a Gaussian particle to an independent place.
        let most = (2.0 / self.tuning.step_size).clamp(2.0, MOST_STEPS) as u32;
        self.tuning.steps =
            wishes.steps.map_or(Steps { least: most.div_ceil(2), most }, Steps::fixed);
        let mut generator = self.job.generator(self.iteration, 0);
        let scale = |_| match generator.random::<f64>() / SHORT_STEPS.0 {
            share if share < 1.0 && wishes.step_size.is_none() => SHORT_STEPS.1.powf(-share),
            _ => 1.0,
        };
        let scales: Vec<f64> = (0..bulk.size).map(scale).collect();
        let tallies = bulk.advance(&self.tuning, &scales, self.iteration)?;
        self.tallies.iter_mut().zip(&tallies).for_each(|(sum, &tally)| *sum += tally);
        (self.iteration, self.moves) = (self.iteration + 1, self.moves + 1);
        if wishes.step_size.is_some() {
            return Ok(true);
        }
        let acceptance =
            tallies.iter().map(|tally| tally.acceptance).sum::<f64>() / bulk.size as f64;
        let step_size = self.tuning.step_size * (2.0 * (acceptance - ACCEPTANCE)).exp();
        self.tuning.step_size = step_size.min(1.0);
        Ok(acceptance > ACCEPTANCE - 0.15)
    }

    fn conclude(self, integral: &mut Integral) {
        let mut total = Tally::default();
        self.tallies.iter().for_each(|&tally| total += tally);
        let count = self.tallies.len() as f64;
        let stuck =
            self.tallies.iter().filter(|tally| tally.accepted == 0.0).count() as f64 / count;
        if stuck > MOST_STUCK {
            integral.faults.push(format!(
                "{:.1}% of the particles never moved at the last temperature, so a narrow part of the posterior may be missing. Use a smaller --step-size, or write a funnel in the non-centred form.",
                100.0 * stuck
            ));
        }
        let moves = count * f64::from(self.moves);
        integral.acceptance = Some(total.accepted / moves);
        integral.moves = Some(Moves {
            tuning: self.tuning,
            steps: total.gradients as f64 / moves,
            divergences: total.divergences,
            divergence_rate: total.divergences as f64 / moves,
        });
    }
}

/// The greatest correlation, over the coordinates, between two sets of points.
fn correlation(before: &[f64], after: &[f64], dimension: usize) -> f64 {
    let count = (before.len() / dimension) as f64;
    let mut sums = vec![[0.0; 5]; dimension];
    for (first, second) in before.chunks(dimension).zip(after.chunks(dimension)) {
        for (i, sums) in sums.iter_mut().enumerate() {
            let (x, y) = (first[i] - before[i], second[i] - before[i]);
            for (sum, term) in sums.iter_mut().zip([x, y, x * x, y * y, x * y]) {
                *sum += term / count;
            }
        }
    }
    let of = |[x, y, xx, yy, xy]: [f64; 5]| (xy - x * y) / ((xx - x * x) * (yy - y * y)).sqrt();
    sums.into_iter().map(of).fold(0.0, f64::max)
}
