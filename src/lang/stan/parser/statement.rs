//! Statements.

use super::cursor::Parser;
use crate::error::Result;
use crate::lang::stan::ast::{
    Access, Expression, ExpressionKind, For, Operator, Place, Printable, Statement, StatementKind,
    Tilde, Truncation,
};
use crate::lang::stan::lexer::Kind;

impl Parser<'_> {
    /// Declarations and statements between braces.
    pub fn braces(&mut self) -> Result<Vec<Statement>> {
        let open = self.span();
        self.expect(b'{')?;
        let mut statements = Vec::new();
        while !self.eat(b'}') {
            if self.kind() == Kind::End || self.at_block() {
                return Err(self.sources.error(open, "this `{` is never closed"));
            } else if self.at_declaration() {
                self.declarations(&mut statements)?;
            } else {
                statements.push(self.statement()?);
            }
        }
        Ok(statements)
    }

    pub fn statement(&mut self) -> Result<Statement> {
        let start = self.span();
        let kind = self.nested(Self::statement_kind)?;
        Ok(Statement { kind, span: self.since(start) })
    }

    fn statement_kind(&mut self) -> Result<StatementKind> {
        let start = self.span();
        let called = self.ahead(1).kind == Kind::Mark(b'(');
        let kind = match self.text() {
            // An array literal can be the left side of `~`.
            "{" if self.after_brackets(0).kind != Kind::Mark(b'~') => {
                return Ok(StatementKind::Block(self.braces()?));
            }
            "if" => return self.ladder(),
            "for" => return self.for_loop(),
            "while" => {
                let condition = self.keyword_and_parentheses()?;
                return Ok(StatementKind::While { condition, body: Box::new(self.statement()?) });
            }
            "profile" if called && self.ahead(2).kind == Kind::Text => {
                for _ in 0..3 {
                    self.advance();
                }
                self.expect(b')')?;
                return Ok(StatementKind::Block(self.braces()?));
            }
            ";" => StatementKind::Block(Vec::new()),
            "print" if called => StatementKind::Print(self.printables()?),
            "reject" if called => StatementKind::Reject(self.printables()?),
            "fatal_error" if called => StatementKind::FatalError(self.printables()?),
            "increment_log_prob" if called => {
                self.note_old(start, "`increment_log_prob`");
                StatementKind::Target(self.keyword_and_parentheses()?)
            }
            "target" if self.ahead(1).kind == Kind::Assign(Some(Operator::Add)) => {
                self.advance();
                self.advance();
                StatementKind::Target(self.expression()?)
            }
            _ if self.eat_word("break") => StatementKind::Break,
            _ if self.eat_word("continue") => StatementKind::Continue,
            _ if self.eat_word("return") => {
                StatementKind::Return(if self.at(b';') { None } else { Some(self.expression()?) })
            }
            _ if self.at_declaration() => {
                return Err(self.sources.error(start, "a declaration here needs braces around it"));
            }
            _ => self.starting_with_expression()?,
        };
        self.expect(b';')?;
        Ok(kind)
    }

    fn keyword_and_parentheses(&mut self) -> Result<Expression> {
        self.advance();
        self.expect(b'(')?;
        let inside = self.expression()?;
        self.expect(b')')?;
        Ok(inside)
    }

    fn ladder(&mut self) -> Result<StatementKind> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.keyword_and_parentheses()?, self.statement()?));
            if !self.eat_word("else") {
                return Ok(StatementKind::If { arms, otherwise: None });
            }
            if self.text() != "if" {
                let otherwise = Some(Box::new(self.statement()?));
                return Ok(StatementKind::If { arms, otherwise });
            }
        }
    }

    fn for_loop(&mut self) -> Result<StatementKind> {
        self.advance();
        self.expect(b'(')?;
        let variable = self.name("the loop variable's name")?;
        if !self.eat_word("in") {
            return Err(self.expected("`in`"));
        }
        let (mut first, mut over) = (None, self.expression()?);
        if self.eat(b':') {
            first = Some(std::mem::replace(&mut over, self.expression()?));
        }
        self.expect(b')')?;
        let body = self.statement()?;
        Ok(StatementKind::For(Box::new(For { variable, first, over, body, moving: false })))
    }

    fn printables(&mut self) -> Result<Vec<Printable>> {
        self.advance();
        self.expect(b'(')?;
        self.list(b')', |parser| {
            let text = parser.text();
            if parser.eat_kind(Kind::Text) {
                return Ok(Printable::Text(text[1..text.len() - 1].into()));
            }
            parser.expression().map(Printable::Value)
        })
    }

    /// Takes the old assignment `<-`. It is not a token, because `x<-1` also compares.
    pub fn eat_arrow(&mut self) -> bool {
        let (less, minus) = (self.ahead(0), self.ahead(1));
        let found = less.kind == Kind::Operator(Operator::Less)
            && minus.kind == Kind::Operator(Operator::Subtract)
            && less.span.end == minus.span.start;
        if found {
            self.note_old(less.span.to(minus.span), "`<-`");
            self.advance();
            self.advance();
        }
        found
    }

    /// An assignment, a `~` statement or a call.
    fn starting_with_expression(&mut self) -> Result<StatementKind> {
        let left = if self.at_name() || self.at(b'(') {
            let first = self.postfix()?;
            let assignment = match self.kind() {
                Kind::Assign(operator) => self.eat_kind(self.kind()).then_some(operator),
                _ => self.eat_arrow().then_some(None),
            };
            if let Some(operator) = assignment {
                let place = self.place(first)?;
                return Ok(StatementKind::Assign { place, operator, value: self.expression()? });
            }
            self.expression_after(first)?
        } else {
            self.expression()?
        };
        if self.eat(b'~') {
            return self.tilde(left);
        }
        match left.kind {
            ExpressionKind::Call(call) => Ok(StatementKind::Call(*call)),
            _ if matches!(self.kind(), Kind::Assign(_)) => {
                Err(self.sources.error(left.span, "this cannot be assigned to"))
            }
            _ => Err(self.expected("`=` or `~`")),
        }
    }

    fn tilde(&mut self, left: Expression) -> Result<StatementKind> {
        let name = self.name("a distribution")?;
        let mut call = self.call(name)?;
        if call.bar {
            let message = "after `~`, separate the arguments by commas, not by `|`";
            return Err(self.sources.error(call.name.span, message));
        }
        call.arguments.insert(0, left);
        let mut truncation = None;
        if self.eat_word("T") {
            self.expect(b'[')?;
            let lower = self.optional_expression()?;
            self.expect(b',')?;
            let upper = self.optional_expression()?;
            self.expect(b']')?;
            truncation = Some(Truncation { lower, upper, lcdf: None, lccdf: None });
        }
        Ok(StatementKind::Tilde(Box::new(Tilde { call, truncation })))
    }

    fn place(&self, expression: Expression) -> Result<Place> {
        let (inner, access) = match expression.kind {
            ExpressionKind::Variable(name) => {
                return Ok(Place::Variable { name, path: Vec::new() });
            }
            ExpressionKind::Tuple(parts) => {
                let places = parts.into_iter().map(|part| self.place(part));
                return places.collect::<Result<_>>().map(Place::Unpack);
            }
            ExpressionKind::Index(inner, indexes) => (inner, Access::Index(indexes)),
            ExpressionKind::Part(inner, part) => (inner, Access::Part(part)),
            _ => return Err(self.sources.error(expression.span, "this cannot be assigned to")),
        };
        let Place::Variable { name, mut path } = self.place(*inner)? else {
            return Err(self.sources.error(expression.span, "this cannot be assigned to"));
        };
        path.push(access);
        Ok(Place::Variable { name, path })
    }
}
