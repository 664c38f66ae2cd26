//! Divides a model's coordinates into blocks, and finds the conditional of each.

use super::blanket::Joint;
use super::candidates::{self, Partition, grouped, variable_name};
use super::enumerate::Neighbourhood;
use super::expansion::Expansion;
use super::family::Family;
use super::view::View;
use super::{recognise, slice};
use crate::error::{Error, Result};
use crate::ir::cone::{cone, input_of, transfer};
use crate::ir::simplify::expand;
use crate::ir::{Density, Discrete, Graph, Interval, Model, Op, Scalar, WHOLE_LINE};

/// The operands of all conditionals may come to this multiple of the density's, or the second figure.
const MOST_WORK: (usize, usize) = (30, 30_000_000);

/// Which coordinates get Gibbs updates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    Discrete,
}

#[derive(Clone, Debug)]
pub enum Conditional {
    Exact(Family),
    /// The log density, as a function of [`Blocks::trial`].
    Slice {
        log_density: Scalar,
        is_integer: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Block {
    pub coordinates: Vec<usize>,
    pub conditional: Conditional,
    /// The other coordinates that the conditional reads.
    pub reads: Vec<usize>,
    /// For a normal block with a bare range, its coordinates one by one and within their ranges.
    /// They are updated if the block's draw falls outside, or does not exist. The chance of that
    /// does not depend on the block's value, so the mixture of the two updates is exact.
    pub fallback: Vec<Block>,
}

pub struct Blocks {
    pub(super) graph: Graph,
    /// In the order of their first coordinates.
    pub(super) list: Vec<Block>,
    pub(super) dimension: usize,
    /// The input that stands for the value that a slice step tries.
    pub(super) trial: Scalar,
    /// See [`Model::bare_ranges`]. An exact conditional is that without them.
    pub(super) ranges: Vec<Option<Interval>>,
    is_taken: Vec<bool>,
    work_left: usize,
}

impl Blocks {
    pub fn new(model: &Model, density: &Density, scope: Scope) -> Result<Self> {
        let (mut graph, dimension) = (density.graph.clone(), model.dimension());
        let joint = Joint::new(&graph, &density.terms, &density.checks);
        let mut this = Self {
            trial: graph.input(4 * dimension),
            work_left: (MOST_WORK.0 * graph.size()).max(MOST_WORK.1),
            graph,
            list: Vec::new(),
            dimension,
            ranges: model.bare_ranges(),
            is_taken: vec![false; dimension],
        };
        for unknown in &model.discrete {
            let conditional = this.discrete(&joint, unknown);
            this.add(vec![unknown.coordinate], conditional)?;
        }
        if scope == Scope::All {
            this.add_structures(model)?;
            for coordinate in 0..dimension {
                if !this.is_taken[coordinate] {
                    this.add_scalar(&joint, coordinate)?;
                }
            }
            this.join_normals(model, &joint)?;
            let is_free =
                |block: &&mut Block| block.coordinates.iter().all(|&i| this.ranges[i].is_none());
            this.list.iter_mut().filter(is_free).for_each(|block| block.fallback = Vec::new());
        }
        this.list.sort_by_key(|block| block.coordinates[0]);
        Ok(this)
    }

    fn inputs(&mut self, coordinates: &[usize]) -> Vec<Scalar> {
        coordinates.iter().map(|&coordinate| self.graph.input(coordinate)).collect()
    }

    fn add(&mut self, coordinates: Vec<usize>, conditional: Conditional) -> Result<&mut Block> {
        let roots = match &conditional {
            Conditional::Exact(family) => family.parameters(),
            Conditional::Slice { log_density, .. } => vec![*log_density],
        };
        let nodes = cone(&self.graph, roots, |_| true);
        let work = nodes.iter().map(|&id| self.graph.operands(id).len()).sum();
        self.work_left = self.work_left.checked_sub(work).ok_or_else(|| {
            Error::input(
                "the model is too large for Gibbs updates, since too many of its unknowns each reach much of its density",
            )
        })?;
        let inputs = nodes.iter().filter_map(|&id| input_of(&self.graph, id.into()));
        let is_other =
            |input: &usize| *input < self.dimension && coordinates.binary_search(input).is_err();
        let reads = inputs.filter(is_other).collect();
        coordinates.iter().for_each(|&coordinate| self.is_taken[coordinate] = true);
        self.list.push(Block { coordinates, conditional, reads, fallback: Vec::new() });
        let last = self.list.len() - 1;
        Ok(&mut self.list[last])
    }

    fn discrete(&mut self, joint: &Joint, unknown: &Discrete) -> Conditional {
        let input = self.graph.input(unknown.coordinate);
        let mut expansion = Expansion::new(&mut self.graph, joint, &[input], View::default());
        let summands = expansion.summands();
        let checks = expansion.binding_checks();
        let Expansion { graph, blanket, .. } = &mut expansion;
        let roots = summands.iter().map(|summand| summand.node).chain(checks.iter().copied());
        let mut nodes = cone(graph, roots, |id| blanket.holds(id.into()));
        let terms: Vec<_> = summands.iter().map(|x| x.build(graph, x.node)).collect();
        for (summand, &term) in summands.iter().zip(&terms) {
            let product = graph.matches(term, Op::Select).filter(|_| !summand.guard.is(1.0));
            nodes.extend(product.and_then(|arms| arms[1].node()).into_iter().chain(term.node()));
        }
        nodes.sort_unstable();
        nodes.dedup();
        let near = Neighbourhood { nodes: &nodes, terms: &terms, checks: &checks };
        if near.work(graph, unknown).is_some() {
            let log_weights = near.log_weights(graph, unknown);
            return Conditional::Exact(Family::Finite { lower: unknown.lower, log_weights });
        }
        let inside = slice::log_density(&mut expansion, &summands, input, self.trial);
        let upper = unknown.upper.map_or(f64::INFINITY, |upper| upper as f64);
        self.slice(inside, Some([unknown.lower as f64, upper]), true)
    }

    fn slice(&mut self, inside: Scalar, range: Option<Interval>, is_integer: bool) -> Conditional {
        let is_inside = is_within(&mut self.graph, self.trial, range);
        let log_density = self.graph.select(is_inside, inside, f64::NEG_INFINITY);
        Conditional::Slice { log_density, is_integer }
    }

    fn add_scalar(&mut self, joint: &Joint, coordinate: usize) -> Result<()> {
        let (input, range) = (self.graph.input(coordinate), self.ranges[coordinate]);
        let mut expansion = Expansion::new(&mut self.graph, joint, &[input], View::scalar(input));
        let summands = expansion.summands();
        let series = expansion.series(&summands);
        let family = series.as_ref().and_then(|series| recognise::scalar(expansion.graph, series));
        // Where only its range keeps a conditional proper, a draw that ignores the range is no use.
        let family = family.filter(|family| range.is_none() || !family.may_level_off());
        let Some((family, series)) = family.zip(series) else {
            let inside = slice::log_density(&mut expansion, &summands, input, self.trial);
            let conditional = self.slice(inside, range, false);
            return self.add(vec![coordinate], conditional).map(drop);
        };
        let within = matches!(family, Family::Normal(_)).then(|| {
            recognise::normal_within(&mut self.graph, &series, range.unwrap_or(WHOLE_LINE))
        });
        let block = self.add(vec![coordinate], Conditional::Exact(family))?;
        let fallback =
            within.map(|x| Block { conditional: Conditional::Exact(x), ..block.clone() });
        block.fallback.extend(fallback);
        Ok(())
    }

    /// Simplexes, matrices and normalised gammas. Simplifying the density dissolves their
    /// transforms, so they are sought in the density as the model wrote it.
    fn add_structures(&mut self, model: &Model) -> Result<()> {
        let mixed = candidates::mixed(model);
        let totals = candidates::totals(&model.graph, self.dimension);
        if mixed.is_empty() && totals.is_empty() {
            return Ok(());
        }
        let terms = model.terms.iter().map(|term| term.value);
        let checks = model.checks.iter().map(|check| check.holds);
        let roots: Vec<_> = totals.iter().map(|total| total.0).chain(terms).chain(checks).collect();
        let (plain, roots) = expand(&model.graph, &roots);
        let roots = transfer(&plain, &roots, &mut self.graph);
        let (sums, roots) = roots.split_at(totals.len());
        let (terms, checks) = roots.split_at(model.terms.len());
        let terms: Vec<_> = terms.iter().filter_map(|term| Some((1.0, term.node()?))).collect();
        let checks: Vec<_> = checks.iter().filter_map(|check| check.node()).collect();
        let joint = &Joint::new(&self.graph, &terms, &checks);

        let totals = totals.into_iter().zip(sums).map(|(total, &sum)| (total.1, Some(sum)));
        for (coordinates, total) in mixed.into_iter().map(|group| (group, None)).chain(totals) {
            if coordinates.iter().any(|&coordinate| self.is_taken[coordinate]) {
                continue;
            }
            let (inputs, graph) = (&self.inputs(&coordinates), &mut self.graph);
            let family = match total {
                Some(total) => recognise::gamma_shares(graph, joint, inputs, total),
                None => recognise::dirichlet(graph, joint, inputs)
                    .or_else(|| recognise::wishart(graph, joint, inputs)),
            };
            if let Some(family) = family {
                self.add(coordinates, Conditional::Exact(family))?;
            }
        }
        Ok(())
    }

    /// Normal coordinates that read each other mix far better if they are drawn together. Where
    /// they are not jointly normal, as the factors of a product are not, those of one variable may be.
    fn join_normals(&mut self, model: &Model, joint: &Joint) -> Result<()> {
        let is_single = |block: &&Block| {
            matches!(block.conditional, Conditional::Exact(Family::Normal(_)))
                && block.coordinates.len() == 1
        };
        for by_variable in [false, true] {
            let mut is_normal = vec![false; self.dimension];
            self.list.iter().filter(is_single).for_each(|x| is_normal[x.coordinates[0]] = true);
            let mut sets = Partition::new(self.dimension);
            for block in self.list.iter().filter(is_single) {
                let own = block.coordinates[0];
                let is_akin = |other| variable_name(model, own) == variable_name(model, other);
                for &other in &block.reads {
                    if is_normal[other] && (!by_variable || is_akin(other)) {
                        sets.join(own, other);
                    }
                }
            }
            let mut places = vec![0; self.dimension];
            self.list.iter().enumerate().for_each(|(place, x)| places[x.coordinates[0]] = place);
            let mut is_joined = vec![false; self.dimension];
            for group in grouped((0..self.dimension).map(|i| (sets.find(i), i))) {
                if group.len() == 1 {
                    continue;
                }
                let inputs = self.inputs(&group);
                if let Some(family) =
                    recognise::multivariate_normal(&mut self.graph, joint, &inputs)
                {
                    group.iter().for_each(|&coordinate| is_joined[coordinate] = true);
                    let own = |&i: &usize| std::mem::take(&mut self.list[places[i]].fallback);
                    let fallback = group.iter().flat_map(own).collect();
                    self.add(group, Conditional::Exact(family))?.fallback = fallback;
                }
            }
            self.list.retain(|block| !(is_single(&block) && is_joined[block.coordinates[0]]));
        }
        Ok(())
    }
}

/// 1 if the value lies in the range or there is none, and otherwise 0.
fn is_within(graph: &mut Graph, value: Scalar, range: Option<Interval>) -> Scalar {
    let Some([lower, upper]) = range else { return Scalar::ONE };
    let above = graph.binary(Op::LessEqual, lower, value);
    let below = graph.binary(Op::LessEqual, value, upper);
    graph.and(above, below)
}
