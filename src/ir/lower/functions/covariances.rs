//! The covariance functions of Gaussian processes.

use std::f64::consts::PI;

use super::arguments::{equal_sizes, real, reserve, sequence, stating};
use super::reductions::{length, squared_distance};
use super::{Builtin, builtin, linear};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Matrix, Value};
use crate::ir::{Graph, Op, Scalar, Special};

pub const BUILTINS: &[Builtin] = &[
    builtin("gp_exp_quad_cov", |context, x| stationary(context, x, Kernel::ExponentiatedQuadratic)),
    builtin("cov_exp_quad", |context, x| stationary(context, x, Kernel::ExponentiatedQuadratic)),
    builtin("gp_exponential_cov", |context, x| stationary(context, x, Kernel::Matern(0))),
    builtin("gp_matern32_cov", |context, x| stationary(context, x, Kernel::Matern(1))),
    builtin("gp_matern52_cov", |context, x| stationary(context, x, Kernel::Matern(2))),
    builtin("gp_periodic_cov", periodic),
    builtin("gp_dot_prod_cov", dot_product),
];

#[derive(Clone, Copy)]
enum Kernel {
    ExponentiatedQuadratic,
    /// Of smoothness p + ½.
    Matern(u8),
}

/// The inputs of the rows and, if they differ, those of the columns. Each point is one column.
struct Inputs {
    first: Matrix,
    second: Option<Matrix>,
}

impl Inputs {
    fn read(arguments: &[Value]) -> Outcome<Self> {
        let (first, second) = match arguments {
            [first] => (points(first)?, None),
            [first, second] => (points(first)?, Some(points(second)?)),
            _ => return Err(Fault::Signature),
        };
        if let Some(second) = second.as_ref().filter(|x| x.columns > 0 && first.columns > 0) {
            equal_sizes("the first points", first.rows, "the second", second.rows)?;
        }
        Ok(Inputs { first, second })
    }

    /// The matrix of `cell` over all pairs of points.
    fn pairs(
        &self,
        context: &mut dyn Context,
        mut cell: impl FnMut(&mut Graph, &[Scalar], &[Scalar]) -> Scalar,
    ) -> Outcome<Matrix> {
        let (first, second) = (&self.first, self.second.as_ref().unwrap_or(&self.first));
        reserve(context, &[first.columns, second.columns, first.rows])?;
        let graph = context.graph();
        let cell = |i, j| cell(graph, linear::column(first, i), linear::column(second, j));
        Ok(match self.second {
            Some(_) => linear::build(first.columns, second.columns, cell),
            None => linear::symmetric(first.columns, cell),
        })
    }
}

fn points(value: &Value) -> Outcome<Matrix> {
    let Value::Array(array) = value else { return Err(Fault::Signature) };
    let coordinates = |item: &Value| match item {
        Value::Array(_) => Err(Fault::Signature),
        _ => item.scalar().map_or_else(|| Ok(sequence(item)?.into_owned()), |x| Ok(vec![x])),
    };
    let points = array.items.iter().map(coordinates).collect::<Outcome<Vec<_>>>()?;
    let dimension = points.first().map_or(0, Vec::len);
    for point in &points {
        equal_sizes("the first point", dimension, "a later one", point.len())?;
        if point.iter().any(|x| x.constant().is_some_and(f64::is_nan)) {
            return Err(Fault::Invalid("a point is NaN".into()));
        }
    }
    Ok(linear::build(dimension, points.len(), |i, j| points[j][i]))
}

fn positive(context: &mut dyn Context, what: &str, value: Scalar) -> Outcome<Scalar> {
    let holds = context.graph().binary(Op::Less, 0.0, value);
    context.require(holds, what, &|| format!("the {what} must be positive{}", stating(value)))?;
    Ok(value)
}

fn variance(context: &mut dyn Context, magnitude: &Value) -> Outcome<Scalar> {
    let magnitude = positive(context, "magnitude", real(magnitude)?)?;
    Ok(context.graph().mul(magnitude, magnitude))
}

