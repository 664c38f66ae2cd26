//! Runs the loops, making a node of each pass of each relation, and finds the variables' shapes.
//!
//! A loop's range or a target's index may be computed by a relation further down. A relation that
//! needs a variable whose own relations are not yet unrolled waits for the next round.

use smallvec::{SmallVec, smallvec};

use super::callee::Distribution;
use super::index::Positions;
use super::machine::{Attempt, Counters, Halt, Machine, Node, Progress};
use super::tensor::{MAX_CELLS, Shape, Tensor, count, describe, offsets, squeezed};
use crate::ir::Scalar;
use crate::ir::lower::evaluate::{Blame, Failure};
use crate::lang::jags::ast::{Declaration, Definition, Relation};

const MAX_NODES: usize = 5_000_000;

/// A node whose variable may not have its shape yet.
struct Draft {
    relation: usize,
    counters: Counters,
    /// The positions along each axis. None for the whole of a scalar.
    axes: SmallVec<[Positions; 2]>,
}

impl<'a> Machine<'a> {
    pub fn unroll(&mut self) -> Attempt<()> {
        let mut declarations: Vec<_> = self.linked.program.declarations.iter().collect();
        let mut waiting: Vec<usize> = (0..self.relations.len()).collect();
        let mut drafts: Vec<Vec<Draft>> = self.arrays.iter().map(|_| Vec::new()).collect();
        let mut left = vec![0; self.arrays.len()];
        self.relations.iter().for_each(|nested| left[nested.relation.target.variable] += 1);
        declarations.retain(|declaration| {
            left[declaration.variable] > 0 || self.arrays[declaration.variable].shape.is_some()
        });
        while !waiting.is_empty() || !declarations.is_empty() {
            let before = waiting.len() + declarations.len();
            let mut obstacle = None;
            let mut passed = |attempt: Attempt<()>| match attempt {
                Err(halt @ Halt::Incomplete(..)) => {
                    obstacle.get_or_insert(halt);
                    Ok(false)
                }
                other => other.map(|()| true),
            };
            for declaration in std::mem::take(&mut declarations) {
                if !passed(self.declare(declaration))? {
                    declarations.push(declaration);
                }
            }
            for relation in std::mem::take(&mut waiting) {
                let variable = self.relations[relation].relation.target.variable;
                let (own, earlier) = (drafts[variable].len(), &mut drafts[variable]);
                let undeclared = declarations.iter().any(|x| x.variable == variable);
                if undeclared || !passed(self.passes(relation, &mut Counters::new(), earlier))? {
                    earlier.truncate(own);
                    waiting.push(relation);
                    continue;
                }
                left[variable] -= 1;
                if left[variable] == 0 {
                    self.complete(variable, std::mem::take(earlier))?;
                }
            }
            if waiting.len() + declarations.len() == before
                && let Some(halt) = obstacle
            {
                // A target without indexes whose size waits for itself is taken for a scalar. If
                // its value does too, the survey will name the cycle.
                let mut targets = waiting.iter().map(|&own| &self.relations[own].relation.target);
                let is_unsized = |variable: usize| self.arrays[variable].shape.is_none();
                let bare = targets.rfind(|x| x.indexes.is_empty() && is_unsized(x.variable));
                self.arrays[bare.ok_or(halt)?.variable].shape = Some(Shape::new());
            }
        }
        Ok(())
    }

    /// Repeats an attempt until the nodes that it needs have values. Here every unobserved
    /// stochastic node is just some unknown.
    fn resolve<T>(
        &mut self,
        counters: &Counters,
        attempt: impl Fn(&mut Self) -> Attempt<T>,
    ) -> Attempt<T> {
        loop {
            self.counters.clone_from(counters);
            self.reads.clear();
            match attempt(self) {
                Err(Halt::Needs(nodes)) => self.settle(nodes, |this, node| {
                    let value = match &this.enter(node)?.definition {
                        Definition::Deterministic(value) => this.value(value)?,
                        Definition::Stochastic(_) => this.stand_in(node),
                    };
                    this.assign(node, &value)
                })?,
                other => return other,
            }
        }
    }

