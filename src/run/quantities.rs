//! The model's variables at the kept draws, computed on the host in f64.
//!
//! Only unconstrained positions are kept. Everything else is a pure function of them and of the
//! random stream, so it is computed when it is needed, in batches of bounded size.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::compiled::Compiled;
use super::draws::Points;
use crate::backend::cpu::{Executable, LANES, Runner};
use crate::ir::program::{Entry, Program};
use crate::ir::{Role, Scalar};
use crate::random::{Purpose, Stream};
use crate::transition::Lanes;

/// The draws in one task.
const TASK: usize = 32 * LANES;

/// The elements of all variables of one role.
pub struct Quantities<'a> {
    compiled: &'a Compiled,
    role: Role,
    /// The column of each element. Elements that are the same node, as repeated rows' means are, share one.
    pub columns: Vec<usize>,
    distinct: Vec<Scalar>,
    /// None if the model's generator computes them.
    executable: Option<Arc<Executable<f64>>>,
}

impl<'a> Quantities<'a> {
    pub fn new(compiled: &'a Compiled, role: Role) -> Self {
        let model = &compiled.model;
        let size = |wanted: &dyn Fn(Role) -> bool| -> usize {
            model
                .variables
                .iter()
                .filter(|variable| wanted(variable.role))
                .map(|variable| variable.size())
                .sum()
        };
        let (first, count) =
            (size(&|other| (other as u8) < role as u8), size(&|other| other == role));
        let mut this =
            Self { compiled, role, columns: Vec::new(), distinct: Vec::new(), executable: None };
        if role == Role::Generated && model.generator.is_some() {
            this.columns = (0..count).collect();
            return this;
        }
        let mut numbers = FxHashMap::default();
        for &output in &model.outputs[first..first + count] {
            this.columns.push(*numbers.entry(output).or_insert_with(|| {
                this.distinct.push(output);
                this.distinct.len() - 1
            }));
        }
        if count > 0 {
            let checks = model
                .generated_checks
                .iter()
                .filter(|_| role == Role::Generated)
                .map(|check| check.holds);
            let program = Program::of_quantities(
                &model.graph,
                this.inputs(),
                &this.distinct,
                &checks.collect::<Vec<_>>(),
            );
            this.executable = Some(Executable::new(program));
        }
        this
    }

    fn inputs(&self) -> usize {
        self.compiled.dimension()
            + if self.role == Role::Generated { self.compiled.model.random_inputs } else { 0 }
    }

    /// The values of these columns: by column, then chain, then draw. With them, why the first
    /// failed draw's generated quantities failed.
    pub fn values(&self, points: &Points, columns: Range<usize>) -> (Vec<f64>, Option<String>) {
        let mut values = vec![0.0; columns.len() * points.count()];
        let failure = self.fill(points, columns.start, values.chunks_mut(points.count()));
        (values, failure)
    }

