//! Estimates the metric from moves Δx and the changes Δg of the gradient along them.
//!
//! The inverse mass matrix is the geometric mean of Cov(Δx) and Cov(Δg)⁻¹, which for one coordinate
//! is nutpie's σ = (Var x / Var g)^¼ (Seyboldt, Carlson and Carpenter). For a Gaussian it is the exact
//! covariance from any moves that span the space, however short they are.

use nalgebra::SymmetricEigen;

use super::goal::MetricGoal;
use super::whiten::{Matrix, factor, pack, scale_rows};
use super::window::{Evidence, halves, leading_directions};
use crate::transition::Metric;

/// Up to this dimension a dense metric is always considered.
const SMALL: usize = 40;
/// Up to this one it is considered once a low-rank metric has run out of directions.
const MEDIUM: usize = 300;
/// A low-rank metric looks at this many of the longest directions, and as many of the stiffest.
const DIRECTIONS: usize = 12;
/// The operations that a leapfrog step spends on each coordinate with a diagonal metric.
const LEAPFROG_COST: f64 = 8.0;

pub struct Estimator<'a> {
    pub goal: &'a MetricGoal,
    pub gradient_cost: f64,
    /// Where the gradient does not change, only the spread of the chains bounds a scale. This is the
    /// least share of its variance that such a direction keeps: 1 while the chains may be huddled.
    pub least_kept: f64,
}

