//! The rules for expressions and calls, and the old names of functions.

use super::scope::{Resolver, suggestion};
use crate::error::{Error, Result};
use crate::lang::Span;
use crate::lang::stan::ast::{
    Block, Call, Expression, ExpressionKind, Index, Name, Promotion, Tilde,
};

/// Endings that Stan has replaced, each with its successor.
const OLD_ENDINGS: [(&str, &str); 4] =
    [("_ccdf_log", "_lccdf"), ("_cdf_log", "_lcdf"), ("_log", "_lpdf"), ("_log", "_lpmf")];

const OLD_NAMES: [(&str, &str); 2] =
    [("multiply_log", "lmultiply"), ("binomial_coefficient_log", "lchoose")];

impl Resolver<'_> {
    /// Resolves `expression` and says which of its numbers are reals.
    pub fn expression(&mut self, expression: &mut Expression) -> Result<Promotion> {
        self.modernise(expression);
        Ok(match &mut expression.kind {
            ExpressionKind::Int(_) | ExpressionKind::Function(_) => Promotion::Keep,
            ExpressionKind::Real(_) | ExpressionKind::Imaginary(_) => Promotion::Real,
            ExpressionKind::Variable(name) => {
                self.look_up(name)?;
                self.reads.push(name.index);
                self.bindings[name.index].promotion.clone()
            }
            ExpressionKind::Negate(operand) | ExpressionKind::Transpose(operand) => {
                self.expression(operand)?
            }
            ExpressionKind::Not(operand) => self.expression(operand).map(|_| Promotion::Keep)?,
            ExpressionKind::Chain(first, rest) => {
                let mut left = self.expression(first)?;
                for (operator, operand) in rest {
                    left = left.after(*operator, self.expression(operand)?);
                }
                left
            }
            ExpressionKind::Conditional { parts, promotion } => {
                let [condition, yes, no] = &mut **parts;
                self.expression(condition)?;
                let arms = self.expression(yes)?.join(self.expression(no)?);
                *promotion = arms.join(promotion.clone());
                promotion.clone()
            }
            ExpressionKind::Index(container, indexes) => {
                let promotion = self.expression(container)?;
                self.indexes(indexes)?;
                promotion
            }
            ExpressionKind::Part(tuple, part) => self.expression(tuple)?.part(*part),
            ExpressionKind::Call(call) => self.call(call)?,
            ExpressionKind::Array(items) => {
                self.expressions(items)?.into_iter().fold(Promotion::Keep, Promotion::join)
            }
            ExpressionKind::Row(items) => self.expressions(items).map(|_| Promotion::Real)?,
            ExpressionKind::Tuple(parts) => Promotion::Parts(self.expressions(parts)?.into()),
            ExpressionKind::Target => {
                self.require_density(expression.span, "target()")?;
                Promotion::Real
            }
        })
    }

    fn expressions(&mut self, expressions: &mut [Expression]) -> Result<Vec<Promotion>> {
        expressions.iter_mut().map(|expression| self.expression(expression)).collect()
    }

    pub fn indexes(&mut self, indexes: &mut [Index]) -> Result<()> {
        for index in indexes {
            let parts = match index {
                Index::At(at) => [Some(at), None],
                Index::Range(first, last) => [first.as_mut(), last.as_mut()],
            };
            for part in parts.into_iter().flatten() {
                self.expression(part)?;
            }
        }
        Ok(())
    }

    /// Rewrites `get_lp()` and `if_else(c, a, b)`.
    fn modernise(&mut self, expression: &mut Expression) {
        let ExpressionKind::Call(call) = &mut expression.kind else { return };
        let (old, kind) = match (&*call.name.text, call.arguments.len()) {
            ("get_lp", 0) if !self.is_defined("get_lp") => ("`get_lp`", ExpressionKind::Target),
            ("if_else", 3) if !self.is_defined("if_else") => {
                let Ok(parts) = std::mem::take(&mut call.arguments).try_into() else { return };
                ("`if_else`", ExpressionKind::Conditional { parts, promotion: Promotion::Real })
            }
            _ => return,
        };
        self.old_syntax.get_or_insert((expression.span, old));
        expression.kind = kind;
    }

    fn is_defined(&self, name: &str) -> bool {
        self.callee_positions.get(name).is_some_and(|&at| !self.callees[at].overloads.is_empty())
    }

    pub fn is_function(&self, name: &str) -> bool {
        self.is_defined(name) || self.builtins.is_none_or(|builtins| builtins.contains(name))
    }

    /// The function that `name` stands for, and whether that spelling is an old one.
    fn current_name(&self, name: &str) -> Option<(String, bool)> {
        if self.is_defined(name) {
            return Some((name.to_owned(), false));
        }
        let respell = |(old, new): (&str, &str)| Some(format!("{}{new}", name.strip_suffix(old)?));
        let normalised = [("_lupdf", "_lpdf"), ("_lupmf", "_lpmf")].into_iter().filter_map(respell);
        let renamed = OLD_NAMES.iter().filter(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        let old = renamed.chain(OLD_ENDINGS.into_iter().filter_map(respell));
        let current = normalised.chain([name.to_owned()]).map(|name| (name, false));
        current.chain(old.map(|name| (name, true))).find(|(name, _)| self.is_function(name))
    }

    pub fn call(&mut self, call: &mut Call) -> Result<Promotion> {
        let Call { name, arguments, bar } = call;
        let (current, old) = self.current_name(&name.text).ok_or_else(|| self.unknown(name))?;
        name.index = self.callee(&current);
        if old {
            self.old_syntax.get_or_insert((name.span, "a function's old name"));
        } else if !*bar && arguments.len() > 1 && current.ends_with("_cdf") {
            self.old_syntax.get_or_insert((name.span, "a `_cdf` call without `|`"));
        }
        if current.ends_with("_lp") {
            self.require_density(name.span, &current)?;
        }
        self.random_calls += usize::from(current.ends_with("_rng"));
        let random = [Block::TransformedData, Block::GeneratedQuantities];
        if current.ends_with("_rng") && !self.is_within(&random, &["_rng"]) {
            let message = format!(
                "`{name}` belongs in `transformed data`, in `generated quantities` or in a \
                 function whose name ends in `_rng`"
            );
            return Err(self.error(name.span, message));
        }
        if !self.is_defined(&current) {
            arguments.iter_mut().for_each(|argument| self.recognise_function(argument));
        }
        let arguments = self.expressions(arguments)?;
        Ok(self.result_promotion(name.index, &arguments))
    }

    /// Marks a function's name where it is passed to a built-in such as `reduce_sum`.
    fn recognise_function(&mut self, argument: &mut Expression) {
        if let ExpressionKind::Variable(name) = &argument.kind
            && !self.visible.contains_key(&name.text)
            && let Some((current, _)) = self.current_name(&name.text)
            && self.is_defined(&current)
        {
            let name = Name { index: self.callee(&current), ..name.clone() };
            argument.kind = ExpressionKind::Function(name);
        }
    }

    fn require_density(&self, span: Span, what: &str) -> Result<()> {
        if self.is_within(&[Block::TransformedParameters, Block::Model], &["_lp"]) {
            return Ok(());
        }
        let message = format!(
            "`{what}` belongs in `model`, in `transformed parameters` or in a function whose name \
             ends in `_lp`"
        );
        Err(self.error(span, message))
    }

    fn function_names(&self) -> Vec<String> {
        let mut names = self.builtins.map(|builtins| builtins.names()).unwrap_or_default();
        let defined = self.callees.iter().filter(|callee| !callee.overloads.is_empty());
        names.extend(defined.map(|callee| callee.name.to_string()));
        names
    }

    fn unknown(&self, name: &Name) -> Error {
        if self.callee_positions.contains_key(&name.text) {
            return self.error(name.span, format!("`{name}` is declared but never defined"));
        }
        let names = self.function_names();
        let density = ["_lpdf", "_lpmf"].map(|ending| format!("{name}{ending}"));
        let hint = match density.iter().find(|density| names.contains(density)) {
            Some(density) => format!("; did you mean `{density}`?"),
            None => suggestion(&name.text, names.iter().map(String::as_str)),
        };
        self.error(name.span, format!("unknown or unsupported function `{name}`{hint}"))
    }

    /// The callee for `stem` with the first of `endings` that exists. The program's own comes first.
    fn with_ending(&mut self, stem: &str, endings: &[&str]) -> Option<usize> {
        let names = || endings.iter().map(|ending| format!("{stem}{ending}"));
        let built_in = |name: &String| !name.ends_with("_log") && self.is_function(name);
        let name = names().find(|name| self.is_defined(name)).or_else(|| names().find(built_in))?;
        Some(self.callee(&name))
    }

    pub fn tilde(&mut self, tilde: &mut Tilde) -> Result<()> {
        let Call { name, arguments, .. } = &mut tilde.call;
        self.expressions(arguments)?;
        name.index = self
            .with_ending(&name.text, &["_lpdf", "_lpmf", "_log"])
            .ok_or_else(|| self.unknown_distribution(name))?;
        if self.callees[name.index].name.ends_with("_log") {
            self.old_syntax.get_or_insert((name.span, "a density whose name ends in `_log`"));
        }
        let Some(truncation) = &mut tilde.truncation else { return Ok(()) };
        for bound in [&mut truncation.lower, &mut truncation.upper].into_iter().flatten() {
            self.expression(bound)?;
        }
        truncation.lcdf = self.with_ending(&name.text, &["_lcdf", "_cdf_log"]);
        truncation.lccdf = self.with_ending(&name.text, &["_lccdf", "_ccdf_log"]);
        let lacking = match (&truncation.lower, &truncation.upper) {
            (_, Some(_)) if truncation.lcdf.is_none() => "lcdf",
            (Some(_), None) if truncation.lccdf.is_none() => "lccdf",
            _ => return Ok(()),
        };
        let message = format!("`{name}` cannot be truncated, since there is no `{name}_{lacking}`");
        Err(self.error(name.span, message))
    }

    fn unknown_distribution(&self, name: &Name) -> Error {
        fn stem(name: &str) -> Option<&str> {
            name.strip_suffix("_lpdf").or_else(|| name.strip_suffix("_lpmf"))
        }
        let names = self.function_names();
        let wanted = stem(&name.text).unwrap_or(&name.text);
        let hint = suggestion(wanted, names.iter().filter_map(|name| stem(name)));
        self.error(name.span, format!("unknown or unsupported distribution `{name}`{hint}"))
    }
}
