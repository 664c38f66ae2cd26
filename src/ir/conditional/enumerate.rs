//! The log weight of each value of a discrete unknown, their sum, and a draw by them.

use crate::ir::cone::Copies;
use crate::ir::{Discrete, Graph, NodeId, Op, Scalar};

/// The most values that are enumerated, and the most operands that are visited to do so.
const MOST_VALUES: i64 = 1 << 14;
const MOST_WORK: usize = 40_000_000;
/// This many terms or distinct checks are simply combined.
const FEW: usize = 8;

const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

/// The terms and checks that depend on an unknown, and the nodes between it and them.
pub struct Neighbourhood<'a> {
    pub nodes: &'a [NodeId],
    pub terms: &'a [Scalar],
    pub checks: &'a [Scalar],
}

impl Neighbourhood<'_> {
    /// The operands that enumeration visits, if the support is finite and they are not too many.
    pub fn work(&self, graph: &Graph, unknown: &Discrete) -> Option<usize> {
        let span = unknown.upper?.checked_sub(unknown.lower)?;
        let values = Some(span).filter(|span| (0..MOST_VALUES).contains(span))? as usize + 1;
        let size: usize = self.nodes.iter().map(|&id| graph.operands(id).len()).sum();
        Some(values * size.max(1)).filter(|&work| work <= MOST_WORK)
    }

    /// A weight for each value from the lowest on: −∞ where a check fails or a term is NaN.
    pub fn log_weights(&self, graph: &mut Graph, unknown: &Discrete) -> Vec<Scalar> {
        let input = graph.input(unknown.coordinate);
        let (mut copies, mut sum, mut held) =
            (Copies::default(), RunningSum::default(), RunningSum::default());
        let mut weights = Vec::new();
        for value in unknown.lower..=unknown.upper.unwrap_or(unknown.lower) {
            copies.set(input, (value as f64).into());
            copies.rebuild(graph, self.nodes);
            let [terms, checks] = [self.terms, self.checks]
                .map(|values| values.iter().map(|&x| copies.get(x)).collect::<Vec<_>>());
            if checks.iter().any(|x| x.is(0.0)) || terms.iter().any(|x| x.is(IMPOSSIBLE)) {
                weights.push(IMPOSSIBLE.into());
                continue;
            }
            let total = sum.next(graph, terms);
            let (allowed, is_number) =
                (all(graph, checks, &mut held), graph.binary(Op::Less, IMPOSSIBLE, total));
            let is_valid = graph.and(allowed, is_number);
            weights.push(graph.select(is_valid, total, IMPOSSIBLE));
        }
        weights
    }
}

fn all(graph: &mut Graph, checks: Vec<Scalar>, held: &mut RunningSum) -> Scalar {
    let mut distinct = Vec::new();
    for check in checks.iter().filter_map(|check| check.node()) {
        if distinct.len() <= FEW && !distinct.contains(&check) {
            distinct.push(check);
        }
    }
    if distinct.len() <= FEW {
        distinct.sort_unstable();
        return distinct.into_iter().fold(Scalar::ONE, |all, check| graph.and(all, check.into()));
    }
    let count = checks.len() as f64;
    let held = held.next(graph, checks);
    graph.binary(Op::Equal, held, count)
}

/// Sums rows of terms that differ little from one to the next, as those of a change point do. Each
/// is a sum from the left plus one from the right, so n rows of n terms take about 3n additions.
#[derive(Default)]
struct RunningSum {
    row: Vec<Scalar>,
    /// The sums of the first 1, 2, … terms of the row, and of the last, as far as they are known.
    from_left: Vec<Scalar>,
    from_right: Vec<Scalar>,
}

impl RunningSum {
    fn next(&mut self, graph: &mut Graph, row: Vec<Scalar>) -> Scalar {
        let length = row.len();
        let same = |pair: &(&Scalar, &Scalar)| pair.0 == pair.1;
        let left = row.iter().zip(&self.row).take_while(same).count();
        let right = row.iter().rev().zip(self.row.iter().rev()).take_while(same).count();
        self.from_left.truncate(left);
        self.from_right.truncate(right);
        self.row = row;
        if length <= FEW || 4 * (left + right) < 3 * length {
            return graph.sum(self.row.iter().copied());
        }
        let first = partial_sum(graph, &mut self.from_left, self.row.iter(), length - right);
        let last = partial_sum(graph, &mut self.from_right, self.row.iter().rev(), right);
        graph.add(first, last)
    }
}

fn partial_sum<'a>(
    graph: &mut Graph,
    sums: &mut Vec<Scalar>,
    terms: impl Iterator<Item = &'a Scalar>,
    count: usize,
) -> Scalar {
    for &term in terms.take(count).skip(sums.len()) {
        sums.push(graph.add(sums.last().copied().unwrap_or(Scalar::ZERO), term));
    }
    count.checked_sub(1).map_or(Scalar::ZERO, |last| sums[last])
}

/// A number near the largest of the log weights, and the weights over its exponential.
fn scaled(graph: &mut Graph, log_weights: &[Scalar]) -> (Scalar, Vec<Scalar>) {
    let mut peaks: Vec<_> = log_weights.iter().copied().filter(|x| !x.is(IMPOSSIBLE)).collect();
    while peaks.len() > 1 {
        let larger = |pair: &[Scalar]| match *pair {
            [a, b] => graph.binary(Op::Max, a, b),
            _ => pair[0],
        };
        peaks = peaks.chunks(2).map(larger).collect();
    }
    // The floor keeps a gradient, which would cancel anyway, from flowing through the peak.
    let peak = graph.unary(Op::Floor, peaks.pop().unwrap_or(Scalar::ZERO));
    let weight = |&log_weight: &Scalar| {
        if log_weight.is(IMPOSSIBLE) {
            return Scalar::ZERO;
        }
        let gap = graph.sub(log_weight, peak);
        graph.unary(Op::Exp, gap)
    };
    (peak, log_weights.iter().map(weight).collect())
}

/// log Σ exp. It is −∞ or NaN if no value is possible.
pub fn log_total(graph: &mut Graph, log_weights: &[Scalar]) -> Scalar {
    let mut possible = log_weights.iter().filter(|x| !x.is(IMPOSSIBLE));
    if let (Some(&only), None) = (possible.next(), possible.next()) {
        return only;
    }
    let (peak, weights) = scaled(graph, log_weights);
    let total = graph.sum(weights);
    let log = graph.unary(Op::Log, total);
    graph.add(peak, log)
}

/// Inverts the distribution function. The result is NaN if no value is possible.
pub fn draw(graph: &mut Graph, lower: i64, log_weights: &[Scalar], uniform: Scalar) -> Scalar {
    let (passed, total) = if let [first, second] = *log_weights {
        let log_odds = graph.sub(second, first);
        let chance = graph.unary(Op::InvLogit, log_odds);
        (graph.binary(Op::Less, uniform, chance), chance)
    } else {
        let (mut below, mut total) = (Vec::new(), Scalar::ZERO);
        for weight in scaled(graph, log_weights).1 {
            below.push(total);
            total = graph.add(total, weight);
        }
        let level = graph.mul(uniform, total);
        let passed: Vec<_> = below[1..].iter().map(|&x| graph.binary(Op::Less, x, level)).collect();
        (graph.sum(passed), total)
    };
    let (is_number, value) =
        (graph.binary(Op::LessEqual, 0.0, total), graph.add(lower as f64, passed));
    graph.select(is_number, value, f64::NAN)
}
