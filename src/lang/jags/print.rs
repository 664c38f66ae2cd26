//! Prints a tree as a model that parses to the same tree, with its grouping shown.

use std::fmt::{self, Display, Formatter};

use super::ast::*;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = Printer { program: self, counters: Vec::new() };
        for Declaration { variable, sizes, .. } in &self.declarations {
            let sizes = printer.list(sizes.iter().map(Some));
            let sizes = if sizes.is_empty() { sizes } else { format!("[{sizes}]") };
            writeln!(f, "var {}{sizes};", self.variables[*variable].text)?;
        }
        for (name, block) in [("data", &self.data), ("model", &self.model)] {
            if name == "model" || !block.is_empty() {
                writeln!(f, "{name} {{")?;
                printer.block(f, block)?;
                writeln!(f, "}}")?;
            }
        }
        if !self.monitors.is_empty() {
            let names: Vec<_> = self.monitors.iter().map(|name| &*name.text).collect();
            writeln!(f, "#monitor# {}", names.join(", "))?;
        }
        Ok(())
    }
}

struct Printer<'a> {
    program: &'a Program,
    counters: Vec<&'a str>,
}

impl<'a> Printer<'a> {
    fn block(&mut self, f: &mut Formatter<'_>, block: &'a [Statement]) -> fmt::Result {
        let indent = "  ".repeat(self.counters.len() + 1);
        for statement in block {
            match statement {
                Statement::Relation(relation) => {
                    writeln!(f, "{indent}{}", self.relation(relation))?
                }
                Statement::For(Loop { counter, values, body }) => {
                    writeln!(f, "{indent}for ({} in {}) {{", counter.text, self.value(values))?;
                    self.counters.push(&counter.text);
                    self.block(f, body)?;
                    self.counters.pop();
                    writeln!(f, "{indent}}}")?;
                }
            }
        }
        Ok(())
    }

    fn relation(&self, relation: &Relation) -> String {
        let target = self.reference(&relation.target);
        match &relation.definition {
            Definition::Deterministic(value) => format!("{target} <- {}", self.value(value)),
            Definition::Stochastic(Stochastic { distribution, arguments, bounds, .. }) => {
                let name = &self.program.distributions[*distribution].text;
                let bounds = bounds.as_ref().map_or(String::new(), |Bounds { letter, ends }| {
                    format!(" {letter}({})", self.list(ends.iter().map(Option::as_ref)))
                });
                format!("{target} ~ {name}({}){bounds}", self.list(arguments.iter().map(Some)))
            }
        }
    }

    fn list<'e>(&self, items: impl Iterator<Item = Option<&'e Expression>>) -> String {
        let items = items.map(|item| item.map_or(String::new(), |item| self.value(item)));
        items.collect::<Vec<_>>().join(", ")
    }

    fn reference(&self, reference: &Reference) -> String {
        let name = &self.program.variables[reference.variable].text;
        match &reference.indexes[..] {
            [] => name.clone(),
            indexes => format!("{name}[{}]", self.list(indexes.iter().map(Option::as_ref))),
        }
    }

    fn value(&self, expression: &Expression) -> String {
        match &expression.kind {
            Kind::Number(number) => format!("{number:?}").trim_end_matches(".0").to_owned(),
            Kind::Counter(depth) => self.counters[*depth].to_owned(),
            Kind::Reference(reference) => self.reference(reference),
            Kind::Call(function, arguments) => {
                let name = &self.program.functions[*function].text;
                match (name.starts_with(char::is_alphabetic), &arguments[..]) {
                    (false, [only]) => format!("({name}{})", self.value(only)),
                    (false, [a, b]) => format!("({} {name} {})", self.value(a), self.value(b)),
                    _ => format!("{name}({})", self.list(arguments.iter().map(Some))),
                }
            }
        }
    }
}
