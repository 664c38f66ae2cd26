//! Gathers sums and multiples into linear forms, folding their coefficients in f64.
//!
//! Afterwards the only linear nodes are `Dot`s of the canonical shape `c₁, x₁, …, cₙ, xₙ, c₀, 1`. So
//! rows of a regression look alike however the model spelled them, and whatever their data.

use super::use_counts;
use crate::ir::{Graph, NodeId, Op, Scalar};

/// `constant + Σ coefficient × node`
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub terms: Vec<(f64, NodeId)>,
    pub constant: f64,
}

impl Form {
    /// The form of a value in a graph that has been through [`gather_linear`].
    pub fn of(graph: &Graph, value: Scalar) -> Self {
        let mut form = Form::default();
        form.add_canonical(graph, 1.0, value);
        form
    }

    /// Adds a multiple of `value`, unpacking it if it is a canonical `Dot`.
    pub fn add_canonical(&mut self, graph: &Graph, weight: f64, value: Scalar) {
        match graph.matches(value, Op::Dot) {
            Some(pairs) => {
                for pair in pairs.chunks_exact(2) {
                    self.add(weight * pair[0].constant().unwrap_or(f64::NAN), pair[1]);
                }
            }
            None => self.add(weight, value),
        }
    }

    fn add(&mut self, weight: f64, value: Scalar) {
        match value {
            Scalar::Const(known) => self.constant += weight * known,
            Scalar::Node(node) => self.terms.push((weight, node)),
        }
    }

    /// Adds up the terms of each node, in order of first appearance. `places` is scratch memory.
    pub fn merge(&mut self, places: &mut Vec<u32>) {
        let mut kept = 0;
        for index in 0..self.terms.len() {
            let (weight, node) = self.terms[index];
            if places.len() <= node.index() {
                places.resize(2 * node.index() + 1, 0);
            }
            let place = places[node.index()] as usize;
            if place < kept && self.terms[place].1 == node {
                self.terms[place].0 += weight;
            } else {
                places[node.index()] = kept as u32;
                self.terms[kept] = (weight, node);
                kept += 1;
            }
        }
        self.terms.truncate(kept);
    }

    /// Takes over the terms of the sums that nothing else here uses. Equal observations leave those:
    /// their log density was one node with several uses.
    pub fn open_private_sums(&mut self, graph: &Graph) {
        if self.terms.iter().all(|term| graph.op(term.1) != Op::Dot) {
            return;
        }
        let mut other_uses = use_counts(graph, self.terms.iter().map(|term| term.1.into()));
        let mut weights = vec![0.0; graph.len()];
        for id in graph.ids().rev() {
            for (weight, node) in self.terms.drain(..) {
                weights[node.index()] += weight;
                other_uses[node.index()] -= 1;
            }
            if weights[id.index()] != 0.0 && other_uses[id.index()] == 0 && graph.op(id) == Op::Dot
            {
                self.add_canonical(graph, std::mem::take(&mut weights[id.index()]), id.into());
            }
        }
        self.terms.extend(weights.into_iter().zip(graph.ids()).filter(|term| term.0 != 0.0));
    }

