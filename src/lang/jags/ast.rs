//! The syntax tree of a JAGS model.

use crate::lang::{Sources, Span};

#[derive(Debug, Default)]
pub struct Program {
    pub sources: Sources,
    /// Every variable, in order of first mention. Loop counters are not among them.
    pub variables: Vec<Name>,
    /// Every function that is called, and every distribution that follows a `~`.
    pub functions: Vec<Name>,
    pub distributions: Vec<Name>,
    pub declarations: Vec<Declaration>,
    pub data: Vec<Statement>,
    pub model: Vec<Statement>,
    /// The names in `#monitor#` comments.
    pub monitors: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// An entry of the `var` list.
#[derive(Debug)]
pub struct Declaration {
    pub variable: usize,
    pub sizes: Vec<Expression>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Statement {
    For(Loop),
    Relation(Relation),
}

#[derive(Debug)]
pub struct Loop {
    pub counter: Name,
    pub values: Expression,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub struct Relation {
    pub target: Reference,
    pub definition: Definition,
    pub span: Span,
}

#[derive(Debug)]
pub enum Definition {
    /// A link function on the left is held as its inverse on the right.
    Deterministic(Expression),
    Stochastic(Stochastic),
}

#[derive(Debug)]
pub struct Stochastic {
    /// An index into [`Program::distributions`].
    pub distribution: usize,
    pub arguments: Vec<Expression>,
    pub bounds: Option<Bounds>,
    pub span: Span,
}

/// `T(lower, upper)`, or the `I(,)` and `C(,)` of BUGS.
#[derive(Debug)]
pub struct Bounds {
    pub letter: char,
    pub ends: [Option<Expression>; 2],
}

#[derive(Debug)]
pub struct Reference {
    /// An index into [`Program::variables`].
    pub variable: usize,
    /// Empty for the whole variable. `None` is an index left blank.
    pub indexes: Vec<Option<Expression>>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expression {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    Number(f64),
    /// The counter of an enclosing loop; the outermost is 0.
    Counter(usize),
    Reference(Reference),
    /// An index into [`Program::functions`]. An operator is a function named by its symbol, and
    /// negation is `-` with one argument.
    Call(usize, Vec<Expression>),
}

impl Expression {
    /// Calls `visit` on this expression and on every one inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        visit(self);
        match &self.kind {
            Kind::Number(_) | Kind::Counter(_) => {}
            Kind::Reference(reference) => {
                reference.indexes.iter().flatten().for_each(|index| index.walk(visit));
            }
            Kind::Call(_, arguments) => arguments.iter().for_each(|argument| argument.walk(visit)),
        }
    }
}

/// A relation with the loops around it, outermost first.
pub struct Nested<'a> {
    pub loops: Vec<&'a Loop>,
    pub relation: &'a Relation,
}

impl<'a> Nested<'a> {
    /// The relations of a block, in the order of the text.
    pub fn all(block: &'a [Statement]) -> Vec<Self> {
        let each = block.iter().flat_map(|statement| match statement {
            Statement::Relation(relation) => vec![Self { loops: Vec::new(), relation }],
            Statement::For(outer) => {
                let mut inner = Self::all(&outer.body);
                inner.iter_mut().for_each(|nested| nested.loops.insert(0, outer));
                inner
            }
        });
        each.collect()
    }

    /// Calls `visit` on every expression of the loops, of the target's indexes and of the right side.
    pub fn walk(&self, visit: &mut impl FnMut(&'a Expression)) {
        self.loops.iter().for_each(|each| each.values.walk(visit));
        self.relation.target.indexes.iter().flatten().for_each(|index| index.walk(visit));
        match &self.relation.definition {
            Definition::Deterministic(value) => value.walk(visit),
            Definition::Stochastic(Stochastic { arguments, bounds, .. }) => {
                let ends = bounds.iter().flat_map(|bounds| bounds.ends.iter().flatten());
                arguments.iter().chain(ends).for_each(|argument| argument.walk(visit));
            }
        }
    }
}
