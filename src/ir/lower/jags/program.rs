//! The road from a JAGS model's text and its data to a [`Model`].

use super::array::Array;
use super::build::{Builder, Coordinates};
use super::callee::Linked;
use super::data;
use super::effects::Effects;
use super::machine::{Attempt, Halt, Machine};
use super::outputs::{monitored, outputs};
use super::starts::Starts;
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::ir::lower::evaluate::Randomness;
use crate::ir::{Chart, ForwardPrior, Model, Scale};
use crate::lang::jags::{self, ast::Program};
use crate::random::{Key, Purpose};

/// What the coordinates are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    /// Each node, transformed to the whole line. Random effects stay conjugate.
    AsWritten,
    /// The same, with normal random effects rescaled for HMC; see [`super::effects`].
    WithoutFunnels,
    /// As written, but a node with a vast range is its own coordinate, and so stays conjugate. The
    /// density lacks that range, which only Gibbs updates keep to; see [`Model::bare_ranges`].
    ForGibbs,
    /// The nodes themselves.
    Own,
}

impl Scaling {
    pub fn scale(self) -> Scale {
        if self == Self::Own { Scale::Own } else { Scale::Unconstrained }
    }
}

/// Parses a model and resolves its names, which needs no data. `Display` prints the tree.
pub fn parse(source_name: &str, text: &str) -> Result<Program> {
    let program = Linked::new(jags::parse(source_name, text)?)?.program;
    monitored(&program)?;
    Ok(program)
}

/// Whether the model reads a variable that none of its relations defines.
pub fn needs_data(program: &Program) -> bool {
    data::usages(program).iter().any(|usage| usage.read && !usage.defined)
}

/// The prior as a way to draw from it, unless it has a `dflat`. `key` is as for [`lower`].
pub fn forward_prior(
    source_name: &str,
    text: &str,
    dataset: &Dataset,
    key: Key,
) -> Result<Option<ForwardPrior>> {
    let linked = link(source_name, text, dataset)?;
    let program = &linked.program;
    if program.distributions.iter().any(|name| name.text == "dflat") {
        return Ok(None);
    }
    let prior = run_data_block(&linked, data::arrays(program, dataset)?, key).and_then(|arrays| {
        let mut machine = Machine::new(&linked, &program.model, arrays);
        machine.unroll()?;
        let survey = machine.survey(None)?;
        machine.forward_prior(&survey)
    });
    prior.map(Some).map_err(|halt| explain(program, halt))
}

fn link(source_name: &str, text: &str, dataset: &Dataset) -> Result<Linked> {
    let data_names = dataset.names().into_iter().map(String::from).collect();
    Ok(Linked { data_names, ..Linked::new(jags::parse(source_name, text)?)? })
}

/// Lowers a JAGS model with its data. `key` seeds the draws of its `data` block.
pub fn lower(
    source_name: &str,
    text: &str,
    dataset: &Dataset,
    key: Key,
    scaling: Scaling,
) -> Result<Model> {
    let linked = link(source_name, text, dataset)?;
    let program = &linked.program;
    let (monitored, arrays) = (monitored(program)?, data::arrays(program, dataset)?);
    let arrays = run_data_block(&linked, arrays, key).map_err(|halt| explain(program, halt))?;
    let mut model =
        build(&linked, arrays, &monitored, scaling).map_err(|halt| explain(program, halt))?;
    model.notes.extend(data::unused(program, dataset));
    Ok(model)
}

/// Adds to the data what the `data` block computes or draws.
fn run_data_block(linked: &Linked, arrays: Vec<Array>, key: Key) -> Attempt<Vec<Array>> {
    if linked.program.data.is_empty() {
        return Ok(arrays);
    }
    let mut machine = Machine::new(linked, &linked.program.data, arrays);
    machine.unroll()?;
    machine.restart();
    machine.evaluator.randomness = Randomness::Drawn(key.stream(0, 0, Purpose::TransformedData));
    machine.settle((0..machine.nodes.len()).collect(), Machine::forward)?;
    for array in machine.arrays.iter_mut().filter(|array| !array.owners.is_empty()) {
        let computed = |offset| array.owner(offset).and_then(|_| array.values[offset].constant());
        let value = |offset| array.observed(offset).or(computed(offset)).unwrap_or(f64::NAN);
        array.data = (0..array.values.len()).map(value).collect();
        (array.owners, array.values) = Default::default();
    }
    Ok(machine.arrays)
}

fn build(
    linked: &Linked,
    arrays: Vec<Array>,
    monitored: &[bool],
    scaling: Scaling,
) -> Attempt<Model> {
    let mut machine = Machine::new(linked, &linked.program.model, arrays);
    machine.unroll()?;
    let survey = machine.survey((scaling == Scaling::WithoutFunnels).then(Effects::default))?;
    machine.restart();

    let coordinates = Coordinates { chart: Chart::new(scaling.scale()), ..Coordinates::default() };
    let mut builder = Builder { machine: &mut machine, survey: &survey, scaling, coordinates };
    builder.run(true)?;
    let dimension = builder.coordinates.names.len();
    let checks = std::mem::take(&mut builder.machine.evaluator.checks);
    builder.machine.evaluator.randomness = Randomness::Inputs(dimension);
    builder.machine.drawing = true;
    builder.run(false)?;
    let Coordinates { names, chart, discrete, unknowns } = builder.coordinates;

    let (variables, outputs) = outputs(&mut machine, &survey, monitored);
    let starts = Starts::new(&machine, unknowns);
    let sources = &linked.program.sources;
    let placed =
        machine.notes.iter().map(|(span, text)| format!("{}: {text}", sources.place(*span)));
    let mut notes: Vec<String> = placed.collect();
    if machine.arrays.iter().any(|array| !array.data.is_empty())
        && dimension == 0
        && machine.evaluator.terms.is_empty()
    {
        notes.push(
            "The data gives no stochastic node a value, so the draws are the prior's.".into(),
        );
    }
    let evaluator = machine.evaluator;
    let Randomness::Inputs(inputs) = evaluator.randomness else { unreachable!("it was just set") };
    Ok(Model {
        graph: evaluator.graph,
        coordinates: names,
        chart,
        discrete,
        terms: evaluator.terms,
        checks,
        sites: evaluator.sites,
        variables,
        outputs,
        random_inputs: inputs - dimension,
        generated_checks: evaluator.checks,
        generator: None,
        unconstrain: Box::new(move |dataset, position| starts.unconstrain(dataset, position)),
        notes,
    })
}

fn explain(program: &Program, halt: Halt) -> Error {
    match halt {
        Halt::Failed(failure) => failure.to_error(&program.sources),
        Halt::Incomplete(variable, span) => {
            let name = &program.variables[variable].text;
            let message = format!(
                "the model has a cycle: `{name}` is needed here to find which cells are defined, \
                 but its own cells are among them"
            );
            program.sources.error(span, message)
        }
        // The survey reads every cell that the build does, and puts its node first.
        Halt::Needs(_) => Error::runtime("the nodes of the model could not be put in order"),
    }
}
