//! A model's log density, simplified and ready for a back end.

use super::simplify::{
    Form, Style, cancel_square_roots, compress_squares, expand, expand_density, expand_with,
    gather_linear,
};
use super::{Graph, Interval, Model, NodeId, Op, Scalar};

/// `constant + Σ weight × node` where every check holds, and −∞ elsewhere.
#[derive(Clone, Debug)]
pub struct Density {
    /// Free of calls, with its linear parts in canonical form. It may hold dead nodes.
    pub graph: Graph,
    pub dimension: usize,
    /// Whatever does not depend on a parameter. It stays on the host, in f64.
    pub constant: f64,
    pub terms: Vec<(f64, NodeId)>,
    pub checks: Vec<NodeId>,
    /// See [`super::Chart::ranges`].
    pub ranges: Vec<Interval>,
}

impl Density {
    pub fn new(model: &Model) -> Self {
        let terms: Vec<Scalar> = model.terms.iter().map(|term| term.value).collect();
        let checks: Vec<Scalar> = model.checks.iter().map(|check| check.holds).collect();
        let density = Self::of_graph(&model.graph, model.dimension(), &terms, &checks);
        Self { ranges: model.chart.ranges(), ..density }
    }

    /// The sum of `terms`, a function of the graph's first `dimension` inputs.
    pub fn of_graph(graph: &Graph, dimension: usize, terms: &[Scalar], checks: &[Scalar]) -> Self {
        let (graph, roots) = expand_density(graph, checks, terms);
        let (mut graph, mut roots) = cancel_square_roots(graph, roots);
        let sum = graph.sum(roots.drain(checks.len()..));
        let mut density = Self::gather(&graph, dimension, sum, roots, Style::Regular);
        drop(graph);
        let mut sum =
            Form { terms: std::mem::take(&mut density.terms), constant: density.constant };
        sum.open_private_sums(&density.graph);
        Form { terms: density.terms, constant: density.constant } =
            compress_squares(&mut density.graph, sum);
        density
    }

    /// The same density as a function of the distance from `centre`. The centre is folded into the
    /// data in f64, so f32 needs to resolve only the spread about it.
    pub fn centred(&self, centre: &[f64]) -> Self {
        let nodes = self.checks.iter().chain(self.terms.iter().map(|term| &term.1));
        let roots: Vec<Scalar> = nodes.map(|&node| node.into()).collect();
        let input =
            |id| if let Op::Input(index) = self.graph.op(id) { Some(index as usize) } else { None };
        let (mut graph, mut roots) = expand_with(
            &self.graph,
            &roots,
            |id| input(id).is_some(),
            |graph, id| {
                let index = input(id).unwrap_or_default();
                let distance = graph.input(index);
                graph.add(distance, centre[index])
            },
        );
        let weights = self.terms.iter().map(|term| Scalar::Const(term.0));
        let sum = graph.dot(weights.zip(roots.drain(self.checks.len()..)));
        let mut density = Self::gather(&graph, self.dimension, sum, roots, Style::Centred);
        density.constant += self.constant;
        let ranges = self.ranges.iter().zip(centre);
        density.ranges = ranges.map(|(range, centre)| range.map(|bound| bound - centre)).collect();
        density
    }

    fn gather(
        graph: &Graph,
        dimension: usize,
        sum: Scalar,
        mut roots: Vec<Scalar>,
        style: Style,
    ) -> Self {
        roots.push(sum);
        let (graph, mut roots) = gather_linear(graph, &roots, style);
        let mut sum = Form::of(&graph, roots.pop().unwrap_or(Scalar::ZERO));
        if let (Style::Centred, &[(weight, varying)]) = (style, &sum.terms[..]) {
            sum.terms.clear();
            sum.add_canonical(&graph, weight, varying.into());
        }
        sum.terms.retain(|term| term.0 != 0.0);
        let constant =
            if roots.iter().any(|check| check.is(0.0)) { f64::NEG_INFINITY } else { sum.constant };
        let mut checks: Vec<NodeId> = roots.into_iter().filter_map(Scalar::node).collect();
        checks.sort_unstable();
        checks.dedup();
        Self { graph, dimension, constant, terms: sum.terms, checks, ranges: Vec::new() }
    }

    /// A graph of nothing but the density less its constant, and the number of failed checks.
    pub fn to_graph(&self) -> (Graph, [Scalar; 2]) {
        let nodes = self.checks.iter().chain(self.terms.iter().map(|term| &term.1));
        let (mut graph, roots) =
            expand(&self.graph, &nodes.map(|&node| node.into()).collect::<Vec<_>>());
        let (checks, terms) = roots.split_at(self.checks.len());
        let value = graph
            .dot(self.terms.iter().map(|term| Scalar::Const(term.0)).zip(terms.iter().copied()));
        let held = graph.sum(checks.iter().copied());
        let failed = graph.sub(checks.len() as f64, held);
        (graph, [value, failed])
    }
}
