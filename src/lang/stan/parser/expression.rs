//! Expressions, by precedence climbing.

use super::cursor::Parser;
use crate::error::Result;
use crate::lang::Span;
use crate::lang::stan::ast::{Call, Expression, ExpressionKind, Index, Name, Operator, Promotion};
use crate::lang::stan::lexer::Kind;

impl Parser<'_> {
    fn node(&self, start: Span, kind: ExpressionKind) -> Expression {
        Expression { kind, span: self.since(start) }
    }

    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| {
            let first = parser.prefix()?;
            parser.expression_after(first)
        })
    }

    /// The rest of an expression whose first operand has been read.
    pub fn expression_after(&mut self, first: Expression) -> Result<Expression> {
        let first = self.power(first)?;
        let condition = self.chain(first, 0)?;
        if !self.eat(b'?') {
            return Ok(condition);
        }
        let (start, then) = (condition.span, self.expression()?);
        self.expect(b':')?;
        let parts = Box::new([condition, then, self.expression()?]);
        Ok(self.node(start, ExpressionKind::Conditional { parts, promotion: Promotion::Keep }))
    }

    /// An expression between `<` and `>`, which stops at a comparison.
    pub fn bound(&mut self) -> Result<Expression> {
        let first = self.prefix()?;
        self.chain(first, Operator::Add.precedence())
    }

    /// Takes every following operator whose precedence is at least `weakest`.
    fn chain(&mut self, mut left: Expression, weakest: u8) -> Result<Expression> {
        while let Kind::Operator(operator) = self.kind()
            && operator.precedence() >= weakest
        {
            let level = operator.precedence();
            let mut rest = Vec::new();
            while let Kind::Operator(operator) = self.kind()
                && operator.precedence() == level
            {
                self.advance();
                let operand = self.prefix()?;
                rest.push((operator, self.chain(operand, level + 1)?));
            }
            left = self.node(left.span, ExpressionKind::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn prefix(&mut self) -> Result<Expression> {
        let start = self.span();
        let wrap = match self.kind() {
            Kind::Operator(Operator::Subtract) => ExpressionKind::Negate,
            Kind::Mark(b'!') => ExpressionKind::Not,
            Kind::Operator(Operator::Add) => |operand: Box<Expression>| operand.kind,
            _ => {
                let base = self.postfix()?;
                return self.power(base);
            }
        };
        self.advance();
        let operand = self.nested(Self::prefix)?;
        Ok(self.node(start, wrap(Box::new(operand))))
    }

    fn power(&mut self, base: Expression) -> Result<Expression> {
        let Kind::Operator(operator @ (Operator::Power | Operator::ElementPower)) = self.kind()
        else {
            return Ok(base);
        };
        self.advance();
        let exponent = self.nested(Self::prefix)?;
        Ok(self.node(base.span, ExpressionKind::Chain(Box::new(base), vec![(operator, exponent)])))
    }

    pub fn postfix(&mut self) -> Result<Expression> {
        let depth = self.depth;
        let mut value = self.primary()?;
        loop {
            let start = value.span;
            let kind = if self.eat(b'\'') {
                ExpressionKind::Transpose(Box::new(value))
            } else if self.eat(b'[') {
                let mut indexes = self.list(b']', Self::index)?;
                if indexes.is_empty() {
                    indexes.push(Index::Range(None, None));
                }
                ExpressionKind::Index(Box::new(value), indexes)
            } else if self.kind() == Kind::DotDigits {
                let part = self.text()[1..].parse().map_err(|_| self.expected("a tuple's part"))?;
                self.advance();
                ExpressionKind::Part(Box::new(value), part)
            } else {
                self.depth = depth;
                return Ok(value);
            };
            self.descend()?;
            value = self.node(start, kind);
        }
    }

    /// An expression, unless a comma, a colon or a closing bracket comes first.
    pub fn optional_expression(&mut self) -> Result<Option<Expression>> {
        if matches!(self.kind(), Kind::Mark(b',' | b':' | b']')) {
            return Ok(None);
        }
        self.expression().map(Some)
    }

    fn index(&mut self) -> Result<Index> {
        let first = self.optional_expression()?;
        if self.eat(b':') {
            return Ok(Index::Range(first, self.optional_expression()?));
        }
        Ok(first.map_or(Index::Range(None, None), Index::At))
    }

    fn primary(&mut self) -> Result<Expression> {
        let start = self.span();
        let kind = match self.kind() {
            Kind::Int | Kind::Real | Kind::DotDigits | Kind::Imaginary => self.number()?,
            Kind::Mark(b'(') => {
                self.advance();
                let first = self.expression()?;
                if self.eat(b',') {
                    let mut parts = self.list(b')', Self::expression)?;
                    parts.insert(0, first);
                    ExpressionKind::Tuple(parts)
                } else {
                    self.expect(b')')?;
                    first.kind
                }
            }
            Kind::Mark(b'{') => {
                self.advance();
                if self.at(b'}') {
                    return Err(self.expected("an array's first element"));
                }
                ExpressionKind::Array(self.list(b'}', Self::expression)?)
            }
            Kind::Mark(b'[') => {
                self.advance();
                ExpressionKind::Row(self.list(b']', Self::expression)?)
            }
            _ if self.eat_word("target") => {
                if !(self.eat(b'(') && self.eat(b')')) {
                    let message = "`target` is not a variable: write `target +=` or `target()`";
                    return Err(self.sources.error(start, message));
                }
                ExpressionKind::Target
            }
            _ => {
                let name = self.name("an expression")?;
                if self.at(b'(') {
                    ExpressionKind::Call(Box::new(self.call(name)?))
                } else {
                    ExpressionKind::Variable(name)
                }
            }
        };
        Ok(self.node(start, kind))
    }

    pub fn call(&mut self, name: Name) -> Result<Call> {
        self.expect(b'(')?;
        if self.eat(b')') {
            return Ok(Call { name, arguments: Vec::new(), bar: false });
        }
        let mut arguments = vec![self.expression()?];
        let bar = self.eat(b'|');
        if !self.eat(b')') {
            if !bar && !self.eat(b',') {
                return Err(self.expected("`,` or `)`"));
            }
            if self.at(b')') {
                return Err(self.expected("an expression"));
            }
            arguments.extend(self.list(b')', Self::expression)?);
        }
        Ok(Call { name, arguments, bar })
    }

    fn number(&mut self) -> Result<ExpressionKind> {
        let digits = self.text().trim_end_matches('i').replace('_', "");
        let token = self.advance();
        let fail = |message: &str| self.sources.error(token.span, message);
        if token.kind == Kind::Int {
            let message = "an int is at most 2147483647; add `.0` to make this a real";
            return digits.parse().map(ExpressionKind::Int).map_err(|_| fail(message));
        }
        match digits.parse::<f64>() {
            Ok(value) if token.kind == Kind::Imaginary => Ok(ExpressionKind::Imaginary(value)),
            Ok(value) if value.is_finite() => Ok(ExpressionKind::Real(value)),
            _ => Err(fail("this number is too large for a real")),
        }
    }
}
