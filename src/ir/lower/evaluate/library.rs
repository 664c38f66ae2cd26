//! The bundled Stan library. A file is parsed, and a function traced, once in a process.

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::evaluator::Evaluator;
use super::failure::{Failure, Reason};
use super::link::Unit;
use crate::ir::Function;
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::distributions;
use crate::ir::lower::value::Value;
use crate::lang::Span;
use crate::lang::stan::ast::Element;

type Cache<T> = LazyLock<RwLock<FxHashMap<String, T>>>;

static FILES: Cache<&'static Unit> = LazyLock::new(RwLock::default);
static FUNCTIONS: Cache<(&'static Unit, usize)> = LazyLock::new(RwLock::default);
static TRACES: Cache<Arc<Function>> = LazyLock::new(RwLock::default);

/// No lock is held during `make`, which may use the caches itself.
fn cached<T: Clone>(cache: &Cache<T>, key: &str, make: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    if let Some(found) = cache.read().unwrap_or_else(PoisonError::into_inner).get(key) {
        return Ok(found.clone());
    }
    let made = make()?;
    let mut cache = cache.write().unwrap_or_else(PoisonError::into_inner);
    Ok(cache.entry(key.to_owned()).or_insert(made).clone())
}

/// The file that defines `name`, and the callee there.
pub fn find(name: &str) -> Outcome<(&'static Unit, usize)> {
    cached(&FUNCTIONS, name, || {
        let missing = || Fault::Refused(format!("the library has no function `{name}`"));
        let (file, text) = distributions::library_source(name).ok_or_else(missing)?;
        let unit = cached(&FILES, file, || {
            let unit = Unit::library(file, text).map_err(|e| Fault::Refused(e.to_string()))?;
            Ok(&*Box::leak(Box::new(unit)))
        })?;
        let function = unit.program.functions.iter().find(|function| &*function.name.text == name);
        Ok((unit, function.ok_or_else(missing)?.name.index))
    })
}

/// A failure inside the library, which has no place in the user's program.
fn fault(failure: &Failure, unit: &Unit) -> Fault {
    match failure.reason {
        Reason::Invalid => Fault::Invalid(failure.message.clone()),
        Reason::NotKnown => Fault::NotKnown(failure.message.clone()),
        Reason::Refused => {
            let place = unit.program.sources.place(failure.span);
            Fault::Refused(format!("{} (in the bundled {place})", failure.message))
        }
    }
}

impl Evaluator<'_> {
    pub fn run_library(
        &mut self,
        unit: &'static Unit,
        callee: usize,
        arguments: &[Value],
    ) -> Outcome<Option<Value>> {
        let caller = std::mem::replace(&mut self.unit, unit);
        let result = match self.overload(callee, arguments, Span::default()) {
            Ok(Some(function)) => self.invoke(function, arguments, function.name.span).map(Some),
            other => other.map(|_| None),
        };
        self.unit = caller;
        result.map_err(|failure| fault(&failure, unit))?.ok_or(Fault::Signature)
    }
}

pub fn trace(name: &str) -> Outcome<Arc<Function>> {
    cached(&TRACES, name, || {
        let (unit, callee) = find(name)?;
        let overloads = unit.program.callees[callee].overloads.iter();
        let mut evaluator = Evaluator::new(unit);
        let mut inputs = |&function: &usize| {
            let arguments = unit.program.functions[function].arguments.iter().enumerate();
            let input = arguments.map(|(position, (declared, _))| match declared.element {
                _ if declared.rank > 0 => None,
                Element::Int => Some(Value::Int(evaluator.graph.input(position))),
                Element::Real => Some(Value::Real(evaluator.graph.input(position))),
                _ => None,
            });
            input.collect::<Option<Vec<_>>>()
        };
        let arguments = overloads.clone().find_map(&mut inputs).ok_or(Fault::Signature)?;
        let result = evaluator.run_library(unit, callee, &arguments)?;
        let result = result.as_ref().and_then(Value::scalar).ok_or(Fault::Signature)?;
        let (graph, roots) = crate::ir::simplify::expand(&evaluator.graph, &[result]);
        if !evaluator.checks.is_empty() {
            return Err(Fault::Refused(format!(
                "the library's `{name}` rejects, which a traced function cannot"
            )));
        }
        Ok(Arc::new(Function { name: name.to_owned(), graph, result: roots[0] }))
    })
}
