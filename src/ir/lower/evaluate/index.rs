//! Reading by indexes, slices and tuple parts.

use std::sync::Arc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::failure::{Blame, Failure, Step};
use super::limits::cells;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Array, Form, Matrix, Type, Value};
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Expression, ExpressionKind, Index};

/// An evaluated index, counted from 1.
#[derive(Clone)]
pub enum Selector {
    /// Drops its dimension.
    One(Scalar),
    Range(Option<i64>, Option<i64>),
    Many(Arc<Array>),
    Part(usize),
}

pub type Selectors = SmallVec<[Selector; 3]>;

pub const ALL: Selector = Selector::Range(None, None);

impl Selector {
    pub fn is_multiple(&self) -> bool {
        matches!(self, Selector::Range(..) | Selector::Many(_))
    }
}

/// What is being indexed, for messages.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub span: Span,
}

impl Subject<'_> {
    /// The position from 0 of a known index.
    #[inline]
    pub fn position(self, index: f64, extent: usize) -> Step<usize> {
        if index >= 1.0 && index <= extent as f64 {
            return Ok(index as usize - 1);
        }
        let hint = match index as i32 {
            0 => "; Stan counts from 1",
            i32::MIN => "; the index was never assigned",
            _ => "",
        };
        let message = format!(
            "index {index} is out of range for `{:.60}`, whose size there is {extent}{hint}",
            self.name
        );
        Err(Failure::invalid(self.span, message))
    }

    pub fn misfit(self, value: &Type, selector: &Selector) -> Box<Failure> {
        let name = self.name;
        let message = match selector {
            Selector::Part(part) => format!("`{name:.60}` has no part {part}: it is {value}"),
            _ => format!("`{name:.60}` is given more indexes than it has dimensions"),
        };
        Failure::refused(self.span, message)
    }

    /// The selectors of a matrix's rows and columns, and the form of what they select.
    pub fn axes(self, form: Form, selectors: &[Selector]) -> Step<([Selector; 2], Option<Form>)> {
        const FIRST: Selector = Selector::One(Scalar::ONE);
        if let Some(part) = selectors.iter().find(|x| matches!(x, Selector::Part(_))) {
            return Err(self.misfit(&Type::Matrix(form), part));
        }
        let axes = match (form, selectors) {
            (Form::Vector, [row]) => [row.clone(), FIRST],
            (Form::RowVector, [column]) => [FIRST, column.clone()],
            (Form::Matrix, [row]) => [row.clone(), ALL],
            (Form::Matrix, [row, column]) => [row.clone(), column.clone()],
            _ => return Err(self.misfit(&Type::Real, &ALL)),
        };
        let form = match (axes[0].is_multiple(), axes[1].is_multiple()) {
            (true, true) => Some(Form::Matrix),
            (true, false) => Some(Form::Vector),
            (false, true) => Some(Form::RowVector),
            (false, false) => None,
        };
        Ok((axes, form))
    }

    /// The type that `selectors` give, which an empty result needs.
    pub fn selected_type(self, kind: &Type, selectors: &[Selector]) -> Step<Type> {
        let [first, rest @ ..] = selectors else { return Ok(kind.clone()) };
        match (kind, first) {
            (Type::Tuple(parts), Selector::Part(part)) if (1..=parts.len()).contains(part) => {
                self.selected_type(&parts[part - 1], rest)
            }
            (Type::Array(item), Selector::One(_)) => self.selected_type(item, rest),
            (Type::Array(item), _) if first.is_multiple() => {
                Ok(Type::Array(Box::new(self.selected_type(item, rest)?)))
            }
            (Type::Matrix(form), _) => {
                Ok(self.axes(*form, selectors)?.1.map_or(Type::Real, Type::Matrix))
            }
            _ => Err(self.misfit(kind, first)),
        }
    }
}

