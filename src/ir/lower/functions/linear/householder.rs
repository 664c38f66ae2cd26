//! Householder reflections, and the QR decomposition by them (Golub and Van Loan, section 5.2).

use super::layout::{build, column};
use super::product::{inner, spend_work};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::arguments::reserve;
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// I − weight · v vᵀ, on the last cells of a column.
pub struct Reflection {
    direction: Vec<Scalar>,
    weight: Scalar,
}

impl Reflection {
    /// The reflection that leaves only the first of these cells, and what that cell becomes.
    pub fn onto_first(graph: &mut Graph, cells: &[Scalar]) -> (Self, Scalar) {
        let (first, rest) = (cells[0], &cells[1..]);
        if rest.iter().all(|cell| cell.is(0.0)) {
            return (Reflection { direction: Vec::new(), weight: Scalar::ZERO }, first);
        }
        let squares = inner(graph, cells, cells);
        let length = graph.unary(Op::Sqrt, squares);
        // The image lies on the far side, so that the difference below does not cancel.
        let (negative, negated) =
            (graph.binary(Op::Less, first, 0.0), graph.unary(Op::Neg, length));
        let image = graph.select(negative, length, negated);
        let lead = graph.sub(first, image);
        let mut direction = vec![Scalar::ONE];
        direction.extend(rest.iter().map(|&cell| graph.div(cell, lead)));
        let ratio = graph.div(lead, image);
        (Reflection { direction, weight: graph.unary(Op::Neg, ratio) }, image)
    }

    /// Reflects every column from `first` on.
    pub fn apply(&self, graph: &mut Graph, matrix: &mut Matrix, first: usize) {
        let untouched = matrix.rows - self.direction.len();
        for column in matrix.cells.chunks_exact_mut(matrix.rows).skip(first) {
            let cells = &mut column[untouched..];
            let along = inner(graph, &self.direction, cells);
            let along = graph.mul(self.weight, along);
            for (cell, &direction) in cells.iter_mut().zip(&self.direction) {
                let change = graph.mul(along, direction);
                *cell = graph.sub(*cell, change);
            }
        }
    }
}

/// A = Q R with no negative number on R's diagonal.
pub struct Qr {
    reflections: Vec<Reflection>,
    /// What makes each row of R start with a positive number.
    signs: Vec<Scalar>,
    reflected: Matrix,
}

impl Qr {
    pub fn of(context: &mut dyn Context, a: &Matrix) -> Outcome<Self> {
        let steps = a.rows.min(a.columns);
        spend_work(context, &[a], &[a.rows, a.columns, steps, 3])?;
        let graph = context.graph();
        let mut qr = Qr { reflections: Vec::new(), signs: Vec::new(), reflected: a.clone() };
        for k in 0..steps {
            let (reflection, image) = Reflection::onto_first(graph, &column(&qr.reflected, k)[k..]);
            reflection.apply(graph, &mut qr.reflected, k + 1);
            qr.reflected.cells[k * a.rows + k] = image;
            let negative = graph.binary(Op::Less, image, 0.0);
            qr.signs.push(graph.select(negative, -1.0, 1.0));
            qr.reflections.push(reflection);
        }
        Ok(qr)
    }

    /// The first `width` columns of Q.
    pub fn q(&self, context: &mut dyn Context, width: usize) -> Outcome<Matrix> {
        let rows = self.reflected.rows;
        reserve(context, &[rows, width])?;
        spend_work(context, &[&self.reflected], &[rows, width, self.signs.len(), 3])?;
        let sign = |j| self.signs.get(j).copied().unwrap_or(Scalar::ONE);
        let mut q = build(rows, width, |i, j| if i == j { sign(j) } else { Scalar::ZERO });
        for (k, reflection) in self.reflections.iter().enumerate().rev() {
            reflection.apply(context.graph(), &mut q, k);
        }
        Ok(q)
    }

    /// The first `height` rows of R.
    pub fn r(&self, graph: &mut Graph, height: usize) -> Matrix {
        build(height, self.reflected.columns, |i, j| match i <= j {
            true => graph.mul(self.signs[i], self.reflected.at(i, j)),
            false => Scalar::ZERO,
        })
    }
}