impl Estimator<'_> {
    pub fn estimate(&self, current: &Metric, evidence: &Evidence) -> Metric {
        let (dimension, count) = evidence.moves.shape();
        let scale = self.scales(evidence, &super::marginal_scales(current, dimension));
        let out_of_directions = matches!(current, Metric::LowRank { stretch, .. } if 2 * stretch.len() >= 3 * DIRECTIONS);
        let may_be_dense = dimension <= SMALL
            || matches!(current, Metric::Dense { .. })
            || (out_of_directions && dimension <= MEDIUM && count >= 4 * dimension);
        let richer = match self.goal {
            MetricGoal::Given(metric) => return metric.clone(),
            MetricGoal::Diagonal => None,
            MetricGoal::Dense => {
                self.dense(current, evidence).as_ref().map(pack).or_else(|| Some(current.clone()))
            }
            MetricGoal::Auto if dimension == 1 => None,
            MetricGoal::Auto if may_be_dense => self
                .dense(current, evidence)
                .filter(|lower| self.dense_pays(lower, &scale, count))
                .as_ref()
                .map(pack),
            MetricGoal::Auto => self.low_rank(&scale, evidence),
        };
        richer.unwrap_or(Metric::Diagonal { scale })
    }

    /// A variance from the mean squares along one direction, where `before` was the last estimate.
    fn bounded(&self, variance: f64, moved: f64, spread: f64, before: f64) -> f64 {
        let bounded = variance.min((4.0 * moved.max(spread)).max(self.least_kept * before));
        if bounded.is_normal() { bounded } else { before }
    }

    fn scales(&self, evidence: &Evidence, before: &[f64]) -> Vec<f64> {
        let [moved, changed, spread] =
            [&evidence.moves, &evidence.gradient_changes, &evidence.positions].map(mean_squares);
        let variance = |i: usize| {
            self.bounded(
                moved[i].sqrt() / changed[i].sqrt(),
                moved[i],
                spread[i],
                before[i] * before[i],
            )
        };
        (0..before.len()).map(|i| variance(i).sqrt()).collect()
    }

    /// Corrects the current factor, so that an estimate can be far better conditioned than any
    /// covariance matrix that f64 could hold.
    fn dense(&self, current: &Metric, evidence: &Evidence) -> Option<Matrix> {
        let dimension = evidence.moves.nrows();
        let mut lower = factor(current, dimension);
        if let Metric::LowRank { .. } = current {
            lower = lower.transpose().qr().r().transpose();
        }
        let whitened = evidence.whitened(&pack(&lower));
        let scale = self.scales(&whitened, &vec![1.0; dimension]);
        let (directions, variances) =
            self.principal_axes(&whitened.whitened(&Metric::Diagonal { scale: scale.clone() }))?;
        let mut correction = compose(&directions, variances.into_iter()).cholesky()?.l();
        scale_rows(&mut correction, scale.into_iter());
        Some(lower * correction).filter(|lower| lower.iter().all(|entry| entry.is_finite()))
    }

    /// The steps that a trajectory needs grow with the ratio of the longest scale to the shortest.
    fn dense_pays(&self, lower: &Matrix, scale: &[f64], count: usize) -> bool {
        let dimension = scale.len() as f64;
        let mut standardised = lower.clone();
        scale_rows(&mut standardised, scale.iter().map(|scale| scale.recip()));
        let Some(SymmetricEigen { eigenvalues, .. }) =
            eigen(&standardised * standardised.transpose())
        else {
            return true;
        };
        let saving = (eigenvalues.max() / eigenvalues.min().max(f64::MIN_POSITIVE)).sqrt();
        let noise = 1.0 + (dimension / count as f64).sqrt();
        saving > noise * self.cost_ratio(dimension, dimension)
    }

    /// The cost of a leapfrog step with `extra` more operations a coordinate, relative to a diagonal one.
    fn cost_ratio(&self, dimension: f64, extra: f64) -> f64 {
        1.0 + extra * dimension / (self.gradient_cost + LEAPFROG_COST * dimension)
    }

    /// One half of the evidence proposes directions and the other measures them, so that noise
    /// does not pass for correlation.
    fn low_rank(&self, scale: &[f64], evidence: &Evidence) -> Option<Metric> {
        let evidence = evidence.whitened(&Metric::Diagonal { scale: scale.to_vec() });
        let each = DIRECTIONS.min(evidence.moves.ncols() / 16);
        if each == 0 {
            return None;
        }
        let [moves, changes, positions] =
            [&evidence.moves, &evidence.gradient_changes, &evidence.positions].map(halves);
        let mut basis = leading_directions(&moves.0, each, 3).resize_horizontally(2 * each, 0.0);
        basis.columns_mut(each, each).copy_from(&leading_directions(&changes.0, each, 3));
        let basis = basis.qr().q();
        let [moves, gradient_changes, positions] =
            [moves, changes, positions].map(|half| basis.transpose() * half.1);
        let noise = (2.0 * (2.0 * each as f64 / moves.ncols() as f64).sqrt()).exp();
        let (axes, variances) =
            self.principal_axes(&Evidence { moves, gradient_changes, positions })?;

        let mut order: Vec<usize> = (0..variances.len()).collect();
        order.sort_by(|&a, &b| variances[b].ln().abs().total_cmp(&variances[a].ln().abs()));
        let work = |rank: usize| {
            let left = order[rank..].iter().map(|&axis| variances[axis]);
            let (least, most) =
                left.fold((noise.recip(), noise), |(least, most), x| (x.min(least), x.max(most)));
            (most / least).sqrt() * self.cost_ratio(scale.len() as f64, 4.0 * rank as f64)
        };
        let rank = (0..=order.len())
            .min_by(|&a, &b| work(a).total_cmp(&work(b)))
            .filter(|&rank| rank > 0)?;
        Some(Metric::LowRank {
            scale: scale.to_vec(),
            directions: (basis * axes.select_columns(&order[..rank])).as_slice().to_vec(),
            stretch: order[..rank].iter().map(|&axis| variances[axis].sqrt() - 1.0).collect(),
        })
    }

    /// The eigenvectors and eigenvalues of the geometric mean of X = Cov(Δx) and G⁻¹ = Cov(Δg)⁻¹,
    /// which is G^(−½) (G^½ X G^½)^½ G^(−½).
    fn principal_axes(&self, evidence: &Evidence) -> Option<(Matrix, Vec<f64>)> {
        let (dimension, count) = evidence.moves.shape();
        // With few moves some directions are hardly seen, and a ridge leaves them as they are.
        let ridge = (0.05 * (dimension as f64 / count as f64).powi(3)).clamp(1e-10, 1.0);
        let [x, g] = [&evidence.moves, &evidence.gradient_changes].map(|columns| {
            let covariance = columns * columns.transpose() / count as f64;
            let typical = covariance.trace() / dimension as f64;
            covariance + Matrix::identity(dimension, dimension) * ridge * typical
        });
        let g = eigen(g)?;
        let [root, inverse_root] = [0.5, -0.5].map(|power| {
            compose(&g.eigenvectors, g.eigenvalues.iter().map(|x| x.abs().powf(power)))
        });
        let middle = eigen(&root * x * &root)?;
        let middle =
            compose(&middle.eigenvectors, middle.eigenvalues.iter().map(|x| x.abs().sqrt()));
        let SymmetricEigen { eigenvectors, eigenvalues } =
            eigen(&inverse_root * middle * &inverse_root)?;
        let [moved, spread] = [&evidence.moves, &evidence.positions]
            .map(|columns| mean_squares(&(eigenvectors.transpose() * columns)));
        let variances = (0..dimension)
            .map(|i| self.bounded(eigenvalues[i].max(1e-9), moved[i], spread[i], 1.0))
            .collect();
        Some((eigenvectors, variances))
    }
}

