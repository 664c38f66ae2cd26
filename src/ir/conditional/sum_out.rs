//! Sums the discrete unknowns out of a model, and draws them back as generated quantities.
//!
//! This is variable elimination: the terms that depend on an unknown give way to the log of their
//! sum over its values. That term may depend on other unknowns, as in a hidden Markov model, where
//! the result is the forward algorithm. The unknowns are drawn back in the opposite order.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::enumerate::{Neighbourhood, draw, log_total};
use crate::ir::cone::{Copies, cone, input_of};
use crate::ir::simplify::expand_with;
use crate::ir::{Check, Discrete, Graph, Model, Role, Scalar, SiteId, Term};

/// The most unknowns that one node may depend on.
const MOST_TIED: usize = 6;
/// The graph may grow to this multiple of its size, or by the second figure.
const GROWTH: (usize, usize) = (40, 400_000);
const MOST_WORK: usize = 100_000_000;

/// Leaves a model without discrete unknowns, if they can all be summed out cheaply. Otherwise the
/// model stays as it is. Returns the names of the variables that are now generated.
pub fn sum_out(model: &mut Model) -> Vec<String> {
    if model.discrete.is_empty() || model.generator.is_some() {
        return Vec::new();
    }
    let length = model.graph.len();
    match Elimination::run(model) {
        Some((factors, eliminated)) => rewrite(model, factors, &eliminated),
        None => {
            model.graph.truncate(length);
            Vec::new()
        }
    }
}

#[derive(Clone, Copy)]
struct Factor {
    value: Scalar,
    site: SiteId,
    is_check: bool,
}

/// An unknown, with its log weights given those that were eliminated after it.
type Eliminated = (Discrete, Vec<Scalar>);

struct Elimination<'a> {
    graph: &'a mut Graph,
    unknowns: &'a [Discrete],
    /// For each node, the unknowns that it depends on, up to one more than may be tied.
    depends: Vec<SmallVec<[u32; 2]>>,
    /// None once summed over.
    factors: Vec<Option<Factor>>,
    /// For each unknown, its factors, and the unknowns that share one.
    factors_of: Vec<Vec<usize>>,
    neighbours: Vec<BTreeSet<u32>>,
}

impl Elimination<'_> {
    fn run(model: &mut Model) -> Option<(Vec<Factor>, Vec<Eliminated>)> {
        let (count, size) = (model.discrete.len(), model.graph.size());
        let mut this = Elimination {
            graph: &mut model.graph,
            unknowns: &model.discrete,
            depends: Vec::new(),
            factors: Vec::new(),
            factors_of: vec![Vec::new(); count],
            neighbours: vec![BTreeSet::new(); count],
        };
        for &Term { value, site } in &model.terms {
            this.add(Factor { value, site, is_check: false })?;
        }
        for &Check { holds, site } in &model.checks {
            this.add(Factor { value: holds, site, is_check: true })?;
        }
        // The unknown with the fewest neighbours goes first.
        let mut queue: BTreeSet<_> = (0..count).map(|i| (this.neighbours[i].len(), i)).collect();
        let (mut eliminated, mut work) = (Vec::new(), 0);
        let most = size + (GROWTH.0 * size).max(GROWTH.1);
        while let Some((_, index)) = queue.pop_first() {
            let neighbours = std::mem::take(&mut this.neighbours[index]);
            for other in neighbours.iter().map(|&other| other as usize) {
                queue.remove(&(this.neighbours[other].len(), other));
                this.neighbours[other].remove(&(index as u32));
            }
            eliminated.push(this.eliminate(index, &mut work)?);
            queue.extend(
                neighbours.iter().map(|&i| (this.neighbours[i as usize].len(), i as usize)),
            );
            if this.graph.size() > most {
                return None;
            }
        }
        Some((this.factors.into_iter().flatten().collect(), eliminated))
    }

    fn add(&mut self, factor: Factor) -> Option<()> {
        self.trace();
        let tied = factor.value.node().map_or(&[][..], |id| &self.depends[id.index()]);
        for &index in tied {
            self.factors_of[index as usize].push(self.factors.len());
            self.neighbours[index as usize].extend(tied.iter().filter(|&&other| other != index));
        }
        self.factors.push(Some(factor));
        (tied.len() <= MOST_TIED).then_some(())
    }

    /// Brings `depends` up to date with the graph.
    fn trace(&mut self) {
        let new: Vec<_> =
            self.graph.ids().rev().take(self.graph.len() - self.depends.len()).collect();
        for id in new.into_iter().rev() {
            let own = input_of(self.graph, id.into()).and_then(|input| {
                self.unknowns.binary_search_by_key(&input, |unknown| unknown.coordinate).ok()
            });
            let mut tied: SmallVec<[u32; 2]> = own.iter().map(|&index| index as u32).collect();
            for operand in self.graph.operands(id).iter().filter_map(|x| x.node()) {
                for index in &self.depends[operand.index()] {
                    if tied.len() <= MOST_TIED && !tied.contains(index) {
                        tied.push(*index);
                    }
                }
            }
            self.depends.push(tied);
        }
    }

    fn eliminate(&mut self, index: usize, work: &mut usize) -> Option<Eliminated> {
        let unknown = self.unknowns[index];
        let factors: Vec<Factor> =
            self.factors_of[index].iter().filter_map(|&i| self.factors[i].take()).collect();
        let [terms, checks] = [false, true].map(|is_check| {
            factors.iter().filter(|x| x.is_check == is_check).map(|x| x.value).collect::<Vec<_>>()
        });
        let nodes = cone(self.graph, factors.iter().map(|factor| factor.value), |id| {
            self.depends[id.index()].contains(&(index as u32))
        });
        let near = Neighbourhood { nodes: &nodes, terms: &terms, checks: &checks };
        *work += near.work(self.graph, &unknown)?;
        if *work > MOST_WORK {
            return None;
        }
        let log_weights = near.log_weights(self.graph, &unknown);
        let value = log_total(self.graph, &log_weights);
        // The last term is the likelihood, which is the likeliest to be at fault.
        let blamed = factors.iter().rfind(|factor| !factor.is_check).or(factors.first());
        let site = blamed.map_or(SiteId(0), |factor| factor.site);
        self.add(Factor { value, site, is_check: false })?;
        Some((unknown, log_weights))
    }
}

