//! The parser's position among the tokens, and its messages.

use crate::error::{Error, Result};
use crate::lang::stan::ast::Name;
use crate::lang::stan::lexer::{Kind, Lexed, MAX_BYTES, Token, too_large};
use crate::lang::{Sources, Span};

/// How deep brackets, braces and statements may nest. Every later pass recurses this deep.
pub const MAX_NESTING: usize = 500;

/// Words that no version of Stan has allowed as a name.
const RESERVED: [&str; 15] = [
    "for",
    "in",
    "while",
    "if",
    "else",
    "return",
    "break",
    "continue",
    "void",
    "int",
    "real",
    "vector",
    "row_vector",
    "matrix",
    "target",
];

pub struct Parser<'a> {
    pub sources: &'a Sources,
    tokens: &'a [Token],
    position: usize,
    pub depth: usize,
    /// Bytes of types that were copied for declarations with several names.
    copied: usize,
    pub old_syntax: Option<(Span, &'static str)>,
}

impl<'a> Parser<'a> {
    pub fn new(lexed: &'a Lexed) -> Self {
        let old_syntax = lexed.hash_comment.map(|span| (span, "a `#` comment"));
        Self {
            sources: &lexed.sources,
            tokens: &lexed.tokens,
            position: 0,
            depth: 0,
            copied: 0,
            old_syntax,
        }
    }

    pub fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn kind(&self) -> Kind {
        self.ahead(0).kind
    }

    pub fn span(&self) -> Span {
        self.ahead(0).span
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    /// The text of the next token.
    pub fn text(&self) -> &'a str {
        self.sources.text(self.span())
    }

    pub fn advance(&mut self) -> Token {
        let token = self.ahead(0);
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token
    }

    pub fn at(&self, mark: u8) -> bool {
        self.kind() == Kind::Mark(mark)
    }

    pub fn eat_kind(&mut self, kind: Kind) -> bool {
        let found = self.kind() == kind;
        if found {
            self.advance();
        }
        found
    }

    pub fn eat(&mut self, mark: u8) -> bool {
        self.eat_kind(Kind::Mark(mark))
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.text() == word && self.eat_kind(Kind::Word)
    }

    pub fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark) {
            return Ok(());
        }
        if mark == b';' {
            // The next token is often on a later line, which is not the one at fault.
            let end = self.since(self.span()).end;
            let message = format!("expected `;` before {}", self.found());
            return Err(self.sources.error(Span { start: end, end }, message));
        }
        Err(self.expected(&format!("`{}`", char::from(mark))))
    }

    fn found(&self) -> String {
        match self.kind() {
            Kind::End => "the end of the file".to_owned(),
            Kind::Text => "a string".to_owned(),
            _ => format!("`{:.60}`", self.text()),
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        self.sources.error(self.span(), format!("expected {what}, found {}", self.found()))
    }

    pub fn at_name(&self) -> bool {
        self.kind() == Kind::Word && !RESERVED.contains(&self.text())
    }

    pub fn name(&mut self, what: &str) -> Result<Name> {
        if !self.at_name() {
            return Err(self.expected(what));
        }
        Ok(Name { text: self.text().into(), span: self.advance().span, index: 0 })
    }

    pub fn note_old(&mut self, span: Span, what: &'static str) {
        self.old_syntax.get_or_insert((span, what));
    }

    /// `type a, b, c;` repeats the type, which counts towards the limit on the text's size.
    pub fn count_copy(&mut self, span: Span) -> Result<()> {
        self.copied += span.end.abs_diff(span.start) as usize;
        if self.copied > MAX_BYTES { Err(self.sources.error(span, too_large())) } else { Ok(()) }
    }

    /// Goes one level deeper; the caller restores `depth`.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("this nests deeper than the limit of {MAX_NESTING} levels");
            return Err(self.sources.error(self.span(), message));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    /// Items separated by commas, up to and including `close`.
    pub fn list<T>(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !(items.is_empty() && self.eat(close)) {
            items.push(item(self)?);
            if self.eat(close) {
                break;
            }
            if !self.eat(b',') {
                return Err(self.expected(&format!("`,` or `{}`", char::from(close))));
            }
        }
        Ok(items)
    }

    /// The token after the bracket that closes the one `distance` tokens ahead.
    pub fn after_brackets(&self, distance: usize) -> Token {
        let mut open = 0;
        for distance in distance.. {
            match self.ahead(distance).kind {
                Kind::Mark(b'[' | b'(' | b'{') => open += 1,
                Kind::Mark(b']' | b')' | b'}') if open > 1 => open -= 1,
                Kind::Mark(b']' | b')' | b'}') => return self.ahead(distance + 1),
                Kind::Mark(b';') | Kind::End => break,
                _ => {}
            }
        }
        self.ahead(distance)
    }
}
