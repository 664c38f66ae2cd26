//! Reads cells of a variable. An index that depends on an unknown selects among its candidates.

use smallvec::{SmallVec, smallvec};

use super::expression::fixed;
use super::machine::{Attempt, Halt, Machine, Progress};
use super::tensor::{Cells, Shape, Tensor, count, offsets};
use crate::error::near_name;
use crate::ir::lower::context::Context;
use crate::ir::lower::evaluate::{Blame, Failure, number};
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::jags::ast::{Expression, Nested, Reference};

pub type Positions = SmallVec<[usize; 1]>;

/// What an index takes along its axis.
struct Pick {
    /// From 0. For an unknown index, its candidates.
    positions: Positions,
    /// The index's own cells, if any of them is unknown.
    unknown: Option<Cells>,
    /// Whether the result has this axis.
    kept: bool,
}

impl Pick {
    fn all(extent: usize) -> Self {
        Self { positions: (0..extent).collect(), unknown: None, kept: true }
    }

    fn length(&self) -> usize {
        self.unknown.as_ref().map_or(self.positions.len(), Cells::len)
    }
}

impl<'a> Machine<'a> {
    pub fn read(&mut self, reference: &'a Reference) -> Attempt<Tensor> {
        let (shape, picks) = self.picks(reference)?;
        let kept: Shape = picks.iter().filter(|pick| pick.kept).map(Pick::length).collect();
        let mut indexes = picks.iter().flat_map(|pick| pick.unknown.iter().flatten());
        if self.unrolling
            && let Some(&unknown) = indexes.find(|index| index.node().is_some())
        {
            // The ranges of unknowns are not known yet, and only the shape is wanted.
            let cells = smallvec![unknown; count(&kept).blame(reference.span, "")?];
            return Ok(Tensor { shape: kept, cells });
        }
        let mut extents: Shape = picks.iter().map(|pick| pick.positions.len()).collect();
        let size = count(&extents).blame(reference.span, "")?;
        self.evaluator.charge(size).blame(reference.span, "")?;
        let axes: SmallVec<[&[usize]; 3]> = picks.iter().map(|pick| &pick.positions[..]).collect();
        let mut cells = self.cells(reference, &offsets(&shape, &axes))?;
        for (axis, pick) in picks.iter().enumerate() {
            let Some(indexes) = &pick.unknown else { continue };
            let inner: usize = extents[..axis].iter().product();
            let work = count(&[cells.len(), indexes.len()]).blame(reference.span, "")?;
            self.evaluator.charge(work).blame(reference.span, "")?;
            let mut chosen = Cells::new();
            for block in cells.chunks((inner * extents[axis]).max(1)) {
                for (&index, first) in indexes.iter().flat_map(|x| (0..inner).map(move |i| (x, i)))
                {
                    let candidates = block[first..].iter().step_by(inner).copied();
                    let values = pick.positions.iter().map(|&position| position as f64 + 1.0);
                    chosen.push(self.choose(index, values.zip(candidates)));
                }
            }
            (cells, extents[axis]) = (chosen, indexes.len());
        }
        Ok(Tensor { shape: kept, cells })
    }

    /// The extent of each axis of a reference, without reading its cells.
    pub fn extents_of(&mut self, reference: &'a Reference) -> Attempt<Shape> {
        Ok(self.picks(reference)?.1.iter().map(Pick::length).collect())
    }

    /// The candidate that is paired with the value of `index`, or else the last.
    pub fn choose(
        &mut self,
        index: Scalar,
        candidates: impl IntoIterator<Item = (f64, Scalar)>,
    ) -> Scalar {
        let candidates: SmallVec<[_; 8]> = candidates.into_iter().collect();
        let Some((&(_, last), earlier)) = candidates.split_last() else { return f64::NAN.into() };
        let graph = self.graph();
        earlier.iter().rev().fold(last, |later, &(value, candidate)| {
            let taken = graph.binary(Op::Equal, index, value);
            graph.select(taken, candidate, later)
        })
    }

    fn picks(&mut self, reference: &'a Reference) -> Attempt<(Shape, SmallVec<[Pick; 2]>)> {
        let Some(shape) = self.arrays[reference.variable].shape.clone() else {
            return Err(self.absent(reference, None));
        };
        if reference.indexes.is_empty() {
            let picks = shape.iter().copied().map(Pick::all).collect();
            return Ok((shape, picks));
        }
        let shape = self.with_rank(reference, shape)?;
        let mut picks = SmallVec::new();
        for (index, &extent) in reference.indexes.iter().zip(&shape) {
            picks.push(match index {
                Some(index) => self.pick(reference, index, extent)?,
                None => Pick::all(extent),
            });
        }
        Ok((shape, picks))
    }

