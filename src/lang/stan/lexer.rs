//! Text to tokens, with `#include` expanded.

use std::path::{Path, PathBuf};

use super::ast::Operator;
use crate::error::{Error, Result};
use crate::lang::{Sources, Span};

/// The most text that a model and its includes may hold together.
pub const MAX_BYTES: usize = 16 << 20;
const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A name or a keyword: many of today's keywords were once free names, so the parser decides.
    Word,
    Int,
    Real,
    /// `.5`: a real, or a tuple's fifth part.
    DotDigits,
    Imaginary,
    Text,
    Operator(Operator),
    /// `=`, or `+=` and so on.
    Assign(Option<Operator>),
    /// One of `{ } ( ) [ ] , ; | ? : ! ' ~`.
    Mark(u8),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Default)]
pub struct Lexed {
    pub sources: Sources,
    /// The last one is [`Kind::End`].
    pub tokens: Vec<Token>,
    pub hash_comment: Option<Span>,
}

/// Where included files come from.
#[derive(Clone, Copy)]
pub enum Includes<'a> {
    /// This folder, then that of the file that names them.
    Folder(Option<&'a Path>),
    /// The texts that an earlier reading found, one for each `#include` in turn.
    Kept(&'a [String]),
}

impl<'a> From<Option<&'a Path>> for Includes<'a> {
    fn from(folder: Option<&'a Path>) -> Self {
        Self::Folder(folder)
    }
}

/// Splits `text` into tokens.
pub fn lex(name: &str, text: &str, source: Includes) -> Result<Lexed> {
    if text.len() > MAX_BYTES {
        return Err(Error::input(format!("{name}: {}", too_large())));
    }
    let mut lexer = Lexer { lexed: Lexed::default(), source, open: Vec::new(), includes: 0 };
    lexer.file(name, text)?;
    let mut lexed = lexer.lexed;
    let end = lexed.tokens.last().map_or(0, |token| token.span.end);
    lexed.tokens.push(Token { kind: Kind::End, span: Span { start: end, end } });
    Ok(lexed)
}

pub fn too_large() -> String {
    format!("the model's text is larger than the limit of {} MiB", MAX_BYTES >> 20)
}

struct Lexer<'a> {
    lexed: Lexed,
    source: Includes<'a>,
    /// The included files that are being read, outermost first.
    open: Vec<PathBuf>,
    includes: usize,
}

impl Lexer<'_> {
    fn file(&mut self, name: &str, text: &str) -> Result<()> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let base = self.lexed.sources.add(name, text).start;
        let mut at = 0;
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let span =
                |length: usize| Span { start: base + at as u32, end: base + (at + length) as u32 };
            let line = || rest.find(['\n', '\r']).unwrap_or(rest.len());
            at += if first.is_whitespace() {
                first.len_utf8()
            } else if rest.starts_with("//") {
                line()
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let unclosed = || self.lexed.sources.error(span(2), "this comment has no `*/`");
                comment.find("*/").ok_or_else(unclosed)? + 4
            } else if let Some((target, length)) = include_directive(rest) {
                self.include(target, span(length))?;
                length
            } else if first == '#' {
                self.lexed.hash_comment.get_or_insert(span(1));
                line()
            } else {
                let (kind, length) = token(rest).ok_or_else(|| {
                    self.lexed.sources.error(span(first.len_utf8()), stray_character(first))
                })?;
                self.lexed.tokens.push(Token { kind, span: span(length) });
                length
            };
        }
        Ok(())
    }

    fn include(&mut self, target: &str, span: Span) -> Result<()> {
        self.includes += 1;
        let fail = |message: String| self.lexed.sources.error(span, message);
        if self.includes > MAX_INCLUDES {
            return Err(fail(format!("more includes than the limit of {MAX_INCLUDES}")));
        }
        if self.open.len() == MAX_INCLUDE_DEPTH {
            return Err(fail(format!(
                "includes nest deeper than the limit of {MAX_INCLUDE_DEPTH}"
            )));
        }
        let missing = || fail(format!("the included file `{target}` is missing"));
        let folder = match self.source {
            Includes::Folder(folder) => folder,
            Includes::Kept(texts) => {
                let text = texts.get(self.includes - 1).ok_or_else(missing)?;
                self.open.push(target.into());
                self.file(target, text)?;
                self.open.pop();
                return Ok(());
            }
        };
        let folders = folder.into_iter().chain(self.open.last().and_then(|p| p.parent()));
        // R packages write `#include /chunks/x.stan` for a path under the model's folder.
        let found = folders
            .flat_map(|folder| [folder.join(target.trim_start_matches('/')), folder.join(target)])
            .find(|path| path.is_file());
        let path = found.ok_or_else(missing)?;
        let path = path.canonicalize().unwrap_or(path);
        if self.open.contains(&path) {
            return Err(fail(format!("`{target}` includes itself")));
        }
        let room = MAX_BYTES.saturating_sub(self.lexed.sources.bytes());
        if path.metadata().is_ok_and(|file| file.len() > room as u64) {
            return Err(fail(too_large()));
        }
        let text = crate::text::read(&path).map_err(|cause| fail(cause.to_string()))?;
        self.open.push(path);
        self.file(target, &text)?;
        self.open.pop();
        Ok(())
    }
}

