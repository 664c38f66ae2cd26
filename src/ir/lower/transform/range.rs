//! Bounds, offsets and multipliers.

use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::arguments::stating;
use crate::ir::{Graph, Op, Scalar};

/// A constraint on one cell. A missing bound is an infinite one.
#[derive(Clone, Copy, Debug)]
pub enum Range {
    Bounds { lower: Scalar, upper: Scalar },
    Affine { offset: Scalar, multiplier: Scalar },
}

/// A constrained value and its log Jacobian.
type Constrained = (Scalar, Scalar);

impl Range {
    /// The constrained value and the log Jacobian.
    pub fn constrain(self, context: &mut dyn Context, free: Scalar) -> Outcome<Constrained> {
        match self {
            Range::Bounds { lower, upper } => bounded(context, lower, upper, free),
            Range::Affine { offset, multiplier } => affine(context, offset, multiplier, free),
        }
    }

    /// The inverse of `constrain`, for known bounds. A value outside or on a bound is invalid.
    pub fn unconstrain(self, value: f64) -> Outcome<f64> {
        let known = |x: Scalar| x.constant().ok_or_else(|| Fault::NotKnown("the bound".into()));
        if !value.is_finite() {
            return Err(Fault::Invalid(format!("the value is {value}, but must be finite")));
        }
        let (lower, upper) = match self {
            Range::Bounds { lower, upper } => (known(lower)?, known(upper)?),
            Range::Affine { offset, multiplier } => {
                return Ok((value - known(offset)?) / known(multiplier)?);
            }
        };
        let log_distance = |distance: f64, side: &str, bound: f64| match distance {
            f64::INFINITY => Ok(0.0),
            _ if distance > 0.0 => Ok(distance.ln()),
            _ => Err(Fault::Invalid(format!("the value is {value}, but must be {side} {bound}"))),
        };
        let from_lower = log_distance(value - lower, "above its lower bound", lower)?;
        let from_upper = log_distance(upper - value, "below its upper bound", upper)?;
        Ok(match (lower.is_finite(), upper.is_finite()) {
            (false, false) => value,
            (false, true) => from_upper,
            (true, _) => from_lower - from_upper,
        })
    }
}

fn affine(
    context: &mut dyn Context,
    offset: Scalar,
    multiplier: Scalar,
    free: Scalar,
) -> Outcome<Constrained> {
    for (what, number) in [("offset", offset), ("multiplier", multiplier)] {
        if number.constant().is_some_and(|number| !number.is_finite()) {
            return Err(Fault::Invalid(format!("the {what} must be finite{}", stating(number))));
        }
    }
    let positive = context.graph().binary(Op::Less, 0.0, multiplier);
    let cause = || format!("the multiplier must be positive{}", stating(multiplier));
    context.require(positive, "multiplier", &cause)?;
    let graph = context.graph();
    let scaled = graph.mul(multiplier, free);
    Ok((graph.add(offset, scaled), graph.unary(Op::Log, multiplier)))
}

fn bounded(
    context: &mut dyn Context,
    lower: Scalar,
    upper: Scalar,
    free: Scalar,
) -> Outcome<Constrained> {
    let graph = context.graph();
    let no_lower = is_infinite(graph, lower, f64::NEG_INFINITY, CONDITIONAL_DEPTH);
    let no_upper = is_infinite(graph, upper, f64::INFINITY, CONDITIONAL_DEPTH);
    let one_sided =
        no_lower.is(1.0) && upper.node().is_some() || no_upper.is(1.0) && lower.node().is_some();
    if !one_sided {
        let ordered = graph.binary(Op::Less, lower, upper);
        context.require(ordered, "bounds", &|| match (lower, upper) {
            (Scalar::Const(lower), Scalar::Const(upper)) => {
                format!("the lower bound ({lower}) must be below the upper bound ({upper})")
            }
            _ => "the lower bound must be below the upper bound".into(),
        })?;
    }
    let beyond = |graph: &mut Graph, op, bound| {
        let distance = graph.unary(Op::Exp, free);
        (graph.binary(op, bound, distance), free)
    };
    Ok(branch(
        context.graph(),
        no_lower,
        |graph| branch(graph, no_upper, |_| (free, Scalar::ZERO), |g| beyond(g, Op::Sub, upper)),
        |graph| {
            branch(
                graph,
                no_upper,
                |g| beyond(g, Op::Add, lower),
                |g| between(g, lower, upper, free),
            )
        },
    ))
}

/// How many nested conditionals are searched for an infinite bound.
const CONDITIONAL_DEPTH: usize = 8;

/// Where a bound is `infinity`: always, never, or as in `lower = a > 0 ? 0 : negative_infinity()`.
fn is_infinite(graph: &mut Graph, bound: Scalar, infinity: f64, depth: usize) -> Scalar {
    match graph.matches(bound, Op::Select) {
        Some(_) if depth == 0 => graph.binary(Op::Equal, bound, infinity),
        Some(&[condition, yes, no]) => {
            let [yes, no] = [yes, no].map(|arm| is_infinite(graph, arm, infinity, depth - 1));
            graph.select(condition, yes, no)
        }
        _ => f64::from(bound.is(infinity)).into(),
    }
}

fn branch(
    graph: &mut Graph,
    condition: Scalar,
    yes: impl FnOnce(&mut Graph) -> Constrained,
    no: impl FnOnce(&mut Graph) -> Constrained,
) -> Constrained {
    match condition.constant() {
        Some(0.0) => no(graph),
        Some(_) => yes(graph),
        None => {
            let (yes, no) = (yes(graph), no(graph));
            (graph.select(condition, yes.0, no.0), graph.select(condition, yes.1, no.1))
        }
    }
}

/// lower + width · inv_logit(free), measured from whichever of the two ends and the middle is
/// nearest zero. Floats are densest there, and any other origin would round that resolution away.
fn between(graph: &mut Graph, lower: Scalar, upper: Scalar, free: Scalar) -> Constrained {
    let width = graph.sub(upper, lower);
    let negated = graph.unary(Op::Neg, free);
    let value = match (lower.constant(), upper.constant()) {
        (Some(low), Some(high)) if (low + high).abs() / 2.0 < low.abs().min(high.abs()) => {
            let half = graph.mul(0.5, free);
            let share = graph.unary(Op::Tanh, half);
            let offset = graph.mul((high - low) / 2.0, share);
            graph.add((low + high) / 2.0, offset)
        }
        (low, Some(high)) if high <= 0.0 || low.is_some_and(|low| high < -low) => {
            let share = graph.unary(Op::InvLogit, negated);
            let offset = graph.mul(width, share);
            graph.sub(upper, offset)
        }
        _ => {
            let share = graph.unary(Op::InvLogit, free);
            let offset = graph.mul(width, share);
            graph.add(lower, offset)
        }
    };
    // log(p (1 − p)) = −x − 2 log(1 + e⁻ˣ)
    let (log_width, softplus) = (graph.unary(Op::Log, width), graph.unary(Op::Log1pExp, negated));
    let terms = [(1.0, log_width), (-1.0, free), (-2.0, softplus)];
    (value, graph.dot(terms.map(|(weight, term)| (weight.into(), term))))
}
