//! The syntax tree of a Stan program.
//!
//! The parser leaves slots and callees at zero; name resolution fills them in.

use std::sync::Arc;

use crate::lang::{Sources, Span};

#[derive(Debug)]
pub struct Program {
    pub sources: Sources,
    pub functions: Vec<Function>,
    /// The statements of each block, in the order of [`Block::ALL`].
    pub blocks: [Vec<Statement>; 6],
    /// The first use of syntax that current Stan has removed.
    pub old_syntax: Option<(Span, &'static str)>,
    /// How many variables the blocks declare.
    pub slots: usize,
    /// Every function name that is called, once.
    pub callees: Vec<Callee>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Block {
    Data,
    TransformedData,
    Parameters,
    TransformedParameters,
    Model,
    GeneratedQuantities,
}

impl Block {
    pub const ALL: [Block; 6] = [
        Block::Data,
        Block::TransformedData,
        Block::Parameters,
        Block::TransformedParameters,
        Block::Model,
        Block::GeneratedQuantities,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Block::Data => "data",
            Block::TransformedData => "transformed data",
            Block::Parameters => "parameters",
            Block::TransformedParameters => "transformed parameters",
            Block::Model => "model",
            Block::GeneratedQuantities => "generated quantities",
        }
    }
}

impl Program {
    pub fn block(&self, block: Block) -> &[Statement] {
        &self.blocks[block as usize]
    }

    /// The variables that `block` declares outside any braces.
    pub fn declarations(&self, block: Block) -> impl Iterator<Item = &Declaration> {
        self.block(block).iter().filter_map(|statement| match &statement.kind {
            StatementKind::Declare(declaration) => Some(&**declaration),
            _ => None,
        })
    }
}

/// A function name, and the program's own functions that answer to it.
#[derive(Debug)]
pub struct Callee {
    /// The current spelling: `normal_log` is `normal_lpdf` here.
    pub name: Box<str>,
    /// Positions in [`Program::functions`].
    pub overloads: Vec<usize>,
}

/// A name in the text. `index` is a variable's slot in its frame, or a function's position in
/// [`Program::callees`].
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Box<str>,
    pub span: Span,
    pub index: usize,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    /// `None` for `void`.
    pub returns: Option<Unsized>,
    /// These take the first slots of the frame.
    pub arguments: Vec<(Unsized, Name)>,
    /// `None` for a forward declaration.
    pub body: Option<Statement>,
    pub slots: usize,
}

/// A type without sizes or constraints, as in a function's signature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unsized {
    /// The number of array dimensions.
    pub rank: usize,
    pub element: Element,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Element {
    Int,
    Real,
    Vector,
    RowVector,
    Matrix,
    Complex,
    Tuple(Vec<Unsized>),
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub declared: Type,
    pub value: Option<Expression>,
}

/// A declared type, such as `array[N] vector<lower=0>[K]`.
#[derive(Clone, Debug)]
pub struct Type {
    pub span: Span,
    pub dimensions: Vec<Expression>,
    pub base: Base,
    /// The sizes in brackets after the base type.
    pub sizes: Vec<Expression>,
    pub lower: Option<Expression>,
    pub upper: Option<Expression>,
    pub offset: Option<Expression>,
    pub multiplier: Option<Expression>,
    /// The parts of a tuple.
    pub parts: Vec<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Int,
    Real,
    Vector,
    RowVector,
    Matrix,
    Simplex,
    Ordered,
    PositiveOrdered,
    UnitVector,
    SumToZeroVector,
    SumToZeroMatrix,
    CholeskyFactorCorr,
    CholeskyFactorCov,
    CorrMatrix,
    CovMatrix,
    ColumnStochasticMatrix,
    RowStochasticMatrix,
    Complex,
    ComplexVector,
    ComplexRowVector,
    ComplexMatrix,
    Tuple,
}

/// Each base type's keyword, and the fewest and the most sizes that it takes.
pub const BASES: [(Base, &str, usize, usize); 22] = [
    (Base::Int, "int", 0, 0),
    (Base::Real, "real", 0, 0),
    (Base::Vector, "vector", 1, 1),
    (Base::RowVector, "row_vector", 1, 1),
    (Base::Matrix, "matrix", 2, 2),
    (Base::Simplex, "simplex", 1, 1),
    (Base::Ordered, "ordered", 1, 1),
    (Base::PositiveOrdered, "positive_ordered", 1, 1),
    (Base::UnitVector, "unit_vector", 1, 1),
    (Base::SumToZeroVector, "sum_to_zero_vector", 1, 1),
    (Base::SumToZeroMatrix, "sum_to_zero_matrix", 2, 2),
    (Base::CholeskyFactorCorr, "cholesky_factor_corr", 1, 1),
    (Base::CholeskyFactorCov, "cholesky_factor_cov", 1, 2),
    (Base::CorrMatrix, "corr_matrix", 1, 1),
    (Base::CovMatrix, "cov_matrix", 1, 1),
    (Base::ColumnStochasticMatrix, "column_stochastic_matrix", 2, 2),
    (Base::RowStochasticMatrix, "row_stochastic_matrix", 2, 2),
    (Base::Complex, "complex", 0, 0),
    (Base::ComplexVector, "complex_vector", 1, 1),
    (Base::ComplexRowVector, "complex_row_vector", 1, 1),
    (Base::ComplexMatrix, "complex_matrix", 2, 2),
    (Base::Tuple, "tuple", 0, 0),
];