/// The file that an `#include` at the start of `text` names, and the directive's length.
fn include_directive(text: &str) -> Option<(&str, usize)> {
    let after = text.strip_prefix("#include")?;
    if !after.starts_with([' ', '\t', '"', '<', '\'']) {
        return None;
    }
    let rest = after.trim_start_matches([' ', '\t']);
    let start = text.len() - rest.len();
    for (open, close) in [('"', '"'), ('<', '>'), ('\'', '\'')] {
        if let Some(quoted) = rest.strip_prefix(open)
            && let Some(end) = quoted.find([close, '\n', '\r'])
        {
            return Some((&quoted[..end], start + end + 2));
        }
    }
    let end = rest.find(char::is_whitespace).unwrap_or(rest.len());
    Some((&rest[..end], start + end))
}

fn stray_character(character: char) -> String {
    let hint = match character {
        '"' => return "this string has no closing `\"` on its line".to_owned(),
        '\u{2212}' | '\u{2013}' | '\u{2014}' => "; did you mean `-`?",
        '\u{2018}' | '\u{2019}' | '\u{2032}' => "; did you mean `'`?",
        '\u{201c}' | '\u{201d}' => "; did you mean `\"`?",
        '\u{223c}' | '\u{2dc}' => "; did you mean `~`?",
        '&' => "; did you mean `&&`?",
        '.' | '_' => "; a name starts with a letter and holds letters, digits and `_`",
        other if other.is_alphabetic() => "; names use the letters a to z",
        _ => "",
    };
    if character.is_ascii_graphic() || character.is_alphanumeric() || !hint.is_empty() {
        format!("unexpected character `{character}`{hint}")
    } else {
        format!("unexpected character U+{:04X}", u32::from(character))
    }
}

/// The token at the start of `text` and its length.
fn token(text: &str) -> Option<(Kind, usize)> {
    use Operator::*;
    let bytes = text.as_bytes();
    let operator = |operator, length| (Kind::Operator(operator), length);
    let assign = |operator, length| (Kind::Assign(Some(operator)), length);
    Some(match bytes {
        [b'a'..=b'z' | b'A'..=b'Z', ..] => {
            let length = bytes.iter().take_while(|b| b.is_ascii_alphanumeric() || **b == b'_');
            (Kind::Word, length.count())
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(bytes),
        [b'"', rest @ ..] => {
            let end = rest.iter().position(|byte| matches!(byte, b'"' | b'\n' | b'\r'))?;
            (rest[end] == b'"').then_some((Kind::Text, end + 2))?
        }
        [b'.', b'*', b'=', ..] => assign(ElementMultiply, 3),
        [b'.', b'/', b'=', ..] => assign(ElementDivide, 3),
        [b'+', b'=', ..] => assign(Add, 2),
        [b'-', b'=', ..] => assign(Subtract, 2),
        [b'*', b'=', ..] => assign(Multiply, 2),
        [b'/', b'=', ..] => assign(Divide, 2),
        [b'%', b'/', b'%', ..] => operator(IntegerDivide, 3),
        [b'.', b'*', ..] => operator(ElementMultiply, 2),
        [b'.', b'/', ..] => operator(ElementDivide, 2),
        [b'.', b'^', ..] => operator(ElementPower, 2),
        [b'|', b'|', ..] => operator(Or, 2),
        [b'&', b'&', ..] => operator(And, 2),
        [b'=', b'=', ..] => operator(Equal, 2),
        [b'!', b'=', ..] => operator(NotEqual, 2),
        [b'<', b'=', ..] => operator(LessEqual, 2),
        [b'>', b'=', ..] => operator(GreaterEqual, 2),
        [b'<', ..] => operator(Less, 1),
        [b'>', ..] => operator(Greater, 1),
        [b'+', ..] => operator(Add, 1),
        [b'-', ..] => operator(Subtract, 1),
        [b'*', ..] => operator(Multiply, 1),
        [b'/', ..] => operator(Divide, 1),
        [b'%', ..] => operator(Modulo, 1),
        [b'\\', ..] => operator(LeftDivide, 1),
        [b'^', ..] => operator(Power, 1),
        [b'=', ..] => (Kind::Assign(None), 1),
        [mark, ..] if b"{}()[],;|?:!'~".contains(mark) => (Kind::Mark(*mark), 1),
        _ => return None,
    })
}

fn number(bytes: &[u8]) -> (Kind, usize) {
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let digits = |mut at: usize| {
        while is_digit(at) {
            at += if bytes.get(at + 1) == Some(&b'_') && is_digit(at + 2) { 2 } else { 1 };
        }
        at
    };
    let (mut kind, mut end) = (Kind::Int, digits(0));
    if bytes.get(end) == Some(&b'.') {
        kind = if end == 0 { Kind::DotDigits } else { Kind::Real };
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let first = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if is_digit(first) {
            (kind, end) = (Kind::Real, digits(first));
        }
    }
    if bytes.get(end) == Some(&b'i') { (Kind::Imaginary, end + 1) } else { (kind, end) }
}
