//! Calls of the program's functions and of built-ins.

use std::sync::Arc;

use super::evaluator::{Evaluator, Slot};
use super::failure::{Blame, Failure, Step};
use super::limits::{MAX_CALL_DEPTH, MAX_CELLS, cells, too_many_cells};
use super::link::Target;
use super::types::{promote, promotions};
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::distributions::Suffix;
use crate::ir::lower::value::Value;
use crate::ir::{Op, Scalar};
use crate::lang::Span;
use crate::lang::stan::ast::{Call, Function, Promotion, Unsized};

/// How many callers a message lists.
const CALLERS_SHOWN: usize = 4;

impl<'a> Evaluator<'a> {
    /// The call's value; `None` for a `void` function.
    pub fn call(&mut self, call: &'a Call, span: Span) -> Step<Option<Value>> {
        let callee = call.name.index;
        match self.unit.target(callee) {
            Some(target @ (Target::ReduceSum | Target::MapRect | Target::Unsupported(_)))
                if self.unit.program.callees[callee].overloads.is_empty() =>
            {
                self.higher_order(target, call, span).map(Some)
            }
            _ => {
                let arguments = self.expressions(&call.arguments)?;
                self.apply(callee, &arguments, span)
            }
        }
    }

    #[inline]
    pub fn apply(&mut self, callee: usize, arguments: &[Value], span: Span) -> Step<Option<Value>> {
        if let Some(function) = self.overload(callee, arguments, span)? {
            return self.invoke(function, arguments, span);
        }
        let name = &*self.unit.program.callees[callee].name;
        let outcome = self.run_target(self.unit.target(callee), name, arguments);
        self.explain(outcome, callee, arguments, span)
    }

    /// Turns the fault of a call into a message.
    #[inline]
    pub fn explain<T>(
        &self,
        outcome: Outcome<T>,
        callee: usize,
        arguments: &[Value],
        span: Span,
    ) -> Step<T> {
        let program = &self.unit.program;
        let callee = &program.callees[callee];
        if !matches!(outcome, Err(Fault::Signature)) {
            return outcome.blame(span, if self.unit.is_library { "" } else { &callee.name });
        }
        let types: Vec<_> = arguments.iter().map(|value| value.type_of().to_string()).collect();
        let mut message = format!("`{}` does not take ({})", callee.name, types.join(", "));
        for (position, &function) in callee.overloads.iter().enumerate().take(5) {
            let lead = if position == 0 { "; it is defined as" } else { " and" };
            message += &format!("{lead} `{}`", program.functions[function]);
        }
        Err(Failure::refused(span, message))
    }

    /// Runs `action` with the checks that it adds named after the built-in `name`.
    #[inline]
    pub fn within<T>(&mut self, name: &'a str, action: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.subject;
        if !self.unit.is_library {
            self.subject = name;
        }
        let result = action(self);
        self.subject = outer;
        result
    }

    #[inline]
    pub fn run_target(
        &mut self,
        target: Option<Target>,
        name: &'a str,
        arguments: &[Value],
    ) -> Outcome<Option<Value>> {
        let size = || arguments.iter().map(cells).sum::<usize>();
        let (value, read) = match target {
            Some(Target::Builtin { builtin, reads_arguments }) => {
                let value = self.within(name, |this| (builtin.call)(this, arguments))?;
                (value, if reads_arguments { size() } else { 0 })
            }
            Some(Target::Distribution(distribution, suffix)) => {
                let value = self.within(name, |this| distribution.call(this, suffix, arguments))?;
                if let (Suffix::LogDensity, Value::Real(density)) = (suffix, &value) {
                    self.observe_if_folded(&arguments[0], &[*density]);
                }
                (value, 8 * size())
            }
            Some(Target::Library(unit, callee)) => {
                return self.run_library(unit, callee, arguments);
            }
            _ => return Err(Fault::Signature),
        };
        if cells(&value) > MAX_CELLS {
            return Err(too_many_cells());
        }
        self.charge(read + cells(&value))?;
        Ok(Some(value))
    }

