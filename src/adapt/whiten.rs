//! The metric on the host. Matrices hold one vector in each column.

use nalgebra::{DMatrix, DVector};

use crate::transition::Metric;

pub type Matrix = DMatrix<f64>;

/// A⁻¹ X: displacements, in units in which the metric is the identity.
pub fn whiten_positions(metric: &Metric, mut x: Matrix) -> Matrix {
    match metric {
        Metric::Unit => {}
        Metric::Diagonal { scale } => scale_rows(&mut x, scale.iter().map(|scale| scale.recip())),
        Metric::LowRank { scale, directions, stretch } => {
            scale_rows(&mut x, scale.iter().map(|scale| scale.recip()));
            stretch_along(
                &mut x,
                directions,
                stretch.iter().map(|stretch| -stretch / (1.0 + stretch)),
            );
        }
        Metric::Dense { .. } => {
            factor(metric, x.nrows()).solve_lower_triangular_unchecked_mut(&mut x)
        }
    }
    x
}

/// Aᵀ G: gradients in the same units.
pub fn whiten_gradients(metric: &Metric, mut g: Matrix) -> Matrix {
    match metric {
        Metric::Unit => {}
        Metric::Diagonal { scale } => scale_rows(&mut g, scale.iter().copied()),
        Metric::LowRank { scale, directions, stretch } => {
            scale_rows(&mut g, scale.iter().copied());
            stretch_along(&mut g, directions, stretch.iter().copied());
        }
        Metric::Dense { .. } => g = factor(metric, g.nrows()).transpose() * g,
    }
    g
}

/// |Aᵀ g| for each of these gradients.
pub fn whitened_lengths(metric: &Metric, dimension: usize, gradients: Vec<f64>) -> Vec<f64> {
    let gradients = Matrix::from_vec(dimension, gradients.len() / dimension, gradients);
    whiten_gradients(metric, gradients).column_iter().map(|column| column.norm()).collect()
}

pub fn scale_rows(matrix: &mut Matrix, factors: impl Iterator<Item = f64>) {
    let factors = DVector::from_iterator(matrix.nrows(), factors);
    matrix.column_iter_mut().for_each(|mut column| column.component_mul_assign(&factors));
}

fn stretch_along(
    matrix: &mut Matrix,
    directions: &[f64],
    stretch: impl ExactSizeIterator<Item = f64>,
) {
    let directions = Matrix::from_column_slice(matrix.nrows(), stretch.len(), directions);
    let mut amounts = directions.transpose() * &*matrix;
    scale_rows(&mut amounts, stretch);
    matrix.gemm(1.0, &directions, &amounts, 1.0);
}

/// A as a full matrix.
pub fn factor(metric: &Metric, dimension: usize) -> Matrix {
    match metric {
        Metric::Dense { factor } => Matrix::from_fn(dimension, dimension, |row, column| {
            if column <= row { factor[row * (row + 1) / 2 + column] } else { 0.0 }
        }),
        _ => whiten_gradients(metric, Matrix::identity(dimension, dimension)).transpose(),
    }
}

/// The metric whose A is this lower triangle.
pub fn pack(lower: &Matrix) -> Metric {
    Metric::Dense {
        factor: (0..lower.nrows())
            .flat_map(|row| (0..=row).map(move |column| lower[(row, column)]))
            .collect(),
    }
}

/// The metric with this symmetric inverse mass matrix, if it is positive definite.
pub fn dense_metric(dimension: usize, inverse_mass: &[f64]) -> Option<Metric> {
    Some(pack(&Matrix::from_column_slice(dimension, dimension, inverse_mass).cholesky()?.l()))
}

/// The square roots of the diagonal of A Aᵀ: the sd that the metric expects of each coordinate.
pub fn marginal_scales(metric: &Metric, dimension: usize) -> Vec<f64> {
    match metric {
        Metric::Unit => vec![1.0; dimension],
        Metric::Diagonal { scale } => scale.clone(),
        Metric::LowRank { scale, directions, stretch } => {
            let gain = |i: usize| -> f64 {
                let along = directions[i..].iter().step_by(dimension).zip(stretch);
                along.map(|(entry, stretch)| entry * entry * stretch * (2.0 + stretch)).sum()
            };
            scale
                .iter()
                .enumerate()
                .map(|(i, scale)| scale * (1.0 + gain(i)).abs().sqrt())
                .collect()
        }
        Metric::Dense { .. } => {
            factor(metric, dimension).row_iter().map(|row| row.norm()).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transition::Lanes;

    #[test]
    fn the_host_undoes_the_velocity_and_repeats_the_force_of_the_transitions() {
        let scale = vec![2.0, 0.5, 3.0];
        let metrics = [
            Metric::Diagonal { scale: scale.clone() },
            Metric::LowRank {
                scale,
                directions: vec![0.6, 0.8, 0.0, 0.0, 0.0, 1.0],
                stretch: vec![3.0, -0.5],
            },
            Metric::Dense { factor: vec![1.0, 2.0, 3.0, -4.0, 5.0, 6.0] },
        ];
        let vector = Matrix::from_column_slice(3, 1, &[0.3, -1.0, 2.0]);
        let lanes: Vec<_> = vector.iter().map(|&value| Lanes([value])).collect();
        let column = |lanes: &[Lanes<f64, 1>]| {
            Matrix::from_iterator(3, 1, lanes.iter().map(|lanes| lanes.0[0]))
        };
        for metric in metrics {
            let mut result = lanes.clone();
            metric.velocity(&lanes, &mut result);
            assert!((whiten_positions(&metric, column(&result)) - &vector).norm() < 1e-12);
            metric.force(&lanes, &mut result);
            assert!((whiten_gradients(&metric, vector.clone()) - column(&result)).norm() < 1e-12);
            for (row, scale) in factor(&metric, 3).row_iter().zip(marginal_scales(&metric, 3)) {
                assert!((row.norm() - scale).abs() < 1e-12);
            }
        }
    }
}
