//! Draws from the density exp(`linear` x − ½ `precision` x²) on a range.
//!
//! That is a truncated normal only while the precision is positive. An indicator that is off or an
//! empty component makes it 0, and on a finite range it may even be negative.

use super::stages::Noise;
use crate::ir::{Graph, Interval, Op, Scalar, Special, WHOLE_LINE};

/// A term that changes the log density by less than this where the mass is does not count.
const NEGLIGIBLE: f64 = 1e-10;

/// The function of a coordinate u that a bounded parameter is linear in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    /// eᵘ
    Exp,
    /// inv_logit(u)
    Share,
    /// inv_logit(−u)
    Rest,
    /// tanh(u / 2)
    HalfTanh,
    /// u itself, within a finite range or on the whole line.
    Identity(Interval),
}

impl Link {
    pub fn range(self) -> Interval {
        match self {
            Link::Exp => [0.0, f64::INFINITY],
            Link::Share | Link::Rest => [0.0, 1.0],
            Link::HalfTanh => [-1.0, 1.0],
            Link::Identity(range) => range,
        }
    }

    fn apply(self, graph: &mut Graph, coordinate: Scalar) -> Scalar {
        let (op, factor) = match self {
            Link::Exp => (Op::Exp, 1.0),
            Link::Share => (Op::InvLogit, 1.0),
            Link::Rest => (Op::InvLogit, -1.0),
            Link::HalfTanh => (Op::Tanh, 0.5),
            Link::Identity(_) => return coordinate,
        };
        let scaled = graph.mul(factor, coordinate);
        graph.unary(op, scaled)
    }

