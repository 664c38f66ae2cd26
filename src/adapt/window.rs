//! What the chains did between two updates of the metric.

use super::robust::{clipped_variance, median};
use super::whiten::{Matrix, whiten_gradients, whiten_positions};
use crate::backend::State;
use crate::transition::Metric;

/// The host follows at most this many chains, spread over all groups.
pub const FOLLOWED_CHAINS: usize = 256;
/// A window keeps at most this many moves, and at most this many numbers of each kind.
const MOST_MOVES: usize = 4096;
const MOST_NUMBERS: usize = 1 << 23;

pub fn followed(chains: usize) -> impl Iterator<Item = usize> + Clone {
    (0..chains).step_by(chains.div_ceil(FOLLOWED_CHAINS))
}

/// The moves that chains made, each with the change of the gradient along it.
///
/// Such pairs show the local curvature whether or not the chains have converged, and whether or
/// not they are in the same mode.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Window {
    pub dimension: usize,
    pub moves: Vec<f64>,
    pub gradient_changes: Vec<f64>,
    /// Where each move ended.
    pub positions: Vec<f64>,
    /// The chain that made each move.
    pub chains: Vec<usize>,
}

/// A window as matrices, chain by chain, with outliers pulled in and the positions centred.
#[derive(Clone)]
pub struct Evidence {
    pub moves: Matrix,
    pub gradient_changes: Matrix,
    pub positions: Matrix,
}

impl Window {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.chains.len()
    }

    pub fn record(&mut self, before: &State, after: &State) {
        for chain in followed(after.log_density.len()) {
            let own = chain * self.dimension..(chain + 1) * self.dimension;
            let change = |before: &[f64], after: &[f64]| -> Vec<f64> {
                after[own.clone()]
                    .iter()
                    .zip(&before[own.clone()])
                    .map(|(after, before)| after - before)
                    .collect()
            };
            let step = change(&before.chains.position, &after.chains.position);
            let gradient_change = change(&before.gradient, &after.gradient);
            // Squares of these are summed, and must stay finite.
            if step.iter().any(|&x| x != 0.0)
                && step.iter().chain(&gradient_change).all(|x| x.abs() < 1e140)
            {
                self.chains.push(chain);
                self.moves.extend(step);
                self.gradient_changes.extend(gradient_change);
                self.positions.extend(&after.chains.position[own]);
            }
        }
        let room = MOST_MOVES.min(MOST_NUMBERS / self.dimension).max(16);
        if self.len() > room + room / 4 {
            let excess = self.len() - room;
            self.chains.drain(..excess);
            for list in [&mut self.moves, &mut self.gradient_changes, &mut self.positions] {
                list.drain(..excess * self.dimension);
            }
        }
    }

    /// Empties the window. `metric` is the one that the chains moved under.
    pub fn take(&mut self, metric: &Metric) -> Option<Evidence> {
        let (dimension, count) = (self.dimension, self.len());
        let Window { moves, gradient_changes, positions, chains, .. } =
            std::mem::replace(self, Self::new(dimension));
        if count < 4 {
            return None;
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&column| chains[column]);
        let [mut moves, mut gradient_changes, mut positions] = [moves, gradient_changes, positions]
            .map(|list| Matrix::from_vec(dimension, count, list).select_columns(&order));
        let centre: Vec<f64> =
            positions.row_iter().map(|row| median(row.iter().copied()).unwrap_or(0.0)).collect();
        for mut column in positions.column_iter_mut() {
            column.iter_mut().zip(&centre).for_each(|(value, centre)| *value -= centre);
        }
        pull_in(&mut moves, |x| whiten_positions(metric, x));
        pull_in(&mut positions, |x| whiten_positions(metric, x));
        pull_in(&mut gradient_changes, |g| whiten_gradients(metric, g));
        Some(Evidence { moves, gradient_changes, positions })
    }
}

/// Shortens the columns that are over four times the median length, as `whiten` measures it.
fn pull_in(matrix: &mut Matrix, whiten: impl Fn(Matrix) -> Matrix) {
    let lengths: Vec<f64> =
        whiten(matrix.clone()).column_iter().map(|column| column.norm()).collect();
    let reach = 4.0 * median(lengths.iter().copied().filter(|&length| length > 0.0)).unwrap_or(0.0);
    for (mut column, length) in
        matrix.column_iter_mut().zip(lengths).filter(|(_, length)| *length > reach)
    {
        column *= reach / length;
    }
}

impl Evidence {
    pub fn whitened(&self, metric: &Metric) -> Self {
        Self {
            moves: whiten_positions(metric, self.moves.clone()),
            gradient_changes: whiten_gradients(metric, self.gradient_changes.clone()),
            positions: whiten_positions(metric, self.positions.clone()),
        }
    }

    /// By how much the step may grow when `new` replaces `old`: the ratio of the forces.
    pub fn step_ratio(&self, old: &Metric, new: &Metric) -> f64 {
        let [old, new] =
            [old, new].map(|metric| whiten_gradients(metric, self.gradient_changes.clone()));
        let ratios =
            old.column_iter().zip(new.column_iter()).map(|(old, new)| old.norm() / new.norm());
        median(ratios).filter(|ratio| ratio.is_normal()).unwrap_or(1.0)
    }

    /// √λmax of the positions' covariance under `metric`. One half of them gives the direction and
    /// the other its variance, since noise alone would give a λmax of (1 + √(dimension / count))².
    pub fn longest_scale(&self, metric: &Metric) -> f64 {
        let (mut finding, measuring) = halves(&whiten_positions(metric, self.positions.clone()));
        // The error of the shared centre would otherwise pass for a long direction.
        let own_centre = finding.column_mean();
        finding.column_iter_mut().for_each(|mut column| column -= &own_centre);
        let along = leading_directions(&finding, 1, 12).transpose() * measuring;
        Some(clipped_variance(along.as_slice()).sqrt())
            .filter(|scale| scale.is_normal())
            .unwrap_or(1.0)
    }
}

/// The two halves of the columns, which come from different chains and so are independent.
pub fn halves(matrix: &Matrix) -> (Matrix, Matrix) {
    let half = matrix.ncols() / 2;
    (matrix.columns(0, half).into(), matrix.columns(half, matrix.ncols() - half).into())
}

/// An orthonormal basis near the `count` leading left singular vectors, by subspace iteration.
pub fn leading_directions(matrix: &Matrix, count: usize, passes: usize) -> Matrix {
    let transposed = matrix.transpose();
    let mut basis: Matrix = matrix.columns(0, count.min(matrix.ncols())).into();
    for _ in 0..passes {
        basis = (matrix * (&transposed * basis)).qr().q();
    }
    basis
}
