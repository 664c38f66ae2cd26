//! Monte Carlo estimates, with their errors.

use crate::backend::Batch;

/// A mean over independent chains.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
}

impl Estimate {
    /// The suite makes about 2,000 comparisons. At five standard errors, a right sampler fails one
    /// of them with one key in a thousand.
    const ALLOWED_ERRORS: f64 = 5.0;

    pub fn of(by_chain: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = by_chain.collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, error: (squares / (count - 1.0) / count).sqrt() }
    }

    /// The expectation of a function of the position.
    pub fn of_draws(batch: &Batch, dimension: usize, function: impl Fn(&[f64]) -> f64) -> Self {
        let draws = batch.energies.len() / batch.tallies.len();
        let chains = batch.positions.chunks(draws * dimension);
        Self::of(chains.map(|x| x.chunks(dimension).map(&function).sum::<f64>() / draws as f64))
    }

    /// How far the truth may be from the mean.
    pub fn reach(self) -> f64 {
        Self::ALLOWED_ERRORS * self.error
    }
}
