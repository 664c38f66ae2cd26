//! The back end whose iteration is a sweep, and then a transition of the coordinates that the
//! sweep leaves, with the others held. The tuning is that of those coordinates alone.
//!
//! A swept coordinate has no momentum. Its place holds the logarithm of its slice width, which
//! adapts only in iterations that keep no draws.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::Vector;
use super::sweep::{Sweep, Sweeper};
use crate::backend::cpu::{Executable, LANES, Runner};
use crate::backend::stop::Stoppable;
use crate::backend::tiled::split;
use crate::backend::{Backend, Batch, Chains, Detail, Proposals, Span, State, Stop, Tally};
use crate::error::{Error, Result};
use crate::ir::Interval;
use crate::random::Key;
use crate::transition::{Dynamics, Metric, Noise, Outcome, Target, Tile, Tuning, vectorised};

pub struct Gibbs {
    groups: Vec<Group>,
    chains: usize,
    shared: Shared,
}

struct Shared {
    sweep: Arc<Sweep>,
    density: Arc<Executable<f64>>,
    stop: Stop,
    idle: Mutex<Vec<Worker>>,
}

/// A tile of chains.
struct Group {
    position: Vec<Vector>,
    log_widths: Vec<Vector>,
    /// The coordinates that the sweep leaves, and the log density.
    others: Tile<f64, LANES>,
    noise: Noise<LANES>,
}

/// A thread's memory. As a target, it is the density of the coordinates that the sweep leaves.
struct Worker {
    sweep: Arc<Sweep>,
    sweeper: Sweeper,
    density: Runner<f64>,
    gradient: Vec<Vector>,
}

impl Worker {
    fn place(&mut self, values: &[Vector]) {
        let position = self.sweeper.position();
        self.sweep.others.iter().zip(values).for_each(|(&own, value)| position[own] = *value);
    }

    fn take_gradient(&self, gradient: &mut [Vector]) {
        gradient.iter_mut().zip(&self.sweep.others).for_each(|(x, &own)| *x = self.gradient[own]);
    }

    /// Brings the log density, and the gradient if one is needed, up to date.
    fn evaluate(&mut self, tile: &mut Tile<f64, LANES>) {
        let point = &mut tile.current;
        point.log_density = match point.position.is_empty() {
            true => self.log_density(&[]),
            false => self.log_density_and_gradient(&point.position, &mut point.gradient),
        };
    }
}

impl Target<f64, LANES> for Worker {
    fn ranges(&self) -> &[Interval] {
        &[]
    }

    fn log_density(&mut self, position: &[Vector]) -> Vector {
        self.place(position);
        self.density.log_density(self.sweeper.position())
    }

    fn gradient(&mut self, position: &[Vector], gradient: &mut [Vector]) {
        self.place(position);
        self.density.gradient(self.sweeper.position(), &mut self.gradient);
        self.take_gradient(gradient);
    }

    fn leap(&mut self, _: &mut [Vector], _: &mut [Vector], _: &[Vector], _: u32) -> bool {
        false
    }

    fn log_density_and_gradient(&mut self, position: &[Vector], gradient: &mut [Vector]) -> Vector {
        self.place(position);
        let value =
            self.density.log_density_and_gradient(self.sweeper.position(), &mut self.gradient);
        self.take_gradient(gradient);
        value
    }
}

impl Shared {
    /// Runs `work` with a worker that holds the group's position.
    fn with(&self, group: &mut Group, work: impl FnOnce(&mut Group, &mut Worker)) {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut worker = spare.unwrap_or_else(|| Worker {
            sweep: self.sweep.clone(),
            sweeper: Sweeper::new(&self.sweep),
            density: Runner::new(self.density.clone()),
            gradient: vec![Vector::zero(); self.sweep.dimension],
        });
        worker.sweeper.position().copy_from_slice(&group.position);
        work(group, &mut worker);
        group.position.copy_from_slice(worker.sweeper.position());
        idle().push(worker);
    }
}

impl Group {
    fn iterate(
        &mut self,
        worker: &mut Worker,
        (tuning, metric, stop): (&Tuning, &Metric<f64>, &Stop),
        span: &Span,
        iteration: u32,
    ) -> Outcome<f64, LANES> {
        self.noise.iteration = [iteration; LANES];
        let failed = worker.sweeper.run(&self.noise, &mut self.log_widths, span.thin.is_none());
        let (tile, is_whole) = (&mut self.others, worker.sweep.others.is_empty());
        if !is_whole || span.draw(iteration).is_some() || iteration + 1 == span.iterations.end {
            worker.evaluate(tile);
        }
        let (one, zero) = (Vector::of(1.0), Vector::zero());
        let mut outcome = Outcome {
            finished: one,
            iteration: self.noise.iteration,
            acceptance: one,
            accepted: one,
            divergent: zero,
            saturated: zero,
            gradients: zero,
            energy: -tile.current.log_density,
        };
        if !is_whole {
            // Under NUTS the lanes finish one by one.
            let mut observe = |_: &_, new: &Outcome<f64, LANES>| {
                let fields = [
                    (&mut outcome.acceptance, new.acceptance),
                    (&mut outcome.accepted, new.accepted),
                    (&mut outcome.divergent, new.divergent),
                    (&mut outcome.saturated, new.saturated),
                    (&mut outcome.gradients, new.gradients),
                    (&mut outcome.energy, new.energy),
                ];
                fields
                    .into_iter()
                    .for_each(|(own, new_value)| *own = new.finished.select(new_value, *own));
            };
            let dynamics =
                &mut Dynamics { target: &mut Stoppable { target: worker, stop }, tuning, metric };
            vectorised!(tile.advance(dynamics, iteration..iteration + 1, &mut observe));
            worker.place(&tile.current.position);
        }
        outcome.gradients += one;
        outcome.divergent = outcome.divergent.max(failed);
        outcome
    }
}

