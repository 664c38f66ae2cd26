//! The state in which the nodes of one block are evaluated, and the order in which that happens.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::array::Array;
use super::callee::{Distribution, Linked};
use super::functions::Link;
use super::interval::{Interval, Intervals};
use super::tensor::{Shape, Tensor, describe, squeezed};
use crate::ir::lower::evaluate::{Blame, Evaluator, Failure};
use crate::ir::{Graph, Scalar};
use crate::lang::Span;
use crate::lang::jags::ast::{Definition, Nested, Relation, Statement, Stochastic};

/// How many nodes of a cycle its message names.
const CYCLE_SHOWN: usize = 6;

pub type Counters = SmallVec<[f64; 2]>;

/// One pass of a relation.
#[derive(Clone, Debug)]
pub struct Node {
    pub relation: usize,
    pub counters: Counters,
    pub shape: Shape,
    /// The cells that it defines in its variable.
    pub offsets: SmallVec<[usize; 1]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Fresh,
    /// Waiting for the nodes that it reads.
    Open,
    Done,
}

/// Why an evaluation stopped.
pub enum Halt {
    Failed(Box<Failure>),
    /// These nodes must be evaluated first.
    Needs(Vec<usize>),
    /// The relations for this variable must be unrolled first.
    Incomplete(usize, Span),
}

impl From<Box<Failure>> for Halt {
    fn from(failure: Box<Failure>) -> Self {
        Halt::Failed(failure)
    }
}

pub type Attempt<T> = Result<T, Halt>;

/// What is known of the nodes of the graph that is being built.
#[derive(Default)]
pub struct Facts {
    pub intervals: Intervals,
    /// The probabilities that came from an inverse link, with its argument.
    pub links: FxHashMap<Scalar, (Link, Scalar)>,
    /// The vectors that sum to 1 by construction.
    pub simplexes: FxHashSet<Vec<Scalar>>,
}

pub struct Machine<'a> {
    pub linked: &'a Linked,
    pub relations: Vec<Nested<'a>>,
    /// Holds the graph, the terms and the checks, and runs the bundled library.
    pub evaluator: Evaluator<'a>,
    pub facts: Facts,
    pub arrays: Vec<Array>,
    pub nodes: Vec<Node>,
    pub progress: Vec<Progress>,
    pub counters: Counters,
    /// While relations are unrolled, observed values are read without regard to their nodes.
    pub unrolling: bool,
    /// Whether the density is complete, and the nodes that are drawn forward are being evaluated.
    pub drawing: bool,
    /// The nodes that the current one has read, once for each cell.
    pub reads: Vec<u32>,
    pub notes: Vec<(Span, String)>,
}

impl<'a> Machine<'a> {
    pub fn new(linked: &'a Linked, block: &'a [Statement], arrays: Vec<Array>) -> Self {
        Self {
            linked,
            relations: Nested::all(block),
            evaluator: Evaluator::new(&linked.unit),
            facts: Facts::default(),
            arrays,
            nodes: Vec::new(),
            progress: Vec::new(),
            counters: Counters::new(),
            unrolling: true,
            drawing: false,
            reads: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Forgets every value, and starts a new graph.
    pub fn restart(&mut self) {
        self.evaluator = Evaluator::new(&self.linked.unit);
        self.facts = Facts::default();
        self.progress.fill(Progress::Fresh);
        self.notes.clear();
        self.unrolling = false;
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.evaluator.graph
    }

    pub fn interval(&mut self, value: Scalar) -> Interval {
        self.facts.intervals.of(&self.evaluator.graph, value)
    }

    pub fn narrow(&mut self, value: Scalar, within: Interval) {
        self.facts.intervals.narrow(&self.evaluator.graph, value, within);
    }

    /// Tells the user something, once for each place.
    pub fn note(&mut self, span: Span, text: impl FnOnce() -> String) {
        if self.notes.iter().all(|note| note.0 != span) {
            self.notes.push((span, text()));
        }
    }

    pub fn relation(&self, node: usize) -> &'a Relation {
        self.relations[self.nodes[node].relation].relation
    }

    pub fn stochastic(&self, node: usize) -> Option<(&'a Stochastic, Distribution)> {
        match &self.relation(node).definition {
            Definition::Stochastic(call) => {
                Some((call, self.linked.distributions[call.distribution]))
            }
            Definition::Deterministic(_) => None,
        }
    }

    pub fn array(&self, node: usize) -> &Array {
        &self.arrays[self.relation(node).target.variable]
    }

    /// The name of the node's first cell.
    pub fn name(&self, node: usize) -> String {
        self.array(node).cell_name(self.nodes[node].offsets[0])
    }

    /// What the data gives for each of the node's cells.
    pub fn observed(&self, node: usize) -> SmallVec<[Option<f64>; 1]> {
        self.nodes[node].offsets.iter().map(|&offset| self.array(node).observed(offset)).collect()
    }

    /// Makes the node's counters current, and blames its relation for what follows.
    pub fn enter(&mut self, node: usize) -> Attempt<&'a Relation> {
        let relation = self.relation(node);
        self.counters.clone_from(&self.nodes[node].counters);
        self.evaluator.statement = relation.span;
        self.evaluator.tick(relation.span)?;
        Ok(relation)
    }

