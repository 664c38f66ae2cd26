//! What is in scope, and the walk over a program's functions and blocks.

use rustc_hash::FxHashMap;

use super::statement::always_returns;
use crate::error::{Error, Result, near_name};
use crate::lang::stan::ast::{
    Block, Callee, Function, Name, Program, Promotion, StatementKind, Unsized,
};
use crate::lang::{Sources, Span};

/// The functions that a program may call without defining them.
pub trait Builtins {
    fn contains(&self, name: &str) -> bool;

    /// Candidates for "did you mean".
    fn names(&self) -> Vec<String>;
}

/// Overloads are tried one by one at each call.
const MAX_OVERLOADS: usize = 256;

/// Where a variable was declared, which decides who may assign to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Block(Block),
    Local,
    Loop,
    Argument,
}

pub struct Binding {
    pub origin: Origin,
    pub span: Span,
    pub promotion: Promotion,
    /// The value of [`Resolver::assignments`] at the latest assignment to this variable.
    pub assigned: usize,
}

pub struct Signature {
    pub returns: Option<Unsized>,
    pub arguments: Vec<Unsized>,
}

/// The code that is being resolved.
#[derive(Clone)]
pub enum Within {
    Block(Block),
    Function { name: Box<str>, void: bool },
}

pub struct Resolver<'a> {
    pub sources: &'a Sources,
    /// `None` in the bundled library, whose calls are linked as they are made.
    pub builtins: Option<&'a dyn Builtins>,
    pub old_syntax: Option<(Span, &'static str)>,
    pub signatures: Vec<Signature>,
    pub callees: Vec<Callee>,
    pub callee_positions: FxHashMap<Box<str>, usize>,
    pub within: Within,
    /// By slot.
    pub bindings: Vec<Binding>,
    pub visible: FxHashMap<Box<str>, usize>,
    declared: Vec<Box<str>>,
    pub loops: usize,
    pub assignments: usize,
    pub random_calls: usize,
    /// The slots that expressions have read since this was last cleared.
    pub reads: Vec<usize>,
}

/// Fills in the slots and callees of `program`. Without `builtins`, any call is let through.
pub fn resolve(program: &mut Program, builtins: Option<&dyn Builtins>) -> Result<()> {
    let mut resolver = Resolver {
        sources: &program.sources,
        builtins,
        old_syntax: program.old_syntax,
        signatures: Vec::new(),
        callees: Vec::new(),
        callee_positions: FxHashMap::default(),
        within: Within::Block(Block::Data),
        bindings: Vec::new(),
        visible: FxHashMap::default(),
        declared: Vec::new(),
        loops: 0,
        assignments: 0,
        random_calls: 0,
        reads: Vec::new(),
    };
    for function in &mut program.functions {
        resolver.define(function)?;
    }
    for function in &mut program.functions {
        resolver.function(function)?;
    }
    for (block, statements) in Block::ALL.into_iter().zip(&mut program.blocks) {
        resolver.within = Within::Block(block);
        if block == Block::Model {
            resolver.statements(statements)?;
            continue;
        }
        for statement in statements {
            match &mut statement.kind {
                StatementKind::Declare(declaration) => {
                    resolver.declaration(declaration, Origin::Block(block))?;
                }
                StatementKind::Block(inside) if inside.is_empty() => {}
                _ if matches!(block, Block::Data | Block::Parameters) => {
                    let message = format!("the `{}` block holds only declarations", block.name());
                    return Err(resolver.error(statement.span, message));
                }
                _ => resolver.statement(statement)?,
            }
        }
    }
    program.slots = resolver.bindings.len();
    program.old_syntax = resolver.old_syntax;
    program.callees = resolver.callees;
    Ok(())
}

