//! The conditionals that can be drawn from exactly, and their draws as nodes.
//!
//! Parameters that leave a conditional improper make its draw NaN or infinite.

use super::enumerate;
use super::gaussian::Gaussian;
use super::matrix::Wishart;
use super::stages::Noise;
use super::truncated::Truncated;
use crate::ir::lower::{contrasts, log_softmax};
use crate::ir::{Graph, Op, Scalar, Special};

#[derive(Clone, Debug)]
pub enum Family {
    Normal(Gaussian),
    TruncatedNormal(Truncated),
    /// Of exp(`exponent` u).
    Gamma {
        exponent: f64,
        shape: Scalar,
        rate: Scalar,
    },
    /// Of inv_logit(u).
    Beta([Scalar; 2]),
    /// Of a simplex.
    Dirichlet(Vec<Scalar>),
    /// The shares of some exp(uₖ) in their total are Dirichlet, and the total is gamma.
    Shares {
        shapes: Vec<Scalar>,
        total_shape: Scalar,
        rate: Scalar,
    },
    Wishart(Wishart),
    Finite {
        lower: i64,
        log_weights: Vec<Scalar>,
    },
}

impl Family {
    pub fn parameters(&self) -> Vec<Scalar> {
        match self {
            Family::Normal(gaussian) => gaussian.parameters().collect(),
            Family::TruncatedNormal(truncated) => vec![truncated.linear, truncated.precision],
            Family::Gamma { shape, rate, .. } => vec![*shape, *rate],
            Family::Beta(shapes) => shapes.to_vec(),
            Family::Dirichlet(values) | Family::Finite { log_weights: values, .. } => {
                values.clone()
            }
            Family::Shares { shapes, total_shape, rate } => {
                [&shapes[..], &[*total_shape, *rate]].concat()
            }
            Family::Wishart(wishart) => wishart.parameters().collect(),
        }
    }

    /// Whether some state of the other unknowns may leave this flat towards an end of the line.
    pub fn may_level_off(&self) -> bool {
        let is_unsure = |shape: &Scalar| shape.constant().is_none_or(|shape| shape <= 0.0);
        match self {
            Family::Gamma { shape, .. } => is_unsure(shape),
            Family::Beta(shapes) => shapes.iter().any(is_unsure),
            _ => false,
        }
    }

    /// New values of the block's coordinates, of which the first is now `first`. Each takes at
    /// most one normal and two uniforms.
    pub fn draw(&self, graph: &mut Graph, noise: &mut Noise, first: Scalar) -> Vec<Scalar> {
        let mut log_gammas = |graph: &mut Graph, shapes: &[Scalar]| -> Vec<Scalar> {
            shapes.iter().map(|&shape| log_gamma(graph, noise, shape)).collect()
        };
        match self {
            Family::Gamma { exponent, shape, rate } => {
                let (log, log_rate) =
                    (log_gammas(graph, &[*shape])[0], graph.unary(Op::Log, *rate));
                let log = graph.sub(log, log_rate);
                vec![graph.div(log, *exponent)]
            }
            Family::Beta(shapes) => {
                let logs = log_gammas(graph, shapes);
                vec![graph.sub(logs[0], logs[1])]
            }
            Family::Dirichlet(shapes) => {
                let logs = log_gammas(graph, shapes);
                contrasts(graph, &logs).0
            }
            Family::Shares { shapes, total_shape, rate } => {
                let (logs, total) = (log_gammas(graph, shapes), log_gammas(graph, &[*total_shape]));
                let log_rate = graph.unary(Op::Log, *rate);
                let log_total = graph.sub(total[0], log_rate);
                log_softmax(graph, &logs).into_iter().map(|x| graph.add(x, log_total)).collect()
            }
            Family::Normal(gaussian) => {
                let normals: Vec<_> = (0..gaussian.size()).map(|_| noise.normal(graph)).collect();
                gaussian.transform(graph, &normals)
            }
            Family::TruncatedNormal(truncated) => vec![truncated.draw(graph, noise, first)],
            Family::Wishart(wishart) => wishart.draw(graph, noise),
            Family::Finite { lower, log_weights } => {
                let uniform = noise.uniform(graph);
                vec![enumerate::draw(graph, *lower, log_weights, uniform)]
            }
        }
    }
}

/// The logarithm of a gamma variate of rate 1.
pub fn log_gamma(graph: &mut Graph, noise: &mut Noise, shape: Scalar) -> Scalar {
    let uniform = noise.uniform(graph);
    graph.special(Special::LogStdGammaRng, &[uniform, shape])
}
