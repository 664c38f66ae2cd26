//! Numbers and truths that are free of the block under study.

use smallvec::SmallVec;

use crate::ir::{Graph, Op, Scalar};

/// Weights that sum to less than this share of their sizes have cancelled but for rounding.
const CANCELLED: f64 = 8.0 * f64::EPSILON;
/// Weights this close are one number, reached by two routes through logarithms.
const SAME: f64 = 1e-13;
/// How deep products are searched for a factor that cancels.
const DEPTH: u32 = 3;

/// `weight × factor`. The factor is a node, or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient {
    pub weight: f64,
    factor: Scalar,
}

impl From<Scalar> for Coefficient {
    fn from(value: Scalar) -> Self {
        match value {
            Scalar::Const(weight) => Self::of(weight),
            factor => Self { weight: 1.0, factor },
        }
    }
}

impl Coefficient {
    pub const fn of(weight: f64) -> Self {
        Self { weight, factor: Scalar::ONE }
    }

    pub fn constant(self) -> Option<f64> {
        self.factor.constant().map(|_| self.weight)
    }

    pub fn scaled(self, by: f64) -> Self {
        Self { weight: self.weight * by, ..self }
    }

    pub fn is_same(self, other: Self) -> bool {
        self.factor == other.factor
            && (self.weight - other.weight).abs() <= SAME * self.weight.abs()
            && self.weight.is_finite()
    }

    pub fn build(self, graph: &mut Graph) -> Scalar {
        graph.mul(self.weight, self.factor)
    }

    /// This where `guard` holds, and elsewhere 0 even if this is NaN.
    pub fn guarded(self, graph: &mut Graph, guard: Scalar) -> Self {
        if !self.weight.is_finite() {
            let value = self.build(graph);
            return graph.select(guard, value, 0.0).into();
        }
        let factor =
            if self.factor.is(1.0) { guard } else { graph.select(guard, self.factor, 0.0) };
        Self::from(factor).scaled(self.weight)
    }

    pub fn times(self, graph: &mut Graph, other: Self) -> Self {
        let weight = self.weight * other.weight;
        if let (Some(a), Some(b)) = (self.factor.node(), other.factor.node()) {
            let mut product = Product::of(weight);
            [a, b].into_iter().for_each(|node| product.take(graph, node.into(), 1, DEPTH));
            return match product.has_cancelled {
                true => product.build(graph),
                false => Self { weight, factor: graph.mul(a.min(b), a.max(b)) },
            };
        }
        Self { weight, factor: graph.mul(self.factor, other.factor) }
    }

    pub fn reciprocal(self, graph: &mut Graph) -> Self {
        let mut product = Product::of(self.weight.recip());
        product.take(graph, self.factor, -1, DEPTH);
        product.build(graph)
    }

    pub fn exp(self, graph: &mut Graph) -> Self {
        match graph.matches(self.factor, Op::Log) {
            Some(&[inner]) if self.weight == -1.0 => Self::from(inner).reciprocal(graph),
            _ => {
                let exponent = self.build(graph);
                graph.unary(Op::Exp, exponent).into()
            }
        }
    }

    pub fn sum(graph: &mut Graph, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: SmallVec<[Self; 4]> = parts.into_iter().collect();
        parts.sort_by_key(|part| part.factor.node());
        let merge = |run: &[Self]| {
            let weight: f64 = run.iter().map(|part| part.weight).sum();
            let size: f64 = run.iter().map(|part| part.weight.abs()).sum();
            let has_cancelled = size.is_finite() && weight.abs() <= CANCELLED * size;
            (!has_cancelled).then_some(Self { weight, factor: run[0].factor })
        };
        let merged: SmallVec<[Self; 4]> =
            parts.chunk_by(|a, b| a.factor == b.factor).filter_map(merge).collect();
        match merged[..] {
            [only] => only,
            _ => graph.dot(merged.iter().map(|part| (part.weight.into(), part.factor))).into(),
        }
    }
}

/// A weight times whole powers of nodes.
struct Product {
    weight: f64,
    powers: SmallVec<[(Scalar, i32); 8]>,
    has_cancelled: bool,
}

impl Product {
    fn of(weight: f64) -> Self {
        Self { weight, powers: SmallVec::new(), has_cancelled: false }
    }

    fn take(&mut self, graph: &Graph, value: Scalar, sign: i32, depth: u32) {
        let id = match value {
            Scalar::Const(known) => return self.weight *= known.powi(sign),
            Scalar::Node(id) => id,
        };
        let parts = match (graph.op(id), graph.operands(id)) {
            (Op::Mul, &[a, b]) => Some((a, b, sign)),
            (Op::Dot, &[a, b, zero, _]) if zero.is(0.0) => Some((a, b, sign)),
            (Op::Div, &[a, b]) => Some((a, b, -sign)),
            _ => None,
        };
        if let Some((a, b, second_sign)) = parts.filter(|_| depth > 0) {
            self.take(graph, a, sign, depth - 1);
            self.take(graph, b, second_sign, depth - 1);
        } else if let Some(place) = self.powers.iter().position(|&other| other == (value, -sign)) {
            self.powers.remove(place);
            self.has_cancelled = true;
        } else {
            self.powers.push((value, sign));
        }
    }

    fn build(mut self, graph: &mut Graph) -> Coefficient {
        self.powers.sort_by_key(|&(value, sign)| (-sign, value.node()));
        let factor = self.powers.iter().fold(Scalar::ONE, |product, &(value, sign)| {
            graph.binary(if sign > 0 { Op::Mul } else { Op::Div }, product, value)
        });
        Coefficient { weight: self.weight, factor }
    }
}

/// Where a select takes its first arm and where its second, each as 1 or 0.
pub fn sides(graph: &mut Graph, condition: Scalar) -> [Scalar; 2] {
    let no = graph.not(condition);
    let is_truth = [Op::Less, Op::LessEqual, Op::Equal]
        .into_iter()
        .any(|op| graph.matches(condition, op).is_some());
    [if is_truth { condition } else { graph.not(no) }, no]
}

/// Both of two truths. In the chain of selects of an index, z = 2 says that z ≠ 1 already.
pub fn both(graph: &mut Graph, a: Scalar, b: Scalar) -> Scalar {
    if implies(graph, b, a, 64) {
        b
    } else if implies(graph, a, b, 64) {
        a
    } else {
        graph.and(a, b)
    }
}

fn implies(graph: &Graph, known: Scalar, wanted: Scalar, depth: u32) -> bool {
    let equality = |value| match *graph.matches(value, Op::Equal)? {
        [Scalar::Const(number), other] | [other, Scalar::Const(number)] => Some((other, number)),
        _ => None,
    };
    if let Some(&[a, b]) = graph.matches(wanted, Op::Min).filter(|_| depth > 0 && known != wanted) {
        return implies(graph, known, b, 0) && implies(graph, known, a, depth - 1);
    }
    let denied = equality(wanted).filter(|pair| pair.1 == 0.0).and_then(|pair| equality(pair.0));
    known == wanted || denied.zip(equality(known)).is_some_and(|(a, b)| a.0 == b.0 && a.1 != b.1)
}