    pub fn stand_in(&mut self, node: usize) -> Tensor {
        let unknown = self.graph().input(node);
        let Node { shape, offsets, .. } = &self.nodes[node];
        Tensor { shape: shape.clone(), cells: smallvec![unknown; offsets.len()] }
    }

    fn declare(&mut self, declaration: &'a Declaration) -> Attempt<()> {
        let mut shape = Shape::new();
        for size in &declaration.sizes {
            match self.resolve(&Counters::new(), |this| this.fixed(size, "this size"))?.1[..] {
                [extent] if extent >= 0.0 => shape.push(extent as usize),
                _ => {
                    let message = "a size must be a single number, and not negative";
                    return Err(Failure::invalid(size.span, message).into());
                }
            }
        }
        count(&shape).blame(declaration.span, "")?;
        let array = &mut self.arrays[declaration.variable];
        if let Some(given) =
            array.shape.as_ref().filter(|given| squeezed(given) != squeezed(&shape))
        {
            let (name, given, declared) = (&array.name, describe(given), describe(&shape));
            let message =
                format!("`{name}` has the wrong size: it is {given}, but declared {declared}");
            return Err(Failure::invalid(declaration.span, message).into());
        }
        array.shape = Some(shape);
        Ok(())
    }

    /// Adds a draft for each pass of the loops that lie within these counters.
    fn passes(
        &mut self,
        relation: usize,
        counters: &mut Counters,
        drafts: &mut Vec<Draft>,
    ) -> Attempt<()> {
        let own = self.relations[relation].relation;
        self.evaluator.tick(own.span)?;
        if let Some(&inner) = self.relations[relation].loops.get(counters.len()) {
            let range = |this: &mut Self| this.fixed(&inner.values, "this loop's range");
            for value in self.resolve(counters, range)?.1 {
                counters.push(value);
                self.passes(relation, counters, drafts)?;
                counters.pop();
            }
            return Ok(());
        }
        if self.nodes.len() + drafts.len() >= MAX_NODES {
            let message = format!("the model has more nodes than the limit of {MAX_NODES}");
            return Err(Failure::refused(own.span, message).into());
        }
        let axes = self.resolve(counters, |this| this.target(own, drafts))?;
        if axes.iter().all(|positions| !positions.is_empty()) {
            drafts.push(Draft { relation, counters: counters.clone(), axes });
        }
        Ok(())
    }

    /// The positions that a relation defines. A blank index takes its extent from the variable's
    /// shape, or else from an earlier relation, or else from the right side.
    fn target(
        &mut self,
        relation: &'a Relation,
        earlier: &[Draft],
    ) -> Attempt<SmallVec<[Positions; 2]>> {
        let target = &relation.target;
        let shape = self.arrays[target.variable].shape.clone();
        if target.indexes.is_empty() {
            let shape = match shape {
                Some(shape) => shape,
                None => squeezed(&self.right_shape(relation)?),
            };
            return Ok(shape.iter().map(|&extent| (0..extent).collect()).collect());
        }
        let shape = shape.map(|shape| self.with_rank(target, shape)).transpose()?;
        let mut axes: SmallVec<[Option<Positions>; 2]> = SmallVec::new();
        for (axis, index) in target.indexes.iter().enumerate() {
            let extent = shape.as_ref().map(|shape| shape[axis]);
            axes.push(match index {
                Some(index) => {
                    let (value, _) = self.fixed(index, "an index on the left")?;
                    let end = extent.unwrap_or(MAX_CELLS);
                    let position = |&cell: &Scalar| self.position(target, cell, end, index.span);
                    Some(value.cells.iter().map(position).collect::<Attempt<_>>()?)
                }
                None => {
                    let last = earlier.last().and_then(|draft| draft.axes.get(axis));
                    let reach = last.filter(|positions| positions.len() > 1).map(Positions::len);
                    extent.or(reach).map(|extent| (0..extent).collect())
                }
            });
        }
        let mut right = Shape::new().into_iter();
        if axes.contains(&None) {
            right = squeezed(&self.right_shape(relation)?).into_iter();
        }
        let fill = |positions: Option<Positions>| match positions {
            Some(single) if single.len() == 1 => single,
            positions => {
                let extent = right.next().unwrap_or(1);
                positions.unwrap_or_else(|| (0..extent).collect())
            }
        };
        Ok(axes.into_iter().map(fill).collect())
    }

