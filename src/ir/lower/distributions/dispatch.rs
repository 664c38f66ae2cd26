//! From a vectorised call to one use of a library function for each observation.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::argument::{self, Argument, Column, Shape};
use super::domain::{self, Domain, Finiteness};
use super::{find, glm, library_source};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Type, Value};
use crate::ir::{Op, Scalar};

pub struct Distribution {
    /// As after `~`: `normal`, `bernoulli_logit_glm`.
    pub name: &'static str,
    pub discrete: bool,
    pub(super) definition: Definition,
}

pub(super) enum Definition {
    Library(Library),
    /// The named distribution, with a linear predictor as its first parameter that is no integer.
    Glm(&'static str),
}

/// A distribution's arguments, and the names of the library functions that it may have.
pub(super) struct Library {
    /// The variate, then the parameters.
    pub arguments: &'static [Argument],
    /// Those of `_rng`, if they are not just the parameters.
    pub rng_arguments: &'static [Argument],
    pub density: &'static str,
    /// The lower and the upper tail.
    pub tails: [&'static str; 2],
    /// Tails that loop up to a known variate, and so cannot be traced.
    pub summed_tails: [&'static str; 2],
    pub rng: &'static str,
}

/// A function of a distribution, by its suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    /// `_lpdf`, `_lpmf`, `_lupdf`, `_lupmf` and `~`. All of them keep the normalising constant.
    LogDensity,
    Cdf,
    LogCdf,
    LogCcdf,
    Rng,
}

type Columns = SmallVec<[Column; 5]>;

impl Distribution {
    /// Whether the distribution has this function.
    pub fn has(&self, suffix: Suffix) -> bool {
        match self.definition {
            Definition::Library(ref library) => library.function(suffix).is_some(),
            Definition::Glm(_) => {
                suffix == Suffix::LogDensity
                    || suffix == Suffix::Rng && self.library().has_glm_rng()
            }
        }
    }

    /// The log density, log CDF or log complementary CDF of each observation, not yet summed, with
    /// the arguments checked. The variate is the first argument.
    pub fn terms(
        &self,
        context: &mut dyn Context,
        suffix: Suffix,
        arguments: &[Value],
    ) -> Outcome<Vec<Scalar>> {
        let library = self.library();
        match self.definition {
            _ if suffix == Suffix::Rng => Err(Fault::Signature),
            Definition::Library(_) => library.terms(context, suffix, arguments),
            Definition::Glm(_) => {
                let arguments = glm::substitute(context, library.arguments, arguments)?;
                library.terms(context, suffix, &arguments)
            }
        }
    }

    /// The function's value as Stan defines it, vectorised.
    pub fn call(
        &self,
        context: &mut dyn Context,
        suffix: Suffix,
        arguments: &[Value],
    ) -> Outcome<Value> {
        let library = self.library();
        match (suffix, &self.definition) {
            (Suffix::Rng, Definition::Library(_)) => library.draw(context, arguments),
            (Suffix::Rng, Definition::Glm(_)) => {
                let arguments = glm::substitute(context, &library.arguments[1..], arguments)?;
                library.draw(context, &arguments)
            }
            _ => {
                let terms = self.terms(context, suffix, arguments)?;
                let graph = context.graph();
                let sum = graph.sum(terms);
                Ok(Value::Real(if suffix == Suffix::Cdf { graph.unary(Op::Exp, sum) } else { sum }))
            }
        }
    }

    pub(super) fn library(&self) -> &Library {
        match self.definition {
            Definition::Library(ref library) => library,
            Definition::Glm(base) => find(base).expect("a GLM names a distribution").library(),
        }
    }
}

impl Library {
    /// The name of the library function, if it is defined.
    fn function(&self, suffix: Suffix) -> Option<&'static str> {
        let candidates: &[&'static str] = match suffix {
            Suffix::LogDensity => &[self.density],
            Suffix::Cdf | Suffix::LogCdf => &[self.tails[0], self.summed_tails[0]],
            Suffix::LogCcdf => &[self.tails[1], self.summed_tails[1]],
            Suffix::Rng => &[self.rng],
        };
        candidates.iter().copied().find(|name| library_source(name).is_some())
    }

    /// Stan has one such function, `bernoulli_logit_glm_rng`.
    fn has_glm_rng(&self) -> bool {
        self.arguments[0].domain == Domain::Unit
    }

