//! Splits a table into rows, and finds its delimiter and header.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::column::{self, Mark};

/// How many rows are searched for the header.
const ROWS_SEARCHED: usize = 200;

/// The most columns that a table may have.
pub const MAX_COLUMNS: usize = 100_000;

/// In order of precedence: commas and spaces also occur inside cells.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// The rows of a table, without the empty ones.
pub struct Rows<'a> {
    text: &'a str,
    delimiter: u8,
    reader: Reader<&'a [u8]>,
    record: StringRecord,
    /// The current row as written.
    pub source: &'a str,
    /// The line on which the current row starts.
    pub line: u32,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        let reader = builder.from_reader(text.as_bytes());
        Self { text, delimiter, reader, record: StringRecord::new(), source: "", line: 0 }
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> bool {
        loop {
            let start = self.reader.position().clone();
            // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
            if !self.reader.read_record(&mut self.record).unwrap_or(false) {
                return false;
            }
            let read = &self.text[start.byte() as usize..self.reader.position().byte() as usize];
            let row = read.trim_start_matches('\n');
            self.line = (start.line() as usize + read.len() - row.len()) as u32;
            self.source = row.trim_end_matches('\n');
            // `""` alone is how a one-column table writes a missing value.
            if self.source == "\"\"" || self.cells().any(|cell| !cell.is_empty()) {
                return true;
            }
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().filter(|cell| self.delimiter != b' ' || !cell.is_empty()).map(|cell| {
            if let [b'+'..=b'9', .., b'0'..=b'9'] = cell.as_bytes() {
                return cell;
            }
            // The reader leaves quotes in place when a space precedes them.
            let cell = cell.trim();
            cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
        })
    }

    /// Whether this row is a remark. The space after `#` tells it from an error such as `#DIV/0!`.
    pub fn is_comment(&self) -> bool {
        let is_number = |cell: &str| !cell.is_empty() && column::read(cell).is_some();
        (self.source == "#" || self.source.starts_with("# "))
            && (self.delimiter == b' ' || !self.cells().any(is_number))
    }
}

pub struct Layout {
    pub delimiter: u8,
    pub header_line: u32,
    /// A name for each column, empty where it has none.
    pub names: Vec<String>,
}

/// What the search for a header needs to know of a row.
struct Outline {
    line: u32,
    /// The cells up to the last that is not empty.
    cells: Vec<String>,
    numbers: usize,
}

impl Outline {
    fn has_identifier(&self) -> bool {
        let legal = |c: char| c.is_ascii_alphanumeric() || "_.[]".contains(c);
        self.cells
            .iter()
            .any(|cell| cell.starts_with(char::is_alphabetic) && cell.chars().all(legal))
    }
}

impl Layout {
    pub fn find(text: &str) -> Option<Self> {
        let first_line = text.lines().next().unwrap_or_default().trim_matches('"').as_bytes();
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] = *first_line
            && delimiter.is_ascii()
        {
            return Self::with(delimiter, outlines(text, delimiter).get(1..)?);
        }
        let mut single = Vec::new();
        for delimiter in DELIMITERS {
            match Self::with(delimiter, &outlines(text, delimiter)) {
                Some(layout) if layout.names.len() > 1 => return Some(layout),
                layout => single.extend(layout.filter(|_| delimiter != b' ')),
            }
        }
        // Any wrong delimiter gives one column too, but leaves the right one in its name.
        single.into_iter().find(|layout| !layout.names[0].contains([',', ';', '|', '\t']))
    }

    /// The header is the row of names just above the first row of numbers that fits under it.
    fn with(delimiter: u8, rows: &[Outline]) -> Option<Self> {
        let layout = |header: &Outline, names| Self { delimiter, header_line: header.line, names };
        if rows.iter().all(|row| row.numbers == 0) {
            // Without numbers, the widest row is the best guess.
            let header = rows.iter().rev().max_by_key(|row| row.cells.len())?;
            let fits = delimiter != b' ' && rows.last()?.cells.len() == header.cells.len();
            return fits.then(|| layout(header, header.cells.clone()));
        }
        let mut header: Option<&Outline> = None;
        for (index, row) in rows.iter().enumerate() {
            let (width, typical) = (row.cells.len(), median_width(&rows[index..]));
            let has_text = row.numbers < row.cells.iter().filter(|cell| !cell.is_empty()).count();
            if let Some(above) = header.filter(|_| row.numbers > 0) {
                let mut names = above.cells.clone();
                // R's write.table gives its column of row names no header cell.
                let row_names = row.cells[0] == "1" || column::read(&row.cells[0]).is_none();
                if matches!(delimiter, b'\t' | b' ')
                    && row_names
                    && [width, typical] == [names.len() + 1; 2]
                    && (delimiter == b'\t' || names.len() > 1)
                {
                    names.insert(0, String::new());
                }
                let exact = delimiter != b' ' || (width == names.len() && typical == width);
                if exact && names.len() >= typical && (width <= names.len() || !has_text) {
                    return Some(layout(above, names));
                }
            }
            // Some names may be numbers, such as years, if the row is wider than all above it.
            let wider = header.is_none_or(|above| width > above.cells.len());
            let as_wide = header.is_none_or(|above| width >= above.cells.len().min(typical));
            let as_good = row.has_identifier() || !header.is_some_and(Outline::has_identifier);
            if (row.numbers == 0 && as_wide && as_good) || (has_text && wider) {
                header = Some(row);
            }
        }
        None
    }

    /// The decimal mark that goes with the delimiter.
    pub fn usual_mark(&self) -> Mark {
        if self.delimiter == b';' { Mark::Comma } else { Mark::Point }
    }
}

fn outlines(text: &str, delimiter: u8) -> Vec<Outline> {
    let mut rows = Rows::new(text, delimiter);
    let mut outlines = Vec::new();
    while outlines.len() < ROWS_SEARCHED && rows.advance() {
        let width = rows.cells().enumerate().filter(|(_, cell)| !cell.is_empty()).last();
        let width = width.map_or(1, |(index, _)| index + 1).min(MAX_COLUMNS + 1);
        let mut cells: Vec<_> = rows.cells().take(width).map(str::to_owned).collect();
        cells.resize(width, String::new());
        let is_number = |cell: &&String| !cell.is_empty() && column::read(cell).is_some();
        let numbers = cells.iter().filter(is_number).count();
        // A header may start with a name such as `# of visits`.
        if !rows.is_comment() || (width > 1 && delimiter != b' ') {
            outlines.push(Outline { line: rows.line, cells, numbers });
        }
    }
    outlines
}

fn median_width(rows: &[Outline]) -> usize {
    let mut widths: Vec<_> = rows.iter().map(|row| row.cells.len()).collect();
    *widths.select_nth_unstable((rows.len() - 1) / 2).1
}
