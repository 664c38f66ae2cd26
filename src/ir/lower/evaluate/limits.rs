//! Limits on the time and memory that lowering may take. `docs/language.md` states them.

use super::evaluator::Evaluator;
use super::failure::{Blame, Step};
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::value::Value;
use crate::lang::Span;

/// Work is counted in cells touched; a statement counts as this many.
const STATEMENT_WORK: usize = 16;
/// The most numbers in one value, and in all variables together.
pub const MAX_CELLS: usize = 100_000_000;
/// Nodes, terms and pending writes under conditions, together.
const MAX_OPERATIONS: usize = 30_000_000;
const MAX_OPERANDS: usize = 120_000_000;
pub const MAX_CALL_DEPTH: usize = 10_000;
/// Array dimensions of one type.
pub const MAX_RANK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub work: usize,
    /// Bytes of stack that calls may use.
    pub stack: usize,
    /// How many passes of a `while` loop may depend on a parameter.
    pub uncertain_passes: usize,
    /// How many candidates the unknown indexes may choose among, in all.
    pub candidates: usize,
    /// The graph's size past which tracing is given up in favour of running the code at each draw.
    pub trace: usize,
}

impl Budget {
    /// For a thread with a stack of 256 MiB.
    pub const FULL: Budget = Budget {
        work: 2_000_000_000,
        stack: 128 << 20,
        uncertain_passes: 20_000,
        candidates: usize::MAX,
        trace: usize::MAX,
    };
}

/// What a container takes beyond its contents, in cells.
pub const HEADER_CELLS: usize = 6;

/// What `value` counts towards the limits: its scalars and its containers.
#[inline]
pub fn cells(value: &Value) -> usize {
    let contents = match value {
        Value::Int(_) | Value::Real(_) => return 1,
        Value::Matrix(matrix) => matrix.cells.len(),
        Value::Array(array) => {
            array.items.first().map_or(0, cells).saturating_mul(array.items.len())
        }
        Value::Tuple(parts) => parts.iter().map(cells).fold(0, usize::saturating_add),
    };
    contents.saturating_add(HEADER_CELLS)
}

pub fn too_many_cells() -> Fault {
    Fault::Refused(format!("this needs more memory than the limit of {MAX_CELLS} numbers"))
}

impl Evaluator<'_> {
    /// Counts one statement.
    #[inline]
    pub fn tick(&mut self, span: Span) -> Step<()> {
        self.charge(STATEMENT_WORK).blame(span, "")
    }

    /// Counts `work` and tests every limit that grows with it.
    #[inline]
    pub fn charge(&mut self, work: usize) -> Outcome<()> {
        self.work = self.work.saturating_add(work);
        if self.work < self.next_review { Ok(()) } else { self.review() }
    }

    #[cold]
    fn review(&mut self) -> Outcome<()> {
        if self.work > self.budget.work {
            return Err(Fault::Refused(format!(
                "this takes more work than the limit of {} steps; does a loop never end?",
                self.budget.work
            )));
        }
        if self.graph.size() > self.budget.trace {
            return Err(Fault::NotKnown("this long computation".to_owned()));
        }
        if self.graph.len() + self.terms.len() + self.journal.len() > MAX_OPERATIONS
            || self.graph.size() > MAX_OPERANDS
        {
            return Err(Fault::Refused(format!(
                "the model is larger than the limit of {MAX_OPERATIONS} operations on parameters, \
                 with {MAX_OPERANDS} operands"
            )));
        }
        self.next_review = self.work + (1 << 14);
        Ok(())
    }

    /// Whether calls have used up the stack that they were allowed.
    pub fn is_out_of_stack(&mut self) -> bool {
        self.overflowed |= stack_address().abs_diff(self.stack_base) > self.budget.stack;
        self.overflowed
    }
}

#[inline(always)]
pub fn stack_address() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}
