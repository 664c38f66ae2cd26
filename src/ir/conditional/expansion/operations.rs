//! The graph's operations on series. Each rule is an identity; without one, the result is None.

use crate::ir::conditional::coefficient::Coefficient;
use crate::ir::conditional::series::{Monomial, Series};
use crate::ir::conditional::view::{COORDINATE, HALF_TANH, SOFTPLUS, View, shares};
use crate::ir::{Graph, Op, Scalar, Special};

pub fn operate(graph: &mut Graph, view: &View, op: Op, x: &[Series]) -> Option<Series> {
    if x.iter().all(Series::is_free) {
        let operands: Vec<Scalar> = x.iter().map(|x| x.offset().build(graph)).collect();
        return Some(Series::free(graph.apply(op, &operands)));
    }
    let one = Series::free(Scalar::ONE);
    let result = match op {
        Op::Add => x[0].plus(graph, 1.0, &x[1]),
        Op::Sub => x[0].plus(graph, -1.0, &x[1]),
        Op::Neg => Series::default().plus(graph, -1.0, &x[0]),
        Op::Mul => x[0].times(graph, &x[1])?,
        Op::Square => x[0].times(graph, &x[0])?,
        Op::MulAdd => x[0].times(graph, &x[1])?.plus(graph, 1.0, &x[2]),
        Op::Dot => {
            let mut terms = Vec::new();
            for pair in x.chunks_exact(2) {
                terms.extend(pair[0].products(graph, &pair[1])?);
            }
            Series::sum(graph, terms)
        }
        Op::Div => {
            let divisor = view.without_difference(graph, &x[1]);
            let reciprocal = divisor.raised(-1.0, |scale| scale.reciprocal(graph))?;
            x[0].times(graph, &reciprocal)?
        }
        Op::Sqrt => power(graph, view, op, x, 0.5)?,
        Op::Abs => power(graph, view, op, x, 1.0)?,
        Op::Special(Special::Pow) if x[1].is_free() => match x[1].offset().constant()? {
            2.0 => x[0].times(graph, &x[0])?,
            exponent if exponent.is_finite() => power(graph, view, op, x, exponent)?,
            _ => return None,
        },
        Op::Exp => x[0].exp(graph)?,
        Op::Expm1 => x[0].exp(graph)?.plus(graph, -1.0, &one),
        Op::Log => view.without_difference(graph, &x[0]).log(graph)?,
        Op::Log1p => {
            let argument = x[0].plus(graph, 1.0, &one);
            view.without_difference(graph, &argument).log(graph)?
        }
        Op::InvLogit | Op::Log1pExp | Op::Tanh if view.is_scalar => logistic(graph, op, &x[0])?,
        Op::Less | Op::LessEqual | Op::Equal => Series::free(compare(graph, view, op, x)?),
        _ => return None,
    };
    Some(view.reduce(graph, result))
}

fn power(graph: &mut Graph, view: &View, op: Op, x: &[Series], exponent: f64) -> Option<Series> {
    view.without_difference(graph, &x[0]).raised(exponent, |scale| {
        let operands = [scale.build(graph), exponent.into()];
        graph.apply(op, &operands[..x.len()]).into()
    })
}

/// The functions of the coordinate that the transform of an interval is made of.
fn logistic(graph: &mut Graph, op: Op, argument: &Series) -> Option<Series> {
    let [(monomial, slope)] = argument.terms() else { return None };
    let slope = slope.constant().filter(|_| monomial.as_atom() == Some(COORDINATE))?;
    let softplus = Series::from(Monomial::atom(SOFTPLUS));
    match (op, slope) {
        (Op::InvLogit, 1.0 | -1.0) => Some(shares()[usize::from(slope < 0.0)].clone().into()),
        (Op::Log1pExp, 1.0) => Some(softplus),
        (Op::Log1pExp, -1.0) => Some(softplus.plus(graph, 1.0, argument)),
        (Op::Tanh, 0.5) => Some(Monomial::atom(HALF_TANH).into()),
        _ => None,
    }
}

/// A comparison whose outcome the block cannot change.
fn compare(graph: &mut Graph, view: &View, op: Op, x: &[Series]) -> Option<Scalar> {
    let is_infinite = |x: &Series| x.offset().constant().is_some_and(f64::is_infinite);
    let gap = x[1].plus(graph, -1.0, &x[0]);
    let gap = view.without_difference(graph, &gap);
    let sign: Coefficient = if gap.is_free() || is_infinite(&gap) {
        gap.offset()
    } else if let Some(term) = gap.as_exponential() {
        term.1
    } else {
        let has_sign = |sign: f64| {
            gap.terms().iter().all(|(monomial, coefficient)| {
                monomial.is_positive() && coefficient.constant().is_some_and(|x| sign * x > 0.0)
            })
        };
        Coefficient::of([1.0, -1.0].into_iter().find(|&sign| has_sign(sign))?)
    };
    let sign = sign.build(graph);
    Some(graph.binary(op, 0.0, sign))
}
