//! Declarations and the types in them.

use super::cursor::Parser;
use crate::error::{Error, Result, near_name};
use crate::lang::stan::ast::{
    BASES, Base, Declaration, Element, Operator, Statement, StatementKind, Type, Unsized,
};
use crate::lang::stan::lexer::Kind;

impl Parser<'_> {
    fn base(&self) -> Option<(Base, &'static str, usize, usize)> {
        let word = self.text();
        BASES.iter().copied().find(|entry| entry.1 == word)
    }

    /// Whether a declaration starts here. Old programs have variables named `array` or `tuple`,
    /// so a name must follow the type. An unknown word in that position is a misspelt type.
    pub fn at_declaration(&self) -> bool {
        if self.kind() != Kind::Word {
            return false;
        }
        if !self.at_name() {
            return self.base().is_some();
        }
        match self.ahead(1).kind {
            Kind::Word => true,
            Kind::Mark(b'[') => self.after_brackets(1).kind == Kind::Word,
            Kind::Mark(b'(') => self.text() == "tuple" && self.after_brackets(1).kind == Kind::Word,
            Kind::Operator(Operator::Less) => self.ahead(3).kind == Kind::Assign(None),
            _ => false,
        }
    }

    /// One statement for each name in `type a = 1, b;`.
    pub fn declarations(&mut self, into: &mut Vec<Statement>) -> Result<()> {
        let shared = self.sized_type()?;
        loop {
            let mut declared = shared.clone();
            let name = self.name("a variable's name")?;
            if declared.dimensions.is_empty() && self.eat(b'[') {
                self.note_old(name.span, "array sizes after a name");
                declared.dimensions = self.list(b']', Self::expression)?;
            }
            let assigned = self.eat_kind(Kind::Assign(None)) || self.eat_arrow();
            let value = if assigned { Some(self.expression()?) } else { None };
            let kind = StatementKind::Declare(Box::new(Declaration { name, declared, value }));
            into.push(Statement { kind, span: self.since(shared.span) });
            if !self.eat(b',') {
                return self.expect(b';');
            }
            self.count_copy(shared.span)?;
        }
    }

    fn unknown_type(&self) -> Error {
        let keywords = BASES.iter().map(|entry| entry.1).chain(["array"]);
        let alias = match self.text() {
            "double" | "float" | "numeric" => Some("real"),
            "integer" | "bool" => Some("int"),
            word => near_name(word, keywords).filter(|near| *near != word),
        };
        match alias {
            Some(near) if self.kind() == Kind::Word => {
                let message = format!("unknown type `{}`; did you mean `{near}`?", self.text());
                self.sources.error(self.span(), message)
            }
            _ => self.expected("a type"),
        }
    }

    fn sized_type(&mut self) -> Result<Type> {
        let start = self.span();
        let mut dimensions = Vec::new();
        if self.eat_word("array") {
            self.expect(b'[')?;
            if self.at(b']') {
                return Err(self.expected("the array's size"));
            }
            dimensions = self.list(b']', Self::expression)?;
        }
        let (base, keyword, fewest, most) = self.base().ok_or_else(|| self.unknown_type())?;
        self.advance();
        let mut declared = Type {
            span: start,
            dimensions,
            base,
            sizes: Vec::new(),
            lower: None,
            upper: None,
            offset: None,
            multiplier: None,
            parts: Vec::new(),
        };
        if base == Base::Tuple {
            declared.parts = self.tuple_parts(Self::sized_type)?;
        } else if !base.is_constrained() && self.eat_kind(Kind::Operator(Operator::Less)) {
            self.bounds(&mut declared)?;
        }
        if most > 0 {
            self.expect(b'[')?;
            declared.sizes = self.list(b']', Self::expression)?;
            if !(fewest..=most).contains(&declared.sizes.len()) {
                let wanted = ["one size", "one or two sizes", "two sizes"][fewest + most - 2];
                let message = format!("`{keyword}` takes {wanted}");
                return Err(self.sources.error(self.since(start), message));
            }
        }
        declared.span = self.since(start);
        Ok(declared)
    }

    fn tuple_parts<T>(&mut self, part: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect(b'(')?;
        let mut parts = vec![self.nested(part)?];
        self.expect(b',')?;
        parts.extend(self.list(b')', |parser| parser.nested(part))?);
        Ok(parts)
    }

    fn bounds(&mut self, declared: &mut Type) -> Result<()> {
        loop {
            let (word, span) = (self.text(), self.span());
            let bound = match word {
                "lower" => &mut declared.lower,
                "upper" => &mut declared.upper,
                "offset" if declared.base != Base::Int => &mut declared.offset,
                "multiplier" if declared.base != Base::Int => &mut declared.multiplier,
                _ if declared.base == Base::Int => return Err(self.expected("`lower` or `upper`")),
                _ => return Err(self.expected("`lower`, `upper`, `offset` or `multiplier`")),
            };
            self.advance();
            if !self.eat_kind(Kind::Assign(None)) {
                return Err(self.expected("`=`"));
            }
            if bound.replace(self.bound()?).is_some() {
                return Err(self.sources.error(span, format!("`{word}` is given twice")));
            }
            if (declared.lower.is_some() || declared.upper.is_some())
                && (declared.offset.is_some() || declared.multiplier.is_some())
            {
                let message = "bounds cannot be combined with `offset` or `multiplier`";
                return Err(self.sources.error(span, message));
            }
            if self.eat_kind(Kind::Operator(Operator::Greater)) {
                return Ok(());
            }
            if !self.eat(b',') {
                return Err(self.expected("`,` or `>`"));
            }
        }
    }

    pub fn unsized_type(&mut self) -> Result<Unsized> {
        let mut rank = if self.eat_word("array") { self.rank()? } else { 0 };
        let (base, keyword, ..) = self.base().ok_or_else(|| self.unknown_type())?;
        let span = self.advance().span;
        if base.is_constrained() || self.kind() == Kind::Operator(Operator::Less) {
            let message =
                format!("a function's types take no constraints, as this `{keyword}` has");
            return Err(self.sources.error(span, message));
        }
        let element = match base {
            Base::Tuple => Element::Tuple(self.tuple_parts(Self::unsized_type)?),
            base => base.element(),
        };
        if rank == 0 && self.at(b'[') {
            self.note_old(span, "`[]` after a type");
            rank = self.rank()?;
        }
        Ok(Unsized { rank, element })
    }

    fn rank(&mut self) -> Result<usize> {
        self.expect(b'[')?;
        let mut rank = 1;
        while self.eat(b',') {
            rank += 1;
        }
        if !self.eat(b']') {
            return Err(self.expected("`]`, since a function's types have no sizes"));
        }
        Ok(rank)
    }
}
