//! Assignment. Values are copied on write, so a right side never sees the left side change.

use std::sync::Arc;

use smallvec::smallvec;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::index::{Selector, Selectors, Subject};
use super::journal::{Cell, Entry};
use super::limits::cells;
use super::types::{describe, promote, reals_of, same_sizes};
use crate::ir::lower::value::{Form, Matrix, Value};
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Access, Name, Operator, Place};

/// One assignment, on its way down into a variable.
struct Write<'a> {
    subject: Subject<'a>,
    cell: Cell,
    journaled: bool,
    /// The truth that the unknown indexes so far select this place.
    selected: Scalar,
}

impl Write<'_> {
    fn wrong_size(&self, wanted: &str, source: &Value) -> Box<Failure> {
        let Subject { name, span } = self.subject;
        let given = describe(source);
        Failure::invalid(span, format!("sizes differ: `{name}` needs {wanted} here, not {given}"))
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Matrix(matrix) => matrix.cells.is_empty(),
        Value::Array(array) => array.items.is_empty(),
        _ => false,
    }
}

/// The place of a scalar that known single indexes lead to. This is most assignments.
#[inline]
fn scalar_place<'v>(
    value: &'v mut Value,
    selectors: &[Selector],
    is_int: bool,
) -> Option<&'v mut Scalar> {
    let position = |selector: &Selector, extent: usize| match selector {
        Selector::One(Scalar::Const(index)) => {
            (*index as usize).checked_sub(1).filter(|&x| x < extent)
        }
        _ => None,
    };
    match (value, selectors) {
        (Value::Real(place), []) => Some(place),
        (Value::Int(place), []) if is_int => Some(place),
        (Value::Array(array), [first, rest @ ..]) => {
            let at = position(first, array.items.len())?;
            scalar_place(&mut Arc::make_mut(array).items[at], rest, is_int)
        }
        (Value::Matrix(matrix), _) => {
            let at = match (matrix.form, selectors) {
                (Form::Matrix, [row, column]) => {
                    position(row, matrix.rows)? + matrix.rows * position(column, matrix.columns)?
                }
                (Form::Vector | Form::RowVector, [index]) => position(index, matrix.cells.len())?,
                _ => return None,
            };
            Some(&mut Arc::make_mut(matrix).cells[at])
        }
        _ => None,
    }
}

impl<'a> Evaluator<'a> {
    pub fn assign(
        &mut self,
        place: &'a Place,
        operator: Option<Operator>,
        mut value: Value,
        span: Span,
    ) -> Step<()> {
        let (name, path) = match place {
            Place::Variable { name, path } => (name, path),
            Place::Unpack(places) => return self.unpack(places, &value, span),
        };
        let mut selectors = Selectors::new();
        for access in path {
            if selectors.iter().any(Selector::is_multiple) {
                let message = "on the left of `=`, only the last brackets may select several";
                return Err(Failure::refused(span, message));
            }
            match access {
                Access::Index(indexes) => self.selectors(indexes, &mut selectors)?,
                Access::Part(part) => selectors.push(Selector::Part(*part)),
            }
        }
        if let Some(operator) = operator {
            let whole = self.variable(name).clone();
            let old = self.read(&whole, &selectors, Subject { name: &name.text, span })?;
            value = self.operate(operator, old, value, span)?;
        }
        self.store(name, &selectors, value, span)
    }

    fn unpack(&mut self, places: &'a [Place], value: &Value, span: Span) -> Step<()> {
        match value {
            Value::Tuple(parts) if parts.len() == places.len() => {
                let mut pairs = places.iter().zip(parts.iter());
                pairs.try_for_each(|(place, part)| self.assign(place, None, part.clone(), span))
            }
            _ => {
                let (count, found) = (places.len(), value.type_of());
                Err(Failure::refused(span, format!("expected a tuple of {count}, found {found}")))
            }
        }
    }

    #[inline]
    pub fn store(&mut self, name: &Name, path: &[Selector], value: Value, span: Span) -> Step<()> {
        let slot = &mut self.stack[self.frame + name.index];
        if slot.live == self.live
            && let Some(scalar) = value.scalar()
            && let Some(place) = scalar_place(&mut slot.value, path, matches!(value, Value::Int(_)))
        {
            *place = scalar;
            return Ok(());
        }
        self.store_generally(name, path, &value, span)
    }

    #[inline(never)]
    fn store_generally(
        &mut self,
        name: &Name,
        path: &[Selector],
        value: &Value,
        span: Span,
    ) -> Step<()> {
        let (at, subject) = (self.frame + name.index, Subject { name: &name.text, span });
        let wanted = subject.selected_type(&self.stack[at].value.type_of(), path)?;
        let value = promote(value, &reals_of(&wanted));
        if value.type_of() != wanted {
            let given = value.type_of();
            let message = format!("cannot assign {given} to `{name}`, which needs {wanted} here");
            return Err(Failure::refused(span, message));
        }
        self.charge(cells(&value)).blame(span, "")?;
        let journaled = self.stack[at].live != self.live;
        // Stan does not compare sizes when the left side is empty: the variable takes the new ones.
        if path.is_empty() && !journaled && is_empty(&self.stack[at].value) {
            let born = self.stack[at].born;
            self.bind(name, value)?;
            self.stack[at].born = born;
            return Ok(());
        }
        let mut write =
            Write { subject, cell: smallvec![at as u32], journaled, selected: Scalar::ONE };
        let mut variable = std::mem::replace(&mut self.stack[at].value, Value::int(0));
        let result = self.write(&mut write, &mut variable, path, &value);
        self.stack[at].value = variable;
        result
    }