/// Follows known single indexes as far as they go, without copying. This is most reads.
#[inline]
fn descend<'s>(
    mut value: &Value,
    mut selectors: &'s [Selector],
    subject: Subject,
) -> Step<(Value, &'s [Selector])> {
    use Selector::One;
    loop {
        let cell = match (value, selectors) {
            (Value::Array(array), [One(Scalar::Const(index)), rest @ ..]) => {
                value = &array.items[subject.position(*index, array.items.len())?];
                selectors = rest;
                continue;
            }
            (Value::Matrix(m), [One(Scalar::Const(index))]) if m.form != Form::Matrix => {
                m.cells[subject.position(*index, m.cells.len())?]
            }
            (Value::Matrix(m), [One(Scalar::Const(row)), One(Scalar::Const(column))])
                if m.form == Form::Matrix =>
            {
                m.at(subject.position(*row, m.rows)?, subject.position(*column, m.columns)?)
            }
            _ => return Ok((value.clone(), selectors)),
        };
        return Ok((Value::Real(cell), &[]));
    }
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub fn selectors(&mut self, indexes: &'a [Index], into: &mut Selectors) -> Step<()> {
        for index in indexes {
            into.push(match index {
                Index::At(at) => match self.expression(at)? {
                    Value::Int(index) => Selector::One(index),
                    Value::Array(array) if array.item_type == Type::Int => Selector::Many(array),
                    other => {
                        let found = other.type_of();
                        let message =
                            format!("an index is an int or an array of ints, not {found}");
                        return Err(Failure::refused(at.span, message));
                    }
                },
                Index::Range(first, last) => {
                    let mut end = |end: &'a Option<Expression>| {
                        end.as_ref()
                            .map(|x| self.known_int(x, "the size of this slice"))
                            .transpose()
                    };
                    Selector::Range(end(first)?, end(last)?)
                }
            });
        }
        Ok(())
    }

    /// Evaluates `x[...]` or `x.1`.
    pub fn indexed(&mut self, expression: &'a Expression) -> Step<Value> {
        let mut selectors = Selectors::new();
        let (root, owned) = self.gather(expression, &mut selectors)?;
        let subject = Subject { name: self.text_of(root), span: expression.span };
        let container = match (&owned, &root.kind) {
            (None, ExpressionKind::Variable(name)) => self.variable(name),
            (owned, _) => owned.as_ref().expect("anything but a variable is evaluated"),
        };
        match descend(container, &selectors, subject)? {
            (value, []) => Ok(value),
            (value, rest) => self.read(&value, rest, subject),
        }
    }

    #[inline]
    fn text_of(&self, expression: &'a Expression) -> &'a str {
        match &expression.kind {
            ExpressionKind::Variable(name) => &name.text,
            _ => self.unit.program.sources.text(expression.span),
        }
    }

    /// Joins `x[i][j]` into `x[i, j]`, so that no row is copied on the way. Returns the innermost
    /// expression and, unless that is a variable, its value.
    fn gather(
        &mut self,
        expression: &'a Expression,
        selectors: &mut Selectors,
    ) -> Step<(&'a Expression, Option<Value>)> {
        let inner = match &expression.kind {
            ExpressionKind::Index(inner, _) | ExpressionKind::Part(inner, _) => &**inner,
            _ => return Ok((expression, Some(self.expression(expression)?))),
        };
        let (mut root, mut owned) = match inner.kind {
            ExpressionKind::Variable(_) => (inner, None),
            _ => self.gather(inner, selectors)?,
        };
        if selectors.iter().any(Selector::is_multiple) {
            let subject = Subject { name: self.text_of(root), span: inner.span };
            let container = owned.map_or_else(|| self.expression(root), Ok)?;
            (root, owned) = (inner, Some(self.read(&container, selectors, subject)?));
            selectors.clear();
        }
        match &expression.kind {
            ExpressionKind::Index(_, indexes) => self.selectors(indexes, selectors)?,
            ExpressionKind::Part(_, part) => selectors.push(Selector::Part(*part)),
            _ => {}
        }
        Ok((root, owned))
    }

    /// The indexes that `selector` names, each checked against `extent`.
    pub fn spell_out(
        &mut self,
        selector: &Selector,
        extent: usize,
        subject: Subject,
    ) -> Step<Vec<Scalar>> {
        let indexes = match selector {
            Selector::One(index) => vec![*index],
            Selector::Many(array) => array.items.iter().filter_map(Value::scalar).collect(),
            Selector::Range(first, last) => {
                let (first, last) = (first.unwrap_or(1), last.unwrap_or(extent as i64));
                if first <= last {
                    subject.position(first as f64, extent)?;
                    subject.position(last as f64, extent)?;
                }
                self.spend((last - first + 1).max(0) as usize).blame(subject.span, "")?;
                return Ok((first..=last).map(|index| Scalar::Const(index as f64)).collect());
            }
            Selector::Part(_) => return Err(subject.misfit(&Type::Real, selector)),
        };
        for &index in &indexes {
            match index {
                Scalar::Const(known) => subject.position(known, extent).map(drop)?,
                unknown => self.check_range(unknown, extent, subject).blame(subject.span, "")?,
            }
        }
        self.work += indexes.len();
        Ok(indexes)
    }

    fn check_range(&mut self, index: Scalar, extent: usize, subject: Subject) -> Outcome<()> {
        let above = self.graph.binary(Op::LessEqual, 1.0, index);
        let below = self.graph.binary(Op::LessEqual, index, extent as f64);
        let inside = if extent == 0 { Scalar::ZERO } else { self.graph.and(above, below) };
        let name = subject.name;
        self.require(inside, name, &|| format!("an index of `{name:.60}` is out of range"))
    }

    /// Counts the choice among `extent` candidates that an unknown index needs.
    pub fn count_candidates(&mut self, extent: usize, span: Span) -> Step<()> {
        let left = self.budget.candidates.checked_sub(extent);
        let left = left.ok_or_else(|| Fault::NotKnown("this index".to_owned()));
        self.budget.candidates = left.blame(span, "")?;
        self.charge(4 * extent).blame(span, "")
    }

    /// `at(index - 1)` for an index in range; if that is unknown, a chain of selects.
    fn pick(
        &mut self,
        index: Scalar,
        extent: usize,
        span: Span,
        mut at: impl FnMut(&mut Self, usize) -> Step<Value>,
    ) -> Step<Value> {
        if let Scalar::Const(known) = index {
            return at(self, known as usize - 1);
        }
        self.count_candidates(extent, span)?;
        let mut chosen = at(self, extent - 1)?;
        for position in (0..extent - 1).rev() {
            let here = self.graph.binary(Op::Equal, index, (position + 1) as f64);
            let candidate = at(self, position)?;
            chosen = self.choose(here, candidate, chosen, span, "this element")?;
        }
        Ok(chosen)
    }

    pub fn read(&mut self, value: &Value, selectors: &[Selector], subject: Subject) -> Step<Value> {
        let (value, selectors) = descend(value, selectors, subject)?;
        let [first, rest @ ..] = selectors else { return Ok(value) };
        match (&value, first) {
            (Value::Tuple(parts), Selector::Part(part)) if (1..=parts.len()).contains(part) => {
                self.read(&parts[part - 1], rest, subject)
            }
            (Value::Matrix(matrix), _) => self.read_matrix(matrix, selectors, subject),
            (Value::Array(array), Selector::One(_) | Selector::Range(..) | Selector::Many(_)) => {
                let (extent, mut items) = (array.items.len(), Vec::new());
                let indexes = self.spell_out(first, extent, subject)?;
                for &index in &indexes {
                    let item =
                        |this: &mut Self, at: usize| this.read(&array.items[at], rest, subject);
                    items.push(self.pick(index, extent, subject.span, item)?);
                    if let [item] = &items[..] {
                        let size = cells(item).saturating_mul(indexes.len());
                        self.spend(size).blame(subject.span, "")?;
                    }
                }
                if !first.is_multiple() {
                    return Ok(items.remove(0));
                }
                Ok(Value::array(subject.selected_type(&array.item_type, rest)?, items))
            }
            _ => Err(subject.misfit(&value.type_of(), first)),
        }
    }

    fn read_matrix(&mut self, m: &Matrix, selectors: &[Selector], subject: Subject) -> Step<Value> {
        let ([rows, columns], form) = subject.axes(m.form, selectors)?;
        let rows = self.spell_out(&rows, m.rows, subject)?;
        let columns = self.spell_out(&columns, m.columns, subject)?;
        let (span, size) = (subject.span, rows.len() * columns.len());
        self.spend(size).blame(span, "")?;
        let mut cells = Vec::with_capacity(size);
        for &column in &columns {
            for &row in &rows {
                if let (Scalar::Const(row), Scalar::Const(column)) = (row, column) {
                    cells.push(m.at(row as usize - 1, column as usize - 1));
                    continue;
                }
                let cell = self.pick(row, m.rows, span, |this, row| {
                    this.pick(column, m.columns, span, |_, column| {
                        Ok(Value::Real(m.at(row, column)))
                    })
                })?;
                cells.extend(cell.scalar());
            }
        }
        Ok(match form {
            Some(form) => Matrix { form, rows: rows.len(), columns: columns.len(), cells }.into(),
            None => Value::Real(cells[0]),
        })
    }
}
