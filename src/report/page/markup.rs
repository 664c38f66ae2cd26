//! HTML as a type. Only a literal in this crate's source becomes markup; all else is escaped.

use std::borrow::Cow;
use std::fmt::Display;

/// Well-formed HTML or SVG. It has no `Display`, which keeps it from being mistaken for text.
#[derive(Clone, Default)]
pub struct Markup(String);

/// Fills a literal template's `{}` with [`Fragment`]s. `concat!` stops `{name}` from capturing a
/// variable unescaped.
macro_rules! markup {
    ($template:literal $(, $part:expr)* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::report::page::markup::{Fragment, Markup};
        Markup::from_template(format_args!(concat!($template) $(, $part.fragment())*))
    }};
}
pub(super) use markup;

impl Markup {
    /// For `markup!`, which has escaped the arguments.
    pub fn from_template(filled: std::fmt::Arguments) -> Self {
        Self(filled.to_string())
    }

    pub fn style_sheet() -> Self {
        Self(include_str!("style.css").into())
    }

    pub fn push(&mut self, more: Self) {
        self.0.push_str(&more.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

impl FromIterator<Self> for Markup {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// What may stand in an element or in a quoted attribute.
pub trait Fragment {
    fn fragment(&self) -> Cow<'_, str>;
}

impl Fragment for Markup {
    fn fragment(&self) -> Cow<'_, str> {
        Cow::Borrowed(&self.0)
    }
}

impl<T: Display> Fragment for T {
    fn fragment(&self) -> Cow<'_, str> {
        let mut escaped = String::new();
        for character in self.to_string().chars() {
            match character {
                '&' => escaped.push_str("&amp;"),
                '<' => escaped.push_str("&lt;"),
                '>' => escaped.push_str("&gt;"),
                '"' => escaped.push_str("&quot;"),
                '\'' => escaped.push_str("&#39;"),
                '\n' | '\t' => escaped.push(character),
                // Overrides of the writing direction would reorder the text around them.
                '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => escaped.push('\u{FFFD}'),
                _ if character.is_control() => escaped.push('\u{FFFD}'),
                _ => escaped.push(character),
            }
        }
        Cow::Owned(escaped)
    }
}

/// The text, cut to `most` bytes, so that no input can inflate the page.
pub fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    if text.len() <= most {
        text.into()
    } else {
        format!("{}…", &text[..text.floor_char_boundary(most)]).into()
    }
}

/// A name, at a length that a page has room for.
pub fn short(name: &str) -> Cow<'_, str> {
    clipped(name, 120)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_escaped_once_and_markup_never() {
        let inner = markup!("<b title=\"{}\">{}</b>", "\"'", "<i>&\0");
        assert_eq!(
            markup!("<p>{}</p>", inner).into_string(),
            "<p><b title=\"&quot;&#39;\">&lt;i&gt;&amp;\u{FFFD}</b></p>"
        );
        assert_eq!(clipped("größe", 3), "gr…");
    }
}