    pub fn build(&self, graph: &mut Graph) -> Scalar {
        match self.terms[..] {
            [] => Scalar::Const(self.constant),
            [(1.0, node)] if self.constant == 0.0 => node.into(),
            _ => {
                let pairs =
                    self.terms.iter().flat_map(|&(weight, node)| [weight.into(), node.into()]);
                let operands: Vec<Scalar> =
                    pairs.chain([(self.constant + 0.0).into(), Scalar::ONE]).collect();
                graph.apply(Op::Dot, &operands)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Keeps the odd zero coefficient, so that rows keep one shape and roll into one loop.
    Regular,
    /// As `Regular`, and a shared form gives up its constant to the forms that use it. Large
    /// constants then cancel in f64, where they would otherwise meet at run time.
    Centred,
    /// The fewest operations, for code that will not be rolled.
    Tight,
}

/// The graph with its linear parts gathered, and the roots in it. The graph must hold no calls.
pub fn gather_linear(graph: &Graph, roots: &[Scalar], style: Style) -> (Graph, Vec<Scalar>) {
    let uses = use_counts(graph, roots.iter().copied());
    let mut absorbed = vec![false; graph.len()];
    let mut divisions = vec![0u32; graph.len()];
    for id in graph.ids().filter(|id| uses[id.index()] > 0) {
        if let (Op::Div, &[_, Scalar::Node(divisor)]) = (graph.op(id), graph.operands(id)) {
            divisions[divisor.index()] += 1;
        }
        for_each_part(graph, id, |_, part, factor| {
            if let (Some(part), None) = (part.node(), factor) {
                absorbed[part.index()] = uses[part.index()] == 1 && is_linear(graph, part);
            }
        });
    }
    let mut pass = Pass {
        graph,
        style,
        absorbed,
        divisions,
        result: Graph::default(),
        copies: vec![Scalar::ZERO; graph.len()],
        form: Form::default(),
        places: Vec::new(),
        pending: Vec::new(),
    };
    for id in graph.ids() {
        if uses[id.index()] > 0 && !pass.absorbed[id.index()] {
            pass.copies[id.index()] =
                if is_linear(graph, id) { pass.gather(id) } else { pass.copy(id) };
        }
    }
    let roots = roots.iter().map(|&root| pass.copy_of(root)).collect();
    (pass.result, roots)
}

/// Whether a multiple by `x` can be distributed over a sum: ∞ (a − b) is not ∞ a − ∞ b.
fn distributes(x: Scalar) -> bool {
    x.constant().is_some_and(f64::is_finite)
}

/// Whether a factor is too near 1 for its place in a product to decide an overflow.
fn is_moderate(factor: f64) -> bool {
    (1.0 / 16.0..=16.0).contains(&factor.abs())
}

pub(super) fn is_linear(graph: &Graph, id: NodeId) -> bool {
    match (graph.op(id), graph.operands(id)) {
        (Op::Add | Op::Sub | Op::Neg | Op::Dot | Op::MulAdd, _) => true,
        (Op::Mul, &[a, b]) => distributes(a) || distributes(b),
        (Op::Div, &[_, Scalar::Const(divisor)]) => (1.0 / divisor).is_finite(),
        _ => false,
    }
}

/// Calls `visit(weight, part, factor)` for each `weight × part × factor` that a linear node sums.
pub(super) fn for_each_part(
    graph: &Graph,
    id: NodeId,
    mut visit: impl FnMut(f64, Scalar, Option<Scalar>),
) {
    if !is_linear(graph, id) {
        return;
    }
    let mut product = |a: Scalar, b: Scalar| match (a, b) {
        (Scalar::Const(weight), part) | (part, Scalar::Const(weight)) if weight.is_finite() => {
            visit(weight, part, None)
        }
        _ => visit(1.0, a, Some(b)),
    };
    let x = graph.operands(id);
    match graph.op(id) {
        Op::Add => x.iter().for_each(|&part| product(Scalar::ONE, part)),
        Op::Sub => {
            [1.0, -1.0].into_iter().zip(x).for_each(|(sign, &part)| product(sign.into(), part))
        }
        Op::Neg => product(Scalar::Const(-1.0), x[0]),
        Op::Div => product(x[1].constant().map_or(f64::NAN, f64::recip).into(), x[0]),
        _ => x.chunks(2).for_each(|pair| product(pair[0], *pair.get(1).unwrap_or(&Scalar::ONE))),
    }
}

struct Pass<'a> {
    graph: &'a Graph,
    style: Style,
    /// Linear nodes whose one user is linear, and takes their terms.
    absorbed: Vec<bool>,
    /// How many nodes divide by each node.
    divisions: Vec<u32>,
    result: Graph,
    copies: Vec<Scalar>,
    form: Form,
    places: Vec<u32>,
    pending: Vec<(f64, Scalar, Option<Scalar>)>,
}

impl Pass<'_> {
    fn copy_of(&self, value: Scalar) -> Scalar {
        value.node().map_or(value, |id| self.copies[id.index()])
    }

    fn copy(&mut self, id: NodeId) -> Scalar {
        let operands = self.graph.operands(id);
        let mut x = [Scalar::ZERO; 4];
        for (copy, &operand) in x.iter_mut().zip(operands) {
            *copy = self.copy_of(operand);
        }
        match (self.graph.op(id), operands) {
            (Op::Div, &[_, Scalar::Node(divisor)]) if self.divisions[divisor.index()] > 1 => {
                let reciprocal = self.result.div(1.0, x[1]);
                self.product(x[0], reciprocal)
            }
            (Op::Mul, _) => self.product(x[0], x[1]),
            (op, _) => self.result.apply(op, &x[..operands.len()]),
        }
    }

    /// A product of copies, in canonical form if one of them has turned out to be known.
    fn product(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a, b) {
            (Scalar::Const(0.0), _) | (_, Scalar::Const(0.0)) => Scalar::ZERO,
            (Scalar::Const(weight), Scalar::Node(node))
            | (Scalar::Node(node), Scalar::Const(weight))
                if weight.is_finite() =>
            {
                Form { terms: vec![(weight, node)], constant: 0.0 }.build(&mut self.result)
            }
            _ => match [a, b].map(|x| self.as_multiple(x)) {
                [Some((first, a)), Some((second, b))] if is_moderate(first * second) => {
                    let product = self.result.mul(a, b);
                    self.product((first * second).into(), product)
                }
                _ => self.result.mul(a, b),
            },
        }
    }

