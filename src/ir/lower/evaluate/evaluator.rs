//! The evaluator's state: variables, the path condition, and the model as it grows.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::branch::Exits;
use super::failure::{Blame, Step, about};
use super::journal::Entry;
use super::library;
use super::limits::{Budget, MAX_CELLS, cells, stack_address, too_many_cells};
use super::link::Unit;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::Value;
use crate::ir::{Check, FunctionId, Graph, NodeId, Scalar, Site, SiteId, Term};
use crate::lang::Span;
use crate::lang::stan::ast::Name;
use crate::random::Stream;

#[derive(Clone)]
pub struct Slot {
    pub value: Value,
    /// The path condition at the declaration. Writes under any other go into the journal.
    pub live: Scalar,
    /// The clock at the declaration.
    pub born: u64,
    /// What this variable counts towards the limit on memory.
    pub held: usize,
}

impl Slot {
    pub const UNUSED: Slot =
        Slot { value: Value::Int(Scalar::ZERO), live: Scalar::ONE, born: 0, held: 0 };
}

pub enum Randomness {
    Drawn(Stream),
    /// Each uniform is a new input of the graph; this is the next one's index.
    Inputs(usize),
}

pub struct Evaluator<'a> {
    /// The program whose code is running: the user's, or a file of the library.
    pub unit: &'a Unit,
    /// The program that sites refer to.
    user: &'a Unit,
    pub graph: Graph,
    /// The frames of the blocks and of each active call, one after another.
    pub stack: Vec<Slot>,
    pub frame: usize,
    pub depth: usize,
    /// The truth "execution reaches this point". It is 0 after `break`, `return` and the like.
    pub live: Scalar,
    pub exits: Exits,
    /// The `return`s of the active calls so far, each with its path condition.
    pub returns: Vec<(Scalar, Option<Value>)>,
    pub journal: Vec<Entry>,
    pub clock: u64,
    /// The user's statement that is running, and the built-in that it is in, or nothing.
    pub statement: Span,
    pub subject: &'a str,
    pub terms: Vec<Term>,
    /// The sum of the first so many terms, which `target()` has already read.
    pub running_total: (usize, Scalar),
    pub checks: Vec<Check>,
    checked: FxHashSet<NodeId>,
    pub sites: Vec<Site>,
    site_ids: FxHashMap<u64, SiteId>,
    /// The statements that have taken the density of something known.
    observing: FxHashSet<Span>,
    traced: FxHashMap<String, FunctionId>,
    pub randomness: Randomness,
    /// What `print` has printed; `None` where nobody would read it.
    pub printed: Option<Vec<String>>,
    pub budget: Budget,
    pub work: usize,
    pub next_review: usize,
    pub held: usize,
    pub stack_base: usize,
    pub overflowed: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(unit: &'a Unit) -> Self {
        Self {
            unit,
            user: unit,
            graph: Graph::default(),
            stack: vec![Slot::UNUSED; unit.program.slots],
            frame: 0,
            depth: 0,
            live: Scalar::ONE,
            exits: Exits::NONE,
            returns: Vec::new(),
            journal: Vec::new(),
            clock: 0,
            statement: Span::default(),
            subject: "",
            terms: Vec::new(),
            running_total: (0, Scalar::ZERO),
            checks: Vec::new(),
            checked: FxHashSet::default(),
            sites: Vec::new(),
            site_ids: FxHashMap::default(),
            observing: FxHashSet::default(),
            traced: FxHashMap::default(),
            randomness: Randomness::Inputs(0),
            printed: None,
            budget: Budget::FULL,
            work: 0,
            next_review: 0,
            held: 0,
            stack_base: stack_address(),
            overflowed: false,
        }
    }

    #[inline]
    pub fn variable(&self, name: &Name) -> &Value {
        &self.stack[self.frame + name.index].value
    }

    /// Starts a variable's life.
    #[inline]
    pub fn bind(&mut self, name: &Name, value: Value) -> Step<()> {
        let held = cells(&value);
        self.bind_holding(name, value, held)
    }

    #[inline]
    pub fn bind_holding(&mut self, name: &Name, value: Value, held: usize) -> Step<()> {
        self.clock += 1;
        let slot = &mut self.stack[self.frame + name.index];
        self.held = self.held - slot.held + held;
        *slot = Slot { value, live: self.live, born: self.clock, held };
        if self.held > MAX_CELLS {
            return Err(too_many_cells()).blame(name.span, &name.text);
        }
        Ok(())
    }

    /// The site of the running statement that `key` tells from its others.
    fn site(&mut self, key: impl std::hash::Hash, cause: impl FnOnce() -> String) -> SiteId {
        let key = FxBuildHasher.hash_one((self.statement, self.subject, key));
        *self.site_ids.entry(key).or_insert_with(|| {
            let sources = &self.user.program.sources;
            let (place, text) = (sources.place(self.statement), sources.line(self.statement));
            self.sites.push(Site { place, text, cause: cause(), observes: false });
            SiteId(self.sites.len() as u32 - 1)
        })
    }

    /// Rejects the points that reach this place while `holds` is 0.
    pub fn add_check(
        &mut self,
        holds: Scalar,
        key: impl std::hash::Hash,
        cause: impl FnOnce() -> String,
    ) {
        let elsewhere = self.graph.not(self.live);
        let holds = self.graph.or(elsewhere, holds);
        if !holds.is(1.0) && holds.node().is_none_or(|node| self.checked.insert(node)) {
            let subject = self.subject;
            let site = self.site(("check", key), || about(subject, cause()));
            self.checks.push(Check { holds, site });
        }
    }

    /// Notes that the running statement takes the density of something known.
    pub fn observe(&mut self) {
        self.observing.insert(self.statement);
    }

    /// As [`Self::observe`], if one of these log densities of `variate` has folded to a constant
    /// because its part of `variate` is known.
    pub fn observe_if_folded(&mut self, variate: &Value, densities: &[Scalar]) {
        let is_known = |x: &Scalar| x.constant().is_some();
        if self.unit.is_library || !densities.iter().any(is_known) {
            return;
        }
        let cells = variate.scalars();
        let is_seen = match cells.len() == densities.len() {
            true => cells.iter().zip(densities).any(|(x, y)| is_known(x) && is_known(y)),
            false => !cells.is_empty() && cells.iter().all(is_known),
        };
        if is_seen {
            self.observe();
        }
    }

    /// Adds to the log density, at the points that reach this place.
    pub fn add_terms(&mut self, values: &[Scalar]) {
        let site = self.site((), String::new);
        self.sites[site.0 as usize].observes |= self.observing.contains(&self.statement);
        for &value in values.iter().filter(|value| !value.is(0.0)) {
            let value = match self.live {
                Scalar::Const(_) => value,
                live => self.graph.select(live, value, 0.0),
            };
            self.terms.push(Term { value, site });
        }
        self.work += values.len();
    }

    /// The value of `target()`.
    pub fn total(&mut self) -> Scalar {
        let (count, total) = self.running_total;
        let new = self.terms[count..].iter().map(|term| term.value);
        self.running_total = (self.terms.len(), self.graph.sum([total].into_iter().chain(new)));
        self.running_total.1
    }
}

