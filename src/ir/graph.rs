//! The scalar graph: every value that depends on a parameter, each computed once.
//!
//! Whatever depends on data alone is folded in f64 as the graph is built, and equal expressions
//! share a node, which also hoists whatever is constant in a loop.

use std::hash::{BuildHasher, Hash, Hasher};
use std::num::NonZeroU32;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Function, FunctionId, Op, Special};

/// A node's place in its graph. Operands always come before the nodes that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub(super) u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A number that is known now, or a node that will compute it. Constants are equal if their bits are.
#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    Const(f64),
    Node(NodeId),
}

impl Scalar {
    pub const ZERO: Scalar = Scalar::Const(0.0);
    pub const ONE: Scalar = Scalar::Const(1.0);

    pub fn constant(self) -> Option<f64> {
        match self {
            Scalar::Const(value) => Some(value),
            Scalar::Node(_) => None,
        }
    }

    pub fn node(self) -> Option<NodeId> {
        match self {
            Scalar::Const(_) => None,
            Scalar::Node(node) => Some(node),
        }
    }

    /// Whether this is the constant `value`.
    pub fn is(self, value: f64) -> bool {
        self.constant() == Some(value)
    }
}

impl From<f64> for Scalar {
    fn from(value: f64) -> Self {
        Scalar::Const(value)
    }
}

impl From<NodeId> for Scalar {
    fn from(node: NodeId) -> Self {
        Scalar::Node(node)
    }
}

impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Scalar::Const(a), Scalar::Const(b)) => a.to_bits() == b.to_bits(),
            (Scalar::Node(a), Scalar::Node(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Scalar {}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(match self {
            // Round numbers differ in their high bits only, which a multiplicative hash would lose.
            Scalar::Const(value) => value.to_bits() ^ value.to_bits() >> 32,
            Scalar::Node(node) => u64::from(node.0),
        });
    }
}

#[derive(Clone, Copy, Debug)]
struct Node {
    op: Op,
    start: u32,
    end: u32,
    /// The first node whose newest operand this is. It is found here and not in the hash table,
    /// where each step along a row of a large graph would miss the cache.
    successor: Option<NonZeroU32>,
}

/// A graph of scalar operations, and the builder of one.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    operands: Vec<Scalar>,
    /// Each node but the successors, with its hash, so that growing the table touches nothing else.
    known: HashTable<(u32, NodeId)>,
    functions: Vec<Arc<Function>>,
    densities: Vec<(NodeId, Box<[Scalar]>)>,
}

impl Graph {
    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The number of operands over all nodes. Memory is proportional to it, at about 32 bytes each.
    pub fn size(&self) -> usize {
        self.operands.len()
    }

    /// Every node, operands first.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// For each node, whether it is a source or is computed from one.
    pub fn dependents(&self, is_source: impl Fn(NodeId) -> bool) -> Vec<bool> {
        let mut depends = Vec::with_capacity(self.len());
        for id in self.ids() {
            let mut operands = self.operands(id).iter().filter_map(|x| x.node());
            depends.push(is_source(id) || operands.any(|x| depends[x.index()]));
        }
        depends
    }

    pub fn op(&self, id: NodeId) -> Op {
        self.nodes[id.index()].op
    }

    pub fn operands(&self, id: NodeId) -> &[Scalar] {
        let node = &self.nodes[id.index()];
        &self.operands[node.start as usize..node.end as usize]
    }

    /// The operands of `value`, if it is a node that applies `op`.
    pub fn matches(&self, value: Scalar, op: Op) -> Option<&[Scalar]> {
        value.node().filter(|&id| self.op(id) == op).map(|id| self.operands(id))
    }

    /// Forgets every node after the first `length`.
    pub fn truncate(&mut self, length: usize) {
        self.nodes.truncate(length);
        self.operands.truncate(self.nodes.last().map_or(0, |node| node.end as usize));
        for node in &mut self.nodes {
            node.successor = node.successor.filter(|id| (id.get() as usize) < length);
        }
        self.densities.retain(|(id, variate)| {
            variate.iter().filter_map(|cell| cell.node()).chain([*id]).all(|id| id.index() < length)
        });
        self.known.retain(|&mut (_, id)| id.index() < length);
    }

    /// Makes `function` callable by [`Op::Call`].
    pub fn define(&mut self, function: Arc<Function>) -> FunctionId {
        self.functions.push(function);
        FunctionId(self.functions.len() as u32 - 1)
    }

    pub fn function(&self, id: FunctionId) -> &Arc<Function> {
        &self.functions[id.0 as usize]
    }

