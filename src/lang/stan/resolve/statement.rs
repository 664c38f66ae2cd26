//! The rules for declarations and statements.

use super::scope::{Origin, Resolver, Within};
use crate::error::Result;
use crate::lang::Span;
use crate::lang::stan::ast::{
    Access, Base, Block, Declaration, ExpressionKind, For, Operator, Place, Printable, Promotion,
    Statement, StatementKind, Type,
};

impl Resolver<'_> {
    pub fn declaration(&mut self, declaration: &mut Declaration, origin: Origin) -> Result<()> {
        let Declaration { name, declared, value } = declaration;
        self.declared_type(declared, origin)?;
        if let (Some(value), Origin::Block(block @ (Block::Data | Block::Parameters))) =
            (&value, origin)
        {
            let block = block.name();
            let message =
                format!("`{name}` cannot be given a value here; use `transformed {block}`");
            return Err(self.error(value.span, message));
        }
        // Stan lets a variable's first value mention the variable, as in `size(x)`.
        self.declare(name, origin, Promotion::of(&declared.without_sizes()))?;
        value.iter_mut().try_for_each(|value| self.expression(value).map(drop))
    }

    fn declared_type(&mut self, declared: &mut Type, origin: Origin) -> Result<()> {
        if origin == Origin::Local && declared.is_constrained() {
            let message = "a local variable cannot have constraints; use a plain type";
            return Err(self.error(declared.span, message));
        }
        if declared.base == Base::Int
            && matches!(origin, Origin::Block(Block::Parameters | Block::TransformedParameters))
        {
            let message = "a parameter or transformed parameter cannot be an int";
            return Err(self.error(declared.span, message));
        }
        // Lowering reads these sizes again to name the output, and must find them unchanged.
        let is_output = matches!(
            origin,
            Origin::Block(Block::TransformedParameters | Block::GeneratedQuantities)
        );
        for size in declared.dimensions.iter_mut().chain(&mut declared.sizes) {
            self.reads.clear();
            let draws = self.random_calls;
            self.expression(size)?;
            let reads_own_block = self.reads.iter().any(|&x| self.bindings[x].origin == origin);
            if is_output && (reads_own_block || self.random_calls != draws) {
                let message =
                    "the size of a variable that is saved with each draw must come from data";
                return Err(self.error(size.span, message));
            }
        }
        let Type { lower, upper, offset, multiplier, parts, .. } = declared;
        for bound in [lower, upper, offset, multiplier].into_iter().flatten() {
            self.expression(bound)?;
        }
        parts.iter_mut().try_for_each(|part| self.declared_type(part, origin))
    }

    pub fn statements(&mut self, statements: &mut [Statement]) -> Result<()> {
        self.scoped(|this| statements.iter_mut().try_for_each(|each| this.statement(each)))
    }

    pub fn statement(&mut self, statement: &mut Statement) -> Result<()> {
        let span = statement.span;
        self.recognise_jacobian(statement);
        match &mut statement.kind {
            StatementKind::Declare(declaration) => self.declaration(declaration, Origin::Local)?,
            StatementKind::Assign { place, operator, value } => {
                if operator.is_some() && matches!(place, Place::Unpack(_)) {
                    return Err(self.error(span, "a tuple is unpacked by `=` alone"));
                }
                self.place(place)?;
                self.expression(value)?;
            }
            StatementKind::Tilde(tilde) => {
                self.require_model(span, "`~`")?;
                self.tilde(tilde)?;
            }
            StatementKind::Target(value) => {
                self.require_model(span, "`target +=`")?;
                self.expression(value)?;
            }
            StatementKind::Jacobian(value) => {
                if !self.is_within(&[Block::TransformedParameters, Block::Model], &["_jacobian"]) {
                    let message = "`jacobian +=` belongs in `transformed parameters` or in a \
                                   function whose name ends in `_jacobian`";
                    return Err(self.error(span, message));
                }
                self.expression(value)?;
            }
            StatementKind::Call(call) => {
                self.call(call)?;
                let overloads = &self.callees[call.name.index].overloads;
                let is_void = |&function: &usize| self.signatures[function].returns.is_none();
                if self.builtins.is_some() && !overloads.iter().any(is_void) {
                    let message = format!("the value of `{}` is not used", call.name);
                    return Err(self.error(span, message));
                }
            }
            StatementKind::If { arms, otherwise } => {
                for (condition, body) in arms {
                    self.expression(condition)?;
                    self.statement(body)?;
                }
                otherwise.iter_mut().try_for_each(|body| self.statement(body))?;
            }
            StatementKind::While { condition, body } => {
                self.expression(condition)?;
                self.loop_body(body)?;
            }
            StatementKind::For(each) => self.for_loop(each)?,
            StatementKind::Block(statements) => self.statements(statements)?,
            StatementKind::Break | StatementKind::Continue if self.loops == 0 => {
                return Err(self.error(span, "`break` and `continue` belong in a loop"));
            }
            StatementKind::Break | StatementKind::Continue => {}
            StatementKind::Return(value) => match (&self.within, value) {
                (Within::Function { void: true, .. }, None) => {}
                (Within::Function { void: false, .. }, Some(value)) => {
                    drop(self.expression(value)?)
                }
                (Within::Function { name, void }, _) => {
                    let rule = if *void { "is `void`, so it cannot" } else { "must" };
                    return Err(self.error(span, format!("`{name}` {rule} return a value")));
                }
                _ => return Err(self.error(span, "`return` belongs in a function")),
            },
            StatementKind::Print(items)
            | StatementKind::Reject(items)
            | StatementKind::FatalError(items) => {
                for item in items {
                    if let Printable::Value(value) = item {
                        self.expression(value)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `jacobian +=` is an ordinary assignment where a variable has that name.
    fn recognise_jacobian(&self, statement: &mut Statement) {
        if let StatementKind::Assign {
            place: Place::Variable { name, path },
            operator: Some(Operator::Add),
            value,
        } = &statement.kind
            && &*name.text == "jacobian"
            && path.is_empty()
            && !self.visible.contains_key("jacobian")
        {
            statement.kind = StatementKind::Jacobian(value.clone());
        }
    }

    fn require_model(&self, span: Span, what: &str) -> Result<()> {
        if self.is_within(&[Block::Model], &["_lp"]) {
            return Ok(());
        }
        let message =
            format!("{what} belongs in `model` or in a function whose name ends in `_lp`");
        Err(self.error(span, message))
    }

    fn loop_body(&mut self, body: &mut Statement) -> Result<()> {
        self.loops += 1;
        self.statement(body)?;
        self.loops -= 1;
        Ok(())
    }

    fn for_loop(&mut self, each: &mut For) -> Result<()> {
        each.first.iter_mut().try_for_each(|first| self.expression(first).map(drop))?;
        self.reads.clear();
        let promotion = self.expression(&mut each.over)?;
        let (reads, before) = (std::mem::take(&mut self.reads), self.assignments);
        self.scoped(|this| {
            this.declare(&mut each.variable, Origin::Loop, promotion)?;
            this.loop_body(&mut each.body)
        })?;
        each.moving = reads.iter().any(|&slot| self.bindings[slot].assigned > before);
        Ok(())
    }

    fn place(&mut self, place: &mut Place) -> Result<()> {
        let (name, path) = match place {
            Place::Unpack(places) => return places.iter_mut().try_for_each(|x| self.place(x)),
            Place::Variable { name, path } => (name, path),
        };
        self.look_up(name)?;
        let reason = match self.bindings[name.index].origin {
            Origin::Loop => Some("a loop variable".to_owned()),
            Origin::Argument => Some("a function's argument".to_owned()),
            Origin::Block(block) if !self.is_within(&[block], &[]) => {
                Some(format!("declared in `{}`", block.name()))
            }
            _ => None,
        };
        if let Some(reason) = reason {
            return Err(
                self.error(name.span, format!("cannot assign to `{name}`, which is {reason}"))
            );
        }
        self.assignments += 1;
        self.bindings[name.index].assigned = self.assignments;
        path.iter_mut().try_for_each(|access| match access {
            Access::Index(indexes) => self.indexes(indexes),
            Access::Part(_) => Ok(()),
        })
    }
}

/// Whether every way through `statement` returns or rejects. As in Stan, a loop is taken to run.
pub fn always_returns(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Return(_) | StatementKind::Reject(_) | StatementKind::FatalError(_) => true,
        StatementKind::Block(statements) => statements.iter().any(always_returns),
        StatementKind::If { arms, otherwise } => {
            arms.iter().all(|(_, body)| always_returns(body))
                && otherwise.as_deref().is_some_and(always_returns)
        }
        StatementKind::While { condition, body } => {
            matches!(condition.kind, ExpressionKind::Int(1..)) || always_returns(body)
        }
        StatementKind::For(each) => always_returns(&each.body),
        _ => false,
    }
}