    /// The c and x of c × x, if it pays to move c out of a product.
    fn as_multiple(&self, value: Scalar) -> Option<(f64, Scalar)> {
        match *self.result.matches(value, Op::Dot).filter(|_| self.style == Style::Tight)? {
            [Scalar::Const(weight), x, zero, _] if zero.is(0.0) && is_moderate(weight) => {
                Some((weight, x))
            }
            _ => None,
        }
    }

    fn gather(&mut self, root: NodeId) -> Scalar {
        self.form.terms.clear();
        self.form.constant = 0.0;
        self.push_parts(1.0, root);
        while let Some((weight, part, factor)) = self.pending.pop() {
            let value = match (part.node(), factor) {
                (Some(node), None) if self.absorbed[node.index()] => {
                    self.push_parts(weight, node);
                    continue;
                }
                (_, None) => self.copy_of(part),
                (_, Some(factor)) => self.product(self.copy_of(part), self.copy_of(factor)),
            };
            // A shared form of one term costs no more to repeat than to share.
            if self.result.matches(value, Op::Dot).is_some_and(|pairs| pairs.len() == 4) {
                self.form.add_canonical(&self.result, weight, value);
            } else {
                self.form.add(weight, value);
            }
        }
        self.form.merge(&mut self.places);

        let terms = &mut self.form.terms;
        let zeros = terms.iter().filter(|term| term.0 == 0.0).count();
        let sparse = zeros == terms.len() || (terms.len() >= 12 && 3 * zeros >= 2 * terms.len());
        if sparse || self.style == Style::Tight {
            terms.retain(|term| term.0 != 0.0);
        }
        if self.style == Style::Centred && terms.len() > 1 {
            let constant = std::mem::take(&mut self.form.constant);
            let varying = self.form.build(&mut self.result);
            self.form = Form { terms: Vec::new(), constant };
            self.form.add(1.0, varying);
        }
        self.form.build(&mut self.result)
    }

    /// Queues a linear node's parts so that they come off in their own order.
    fn push_parts(&mut self, weight: f64, id: NodeId) {
        let first = self.pending.len();
        for_each_part(self.graph, id, |own, part, factor| {
            self.pending.push((weight * own, part, factor))
        });
        self.pending[first..].reverse();
    }
}
