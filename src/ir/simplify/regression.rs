//! Folds a long normal regression while its observations are still named calls.
//!
//! [`super::compress_squares`] would find the same QR factor, but only after every row had been
//! expanded and copied twice, which takes seconds at a million rows.

use rustc_hash::FxHashMap;

use super::expand;
use super::linear::{for_each_part, is_linear};
use super::squares::rotate_in;
use crate::ir::{FunctionId, Graph, NodeId, Op, Scalar};

/// Models with fewer nodes than this are left to the general pass.
const LARGE_GRAPH: usize = 4096;
/// The most parts in one row's mean, and the most regressions that are folded.
const MOST_PARTS: usize = 256;
const MOST_REGRESSIONS: usize = 64;

/// Observations `normal_lpdf(y | Σ coefficient × unknown + constant, scale)`.
struct Regression {
    /// Those of the first row. A row with any other stays a term of its own.
    unknowns: Vec<NodeId>,
    triangle: Vec<Vec<f64>>,
    largest: Vec<f64>,
    residual: f64,
    rows: f64,
}

/// As [`expand`], for checks and for terms whose sum alone is kept.
pub fn expand_density(graph: &Graph, checks: &[Scalar], terms: &[Scalar]) -> (Graph, Vec<Scalar>) {
    let mut roots = checks.to_vec();
    let mut folder = Folder::default();
    let large = graph.len() >= LARGE_GRAPH;
    for &term in terms {
        let sum = graph
            .matches(term, Op::Dot)
            .filter(|pairs| pairs.iter().step_by(2).all(|weight| weight.is(1.0)));
        match sum {
            _ if !large => roots.push(term),
            Some(pairs) => roots.extend(
                pairs.iter().skip(1).step_by(2).filter(|&&part| folder.take(graph, part).is_none()),
            ),
            None => roots.extend(folder.take(graph, term).is_none().then_some(term)),
        }
    }

    let kept = roots.len();
    for ((_, scale), regression) in &folder.regressions {
        roots.push(*scale);
        roots.extend(regression.unknowns.iter().map(|&node| Scalar::Node(node)));
    }
    let (mut result, mut roots) = expand(graph, &roots);
    let mut copies = roots.split_off(kept).into_iter();
    for ((function, _), regression) in &folder.regressions {
        let scale = copies.next().unwrap_or(Scalar::ONE);
        let unknowns: Vec<Scalar> = copies.by_ref().take(regression.unknowns.len()).collect();
        let function = graph.function(*function);
        let observe = |graph: &mut Graph, mean| {
            function.inline(function.result, &[Scalar::ZERO, mean, scale], graph)
        };
        // Each row of the factor is one observation and the residual another. The rest lie on the mean.
        for (pivot, row) in regression.triangle.iter().enumerate() {
            let factors = unknowns[pivot..].iter().copied().chain([Scalar::ONE]);
            let mean =
                result.dot(row[pivot..].iter().map(|&entry| Scalar::Const(entry)).zip(factors));
            roots.push(observe(&mut result, mean));
        }
        roots.push(observe(&mut result, regression.residual.sqrt().into()));
        let on_the_mean = observe(&mut result, Scalar::ZERO);
        roots.push(result.mul(regression.rows - unknowns.len() as f64 - 1.0, on_the_mean));
    }
    (result, roots)
}

#[derive(Default)]
struct Folder {
    regressions: Vec<((FunctionId, Scalar), Regression)>,
    /// How many calls have had each function and scale, and once they are many, their regression.
    seen: FxHashMap<(FunctionId, Scalar), (usize, Option<usize>)>,
    pending: Vec<(f64, Scalar)>,
    parts: Vec<(f64, NodeId)>,
    row: Vec<f64>,
}

impl Folder {
    /// Folds `term` into a regression, if it belongs to one.
    fn take(&mut self, graph: &Graph, term: Scalar) -> Option<()> {
        let Op::Call(function) = graph.op(term.node()?) else { return None };
        let &[Scalar::Const(observed), mean @ Scalar::Node(_), scale] =
            graph.operands(term.node()?)
        else {
            return None;
        };
        if graph.function(function).name != "normal_lpdf" || self.seen.len() > LARGE_GRAPH {
            return None;
        }
        // The first rows are passed over, so that a short likelihood is never folded.
        let (count, number) = self.seen.entry((function, scale)).or_default();
        *count += 1;
        let (count, number) = (*count, *number);
        if count < MOST_PARTS || (number.is_none() && self.regressions.len() == MOST_REGRESSIONS) {
            return None;
        }
        let constant = Some(self.flatten(graph, mean)? - observed)
            .filter(|constant| constant.abs() < 1e100)?;
        let number = number.unwrap_or_else(|| self.open((function, scale)));
        let regression = &mut self.regressions[number].1;

        self.row.clear();
        self.row.resize(regression.unknowns.len(), 0.0);
        for &(weight, node) in &self.parts {
            self.row[regression.unknowns.binary_search(&node).ok()?] += weight;
        }
        regression
            .largest
            .iter_mut()
            .zip(&self.row)
            .for_each(|(largest, entry)| *largest = largest.max(entry.abs()));
        self.row.push(constant);
        rotate_in(&mut regression.triangle, &mut self.row, &regression.largest);
        regression.residual += self.row[regression.unknowns.len()].powi(2);
        regression.rows += 1.0;
        Some(())
    }

    fn open(&mut self, key: (FunctionId, Scalar)) -> usize {
        let mut unknowns: Vec<NodeId> = self.parts.iter().map(|part| part.1).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        let count = unknowns.len();
        let (triangle, largest) = (vec![vec![0.0; count + 1]; count], vec![0.0; count]);
        self.seen.entry(key).or_default().1 = Some(self.regressions.len());
        self.regressions
            .push((key, Regression { unknowns, triangle, largest, residual: 0.0, rows: 0.0 }));
        self.regressions.len() - 1
    }

    /// Puts the unknown parts of `mean` in `parts`, and returns its constant.
    fn flatten(&mut self, graph: &Graph, mean: Scalar) -> Option<f64> {
        let (mut constant, mut linear) = (0.0, true);
        self.parts.clear();
        self.pending.clear();
        self.pending.push((1.0, mean));
        for _ in 0..MOST_PARTS {
            match self.pending.pop() {
                None => return linear.then_some(constant),
                Some((weight, Scalar::Const(known))) => constant += weight * known,
                Some((weight, Scalar::Node(node))) if !is_linear(graph, node) => {
                    linear &= weight.abs() < 1e100;
                    self.parts.push((weight, node));
                }
                Some((weight, Scalar::Node(node))) => {
                    for_each_part(graph, node, |own, part, factor| {
                        linear &= factor.is_none();
                        self.pending.push((weight * own, part));
                    })
                }
            }
        }
        None
    }
}
