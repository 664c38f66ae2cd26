//! The syntax tree as text: current Stan, with parentheses that show how operators group.

use std::fmt::{Display, Formatter, Result};

use super::ast::*;

/// Items separated by commas.
struct List<'a, T>(&'a [T]);

impl<T: Display> Display for List<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        for (position, item) in self.0.iter().enumerate() {
            write!(f, "{}{item}", if position == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

struct Optional<'a>(&'a Option<Expression>);

impl Display for Optional<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.0.iter().try_for_each(|expression| write!(f, "{expression}"))
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if !self.functions.is_empty() {
            writeln!(f, "functions {{")?;
            for function in &self.functions {
                write!(f, "  {function}")?;
                match &function.body {
                    Some(body) => write_body(f, body, 1)?,
                    None => write!(f, ";")?,
                }
                writeln!(f)?;
            }
            writeln!(f, "}}")?;
        }
        for block in Block::ALL.into_iter().filter(|&block| !self.block(block).is_empty()) {
            write!(f, "{} ", block.name())?;
            write_braces(f, self.block(block), 0)?;
            writeln!(f)?;
        }
        Ok(())
    }
}

/// The signature.
impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let returns = self.returns.as_ref().map_or("void".to_owned(), Unsized::to_string);
        let arguments: Vec<_> =
            self.arguments.iter().map(|(declared, name)| format!("{declared} {name}")).collect();
        write!(f, "{returns} {}({})", self.name, List(&arguments))
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.text)
    }
}

impl Display for Unsized {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if self.rank > 0 {
            write!(f, "array[{}] ", ",".repeat(self.rank - 1))?;
        }
        f.write_str(match &self.element {
            Element::Int => "int",
            Element::Real => "real",
            Element::Vector => "vector",
            Element::RowVector => "row_vector",
            Element::Matrix => "matrix",
            Element::Complex => "complex",
            Element::Tuple(parts) => return write!(f, "tuple({})", List(parts)),
        })
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if !self.dimensions.is_empty() {
            write!(f, "array[{}] ", List(&self.dimensions))?;
        }
        f.write_str(self.base.keyword())?;
        let bounds: Vec<_> = ["lower", "upper", "offset", "multiplier"]
            .iter()
            .zip([&self.lower, &self.upper, &self.offset, &self.multiplier])
            .filter_map(|(word, bound)| Some(format!("{word}={}", bound.as_ref()?)))
            .collect();
        if !bounds.is_empty() {
            write!(f, "<{}>", List(&bounds))?;
        }
        if !self.sizes.is_empty() {
            write!(f, "[{}]", List(&self.sizes))?;
        }
        if !self.parts.is_empty() {
            write!(f, "({})", List(&self.parts))?;
        }
        Ok(())
    }
}

fn write_braces(f: &mut Formatter<'_>, statements: &[Statement], depth: usize) -> Result {
    writeln!(f, "{{")?;
    for statement in statements {
        write!(f, "{:1$}", "", 2 * depth + 2)?;
        write_statement(f, statement, depth + 1)?;
        writeln!(f)?;
    }
    write!(f, "{:1$}}}", "", 2 * depth)
}

fn write_body(f: &mut Formatter<'_>, body: &Statement, depth: usize) -> Result {
    write!(f, " ")?;
    match &body.kind {
        StatementKind::Block(statements) => write_braces(f, statements, depth),
        _ => write_braces(f, std::slice::from_ref(body), depth),
    }
}