    /// Writes `source`, whose type has been checked, to what `selectors` select of `target`.
    fn write(
        &mut self,
        write: &mut Write,
        target: &mut Value,
        selectors: &[Selector],
        source: &Value,
    ) -> Step<()> {
        let [first, rest @ ..] = selectors else {
            if !same_sizes(target, source) {
                return Err(write.wrong_size(&describe(target), source));
            }
            self.overwrite(write, target, source);
            return Ok(());
        };
        match (target, first) {
            (Value::Matrix(matrix), _) => self.write_matrix(write, matrix, selectors, source),
            (Value::Tuple(parts), Selector::Part(part)) => {
                write.cell.push(*part as u32 - 1);
                self.write(write, &mut Arc::make_mut(parts)[part - 1], rest, source)?;
                write.cell.pop();
                Ok(())
            }
            (Value::Array(array), _) => {
                let items = &mut Arc::make_mut(array).items;
                let indexes = self.spell_out(first, items.len(), write.subject)?;
                let sources = match source {
                    Value::Array(several) if first.is_multiple() => &several.items[..],
                    one => std::slice::from_ref(one),
                };
                if sources.len() != indexes.len() {
                    return Err(write.wrong_size(&format!("{} elements", indexes.len()), source));
                }
                indexes.into_iter().zip(sources).try_for_each(|(index, source)| {
                    self.each_candidate(write, index, items.len(), |this, write, at| {
                        write.cell.push(at as u32);
                        this.write(write, &mut items[at], rest, source)?;
                        write.cell.pop();
                        Ok(())
                    })
                })
            }
            (other, _) => Err(write.subject.misfit(&other.type_of(), first)),
        }
    }

    /// Visits the position of a known index, or every position that an unknown one may have.
    fn each_candidate(
        &mut self,
        write: &mut Write,
        index: Scalar,
        extent: usize,
        mut visit: impl FnMut(&mut Self, &mut Write, usize) -> Step<()>,
    ) -> Step<()> {
        if let Scalar::Const(known) = index {
            return visit(self, write, known as usize - 1);
        }
        self.count_candidates(extent, write.subject.span)?;
        let outer = write.selected;
        for position in 0..extent {
            let here = self.graph.binary(Op::Equal, index, (position + 1) as f64);
            write.selected = self.graph.and(outer, here);
            visit(self, write, position)?;
        }
        write.selected = outer;
        Ok(())
    }

    fn write_matrix(
        &mut self,
        write: &mut Write,
        matrix: &mut Arc<Matrix>,
        selectors: &[Selector],
        source: &Value,
    ) -> Step<()> {
        let ([rows, columns], form) = write.subject.axes(matrix.form, selectors)?;
        let rows = self.spell_out(&rows, matrix.rows, write.subject)?;
        let columns = self.spell_out(&columns, matrix.columns, write.subject)?;
        let mut numbers = match source {
            Value::Int(one) | Value::Real(one) => std::slice::from_ref(one).iter(),
            Value::Matrix(m) if (m.rows, m.columns) == (rows.len(), columns.len()) => {
                m.cells.iter()
            }
            _ if form == Some(Form::Matrix) => {
                let wanted = format!("{} by {}", rows.len(), columns.len());
                return Err(write.wrong_size(&wanted, source));
            }
            _ => {
                let wanted = format!("{} elements", rows.len() * columns.len());
                return Err(write.wrong_size(&wanted, source));
            }
        };
        let matrix = Arc::make_mut(matrix);
        for &column in &columns {
            for (&row, &number) in rows.iter().zip(&mut numbers) {
                self.each_candidate(write, column, matrix.columns, |this, write, column| {
                    this.each_candidate(write, row, matrix.rows, |this, write, row| {
                        let at = column * matrix.rows + row;
                        write.cell.push(at as u32);
                        this.set(write, &mut matrix.cells[at], number);
                        write.cell.pop();
                        Ok(())
                    })
                })?;
            }
        }
        Ok(())
    }

    /// Replaces `target` by `source`, which has the same type and sizes.
    fn overwrite(&mut self, write: &mut Write, target: &mut Value, source: &Value) {
        if !write.journaled && write.selected.is(1.0) {
            *target = source.clone();
            return;
        }
        let (targets, sources) = match (target, source) {
            (Value::Array(a), Value::Array(b)) => (&mut Arc::make_mut(a).items, &b.items),
            (Value::Tuple(a), Value::Tuple(b)) => (Arc::make_mut(a), &**b),
            (Value::Int(a), Value::Int(b)) | (Value::Real(a), Value::Real(b)) => {
                return self.set(write, a, *b);
            }
            (Value::Matrix(a), Value::Matrix(b)) => {
                for ((place, &new), at) in Arc::make_mut(a).cells.iter_mut().zip(&b.cells).zip(0..)
                {
                    write.cell.push(at);
                    self.set(write, place, new);
                    write.cell.pop();
                }
                return;
            }
            _ => unreachable!("the types have been compared"),
        };
        for ((target, source), at) in targets.iter_mut().zip(sources).zip(0..) {
            write.cell.push(at);
            self.overwrite(write, target, source);
            write.cell.pop();
        }
    }

    #[inline]
    fn set(&mut self, write: &Write, place: &mut Scalar, mut new: Scalar) {
        if write.selected.node().is_some() {
            new = self.graph.select(write.selected, new, *place);
        }
        if write.journaled && new != *place {
            self.journal.push(Entry { cell: write.cell.clone(), old: *place, live: self.live });
        }
        *place = new;
    }
}
