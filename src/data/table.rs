//! CSV and its relatives: each named column is a variable.

use std::sync::Arc;

use super::column::Column;
use super::layout::{Layout, MAX_COLUMNS, Rows};
use super::value::{Fields, Value, define, excerpt};
use crate::error::{Error, Result};

/// How many cells may be implied by rows that stop short of the header's width.
const MAX_OMITTED_CELLS: usize = 1 << 25;

/// Labels of a spreadsheet's closing row, which would pass for an observation.
const SUMMARY_LABELS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

pub fn parse(text: &str, origin: &str) -> Result<Fields> {
    let error = |line: u32, message: &str| Error::input(format!("{origin}:{line}: {message}"));
    let layout = Layout::find(text).ok_or_else(|| {
        Error::input(format!(
            "{origin}: found no header: a table needs a row with a name for each column, above \
             rows of as many cells (the other formats are JSON and R dump)"
        ))
    })?;
    if layout.names.len() > MAX_COLUMNS {
        return Err(error(layout.header_line, &format!("over the limit of {MAX_COLUMNS} columns")));
    }
    let mut columns: Vec<_> = layout.names.iter().map(|_| Column::default()).collect();
    let mut lines = Vec::new();
    let mut omitted = 0;
    let mut summaries = Vec::new();
    let mut rows = Rows::new(text, layout.delimiter);
    while rows.advance() {
        if rows.line <= layout.header_line || rows.is_comment() {
            continue;
        }
        if swallows_rows(rows.source) {
            return Err(error(rows.line, "a quote that opens in this row is not closed"));
        }
        let mut cells = rows.cells();
        for column in &mut columns {
            let cell = cells.next();
            omitted += usize::from(cell.is_none());
            column.push(cell.unwrap_or_default(), rows.line);
        }
        if let Some(extra) = cells.find(|cell| !cell.is_empty()) {
            let (extra, count, header) = (excerpt(extra), columns.len(), layout.header_line);
            return Err(error(
                rows.line,
                &format!(
                    "\"{extra}\" is beyond the {count} columns of the header on line {header}; a \
                     cell that holds the delimiter, as a decimal comma may, needs quotes"
                ),
            ));
        }
        if omitted > MAX_OMITTED_CELLS || (omitted > 0 && layout.delimiter == b' ') {
            return Err(error(rows.line, "this row has fewer cells than the header"));
        }
        if rows.cells().find(|cell| !cell.is_empty()).is_some_and(is_summary_label) {
            summaries.push(rows.line);
        }
        lines.push(rows.line);
    }
    if lines.is_empty() {
        return Err(error(layout.header_line, "there are no rows of data below this header"));
    }
    if let [line] = summaries[..]
        && lines.last() == Some(&line)
    {
        return Err(error(line, "the last row looks like a total; delete it, or relabel it"));
    }

    let lines = Arc::new(lines);
    let (proven, usual) = (Column::proven(&columns), layout.usual_mark());
    let mut variables = Fields::new();
    for (name, column) in layout.names.into_iter().zip(columns).filter(|x| !x.0.is_empty()) {
        let mut value = column.finish(proven, usual);
        if let Value::Array(array) = &mut value {
            array.lines = Some(Arc::clone(&lines));
        }
        define(&mut variables, name, value);
    }
    Ok(variables)
}

/// Whether a stray quote has joined several lines into this row.
fn swallows_rows(source: &str) -> bool {
    source.contains('\n') && source.matches('"').count() % 2 == 1
}

fn is_summary_label(cell: &str) -> bool {
    SUMMARY_LABELS.iter().any(|label| label.eq_ignore_ascii_case(cell.trim_end_matches(':')))
}
