//! What the two halves of each chain say: split R-hat, drift and persistence.

use super::kernels::{centre_columns, dot, mean, squares_about, sum_by};

/// A sum of symmetric terms exceeds this many times their root sum of squares about 3 times in
/// 10⁷, so two tests on each of 10,000 variables raise a false alarm in under 1% of runs.
const DRIFT_SIGNIFICANCE: f64 = 5.1;
/// The smallest bias worth reporting, in standard deviations.
const MATERIAL_DRIFT: f64 = 0.02;

/// The moments of one series, such as a variable's draws or their normal scores.
#[derive(Default)]
pub struct Halves {
    /// Draws in each half of a chain.
    pub length: usize,
    /// Draws in a whole chain: twice `length`, or one more.
    pub draws: usize,
    pub chain_means: Vec<f64>,
    /// The sum of squares about each chain's mean.
    pub within_chains: f64,
    /// The sum of squares about each half's mean.
    within_halves: f64,
    first_means: Vec<f64>,
    second_means: Vec<f64>,
    /// Each chain's second mean less its first.
    changes: Vec<f64>,
}

impl Halves {
    /// `series` has a column for each chain. Its rows are the first halves, the second halves, and
    /// perhaps the middle draws. Each half is left centred on its own mean.
    pub fn measure(&mut self, series: &mut [f64], chains: usize) {
        self.draws = series.len() / chains;
        self.length = self.draws / 2;
        let (halves, middle) = series.split_at_mut(2 * self.length * chains);
        let (first, second) = halves.split_at_mut(self.length * chains);
        centre_columns(first, chains, &mut self.first_means);
        self.within_halves = dot(first, first);
        centre_columns(second, chains, &mut self.second_means);
        self.within_halves += dot(second, second);

        let pairs = || self.first_means.iter().zip(&self.second_means);
        self.changes.clear();
        self.changes.extend(pairs().map(|(first, second)| second - first));
        self.chain_means.clear();
        self.chain_means.extend(pairs().map(|(first, second)| 0.5 * (first + second)));
        let (length, draws) = (self.length as f64, self.draws as f64);
        self.within_chains = self.within_halves + 0.5 * length * dot(&self.changes, &self.changes);
        for (mean, draw) in self.chain_means.iter_mut().zip(middle) {
            let step = *draw - *mean;
            *mean += step / draws;
            self.within_chains += step * step * (draws - 1.0) / draws;
        }
    }

    pub fn count(&self) -> f64 {
        (self.draws * self.chain_means.len()) as f64
    }

    /// The variance of all draws together.
    pub fn variance(&self) -> f64 {
        let between = squares_about(&self.chain_means, mean(&self.chain_means));
        (self.within_chains + self.draws as f64 * between) / (self.count() - 1.0)
    }

    /// W: the mean variance within a half.
    pub fn within_variance(&self) -> f64 {
        self.within_halves / (2 * self.chain_means.len() * (self.length - 1)) as f64
    }

    /// var⁺ = (n − 1)/n W + B/n, which overestimates the variance until the halves agree.
    pub fn pooled_variance(&self) -> f64 {
        let centre = 0.5 * (mean(&self.first_means) + mean(&self.second_means));
        let squares =
            squares_about(&self.first_means, centre) + squares_about(&self.second_means, centre);
        let length = self.length as f64;
        self.within_variance() * (length - 1.0) / length
            + squares / (2 * self.chain_means.len() - 1) as f64
    }

    pub fn split_rhat(&self) -> f64 {
        (self.pooled_variance() / self.within_variance()).sqrt()
    }

    /// The share of the variance that a chain carries from its first half into its second.
    pub fn persistence(&self) -> Option<f64> {
        let chains = self.chain_means.len();
        if chains < 2 || self.length == 0 {
            return None;
        }
        let products = dot(&self.first_means, &self.second_means)
            - chains as f64 * mean(&self.first_means) * mean(&self.second_means);
        Some((products / (chains - 1) as f64 / self.variance()).clamp(0.0, 1.0))
    }

    /// Whether the chains move one way together.
    ///
    /// A stationary reversible chain's change is symmetric about zero, so the self-normalised sum
    /// has tails no heavier than a normal's, however skewed or sparse the series. Slow chains shed
    /// only 1 − persistence of their bias between the halves, so a small change implies a large bias.
    pub fn drifts(&self) -> bool {
        let Some(persistence) = self.persistence() else { return false };
        let total = sum_by(&self.changes, |change| change).abs();
        let change = total / self.changes.len() as f64 / self.variance().sqrt();
        total > DRIFT_SIGNIFICANCE * dot(&self.changes, &self.changes).sqrt()
            && change > MATERIAL_DRIFT * (1.0 - persistence)
    }
}
