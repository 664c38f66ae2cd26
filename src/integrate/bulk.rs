//! Log densities at many points at once, from any back end.

use super::job::Job;
use crate::backend::{Backend, Chains, Span, Stop, Tally};
use crate::error::Result;
use crate::ir::simplify::expand;
use crate::ir::{Density, Scalar};
use crate::transition::Tuning;

/// The most points in a batch, and the most coordinates.
const BATCH: (usize, usize) = (1 << 14, 1 << 21);

/// A back end with one chain a point. It holds distances from the proposal's centre, so that f32
/// needs to resolve only the spread about it.
pub struct Bulk {
    backend: Box<dyn Backend>,
    stop: Stop,
    centre: Vec<f64>,
    /// The coordinates of a chain: with the temperature, one more than those of a point.
    width: usize,
    /// What the back end leaves out of the model's log density.
    constant: f64,
    pub size: usize,
    /// Gradients so far.
    pub gradients: u64,
}

impl Bulk {
    /// `build` makes a back end for a density and a number of chains. With `particles`, that many
    /// can also be moved at any temperature.
    pub fn new(
        job: &Job,
        particles: Option<usize>,
        build: impl FnOnce(&Density, usize) -> Result<Box<dyn Backend>>,
    ) -> Result<Self> {
        let centre = job.centre().to_vec();
        let density = match particles {
            Some(_) => tempered(job).centred(&[&centre[..], &[0.0]].concat()),
            None => job.density.centred(&centre),
        };
        let size = particles.unwrap_or_else(|| {
            BATCH.0.min(BATCH.1 / centre.len()).min(job.affordable(16.0)).max(256)
        });
        Ok(Self {
            backend: build(&density, size)?,
            stop: job.stop.clone(),
            centre,
            width: density.dimension,
            constant: density.constant,
            size,
            gradients: 0,
        })
    }

    /// Puts the chains at up to `size` points. Those left over stay at the centre.
    pub(super) fn load(&mut self, points: &[f64], temperature: f64) -> Result<()> {
        self.stop.check()?;
        let mut position = vec![0.0; self.size * self.width];
        for (row, point) in position.chunks_mut(self.width).zip(points.chunks(self.centre.len())) {
            for ((slot, x), centre) in row.iter_mut().zip(point).zip(&self.centre) {
                *slot = x - centre;
            }
            row[point.len()..].fill(temperature);
        }
        let (momentum, step_scale) = (vec![0.0; position.len()], vec![1.0; self.size]);
        self.gradients += self.size as u64;
        self.backend.load(&Chains { position, momentum, step_scale })
    }

    /// The model's log density, constant included, at each point; −∞ where it is invalid.
    pub fn log_densities(&mut self, points: &[f64]) -> Result<Vec<f64>> {
        let mut all = Vec::with_capacity(points.len() / self.centre.len());
        for batch in points.chunks(self.size * self.centre.len()) {
            self.load(batch, 1.0)?;
            let found = self.backend.state()?.log_density;
            let found = found.iter().take(batch.len() / self.centre.len());
            all.extend(
                found.map(|x| if x.is_finite() { x + self.constant } else { -f64::INFINITY }),
            );
        }
        Ok(all)
    }

    /// log(π / g) at each point, where g is the proposal.
    pub(super) fn log_weights(&mut self, job: &Job, points: &[f64]) -> Result<Vec<f64>> {
        let proposed = job.proposal.log_densities(points);
        Ok(self.log_densities(points)?.iter().zip(proposed).map(|(target, g)| target - g).collect())
    }

    /// One transition of every chain, each with its own multiple of the step size.
    pub(super) fn advance(
        &mut self,
        tuning: &Tuning,
        step_scale: &[f64],
        iteration: u32,
    ) -> Result<Vec<Tally>> {
        self.backend.scale_steps(step_scale)?;
        let span = Span { iterations: iteration..iteration + 1, thin: None };
        let tallies = self.backend.advance(tuning, &span)?.tallies;
        self.gradients += tallies.iter().map(|tally| tally.gradients).sum::<u64>();
        Ok(tallies)
    }

    /// The points at which the chains are.
    pub(super) fn points(&mut self) -> Result<Vec<f64>> {
        let position = self.backend.state()?.chains.position;
        let rows = position.chunks(self.width);
        Ok(rows
            .flat_map(|row| row.iter().zip(&self.centre).map(|(x, centre)| x + centre))
            .collect())
    }
}

/// β log π + (1 − β) log g, up to a function of β that is 0 at 1.
///
/// β is one more coordinate, which a metric with a scale of 0 holds still. So one compilation
/// serves every temperature, and the transitions need to know nothing of tempering.
fn tempered(job: &Job) -> Density {
    let target = job.density;
    let nodes = target.checks.iter().chain(target.terms.iter().map(|term| &term.1));
    let roots: Vec<Scalar> = nodes.map(|&node| node.into()).collect();
    let (mut graph, roots) = expand(&target.graph, &roots);
    let (checks, values) = roots.split_at(target.checks.len());
    let temperature = graph.input(target.dimension);
    let mut terms = Vec::new();
    // Term by term, so that a loop over the data still only adds to the density.
    for (&(weight, _), &value) in target.terms.iter().zip(values) {
        let cooled = graph.mul(temperature, value);
        terms.push(graph.mul(weight, cooled));
    }
    let (rest, proposal) = (graph.sub(1.0, temperature), job.proposal.trace(&mut graph));
    terms.push(graph.mul(rest, proposal));
    let mut density = Density::of_graph(&graph, target.dimension + 1, &terms, checks);
    density.constant += target.constant;
    density
}