    /// The program's function that takes `arguments` with the fewest promotions.
    #[inline]
    pub fn overload(
        &self,
        callee: usize,
        arguments: &[Value],
        span: Span,
    ) -> Step<Option<&'a Function>> {
        let program = &self.unit.program;
        let (mut best, mut fewest, mut tied) = (None, usize::MAX, false);
        for function in program.callees[callee].overloads.iter().map(|&at| &program.functions[at]) {
            let pairs = arguments.iter().zip(&function.arguments);
            let count = pairs.map(|(value, (declared, _))| promotions(value, declared)).sum();
            match count {
                Some::<usize>(count)
                    if arguments.len() == function.arguments.len() && count <= fewest =>
                {
                    (best, tied, fewest) = (Some(function), count == fewest, count);
                }
                _ => {}
            }
        }
        if tied {
            let name = &program.callees[callee].name;
            return Err(Failure::refused(
                span,
                format!("several overloads of `{name}` fit equally"),
            ));
        }
        Ok(best)
    }

    #[inline(never)]
    pub fn invoke(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        span: Span,
    ) -> Step<Option<Value>> {
        if self.depth == MAX_CALL_DEPTH || (!self.unit.is_library && self.is_out_of_stack()) {
            return Err(match self.live {
                Scalar::Node(_) => Failure::not_known(span, "the depth of this recursion"),
                _ => {
                    let message = format!("calls nest too deep; the limit is {MAX_CALL_DEPTH}");
                    Failure::refused(span, message)
                }
            });
        }
        // A slot takes the memory of about four cells.
        let held = self.held + 4 * function.slots;
        if held > MAX_CELLS {
            return Err(too_many_cells()).blame(span, &function.name.text);
        }
        let caller = (self.frame, self.live, self.statement, self.exits, self.held);
        let (journal, returns) = (self.journal.len(), self.returns.len());
        (self.frame, self.held) = (self.stack.len(), held);
        self.stack.resize(self.frame + function.slots, Slot::UNUSED);
        self.work += 16 + 2 * function.slots;
        self.depth += 1;
        let result = self.body(function, arguments, returns);
        self.depth -= 1;
        self.stack.truncate(self.frame);
        self.journal.truncate(journal);
        self.returns.truncate(returns);
        (self.frame, self.live, self.statement, self.exits, self.held) = caller;
        if let (Ok(Some(Value::Real(value))), [variate, ..]) = (&result, arguments)
            && ["_lpdf", "_lpmf"].iter().any(|suffix| function.name.text.ends_with(suffix))
        {
            self.graph.label_density(*value, variate.scalars());
            self.observe_if_folded(variate, &[*value]);
        }
        result.map_err(|mut failure| {
            if failure.callers.len() < CALLERS_SHOWN && failure.callers.last() != Some(&span) {
                failure.callers.push(span);
            }
            failure
        })
    }

    fn body(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        earlier_returns: usize,
    ) -> Step<Option<Value>> {
        let (name, entry) = (&function.name, self.live);
        for (value, (declared, name)) in arguments.iter().zip(&function.arguments) {
            let value = self.conform(value, declared, name.span)?;
            // An argument that the caller's variable shares takes no more memory.
            let shared = match &value {
                Value::Matrix(matrix) => Arc::strong_count(matrix) > 2,
                Value::Array(array) => Arc::strong_count(array) > 2,
                _ => false,
            };
            let held = if shared { 0 } else { cells(&value) };
            self.bind_holding(name, value, held)?;
        }
        function.body.iter().try_for_each(|body| self.statement(body))?;
        let fell_through = !self.live.is(0.0);
        if fell_through && function.returns.is_some() {
            let ended = Failure::invalid(name.span, format!("`{name}` ended without a `return`"));
            self.catch::<()>(Err(ended))?;
        }
        match (&function.returns, &self.returns[earlier_returns..]) {
            (None, returns) if fell_through || !returns.is_empty() => Ok(None),
            (Some(declared), [(_, Some(value))]) => {
                self.conform(&value.clone(), declared, name.span).map(Some)
            }
            (Some(declared), [_, ..]) => {
                let returns = self.returns.split_off(earlier_returns);
                self.merge_returns(returns, entry, declared, name.span)
            }
            _ => Err(Failure::invalid(name.span, format!("`{name}` fails on every path"))),
        }
    }

    #[inline]
    fn conform(&mut self, value: &Value, declared: &Unsized, span: Span) -> Step<Value> {
        match promotions(value, declared) {
            Some(0) => Ok(value.clone()),
            Some(_) => {
                self.work += cells(value);
                Ok(promote(value, &Promotion::of(declared)))
            }
            None => {
                let message = format!("this must return {declared}, not {}", value.type_of());
                Err(Failure::refused(span, message))
            }
        }
    }

    /// The value of the first `return` that is reached.
    fn merge_returns(
        &mut self,
        mut returns: Vec<(Scalar, Option<Value>)>,
        entry: Scalar,
        declared: &Unsized,
        span: Span,
    ) -> Step<Option<Value>> {
        // A chain of selects has ruled out the earlier conditions by the time it tests a later one,
        // so `if (a) return x; if (b) return y;` needs to test only `b`, not `!a && b`.
        let mut remaining = entry;
        for (condition, _) in &mut returns {
            match self.graph.matches(*condition, Op::Min) {
                Some(&[a, b]) | Some(&[b, a]) if a == remaining => *condition = b,
                _ if remaining.is(1.0) => {}
                _ => continue,
            }
            let passed = self.graph.not(*condition);
            remaining = self.graph.and(remaining, passed);
        }
        let mut merged = None;
        for (condition, value) in returns.into_iter().rev() {
            let Some(value) = value else { continue };
            let value = self.conform(&value, declared, span)?;
            merged = Some(match merged {
                Some(later) => {
                    self.choose(condition, value, later, span, "this function's value")?
                }
                None => value,
            });
        }
        Ok(merged)
    }
}
