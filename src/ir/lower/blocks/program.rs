//! The road from a program's text and its data to a [`Model`].

use std::sync::Arc;

use super::parameters::{self, Source};
use super::replay::Replay;
use super::{constraint, data};
use crate::data::Dataset;
use crate::error::Result;
use crate::ir::lower::evaluate::{
    Budget, Evaluator, Failure, Randomness, Reason, Step, Unit, describe,
};
use crate::ir::{Chart, Generator, Model, Role, Scalar, Scale, Variable};
use crate::lang::stan::Includes;
use crate::lang::stan::ast::{Block, Program};
use crate::random::{Key, Purpose};

/// Generated quantities are traced while they add no more operands than this to the graph.
const GENERATED_OPERANDS: usize = 20_000_000;
/// They can always be run draw by draw, so tracing them gives up early on unknown control flow.
const GENERATED_PASSES: usize = 100;
const GENERATED_CANDIDATES: usize = 200_000;

/// Parses a program and resolves its names, which needs no data. `Display` prints the tree.
pub fn parse(source_name: &str, text: &str, includes: Includes) -> Result<Program> {
    Ok(Unit::user(source_name, text, includes)?.program)
}

/// Lowers a Stan program with its data. `key` seeds random transformed data.
///
/// Deep recursion in the program needs a stack of 256 MiB.
pub fn lower_on<'a>(
    scale: Scale,
    source_name: &str,
    text: &str,
    includes: impl Into<Includes<'a>>,
    dataset: &Dataset,
    key: Key,
) -> Result<Model> {
    let unit = Arc::new(Unit::user(source_name, text, includes)?);
    let names: Vec<_> = unit.program.declarations(Block::Data).map(|x| &*x.name.text).collect();
    let dataset = dataset.for_model(&names)?;
    build(&unit, &dataset, key, scale).map_err(|failure| failure.to_error(&unit.program.sources))
}

#[cfg(test)]
pub fn lower<'a>(
    source_name: &str,
    text: &str,
    includes: impl Into<Includes<'a>>,
    dataset: &Dataset,
    key: Key,
) -> Result<Model> {
    lower_on(Scale::Unconstrained, source_name, text, includes, dataset, key)
}

fn build(unit: &Arc<Unit>, dataset: &Dataset, key: Key, scale: Scale) -> Step<Model> {
    let program = &unit.program;
    let mut evaluator = Evaluator::new(unit);
    evaluator.printed = Some(Vec::new());
    evaluator.randomness = Randomness::Drawn(key.stream(0, 0, Purpose::TransformedData));
    data::read_block(&mut evaluator, program, dataset)?;
    run_block(&mut evaluator, program, Block::TransformedData)?;
    // A `_jacobian` function adds to the density only when the later blocks call it.
    evaluator.terms.clear();
    let replay = Arc::new(Replay::new(unit, &evaluator, scale));

    let (mut coordinates, mut chart) = (Vec::new(), Chart::new(scale));
    for declaration in program.declarations(Block::Parameters) {
        let source = &mut Source::Inputs(&mut coordinates);
        parameters::declare(&mut evaluator, declaration, source, &mut chart)?;
    }
    run_block(&mut evaluator, program, Block::TransformedParameters)?;
    let mut cells = outputs(&mut evaluator, program, Block::Parameters)?;
    cells.extend(outputs(&mut evaluator, program, Block::TransformedParameters)?);
    let variables = variables(&mut evaluator, program)?;
    run_block(&mut evaluator, program, Block::Model)?;
    let terms = std::mem::take(&mut evaluator.terms);
    let checks = std::mem::take(&mut evaluator.checks);

    let dimension = coordinates.len();
    let mut generator: Option<Generator> = None;
    if let Some(generated) = trace_generated(&mut evaluator, program, dimension)? {
        cells.extend(generated);
    } else {
        replay.rehearse(dimension, key.stream(0, 1, Purpose::TransformedData))?;
        let replay = Arc::clone(&replay);
        generator = Some(Box::new(move |position, stream| replay.generate(position, &stream)));
    }
    let random_inputs = match evaluator.randomness {
        Randomness::Inputs(end) if generator.is_none() => end - dimension,
        _ => 0,
    };
    let old_syntax = program.old_syntax.map(|(span, what)| {
        let place = program.sources.place(span);
        format!("{place}: {what} is old syntax. It is accepted here, but current Stan refuses it.")
    });
    Ok(Model {
        discrete: Vec::new(),
        graph: evaluator.graph,
        coordinates,
        chart,
        terms,
        checks,
        sites: evaluator.sites,
        variables,
        outputs: cells,
        random_inputs,
        generated_checks: evaluator.checks,
        generator,
        unconstrain: Box::new(move |dataset, position| replay.unconstrain(dataset, position)),
        notes: old_syntax.into_iter().chain(evaluator.printed.unwrap_or_default()).collect(),
    })
}

