//! The log density of one coordinate at a trial value, for a slice step.

use super::expansion::{Expansion, Summand};
use super::series::{Monomial, Series, Term};
use super::view::{COORDINATE, SOFTPLUS};
use crate::ir::cone::{Copies, cone};
use crate::ir::{Graph, Op, Scalar};

/// An exponential that is steeper than this might overflow once its coefficient is split off.
const STEEPEST: f64 = 4.0;

/// The conditional as a function of `trial`, which stands for `input`. Rows that are multiples of
/// one statistic share it, so their sum is taken once and not at every trial.
pub fn log_density(
    expansion: &mut Expansion,
    summands: &[Summand],
    input: Scalar,
    trial: Scalar,
) -> Scalar {
    let (mut terms, mut others) = (Vec::new(), Vec::new());
    for summand in summands {
        match expansion.terms(summand).filter(|own| is_safe(own)) {
            Some(own) => terms.extend(own),
            None => others.push(summand),
        }
    }
    let checks = expansion.binding_checks();
    let (graph, blanket) = (&mut *expansion.graph, &expansion.blanket);
    let mut parts = Vec::new();
    for (monomial, coefficient) in Series::sum(graph, terms).varying() {
        let factors = [coefficient.build(graph), statistic(graph, monomial, trial)];
        parts.push(graph.apply(Op::MulUnlessZero, &factors));
    }

    let mut copies = Copies::default();
    copies.set(input, trial);
    let roots = others.iter().map(|summand| summand.node).chain(checks.iter().copied());
    for id in cone(graph, roots, |id| blanket.holds(id.into())) {
        if graph.op(id) != Op::Dot {
            copies.rebuild(graph, &[id]);
            continue;
        }
        // The rest of a linear predictor is summed once, too.
        let pairs = graph.operands(id).chunks_exact(2).map(|pair| (pair[0], pair[1]));
        let (own, rest): (Vec<_>, Vec<_>) =
            pairs.partition(|&(a, b)| blanket.holds(a) || blanket.holds(b));
        let rest = graph.dot(rest);
        let own = own.into_iter().map(|(a, b)| (copies.get(a), copies.get(b)));
        let sum = graph.dot(own.chain([(Scalar::ONE, rest)]));
        copies.set(id.into(), sum);
    }
    parts.extend(others.iter().map(|summand| summand.build(graph, copies.get(summand.node))));
    let (sum, held) = (graph.sum(parts), graph.sum(checks.iter().map(|&x| copies.get(x))));
    let is_valid = graph.binary(Op::Equal, held, checks.len() as f64);
    graph.select(is_valid, sum, f64::NEG_INFINITY)
}

/// A square that has been multiplied out could cancel, so only logarithms and single terms pass.
fn is_safe(terms: &[Term]) -> bool {
    let is_gentle = |x: &Monomial| x.factors().iter().all(|x| x.rate().abs() <= STEEPEST);
    terms.iter().all(|term| term.0.as_atom().is_some())
        || terms.iter().all(|term| term.0 == terms[0].0 && is_gentle(&term.0))
}

fn statistic(graph: &mut Graph, monomial: &Monomial, trial: Scalar) -> Scalar {
    let (mut product, mut exponent) = (Scalar::ONE, Vec::new());
    for factor in monomial.factors() {
        let atom = match factor.atom {
            COORDINATE => trial,
            SOFTPLUS => graph.unary(Op::Log1pExp, trial),
            _ => {
                let half = graph.mul(0.5, trial);
                graph.unary(Op::Tanh, half)
            }
        };
        (0..factor.power).for_each(|_| product = graph.mul(product, atom));
        exponent.extend((factor.rate() != 0.0).then_some((factor.rate().into(), atom)));
    }
    let exponent = graph.dot(exponent);
    let exponential = graph.unary(Op::Exp, exponent);
    graph.mul(product, exponential)
}