fn stationary(context: &mut dyn Context, arguments: &[Value], kernel: Kernel) -> Outcome<Value> {
    let [inputs @ .., magnitude, scales] = arguments else { return Err(Fault::Signature) };
    let inputs = Inputs::read(inputs)?;
    let variance = variance(context, magnitude)?;
    let shared = scales.scalar();
    let scales = shared.map_or_else(|| sequence(scales), |scale| Ok(vec![scale].into()))?;
    if shared.is_none() && inputs.first.columns > 0 {
        equal_sizes("the points", inputs.first.rows, "the length scales", scales.len())?;
    }
    // The kernels are functions of −r² / 2 or of (2p + 1) r², for the scaled distance r.
    let factor = match kernel {
        Kernel::ExponentiatedQuadratic => -0.5,
        Kernel::Matern(p) => f64::from(2 * p + 1),
    };
    let mut weights = Vec::new();
    for &scale in scales.iter() {
        positive(context, "length scale", scale)?;
        let square = context.graph().mul(scale, scale);
        weights.push(context.graph().div(factor, square));
    }
    let cell = |graph: &mut Graph, a: &[Scalar], b: &[Scalar]| {
        if a == b {
            return variance;
        }
        let squares: Vec<_> = match shared {
            Some(_) => vec![squared_distance(graph, a, b)],
            None => a.iter().zip(b).map(|(&a, &b)| squared_distance(graph, &[a], &[b])).collect(),
        };
        let correlation = match kernel {
            Kernel::ExponentiatedQuadratic => {
                let exponent = linear::inner(graph, &squares, &weights);
                graph.unary(Op::Exp, exponent)
            }
            Kernel::Matern(p) => {
                let distance = weighted_length(graph, &squares, &weights);
                matern(graph, p, distance)
            }
        };
        graph.mul(variance, correlation)
    };
    Ok(inputs.pairs(context, cell)?.into())
}

/// √Σ weight · square. A single term takes its roots apart, since one is known and the other shared.
fn weighted_length(graph: &mut Graph, squares: &[Scalar], weights: &[Scalar]) -> Scalar {
    if let (&[square], &[weight]) = (squares, weights) {
        let (distance, rate) = (length(graph, square), graph.unary(Op::Sqrt, weight));
        return graph.mul(distance, rate);
    }
    let total = linear::inner(graph, squares, weights);
    length(graph, total)
}

/// e⁻ᵈ times 1, 1 + d or 1 + d + d² / 3 (Rasmussen and Williams 2006, equation 4.17).
fn matern(graph: &mut Graph, p: u8, distance: Scalar) -> Scalar {
    let square = graph.mul(distance, distance);
    let terms = [(1.0, Scalar::ONE), (1.0, distance), (1.0 / 3.0, square)];
    let polynomial = graph.dot(terms[..=p.into()].iter().map(|&(weight, x)| (weight.into(), x)));
    let negated = graph.unary(Op::Neg, distance);
    let decay = graph.unary(Op::Exp, negated);
    graph.mul(polynomial, decay)
}

/// σ² exp(−2 sin²(π d / period) / l²)
fn periodic(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [inputs @ .., magnitude, scale, period] = arguments else { return Err(Fault::Signature) };
    let inputs = Inputs::read(inputs)?;
    let variance = variance(context, magnitude)?;
    let scale = positive(context, "length scale", real(scale)?)?;
    let period = positive(context, "period", real(period)?)?;
    let graph = context.graph();
    let square = graph.mul(scale, scale);
    let (weight, frequency) = (graph.div(-2.0, square), graph.div(PI, period));
    let angles = inputs.pairs(context, |graph, a, b| {
        let square = squared_distance(graph, a, b);
        let distance = length(graph, square);
        if a == b { Scalar::ZERO } else { graph.mul(distance, frequency) }
    })?;
    let graph = context.graph();
    let covariances = linear::map(&angles, |angle| {
        if angle.is(0.0) {
            return variance;
        }
        let sine = graph.special(Special::Sin, &[angle]);
        let square = graph.mul(sine, sine);
        let exponent = graph.mul(weight, square);
        let correlation = graph.unary(Op::Exp, exponent);
        graph.mul(variance, correlation)
    });
    Ok(covariances.into())
}

/// σ² + x · x′
fn dot_product(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [inputs @ .., sigma] = arguments else { return Err(Fault::Signature) };
    let (inputs, sigma) = (Inputs::read(inputs)?, real(sigma)?);
    let holds = context.graph().binary(Op::LessEqual, 0.0, sigma);
    context.require(holds, "sigma", &|| format!("sigma must not be negative{}", stating(sigma)))?;
    let cell = |graph: &mut Graph, a: &[Scalar], b: &[Scalar]| {
        let (variance, product) = (graph.mul(sigma, sigma), linear::inner(graph, a, b));
        graph.add(variance, product)
    };
    Ok(inputs.pairs(context, cell)?.into())
}
