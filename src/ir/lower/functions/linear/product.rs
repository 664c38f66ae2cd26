//! Inner and matrix products.

use std::ops::Range;

use super::layout::{build, column, symmetric};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::arguments::{all_known, equal_sizes, known, reserve};
use crate::ir::lower::value::{Form, Matrix};
use crate::ir::{Graph, Scalar};

/// Multiplications of known numbers that take about as long as adding one operand to the graph.
const FOLDS_PER_OPERAND: usize = 32;

/// Spends the multiplications, the product of `extents`, that an algorithm makes on `inputs`.
pub fn spend_work(context: &mut dyn Context, inputs: &[&Matrix], extents: &[usize]) -> Outcome<()> {
    let work = extents.iter().fold(1, |work: usize, &n| work.saturating_mul(n));
    let folds = inputs.iter().all(|matrix| all_known(&matrix.cells));
    context.spend(if folds { work / FOLDS_PER_OPERAND } else { work.saturating_mul(2) })
}

pub fn inner(graph: &mut Graph, a: &[Scalar], b: &[Scalar]) -> Scalar {
    known_inner(a, b).unwrap_or_else(|| graph.dot(a.iter().copied().zip(b.iter().copied())))
}

/// As [`inner`], leaving out the terms with a known zero.
pub fn sparse_inner(graph: &mut Graph, a: &[Scalar], b: &[Scalar]) -> Scalar {
    let pairs = a.iter().copied().zip(b.iter().copied());
    known_inner(a, b).unwrap_or_else(|| graph.dot(pairs.filter(|(a, b)| !a.is(0.0) && !b.is(0.0))))
}

/// The inner loop of every factorisation of data, so it builds nothing.
fn known_inner(a: &[Scalar], b: &[Scalar]) -> Option<Scalar> {
    let mut sum = 0.0;
    for pair in a.iter().zip(b) {
        let (Scalar::Const(a), Scalar::Const(b)) = pair else { return None };
        sum += a * b;
    }
    Some(sum.into())
}

/// Which triangles of a square matrix are zeros that a product should skip.
#[derive(Clone, Copy)]
struct Zeros {
    above: bool,
    below: bool,
}

impl Zeros {
    /// A triangle of data stays dense, since equal rows roll into one loop; a diagonal never does.
    fn of(matrix: &Matrix) -> Self {
        let (n, square) = (matrix.rows, matrix.rows == matrix.columns);
        let zero = |cells: &[Scalar]| cells.iter().all(|cell| cell.is(0.0));
        let above = square && (0..n).all(|j| zero(&column(matrix, j)[..j]));
        let below = square && (0..n).all(|j| zero(&column(matrix, j)[j + 1..]));
        let dense = above != below && all_known(&matrix.cells);
        Zeros { above: above && !dense, below: below && !dense }
    }

    fn transposed(self) -> Self {
        Zeros { above: self.below, below: self.above }
    }

    /// Those of `rows` in which column `j` is not skipped.
    fn narrow(self, j: usize, rows: Range<usize>) -> Range<usize> {
        let start = if self.above { rows.start.max(j) } else { rows.start };
        start..if self.below { rows.end.min(j + 1) } else { rows.end }
    }
}

/// A B, of the form `matrix`.
pub fn product(context: &mut dyn Context, a: &Matrix, b: &Matrix) -> Outcome<Matrix> {
    equal_sizes("the columns of the left factor", a.columns, "the rows of the right", b.rows)?;
    reserve(context, &[a.rows, b.columns])?;
    let (left, right) = (Zeros::of(a).transposed(), Zeros::of(b));
    let diagonal = left.above && left.below || right.above && right.below;
    spend_work(context, &[a, b], &[a.rows, if diagonal { 1 } else { a.columns }, b.columns])?;
    if !diagonal && let Some(product) = known_product(a, b) {
        return Ok(product);
    }
    let graph = context.graph();
    Ok(build(a.rows, b.columns, |i, j| {
        let terms = left.narrow(i, right.narrow(j, 0..a.columns));
        graph.dot(terms.map(|k| (a.at(i, k), b.at(k, j))))
    }))
}

/// Adds up whole columns, which reads memory in order.
fn known_product(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    let (right, left) = (known(&b.cells)?, known(&a.cells)?);
    let mut cells = Vec::with_capacity(a.rows * b.columns);
    for j in 0..b.columns {
        let mut sums = vec![0.0; a.rows];
        for (k, weight) in right[j * b.rows..][..b.rows].iter().enumerate() {
            sums.iter_mut().zip(&left[k * a.rows..]).for_each(|(sum, x)| *sum += x * weight);
        }
        cells.extend(sums.into_iter().map(Scalar::Const));
    }
    Some(Matrix { form: Form::Matrix, rows: a.rows, columns: b.columns, cells })
}

/// Aᵀ A, exactly symmetric.
pub fn gram(context: &mut dyn Context, a: &Matrix) -> Outcome<Matrix> {
    reserve(context, &[a.columns, a.columns])?;
    spend_work(context, &[a], &[a.rows, a.columns, a.columns.div_ceil(2)])?;
    let (graph, zeros) = (context.graph(), Zeros::of(a));
    Ok(symmetric(a.columns, |i, j| {
        let terms = zeros.narrow(i, zeros.narrow(j, 0..a.rows));
        graph.dot(terms.map(|k| (a.at(k, i), a.at(k, j))))
    }))
}