    /// Writes each element's values to its slice of `elements`, and returns the first failure.
    pub fn fill_elements<'v>(
        &self,
        points: &Points,
        elements: impl Iterator<Item = &'v mut [f64]>,
    ) -> Option<String> {
        // Columns are numbered in the order in which they first occur.
        let (mut firsts, mut repeats) = (Vec::new(), Vec::new());
        for (&column, values) in self.columns.iter().zip(elements) {
            if column == firsts.len() {
                firsts.push(values)
            } else {
                repeats.push((column, values))
            }
        }
        let failure = self.fill(points, 0, firsts.iter_mut().map(|values| &mut **values));
        repeats.into_iter().for_each(|(column, values)| values.copy_from_slice(firsts[column]));
        failure
    }

    fn fill<'v>(
        &self,
        points: &Points,
        first: usize,
        columns: impl Iterator<Item = &'v mut [f64]>,
    ) -> Option<String> {
        let mut tasks: Vec<Vec<&mut [f64]>> =
            (0..points.count().div_ceil(TASK)).map(|_| Vec::new()).collect();
        for column in columns {
            tasks.iter_mut().zip(column.chunks_mut(TASK)).for_each(|(task, part)| task.push(part));
        }
        tasks.retain(|parts| !parts.is_empty());
        let failures = tasks.into_par_iter().enumerate().filter_map(|(task, mut parts)| {
            let numbers = task * TASK..points.count().min((task + 1) * TASK);
            self.compute(points, numbers, first, &mut parts)
        });
        failures.collect::<Vec<_>>().into_iter().next()
    }

    /// Writes the columns from `first` on at these points, one to each of `parts`.
    fn compute(
        &self,
        points: &Points,
        numbers: Range<usize>,
        first: usize,
        parts: &mut [&mut [f64]],
    ) -> Option<String> {
        match &self.executable {
            Some(executable) => self.in_lanes(executable, points, numbers, first, parts),
            None => self.one_by_one(points, numbers, first, parts),
        }
    }

    /// The position of a point, and the stream of its generated quantities.
    fn point<'p>(&self, points: &'p Points, number: usize) -> (&'p [f64], Stream) {
        let (chain, draw) = (number / points.draws, number % points.draws);
        let (in_run, label) = ((points.first_chain + chain) as u32, points.label(draw));
        let stream = self.compiled.key.stream(in_run, label, Purpose::Generated);
        (points.position(chain, draw), stream)
    }

    /// The position and then the uniforms of point `number`, counted over all chains.
    fn push_inputs(&self, points: &Points, number: usize, inputs: &mut Vec<f64>) {
        let (position, mut stream) = self.point(points, number);
        inputs.extend_from_slice(position);
        inputs.extend((position.len()..self.inputs()).map(|_| stream.uniform()));
    }

    fn in_lanes(
        &self,
        executable: &Arc<Executable<f64>>,
        points: &Points,
        numbers: Range<usize>,
        first: usize,
        parts: &mut [&mut [f64]],
    ) -> Option<String> {
        let mut runner = Runner::new(executable.clone());
        let (mut inputs, mut outputs) =
            (vec![Lanes::zero(); self.inputs()], vec![Lanes::zero(); self.distinct.len()]);
        let (mut rows, mut failure) = (Vec::new(), None);
        for start in numbers.clone().step_by(LANES) {
            let width = LANES.min(numbers.end - start);
            rows.clear();
            (start..start + width).for_each(|number| self.push_inputs(points, number, &mut rows));
            Lanes::gather(&rows, &mut inputs);
            runner.run(Entry::Value, &inputs, &mut outputs);
            let held = runner.checks_held();
            for (part, output) in parts.iter_mut().zip(&outputs[first..]) {
                part[start - numbers.start..][..width]
                    .copy_from_slice(&held.select(*output, Lanes::of(f64::NAN)).0[..width]);
            }
            if let Some(lane) = (0..width).find(|&lane| failure.is_none() && !held.holds(lane)) {
                let model = &self.compiled.model;
                let values = model.graph.evaluate(&rows[lane * inputs.len()..][..inputs.len()]);
                let site = model
                    .generated_checks
                    .iter()
                    .find(|check| values.get(check.holds) == 0.0)
                    .map(|check| &model.sites[check.site.0 as usize]);
                failure = site.map(|site| format!("{}: {}", site.place, site.cause));
            }
        }
        failure
    }

    fn one_by_one(
        &self,
        points: &Points,
        numbers: Range<usize>,
        first: usize,
        parts: &mut [&mut [f64]],
    ) -> Option<String> {
        let generator = self.compiled.model.generator.as_ref()?;
        let mut failure = None;
        for (index, number) in numbers.enumerate() {
            let (position, stream) = self.point(points, number);
            match generator(position, stream) {
                Ok(values) => parts
                    .iter_mut()
                    .zip(&values[first..])
                    .for_each(|(part, value)| part[index] = *value),
                Err(error) => {
                    parts.iter_mut().for_each(|part| part[index] = f64::NAN);
                    failure =
                        failure.or_else(|| error.to_string().lines().next().map(String::from));
                }
            }
        }
        failure
    }
}
