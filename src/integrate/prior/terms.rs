//! Tells the prior's terms from the likelihood's.
//!
//! A distribution whose left side is known belongs to the likelihood, and one whose left side is not
//! to the prior. Whatever else a statement adds, such as the normaliser of a truncation, goes with
//! its distributions. What remains, Jacobians and terms written by hand, counts as prior.
//!
//! A cumulative probability that is added stands for a censored observation. One that is subtracted
//! is a normaliser, and goes with the distribution that has the same parameters.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::simplify::expand;
use crate::ir::{Graph, Model, NodeId, Op, Scalar, SiteId};

/// What a node is computed from, as bits: the density of something known or of something unknown,
/// or a cumulative probability.
const OBSERVED: u8 = 1;
const LATENT: u8 = 2;
const CUMULATIVE: u8 = 4;

pub(super) struct Term {
    pub weight: f64,
    pub value: Scalar,
    /// Whether no distribution has a part in it.
    pub is_plain: bool,
    pub coordinates: Vec<usize>,
}

pub struct Prior {
    /// Free of calls.
    pub(super) graph: Graph,
    /// A check is a term that is 0 or −∞.
    pub(super) terms: Vec<Term>,
    pub(super) constant: f64,
    /// For each coordinate, whether it is on the left of a distribution, and of a multivariate one.
    pub(super) is_variate: Vec<bool>,
    pub(super) is_joint: Vec<bool>,
    /// What the statements add that have only constants. Each may or may not be the prior's.
    pub loose_constants: Vec<f64>,
    /// A statement whose normaliser may or may not be the prior's. It is left out.
    pub doubtful: Option<SiteId>,
}

impl Prior {
    pub fn of(model: &Model) -> Self {
        let graph = &model.graph;
        let reader = Reader::new(graph);
        let mut of_sites: FxHashMap<SiteId, u8> = FxHashMap::default();
        for term in &model.terms {
            let folded = if model.sites[term.site.0 as usize].observes { OBSERVED } else { 0 };
            *of_sites.entry(term.site).or_default() |= reader.kind(term.value) | folded;
        }

        let (mut pieces, mut constant, mut doubtful) = (Vec::new(), 0.0, None);
        let mut loose = vec![0.0; model.sites.len()];
        let varying: FxHashSet<SiteId> =
            model.terms.iter().filter(|term| term.value.node().is_some()).map(|x| x.site).collect();
        for term in &model.terms {
            let site = of_sites[&term.site];
            if site & (OBSERVED | LATENT) == OBSERVED {
                continue;
            }
            for (weight, value) in reader.summands(term.value) {
                let kind = reader.kind(value);
                let is_shared = site & OBSERVED != 0 || site == CUMULATIVE;
                match value {
                    _ if is_shared && kind == CUMULATIVE && weight < 0.0 => {
                        match reader.normalised(value) {
                            LATENT => pieces.push((weight, value, false, false)),
                            OBSERVED => {}
                            _ => doubtful = Some(term.site),
                        }
                    }
                    _ if is_shared && kind & (OBSERVED | LATENT) != LATENT => {}
                    Scalar::Node(_) => pieces.push((weight, value, kind == 0, false)),
                    Scalar::Const(x) if varying.contains(&term.site) => constant += weight * x,
                    Scalar::Const(x) => loose[term.site.0 as usize] += weight * x,
                }
            }
        }
        // A distribution's checks hold its support, as that of an exponential on the whole line.
        let place = |site: SiteId| model.sites[site.0 as usize].place.as_str();
        let places: FxHashSet<&str> = of_sites
            .iter()
            .filter(|site| site.1 & LATENT != 0)
            .map(|site| place(*site.0))
            .collect();
        let checks = model.checks.iter().filter(|check| places.contains(place(check.site)));
        pieces.extend(checks.map(|check| (1.0, check.holds, false, true)));

        let roots: Vec<Scalar> = pieces.iter().map(|piece| piece.1).collect();
        let (mut is_variate, mut is_joint) =
            (vec![false; model.dimension()], vec![false; model.dimension()]);
        for id in ancestors(graph, &roots) {
            let Some(cells) = reader.variate(id) else { continue };
            for coordinate in coordinates(graph, cells) {
                is_variate[coordinate] = true;
                is_joint[coordinate] |= cells.len() > 1;
            }
        }

        let (mut graph, roots) = expand(graph, &roots);
        let mut terms = Vec::new();
        for ((weight, _, is_plain, is_check), root) in pieces.into_iter().zip(roots) {
            let value = if is_check { graph.select(root, 0.0, f64::NEG_INFINITY) } else { root };
            match value {
                Scalar::Const(x) => constant += weight * x,
                _ => {
                    let coordinates = coordinates(&graph, &[value]);
                    terms.push(Term { weight, value, is_plain, coordinates })
                }
            }
        }
        loose.retain(|&sum| sum != 0.0);
        Self { graph, terms, constant, is_variate, is_joint, loose_constants: loose, doubtful }
    }
}

