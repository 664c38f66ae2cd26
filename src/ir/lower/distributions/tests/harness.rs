//! The table of independent values, and small programs made from its rows.

use crate::data::Dataset;
use crate::error::Result;
use crate::ir::Model;
use crate::ir::lower::distributions::{Distribution, find};
use crate::ir::lower::lower;
use crate::random::Key;

/// A line of `values.txt`.
pub struct Row {
    pub distribution: &'static Distribution,
    pub variate: &'static str,
    pub parameters: &'static str,
    /// The log density, then the lower and upper log tails if they are tabulated.
    pub values: Vec<f64>,
}

pub fn rows() -> impl Iterator<Item = Row> {
    include_str!("values.txt").lines().skip(1).map(|line| {
        let (call, values) = line.split_once(") = ").unwrap();
        let (name, arguments) = call.split_once('(').unwrap();
        let (variate, parameters) = arguments.split_once(" | ").unwrap_or((arguments, ""));
        let values = values.split(' ').map(|value| value.parse().unwrap()).collect();
        Row { distribution: find(name).unwrap(), variate, parameters, values }
    })
}

impl Row {
    /// Each tabulated call, as Stan text, with its value.
    pub fn calls(&self) -> impl Iterator<Item = (String, f64)> {
        let density = if self.distribution.discrete { "lpmf" } else { "lpdf" };
        [density, "lcdf", "lccdf"].into_iter().zip(&self.values).map(|(suffix, &value)| {
            let name = self.distribution.name;
            (format!("{name}_{suffix}({} | {})", self.variate, self.parameters), value)
        })
    }
}

pub fn compile(program: &str) -> Result<Model> {
    lower("test.stan", program, None, &Dataset::default(), Key::from_seed(1))
}

/// A model whose density is one expression, and the point at which it has its written value.
pub struct Probe {
    pub model: Model,
    pub point: Vec<f64>,
}

impl Probe {
    pub fn known(expression: &str) -> Result<Self> {
        Self::new(expression, |_| false)
    }

    pub fn unknown(expression: &str) -> Result<Self> {
        Self::new(expression, |_| true)
    }

    /// Turns real literal number `i` into a parameter if `is_unknown(i)`.
    pub fn new(expression: &str, is_unknown: impl Fn(usize) -> bool) -> Result<Self> {
        let (mut text, mut point, mut literals) = (String::new(), Vec::new(), 0);
        let is_separator = |c: char| "()[]{}|,' ".contains(c);
        for piece in expression.split_inclusive(is_separator) {
            let word = piece.trim_end_matches(is_separator);
            let real = word.parse::<f64>().ok().filter(|_| word.contains(['.', 'e']));
            literals += usize::from(real.is_some());
            match real.filter(|_| is_unknown(literals - 1)) {
                Some(value) => {
                    point.push(value);
                    text += &format!("p[{}]{}", point.len(), &piece[word.len()..]);
                }
                None => text += piece,
            }
        }
        let size = point.len();
        let program = format!("parameters {{ vector[{size}] p; }} model {{ target += {text}; }}");
        Ok(Probe { model: compile(&program)?, point })
    }

    pub fn value(&self) -> f64 {
        self.model.plain_log_density(&self.point)
    }

    pub fn is_rejected(&self) -> bool {
        let values = self.model.plain_values(&self.point);
        self.model.checks.iter().any(|check| values.get(check.holds) == 0.0)
    }
}

/// Fails with every complaint at once.
pub fn assert_none(complaints: impl IntoIterator<Item = String>) {
    let complaints: Vec<_> = complaints.into_iter().collect();
    assert!(complaints.is_empty(), "{} failures:\n{}", complaints.len(), complaints.join("\n"));
}