    /// Records that `value`, though no call, is a log density of `variate`. That tells a prior from
    /// a likelihood.
    pub fn label_density(&mut self, value: Scalar, mut variate: Vec<Scalar>) {
        variate.retain(|cell| cell.node().is_some());
        self.densities.extend(value.node().map(|id| (id, variate.into())));
    }

    /// Each labelled node with the unknown cells of its variate, the latest label last.
    pub fn densities(&self) -> impl Iterator<Item = (NodeId, &[Scalar])> {
        self.densities.iter().map(|(id, variate)| (*id, &**variate))
    }

    pub fn input(&mut self, index: usize) -> Scalar {
        self.intern(Op::Input(index as u32), &[])
    }

    /// Applies `op`, folding it if the operands are known.
    pub fn apply(&mut self, op: Op, operands: &[Scalar]) -> Scalar {
        if let Op::Input(_) = op {
            return self.intern(op, &[]);
        }
        if operands.iter().all(|operand| operand.constant().is_some()) {
            let values: SmallVec<[f64; 8]> = operands.iter().filter_map(|x| x.constant()).collect();
            return Scalar::Const(self.evaluate_op(op, &values));
        }
        match (op, operands) {
            (Op::Add, &[a, b]) | (Op::Add, &[b, a]) if b.is(0.0) => a,
            (Op::Mul, &[a, b]) | (Op::Mul, &[b, a]) if b.is(1.0) => a,
            (Op::Sub, &[a, b]) if b.is(0.0) => a,
            (Op::Div, &[a, b]) if b.is(1.0) => a,
            (Op::Mul, &[a, b]) if a == b => self.intern(Op::Square, &[a]),
            (Op::Select, &[Scalar::Const(condition), yes, no]) => {
                if condition != 0.0 {
                    yes
                } else {
                    no
                }
            }
            (Op::Select, &[_, yes, no]) if yes == no => yes,
            (Op::MulUnlessZero, &[a, _]) if a.is(0.0) => Scalar::ZERO,
            (Op::MulUnlessZero, &[a @ Scalar::Const(_), b]) => self.mul(a, b),
            (Op::MulUnlessZero, &[a, Scalar::Const(b)]) if b.is_finite() => self.mul(a, b),
            (Op::Log, &[a]) if self.matches(a, Op::Exp).is_some() => {
                self.matches(a, Op::Exp).map_or(a, |inner| inner[0])
            }
            _ => self.intern(op, operands),
        }
    }

    fn intern(&mut self, op: Op, operands: &[Scalar]) -> Scalar {
        if let Some(newest) = operands.iter().filter_map(|x| x.node()).max() {
            let Some(successor) = self.nodes[newest.index()].successor else {
                let id = self.push(op, operands);
                self.nodes[newest.index()].successor = NonZeroU32::new(id.0);
                return Scalar::Node(id);
            };
            let id = NodeId(successor.get());
            if self.op(id) == op && self.operands(id) == operands {
                return Scalar::Node(id);
            }
        }
        let short = (FxBuildHasher.hash_one((op, operands)) >> 16) as u32;
        let spread = |short: u32| u64::from(short) << 32 | u64::from(short);
        let same = |&(hash, id): &(u32, NodeId)| {
            hash == short && self.op(id) == op && self.operands(id) == operands
        };
        if let Some(&(_, id)) = self.known.find(spread(short), same) {
            return Scalar::Node(id);
        }
        let id = self.push(op, operands);
        self.known.insert_unique(spread(short), (short, id), |&(hash, _)| spread(hash));
        Scalar::Node(id)
    }

    fn push(&mut self, op: Op, operands: &[Scalar]) -> NodeId {
        let start = self.operands.len() as u32;
        self.operands.extend_from_slice(operands);
        self.nodes.push(Node { op, start, end: self.operands.len() as u32, successor: None });
        NodeId(self.nodes.len() as u32 - 1)
    }

    fn evaluate_op(&self, op: Op, operands: &[f64]) -> f64 {
        match op {
            Op::Call(function) => self.function(function).evaluate(operands),
            _ => op.evaluate(operands),
        }
    }

    /// The value of every node at these inputs, by one plain pass.
    pub fn evaluate(&self, inputs: &[f64]) -> Values {
        let mut values = Values(Vec::new());
        self.evaluate_into(inputs, &mut values);
        values
    }

