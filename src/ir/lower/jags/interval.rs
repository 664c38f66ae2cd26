//! What is known of a node's value at every point. It limits the cells among which an unknown index
//! chooses, bounds discrete unknowns, and saves the checks that cannot fail.

use crate::ir::{Graph, Op, Scalar};

/// Holds wherever the value is not NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub whole: bool,
}

const INFINITY: f64 = f64::INFINITY;

impl Interval {
    pub const ANY: Self = Self::real(-INFINITY, INFINITY);

    pub const fn real(low: f64, high: f64) -> Self {
        Self { low, high, whole: false }
    }

    /// For a value that reaches a lower end of 0 only by underflow.
    pub fn without_zero(self) -> Self {
        Self { low: if self.low == 0.0 { f64::MIN_POSITIVE } else { self.low }, ..self }
    }

    fn point(value: f64) -> Self {
        Self { low: value, high: value, whole: value.fract() == 0.0 }.or_any()
    }

    fn or_any(self) -> Self {
        if self.low <= self.high { self } else { Self::ANY }
    }

    fn plus(self, other: Self) -> Self {
        let whole = self.whole && other.whole;
        Self { low: self.low + other.low, high: self.high + other.high, whole }.or_any()
    }

    fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let corners = [self.low, self.high].map(|a| [other.low, other.high].map(|b| product(a, b)));
        let extreme = |pick: fn(f64, f64) -> f64| corners.map(|[a, b]| pick(a, b));
        let ([a, b], [c, d]) = (extreme(f64::min), extreme(f64::max));
        Self { low: a.min(b), high: c.max(d), whole: self.whole && other.whole }
    }

    fn join(self, other: Self, low: fn(f64, f64) -> f64, high: fn(f64, f64) -> f64) -> Self {
        let whole = self.whole && other.whole;
        Self { low: low(self.low, other.low), high: high(self.high, other.high), whole }
    }
}

/// The interval of each node of one graph, found as far as it has been asked for.
#[derive(Default)]
pub struct Intervals(Vec<Interval>);

impl Intervals {
    pub fn of(&mut self, graph: &Graph, value: Scalar) -> Interval {
        let wanted = value.node().map_or(0, |node| node.index() + 1);
        for id in graph.ids().skip(self.0.len()).take(wanted.saturating_sub(self.0.len())) {
            self.0.push(self.derive(graph.op(id), graph.operands(id)));
        }
        self.known(value)
    }

    /// Adds what a distribution says of its variate.
    pub fn narrow(&mut self, graph: &Graph, value: Scalar, within: Interval) {
        let before = self.of(graph, value);
        if let Some(node) = value.node() {
            let whole = before.whole || within.whole;
            self.0[node.index()] = Interval { whole, ..before.join(within, f64::max, f64::min) };
        }
    }

    fn known(&self, value: Scalar) -> Interval {
        match value {
            Scalar::Const(value) => Interval::point(value),
            Scalar::Node(node) => self.0[node.index()],
        }
    }

    fn derive(&self, op: Op, operands: &[Scalar]) -> Interval {
        let at = |operand: usize| self.known(operands[operand]);
        let negated = |operand: usize| at(operand).times(Interval::point(-1.0));
        match op {
            Op::Add => at(0).plus(at(1)),
            Op::Sub => at(0).plus(negated(1)),
            Op::Neg => negated(0),
            Op::Mul => at(0).times(at(1)),
            Op::Div if at(1).low > 0.0 => {
                at(0).times(Interval::real(1.0 / at(1).high, 1.0 / at(1).low))
            }
            Op::Div if at(0).low >= 0.0 && at(1).low == 0.0 => Interval::real(0.0, INFINITY),
            Op::Dot => (0..operands.len() / 2)
                .map(|pair| at(2 * pair).times(at(2 * pair + 1)))
                .fold(Interval::point(0.0), Interval::plus),
            Op::Abs => Interval { low: 0.0, ..at(0).join(negated(0), f64::max, f64::max) },
            Op::Square => Interval { low: 0.0, ..at(0).times(at(0)) },
            Op::Exp => Interval::real(0.0, INFINITY).without_zero(),
            Op::Sqrt | Op::Log1pExp => Interval::real(0.0, INFINITY),
            Op::InvLogit => Interval::real(0.0, 1.0),
            Op::Floor => Interval { low: at(0).low.floor(), high: at(0).high.floor(), whole: true },
            Op::Min => at(0).join(at(1), f64::min, f64::min),
            Op::Max => at(0).join(at(1), f64::max, f64::max),
            Op::Select => at(1).join(at(2), f64::min, f64::max),
            Op::Less | Op::LessEqual | Op::Equal => Interval { low: 0.0, high: 1.0, whole: true },
            _ => Interval::ANY,
        }
    }
}
