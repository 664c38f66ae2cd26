//! Every function and density against JAGS 4.3.1, whose values `scripts/jags_values.py` wrote.

use super::support::{model, output};
use crate::ir::lower::jags::family::FAMILIES;
use crate::ir::lower::jags::functions::FUNCTIONS;

const TABLE: &str = include_str!("values.txt");
const DATA: &str = r#"{"M": [[1, 2, 3], [4, 5, 7]], "S": [[2, 0.5], [0.5, 1]]}"#;

fn rows() -> impl Iterator<Item = (&'static str, f64)> {
    let row = |line: &'static str| line.rsplit_once(" = ").map(|(x, y)| (x, y.parse().unwrap()));
    TABLE.lines().map(move |line| row(line).unwrap())
}

/// The expression with each number that has a decimal point made an unknown, and those numbers.
fn with_unknowns(expression: &str) -> (String, Vec<f64>) {
    let (mut text, mut numbers) = (String::new(), Vec::new());
    let ends_word = |c: char| !c.is_alphanumeric() && c != '.';
    for piece in expression.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        match word.parse() {
            Ok(number) if word.contains('.') => {
                numbers.push(number);
                text += &format!("u[{}]{}", numbers.len(), &piece[word.len()..]);
            }
            _ => text += piece,
        }
    }
    (text, numbers)
}

fn agree(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-10 * expected.abs().max(1.0)
}

#[test]
fn values_are_those_of_jags_whether_the_arguments_are_known_or_not() {
    let mut wrong = Vec::new();
    for (expression, expected) in rows() {
        for (text, point) in [(expression.to_owned(), Vec::new()), with_unknowns(expression)] {
            let unknowns = format!("for (k in 1:{}) {{ u[k] ~ dflat() }}", point.len());
            let model = model(&format!("model {{ {unknowns} v <- {text} }} #monitor# v"), DATA);
            let found = output(&model, &point, "v");
            wrong.extend(
                (!agree(found, expected)).then(|| format!("{text}: {found}, not {expected}")),
            );
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn an_observation_adds_its_log_density() {
    for (expression, expected) in rows() {
        let Some(call) = expression.strip_prefix("logdensity.") else { continue };
        let (name, arguments) = call.split_once('(').unwrap();
        let separator = if arguments.starts_with("c(") { "), " } else { ", " };
        let split = arguments.find(separator).unwrap() + separator.len();
        let (value, parameters) = (&arguments[..split - 2], &arguments[split..]);
        let text = format!("data {{ y <- {value} }} model {{ y ~ d{name}({parameters} }}");
        let found = model(&text, DATA).plain_log_density(&[]);
        assert!(agree(found, expected), "{text}: {found}, not {expected}");
    }
}

#[test]
fn every_family_and_every_named_function_has_a_row() {
    for family in FAMILIES {
        let stem = &family.names.split(' ').next().unwrap()[1..];
        assert!(TABLE.contains(&format!("logdensity.{stem}(")), "{stem}");
    }
    for function in FUNCTIONS.iter().filter(|x| x.names.starts_with(char::is_alphabetic)) {
        let is_used = |name: &str| TABLE.contains(&format!("{name}("));
        assert!(function.names.split(' ').any(is_used), "{}", function.names);
    }
}
