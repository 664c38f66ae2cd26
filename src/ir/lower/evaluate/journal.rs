//! The undo log that lets both arms of a branch run.
//!
//! Code under a condition writes plainly, so that its counters and indexes stay known. The journal
//! keeps what each write replaced, and the arms are merged afterwards, cell by cell: the cost
//! follows what was written, not the size of the arrays.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::evaluator::Evaluator;
use crate::ir::Scalar;
use crate::ir::lower::value::Value;

/// One number in a variable: the slot on the stack, then items, parts and a matrix's cell.
pub type Cell = SmallVec<[u32; 4]>;

pub struct Entry {
    pub cell: Cell,
    pub old: Scalar,
    /// The path condition of the write.
    pub live: Scalar,
}

/// The start of a stretch of code.
#[derive(Clone, Copy)]
pub struct Mark {
    entries: usize,
    clock: u64,
}

impl Evaluator<'_> {
    pub fn mark(&self) -> Mark {
        Mark { entries: self.journal.len(), clock: self.clock }
    }

    pub fn cell(&mut self, cell: &Cell) -> &mut Scalar {
        let mut value = &mut self.stack[cell[0] as usize].value;
        let mut path = cell[1..].iter().map(|&step| step as usize);
        loop {
            let step = path.next().unwrap_or(0);
            value = match value {
                Value::Int(scalar) | Value::Real(scalar) => return scalar,
                Value::Matrix(matrix) => return &mut Arc::make_mut(matrix).cells[step],
                Value::Array(array) => &mut Arc::make_mut(array).items[step],
                Value::Tuple(parts) => &mut Arc::make_mut(parts)[step],
            };
        }
    }

    /// Writes a cell under the current path condition.
    pub fn write_cell(&mut self, cell: Cell, value: Scalar) {
        let old = std::mem::replace(self.cell(&cell), value);
        if old != value && self.stack[cell[0] as usize].live != self.live {
            self.journal.push(Entry { cell, old, live: self.live });
        }
    }

    /// Takes the entries since `mark`, apart from those of variables that were declared since.
    fn take_since(&mut self, mark: Mark) -> Vec<Entry> {
        let mut entries = self.journal.split_off(mark.entries);
        self.work += 4 * entries.len();
        entries.retain(|entry| self.stack[entry.cell[0] as usize].born <= mark.clock);
        entries
    }

    /// Undoes the writes since `mark`, and returns the last value written to each cell.
    pub fn undo(&mut self, mark: Mark) -> Vec<(Cell, Scalar)> {
        let mut seen = FxHashSet::default();
        let mut written = Vec::new();
        for Entry { cell, old, .. } in self.take_since(mark) {
            if seen.insert(cell.clone()) {
                let new = std::mem::replace(self.cell(&cell), old);
                written.push((cell, new));
            }
        }
        written
    }

    /// Makes the variables right on every path of `outer`, after some paths have left the code
    /// since `mark` by `break` or `continue` and so must not see its later writes.
    ///
    /// Path conditions only narrow along the journal. Going backwards, each write therefore needs
    /// one `select(its condition, the value so far, what it replaced)`.
    pub fn settle(&mut self, mark: Mark, outer: Scalar) {
        let mut entries = self.take_since(mark);
        let mut latest = FxHashMap::default();
        entries.retain(|entry| latest.insert(entry.cell.clone(), entry.live) != Some(entry.live));
        for entry in entries.iter().rev().filter(|entry| entry.live != outer) {
            let new = *self.cell(&entry.cell);
            *self.cell(&entry.cell) = self.graph.select(entry.live, new, entry.old);
        }
        for entry in entries {
            if latest.remove(&entry.cell).is_some()
                && self.stack[entry.cell[0] as usize].live != outer
            {
                self.journal.push(Entry { live: outer, ..entry });
            }
        }
    }
}