fn rewrite(model: &mut Model, factors: Vec<Factor>, eliminated: &[Eliminated]) -> Vec<String> {
    let (dimension, graph) = (model.dimension(), &mut model.graph);
    let mut copies = Copies::default();
    let substitute = |graph: &mut Graph, copies: &mut Copies, values: &[Scalar]| {
        let nodes = cone(graph, values.iter().copied(), |id| !copies.has(id));
        copies.rebuild(graph, &nodes);
        values.iter().map(|&value| copies.get(value)).collect::<Vec<_>>()
    };
    for (number, (unknown, log_weights)) in eliminated.iter().enumerate().rev() {
        let log_weights = substitute(graph, &mut copies, log_weights);
        let uniform = graph.input(dimension + model.random_inputs + number);
        let drawn = draw(graph, unknown.lower, &log_weights, uniform);
        copies.set(graph.input(unknown.coordinate), drawn);
    }
    let outputs = substitute(graph, &mut copies, &model.outputs);
    let checks: Vec<_> = model.generated_checks.iter().map(|check| check.holds).collect();
    let checks = substitute(graph, &mut copies, &checks);
    let (outputs, moved) = regroup(model, &outputs);

    // Each input moves down by the number of discrete coordinates before it.
    let unknowns = std::mem::take(&mut model.discrete);
    let before = |input: usize| unknowns.partition_point(|unknown| unknown.coordinate < input);
    let values = factors.iter().map(|factor| factor.value);
    let roots: Vec<_> = values.chain(checks).chain(outputs).collect();
    let input = |id| input_of(&model.graph, Scalar::Node(id));
    let (graph, roots) = expand_with(
        &model.graph,
        &roots,
        |id| input(id).is_some(),
        |graph, id| graph.input(input(id).map_or(0, |input| input - before(input))),
    );
    let mut roots = roots.into_iter();
    (model.graph, model.terms, model.checks) = (graph, Vec::new(), Vec::new());
    for (Factor { site, is_check, .. }, value) in factors.into_iter().zip(&mut roots) {
        match is_check {
            true => model.checks.push(Check { holds: value, site }),
            false => model.terms.push(Term { value, site }),
        }
    }
    model.generated_checks.iter_mut().zip(&mut roots).for_each(|(check, x)| check.holds = x);
    model.outputs = roots.collect();
    // It names nodes of the old graph.
    model.chart.own.clear();
    model.random_inputs += unknowns.len();

    let kept: Vec<usize> = (0..dimension).filter(|&i| before(i) == before(i + 1)).collect();
    model.coordinates = kept.iter().map(|&i| model.coordinates[i].clone()).collect();
    let inner = std::mem::replace(&mut model.unconstrain, Box::new(|_, _| Ok(())));
    model.unconstrain = Box::new(move |dataset, position| {
        let mut whole = vec![0.0; dimension];
        unknowns.iter().for_each(|unknown| whole[unknown.coordinate] = unknown.lower as f64);
        kept.iter().zip(&*position).for_each(|(&i, &value)| whole[i] = value);
        inner(dataset, &mut whole)?;
        kept.iter().zip(position).for_each(|(&i, value)| *value = whole[i]);
        Ok(())
    });
    moved
}

/// Makes each variable whose outputs have changed a generated one, and restores the order of the
/// roles. Returns the outputs in that order, and the names of the parameters that moved.
fn regroup(model: &mut Model, outputs: &[Scalar]) -> (Vec<Scalar>, Vec<String>) {
    let (mut variables, mut moved, mut first) = (Vec::new(), Vec::new(), 0);
    for mut variable in model.variables.drain(..) {
        let own = first..first + variable.size();
        first = own.end;
        if outputs[own.clone()] != model.outputs[own.clone()] {
            moved.extend((variable.role == Role::Parameter).then(|| variable.name.clone()));
            variable.role = Role::Generated;
        }
        variables.push((variable, own));
    }
    variables.sort_by_key(|(variable, _)| variable.role as u8);
    let outputs = variables.iter().flat_map(|(_, own)| &outputs[own.clone()]).copied().collect();
    model.variables = variables.into_iter().map(|(variable, _)| variable).collect();
    (outputs, moved)
}