    pub fn require_shape(&self, node: usize, shape: &[usize]) -> Attempt<()> {
        let own = &self.nodes[node].shape;
        if squeezed(own) == squeezed(shape) {
            return Ok(());
        }
        let (left, right) = (describe(own), describe(shape));
        let message = format!("the left side is {left}, but the right side is {right}");
        Err(Failure::refused(self.relation(node).span, message).into())
    }

    /// Gives the node its value.
    pub fn assign(&mut self, node: usize, value: &Tensor) -> Attempt<()> {
        self.require_shape(node, &value.shape)?;
        let relation = self.relation(node);
        self.evaluator.charge(value.cells.len()).blame(relation.span, "")?;
        let array = &mut self.arrays[relation.target.variable];
        for (&offset, &cell) in self.nodes[node].offsets.iter().zip(&value.cells) {
            array.values[offset] = array.observed(offset).map_or(cell, Scalar::Const);
        }
        self.progress[node] = Progress::Done;
        Ok(())
    }

    /// Visits these nodes, each after all that it reads. A visit that needs other nodes is
    /// abandoned and repeated later, so a long chain of nodes takes no stack.
    pub fn settle(
        &mut self,
        mut pending: Vec<usize>,
        mut visit: impl FnMut(&mut Self, usize) -> Attempt<()>,
    ) -> Attempt<()> {
        pending.reverse();
        let mut path: Vec<usize> = Vec::new();
        while let Some(&node) = pending.last() {
            match self.progress[node] {
                Progress::Done => {
                    pending.pop();
                    path.pop_if(|last| *last == node);
                    continue;
                }
                Progress::Fresh => path.push(node),
                Progress::Open => {}
            }
            self.progress[node] = Progress::Open;
            self.reads.clear();
            match visit(self, node) {
                Ok(()) => {}
                Err(Halt::Needs(needed)) => {
                    if let Some(&open) =
                        needed.iter().find(|&&x| self.progress[x] == Progress::Open)
                    {
                        let start = path.iter().position(|&node| node == open).unwrap_or(0);
                        return Err(self.cycle(&path[start..]).into());
                    }
                    pending.extend(needed.into_iter().rev());
                }
                Err(halt) => {
                    path.iter().for_each(|&open| self.progress[open] = Progress::Fresh);
                    return Err(self.during(node, halt));
                }
            }
        }
        Ok(())
    }

    fn cycle(&self, cycle: &[usize]) -> Box<Failure> {
        let sources = &self.linked.program.sources;
        let mut message = format!("the model has a cycle: `{}` depends on ", self.name(cycle[0]));
        for &node in cycle[1..].iter().take(CYCLE_SHOWN) {
            let (name, place) = (self.name(node), sources.place(self.relation(node).span));
            message += &format!("`{name}` ({place}), which depends on ");
        }
        if cycle.len() > CYCLE_SHOWN + 1 {
            message += &format!("{} more, and so on ", cycle.len() - CYCLE_SHOWN - 1);
        }
        message +=
            &if cycle.len() == 1 { "itself".into() } else { format!("`{}`", self.name(cycle[0])) };
        Failure::refused(self.relation(cycle[0]).span, message)
    }

    /// Says which pass of its loops a failure comes from.
    pub fn during(&self, node: usize, mut halt: Halt) -> Halt {
        if let Halt::Failed(failure) = &mut halt
            && !self.nodes[node].counters.is_empty()
        {
            failure.message += &format!(", in the relation for `{}`", self.name(node));
        }
        halt
    }
}
