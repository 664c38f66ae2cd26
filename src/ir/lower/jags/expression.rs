//! Evaluates expressions.

use smallvec::SmallVec;

use super::callee::{Callee, Distribution, Univariate};
use super::functions::Body;
use super::machine::{Attempt, Halt, Machine};
use super::tensor::{Cells, Shape, Tensor, describe, squeezed};
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::evaluate::{Blame, Failure, number};
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::jags::ast::{Expression, Kind, Name};

pub type Arguments = SmallVec<[Tensor; 3]>;

impl<'a> Machine<'a> {
    pub fn value(&mut self, expression: &'a Expression) -> Attempt<Tensor> {
        match &expression.kind {
            Kind::Number(number) => Ok(Scalar::Const(*number).into()),
            Kind::Counter(depth) => Ok(Scalar::Const(self.counters[*depth]).into()),
            Kind::Reference(reference) => self.read(reference),
            Kind::Call(function, arguments) => self.call(*function, arguments, expression.span),
        }
    }

    /// Evaluates them all, so that one attempt finds the nodes that any of them needs.
    pub fn values(&mut self, expressions: &'a [Expression]) -> Attempt<Arguments> {
        let (mut values, mut needed) = (Arguments::new(), Vec::new());
        for expression in expressions {
            match self.value(expression) {
                Ok(value) => values.push(value),
                Err(Halt::Needs(nodes)) => needed.extend(nodes),
                Err(halt) => return Err(halt),
            }
        }
        if needed.is_empty() { Ok(values) } else { Err(Halt::Needs(needed)) }
    }

    /// Whole numbers that the data fixes. `what` is as in "a loop's range".
    pub fn fixed(&mut self, expression: &'a Expression, what: &str) -> Attempt<(Tensor, Vec<f64>)> {
        let value = self.value(expression)?;
        let numbers = value.cells.iter().map(|&cell| fixed(cell, what)).collect::<Outcome<_>>();
        Ok((value, numbers.blame(expression.span, "")?))
    }

    /// Runs `action` with its faults and its checks named after a function or a distribution.
    pub fn named<T>(
        &mut self,
        name: &'a Name,
        span: Span,
        action: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Attempt<T> {
        let subject = if name.text.starts_with(char::is_alphabetic) { &*name.text } else { "" };
        self.evaluator.subject = subject;
        let outcome = action(self);
        self.evaluator.subject = "";
        Ok(outcome.blame(span, subject)?)
    }

    fn call(&mut self, function: usize, given: &'a [Expression], span: Span) -> Attempt<Tensor> {
        let linked = self.linked;
        let (callee, name) = (linked.callees[function], &linked.program.functions[function]);
        let arguments = match (callee, &given[0].kind) {
            (Callee::Length | Callee::Dimensions, Kind::Reference(reference)) => {
                let shape = self.extents_of(reference)?;
                [Tensor { shape, cells: Cells::new() }].into_iter().collect()
            }
            _ => self.values(given)?,
        };
        let value = self.named(name, span, |this| this.apply(callee, &arguments))?;
        let work = arguments.iter().chain([&value]).map(|tensor| tensor.cells.len()).sum();
        self.evaluator.charge(work).blame(span, "")?;
        if value.cells.iter().any(|cell| cell.constant().is_some_and(f64::is_nan)) {
            return Err(Failure::invalid(span, "this is not a number (NaN)").into());
        }
        Ok(value)
    }

    fn apply(&mut self, callee: Callee, arguments: &[Tensor]) -> Outcome<Tensor> {
        let size = |extent: usize| Scalar::Const(extent as f64);
        match callee {
            Callee::Function(function) => match function.body {
                Body::Cellwise(body) => self.cellwise(arguments, body),
                Body::Whole(body) => body(self, arguments),
            },
            Callee::Length => Ok(size(arguments[0].shape.iter().product()).into()),
            Callee::Dimensions if arguments[0].shape.is_empty() => Ok(Scalar::ONE.into()),
            Callee::Dimensions => Ok(arguments[0].shape.iter().copied().map(size).collect()),
            Callee::Observable(observable) => {
                self.observable(observable, arguments).map(Into::into)
            }
            Callee::LogDensity(Distribution::Multivariate(kind)) => {
                let terms = self.joint_terms(kind, &arguments[0], &arguments[1..])?;
                Ok(self.graph().sum(terms).into())
            }
            Callee::LogDensity(Distribution::Univariate(kind)) => {
                self.log_density_function(kind, arguments)
            }
            Callee::LogDensity(Distribution::Observable(_)) => Err(Fault::Signature),
            Callee::Density(kind) => {
                let logs = self.log_density_function(kind, arguments)?;
                self.cellwise(&[logs], |this, log| Ok(this.graph().unary(Op::Exp, log[0])))
            }
            Callee::Probability(family) => self.cellwise(arguments, |this, cells| {
                let law = this.family_law(family, &cells[1..])?;
                this.probability(&law, cells[0])
            }),
            Callee::Quantile(family) => self.cellwise(arguments, |this, cells| {
                let law = this.family_law(family, &cells[1..])?;
                let negated = this.graph().unary(Op::Neg, cells[0]);
                let below = this.graph().unary(Op::Log, cells[0]);
                let above = this.graph().unary(Op::Log1p, negated);
                this.quantile(&law, [below, above])
            }),
        }
    }

    fn log_density_function(&mut self, kind: Univariate, arguments: &[Tensor]) -> Outcome<Tensor> {
        if let Univariate::Family(family) = kind {
            return self.cellwise(arguments, |this, cells| {
                let law = this.family_law(family, &cells[1..])?;
                this.log_density_anywhere(&law, cells[0])
            });
        }
        let law = self.law(kind, &arguments[1..])?;
        Ok(self.log_density_anywhere(&law, arguments[0].scalar("the value")?)?.into())
    }

    /// Applies a function of numbers to each cell. A single number goes with every cell.
    pub fn cellwise(
        &mut self,
        arguments: &[Tensor],
        body: impl Fn(&mut Self, &[Scalar]) -> Outcome<Scalar>,
    ) -> Outcome<Tensor> {
        let mut shapes = arguments.iter().filter(|x| x.cells.len() != 1).map(|x| &x.shape);
        let shape: Shape = shapes.next().cloned().unwrap_or_default();
        if let Some(other) = shapes.find(|other| squeezed(other) != squeezed(&shape)) {
            let (one, other) = (describe(&shape), describe(other));
            return Err(Fault::Refused(format!(
                "the sizes must match, but one operand is {one} and another {other}"
            )));
        }
        let cell = |offset: usize| {
            let at = |argument: &Tensor| argument.cells[offset.min(argument.cells.len() - 1)];
            body(self, &arguments.iter().map(at).collect::<SmallVec<[Scalar; 4]>>())
        };
        let cells = (0..shape.iter().product()).map(cell).collect::<Outcome<_>>()?;
        Ok(Tensor { shape, cells })
    }
}

/// A whole number that the data fixes.
pub fn fixed(cell: Scalar, what: &str) -> Outcome<f64> {
    match cell.constant() {
        Some(value) if value.fract() == 0.0 => Ok(value),
        Some(value) => {
            Err(Fault::Invalid(format!("{what} must be a whole number, but is {}", number(value))))
        }
        None => Err(Fault::NotKnown(what.to_owned())),
    }
}
