//! The conditionals that can be drawn from exactly, and their draws as nodes.
//!
//! Parameters that leave a conditional improper make its draw NaN or infinite.

use super::enumerate;
use super::gaussian::Gaussian;
use super::matrix::Wishart;
use super::stages::Noise;
use crate::ir::lower::{contrasts, log_softmax};
use crate::ir::{Graph, Op, Scalar, Special};

/// On an interval of width 2 or less, a precision below this changes the density by under 10⁻⁹.
const FLAT: f64 = 1e-10;

/// The function of a coordinate u that a bounded parameter is linear in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// eᵘ
    Exp,
    /// inv_logit(u)
    Share,
    /// inv_logit(−u)
    Rest,
    /// tanh(u / 2)
    HalfTanh,
}

#[derive(Clone, Debug)]
pub enum Family {
    Normal(Gaussian),
    /// The link has the log density `linear` x − ½ `precision` x² over its range.
    TruncatedNormal {
        link: Link,
        linear: Scalar,
        precision: Scalar,
    },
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
            Family::TruncatedNormal { linear, precision, .. } => vec![*linear, *precision],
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

    /// New values of the block's coordinates. Each takes at most one normal and two uniforms.
    pub fn draw(&self, graph: &mut Graph, noise: &mut Noise) -> Vec<Scalar> {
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
            Family::TruncatedNormal { link, linear, precision } => {
                let uniform = noise.uniform(graph);
                let value = truncated_normal(graph, link.range(), *linear, *precision, uniform);
                vec![link.invert(graph, value)]
            }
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

impl Link {
    fn range(self) -> [f64; 2] {
        match self {
            Link::Exp => [0.0, f64::INFINITY],
            Link::Share | Link::Rest => [0.0, 1.0],
            Link::HalfTanh => [-1.0, 1.0],
        }
    }

    fn invert(self, graph: &mut Graph, value: Scalar) -> Scalar {
        let above = graph.unary(if self == Link::HalfTanh { Op::Log1p } else { Op::Log }, value);
        let negated = graph.unary(Op::Neg, value);
        let below = graph.unary(Op::Log1p, negated);
        match self {
            Link::Exp => above,
            Link::Share | Link::HalfTanh => graph.sub(above, below),
            Link::Rest => graph.sub(below, above),
        }
    }
}

/// Inverts the distribution function in logarithms, mirrored so that the range lies mostly below
/// the mean, where they are accurate however far out it is.
fn truncated_normal(
    graph: &mut Graph,
    range: [f64; 2],
    linear: Scalar,
    mut precision: Scalar,
    uniform: Scalar,
) -> Scalar {
    if range[1].is_finite() {
        let size = graph.unary(Op::Abs, precision);
        let is_flat = graph.binary(Op::Less, size, FLAT);
        precision = graph.select(is_flat, FLAT, precision);
    }
    let (mean, root) = (graph.div(linear, precision), graph.unary(Op::Sqrt, precision));
    let mirrored = match range[1] {
        f64::INFINITY => Scalar::ONE,
        upper => graph.binary(Op::Less, mean, 0.5 * (range[0] + upper)),
    };
    let signed_root = graph.select(mirrored, -1.0, 1.0);
    let signed_root = graph.mul(signed_root, root);
    let [low, high] = [0, 1].map(|end| {
        let bound = graph.select(mirrored, range[1 - end], range[end]);
        if bound.is(f64::INFINITY) {
            return f64::NEG_INFINITY.into();
        }
        let distance = graph.sub(bound, mean);
        let score = graph.mul(distance, signed_root);
        graph.special(Special::LogPhi, &[score])
    });
    // log(Φ(high) − u (Φ(high) − Φ(low)))
    let gap = graph.sub(low, high);
    let width = graph.unary(Op::Expm1, gap);
    let share = graph.mul(uniform, width);
    let log_share = graph.unary(Op::Log1p, share);
    let level = graph.add(high, log_share);
    let score = graph.special(Special::InvLogPhi, &[level]);
    let distance = graph.div(score, signed_root);
    graph.add(mean, distance)
}