impl Context for Evaluator<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    #[inline]
    fn require(&mut self, holds: Scalar, key: &str, cause: &dyn Fn() -> String) -> Outcome<()> {
        match holds {
            Scalar::Const(0.0) => return Err(Fault::Invalid(cause())),
            Scalar::Const(_) => {}
            Scalar::Node(_) => self.add_check(holds, key, cause),
        }
        Ok(())
    }

    fn spend(&mut self, cells: usize) -> Outcome<()> {
        if cells > MAX_CELLS { Err(too_many_cells()) } else { self.charge(cells) }
    }

    fn add_term(&mut self, term: Scalar) {
        self.add_terms(&[term]);
    }

    fn uniform(&mut self) -> Scalar {
        match &mut self.randomness {
            Randomness::Drawn(stream) => Scalar::Const(stream.uniform()),
            Randomness::Inputs(next) => {
                *next += 1;
                self.graph.input(*next - 1)
            }
        }
    }

    fn call_library(&mut self, name: &str, arguments: &[Value]) -> Outcome<Value> {
        let (unit, callee) = library::find(name)?;
        // A `void` function is called for its checks.
        Ok(self.run_library(unit, callee, arguments)?.unwrap_or(Value::int(0)))
    }

    fn trace_library(&mut self, name: &str) -> Outcome<FunctionId> {
        if let Some(&id) = self.traced.get(name) {
            return Ok(id);
        }
        let id = self.graph.define(library::trace(name)?);
        self.traced.insert(name.to_owned(), id);
        Ok(id)
    }
}