    /// The variable's shape, with an axis for each index. A single number takes any indexes.
    pub fn with_rank(&self, reference: &Reference, shape: Shape) -> Attempt<Shape> {
        let (rank, given) = (shape.len(), reference.indexes.len());
        if rank == given {
            return Ok(shape);
        } else if shape.iter().all(|&extent| extent == 1) {
            return Ok(smallvec![1; given]);
        }
        let name = &self.arrays[reference.variable].name;
        let plural = if rank == 1 { "" } else { "s" };
        let message = format!("`{name}` has {rank} dimension{plural}, but is indexed by {given}");
        Err(Failure::refused(reference.span, message).into())
    }

    fn pick(&mut self, of: &Reference, index: &'a Expression, extent: usize) -> Attempt<Pick> {
        let value = self.value(index)?;
        let kept = !value.shape.is_empty();
        let mut positions = Positions::new();
        for &cell in &value.cells {
            match cell {
                Scalar::Const(_) => positions.push(self.position(of, cell, extent, index.span)?),
                Scalar::Node(_) if self.unrolling => {}
                Scalar::Node(_) => positions.extend(self.candidates(of, cell, extent, index.span)?),
            }
        }
        let unknown = value.cells.iter().any(|cell| cell.node().is_some()).then_some(value.cells);
        if unknown.is_some() {
            positions.sort_unstable();
            positions.dedup();
        }
        Ok(Pick { positions, unknown, kept })
    }

    /// A known index, counted from 0.
    pub fn position(
        &self,
        of: &Reference,
        index: Scalar,
        end: usize,
        span: Span,
    ) -> Attempt<usize> {
        let value = fixed(index, "this index").blame(span, "")?;
        if (1.0..=end as f64).contains(&value) {
            return Ok(value as usize - 1);
        }
        let demand = if value < 1.0 { "at least 1".into() } else { format!("at most {end}") };
        let (name, value) = (&self.arrays[of.variable].name, number(value));
        let message = format!("index {value} of `{name}` is out of range: it must be {demand}");
        Err(Failure::invalid(span, message).into())
    }

    /// The positions that an unknown index can take. Points that take any other are rejected.
    fn candidates(
        &mut self,
        of: &Reference,
        index: Scalar,
        extent: usize,
        span: Span,
    ) -> Attempt<std::ops::Range<usize>> {
        let interval = self.interval(index);
        let (first, last) =
            (interval.low.ceil().max(1.0), interval.high.floor().min(extent as f64));
        if first > last {
            self.position(of, interval.low.ceil().max(-1e15).into(), extent, span)?;
            return Err(Failure::invalid(span, "this index is never a whole number").into());
        }
        if !interval.whole || interval.low < first || interval.high > last {
            let graph = self.graph();
            let rounded = graph.unary(Op::Floor, index);
            let above = graph.binary(Op::Max, rounded, first);
            let within = graph.binary(Op::Min, above, last);
            let holds = graph.binary(Op::Equal, within, index);
            let name = self.arrays[of.variable].name.clone();
            let cause = || format!("an index of `{name}` is out of range");
            self.evaluator.require(holds, &name, &cause).blame(span, "")?;
            self.note(span, || {
                format!(
                    "this index of `{name}` may not be a whole number from 1 to {extent}. Points at \
                     which it is not are given no probability."
                )
            });
        }
        Ok(first as usize - 1..last as usize)
    }

    fn cells(&mut self, reference: &Reference, offsets: &[usize]) -> Attempt<Cells> {
        let array = &self.arrays[reference.variable];
        let (mut cells, mut needed) = (Cells::with_capacity(offsets.len()), Vec::new());
        for &offset in offsets {
            match (array.observed(offset), array.owner(offset)) {
                (Some(value), owner) if owner.is_none() || self.unrolling => {
                    cells.push(value.into())
                }
                (_, Some(node)) if self.progress[node] == Progress::Done => {
                    self.reads.push(node as u32);
                    cells.push(array.values[offset]);
                }
                (_, Some(node)) => needed.push(node),
                (_, None) => return Err(self.absent(reference, Some(offset))),
            }
        }
        if needed.is_empty() { Ok(cells) } else { Err(Halt::Needs(needed)) }
    }

    /// Why a variable, or one of its cells, has no value.
    fn absent(&self, reference: &Reference, offset: Option<usize>) -> Halt {
        let array = &self.arrays[reference.variable];
        let defines = |nested: &Nested| nested.relation.target.variable == reference.variable;
        let has_relation = self.relations.iter().any(defines);
        if self.unrolling && has_relation && array.owners.is_empty() {
            return Halt::Incomplete(reference.variable, reference.span);
        }
        let name = offset.map_or(array.name.clone(), |offset| array.cell_name(offset));
        let message = if !array.data.is_empty() {
            format!("`{name}` is missing (NA) in the data, and no relation defines it")
        } else if has_relation {
            format!("`{name}` is used, but no relation defines it")
        } else {
            let others = self.arrays.iter().filter(|other| other.shape.is_some());
            let others = others.map(|other| &*other.name).filter(|other| *other != array.name);
            let given = self.linked.data_names.iter().map(String::as_str);
            let near = near_name(&array.name, others.chain(given));
            let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
            format!("`{name}` is missing: it is not in the data, and no relation defines it{hint}")
        };
        Failure::refused(reference.span, message).into()
    }
}
