//! Why evaluation stopped, and where.

use crate::error::Error;
use crate::ir::lower::context::{Fault, Outcome};
use crate::lang::{Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Stan would throw here. Under a condition on the parameters, this becomes a check.
    Invalid,
    /// A size or a loop's length depends on a parameter or on a random number.
    NotKnown,
    /// A type error, an unsupported construct or a limit.
    Refused,
}

#[derive(Debug)]
pub struct Failure {
    pub reason: Reason,
    pub span: Span,
    pub message: String,
    /// The calls that led here, innermost first.
    pub callers: Vec<Span>,
    /// Set where a data file is at fault: its message then comes first.
    pub from_data: bool,
}

/// The failure is boxed to keep results small on the evaluator's hot paths.
pub type Step<T> = Result<T, Box<Failure>>;

impl Failure {
    #[cold]
    pub fn new(reason: Reason, span: Span, message: impl Into<String>) -> Box<Self> {
        let message = message.into();
        Box::new(Self { reason, span, message, callers: Vec::new(), from_data: false })
    }

    pub fn invalid(span: Span, message: impl Into<String>) -> Box<Self> {
        Self::new(Reason::Invalid, span, message)
    }

    pub fn refused(span: Span, message: impl Into<String>) -> Box<Self> {
        Self::new(Reason::Refused, span, message)
    }

    /// `what` is as in "the length of this loop".
    pub fn not_known(span: Span, what: impl Into<String>) -> Box<Self> {
        Self::new(Reason::NotKnown, span, what)
    }

    /// A fault of a data file, concerning the declaration at `span`.
    pub fn data(span: Span, message: impl ToString) -> Box<Self> {
        let mut failure = Self::invalid(span, message.to_string());
        failure.from_data = true;
        failure
    }

    pub fn to_error(&self, sources: &Sources) -> Error {
        if self.from_data {
            let (place, line) = (sources.place(self.span), sources.line(self.span));
            return Error::input(format!("{}\n  declared at {place}: {line}", self.message));
        }
        let ending = match self.reason {
            Reason::NotKnown => " depends on a parameter, which is not supported",
            _ => "",
        };
        let mut text = sources.error(self.span, format!("{}{ending}", self.message)).to_string();
        for &caller in &self.callers {
            text += &format!("\n  called from {}", sources.place(caller));
        }
        Error::input(text)
    }
}

/// Gives a built-in's fault its place.
pub trait Blame<T> {
    /// `subject` is the function or variable concerned, or empty.
    fn blame(self, span: Span, subject: &str) -> Step<T>;
}

impl<T> Blame<T> for Outcome<T> {
    #[inline]
    fn blame(self, span: Span, subject: &str) -> Step<T> {
        self.map_err(|fault| {
            let (reason, message) = match fault {
                Fault::Signature => (Reason::Refused, "these types are not supported".to_owned()),
                Fault::Invalid(message) => (Reason::Invalid, message),
                Fault::NotKnown(what) => (Reason::NotKnown, what),
                Fault::Refused(message) => (Reason::Refused, message),
            };
            Failure::new(reason, span, about(subject, message))
        })
    }
}

/// `subject: message`, unless the message already starts with the subject.
pub fn about(subject: &str, message: String) -> String {
    let rest = message.trim_start_matches('`').strip_prefix(subject);
    let named = rest.is_some_and(|rest| rest.starts_with([':', '`']));
    if subject.is_empty() || named { message } else { format!("{subject}: {message}") }
}
