//! Reads declared variables from a dataset and checks them.

use super::constraint;
use crate::data::{Dataset, Request};
use crate::ir::lower::evaluate::{Evaluator, Failure, Layout, Reason, Step};
use crate::ir::lower::value::Value;
use crate::lang::stan::ast::{Base, Block, Declaration, ExpressionKind, Program};

/// The value that `dataset` has for a declaration, of the right sizes but not otherwise checked.
pub fn read(dataset: &Dataset, declaration: &Declaration, layout: &Layout) -> Step<Value> {
    let name = &declaration.name;
    let mut fields = Vec::new();
    for field in layout.fields(&name.text) {
        let request = Request { name: &field.name, shape: &field.shape, integer: field.integer };
        fields.push(dataset.values(&request).map_err(|error| Failure::data(name.span, error))?);
    }
    Ok(layout.assemble(&mut fields.iter().map(Vec::as_slice).collect::<Vec<_>>()))
}

/// Blames a broken constraint on the file that the variable came from.
pub fn blame_file(
    failure: Box<Failure>,
    dataset: &Dataset,
    declaration: &Declaration,
) -> Box<Failure> {
    match dataset.origin(&declaration.name.text) {
        Some(origin) if failure.reason == Reason::Invalid && !failure.from_data => {
            Failure::data(declaration.name.span, format!("{origin}: {}", failure.message))
        }
        _ => failure,
    }
}

pub fn read_block<'a>(
    evaluator: &mut Evaluator<'a>,
    program: &'a Program,
    dataset: &Dataset,
) -> Step<()> {
    for declaration in program.declarations(Block::Data) {
        let layout = evaluator.layout(&declaration.declared)?;
        let value = match inferred_size(program, dataset, declaration) {
            Some(size) => Value::int(size as i64),
            None => read(dataset, declaration, &layout)?,
        };
        evaluator.bind(&declaration.name, value)?;
        constraint::check(evaluator, declaration)
            .map_err(|failure| blame_file(failure, dataset, declaration))?;
    }
    Ok(())
}

/// For an int that the data lacks: the extent of a table's variable that has it as a size.
fn inferred_size(program: &Program, dataset: &Dataset, size: &Declaration) -> Option<usize> {
    let is_int = size.declared.base == Base::Int && size.declared.dimensions.is_empty();
    if !is_int || dataset.contains(&size.name.text) {
        return None;
    }
    program.declarations(Block::Data).find_map(|other| {
        let mut extents = other.declared.dimensions.iter().chain(&other.declared.sizes);
        let axis = extents.position(|extent| {
            matches!(&extent.kind, ExpressionKind::Variable(name) if name.index == size.name.index)
        })?;
        dataset.inferred_size(&other.name.text, axis)
    })
}
