//! Program blocks and function definitions.

use super::cursor::Parser;
use crate::error::{Error, Result, near_name};
use crate::lang::stan::ast::{Block, Function, Program, Statement};
use crate::lang::stan::lexer::{Includes, Kind, Lexed, lex};

type Blocks = [Vec<Statement>; 6];

/// Parses a whole program. `name` is the file's name in messages.
pub fn parse<'a>(name: &str, text: &str, includes: impl Into<Includes<'a>>) -> Result<Program> {
    build(lex(name, text, includes.into())?, |parser| parser.program())
}

/// Parses function definitions, with or without `functions { }` around them.
pub fn parse_functions(name: &str, text: &str) -> Result<Program> {
    build(lex(name, text, Includes::Folder(None))?, |parser| match parser.text() {
        "functions" => parser.program(),
        _ => Ok((parser.functions(Kind::End)?, Blocks::default())),
    })
}

fn build(
    lexed: Lexed,
    parse: impl FnOnce(&mut Parser) -> Result<(Vec<Function>, Blocks)>,
) -> Result<Program> {
    let mut parser = Parser::new(&lexed);
    let (functions, blocks) = parse(&mut parser)?;
    let old_syntax = parser.old_syntax;
    let sources = lexed.sources;
    Ok(Program { sources, functions, blocks, old_syntax, slots: 0, callees: Vec::new() })
}

impl Parser<'_> {
    /// The words before the next `{`, if there are one or two.
    fn heading(&self) -> Option<String> {
        match [0, 1, 2].map(|distance| self.ahead(distance).kind) {
            [Kind::Word, Kind::Mark(b'{'), _] => Some(self.text().to_owned()),
            [Kind::Word, Kind::Word, Kind::Mark(b'{')] => {
                Some(format!("{} {}", self.text(), self.sources.text(self.ahead(1).span)))
            }
            _ => None,
        }
    }

    fn block(&self) -> Option<Block> {
        let heading = self.heading()?;
        Block::ALL.into_iter().find(|block| block.name() == heading)
    }

    pub fn at_block(&self) -> bool {
        self.block().is_some()
    }

    fn program(&mut self) -> Result<(Vec<Function>, Blocks)> {
        let mut functions = Vec::new();
        if self.eat_word("functions") {
            self.expect(b'{')?;
            functions = self.functions(Kind::Mark(b'}'))?;
        }
        let mut blocks = Blocks::default();
        let mut previous: Option<Block> = None;
        while self.kind() != Kind::End {
            let block = self.block().ok_or_else(|| self.unknown_block())?;
            if let Some(previous) = previous.replace(block).filter(|&previous| previous >= block) {
                let message = if previous == block {
                    format!("there is already a `{}` block", block.name())
                } else {
                    format!("`{}` must come before `{}`", block.name(), previous.name())
                };
                return Err(self.sources.error(self.span(), message));
            }
            while self.eat_kind(Kind::Word) {}
            blocks[block as usize] = self.braces()?;
        }
        Ok((functions, blocks))
    }

    fn unknown_block(&self) -> Error {
        let heading = self.heading().unwrap_or_default();
        let names = Block::ALL.into_iter().map(Block::name).chain(["functions"]);
        let message = match near_name(&heading, names) {
            Some(near) if near == heading => "`functions` must be the first block".to_owned(),
            Some(near) => format!("unknown block `{heading}`; did you mean `{near}`?"),
            None => return self.expected("a block such as `parameters {` or `model {`"),
        };
        self.sources.error(self.span(), message)
    }

    fn functions(&mut self, close: Kind) -> Result<Vec<Function>> {
        let mut functions = Vec::new();
        while !self.eat_kind(close) {
            let returns = if self.eat_word("void") { None } else { Some(self.unsized_type()?) };
            let name = self.name("the function's name")?;
            self.expect(b'(')?;
            let arguments = self.list(b')', |parser| {
                parser.eat_word("data");
                Ok((parser.unsized_type()?, parser.name("the argument's name")?))
            })?;
            let body = if self.eat(b';') { None } else { Some(self.statement()?) };
            functions.push(Function { name, returns, arguments, body, slots: 0 });
        }
        Ok(functions)
    }
}