    fn terms(
        &self,
        context: &mut dyn Context,
        suffix: Suffix,
        values: &[Value],
    ) -> Outcome<Vec<Scalar>> {
        let function = self.function(suffix).ok_or(Fault::Signature)?;
        let mut columns = read_columns(self.arguments, values)?;
        if suffix != Suffix::LogDensity {
            // Truncation asks for a CDF at the support's ends, and a discrete one just below it.
            let variate = &mut columns[0].argument;
            variate.domain = match variate.domain {
                _ if variate.shape.is_integer() => Domain::Number,
                Domain::Positive => Domain::NonNegative,
                domain => domain,
            };
        }
        let rows = check(context, &mut columns, Finiteness::Implied)?;
        let is_scalar = |argument: &Argument| matches!(argument.shape, Shape::Ints | Shape::Reals);
        if self.arguments.iter().all(is_scalar) && !self.summed_tails.contains(&function) {
            call_nodes(context, function, suffix, &columns, rows)
        } else {
            run_each(context, function, &columns, rows)
        }
    }

    fn draw(&self, context: &mut dyn Context, values: &[Value]) -> Outcome<Value> {
        let function = self.function(Suffix::Rng).ok_or(Fault::Signature)?;
        let parameters = match self.rng_arguments {
            [] => &self.arguments[1..],
            own => own,
        };
        let mut columns = read_columns(parameters, values)?;
        let rows = check(context, &mut columns, Finiteness::Checked)?;
        let item_type = match self.arguments[0].shape {
            Shape::Ints | Shape::Int => Type::Int,
            Shape::Reals => Type::Real,
            _ => Type::Matrix(Form::Vector),
        };
        let mut draws = Vec::with_capacity(rows);
        for row in 0..rows {
            draws.push(match run(context, function, &columns, row)? {
                Value::Real(whole) if item_type == Type::Int => Value::Int(whole),
                draw => draw,
            });
        }
        if columns.iter().any(|column| column.vectorised) {
            Ok(Value::array(item_type, draws))
        } else {
            Ok(draws.swap_remove(0))
        }
    }
}

fn read_columns(arguments: &[Argument], values: &[Value]) -> Outcome<Columns> {
    if arguments.len() != values.len() {
        return Err(Fault::Signature);
    }
    arguments.iter().zip(values).map(|(&argument, value)| Column::new(argument, value)).collect()
}

/// Checks sizes and domains, and counts the observations.
fn check(context: &mut dyn Context, columns: &mut Columns, finite: Finiteness) -> Outcome<usize> {
    let rows = argument::count_observations(columns)?;
    if rows > 0 {
        argument::check_dimensions(columns)?;
        // Parameters first: the variate's domain may depend on them.
        for index in (0..columns.len()).rev() {
            domain::enforce(context, columns, index, finite)?;
        }
    }
    Ok(rows)
}

/// One named node for each observation of a scalar distribution. The table has all its checks.
fn call_nodes(
    context: &mut dyn Context,
    function: &str,
    suffix: Suffix,
    columns: &[Column],
    rows: usize,
) -> Outcome<Vec<Scalar>> {
    let call = Op::Call(context.trace_library(function)?);
    let graph = context.graph();
    let mut operands = SmallVec::<[Scalar; 5]>::new();
    let term = |row| {
        operands.clear();
        operands.extend(columns.iter().map(|column| column.scalar(row)));
        match operands[0] {
            // The formulas would give the limit, but with ∞ × 0 in its gradient.
            Scalar::Const(y) if y.is_infinite() => match (suffix, y > 0.0) {
                (Suffix::Cdf | Suffix::LogCdf, true) | (Suffix::LogCcdf, false) => Scalar::ZERO,
                _ => f64::NEG_INFINITY.into(),
            },
            _ => graph.apply(call, &operands),
        }
    };
    Ok((0..rows).map(term).collect())
}

/// Runs the library function for each observation, or once for each category that occurs.
fn run_each(
    context: &mut dyn Context,
    function: &str,
    columns: &[Column],
    rows: usize,
) -> Outcome<Vec<Scalar>> {
    let only_a_count_varies = columns[0].argument.shape == Shape::Ints
        && columns[1..].iter().all(|column| !column.vectorised);
    let mut seen = FxHashMap::default();
    let term = |row| {
        let key = only_a_count_varies.then(|| columns[0].scalar(row));
        if let Some(&term) = key.and_then(|key| seen.get(&key)) {
            return Ok(term);
        }
        let term = run(context, function, columns, row)?.scalar().ok_or(Fault::Signature)?;
        seen.extend(key.map(|key| (key, term)));
        Ok(term)
    };
    (0..rows).map(term).collect()
}

fn run(
    context: &mut dyn Context,
    function: &str,
    columns: &[Column],
    row: usize,
) -> Outcome<Value> {
    let values: SmallVec<[Value; 5]> = columns.iter().map(|column| column.value(row)).collect();
    context.call_library(function, &values)
}
