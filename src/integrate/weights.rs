//! Importance weights, given by their logarithms: their mean, their tail, and resampling by them.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::job::Integral;

/// Past the first Pareto k the weights' variance is infinite, and past the second no practical
/// number of points gives a reliable mean (Vehtari et al. 2024).
const PARETO_LIMITS: (f64, f64) = (0.5, 0.7);
/// A tail's shape is beside the point while no weight is this many times the mean. Bounded weights
/// with a plateau at the top can have any k.
const LARGE_WEIGHT: f64 = 10.0;

pub fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// The weights as multiples of the greatest; all 0 if that is.
pub fn relative(log_weights: &[f64]) -> impl Iterator<Item = f64> + Clone {
    let top = greatest(log_weights).max(f64::MIN);
    log_weights.iter().map(move |log| (log - top).exp())
}

pub fn log_mean(log_weights: &[f64]) -> f64 {
    greatest(log_weights) + (relative(log_weights).sum::<f64>() / log_weights.len() as f64).ln()
}

/// (Σw)² / Σw²
pub fn effective_size(log_weights: &[f64]) -> f64 {
    let (sum, squares) =
        relative(log_weights).fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
    sum * sum / f64::max(squares, 1.0)
}

/// The standard error of [`log_mean`] of independent weights, by the delta method.
pub fn log_mean_error(log_weights: &[f64]) -> f64 {
    let count = log_weights.len() as f64;
    ((count / effective_size(log_weights) - 1.0).max(0.0) / (count - 1.0)).sqrt()
}

/// How heavy the largest weights are.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    /// None if there are too few distinct weights to tell.
    pub pareto_k: Option<f64>,
    largest_over_mean: f64,
}

impl Tail {
    pub fn of(log_weights: &[f64]) -> Self {
        let largest_over_mean = (greatest(log_weights) - log_mean(log_weights)).exp();
        Self { pareto_k: pareto_k(log_weights), largest_over_mean }
    }

    /// Pareto k, if the tail is large enough for it to matter.
    pub fn concern(self) -> f64 {
        self.pareto_k.filter(|_| self.largest_over_mean > LARGE_WEIGHT).unwrap_or(-f64::INFINITY)
    }

    pub fn judge(self, integral: &mut Integral, advice: &str) {
        let k = self.concern();
        let (warnings, limit, harm) = match k {
            _ if k > PARETO_LIMITS.1 => (
                &mut integral.faults,
                PARETO_LIMITS.1,
                "neither the estimates nor their errors hold",
            ),
            _ if k > PARETO_LIMITS.0 => {
                (&mut integral.cautions, PARETO_LIMITS.0, "the errors may be understated")
            }
            _ => return,
        };
        warnings.push(format!(
            "The importance weights are heavy-tailed: Pareto k is {k:.2}, above {limit}, so {harm}. {advice}"
        ));
    }
}

/// The shape of a generalised Pareto distribution fitted to the largest weights, by the method of
/// Zhang and Stephens (2009) with the tail length and the weak prior of Vehtari et al. (2024).
fn pareto_k(log_weights: &[f64]) -> Option<f64> {
    let length =
        (log_weights.len() / 5).min((3.0 * (log_weights.len() as f64).sqrt()).ceil() as usize);
    if length < 5 {
        return None;
    }
    let mut weights: Vec<f64> = relative(log_weights).collect();
    let (_, &mut threshold, tail) =
        weights.select_nth_unstable_by(log_weights.len() - length - 1, f64::total_cmp);
    tail.sort_by(f64::total_cmp);
    tail.iter_mut().for_each(|weight| *weight -= threshold);

    let count = length as f64;
    let shape = |rate: f64| tail.iter().map(|x| (-rate * x).ln_1p()).sum::<f64>() / count;
    let (quartile, nodes) = (tail[(length + 2) / 4 - 1], 30 + length.isqrt());
    // A few weights that dwarf the rest make the quartile underflow.
    let quartile = quartile.max(1e-100 * tail[length - 1]);
    let rates: Vec<f64> = (0..nodes)
        .map(|j| 1.0 - (nodes as f64 / (j as f64 + 0.5)).sqrt())
        .map(|step| tail[length - 1].recip() + step / (3.0 * quartile))
        .collect();
    let profile = |&rate: &f64| {
        let k = shape(rate);
        count * ((-rate / k).ln() - k - 1.0)
    };
    let likelihoods: Vec<f64> = rates.iter().map(profile).collect();
    let weighted: f64 = relative(&likelihoods).zip(&rates).map(|(w, rate)| w * rate).sum();
    let k = shape(weighted / relative(&likelihoods).sum::<f64>());
    Some((count * k + 5.0) / (count + 10.0)).filter(|k| k.is_finite())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resampling {
    /// Each point gets its expected number of copies, rounded up or down.
    Systematic,
    /// Each pick is independent.
    Multinomial,
}

impl Resampling {
    /// The indexes of `count` picks, in random order. Some weight must be positive.
    pub fn pick(
        self,
        log_weights: &[f64],
        count: usize,
        generator: &mut Xoshiro256PlusPlus,
    ) -> Vec<usize> {
        let mut total = 0.0;
        let running = relative(log_weights).map(|weight| {
            total += weight;
            total
        });
        let cumulative: Vec<f64> = running.collect();
        let shift: f64 = generator.random();
        let pick = |i: usize| {
            let share = match self {
                Self::Systematic => (i as f64 + shift) / count as f64,
                Self::Multinomial => generator.random(),
            };
            let level = (share * total).min(total.next_down());
            cumulative.partition_point(|&sum| sum <= level)
        };
        let mut picks: Vec<usize> = (0..count).map(pick).collect();
        picks.shuffle(generator);
        picks
    }
}

/// The points at these indexes.
pub fn gather<'a>(
    points: &'a [f64],
    dimension: usize,
    picks: &'a [usize],
) -> impl Iterator<Item = f64> + 'a {
    picks.iter().flat_map(move |pick| &points[pick * dimension..][..dimension]).copied()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// u^(−k) has a Pareto tail of shape k, which a tail of M points shows to within (1 + k) / √M.
    #[test]
    fn pareto_k_is_the_shape_of_a_pareto_tail() {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
        for k in [0.2, 0.6, 1.5] {
            let logs: Vec<f64> = (0..40_000).map(|_| -k * generator.random::<f64>().ln()).collect();
            let found = pareto_k(&logs).unwrap();
            assert!((found - k).abs() < 4.0 * (1.0 + k) / 600f64.sqrt(), "{found} for {k}");
        }
        assert_eq!(pareto_k(&[0.0; 100]), None);
    }

    #[test]
    fn systematic_resampling_rounds_the_expected_copies() {
        let logs = [0.0, 0.125, 0.0, 0.5, 0.375, 0.0].map(f64::ln);
        for seed in 0..50 {
            let generator = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
            let picks = Resampling::Systematic.pick(&logs, 20, generator);
            for (index, log) in logs.iter().enumerate() {
                let copies = picks.iter().filter(|&&pick| pick == index).count();
                assert!((copies as f64 - 20.0 * log.exp()).abs() < 0.9);
            }
        }
    }
}