impl Base {
    pub fn keyword(self) -> &'static str {
        BASES[self as usize].1
    }

    /// What a value of this type is, apart from its constraint. A tuple's parts are left empty.
    pub fn element(self) -> Element {
        use Base::*;
        match self {
            Int => Element::Int,
            Real => Element::Real,
            RowVector => Element::RowVector,
            Vector | Simplex | Ordered | PositiveOrdered | UnitVector | SumToZeroVector => {
                Element::Vector
            }
            Complex | ComplexVector | ComplexRowVector | ComplexMatrix => Element::Complex,
            Tuple => Element::Tuple(Vec::new()),
            _ => Element::Matrix,
        }
    }

    /// Whether the keyword alone constrains the value, as `simplex` does.
    pub fn is_constrained(self) -> bool {
        (Base::Simplex as usize..=Base::RowStochasticMatrix as usize).contains(&(self as usize))
    }
}

impl Type {
    pub fn without_sizes(&self) -> Unsized {
        let element = match self.base {
            Base::Tuple => Element::Tuple(self.parts.iter().map(Type::without_sizes).collect()),
            base => base.element(),
        };
        Unsized { rank: self.dimensions.len(), element }
    }

    /// Whether this type, or any part of it, limits or rescales its values.
    pub fn is_constrained(&self) -> bool {
        self.base.is_constrained()
            || [&self.lower, &self.upper, &self.offset, &self.multiplier]
                .iter()
                .any(|bound| bound.is_some())
            || self.parts.iter().any(Type::is_constrained)
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Declare(Box<Declaration>),
    /// `place = value`, or `place += value` and so on.
    Assign {
        place: Place,
        operator: Option<Operator>,
        value: Expression,
    },
    Tilde(Box<Tilde>),
    Target(Expression),
    Jacobian(Expression),
    /// A call of a `void` function.
    Call(Call),
    /// An `else if` ladder is one statement, so its length costs no stack.
    If {
        arms: Vec<(Expression, Statement)>,
        otherwise: Option<Box<Statement>>,
    },
    While {
        condition: Expression,
        body: Box<Statement>,
    },
    For(Box<For>),
    /// Braces, a `profile` block, or an empty statement.
    Block(Vec<Statement>),
    Break,
    Continue,
    Return(Option<Expression>),
    Print(Vec<Printable>),
    Reject(Vec<Printable>),
    FatalError(Vec<Printable>),
}

/// `for (variable in first:over)`, or `for (variable in over)` for a container.
#[derive(Debug)]
pub struct For {
    pub variable: Name,
    pub first: Option<Expression>,
    pub over: Expression,
    pub body: Statement,
    /// Whether the body assigns to a variable in `over`, which Stan reads anew on every pass.
    pub moving: bool,
}

/// The left side of an assignment.
#[derive(Debug)]
pub enum Place {
    Variable { name: Name, path: Vec<Access> },
    Unpack(Vec<Place>),
}

#[derive(Debug)]
pub enum Access {
    Index(Vec<Index>),
    /// A tuple's part, from 1.
    Part(usize),
}

/// `y ~ name(...) T[lower, upper]`.
#[derive(Debug)]
pub struct Tilde {
    /// The density, with the left side as its first argument.
    pub call: Call,
    pub truncation: Option<Truncation>,
}

#[derive(Debug)]
pub struct Truncation {
    pub lower: Option<Expression>,
    pub upper: Option<Expression>,
    /// The callees of the log CDF and of the log complementary CDF, where they exist.
    pub lcdf: Option<usize>,
    pub lccdf: Option<usize>,
}

#[derive(Debug)]
pub enum Printable {
    Text(Box<str>),
    Value(Expression),
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Int(i32),
    Real(f64),
    Imaginary(f64),
    Variable(Name),
    /// A function passed to another, as to `reduce_sum`.
    Function(Name),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    Transpose(Box<Expression>),
    /// Operators applied from left to right. A long sum is one node, so it costs no stack.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    /// `parts[0] ? parts[1] : parts[2]`. Where one arm holds reals, an int in the other becomes one.
    Conditional {
        parts: Box<[Expression; 3]>,
        promotion: Promotion,
    },
    Index(Box<Expression>, Vec<Index>),
    /// A tuple's part, from 1.
    Part(Box<Expression>, usize),
    Call(Box<Call>),
    Array(Vec<Expression>),
    /// `[a, b]`: a row vector of scalars, or a matrix of rows.
    Row(Vec<Expression>),
    Tuple(Vec<Expression>),
    /// `target()`.
    Target,
}

/// Which numbers of a value are reals by Stan's static types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Promotion {
    Keep,
    Real,
    Parts(Arc<[Promotion]>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    pub arguments: Vec<Expression>,
    /// Whether `|` follows the first argument.
    pub bar: bool,
}

#[derive(Clone, Debug)]
pub enum Index {
    /// An int, or an array of ints.
    At(Expression),
    Range(Option<Expression>, Option<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    ElementMultiply,
    ElementDivide,
    LeftDivide,
    IntegerDivide,
    Power,
    ElementPower,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        const SYMBOLS: [&str; 19] = [
            "||", "&&", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", ".*", "./",
            "\\", "%/%", "^", ".^",
        ];
        SYMBOLS[self as usize]
    }

    /// A higher number binds tighter. Prefix operators lie between `\` and `^`.
    pub fn precedence(self) -> u8 {
        use Operator::*;
        match self {
            Or => 1,
            And => 2,
            Equal | NotEqual => 3,
            Less | LessEqual | Greater | GreaterEqual => 4,
            Add | Subtract => 5,
            Multiply | Divide | Modulo | ElementMultiply | ElementDivide => 6,
            LeftDivide | IntegerDivide => 7,
            Power | ElementPower => 8,
        }
    }
}
