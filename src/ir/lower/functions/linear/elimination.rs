//! Gaussian elimination with partial pivoting, in Crout's order so that each cell is one inner product.

use super::layout::{build, diagonal};
use super::product::spend_work;
use super::triangular::{solve_lower, solve_upper};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::reductions::reduce;
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// P A = L U
pub struct Elimination {
    /// U, and below the diagonal L, whose own diagonal is ones.
    factors: Matrix,
    /// P, as the exchanges to make in order.
    exchanges: Vec<Exchange>,
}

/// Two rows that change places where `happens` is 1.
struct Exchange {
    rows: [usize; 2],
    happens: Scalar,
}

impl Exchange {
    fn apply(&self, graph: &mut Graph, matrix: &mut Matrix) {
        let [first, second] = self.rows;
        for column in matrix.cells.chunks_exact_mut(matrix.rows) {
            let (a, b) = (column[first], column[second]);
            column[first] = graph.select(self.happens, b, a);
            column[second] = graph.select(self.happens, a, b);
        }
    }
}

impl Elimination {
    pub fn of(context: &mut dyn Context, a: &Matrix) -> Outcome<Self> {
        let n = a.rows;
        spend_work(context, &[a], &[n, n, n, 3])?;
        let graph = context.graph();
        let mut elimination = Elimination { factors: a.clone(), exchanges: Vec::new() };
        // Substitution is stable on a triangular matrix as it stands.
        let triangular = (0..n).all(|j| (0..j).all(|i| a.at(i, j).is(0.0)));
        for k in 0..n {
            (k..n).for_each(|i| elimination.subtract_earlier(graph, k, i, k));
            if !triangular {
                elimination.raise_pivot(graph, k);
            }
            (k + 1..n).for_each(|j| elimination.subtract_earlier(graph, k, k, j));
            let factors = &mut elimination.factors;
            // A singular matrix still has a determinant, so a column of zeros must not give NaN.
            let vanishes = graph.not(factors.at(k, k));
            let pivot = graph.select(vanishes, 1.0, factors.at(k, k));
            for cell in &mut factors.cells[k * n..][k + 1..n] {
                if !cell.is(0.0) {
                    *cell = graph.div(*cell, pivot);
                }
            }
        }
        Ok(elimination)
    }

    /// Takes from cell (i, j) what the first `steps` steps explain.
    fn subtract_earlier(&mut self, graph: &mut Graph, steps: usize, i: usize, j: usize) {
        let factors = &mut self.factors;
        let pairs = (0..steps).map(|k| (factors.at(i, k), factors.at(k, j)));
        let explained = graph.dot(pairs.filter(|(a, b)| !a.is(0.0) && !b.is(0.0)));
        factors.cells[j * factors.rows + i] = graph.sub(factors.at(i, j), explained);
    }

    /// Brings the largest remaining cell of column `k` to the diagonal.
    fn raise_pivot(&mut self, graph: &mut Graph, k: usize) {
        for i in k + 1..self.factors.rows {
            let [pivot, rival] = [k, i].map(|row| graph.unary(Op::Abs, self.factors.at(row, k)));
            if rival.is(0.0) {
                continue;
            }
            let exchange = Exchange { rows: [k, i], happens: graph.binary(Op::Less, pivot, rival) };
            if !exchange.happens.is(0.0) {
                exchange.apply(graph, &mut self.factors);
                self.exchanges.push(exchange);
            }
        }
    }

    pub fn determinant(&self, graph: &mut Graph) -> Scalar {
        let signs = self.exchanges.iter().map(|exchange| graph.select(exchange.happens, -1.0, 1.0));
        let factors: Vec<_> = diagonal(&self.factors).chain(signs).collect();
        reduce(graph, Op::Mul, &factors).unwrap_or(Scalar::ONE)
    }

    /// The log of the determinant's absolute value.
    pub fn log_determinant(&self, graph: &mut Graph) -> Scalar {
        let sizes: Vec<_> = diagonal(&self.factors).map(|x| graph.unary(Op::Abs, x)).collect();
        let logs: Vec<_> = sizes.into_iter().map(|size| graph.unary(Op::Log, size)).collect();
        graph.sum(logs)
    }
}

/// A⁻¹ B
pub fn solve(context: &mut dyn Context, a: &Matrix, b: &Matrix) -> Outcome<Matrix> {
    let Elimination { factors, exchanges } = Elimination::of(context, a)?;
    spend_work(context, &[a, b], &[exchanges.len(), b.columns, 6])?;
    let mut permuted = b.clone();
    exchanges.iter().for_each(|exchange| exchange.apply(context.graph(), &mut permuted));
    let lower = build(a.rows, a.rows, |i, j| if i == j { Scalar::ONE } else { factors.at(i, j) });
    let halfway = solve_lower(context, &lower, &permuted)?;
    solve_upper(context, &factors, &halfway)
}
