//! The metric, held as a factor A of the inverse mass matrix: M⁻¹ = A Aᵀ.
//!
//! Momenta are kept whitened. They are standard normal, the kinetic energy is ½ |p|², the velocity
//! is A p and the force is Aᵀ ∇log π. So no system is ever solved.

use super::{Lanes, Real};

#[derive(Clone, Debug, PartialEq)]
pub enum Metric<T = f64> {
    Unit,
    /// A = diag(scale).
    Diagonal {
        scale: Vec<T>,
    },
    /// A = diag(scale) (I + Σₖ stretchₖ uₖ uₖᵀ), with orthonormal uₖ one after another in `directions`.
    LowRank {
        scale: Vec<T>,
        directions: Vec<T>,
        stretch: Vec<T>,
    },
    /// A is lower triangular, packed row by row.
    Dense {
        factor: Vec<T>,
    },
}

impl Metric {
    /// The same metric in another precision.
    pub fn cast<T: Real>(&self) -> Metric<T> {
        let cast = |values: &[f64]| values.iter().map(|&value| T::of(value)).collect();
        match self {
            Metric::Unit => Metric::Unit,
            Metric::Diagonal { scale } => Metric::Diagonal { scale: cast(scale) },
            Metric::LowRank { scale, directions, stretch } => Metric::LowRank {
                scale: cast(scale),
                directions: cast(directions),
                stretch: cast(stretch),
            },
            Metric::Dense { factor } => Metric::Dense { factor: cast(factor) },
        }
    }
}

impl<T: Real> Metric<T> {
    /// `velocity` = A `momentum`.
    #[inline(always)]
    pub fn velocity<const W: usize>(&self, momentum: &[Lanes<T, W>], velocity: &mut [Lanes<T, W>]) {
        match self {
            Metric::Unit => velocity.copy_from_slice(momentum),
            Metric::Diagonal { scale } => rescale(scale, momentum, velocity),
            Metric::LowRank { scale, directions, stretch } => {
                velocity.copy_from_slice(momentum);
                stretch_along(directions, stretch, velocity);
                for (value, scale) in velocity.iter_mut().zip(scale) {
                    *value = *value * Lanes::splat(*scale);
                }
            }
            Metric::Dense { factor } => {
                for (row, velocity) in velocity.iter_mut().enumerate() {
                    *velocity = project(triangle_row(factor, row), momentum);
                }
            }
        }
    }

    /// `force` = Aᵀ `gradient`.
    #[inline(always)]
    pub fn force<const W: usize>(&self, gradient: &[Lanes<T, W>], force: &mut [Lanes<T, W>]) {
        match self {
            Metric::Unit => force.copy_from_slice(gradient),
            Metric::Diagonal { scale } => rescale(scale, gradient, force),
            Metric::LowRank { scale, directions, stretch } => {
                rescale(scale, gradient, force);
                stretch_along(directions, stretch, force);
            }
            Metric::Dense { factor } => {
                for (row, gradient) in gradient.iter().enumerate() {
                    force[row] = Lanes::zero();
                    add_multiple(triangle_row(factor, row), *gradient, force);
                }
            }
        }
    }
}

#[inline(always)]
fn triangle_row<T>(factor: &[T], row: usize) -> &[T] {
    &factor[row * (row + 1) / 2..][..=row]
}

#[inline(always)]
fn rescale<T: Real, const W: usize>(scale: &[T], from: &[Lanes<T, W>], to: &mut [Lanes<T, W>]) {
    for ((scale, from), to) in scale.iter().zip(from).zip(to) {
        *to = *from * Lanes::splat(*scale);
    }
}

#[inline(always)]
fn stretch_along<T: Real, const W: usize>(
    directions: &[T],
    stretch: &[T],
    vector: &mut [Lanes<T, W>],
) {
    for (direction, stretch) in directions.chunks_exact(vector.len()).zip(stretch) {
        let amount = project(direction, vector) * Lanes::splat(*stretch);
        add_multiple(direction, amount, vector);
    }
}

/// The inner product over the length of `row`, in four sums so that they overlap in the pipeline.
#[inline(always)]
fn project<T: Real, const W: usize>(row: &[T], vector: &[Lanes<T, W>]) -> Lanes<T, W> {
    let (row_fours, row_rest) = row.as_chunks::<4>();
    let (vector_fours, vector_rest) = vector[..row.len()].as_chunks::<4>();
    let mut sums = [Lanes::zero(); 4];
    for (row, vector) in row_fours.iter().zip(vector_fours) {
        for i in 0..4 {
            sums[i] = vector[i].mul_add(Lanes::splat(row[i]), sums[i]);
        }
    }
    for (entry, value) in row_rest.iter().zip(vector_rest) {
        sums[0] = value.mul_add(Lanes::splat(*entry), sums[0]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

#[inline(always)]
fn add_multiple<T: Real, const W: usize>(
    row: &[T],
    multiple: Lanes<T, W>,
    vector: &mut [Lanes<T, W>],
) {
    for (entry, value) in row.iter().zip(vector) {
        *value = multiple.mul_add(Lanes::splat(*entry), *value);
    }
}
