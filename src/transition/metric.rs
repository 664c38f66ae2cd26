//! The metric, held as a factor A of the inverse mass matrix: M⁻¹ = A Aᵀ.
//!
//! Momenta are kept whitened. They are standard normal, the kinetic energy is ½ |p|², the velocity
//! is A p and the force is Aᵀ ∇log π. So no system is ever solved.

use super::{Lanes, Real};

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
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
                let (odd, pairs) = velocity.as_rchunks_mut::<2>();
                rescale(factor, momentum, odd);
                for (pair, row) in pairs.iter_mut().zip((odd.len()..).step_by(2)) {
                    let (upper, lower) = (triangle_row(factor, row), triangle_row(factor, row + 1));
                    let [first, second] = project([upper, lower], momentum);
                    *pair =
                        [first, momentum[row + 1].mul_add(Lanes::splat(lower[row + 1]), second)];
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
                let (pairs, odd) = force.as_chunks_mut::<2>();
                rescale(&factor[factor.len() - 1..], &gradient[gradient.len() - 1..], odd);
                for (pair, column) in pairs.iter_mut().zip((0..).step_by(2)) {
                    let mut entry = column * (column + 3) / 2;
                    let mut first = gradient[column] * Lanes::splat(factor[entry]);
                    let mut second = Lanes::zero();
                    for (row, gradient) in gradient.iter().enumerate().skip(column + 1) {
                        entry += row;
                        first = gradient.mul_add(Lanes::splat(factor[entry]), first);
                        second = gradient.mul_add(Lanes::splat(factor[entry + 1]), second);
                    }
                    *pair = [first, second];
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

/// The directions are orthogonal, so they can be taken two at a time.
#[inline(always)]
fn stretch_along<T: Real, const W: usize>(
    directions: &[T],
    stretch: &[T],
    vector: &mut [Lanes<T, W>],
) {
    let length = vector.len();
    for (directions, stretch) in directions.chunks(2 * length).zip(stretch.chunks(2)) {
        let pair = [&directions[..length], &directions[directions.len() - length..]];
        let [first, second] = project(pair, vector);
        let first = first * Lanes::splat(stretch[0]);
        let second = second * Lanes::splat(*stretch.get(1).unwrap_or(&T::of(0.0)));
        for ((a, b), value) in pair[0].iter().zip(pair[1]).zip(&mut *vector) {
            *value = second.mul_add(Lanes::splat(*b), first.mul_add(Lanes::splat(*a), *value));
        }
    }
}

/// Inner products over the length of the shorter row. Two at a time share their loads, and overlap
/// in the pipeline.
#[inline(always)]
fn project<T: Real, const W: usize>(rows: [&[T]; 2], vector: &[Lanes<T, W>]) -> [Lanes<T, W>; 2] {
    let (mut first, mut second) = (Lanes::zero(), Lanes::zero());
    for ((a, b), value) in rows[0].iter().zip(rows[1]).zip(vector) {
        first = value.mul_add(Lanes::splat(*a), first);
        second = value.mul_add(Lanes::splat(*b), second);
    }
    [first, second]
}
