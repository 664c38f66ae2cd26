//! The files of a model, places in them, and messages that point at a place.

use crate::error::Error;

/// A stretch of text. Offsets run through all the files of a [`Sources`], one after another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Debug)]
struct File {
    name: String,
    start: usize,
    first_line: usize,
}

/// The text of a model and of the files that it includes.
#[derive(Debug, Default)]
pub struct Sources {
    text: String,
    files: Vec<File>,
    line_starts: Vec<u32>,
}

/// How many characters of a long line a message shows on each side of the place.
const EXCERPT_REACH: usize = 80;

impl Sources {
    /// Appends a file and returns where it lies. The caller keeps the total under 4 GiB.
    pub fn add(&mut self, name: &str, text: &str) -> Span {
        let start = self.text.len();
        self.files.push(File { name: name.to_owned(), start, first_line: self.line_starts.len() });
        self.text.push_str(text);
        self.text.push('\n');
        self.line_starts.push(start as u32);
        let bytes = text.as_bytes();
        for (at, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || (byte == b'\r' && bytes.get(at + 1) != Some(&b'\n')) {
                self.line_starts.push((start + at + 1) as u32);
            }
        }
        Span { start: start as u32, end: (start + text.len()) as u32 }
    }

    /// The size of all files together, in bytes.
    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// The name and the text of each file, in the order in which they were added.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let ends = self.files.iter().skip(1).map(|file| file.start).chain([self.text.len()]);
        self.files
            .iter()
            .zip(ends)
            .map(|(file, end)| (&*file.name, &self.text[file.start..end - 1]))
    }

    pub fn text(&self, span: Span) -> &str {
        self.text.get(span.start as usize..span.end as usize).unwrap_or("")
    }

    /// The file's name, the line's number from 1, and the offset at which that line starts.
    fn locate(&self, span: Span) -> (&str, usize, usize) {
        let file = &self.files[self.files.partition_point(|f| f.start <= span.start as usize) - 1];
        let line = self.line_starts.partition_point(|&start| start <= span.start) - 1;
        (&file.name, line - file.first_line + 1, self.line_starts[line] as usize)
    }

    /// `model.stan:3`.
    pub fn place(&self, span: Span) -> String {
        let (file, line, _) = self.locate(span);
        format!("{file}:{line}")
    }

    /// The start of the line on which `span` starts, trimmed.
    pub fn line(&self, span: Span) -> String {
        let line = self.text[self.locate(span).2..].trim_start_matches([' ', '\t']).chars();
        let line: String =
            line.take(2 * EXCERPT_REACH).take_while(|c| !"\n\r".contains(*c)).collect();
        line.trim_end().to_owned()
    }

    /// An input error that shows the place, the message, the line and carets under the span.
    pub fn error(&self, span: Span, message: impl std::fmt::Display) -> Error {
        let (file, line, line_start) = self.locate(span);
        let before = &self.text[line_start..span.start as usize];
        let after = self.text[span.start as usize..].split(['\n', '\r']).next().unwrap_or("");
        let column = before.chars().count();
        let hidden = column.saturating_sub(EXCERPT_REACH);
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let mut excerpt = String::from(if hidden > 0 { "..." } else { "" });
        excerpt.extend(before.chars().skip(hidden).map(visible));
        let indent = " ".repeat(excerpt.chars().count());
        excerpt.extend(after.chars().take(EXCERPT_REACH).map(visible));
        if after.chars().nth(EXCERPT_REACH).is_some() {
            excerpt.push_str("...");
        }
        let length = span.end.saturating_sub(span.start) as usize;
        let marked = after.char_indices().take(EXCERPT_REACH).filter(|&(at, _)| at < length);
        let carets = "^".repeat(marked.count().max(1));
        let gutter = " ".repeat(line.to_string().len());
        Error::input(format!(
            "{file}:{line}:{}: {message}\n {line} | {}\n {gutter} | {indent}{carets}",
            column + 1,
            excerpt.trim_end()
        ))
    }
}
