//! The Wishart and inverse Wishart conditionals of a matrix L Lᵀ.
//!
//! The coordinates are the cells of L, row by row, with the logarithms of its diagonal. Under a
//! Wishart the columns of L are independent, and under an inverse Wishart the rows of V = L⁻¹ are:
//! each has a log density a log d − ½ xᵀQx, where d is its diagonal cell (Bartlett's decomposition).
//! That form is all that is proved, and all that the draw needs.

use rustc_hash::FxHashMap;

use super::coefficient::Coefficient;
use super::family::log_gamma;
use super::gaussian::{Gaussian, Quadratic};
use super::series::{Monomial, Series};
use super::stages::Noise;
use super::view::View;
use crate::ir::{Graph, Op, Scalar};

/// The largest matrix that is tried.
const MOST_ROWS: usize = 24;

/// A column of L or a row of V, with the diagonal cell last.
#[derive(Clone, Debug)]
pub struct Line {
    /// a / 2, in a density over log d.
    pub shape: Scalar,
    pub form: Quadratic,
    factor: Gaussian,
}

#[derive(Clone, Debug)]
pub struct Wishart {
    pub is_inverse: bool,
    pub lines: Vec<Line>,
}

/// The atoms of a matrix: the coordinates, and then the cells of V.
#[derive(Clone, Copy)]
pub struct Triangle(usize);

fn place(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

impl Triangle {
    pub fn with_cells(count: usize) -> Option<Self> {
        (2..=MOST_ROWS).find(|&rows| place(rows, 0) == count).map(Self)
    }

    fn cell(self, is_inverse: bool, i: usize, j: usize) -> Monomial {
        match (i == j, is_inverse) {
            (true, _) => Monomial::exp(place(i, i), if is_inverse { -1.0 } else { 1.0 }),
            (false, false) => Monomial::atom(place(i, j)),
            (false, true) => Monomial::atom(place(self.0, 0) + place(i, j)),
        }
    }

    /// Forward substitution turns into cells of V, by Σₖ Lᵢₖ Vₖⱼ Vᵢᵢ = −Vᵢⱼ over j ≤ k < i.
    pub fn view(self, inputs: &[Scalar]) -> View {
        let mut view = View::linear(inputs);
        for (i, j) in (0..self.0).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let part = |k| {
                self.cell(false, i, k).times(&self.cell(true, k, j)).times(&self.cell(true, i, i))
            };
            view.equate((j..i).map(part).collect(), (self.cell(true, i, j), Coefficient::of(-1.0)));
        }
        view
    }

    fn line(self, is_inverse: bool, k: usize) -> Vec<(usize, usize)> {
        match is_inverse {
            true => (0..=k).map(|j| (k, j)).collect(),
            false => (k..self.0).rev().map(|i| (i, k)).collect(),
        }
    }

    pub fn recognise(
        self,
        graph: &mut Graph,
        series: &Series,
        is_inverse: bool,
    ) -> Option<Wishart> {
        let mut left: FxHashMap<_, _> = series.varying().iter().cloned().collect();
        let mut lines = Vec::new();
        for k in 0..self.0 {
            let cells: Vec<_> = self
                .line(is_inverse, k)
                .iter()
                .map(|&(i, j)| self.cell(is_inverse, i, j))
                .collect();
            let mut form =
                Quadratic { linear: vec![Scalar::ZERO; cells.len()], ..Quadratic::default() };
            for (a, b) in (0..cells.len()).flat_map(|b| (0..=b).map(move |a| (a, b))) {
                if let Some(coefficient) = left.remove(&cells[a].times(&cells[b])) {
                    let entry = coefficient.scaled(if a == b { -2.0 } else { -1.0 });
                    form.precision.insert((a, b), entry.build(graph));
                }
            }
            let power = left.remove(&Monomial::atom(place(k, k)))?.build(graph);
            // The Jacobian of inverting a triangle of K rows is Π Lₖₖ^−(K + 1).
            let power = if is_inverse { graph.sub(1.0 - self.0 as f64, power) } else { power };
            let (shape, factor) = (graph.mul(0.5, power), form.factor_in_order(graph)?);
            lines.push(Line { shape, form, factor });
        }
        left.is_empty().then_some(Wishart { is_inverse, lines })
    }
}

impl Wishart {
    pub fn parameters(&self) -> impl Iterator<Item = Scalar> {
        self.lines.iter().flat_map(|line| line.factor.parameters().chain([line.shape]))
    }

    pub fn draw(&self, graph: &mut Graph, noise: &mut Noise) -> Vec<Scalar> {
        let rows = self.lines.len();
        let mut cells = vec![Scalar::ZERO; place(rows, 0)];
        for (k, line) in self.lines.iter().enumerate() {
            let mut variates: Vec<_> =
                (1..line.factor.size()).map(|_| noise.normal(graph)).collect();
            let log_half_square = log_gamma(graph, noise, line.shape);
            let log_chi =
                graph.apply(Op::MulAdd, &[0.5.into(), log_half_square, (0.5 * 2f64.ln()).into()]);
            variates.push(graph.unary(Op::Exp, log_chi));
            let values = line.factor.transform(graph, &variates);
            for ((i, j), value) in Triangle(rows).line(self.is_inverse, k).into_iter().zip(values) {
                cells[place(i, j)] = value;
            }
        }
        if self.is_inverse {
            cells = invert(graph, rows, &cells);
        }
        (0..rows).for_each(|k| cells[place(k, k)] = graph.unary(Op::Log, cells[place(k, k)]));
        cells
    }
}

fn invert(graph: &mut Graph, rows: usize, cells: &[Scalar]) -> Vec<Scalar> {
    let mut inverse = Vec::new();
    for (i, j) in (0..rows).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let taken = graph.dot((j..i).map(|k| (cells[place(i, k)], inverse[place(k, j)])));
        let rest = graph.sub(f64::from(i == j), taken);
        inverse.push(graph.div(rest, cells[place(i, i)]));
    }
    inverse
}