impl Resolver<'_> {
    pub fn error(&self, span: Span, message: impl std::fmt::Display) -> Error {
        self.sources.error(span, message)
    }

    pub fn callee(&mut self, name: &str) -> usize {
        if let Some(&position) = self.callee_positions.get(name) {
            return position;
        }
        self.callee_positions.insert(name.into(), self.callees.len());
        self.callees.push(Callee { name: name.into(), overloads: Vec::new() });
        self.callees.len() - 1
    }

    fn define(&mut self, function: &mut Function) -> Result<()> {
        let arguments: Vec<_> = function.arguments.iter().map(|(kind, _)| kind.clone()).collect();
        let name = &mut function.name;
        name.index = self.callee(&name.text);
        if function.body.is_some() {
            let overloads = &self.callees[name.index].overloads;
            if overloads.iter().any(|&other| self.signatures[other].arguments == arguments) {
                let message = format!("`{name}` is already defined for these argument types");
                return Err(self.error(name.span, message));
            }
            if overloads.len() == MAX_OVERLOADS {
                let message =
                    format!("`{name}` has more overloads than the limit of {MAX_OVERLOADS}");
                return Err(self.error(name.span, message));
            }
            self.callees[name.index].overloads.push(self.signatures.len());
        }
        self.signatures.push(Signature { returns: function.returns.clone(), arguments });
        Ok(())
    }

    fn function(&mut self, function: &mut Function) -> Result<()> {
        let Some(body) = &mut function.body else { return Ok(()) };
        let (name, void) = (&function.name, function.returns.is_none());
        self.within = Within::Function { name: name.text.clone(), void };
        self.scoped(|this| {
            for (declared, name) in &mut function.arguments {
                this.declare(name, Origin::Argument, Promotion::of(declared))?;
            }
            this.statement(body)
        })?;
        if !void && !always_returns(body) {
            return Err(self.error(name.span, format!("`{name}` can end without a `return`")));
        }
        function.slots = self.bindings.len();
        self.bindings.clear();
        self.reads.clear();
        Ok(())
    }

    pub fn scoped(&mut self, walk: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = self.declared.len();
        walk(self)?;
        for name in self.declared.drain(outer..) {
            self.visible.remove(&name);
        }
        Ok(())
    }

    pub fn declare(&mut self, name: &mut Name, origin: Origin, promotion: Promotion) -> Result<()> {
        name.index = self.bindings.len();
        if let Some(earlier) = self.visible.insert(name.text.clone(), name.index) {
            let place = self.sources.place(self.bindings[earlier].span);
            return Err(self.error(name.span, format!("`{name}` is already declared, at {place}")));
        }
        self.declared.push(name.text.clone());
        self.bindings.push(Binding { origin, span: name.span, promotion, assigned: 0 });
        Ok(())
    }

    pub fn look_up(&self, name: &mut Name) -> Result<()> {
        if let Some(&slot) = self.visible.get(&name.text) {
            name.index = slot;
            return Ok(());
        }
        let ended = self.bindings.iter().find(|old| self.sources.text(old.span) == &*name.text);
        let hint = if let Some(old) = ended {
            format!("; the one declared at {} is out of scope", self.sources.place(old.span))
        } else if self.is_function(&name.text) && self.builtins.is_some() && name.text.len() > 1 {
            format!("; did you mean the function `{name}(...)`?")
        } else {
            String::new()
        };
        let near = suggestion(&name.text, self.declared.iter().map(|name| &**name));
        let hint = if ended.is_some() || near.is_empty() { hint } else { near };
        Err(self.error(name.span, format!("unknown variable `{name}`{hint}")))
    }

    /// Whether this is in one of `blocks`, or in a function whose name ends in one of `suffixes`.
    pub fn is_within(&self, blocks: &[Block], suffixes: &[&str]) -> bool {
        match &self.within {
            _ if self.builtins.is_none() => true,
            Within::Block(block) => blocks.contains(block),
            Within::Function { name, .. } => suffixes.iter().any(|suffix| name.ends_with(suffix)),
        }
    }
}

/// "; did you mean `x`?", or nothing.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    // Comparing two names takes time in the product of their lengths.
    let near = if name.len() <= 100 { near_name(name, candidates) } else { None };
    near.map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}
