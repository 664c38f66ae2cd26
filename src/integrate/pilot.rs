//! Short chains that find where the mass is, so that a proposal can be fitted to it. They need not
//! mix, nor weigh modes rightly: the methods do that.

use std::sync::Arc;

use crate::adapt::{Goal, MetricGoal, Stage, Warmup};
use crate::backend::cpu::{Executable, cpu};
use crate::backend::{Backend, Batch, Chains, Span, Stop};
use crate::error::Result;
use crate::ir::program::Entry;
use crate::random::Key;
use crate::transition::Method;

pub const PILOTS: usize = 64;
/// Warm-up begins no further window after this many operations a chain, or this many gradients.
const BUDGET: (f64, f64) = (5e9, 2e4);

pub struct Pilot {
    /// The draws of all chains.
    pub batch: Batch,
    /// The draws of the chains that are not stranded far below the best, and their log densities
    /// less the constant.
    pub positions: Vec<f64>,
    pub log_densities: Vec<f64>,
    pub warmup: u32,
    pub gradients: u64,
    pub gradient_cost: f64,
}

impl Pilot {
    /// Runs one chain from each of `starts`, on the CPU in f64.
    pub fn run(
        executable: &Arc<Executable<f64>>,
        key: Key,
        stop: &Stop,
        starts: &Chains,
        iterations: Option<u32>,
        progress: &mut dyn FnMut(u32),
    ) -> Result<Self> {
        let chains = starts.step_scale.len();
        let dimension = starts.position.len() / chains;
        let gradient_cost = executable.program.cost(Entry::Gradient) as f64;
        let goal = Goal {
            method: Method::Hmc,
            varied_steps: true,
            step_size: None,
            steps: None,
            window: None,
            widest_range: None,
            jitter: None,
            friction: None,
            metric: MetricGoal::Auto,
            iterations,
            gradient_cost,
            gradient_budget: (BUDGET.0 / gradient_cost).min(BUDGET.1),
        };
        let mut backend = cpu(executable, key, chains).heeding(stop);
        backend.load(starts)?;
        let mut warmup = Warmup::new(goal, key, dimension);
        while warmup.stage != Stage::Done {
            stop.check()?;
            warmup.advance(&mut backend, chains)?;
            progress(warmup.iteration);
        }

        // A covariance matrix takes more draws than variances do.
        let is_dense = dimension <= super::proposal::MOST_DENSE;
        let draws = if is_dense { (4 * dimension).clamp(128, 512) } else { 32 };
        let first = warmup.iteration;
        let span = Span { iterations: first..first + draws as u32, thin: Some(1) };
        let batch = backend.advance(&warmup.tuning, &span)?;
        warmup.account(draws as u32, &batch.tallies);

        let levels: Vec<f64> = batch.details.iter().map(|detail| detail.log_density).collect();
        let mean = |levels: &[f64]| levels.iter().sum::<f64>() / draws as f64;
        // Below this a mode has no mass, unless it is over e⁵ times as wide in every direction.
        let least = levels.chunks(draws).map(mean).fold(f64::NEG_INFINITY, f64::max)
            - (15.0 + 5.0 * dimension as f64);
        let (mut positions, mut log_densities) = (Vec::new(), Vec::new());
        for (levels, chain) in levels.chunks(draws).zip(batch.positions.chunks(draws * dimension)) {
            if mean(levels) >= least {
                positions.extend_from_slice(chain);
                log_densities.extend_from_slice(levels);
            }
        }
        let gradients = warmup.gradients;
        Ok(Self { batch, positions, log_densities, warmup: first, gradients, gradient_cost })
    }
}