fn mean_squares(columns: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; columns.nrows()];
    for column in columns.as_slice().chunks_exact(columns.nrows()) {
        sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += value * value);
    }
    sums.into_iter().map(|sum| sum / columns.ncols() as f64).collect()
}

fn eigen(symmetric: Matrix) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
    let passes = 100 * symmetric.nrows();
    symmetric
        .iter()
        .all(|entry| entry.is_finite())
        .then(|| symmetric.try_symmetric_eigen(f64::EPSILON, passes))?
}

/// V diag(values) Vᵀ
fn compose(vectors: &Matrix, values: impl Iterator<Item = f64>) -> Matrix {
    let mut scaled = vectors.transpose();
    scale_rows(&mut scaled, values);
    vectors * scaled
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tests::scattered;

    /// Evidence from a Gaussian with covariance `lower lowerᵀ`.
    fn gaussian(lower: &Matrix, count: usize) -> Evidence {
        let noise =
            Matrix::from_vec(lower.nrows(), count, scattered(lower.nrows() * count, 3f64.sqrt()));
        let gradient_changes = -lower.transpose().solve_upper_triangular(&noise).unwrap();
        Evidence { moves: lower * &noise, gradient_changes, positions: lower * noise }
    }

    fn estimate(lower: &Matrix, count: usize) -> (Metric, f64) {
        let estimator = Estimator { goal: &MetricGoal::Auto, gradient_cost: 1e4, least_kept: 1.0 };
        let metric = estimator.estimate(&Metric::Unit, &gaussian(lower, count));
        let scales =
            super::super::whiten::whiten_positions(&metric, lower.clone()).singular_values();
        (metric, scales.max() / scales.min())
    }

    #[test]
    fn independent_coordinates_get_their_exact_scales() {
        for dimension in [5, 80] {
            let lower = Matrix::from_fn(dimension, dimension, |i, j| {
                if i == j { 1.2f64.powi(i as i32 - 40) } else { 0.0 }
            });
            let (metric, condition) = estimate(&lower, 500);
            assert!(
                matches!(metric, Metric::Diagonal { .. }) && condition < 1.0 + 1e-9,
                "{condition}"
            );
        }
    }

    #[test]
    fn a_small_correlated_gaussian_gets_its_covariance() {
        let lower = Matrix::from_row_slice(3, 3, &[1e3, 0.0, 0.0, -0.5, 0.01, 0.0, 1.0, 2.0, 3.0]);
        let (metric, condition) = estimate(&lower, 500);
        assert!(matches!(metric, Metric::Dense { .. }) && condition < 1.01, "{condition}");
    }

    #[test]
    fn one_long_direction_among_many_gets_a_low_rank_metric() {
        let covariance = Matrix::from_fn(100, 100, |i, j| 1.0 + f64::from(i == j));
        let (metric, condition) = estimate(&covariance.cholesky().unwrap().l(), 2000);
        // A diagonal metric leaves √101.
        assert!(matches!(metric, Metric::LowRank { .. }) && condition < 2.0, "{condition}");
    }
}
