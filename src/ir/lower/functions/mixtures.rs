//! Sums on the log scale: `log_sum_exp`, `log_mix` and the softmax.

use super::arguments::{
    cells, equal_shapes, equal_sizes, like, only, real, real_type, sequence, stating,
};
use super::reductions::reduce;
use super::{Builtin, builtin};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Matrix, Type, Value};
use crate::ir::{Graph, Op, Scalar, Special};

pub const BUILTINS: &[Builtin] = &[
    builtin("log_sum_exp", |context, x| match x {
        [terms] => Ok(Value::Real(log_sum_exp(context.graph(), &cells(terms)?))),
        [a, b] => pairwise(context.graph(), a, b),
        _ => Err(Fault::Signature),
    }),
    builtin("log_mix", log_mix),
    builtin("softmax", |context, x| each_vector(context.graph(), only(x)?, softmax)),
    builtin("log_softmax", |context, x| each_vector(context.graph(), only(x)?, log_softmax)),
];

/// Stands in for a largest term of −∞, so that no difference is ∞ − ∞. It is finite in f32.
const LOWEST: f64 = -1e38;

/// log Σ exp(termᵢ)
pub fn log_sum_exp(graph: &mut Graph, terms: &[Scalar]) -> Scalar {
    let terms: Vec<_> = terms.iter().copied().filter(|term| !term.is(f64::NEG_INFINITY)).collect();
    match terms[..] {
        [] => f64::NEG_INFINITY.into(),
        [term] => term,
        _ if terms.iter().any(|term| term.is(f64::INFINITY)) => f64::INFINITY.into(),
        [a, b] => graph.special(Special::LogAddExp, &[a, b]),
        _ => {
            let Shifted { peak, exponentials, .. } = shifted(graph, &terms);
            let total = graph.sum(exponentials);
            // The total is at least 1 unless every term is −∞, where the log's gradient would be ∞.
            let total = graph.binary(Op::Max, 0.5, total);
            let log_total = graph.unary(Op::Log, total);
            graph.add(peak, log_total)
        }
    }
}

/// Terms less a number near their maximum, so that their exponentials cannot overflow.
pub struct Shifted {
    pub peak: Scalar,
    pub terms: Vec<Scalar>,
    pub exponentials: Vec<Scalar>,
}

pub fn shifted(graph: &mut Graph, terms: &[Scalar]) -> Shifted {
    let largest = reduce(graph, Op::Max, terms).unwrap_or(Scalar::ZERO);
    // Any shift gives the same result. A floor has no gradient, so none is traced through the maxima.
    let peak = if largest.node().is_some() { graph.unary(Op::Floor, largest) } else { largest };
    let shift = graph.binary(Op::Max, peak, LOWEST);
    let terms: Vec<_> = terms.iter().map(|&term| graph.sub(term, shift)).collect();
    let exponentials = terms.iter().map(|&term| graph.unary(Op::Exp, term)).collect();
    Shifted { peak, terms, exponentials }
}

fn softmax(graph: &mut Graph, terms: &[Scalar]) -> Vec<Scalar> {
    let Shifted { exponentials, .. } = shifted(graph, terms);
    let total = graph.sum(exponentials.iter().copied());
    exponentials.into_iter().map(|exponential| graph.div(exponential, total)).collect()
}

pub fn log_softmax(graph: &mut Graph, terms: &[Scalar]) -> Vec<Scalar> {
    let Shifted { terms, exponentials, .. } = shifted(graph, terms);
    let total = graph.sum(exponentials);
    let log_total = graph.unary(Op::Log, total);
    terms.into_iter().map(|term| graph.sub(term, log_total)).collect()
}

fn each_vector(
    graph: &mut Graph,
    value: &Value,
    function: fn(&mut Graph, &[Scalar]) -> Vec<Scalar>,
) -> Outcome<Value> {
    match value {
        Value::Array(array) => {
            let items = array.items.iter().map(|item| each_vector(graph, item, function));
            Ok(Value::array(array.item_type.clone(), items.collect::<Outcome<_>>()?))
        }
        _ => Ok(like(value, function(graph, &sequence(value)?))),
    }
}

/// The two-argument form, which Stan applies element by element.
fn pairwise(graph: &mut Graph, a: &Value, b: &Value) -> Outcome<Value> {
    match (a, b) {
        (Value::Array(array), other) | (other, Value::Array(array)) => {
            let others = match other {
                Value::Array(others) => others.items.clone(),
                _ => vec![Value::Real(real(other)?); array.items.len()],
            };
            equal_sizes("one argument", array.items.len(), "the other", others.len())?;
            let sums = array.items.iter().zip(&others).map(|(a, b)| pairwise(graph, a, b));
            Ok(Value::array(real_type(&array.item_type), sums.collect::<Outcome<_>>()?))
        }
        (Value::Matrix(matrix), other) | (other, Value::Matrix(matrix)) => {
            let others = match other {
                Value::Matrix(others) => {
                    equal_shapes(matrix, others)?;
                    others.cells.clone()
                }
                _ => vec![real(other)?; matrix.cells.len()],
            };
            let sums = matrix.cells.iter().zip(others).map(|(&a, b)| log_sum_exp(graph, &[a, b]));
            Ok(Matrix { cells: sums.collect(), ..**matrix }.into())
        }
        _ => Ok(Value::Real(log_sum_exp(graph, &[real(a)?, real(b)?]))),
    }
}

fn log_mix(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    match arguments {
        [weight, first, second] => {
            let (weight, densities) = (real(weight)?, [real(first)?, real(second)?]);
            let log_weight = log_weight(context, weight)?;
            let graph = context.graph();
            let negated = graph.unary(Op::Neg, weight);
            let log_rest = graph.unary(Op::Log1p, negated);
            mix(graph, &[log_weight, log_rest], &densities).map(Value::Real)
        }
        [weights, densities] => {
            let observations = match densities {
                Value::Array(array) if matches!(array.item_type, Type::Matrix(_)) => &array.items,
                _ => std::slice::from_ref(densities),
            };
            let weights = sequence(weights)?;
            let logs = weights.iter().map(|&weight| log_weight(context, weight));
            let logs = logs.collect::<Outcome<Vec<_>>>()?;
            let graph = context.graph();
            let terms = observations.iter().map(|each| mix(graph, &logs, &sequence(each)?));
            let terms = terms.collect::<Outcome<Vec<_>>>()?;
            Ok(Value::Real(graph.sum(terms)))
        }
        _ => Err(Fault::Signature),
    }
}

fn log_weight(context: &mut dyn Context, weight: Scalar) -> Outcome<Scalar> {
    let graph = context.graph();
    let above = graph.binary(Op::LessEqual, 0.0, weight);
    let below = graph.binary(Op::LessEqual, weight, 1.0);
    let holds = graph.and(above, below);
    let cause = || format!("a mixing proportion must lie in [0, 1]{}", stating(weight));
    context.require(holds, "proportion", &cause)?;
    Ok(context.graph().unary(Op::Log, weight))
}

fn mix(graph: &mut Graph, log_weights: &[Scalar], densities: &[Scalar]) -> Outcome<Scalar> {
    equal_sizes("the proportions", log_weights.len(), "the densities", densities.len())?;
    let terms: Vec<_> = log_weights.iter().zip(densities).map(|(&a, &b)| graph.add(a, b)).collect();
    Ok(log_sum_exp(graph, &terms))
}
