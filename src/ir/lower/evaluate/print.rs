//! The text of `print` and `reject`.

use super::evaluator::Evaluator;
use super::failure::Step;
use crate::ir::Scalar;
use crate::ir::lower::value::{Form, Value};
use crate::lang::Span;
use crate::lang::stan::ast::Printable;

const MAX_LINES: usize = 20;
const MAX_CHARACTERS: usize = 500;

pub struct Message {
    pub text: String,
    /// Whether every number in it is known.
    known: bool,
}

/// A number as a person would write it.
pub fn number(value: f64) -> String {
    let plain = value == 0.0 || !value.is_finite() || (1e-5..1e15).contains(&value.abs());
    if plain { value.to_string() } else { format!("{value:e}") }
}

impl Message {
    fn list(&mut self, brackets: [char; 2], length: usize, mut item: impl FnMut(&mut Self, usize)) {
        self.text.push(brackets[0]);
        for position in 0..length {
            if self.text.len() > MAX_CHARACTERS {
                break;
            }
            self.text.push_str(if position == 0 { "" } else { "," });
            item(self, position);
        }
        self.text.push(brackets[1]);
    }

    fn scalar(&mut self, scalar: Scalar) {
        self.known &= scalar.constant().is_some();
        self.text.push_str(&scalar.constant().map_or("?".to_owned(), number));
    }

    fn value(&mut self, value: &Value) {
        const SQUARE: [char; 2] = ['[', ']'];
        match value {
            Value::Int(scalar) | Value::Real(scalar) => self.scalar(*scalar),
            Value::Matrix(matrix) if matrix.form == Form::Matrix => {
                self.list(SQUARE, matrix.rows, |message, row| {
                    message.list(SQUARE, matrix.columns, |m, at| m.scalar(matrix.at(row, at)));
                });
            }
            Value::Matrix(vector) => {
                self.list(SQUARE, vector.cells.len(), |m, at| m.scalar(vector.cells[at]));
            }
            Value::Array(array) => {
                self.list(SQUARE, array.items.len(), |m, at| m.value(&array.items[at]));
            }
            Value::Tuple(parts) => self.list(['(', ')'], parts.len(), |m, at| m.value(&parts[at])),
        }
    }
}

impl<'a> Evaluator<'a> {
    /// A value that depends on a parameter appears as its expression, in angle brackets.
    pub fn message(&mut self, items: &'a [Printable]) -> Step<Message> {
        let mut whole = Message { text: String::new(), known: true };
        for item in items {
            let mut part = Message { text: String::new(), known: true };
            match item {
                Printable::Text(text) => part.text.extend(text.chars().take(MAX_CHARACTERS)),
                Printable::Value(expression) => {
                    part.value(&self.expression(expression)?);
                    if !part.known {
                        let source = self.unit.program.sources.text(expression.span);
                        part.text = format!("<{source:.MAX_CHARACTERS$}>");
                    }
                }
            }
            self.work += 16 + 4 * part.text.len();
            whole.text += &part.text;
            whole.known &= part.known;
        }
        if let Some((end, _)) = whole.text.char_indices().nth(MAX_CHARACTERS) {
            whole.text.replace_range(end.., "...");
        }
        Ok(whole)
    }

    pub fn print(&mut self, items: &'a [Printable], span: Span) -> Step<()> {
        if self.printed.as_ref().is_none_or(|lines| lines.len() > MAX_LINES) {
            // The arguments may still reject, or draw random numbers.
            return items.iter().try_for_each(|item| match item {
                Printable::Value(value) => self.expression(value).map(drop),
                Printable::Text(_) => Ok(()),
            });
        }
        let message = self.message(items)?;
        let place = self.unit.program.sources.place(span);
        let lines = self.printed.get_or_insert_default();
        if lines.len() == MAX_LINES {
            lines.push(format!("{place}: `print` shows {MAX_LINES} lines at most"));
        } else if message.known && self.live.node().is_none() {
            lines.push(format!("{place}: {}", message.text));
        } else {
            let line = format!("{place}: this `print` depends on a parameter, so it shows nothing");
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        Ok(())
    }
}
