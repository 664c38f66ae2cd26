//! Splits a model into tokens, and tells JAGS from Stan by them.

use super::ast::Name;
use crate::lang::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Name,
    Number,
    Symbol,
    /// A character that the language does not have, or the start of a comment that never ends.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
    pub span: Span,
}

/// Longer ones first.
const SYMBOLS: &str = "%*% <- <= >= == != && || ** ( ) [ ] { } , ; : ~ = < > + - * / ^ !";

/// The comment by which runjags names what to report.
const MONITOR: &str = "#monitor#";

fn span(start: usize, length: usize) -> Span {
    Span { start: start as u32, end: (start + length) as u32 }
}

fn name_length(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"._".contains(byte)).count()
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let mantissa = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    let exponent = match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
        [b'e' | b'E', b'0'..=b'9', ..] => 1,
        _ => return mantissa,
    };
    digits(mantissa + exponent)
}

/// The tokens, of which the last is `End`, and the names in `#monitor#` comments.
pub fn tokens(text: &str) -> (Vec<Token<'_>>, Vec<Name>) {
    let (mut tokens, mut monitors, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let (class, length) = match rest.as_bytes() {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            [b'#', ..] => {
                let length = rest.find(['\n', '\r']).unwrap_or(rest.len());
                monitors.extend(monitored(&rest[..length], at));
                (None, length)
            }
            [b'/', b'*', ..] => match rest[2..].find("*/") {
                Some(inside) => (None, inside + 4),
                None => (Some(Class::Stray), rest.len()),
            },
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                (Some(Class::Number), number_length(rest))
            }
            _ if first.is_ascii_alphabetic() => (Some(Class::Name), name_length(rest)),
            _ => match SYMBOLS.split(' ').find(|symbol| rest.starts_with(symbol)) {
                Some(symbol) => (Some(Class::Symbol), symbol.len()),
                None => (Some(Class::Stray), first.len_utf8()),
            },
        };
        let (text, span) = (&rest[..length], span(at, length));
        tokens.extend(class.map(|class| Token { class, text, span }));
        at += length;
    }
    tokens.push(Token { class: Class::End, text: "", span: span(text.trim_end().len(), 0) });
    (tokens, monitors)
}

/// The names that a comment at offset `start` lists after `#monitor#`, without their indexes.
fn monitored(comment: &str, start: usize) -> Vec<Name> {
    let Some(found) = comment.find(MONITOR) else { return Vec::new() };
    let from = found + MONITOR.len();
    let list = comment[from..].split('#').next().unwrap_or_default();
    let (mut names, mut depth) = (Vec::new(), 0);
    for token in tokens(list).0 {
        depth += i32::from(token.text == "[") - i32::from(token.text == "]");
        if token.class == Class::Name && depth == 0 {
            let span = span(start + from + token.span.start as usize, token.text.len());
            names.push(Name { text: token.text.to_owned(), span });
        }
    }
    names
}

/// Whether a text is more likely JAGS than Stan: it starts as JAGS does, has none of Stan's other
/// blocks or types, and has a `<-` or a distribution such as `dnorm`.
pub fn resembles(text: &str) -> bool {
    let tokens = tokens(text).0;
    let any_pair = |test: fn(&Token, &Token) -> bool| tokens.windows(2).any(|x| test(&x[0], &x[1]));
    let stan = any_pair(|first, second| match first.text {
        "parameters" | "quantities" | "functions" => second.text == "{",
        "int" | "real" | "transformed" => second.class == Class::Name,
        _ => false,
    });
    let jags = any_pair(|first, second| {
        let like_dnorm = second.text.starts_with('d') && !second.text.contains('_');
        first.text == "<-" || (first.text == "~" && like_dnorm && second.text != "dirichlet")
    });
    matches!(tokens[0].text, "var" | "data" | "model") && jags && !stan
}
