//! Tokens to a syntax tree, by recursive descent.

use rustc_hash::FxHashMap;

use super::ast::*;
use super::lexer::{Class, Token, tokens};
use crate::error::{Error, Result};
use crate::lang::Span;

const MAX_BYTES: usize = 64 << 20;
/// Brackets and loops within each other, and operators in a row. Both deepen later recursions.
const MAX_NESTING: usize = 100;
const MAX_CHAIN: usize = 1000;

/// Each link function and its inverse.
const LINKS: [(&str, &str); 4] =
    [("log", "exp"), ("logit", "ilogit"), ("probit", "phi"), ("cloglog", "icloglog")];

/// How tightly the prefix operators and the comparisons bind; see [`precedence`].
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const NEGATION: u8 = 9;

fn precedence(symbol: &str) -> Option<u8> {
    Some(match symbol {
        "||" => 1,
        "&&" => 2,
        "<" | "<=" | ">" | ">=" | "==" | "!=" => COMPARISON,
        "+" | "-" => 5,
        "*" | "/" => 6,
        "%*%" => 7,
        ":" => 8,
        "^" | "**" => 10,
        _ => return None,
    })
}

/// Parses a model. Messages call it `name`.
pub fn parse(name: &str, text: &str) -> Result<Program> {
    if text.len() > MAX_BYTES {
        return Err(Error::input(format!("{name}: the model is longer than the limit of 64 MiB")));
    }
    let (tokens, monitors) = tokens(text);
    let mut parser = Parser { tokens, ..Parser::default() };
    parser.program.monitors = monitors;
    parser.program.sources.add(name, text);
    parser.blocks()?;
    Ok(parser.program)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum List {
    Variables,
    Functions,
    Distributions,
}

#[derive(Default)]
struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    program: Program,
    numbers: FxHashMap<(List, &'a str), usize>,
    counters: Vec<&'a str>,
    nesting: usize,
    /// The operators so far in the outermost expression that is open.
    chain: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn take(&mut self) -> Token<'a> {
        self.at += 1;
        self.tokens[(self.at - 1).min(self.tokens.len() - 1)]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.at += usize::from(found);
        found
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    fn fail<T>(&self, span: Span, message: impl std::fmt::Display) -> Result<T> {
        Err(self.program.sources.error(span, message))
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let Token { class, text, span } = self.peek(0);
        let found = match class {
            Class::End => "the end of the file".to_owned(),
            Class::Stray if text.starts_with("/*") => "a comment that never ends".to_owned(),
            _ => format!("`{}`", text.escape_debug()),
        };
        self.fail(span, format!("expected {what}, but found {found}"))
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    fn name(&mut self, what: &str) -> Result<Token<'a>> {
        if self.peek(0).class == Class::Name { Ok(self.take()) } else { self.expected(what) }
    }

    fn number(&mut self, list: List, text: &'a str, span: Span) -> usize {
        let names = match list {
            List::Variables => &mut self.program.variables,
            List::Functions => &mut self.program.functions,
            List::Distributions => &mut self.program.distributions,
        };
        *self.numbers.entry((list, text)).or_insert_with(|| {
            names.push(Name { text: text.to_owned(), span });
            names.len() - 1
        })
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this nests deeper than the limit of {MAX_NESTING}");
            return self.fail(self.peek(0).span, message);
        }
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    fn blocks(&mut self) -> Result<()> {
        while self.eat("var") {
            self.declarations()?;
        }
        if self.eat("data") {
            self.program.data = self.block()?;
        }
        self.expect("model")?;
        // WinBUGS writes `model;` above the code that it generates.
        self.eat(";");
        self.program.model = self.block()?;
        match self.peek(0) {
            Token { class: Class::End, .. } => Ok(()),
            Token { text: "list", span, .. } => {
                self.fail(span, "put data and starting values in files, for --data and --init")
            }
            _ => self.expected("nothing after the model"),
        }
    }

    fn declarations(&mut self) -> Result<()> {
        loop {
            let name = self.name("a variable to declare")?;
            let variable = self.number(List::Variables, name.text, name.span);
            self.chain = 0;
            let sizes = if self.eat("[") { self.list("]", Self::expression)? } else { Vec::new() };
            let span = self.since(name.span);
            self.program.declarations.push(Declaration { variable, sizes, span });
            if !self.eat(",") {
                self.eat(";");
                return Ok(());
            }
        }
    }

    /// One or more items with commas between them, and then `close`.
    fn list<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        if self.eat(close) { Ok(items) } else { self.expected(&format!("`,` or `{close}`")) }
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            if !self.eat(";") {
                statements.push(self.nested(Self::statement)?);
            }
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement> {
        self.chain = 0;
        match (self.peek(0), self.peek(1).text) {
            (Token { text: "for", .. }, "(") => {}
            (Token { text: "if", span, .. }, "(") => {
                return self.fail(span, "JAGS has no `if`; use `ifelse(condition, yes, no)`");
            }
            _ => return self.relation().map(Statement::Relation),
        }
        self.at += 2;
        let name = self.name("the loop's counter")?;
        self.expect("in")?;
        let values = self.expression()?;
        self.expect(")")?;
        self.counters.push(name.text);
        let body = match self.peek(0).text {
            "{" => self.block()?,
            _ => vec![self.nested(Self::statement)?],
        };
        self.counters.pop();
        let counter = Name { text: name.text.to_owned(), span: name.span };
        Ok(Statement::For(Loop { counter, values, body }))
    }

    fn relation(&mut self) -> Result<Relation> {
        let first = self.name("a relation or `}`")?;
        let mut inverse = None;
        let target = if self.eat("(") {
            let Some(link) = LINKS.iter().find(|link| link.0 == first.text) else {
                let links = "`log`, `logit`, `probit` and `cloglog`";
                let message = format!("`{}` is not a link function; those are {links}", first.text);
                return self.fail(first.span, message);
            };
            inverse = Some(self.number(List::Functions, link.1, first.span));
            let name = self.name("a variable")?;
            let target = self.reference(name)?;
            self.expect(")")?;
            target
        } else {
            self.reference(first)?
        };
        let definition = if self.eat("<-") || self.eat("=") {
            let value = self.expression()?;
            Definition::Deterministic(match inverse {
                Some(link) => Expression { span: value.span, kind: Kind::Call(link, vec![value]) },
                None => value,
            })
        } else if inverse.is_none() && self.eat("~") {
            Definition::Stochastic(self.stochastic()?)
        } else {
            return self.expected(if inverse.is_some() { "`<-`" } else { "`~` or `<-`" });
        };
        Ok(Relation { target, definition, span: self.since(first.span) })
    }

    fn stochastic(&mut self) -> Result<Stochastic> {
        let name = self.name("a distribution")?;
        let distribution = self.number(List::Distributions, name.text, name.span);
        self.expect("(")?;
        let arguments = if self.eat(")") { Vec::new() } else { self.list(")", Self::expression)? };
        let mut bounds = None;
        if let ([letter @ (b'T' | b'I' | b'C')], "(") =
            (self.peek(0).text.as_bytes(), self.peek(1).text)
        {
            self.at += 2;
            let lower = self.optional()?;
            self.expect(",")?;
            let upper = self.optional()?;
            self.expect(")")?;
            bounds = Some(Bounds { letter: char::from(*letter), ends: [lower, upper] });
        }
        Ok(Stochastic { distribution, arguments, bounds, span: self.since(name.span) })
    }

    fn optional(&mut self) -> Result<Option<Expression>> {
        match self.peek(0).text {
            "," | "]" | ")" => Ok(None),
            _ => self.expression().map(Some),
        }
    }

    fn reference(&mut self, name: Token<'a>) -> Result<Reference> {
        if self.counters.contains(&name.text) {
            let message = format!("`{}` is a loop's counter, not a variable", name.text);
            return self.fail(name.span, message);
        }
        let variable = self.number(List::Variables, name.text, name.span);
        let indexes = if self.eat("[") { self.list("]", Self::optional)? } else { Vec::new() };
        Ok(Reference { variable, indexes, span: self.since(name.span) })
    }

    fn expression(&mut self) -> Result<Expression> {
        self.binding(0)
    }

    /// An expression whose operators bind at least this tightly.
    fn binding(&mut self, least: u8) -> Result<Expression> {
        let start = self.peek(0).span;
        let mut left = self.nested(Self::operand)?;
        let mut compared = false;
        while let Some(level) = precedence(self.peek(0).text).filter(|&level| level >= least) {
            let Token { text, span, .. } = self.take();
            self.chain += 1;
            if self.chain > MAX_CHAIN {
                let message = format!("a relation may have at most {MAX_CHAIN} operators");
                return self.fail(span, message);
            }
            if level == COMPARISON && std::mem::replace(&mut compared, true) {
                return self.fail(span, "comparisons do not chain; join them with `&&`");
            }
            let (symbol, right) = match text {
                "^" | "**" => ("^", self.nested(|this| this.binding(NEGATION))?),
                _ => (text, self.binding(level + 1)?),
            };
            let kind = Kind::Call(self.number(List::Functions, symbol, span), vec![left, right]);
            left = Expression { kind, span: self.since(start) };
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression> {
        let token @ Token { class, text, span } = self.peek(0);
        if !matches!((class, text), (Class::Number | Class::Name, _) | (_, "(" | "-" | "!")) {
            return self.expected("an expression");
        }
        self.at += 1;
        let counter = self.counters.iter().rposition(|counter| *counter == text);
        let kind = match (class, text, counter) {
            (Class::Number, ..) => match text.parse() {
                Ok(number) if f64::is_finite(number) => Kind::Number(number),
                _ => return self.fail(span, "this number is too large"),
            },
            (_, "(", _) => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            (Class::Symbol, ..) => {
                let operand = self.binding(if text == "-" { NEGATION } else { NOT })?;
                Kind::Call(self.number(List::Functions, text, span), vec![operand])
            }
            _ if self.eat("(") => {
                let function = self.number(List::Functions, text, span);
                Kind::Call(function, self.list(")", Self::expression)?)
            }
            (.., Some(depth)) if self.peek(0).text != "[" => Kind::Counter(depth),
            _ => Kind::Reference(self.reference(token)?),
        };
        Ok(Expression { kind, span: self.since(span) })
    }
}