/// The distributions in a model's graph.
struct Reader<'a> {
    graph: &'a Graph,
    labels: FxHashMap<NodeId, &'a [Scalar]>,
    kinds: Vec<u8>,
    /// What each distribution, by its name and its parameters, is the density of.
    laws: FxHashMap<(&'a str, &'a [Scalar]), u8>,
}

impl<'a> Reader<'a> {
    fn new(graph: &'a Graph) -> Self {
        let (labels, laws) = (graph.densities().collect(), FxHashMap::default());
        let mut this = Self { graph, labels, kinds: Vec::new(), laws };
        for id in graph.ids() {
            let kind = match this.variate(id) {
                Some(cells) if cells.iter().all(|cell| cell.node().is_none()) => OBSERVED,
                Some(_) => LATENT,
                None if this.is_call_of(id, ["_lcdf", "_lccdf"]) => CUMULATIVE,
                None => graph.operands(id).iter().fold(0, |kind, &x| kind | this.kind(x)),
            };
            this.kinds.push(kind);
            if let Some(law) = this.law(id).filter(|_| kind != CUMULATIVE) {
                *this.laws.entry(law).or_default() |= kind;
            }
        }
        this
    }

    fn kind(&self, value: Scalar) -> u8 {
        value.node().map_or(0, |id| self.kinds[id.index()])
    }

    /// The distribution whose density or tail this node is.
    fn law(&self, id: NodeId) -> Option<(&'a str, &'a [Scalar])> {
        let graph = self.graph;
        let Op::Call(function) = graph.op(id) else { return None };
        let name = &graph.function(function).name;
        let base =
            ["_lpdf", "_lpmf", "_lcdf", "_lccdf"].iter().find_map(|x| name.strip_suffix(x))?;
        Some((base, &graph.operands(id)[1..]))
    }

    /// What the distributions whose tails make up `value` are the densities of.
    fn normalised(&self, value: Scalar) -> u8 {
        let (mut seen, mut open, mut kind) = (FxHashSet::default(), vec![value], 0);
        while let Some(value) = open.pop() {
            let is_new = |id: &NodeId| self.kind(value) != 0 && seen.insert(*id);
            let Some(id) = value.node().filter(is_new) else { continue };
            match self.law(id) {
                Some(law) => kind |= self.laws.get(&law).unwrap_or(&(OBSERVED | LATENT)),
                None => open.extend_from_slice(self.graph.operands(id)),
            }
        }
        kind
    }

    fn is_call_of(&self, id: NodeId, suffixes: [&str; 2]) -> bool {
        let Op::Call(function) = self.graph.op(id) else { return false };
        suffixes.iter().any(|suffix| self.graph.function(function).name.ends_with(suffix))
    }

    /// The left side, if this node is a distribution's log density.
    fn variate(&self, id: NodeId) -> Option<&'a [Scalar]> {
        let of_call =
            || self.is_call_of(id, ["_lpdf", "_lpmf"]).then(|| &self.graph.operands(id)[..1]);
        self.labels.get(&id).copied().or_else(of_call)
    }

    /// `value` as a weighted sum, opened down to the distributions.
    fn summands(&self, value: Scalar) -> Vec<(f64, Scalar)> {
        use Scalar::Const;
        // Operands come before their users, so taking the newest first opens each node once.
        let mut open = std::collections::BTreeMap::new();
        let mut summands = Vec::new();
        let mut parts = vec![(1.0, value)];
        loop {
            for (weight, part) in parts.drain(..) {
                match part {
                    Scalar::Node(id) => *open.entry(id).or_insert(0.0) += weight,
                    known => summands.push((weight, known)),
                }
            }
            let Some((id, weight)) = open.pop_last() else { return summands };
            match (self.graph.op(id), self.graph.operands(id)) {
                _ if self.labels.contains_key(&id) => summands.push((weight, id.into())),
                (Op::Add, &[a, b]) => parts.extend([(weight, a), (weight, b)]),
                (Op::Sub, &[a, b]) => parts.extend([(weight, a), (-weight, b)]),
                (Op::Neg, &[a]) => parts.push((-weight, a)),
                (Op::Mul, &[Const(factor), a] | &[a, Const(factor)]) => {
                    parts.push((weight * factor, a))
                }
                (Op::Dot, pairs) if pairs.iter().step_by(2).all(|x| x.node().is_none()) => {
                    let part = |pair: &[Scalar]| Some((weight * pair[0].constant()?, pair[1]));
                    parts.extend(pairs.chunks(2).filter_map(part));
                }
                _ => summands.push((weight, id.into())),
            }
        }
    }
}

/// The nodes that `roots` are computed from, with themselves.
fn ancestors(graph: &Graph, roots: &[Scalar]) -> FxHashSet<NodeId> {
    let (mut seen, mut open) = (FxHashSet::default(), roots.to_vec());
    while let Some(value) = open.pop() {
        if let Some(id) = value.node().filter(|&id| seen.insert(id)) {
            open.extend_from_slice(graph.operands(id));
        }
    }
    seen
}

fn coordinates(graph: &Graph, roots: &[Scalar]) -> Vec<usize> {
    let input = |id| if let Op::Input(index) = graph.op(id) { Some(index as usize) } else { None };
    ancestors(graph, roots).into_iter().filter_map(input).collect()
}