    /// As [`Graph::evaluate`], reusing the memory of `values`.
    pub fn evaluate_into(&self, inputs: &[f64], values: &mut Values) {
        values.0.clear();
        for id in self.ids() {
            let value = match (self.op(id), self.operands(id)) {
                (Op::Input(index), _) => inputs[index as usize],
                (Op::Dot, pairs) => pairs
                    .chunks_exact(2)
                    .fold(0.0, |sum, pair| sum + values.get(pair[0]) * values.get(pair[1])),
                (op, &[a]) => self.evaluate_op(op, &[values.get(a)]),
                (op, &[a, b]) => self.evaluate_op(op, &[values.get(a), values.get(b)]),
                (op, operands) => {
                    let x: SmallVec<[f64; 8]> = operands.iter().map(|&x| values.get(x)).collect();
                    self.evaluate_op(op, &x)
                }
            };
            values.0.push(value);
        }
    }
}

/// The value of every node of a graph.
#[derive(Clone, Debug, Default)]
pub struct Values(Vec<f64>);

impl Values {
    #[inline]
    pub fn get(&self, scalar: Scalar) -> f64 {
        match scalar {
            Scalar::Const(value) => value,
            Scalar::Node(id) => self.0[id.index()],
        }
    }
}

/// Shorthands for [`Graph::apply`].
impl Graph {
    pub fn unary(&mut self, op: Op, a: impl Into<Scalar>) -> Scalar {
        self.apply(op, &[a.into()])
    }

    pub fn binary(&mut self, op: Op, a: impl Into<Scalar>, b: impl Into<Scalar>) -> Scalar {
        match (a.into(), b.into()) {
            (Scalar::Const(a), Scalar::Const(b)) => Scalar::Const(op.evaluate(&[a, b])),
            (a, b) => self.apply(op, &[a, b]),
        }
    }

    pub fn special(&mut self, special: Special, operands: &[Scalar]) -> Scalar {
        self.apply(Op::Special(special), operands)
    }

    pub fn add(&mut self, a: impl Into<Scalar>, b: impl Into<Scalar>) -> Scalar {
        self.binary(Op::Add, a, b)
    }

    pub fn sub(&mut self, a: impl Into<Scalar>, b: impl Into<Scalar>) -> Scalar {
        self.binary(Op::Sub, a, b)
    }

    pub fn mul(&mut self, a: impl Into<Scalar>, b: impl Into<Scalar>) -> Scalar {
        self.binary(Op::Mul, a, b)
    }

    pub fn div(&mut self, a: impl Into<Scalar>, b: impl Into<Scalar>) -> Scalar {
        self.binary(Op::Div, a, b)
    }

    /// `yes` where `condition` is not 0, else `no`. The other arm may be NaN without harm.
    pub fn select(
        &mut self,
        condition: Scalar,
        yes: impl Into<Scalar>,
        no: impl Into<Scalar>,
    ) -> Scalar {
        self.apply(Op::Select, &[condition, yes.into(), no.into()])
    }

    /// 1 where `a` is 0, else 0.
    pub fn not(&mut self, a: Scalar) -> Scalar {
        self.binary(Op::Equal, a, 0.0)
    }

    /// Both of two truths, each 0 or 1.
    pub fn and(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Const(known), other) | (other, Scalar::Const(known)) => {
                if known == 0.0 {
                    Scalar::ZERO
                } else {
                    other
                }
            }
            _ => self.binary(Op::Min, a, b),
        }
    }

    /// Either of two truths, each 0 or 1.
    pub fn or(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Const(known), other) | (other, Scalar::Const(known)) => {
                if known == 0.0 {
                    other
                } else {
                    Scalar::ONE
                }
            }
            _ => self.binary(Op::Max, a, b),
        }
    }

    /// The sum of products, as one node however many there are.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Scalar, Scalar)>) -> Scalar {
        let mut known = 0.0;
        let mut operands = SmallVec::<[Scalar; 32]>::new();
        for pair in pairs {
            match pair {
                (Scalar::Const(a), Scalar::Const(b)) => known += a * b,
                (a @ Scalar::Const(_), b) | (b, a) => operands.extend([a, b]),
            }
        }
        match operands[..] {
            [] => Scalar::Const(known),
            [a, b] if known == 0.0 => self.mul(a, b),
            _ => {
                if known != 0.0 {
                    operands.extend([Scalar::Const(known), Scalar::ONE]);
                }
                self.intern(Op::Dot, &operands)
            }
        }
    }

    /// The sum, as one node however many terms there are.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Scalar>) -> Scalar {
        self.dot(terms.into_iter().map(|term| (Scalar::ONE, term)))
    }
}