    fn right_shape(&mut self, relation: &'a Relation) -> Attempt<Shape> {
        match &relation.definition {
            Definition::Deterministic(value) => Ok(self.value(value)?.shape),
            // Each multivariate distribution has the shape of its first argument.
            Definition::Stochastic(call) => match self.linked.distributions[call.distribution] {
                Distribution::Multivariate(_) => Ok(self.value(&call.arguments[0])?.shape),
                _ => Ok(Shape::new()),
            },
        }
    }

    /// Fixes a variable's shape, and gives each of its cells to the node that defines it.
    fn complete(&mut self, variable: usize, drafts: Vec<Draft>) -> Attempt<()> {
        let mut reach = Shape::new();
        for draft in &drafts {
            reach.resize(reach.len().max(draft.axes.len()), 1);
            for (extent, positions) in reach.iter_mut().zip(&draft.axes) {
                *extent =
                    positions.iter().fold(*extent, |extent, position| extent.max(position + 1));
            }
        }
        let held: usize = self.arrays.iter().map(|array| array.owners.len()).sum();
        let array = &mut self.arrays[variable];
        let empty = drafts.is_empty().then(|| smallvec![0]);
        let shape = array.shape.get_or_insert(empty.unwrap_or(reach)).clone();
        let span = drafts.first().map(|draft| self.relations[draft.relation].relation.target.span);
        let size = count(&shape).and_then(|size| count(&[held + size]).map(|_| size));
        let size = size.blame(span.unwrap_or_default(), &array.name)?;
        // One more than the cells, so that a variable without any is seen to be complete too.
        (array.owners, array.values) = (vec![None; size + 1], vec![Scalar::ZERO; size]);
        for Draft { relation, counters, axes } in drafts {
            let own = self.relations[relation].relation;
            if !own.target.indexes.is_empty() {
                self.with_rank(&own.target, shape.clone())?;
            }
            let extents: Shape = axes.iter().map(Positions::len).collect();
            count(&extents).blame(own.span, "")?;
            let node = self.nodes.len();
            let offsets = offsets(&shape, &axes);
            self.nodes.push(Node { relation, counters, shape: extents, offsets: offsets.clone() });
            self.progress.push(Progress::Fresh);
            offsets.into_iter().try_for_each(|offset| self.claim(node, offset))?;
        }
        Ok(())
    }

    fn claim(&mut self, node: usize, offset: usize) -> Attempt<()> {
        let (relation, array) = (self.relation(node), self.array(node));
        let deterministic = |node| self.stochastic(node).is_none();
        let fault = match array.owner(offset) {
            Some(first) if self.nodes[first].relation == self.nodes[node].relation => {
                "is defined twice by this relation; does it lack an index?".to_owned()
            }
            Some(first) => {
                let place = self.linked.program.sources.place(self.relation(first).span);
                let hint = match deterministic(first) == deterministic(node) {
                    true => "",
                    false => "; to transform data, put the `<-` in a `data` block",
                };
                format!("is defined twice, here and at {place}{hint}")
            }
            None if deterministic(node) && array.observed(offset).is_some() => {
                "is defined twice, by the data and by this `<-`".to_owned()
            }
            None => {
                self.arrays[relation.target.variable].owners[offset] = Some(node as u32);
                return Ok(());
            }
        };
        let message = format!("`{}` {fault}", array.cell_name(offset));
        Err(Failure::refused(relation.target.span, message).into())
    }
}
