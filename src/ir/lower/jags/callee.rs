//! Ties the names of a model's functions and distributions to what answers to them.

use super::censoring::Observable;
use super::family::{FAMILIES, Family};
use super::functions::{FUNCTIONS, Function};
use super::multivariate::Multivariate;
use crate::error::{Error, Result, near_name};
use crate::ir::lower::evaluate::Unit;
use crate::lang::jags::ast::{Definition, Kind, Name, Nested, Program};

#[derive(Clone, Copy)]
pub enum Distribution {
    Univariate(Univariate),
    Multivariate(Multivariate),
    Observable(Observable),
}

#[derive(Clone, Copy)]
pub enum Univariate {
    Family(&'static Family),
    Categorical,
    Hypergeometric,
    Flat,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Function(&'static Function),
    Observable(Observable),
    LogDensity(Distribution),
    Density(Univariate),
    Probability(&'static Family),
    Quantile(&'static Family),
    /// `length` and `dim`, which need no values.
    Length,
    Dimensions,
}

/// Names and aliases, and the number of arguments, of the distributions that are no [`Family`].
const OTHERS: &[(&str, usize, Distribution)] = &[
    ("dcat", 1, Distribution::Univariate(Univariate::Categorical)),
    ("dhyper", 4, Distribution::Univariate(Univariate::Hypergeometric)),
    ("dflat", 0, Distribution::Univariate(Univariate::Flat)),
    ("dmnorm", 2, Distribution::Multivariate(Multivariate::Normal)),
    ("dmnorm.vcov", 2, Distribution::Multivariate(Multivariate::NormalByCovariance)),
    ("dmt", 3, Distribution::Multivariate(Multivariate::Student)),
    ("dwish", 2, Distribution::Multivariate(Multivariate::Wishart)),
    ("ddirch ddirich", 1, Distribution::Multivariate(Multivariate::Dirichlet)),
    ("dmulti", 2, Distribution::Multivariate(Multivariate::Multinomial)),
    ("dinterval", 2, Distribution::Observable(Observable::Interval)),
    ("dround", 2, Distribution::Observable(Observable::Round)),
];

/// What JAGS, its modules or BUGS have, and is refused here.
const UNSUPPORTED: &str = "dsum sum dnt dnchisqr dnchisq dsample dnormmix dmstate dscaled.gamma \
    dscaled.wishart dordered.logit dordered.probit car.normal car.proper cut";

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry == name)
}

fn distributions() -> impl Iterator<Item = (&'static str, usize, Distribution)> {
    let entry = |family: &'static Family| {
        let distribution = Distribution::Univariate(Univariate::Family(family));
        (family.names, family.parameters.len(), distribution)
    };
    FAMILIES.iter().map(entry).chain(OTHERS.iter().copied())
}

fn distribution(name: &str) -> Option<(usize, Distribution)> {
    distributions().find(|entry| listed(entry.0, name)).map(|entry| (entry.1, entry.2))
}

/// The callee, with the fewest and the most arguments that it takes.
fn callee(name: &str) -> Option<([usize; 2], Callee)> {
    if let Some(function) = FUNCTIONS.iter().find(|function| listed(function.names, name)) {
        return Some((function.arguments, Callee::Function(function)));
    }
    let (prefix, stem) = match name {
        "length" => return Some(([1; 2], Callee::Length)),
        "dim" => return Some(([1; 2], Callee::Dimensions)),
        _ => name.split_at(if name.starts_with("logdensity.") { "logdensity.".len() } else { 1 }),
    };
    let (parameters, distribution) = distribution(&format!("d{stem}"))?;
    let callee = match (prefix, distribution) {
        ("d", Distribution::Observable(observable)) => {
            return Some(([parameters; 2], Callee::Observable(observable)));
        }
        (_, Distribution::Observable(_)) => return None,
        ("logdensity.", _) => Callee::LogDensity(distribution),
        ("d", Distribution::Univariate(univariate)) => Callee::Density(univariate),
        (_, Distribution::Univariate(Univariate::Family(family))) => match prefix {
            "p" if family.has("lcdf") => Callee::Probability(family),
            "q" if family.has("quantile") => Callee::Quantile(family),
            _ => return None,
        },
        _ => return None,
    };
    Some(([parameters + 1; 2], callee))
}

/// A program whose every function and distribution exists, and has the right number of arguments.
pub struct Linked {
    pub program: Program,
    pub callees: Vec<Callee>,
    pub distributions: Vec<Distribution>,
    /// An empty Stan program that has this model's text, for the evaluator to blame.
    pub unit: Unit,
    /// What the data files hold, for hints.
    pub data_names: Vec<String>,
}

impl Linked {
    pub fn new(program: Program) -> Result<Self> {
        let function = |name: &Name| {
            let known = FUNCTIONS.iter().map(|function| function.names).chain(["length dim"]);
            callee(&name.text).ok_or_else(|| unknown(&program, name, "function", known))
        };
        let named = |name: &Name| {
            let known = distributions().map(|entry| entry.0);
            distribution(&name.text).ok_or_else(|| unknown(&program, name, "distribution", known))
        };
        let (ranges, callees): (Vec<_>, _) =
            program.functions.iter().map(function).collect::<Result<_>>()?;
        let (counts, distributions): (Vec<_>, _) =
            program.distributions.iter().map(named).collect::<Result<_>>()?;
        check_arguments(&program, &ranges, &counts)?;
        let mut unit = Unit::library("", "functions {}")?;
        unit.program.sources = Default::default();
        for (name, text) in program.sources.files() {
            unit.program.sources.add(name, text);
        }
        Ok(Self { program, callees, distributions, unit, data_names: Vec::new() })
    }
}

fn unknown(
    program: &Program,
    name: &Name,
    kind: &str,
    known: impl Iterator<Item = &'static str>,
) -> Error {
    let text = &*name.text;
    let derived = text.strip_prefix("logdensity.").or(text.strip_prefix(['p', 'q']));
    let of_distribution = derived.map(|stem| format!("d{stem}")).filter(|_| kind == "function");
    let exists = |name: &str| listed(UNSUPPORTED, name) || distribution(name).is_some();
    let message = if listed(UNSUPPORTED, text) || of_distribution.is_some_and(|x| exists(&x)) {
        format!("the {kind} `{text}` is not supported")
    } else {
        let near = near_name(text, known.flat_map(|names| names.split(' ')));
        let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
        format!("unknown {kind} `{text}`{hint}")
    };
    program.sources.error(name.span, message)
}

fn check_arguments(program: &Program, ranges: &[[usize; 2]], counts: &[usize]) -> Result<()> {
    let mut calls = Vec::new();
    let mut expressions = Vec::new();
    for size in program.declarations.iter().flat_map(|declaration| &declaration.sizes) {
        size.walk(&mut |expression| expressions.push(expression));
    }
    for nested in [&program.data, &program.model].into_iter().flat_map(|block| Nested::all(block)) {
        nested.walk(&mut |expression| expressions.push(expression));
        if let Definition::Stochastic(call) = &nested.relation.definition {
            let name = &program.distributions[call.distribution];
            calls.push((name, call.span, call.arguments.len(), [counts[call.distribution]; 2]));
        }
    }
    for expression in expressions {
        if let Kind::Call(function, arguments) = &expression.kind {
            let name = &program.functions[*function];
            calls.push((name, expression.span, arguments.len(), ranges[*function]));
        }
    }
    match calls.into_iter().find(|(.., given, [fewest, most])| given < fewest || given > most) {
        None => Ok(()),
        Some((name, span, given, [wanted, _])) => {
            let (name, plural) = (&name.text, if wanted == 1 { "" } else { "s" });
            let message = format!("`{name}` takes {wanted} argument{plural}, but is given {given}");
            Err(program.sources.error(span, message))
        }
    }
}
