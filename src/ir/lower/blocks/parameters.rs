//! Parameters: from the unconstrained vector to their values, and back for starting points.

use super::constraint::{Leaf, each_leaf};
use super::data;
use crate::data::Dataset;
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::evaluate::{Evaluator, Step};
use crate::ir::{Chart, Scalar};
use crate::lang::stan::ast::{Block, Declaration, Program};

const MAX_DIMENSION: usize = 10_000_000;

/// Where the coordinates come from.
pub enum Source<'s> {
    /// Inputs of the graph. Each one's name is appended here.
    Inputs(&'s mut Vec<String>),
    /// What is left of a known point.
    Point(&'s [f64]),
}

impl Source<'_> {
    fn next(
        &mut self,
        evaluator: &mut Evaluator,
        name: impl FnOnce() -> String,
    ) -> Outcome<Scalar> {
        match self {
            Source::Inputs(names) if names.len() == MAX_DIMENSION => Err(Fault::Refused(format!(
                "the model has more parameters than the limit of {MAX_DIMENSION}"
            ))),
            Source::Inputs(names) => {
                names.push(name());
                Ok(evaluator.graph.input(names.len() - 1))
            }
            Source::Point(point) => {
                let short = || Fault::Refused("the point has too few coordinates".to_owned());
                point.split_off_first().map(|&x| x.into()).ok_or_else(short)
            }
        }
    }
}

/// Names the variable in a fault of its transform.
fn about(name: impl FnOnce() -> String) -> impl FnOnce(Fault) -> Fault {
    |fault| match fault {
        Fault::Invalid(message) => Fault::Invalid(format!("`{}`: {message}", name())),
        other => other,
    }
}

/// Gives a parameter its value and adds the log Jacobian to the density.
pub fn declare<'a>(
    evaluator: &mut Evaluator<'a>,
    declaration: &'a Declaration,
    source: &mut Source,
    chart: &mut Chart,
) -> Step<()> {
    evaluator.statement = declaration.declared.span.to(declaration.name.span);
    let layout = evaluator.layout(&declaration.declared)?;
    let mut value = layout.blank();
    evaluator.bind(&declaration.name, value.clone())?;
    let mut jacobians = Vec::new();
    each_leaf(evaluator, declaration, &mut value, &mut |evaluator, leaf| {
        let label = || leaf.label.to_string();
        if let Some(structure) = leaf.structure {
            let size = structure.free_size(leaf.sizes).map_err(about(label))?;
            let free: Vec<_> =
                (0..size).map(|_| source.next(evaluator, label)).collect::<Outcome<_>>()?;
            let (cells, jacobian) =
                chart.structure(evaluator, &label(), structure, leaf.sizes, &free)?;
            leaf.cells.copy_from_slice(&cells);
            jacobians.push(jacobian);
            return Ok(());
        }
        for cell in 0..leaf.cells.len() {
            let name = || leaf.cell_name(cell);
            let (coordinate, range) = (source.next(evaluator, name)?, leaf.range(cell));
            let (value, jacobian) =
                chart.real(evaluator, range, coordinate).map_err(about(name))?;
            jacobians.extend(range.map(|_| jacobian));
            leaf.cells[cell] = value;
        }
        Ok(())
    })?;
    evaluator.add_terms(&jacobians);
    evaluator.bind(&declaration.name, value)
}

/// Overwrites the coordinates of the parameters that `dataset` holds.
pub fn unconstrain<'a>(
    evaluator: &mut Evaluator<'a>,
    program: &'a Program,
    dataset: &Dataset,
    mut position: &mut [f64],
) -> Step<()> {
    for declaration in program.declarations(Block::Parameters) {
        let (name, layout) = (&declaration.name, evaluator.layout(&declaration.declared)?);
        if layout.fields(&name.text).iter().any(|field| dataset.contains(&field.name)) {
            let mut value = data::read(dataset, declaration, &layout)?;
            evaluator.bind(name, value.clone())?;
            let mut free = Vec::new();
            each_leaf(evaluator, declaration, &mut value, &mut |evaluator, leaf| {
                free_coordinates(evaluator, &leaf, &mut free)
            })
            .map_err(|failure| data::blame_file(failure, dataset, declaration))?;
            position.iter_mut().zip(free).for_each(|(place, free)| *place = free);
        }
        let mut source = Source::Point(position);
        declare(evaluator, declaration, &mut source, &mut Chart::default())?;
        let left = if let Source::Point(rest) = source { rest.len() } else { 0 };
        let used = position.len() - left;
        position = &mut position[used..];
    }
    Ok(())
}

fn free_coordinates(evaluator: &mut Evaluator, leaf: &Leaf, free: &mut Vec<f64>) -> Outcome<()> {
    let cells: Vec<f64> = leaf.cells.iter().filter_map(|cell| cell.constant()).collect();
    if let Some(cell) = cells.iter().position(|value| !value.is_finite()) {
        let (name, value) = (leaf.cell_name(cell), cells[cell]);
        return Err(Fault::Invalid(format!("`{name}` is {value}, but must be finite")));
    }
    leaf.check(evaluator)?;
    if let Some(structure) = leaf.structure {
        let label = || leaf.label.to_string();
        free.extend(structure.unconstrain(leaf.sizes, &cells).map_err(about(label))?);
        return Ok(());
    }
    for (cell, value) in cells.into_iter().enumerate() {
        let coordinate = leaf.range(cell).map_or(Ok(value), |range| range.unconstrain(value));
        free.push(coordinate.map_err(about(|| leaf.cell_name(cell)))?);
    }
    Ok(())
}
