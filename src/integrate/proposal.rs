//! A multivariate t distribution fitted to points. Its tails are heavier than those of nearly any
//! posterior on the unconstrained scale, which keeps importance weights bounded.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use rayon::prelude::*;

use super::job::Job;
use crate::ir::{Graph, Op, Scalar};
use crate::math::lgamma;
use crate::transition::Metric;

/// The degrees of freedom ν. [`Proposal::draw`] relies on this value.
const FREEDOM: f64 = 4.0;
/// Past this dimension correlations are ignored.
pub const MOST_DENSE: usize = 200;
/// The points that are drawn from one generator, so that threads do not matter.
const PART: usize = 512;

/// x = centre + L z, where z is a standard multivariate t.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub centre: Vec<f64>,
    /// Each row of the lower triangle L, ending on the diagonal, less its leading zeros.
    rows: Vec<Vec<f64>>,
    log_normaliser: f64,
}

impl Proposal {
    /// L Lᵀ is the points' covariance. None if a coordinate is constant or overflows.
    pub fn fit(points: &[f64], dimension: usize) -> Option<Self> {
        let count = points.len() / dimension;
        let mut standard = DMatrix::from_column_slice(dimension, count, points);
        let (mut centre, mut scale) = (Vec::new(), Vec::new());
        for mut row in standard.row_iter_mut() {
            let mean = row.mean();
            row.add_scalar_mut(-mean);
            let sd = row.norm() / (count as f64).sqrt();
            row /= sd;
            centre.push(mean);
            scale.push(Some(sd).filter(|sd| sd.is_normal())?);
        }
        let lower = (dimension <= MOST_DENSE)
            .then(|| (&standard * standard.transpose() / count as f64).cholesky())
            .flatten()
            .map(|factor| factor.l());
        // Noise alone gives −log det R ≈ pairs / effective draws, of which there may be few.
        let noise = 2.0 * (dimension * (dimension - 1)) as f64 / count as f64;
        let lower = lower.filter(|lower| -2.0 * lower.diagonal().map(f64::ln).sum() > noise);
        let row = |i: usize| match &lower {
            Some(lower) => (0..=i).map(|j| scale[i] * lower[(i, j)]).collect(),
            None => vec![scale[i]],
        };
        let rows: Vec<Vec<f64>> = (0..dimension).map(row).collect();
        let log_determinant: f64 = rows.iter().map(|row| row[row.len() - 1].ln()).sum();
        let half = dimension as f64 / 2.0;
        let log_normaliser = lgamma(FREEDOM / 2.0 + half)
            - lgamma(FREEDOM / 2.0)
            - half * (FREEDOM * std::f64::consts::PI).ln()
            - log_determinant;
        Some(Self { centre, rows, log_normaliser })
    }

    /// Roughly the operations that it takes to draw a point and to weigh it.
    pub fn cost(&self) -> f64 {
        self.rows.iter().map(|row| 4 * row.len() + 200).sum::<usize>() as f64 + 500.0
    }

    pub fn log_determinant(&self) -> f64 {
        self.rows.iter().map(|row| row[row.len() - 1].ln()).sum()
    }

    /// Turns z into x.
    pub fn place(&self, point: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate().rev() {
            let terms = row.iter().zip(&point[i + 1 - row.len()..]).map(|(entry, z)| entry * z);
            point[i] = self.centre[i] + terms.sum::<f64>();
        }
    }

    /// Turns x into z.
    pub fn whiten(&self, point: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            let terms = row.iter().zip(&point[i + 1 - row.len()..i]).map(|(entry, z)| entry * z);
            point[i] = (point[i] - self.centre[i] - terms.sum::<f64>()) / row[row.len() - 1];
        }
    }

    fn exponent(&self) -> f64 {
        -(FREEDOM + self.centre.len() as f64) / 2.0
    }

    /// The normalised log density at each of these points.
    pub fn log_densities(&self, points: &[f64]) -> Vec<f64> {
        let at = |z: &mut Vec<f64>, point: &[f64]| {
            point.clone_into(z);
            self.whiten(z);
            let square: f64 = z.iter().map(|z| z * z).sum();
            self.log_normaliser + self.exponent() * (square / FREEDOM).ln_1p()
        };
        points.par_chunks(self.centre.len()).with_min_len(PART).map_init(Vec::new, at).collect()
    }

    /// The log density, less its constant, as a function of the graph's first inputs.
    pub fn trace(&self, graph: &mut Graph) -> Scalar {
        let mut whitened: Vec<Scalar> = Vec::new();
        for (i, row) in self.rows.iter().enumerate() {
            let (input, diagonal) = (graph.input(i), row[row.len() - 1]);
            let distance = graph.sub(input, self.centre[i]);
            let earlier = row.iter().zip(&whitened[i + 1 - row.len()..]);
            let terms = earlier.map(|(entry, &z)| (Scalar::Const(-entry / diagonal), z));
            let z = graph.dot(terms.chain([(diagonal.recip().into(), distance)]));
            whitened.push(z);
        }
        let squares: Vec<_> = whitened.iter().map(|&z| graph.unary(Op::Square, z)).collect();
        let sum = graph.dot(squares.into_iter().map(|square| (FREEDOM.recip().into(), square)));
        let log = graph.unary(Op::Log1p, sum);
        graph.mul(self.exponent(), log)
    }

    /// `count` independent points. Each `round` has its own.
    pub fn draw(&self, job: &Job, round: u32, count: usize) -> Vec<f64> {
        let dimension = self.centre.len();
        let mut points = vec![0.0; count * dimension];
        points.par_chunks_mut(PART * dimension).enumerate().for_each(|(part, points)| {
            // Part 0 of a round is left for resampling.
            let mut generator = job.generator(round, part + 1);
            for point in points.chunks_mut(dimension) {
                // χ² with four degrees of freedom is twice the sum of two exponentials.
                let sum = generator.sample::<f64, _>(Exp1) + generator.sample::<f64, _>(Exp1);
                let stretch = (FREEDOM / (2.0 * sum)).sqrt();
                point.fill_with(|| stretch * generator.sample::<f64, _>(StandardNormal));
                self.place(point);
            }
        });
        points
    }

    /// The metric whose factor is L, with one more coordinate that it never moves.
    pub fn metric_with_fixed_coordinate(&self) -> Metric {
        let entries = self.rows.iter().flatten().copied();
        if self.rows.iter().all(|row| row.len() == 1) {
            Metric::Diagonal { scale: entries.chain([0.0]).collect() }
        } else {
            Metric::Dense { factor: entries.chain(vec![0.0; self.rows.len() + 1]).collect() }
        }
    }
}
