//! Finds the parameter to blame when a run goes wrong.

use super::compiled::Compiled;
use super::draws::Draws;
use crate::adapt::{median, whitened_lengths};
use crate::error::Result;
use crate::transition::Metric;

/// No proper posterior that anyone means has unconstrained values beyond this.
const ASTRONOMICAL: f64 = 1e40;
/// The draws at which the curvature is examined.
const PROBES: usize = 512;

/// Coordinate `i` of one draw, in up to 256 chains.
fn across_chains(draws: &Draws, draw: usize, i: usize) -> impl Iterator<Item = f64> {
    let chains = draws.layout.chains;
    (0..chains).step_by(chains.div_ceil(256)).map(move |chain| draws.position(chain, draw)[i])
}

/// The chains' median distance from where they began, at the first draw and at the last.
fn spreads(draws: &Draws, i: usize) -> [f64; 2] {
    let start = median(across_chains(draws, 0, i)).unwrap_or(0.0);
    [0, draws.layout.draws - 1]
        .map(|draw| median(across_chains(draws, draw, i).map(|x| (x - start).abs())).unwrap_or(0.0))
}

/// The coordinates that have run off, as those of an improper posterior do. A vast spread counts
/// only if the chains have `failed_to_mix`.
pub fn escaped(draws: &Draws, failed_to_mix: bool) -> Vec<usize> {
    let size = |i| {
        median(across_chains(draws, draws.layout.draws - 1, i).map(f64::abs))
            .unwrap_or(f64::INFINITY)
    };
    (0..draws.dimension)
        .filter(|&i| size(i) > ASTRONOMICAL || (failed_to_mix && spreads(draws, i)[1] > 1e12))
        .collect()
}

/// The coordinates in which the chains are still spreading fast.
pub fn spreading(draws: &Draws) -> Vec<usize> {
    let grows = |[first, last]: [f64; 2]| first > 0.0 && last > 4.0 * first;
    (0..draws.dimension)
        .filter(|&i| draws.layout.chains >= 16 && grows(spreads(draws, i)))
        .collect()
}

/// A continuous coordinate in which no chain moved.
pub fn frozen(compiled: &Compiled, draws: &Draws) -> Option<usize> {
    (0..draws.dimension).find(|&i| !compiled.model.is_discrete(i) && is_frozen(draws, i))
}

pub fn is_frozen(draws: &Draws, i: usize) -> bool {
    let chain_is_still = |chain| {
        (1..draws.layout.draws)
            .all(|draw| draws.position(chain, draw)[i] == draws.position(chain, 0)[i])
    };
    draws.layout.draws > 1 && (0..draws.layout.chains).all(chain_is_still)
}

/// The coordinate that the steepness of the density follows most closely, and the rank correlation.
/// In a funnel that is the scale parameter.
pub fn steepest(compiled: &Compiled, draws: &Draws, metric: &Metric) -> Result<(usize, f64)> {
    let numbers = (0..draws.count()).step_by(draws.count().div_ceil(PROBES) | 1);
    let points: Vec<f64> = numbers
        .flat_map(|n| draws.position(n / draws.layout.draws, n % draws.layout.draws))
        .copied()
        .collect();
    let mut gradients = compiled.evaluate(&points)?.gradient;
    if let Some(sweep) = compiled.partial_sweep() {
        gradients = sweep.project(&gradients);
    }
    let steepness = centred_ranks(whitened_lengths(metric, compiled.tuned_dimension(), gradients));
    let total: f64 = steepness.iter().map(|rank| rank * rank).sum();
    let correlation = |i: usize| {
        let ranks = centred_ranks(points[i..].iter().step_by(draws.dimension).copied().collect());
        ranks.iter().zip(&steepness).map(|(a, b)| a * b).sum::<f64>() / total.max(1.0)
    };
    Ok((0..draws.dimension)
        .filter(|&i| !compiled.model.is_discrete(i))
        .map(|i| (i, correlation(i)))
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        .unwrap_or_default())
}

/// Tied values get their mean rank.
fn centred_ranks(values: Vec<f64>) -> Vec<f64> {
    let mut sorted = values.clone();
    sorted.sort_by(f64::total_cmp);
    let rank = |value: &f64| {
        sorted.partition_point(|x| x < value) + sorted.partition_point(|x| x <= value)
    };
    values.iter().map(|value| (rank(value) as f64 - values.len() as f64) / 2.0).collect()
}