impl Gibbs {
    pub fn new(
        sweep: &Arc<Sweep>,
        density: &Arc<Executable<f64>>,
        key: Key,
        chains: Range<usize>,
        stop: &Stop,
    ) -> Self {
        let group = |first: usize| Group {
            position: vec![Vector::zero(); sweep.dimension],
            log_widths: vec![Vector::zero(); sweep.dimension],
            others: Tile::new(key, first, sweep.others.len()),
            noise: Noise {
                key,
                chain: std::array::from_fn(|lane| (first + lane) as u32),
                iteration: [0; LANES],
            },
        };
        let groups = chains.clone().step_by(LANES).map(group).collect();
        let (sweep, density, stop) = (sweep.clone(), density.clone(), stop.clone());
        Self {
            groups,
            chains: chains.len(),
            shared: Shared { sweep, density, stop, idle: Mutex::default() },
        }
    }
}

impl Backend for Gibbs {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        let shared = &self.shared;
        let size = LANES * shared.sweep.dimension;
        let rows = chains.position.par_chunks(size).zip(chains.momentum.par_chunks(size));
        self.groups.par_iter_mut().zip(rows).for_each(|(group, (position, momentum))| {
            Vector::gather(position, &mut group.position);
            Vector::gather(momentum, &mut group.log_widths);
            for (place, &own) in shared.sweep.others.iter().enumerate() {
                group.others.current.position[place] = group.position[own];
                group.others.current.momentum[place] = group.log_widths[own];
            }
            shared.with(group, |group, worker| worker.evaluate(&mut group.others));
        });
        self.scale_steps(&chains.step_scale)
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        for (group, scales) in self.groups.iter_mut().zip(step_scale.chunks(LANES)) {
            Vector::gather(scales, std::slice::from_mut(&mut group.others.step_scale));
        }
        Ok(())
    }

    /// The gradient along a swept coordinate is given as 0.
    fn state(&mut self) -> Result<State> {
        let (sweep, blank) = (&self.shared.sweep, vec![0.0; self.chains]);
        let [mut position, mut momentum, mut gradient] =
            [0; 3].map(|_| blank.repeat(sweep.dimension));
        let (mut step_scale, mut log_density) = (blank.clone(), blank);
        for chain in 0..self.chains {
            let (group, lane) = (&self.groups[chain / LANES], chain % LANES);
            let (point, first) = (&group.others.current, chain * sweep.dimension);
            Vector::extract(&group.position, lane, &mut position[first..]);
            Vector::extract(&group.log_widths, lane, &mut momentum[first..]);
            for (place, &own) in sweep.others.iter().enumerate() {
                momentum[first + own] = point.momentum[place].0[lane];
                gradient[first + own] = point.gradient[place].0[lane];
            }
            step_scale[chain] = group.others.step_scale.0[lane];
            log_density[chain] = point.log_density.0[lane];
        }
        Ok(State { chains: Chains { position, momentum, step_scale }, log_density, gradient })
    }

    /// Every iteration evaluates the density anew, so the chains are all that matters.
    fn restore(&mut self, saved: &State) -> Result<()> {
        self.load(&saved.chains)
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let (shared, count) = (&self.shared, self.groups.len());
        let (draws, dimension) = (span.draws(), shared.sweep.dimension);
        let mut batch = Batch::empty(self.chains, draws, dimension);
        let setting = (tuning, &tuning.metric.cast(), &shared.stop);
        let positions = split(&mut batch.positions, LANES * draws * dimension, count);
        let energies = split(&mut batch.energies, LANES * draws, count);
        let details = split(&mut batch.details, LANES * draws, count);
        let tallies = batch.tallies.par_chunks_mut(LANES);
        let parts = (&mut self.groups, tallies, positions, energies, details).into_par_iter();
        parts.for_each(|(group, tallies, positions, energies, details)| {
            shared.with(group, |group, worker| {
                for iteration in span.iterations.clone().take_while(|_| !shared.stop.is_requested())
                {
                    let outcome = group.iterate(worker, setting, span, iteration);
                    for (lane, tally) in tallies.iter_mut().enumerate() {
                        *tally += Tally::of_lane(&outcome, lane);
                        let Some(draw) = span.draw(iteration).map(|draw| lane * draws + draw)
                        else {
                            continue;
                        };
                        Vector::extract(
                            worker.sweeper.position(),
                            lane,
                            &mut positions[draw * dimension..],
                        );
                        energies[draw] = outcome.energy.0[lane];
                        details[draw] = Detail {
                            log_density: group.others.current.log_density.0[lane],
                            acceptance: outcome.acceptance.0[lane],
                            gradients: outcome.gradients.0[lane] as u32,
                            divergences: tally.divergences as u32,
                        };
                    }
                }
            });
        });
        shared.stop.check().map(|()| batch)
    }

    fn propose(&mut self, _: &Tuning, _: u32) -> Result<Proposals> {
        Err(no_host_test())
    }

    fn settle(&mut self, _: &Tuning, _: &[bool]) -> Result<()> {
        Err(no_host_test())
    }
}

pub(super) fn no_host_test() -> Error {
    Error::input("--accept host does not apply to Gibbs updates, which run in f64 already")
}
