//! The draws as one CSV table, and what the exports share.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use super::export_rows::{Column, MOST_VALUES, Rows};
use super::{Header, Part, Reader, disk, folder};
use crate::error::{Error, Result};

/// CmdStan's names for sample statistics, in its order.
const STATISTICS: [(&str, &str); 7] = [
    ("lp", "lp__"),
    ("acceptance_rate", "accept_stat__"),
    ("step_size", "stepsize__"),
    ("tree_depth", "treedepth__"),
    ("n_steps", "n_leapfrog__"),
    ("diverging", "divergent__"),
    ("energy", "energy__"),
];

/// The sample statistics. Their names end in `__`, as no variable's can.
pub(super) fn statistics(header: &Header) -> Vec<Column> {
    let rank = |name: &str| STATISTICS.iter().position(|known| known.0 == name);
    let mut found: Vec<_> = (header.series.iter().enumerate())
        .filter(|(_, series)| series.part == Part::Statistic && series.shape.is_empty())
        .collect();
    found.sort_by_key(|(_, series)| rank(&series.name).unwrap_or(usize::MAX));
    let name = |name: &str| rank(name).map_or(format!("{name}__"), |i| STATISTICS[i].1.into());
    (found.into_iter())
        .map(|(series, found)| Column { name: name(&found.name), series, element: 0 })
        .collect()
}

/// Opens a run whose draws are all sound, so that no export ends halfway on a damaged chunk.
pub fn open_for_export(folder: &Path) -> Result<Reader> {
    let reader = Reader::open(folder)?;
    if reader.draws() == 0 {
        return Err(Error::input(format!(
            "{} has no draws yet; continue the run with `manychain resume`",
            folder.display()
        )));
    }
    reader.verify()?;
    Ok(reader)
}

/// Writes the table to a file, or without one to standard output.
pub fn export_csv(reader: &Reader, output: Option<&Path>, overwrite: bool) -> Result<()> {
    let Some(path) = output else {
        return write_csv(reader, io::stdout().lock(), Path::new("the output"), MOST_VALUES);
    };
    folder::refuse_own_path(&reader.root, path)?;
    write_csv(reader, create(path, overwrite)?, path, MOST_VALUES).inspect_err(|_| discard(path))
}

pub(super) fn write_csv(
    reader: &Reader,
    output: impl Write,
    name: &Path,
    most_values: usize,
) -> Result<()> {
    let mut columns = Vec::new();
    for (series, variable) in reader.header().variables() {
        let column = |element| Column { name: variable.element_name(element), series, element };
        columns.extend((0..variable.size()).map(column));
    }
    columns.extend(statistics(reader.header()));
    let indexes = ["chain", "draw"].map(|index| {
        let is_taken = columns.iter().any(|column| column.name == index);
        if is_taken { format!("{index}__") } else { index.into() }
    });
    let names = indexes.iter().chain(columns.iter().map(|column| &column.name));
    let heading = names.map(|name| text_cell(name)).collect::<Vec<_>>().join(",") + "\n";

    // A reader that has stopped listening, as `head` does, is no fault.
    let is_open = |outcome: io::Result<()>| match outcome {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(disk::cannot_write(name, &cause)),
    };
    let mut output = BufWriter::new(output);
    if is_open(output.write_all(heading.as_bytes()))? {
        let rows = Rows { reader, columns, numbered: true, most_values };
        rows.for_each(|piece| is_open(output.write_all(&piece.text)))?;
    }
    is_open(output.flush()).map(drop)
}

/// A cell that a spreadsheet shows as text and never runs as a formula.
pub fn text_cell(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    let text =
        format!("{}{}", if is_formula { "'" } else { "" }, text.replace(char::is_control, " "));
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub(super) fn exists_already(path: &Path) -> Error {
    Error::input(format!("{} already exists; replace it with --overwrite", path.display()))
}

/// Opens a new file. A pipe or a device holds nothing that could be lost.
pub(super) fn create(path: &Path, overwrite: bool) -> Result<File> {
    let is_stream = path.metadata().is_ok_and(|found| !found.is_file());
    let file = if overwrite || is_stream { File::create(path) } else { File::create_new(path) };
    file.map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => exists_already(path),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => disk::cannot_write(path, &cause),
        _ => Error::input(format!("cannot write {}: {cause}", path.display())),
    })
}

/// Removes a file that was not finished, lest it be taken for all the draws.
pub(super) fn discard(path: &Path) {
    if path.symlink_metadata().is_ok_and(|found| found.is_file()) {
        // The fault that led here is the one to report.
        let _ = std::fs::remove_file(path);
    }
}