/// Runs a block's statements, then checks the constraints of what it declared.
pub fn run_block<'a>(
    evaluator: &mut Evaluator<'a>,
    program: &'a Program,
    block: Block,
) -> Step<()> {
    for statement in program.block(block) {
        evaluator.statement(statement)?;
        if evaluator.live.is(0.0) {
            let cause = evaluator.checks.last().map(|x| &*evaluator.sites[x.site.0 as usize].cause);
            let message = format!("every path through this fails: {}", cause.unwrap_or_default());
            return Err(Failure::invalid(statement.span, message));
        }
    }
    program
        .declarations(block)
        .try_for_each(|declaration| constraint::check(evaluator, declaration))
}

/// The elements of a block's variables.
pub fn outputs<'a>(
    evaluator: &mut Evaluator<'a>,
    program: &'a Program,
    block: Block,
) -> Step<Vec<Scalar>> {
    let mut cells = Vec::new();
    for declaration in program.declarations(block) {
        let layout = evaluator.layout(&declaration.declared)?;
        let (name, before) = (&declaration.name, cells.len());
        cells.extend(layout.flatten(evaluator.variable(name)));
        if cells.len() > before && layout.is_empty() {
            let given = describe(evaluator.variable(name));
            let message = format!("`{name}` is declared empty, but is assigned {given}");
            return Err(Failure::refused(name.span, message));
        }
    }
    Ok(cells)
}

fn variables<'a>(evaluator: &mut Evaluator<'a>, program: &'a Program) -> Step<Vec<Variable>> {
    let mut variables = Vec::new();
    for (block, role) in [
        (Block::Parameters, Role::Parameter),
        (Block::TransformedParameters, Role::Transformed),
        (Block::GeneratedQuantities, Role::Generated),
    ] {
        for declaration in program.declarations(block) {
            let fields = evaluator.layout(&declaration.declared)?.fields(&declaration.name.text);
            variables.extend(fields.into_iter().map(|field| Variable {
                name: field.name,
                shape: field.shape,
                role,
                integer: field.integer,
            }));
        }
    }
    Ok(variables)
}

/// The generated quantities as nodes, or `None` if they must be run draw by draw.
fn trace_generated<'a>(
    evaluator: &mut Evaluator<'a>,
    program: &'a Program,
    dimension: usize,
) -> Step<Option<Vec<Scalar>>> {
    let nodes = evaluator.graph.len();
    evaluator.running_total = (0, Scalar::ZERO);
    evaluator.randomness = Randomness::Inputs(dimension);
    evaluator.budget = Budget {
        uncertain_passes: GENERATED_PASSES,
        candidates: GENERATED_CANDIDATES,
        trace: evaluator.graph.size() + GENERATED_OPERANDS,
        ..Budget::FULL
    };
    match run_block(evaluator, program, Block::GeneratedQuantities) {
        Ok(()) => outputs(evaluator, program, Block::GeneratedQuantities).map(Some),
        Err(failure) if failure.reason == Reason::NotKnown => {
            evaluator.graph.truncate(nodes);
            evaluator.checks.clear();
            Ok(None)
        }
        Err(failure) => Err(failure),
    }
}
