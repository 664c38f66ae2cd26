//! The eigenvectors of a known symmetric matrix: reduction to tridiagonal form, then implicit QR
//! steps with Wilkinson's shift (Golub and Van Loan, section 8.3).

use super::householder::Reflection;
use super::layout::{column, diagonal, identity, map, transpose};
use crate::ir::lower::functions::arguments::known;
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Scalar};

/// Far more than the two or so steps that an eigenvalue takes.
const STEPS_PER_EIGENVALUE: usize = 30;

/// A = V T Vᵀ, with T tridiagonal.
struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    vectors: Vec<f64>,
}

/// The eigenvalues, unsorted, and their vectors. `None` unless the cells are known and finite.
pub fn eigen_of_known(a: &Matrix) -> Option<(Vec<Scalar>, Matrix)> {
    let n = a.rows;
    let scale = known(&a.cells)?.iter().fold(f64::MIN_POSITIVE, |scale, x| x.abs().max(scale));
    let graph = &mut Graph::default();
    let scaled = map(a, |cell| graph.div(cell, scale));
    let mut form = Tridiagonal::of(graph, scaled)?;
    for _ in 0..=STEPS_PER_EIGENVALUE * n {
        let Some((start, end)) = form.last_block() else {
            let values = form.diagonal.iter().map(|value| (value * scale).into()).collect();
            let cells = form.vectors.into_iter().map(Scalar::Const).collect();
            return Some((values, Matrix { cells, ..*a }));
        };
        form.step(start, end);
    }
    None
}

impl Tridiagonal {
    fn of(graph: &mut Graph, mut a: Matrix) -> Option<Self> {
        let (mut reflections, mut beside) = (Vec::new(), Vec::new());
        for k in 1..a.rows {
            let (reflection, image) = Reflection::onto_first(graph, &column(&a, k - 1)[k..]);
            reflection.apply(graph, &mut a, k);
            a = transpose(&a);
            reflection.apply(graph, &mut a, k);
            reflections.push(reflection);
            beside.push(image);
        }
        let mut vectors = identity(a.rows);
        for (k, reflection) in reflections.iter().enumerate().rev() {
            reflection.apply(graph, &mut vectors, k + 1);
        }
        let diagonal = known(&diagonal(&a).collect::<Vec<_>>())?;
        Some(Tridiagonal { diagonal, beside: known(&beside)?, vectors: known(&vectors.cells)? })
    }

    /// The first and last row of the last block that has not yet split apart.
    fn last_block(&mut self) -> Option<(usize, usize)> {
        for (beside, pair) in self.beside.iter_mut().zip(self.diagonal.windows(2)) {
            if (*beside / f64::EPSILON).powi(2) <= pair[0].abs() + pair[1].abs() {
                *beside = 0.0;
            }
        }
        let end = self.beside.iter().rposition(|&x| x != 0.0)? + 1;
        Some((self.beside[..end].iter().rposition(|&x| x == 0.0).map_or(0, |i| i + 1), end))
    }

    fn step(&mut self, start: usize, end: usize) {
        let Tridiagonal { diagonal, beside, vectors } = self;
        let (half_gap, corner) = ((diagonal[end - 1] - diagonal[end]) / 2.0, beside[end - 1]);
        let shift = diagonal[end]
            - corner * (corner / (half_gap + half_gap.hypot(corner).copysign(half_gap)));
        let (mut kept, mut bulge) = (diagonal[start] - shift, beside[start]);
        for k in start..end {
            if bulge == 0.0 {
                break;
            }
            let length = kept.hypot(bulge);
            let (cos, sin) = (kept / length, bulge / length);
            let turn = |x: f64, y: f64| (cos * x + sin * y, cos * y - sin * x);
            if k > start {
                beside[k - 1] = length;
            }
            let (upper, lower) = (turn(diagonal[k], beside[k]), turn(beside[k], diagonal[k + 1]));
            (diagonal[k], beside[k]) = turn(upper.0, lower.0);
            diagonal[k + 1] = turn(upper.1, lower.1).1;
            kept = beside[k];
            if k + 1 < end {
                (bulge, beside[k + 1]) = turn(0.0, beside[k + 1]);
            }
            let n = diagonal.len();
            let (left, right) = vectors[k * n..][..2 * n].split_at_mut(n);
            left.iter_mut().zip(right).for_each(|(x, y)| (*x, *y) = turn(*x, *y));
        }
    }
}
