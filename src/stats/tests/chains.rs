//! Chains whose true behaviour is known in closed form.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use crate::stats::{Estimates, Layout, estimate_all, group_size};

pub fn grouped(chains: usize, draws: usize) -> Layout {
    Layout { chains, draws, group_size: group_size(chains) }
}

pub fn ungrouped(chains: usize, draws: usize) -> Layout {
    Layout { chains, draws, group_size: 1 }
}

pub fn estimate(values: &[f64], layout: Layout) -> Estimates {
    estimate_all(values, layout).remove(0)
}

/// AR(1) chains that are standard normal at every draw. At their first, two chains of a group have
/// correlation `memory`.
pub fn autoregressive(layout: Layout, variables: usize, correlation: f64, memory: f64) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || -> f64 { StandardNormal.sample(&mut generator) };
    let innovation = (1.0 - correlation * correlation).sqrt();
    let mut values = Vec::with_capacity(variables * layout.chains * layout.draws);
    let mut start = 0.0;
    for chain in (0..variables).flat_map(|_| 0..layout.chains) {
        if chain % layout.group_size == 0 {
            start = normal();
        }
        let mut x = memory.sqrt() * start + (1.0 - memory).sqrt() * normal();
        for _ in 0..layout.draws {
            values.push(x);
            x = correlation * x + innovation * normal();
        }
    }
    values
}

/// The effective sample size of independent stationary AR(1) chains.
pub fn true_ess(layout: Layout, correlation: f64) -> f64 {
    let draws = layout.draws as f64;
    let lags =
        (1..layout.draws).map(|lag| (1.0 - lag as f64 / draws) * correlation.powi(lag as i32));
    layout.chains as f64 * draws / (1.0 + 2.0 * lags.sum::<f64>())
}

/// Applies `change(value, chain, draw)` to one variable.
pub fn altered(
    values: &[f64],
    layout: Layout,
    change: impl Fn(f64, usize, usize) -> f64,
) -> Vec<f64> {
    values
        .iter()
        .enumerate()
        .map(|(index, &x)| change(x, index / layout.draws, index % layout.draws))
        .collect()
}