    fn invert(self, graph: &mut Graph, value: Scalar) -> Scalar {
        let above = graph.unary(if self == Link::HalfTanh { Op::Log1p } else { Op::Log }, value);
        let negated = graph.unary(Op::Neg, value);
        let below = graph.unary(Op::Log1p, negated);
        match self {
            Link::Exp => above,
            Link::Share | Link::HalfTanh => graph.sub(above, below),
            Link::Rest => graph.sub(below, above),
            Link::Identity(WHOLE_LINE) => value,
            Link::Identity(range) => clamp(graph, value, range),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Truncated {
    pub link: Link,
    pub linear: Scalar,
    pub precision: Scalar,
}

impl Truncated {
    /// The coordinate's new value, where it is now `current`.
    pub fn draw(&self, graph: &mut Graph, noise: &mut Noise, current: Scalar) -> Scalar {
        let (range, uniform) = (self.link.range(), noise.uniform(graph));
        let mut value = self.normal(graph, uniform);
        if range[1].is_finite() && self.precision.constant().is_none() {
            let (current, second) = (self.link.apply(graph, current), noise.uniform(graph));
            let sliced = self.convex(graph, current, [uniform, second]);
            let is_convex = graph.binary(Op::Less, self.precision, 0.0);
            value = graph.select(is_convex, sliced, value);
        }
        if range != WHOLE_LINE {
            let (is_straight, exponential) = self.exponential(graph, uniform);
            value = graph.select(is_straight, exponential, value);
        }
        self.link.invert(graph, value)
    }

    /// Inverts the distribution function in logarithms, mirrored so that the range lies mostly
    /// below the mean, where they are accurate however far out it is.
    fn normal(&self, graph: &mut Graph, uniform: Scalar) -> Scalar {
        let range = self.link.range();
        let mean = graph.div(self.linear, self.precision);
        let root = graph.unary(Op::Sqrt, self.precision);
        let mirrored = match range[1] {
            f64::INFINITY => Scalar::ONE,
            upper => graph.binary(Op::Less, mean, 0.5 * (range[0] + upper)),
        };
        let signed_root = graph.select(mirrored, -1.0, 1.0);
        let signed_root = graph.mul(signed_root, root);
        let [low, high] = [0, 1].map(|end| {
            let bound = graph.select(mirrored, range[1 - end], range[end]);
            if bound.constant().is_some_and(f64::is_infinite) {
                return [f64::NEG_INFINITY, 0.0][end].into();
            }
            let distance = graph.sub(bound, mean);
            let score = graph.mul(distance, signed_root);
            graph.special(Special::LogPhi, &[score])
        });
        // log(Φ(high) − u (Φ(high) − Φ(low)))
        let gap = graph.sub(low, high);
        let log_share = log_share(graph, gap, uniform);
        let level = graph.add(high, log_share);
        let score = graph.special(Special::InvLogPhi, &[level]);
        let distance = graph.div(score, signed_root);
        graph.add(mean, distance)
    }

    /// Whether the log density is straight where its mass is, and a draw for that case: an
    /// exponential that falls away from one end.
    fn exponential(&self, graph: &mut Graph, uniform: Scalar) -> (Scalar, Scalar) {
        let [lower, upper] = self.link.range();
        let (width, curvature) = (upper - lower, graph.unary(Op::Abs, self.precision));
        let slope_at = |graph: &mut Graph, end: f64| {
            let pull = if end == 0.0 { Scalar::ZERO } else { graph.mul(end, self.precision) };
            graph.sub(self.linear, pull)
        };
        let at_lower = slope_at(graph, lower);
        let at_upper = if width.is_finite() { slope_at(graph, upper) } else { Scalar::ZERO };
        let rises = graph.binary(Op::Less, 0.0, at_upper);
        let fall = graph.unary(Op::Neg, at_lower);
        let rate = graph.select(rises, at_upper, fall);

        // The mass lies within about 1 / rate of that end, unless the density rises again.
        let rate = graph.binary(Op::Max, 0.0, rate);
        let mut allowed = graph.unary(Op::Square, rate);
        if width.is_finite() {
            let is_convex = graph.binary(Op::Less, self.precision, 0.0);
            let throughout = graph.div(rate, width);
            allowed = graph.select(is_convex, throughout, allowed);
            allowed = graph.binary(Op::Max, width.powi(-2), allowed);
        }
        let allowed = graph.mul(NEGLIGIBLE, allowed);
        let is_straight = graph.binary(Op::Less, curvature, allowed);

        let rate = graph.binary(Op::Max, NEGLIGIBLE / width, rate);
        let gap = graph.mul(-width, rate);
        let log_share = log_share(graph, gap, uniform);
        let step = graph.div(log_share, rate);
        let (from_upper, from_lower) = (graph.add(upper, step), graph.sub(lower, step));
        (is_straight, graph.select(rises, from_upper, from_lower))
    }

    /// A slice step in closed form. Under a negative precision the slice is the range less an
    /// interval about the lowest point.
    fn convex(&self, graph: &mut Graph, current: Scalar, uniforms: [Scalar; 2]) -> Scalar {
        let [lower, upper] = self.link.range();
        let lowest = graph.div(self.linear, self.precision);
        let (distance, log) = (graph.sub(current, lowest), graph.unary(Op::Log, uniforms[1]));
        let shrinkage = graph.div(log, self.precision);
        let squared = graph.dot([(distance, distance), ((-2.0).into(), shrinkage)]);
        let squared = graph.binary(Op::Max, 0.0, squared);
        let radius = graph.unary(Op::Sqrt, squared);
        let [left, right] = [graph.sub(lowest, lower), graph.sub(upper, lowest)].map(|room| {
            let length = graph.sub(room, radius);
            clamp(graph, length, [0.0, upper - lower])
        });
        let length = graph.add(left, right);
        let along = graph.mul(uniforms[0], length);
        let (is_left, beyond) = (graph.binary(Op::Less, along, left), graph.sub(along, left));
        let (on_left, on_right) = (graph.add(lower, along), graph.sub(upper, beyond));
        graph.select(is_left, on_left, on_right)
    }
}

/// log(1 − u (1 − exp `gap`))
fn log_share(graph: &mut Graph, gap: Scalar, uniform: Scalar) -> Scalar {
    let width = graph.unary(Op::Expm1, gap);
    let share = graph.mul(uniform, width);
    graph.unary(Op::Log1p, share)
}

/// A NaN stays one.
fn clamp(graph: &mut Graph, value: Scalar, [lower, upper]: Interval) -> Scalar {
    let capped = graph.binary(Op::Min, upper, value);
    graph.binary(Op::Max, lower, capped)
}