fn write_statement(f: &mut Formatter<'_>, statement: &Statement, depth: usize) -> Result {
    match &statement.kind {
        StatementKind::Declare(declaration) => {
            write!(f, "{} {}", declaration.declared, declaration.name)?;
            declaration.value.iter().try_for_each(|value| write!(f, " = {value}"))?;
            write!(f, ";")
        }
        StatementKind::Assign { place, operator, value } => {
            write!(f, "{place} {}= {value};", operator.map_or("", Operator::symbol))
        }
        StatementKind::Tilde(tilde) => {
            let Call { name, arguments, .. } = &tilde.call;
            write!(f, "{} ~ {name}({})", arguments[0], List(&arguments[1..]))?;
            if let Some(Truncation { lower, upper, .. }) = &tilde.truncation {
                write!(f, " T[{}, {}]", Optional(lower), Optional(upper))?;
            }
            write!(f, ";")
        }
        StatementKind::Target(value) => write!(f, "target += {value};"),
        StatementKind::Jacobian(value) => write!(f, "jacobian += {value};"),
        StatementKind::Call(call) => write!(f, "{call};"),
        StatementKind::If { arms, otherwise } => {
            for (position, (condition, body)) in arms.iter().enumerate() {
                write!(f, "{}if ({condition})", if position == 0 { "" } else { " else " })?;
                write_body(f, body, depth)?;
            }
            otherwise.iter().try_for_each(|body| {
                write!(f, " else")?;
                write_body(f, body, depth)
            })
        }
        StatementKind::While { condition, body } => {
            write!(f, "while ({condition})")?;
            write_body(f, body, depth)
        }
        StatementKind::For(each) => {
            write!(f, "for ({} in ", each.variable)?;
            each.first.iter().try_for_each(|first| write!(f, "{first}:"))?;
            write!(f, "{})", each.over)?;
            write_body(f, &each.body, depth)
        }
        StatementKind::Block(statements) => write_braces(f, statements, depth),
        StatementKind::Break => write!(f, "break;"),
        StatementKind::Continue => write!(f, "continue;"),
        StatementKind::Return(None) => write!(f, "return;"),
        StatementKind::Return(Some(value)) => write!(f, "return {value};"),
        StatementKind::Print(items) => write!(f, "print({});", List(items)),
        StatementKind::Reject(items) => write!(f, "reject({});", List(items)),
        StatementKind::FatalError(items) => write!(f, "fatal_error({});", List(items)),
    }
}

impl Display for Printable {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Printable::Text(text) => write!(f, "\"{text}\""),
            Printable::Value(value) => write!(f, "{value}"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Place::Unpack(places) => write!(f, "({})", List(places)),
            Place::Variable { name, path } => {
                write!(f, "{name}")?;
                path.iter().try_for_each(|access| match access {
                    Access::Index(indexes) => write!(f, "[{}]", List(indexes)),
                    Access::Part(part) => write!(f, ".{part}"),
                })
            }
        }
    }
}

impl Display for Index {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Index::At(index) => write!(f, "{index}"),
            Index::Range(first, last) => write!(f, "{}:{}", Optional(first), Optional(last)),
        }
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.arguments[..] {
            [first, rest @ ..] if self.bar => write!(f, "{}({first} | {})", self.name, List(rest)),
            arguments => write!(f, "{}({})", self.name, List(arguments)),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.kind {
            ExpressionKind::Int(value) => write!(f, "{value}"),
            ExpressionKind::Real(value) => write!(f, "{value:?}"),
            ExpressionKind::Imaginary(value) => write!(f, "{value:?}i"),
            ExpressionKind::Variable(name) | ExpressionKind::Function(name) => write!(f, "{name}"),
            ExpressionKind::Negate(operand) => write!(f, "(-{operand})"),
            ExpressionKind::Not(operand) => write!(f, "(!{operand})"),
            ExpressionKind::Transpose(operand) => write!(f, "{operand}'"),
            ExpressionKind::Chain(first, rest) => {
                write!(f, "({first}")?;
                for (operator, operand) in rest {
                    write!(f, " {} {operand}", operator.symbol())?;
                }
                write!(f, ")")
            }
            ExpressionKind::Conditional { parts, .. } => {
                write!(f, "({} ? {} : {})", parts[0], parts[1], parts[2])
            }
            ExpressionKind::Index(container, indexes) => {
                write!(f, "{container}[{}]", List(indexes))
            }
            ExpressionKind::Part(tuple, part) => write!(f, "{tuple}.{part}"),
            ExpressionKind::Call(call) => write!(f, "{call}"),
            ExpressionKind::Array(elements) => write!(f, "{{{}}}", List(elements)),
            ExpressionKind::Row(elements) => write!(f, "[{}]", List(elements)),
            ExpressionKind::Tuple(parts) => write!(f, "({})", List(parts)),
            ExpressionKind::Target => write!(f, "target()"),
        }
    }
}
