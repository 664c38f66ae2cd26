//! A position in a text, shared by the JSON and R parsers.

use super::value::excerpt;
use crate::error::{Error, Result};

/// How deep brackets may nest. It bounds the parsers' recursion.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    origin: &'a str,
    /// What starts a comment that runs to the end of its line.
    comment: &'static str,
    position: usize,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, origin: &'a str, comment: &'static str) -> Self {
        Self { text, origin, comment, position: 0, depth: 0 }
    }

    /// The text from the next token on.
    #[inline]
    pub fn rest(&mut self) -> &'a str {
        let mut rest = &self.text[self.position..];
        if matches!(rest.as_bytes(), [b','..=b'.' | b'0'..=b'~', ..]) {
            return rest;
        }
        rest = rest.trim_start();
        while rest.starts_with(self.comment) {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
        self.position = self.text.len() - rest.len();
        rest
    }

    fn advance(&mut self, bytes: usize) {
        self.position += bytes;
    }

    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        if found {
            self.advance(token.len());
        }
        found
    }

    /// The letters, digits and signs ahead, which are not consumed.
    pub fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let numeric =
            rest.bytes().take_while(|byte| matches!(byte, b'-'..=b'.' | b'0'..=b'9')).count();
        let inside = |c: char| c.is_alphanumeric() || matches!(c, '.' | '_' | '+' | '-');
        &rest[..rest[numeric..].find(|c| !inside(c)).map_or(rest.len(), |end| numeric + end)]
    }

    pub fn take_word(&mut self) -> &'a str {
        let word = self.word();
        self.advance(word.len());
        word
    }

    /// The quoted text ahead, if there is any, with its escapes left as they are.
    pub fn quoted(&mut self) -> Result<Option<&'a str>> {
        let rest = self.rest();
        let Some(quote @ (b'"' | b'\'' | b'`')) = rest.bytes().next() else { return Ok(None) };
        let mut bytes = rest.bytes().enumerate().skip(1);
        while let Some((index, byte)) = bytes.next() {
            if byte == quote {
                self.advance(index + 1);
                return Ok(Some(&rest[1..index]));
            } else if byte == b'\\' {
                bytes.next();
            }
        }
        Err(self.error("this quote is never closed"))
    }

    /// Whether another item follows in a comma-separated list of which `count` have been read.
    pub fn next_item(&mut self, count: usize, close: &str) -> Result<bool> {
        let separated = count == 0 || self.eat(",");
        if self.eat(close) {
            Ok(false)
        } else if separated {
            Ok(true)
        } else {
            Err(self.expected(&format!("`,` or `{close}`")))
        }
    }

    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.error(&format!("nested deeper than the limit of {MAX_DEPTH} levels")));
        }
        Ok(())
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    pub fn expected(&mut self, wanted: &str) -> Error {
        let found = match self.rest().lines().next() {
            Some(line) => format!("`{}`", excerpt(line)),
            None => "the end of the file".into(),
        };
        self.error(&format!("expected {wanted}, found {found}"))
    }

    pub fn error(&self, message: &str) -> Error {
        let before = &self.text[..self.position];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Error::input(format!("{}:{line}:{column}: {message}", self.origin))
    }
}
