//! From the starting values in a file to coordinates.

use super::array::Array;
use super::data;
use super::law::Limits;
use super::machine::Machine;
use super::support::Transform;
use super::tensor::{describe, squeezed};
use crate::data::Dataset;
use crate::error::{Error, Result, near_name};
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::evaluate::{Evaluator, Unit, number};
use crate::ir::lower::transform::{Range, Structure};
use crate::ir::simplify::expand;
use crate::ir::{Graph, Op, Scalar};

/// Cells of a variable, and the coordinates from `first` on that stand for them.
pub struct Unknown {
    pub variable: usize,
    pub offsets: Vec<usize>,
    pub first: usize,
    pub mapping: Mapping,
}

pub enum Mapping {
    Continuous(Transform, Limits),
    Whole(Limits),
    /// An offset and a multiplier.
    Affine([Scalar; 2]),
    Structured(Structure, Vec<usize>),
}

impl Unknown {
    fn limits(&mut self) -> &mut [Scalar] {
        match &mut self.mapping {
            Mapping::Continuous(_, limits) | Mapping::Whole(limits) | Mapping::Affine(limits) => {
                limits
            }
            Mapping::Structured(..) => &mut [],
        }
    }
}

pub struct Starts {
    /// Only their names and shapes.
    arrays: Vec<Array>,
    /// Each after those on which its limits depend.
    unknowns: Vec<Unknown>,
    /// Computes the limits.
    graph: Graph,
}

impl Starts {
    pub fn new(machine: &Machine, mut unknowns: Vec<Unknown>) -> Self {
        let limits: Vec<Scalar> = unknowns.iter_mut().flat_map(|x| x.limits().to_vec()).collect();
        let (graph, copies) = expand(&machine.evaluator.graph, &limits);
        unknowns.iter_mut().flat_map(Unknown::limits).zip(copies).for_each(|(x, copy)| *x = copy);
        let outline = |array: &Array| Array {
            name: array.name.clone(),
            shape: array.shape.clone(),
            ..Array::default()
        };
        Self { arrays: machine.arrays.iter().map(outline).collect(), unknowns, graph }
    }

    /// Values for nodes that are not coordinates, such as a censored time, are passed over.
    pub fn unconstrain(&self, dataset: &Dataset, position: &mut [f64]) -> Result<()> {
        let given = self.read(dataset)?;
        let mut values = Vec::new();
        for unknown in &self.unknowns {
            let array = &self.arrays[unknown.variable];
            let cells: Vec<f64> = unknown
                .offsets
                .iter()
                .filter_map(|&x| given[unknown.variable].observed(x))
                .collect();
            if cells.is_empty() {
                continue;
            }
            let mut known =
                |limits: &Limits| limits.map(|x| self.evaluate(x, position, &mut values));
            let free = match &unknown.mapping {
                Mapping::Continuous(transform, limits) => {
                    transform.unconstrain(known(limits), cells[0]).map(|free| vec![free])
                }
                Mapping::Affine(affine) => {
                    let [offset, multiplier] = known(affine).map(Scalar::Const);
                    Range::Affine { offset, multiplier }
                        .unconstrain(cells[0])
                        .map(|free| vec![free])
                }
                Mapping::Whole(limits) => whole(known(limits), cells[0]),
                Mapping::Structured(..) if cells.len() < unknown.offsets.len() => {
                    Err(Fault::Invalid("the value cannot be partly missing".into()))
                }
                Mapping::Structured(structure, sizes) => structured(*structure, sizes, &cells),
            };
            let free = free.map_err(|fault| {
                let origin = dataset.origin(&array.name).unwrap_or_default();
                let cause =
                    if let Fault::Invalid(cause) = fault { cause } else { "invalid".into() };
                Error::input(format!(
                    "{origin}: `{}`: {cause}",
                    array.cell_name(unknown.offsets[0])
                ))
            })?;
            position[unknown.first..][..free.len()].copy_from_slice(&free);
        }
        Ok(())
    }

    fn read(&self, dataset: &Dataset) -> Result<Vec<Array>> {
        let names = || self.arrays.iter().map(|array| &*array.name);
        let origin = |name: &str| dataset.origin(name).unwrap_or("the starting values");
        // JAGS keeps its generator's state in the same file, and a saved run has `lp__`.
        let is_stray = |name: &&str| {
            !name.starts_with(".RNG.") && !name.ends_with("__") && names().all(|own| own != *name)
        };
        if let Some(name) = dataset.names().into_iter().find(is_stray) {
            let near = near_name(name, names());
            let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
            let (origin, name) = (origin(name), name.escape_debug());
            return Err(Error::input(format!("{origin}: `{name}` is not in the model{hint}")));
        }
        let read = |array: &Array| {
            let Some((shape, data)) = data::read(dataset, &array.name)? else {
                return Ok(Array::default());
            };
            if squeezed(&shape) == squeezed(array.extents()) {
                return Ok(Array { data, ..Array::default() });
            }
            let (name, given, own) = (&array.name, describe(&shape), describe(array.extents()));
            Err(Error::input(format!(
                "{}: `{name}` has the wrong size: it is {given} in the file, but {own} in the model",
                origin(name)
            )))
        };
        self.arrays.iter().map(read).collect()
    }

    /// Evaluates the graph as far as `limit`. What comes before it depends only on coordinates
    /// that are already set.
    fn evaluate(&self, limit: Scalar, position: &[f64], values: &mut Vec<f64>) -> f64 {
        let get = |values: &[f64], x: Scalar| match x {
            Scalar::Const(value) => value,
            Scalar::Node(node) => values[node.index()],
        };
        let wanted = limit.node().map_or(0, |node| node.index() + 1);
        for id in self.graph.ids().take(wanted).skip(values.len()) {
            let operands: Vec<f64> =
                self.graph.operands(id).iter().map(|&x| get(values, x)).collect();
            values.push(match self.graph.op(id) {
                Op::Input(coordinate) => position[coordinate as usize],
                op => op.evaluate(&operands),
            });
        }
        get(values, limit)
    }
}

fn whole([low, high]: [f64; 2], value: f64) -> Outcome<Vec<f64>> {
    if value.fract() == 0.0 && (low..=high).contains(&value) {
        return Ok(vec![value]);
    }
    let [value, low, high] = [value, low, high].map(number);
    Err(Fault::Invalid(format!(
        "the value is {value}, but must be a whole number from {low} to {high}"
    )))
}

fn structured(structure: Structure, sizes: &[usize], cells: &[f64]) -> Outcome<Vec<f64>> {
    let unit = Unit::library("", "functions {}").map_err(|_| Fault::Signature)?;
    let scalars: Vec<Scalar> = cells.iter().map(|&cell| cell.into()).collect();
    structure.check(&mut Evaluator::new(&unit), "the value", sizes, &scalars)?;
    structure.unconstrain(sizes, cells)
}
