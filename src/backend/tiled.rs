//! Chains in tiles of `W` lanes, shared out among threads. The cpu and reference back ends are
//! this, each with its own way to evaluate the density.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::stop::Stoppable;
use super::{Backend, Batch, Chains, Detail, Proposals, Span, State, Stop, Tally};
use crate::error::Result;
use crate::random::Key;
use crate::transition::{Dynamics, Lanes, Outcome, Point, Real, Target, Tile, Tuning, vectorised};

/// A tile looks for a request to stop after this many iterations.
const STRETCH: u32 = 1024;

type Evaluator<T, const W: usize> = Box<dyn Target<T, W> + Send>;

pub struct Tiled<T, const W: usize> {
    tiles: Vec<Tile<T, W>>,
    chains: usize,
    dimension: usize,
    evaluators: Evaluators<T, W>,
    stop: Stop,
}

/// An evaluator holds working memory, so there is one for each thread at work and not for each tile.
struct Evaluators<T, const W: usize> {
    idle: Mutex<Vec<Evaluator<T, W>>>,
    make: Box<dyn Fn() -> Evaluator<T, W> + Send + Sync>,
}

impl<T: Real, const W: usize> Evaluators<T, W> {
    fn with(&self, work: impl FnOnce(&mut dyn Target<T, W>)) {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut evaluator = spare.unwrap_or_else(&self.make);
        work(&mut *evaluator);
        idle().push(evaluator);
    }
}

/// `parts` consecutive slices of up to `size` items, which may be 0.
pub(super) fn split<T>(mut items: &mut [T], size: usize, parts: usize) -> Vec<&mut [T]> {
    (0..parts).map(|_| items.split_off_mut(..size.min(items.len())).unwrap_or_default()).collect()
}

impl<T: Real, const W: usize> Tiled<T, W> {
    /// `dimension` is at least 1.
    pub fn new(
        key: Key,
        chains: usize,
        dimension: usize,
        make: impl Fn() -> Evaluator<T, W> + Send + Sync + 'static,
    ) -> Self {
        let tiles = (0..chains).step_by(W).map(|first| Tile::new(key, first, dimension)).collect();
        Self {
            tiles,
            chains,
            dimension,
            evaluators: Evaluators { idle: Mutex::default(), make: Box::new(make) },
            stop: Stop::default(),
        }
    }

    pub fn heeding(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Gives the chains the random streams from `first_chain` on.
    pub fn starting_at(mut self, first_chain: usize) -> Self {
        for (number, tile) in self.tiles.iter_mut().enumerate() {
            tile.number_from(first_chain + number * W);
        }
        self
    }

    /// One vector of every chain, chain by chain.
    fn vectors(&self, vector: impl Fn(&Tile<T, W>) -> &[Lanes<T, W>]) -> Vec<f64> {
        let mut rows = vec![0.0; self.chains * self.dimension];
        for (chain, row) in rows.chunks_exact_mut(self.dimension).enumerate() {
            Lanes::extract(vector(&self.tiles[chain / W]), chain % W, row);
        }
        rows
    }

    fn scalars(&self, scalar: impl Fn(&Tile<T, W>) -> Lanes<T, W>) -> Vec<f64> {
        self.tiles
            .iter()
            .flat_map(|tile| vectorised!(scalar(tile)).0)
            .take(self.chains)
            .map(T::wide)
            .collect()
    }
}

impl<T: Real, const W: usize> Backend for Tiled<T, W> {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        let size = W * self.dimension;
        let rows = chains.position.par_chunks(size).zip(chains.momentum.par_chunks(size));
        self.tiles.par_iter_mut().zip(rows).for_each(|(tile, (position, momentum))| {
            let point = &mut tile.current;
            Lanes::gather(position, &mut point.position);
            Lanes::gather(momentum, &mut point.momentum);
            self.evaluators.with(|target| {
                point.log_density =
                    target.log_density_and_gradient(&point.position, &mut point.gradient);
            });
        });
        self.scale_steps(&chains.step_scale)
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        for (tile, scales) in self.tiles.iter_mut().zip(step_scale.chunks(W)) {
            Lanes::gather(scales, std::slice::from_mut(&mut tile.step_scale));
        }
        Ok(())
    }

    fn state(&mut self) -> Result<State> {
        let chains = Chains {
            position: self.vectors(|tile| &tile.current.position),
            momentum: self.vectors(|tile| &tile.current.momentum),
            step_scale: self.scalars(|tile| tile.step_scale),
        };
        let log_density = self.scalars(|tile| tile.current.log_density);
        Ok(State { chains, log_density, gradient: self.vectors(|tile| &tile.current.gradient) })
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.load(&saved.chains)?;
        if self.state()?.agrees_with(saved) {
            let values = saved.gradient.chunks(W * self.dimension).zip(saved.log_density.chunks(W));
            for (tile, (gradient, log_density)) in self.tiles.iter_mut().zip(values) {
                Lanes::gather(gradient, &mut tile.current.gradient);
                Lanes::gather(log_density, std::slice::from_mut(&mut tile.current.log_density));
            }
        }
        Ok(())
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let (draws, dimension, tiles) = (span.draws(), self.dimension, self.tiles.len());
        let mut batch = Batch::empty(self.chains, draws, dimension);
        let metric = &tuning.metric.cast();
        let positions = split(&mut batch.positions, W * draws * dimension, tiles);
        let energies = split(&mut batch.energies, W * draws, tiles);
        let details = split(&mut batch.details, W * draws, tiles);
        let parts =
            (&mut self.tiles, batch.tallies.par_chunks_mut(W), positions, energies, details);
        let stop = &self.stop;
        parts.into_par_iter().for_each(|(tile, tallies, positions, energies, details)| {
            let mut observe = |point: &Point<T, W>, outcome: &Outcome<T, W>| {
                for (lane, tally) in
                    tallies.iter_mut().enumerate().filter(|(lane, _)| outcome.finished.holds(*lane))
                {
                    *tally += Tally::of_lane(outcome, lane);
                    if let Some(draw) =
                        span.draw(outcome.iteration[lane]).map(|draw| lane * draws + draw)
                    {
                        Lanes::extract(&point.position, lane, &mut positions[draw * dimension..]);
                        energies[draw] = outcome.energy.0[lane].wide();
                        details[draw] = Detail {
                            log_density: point.log_density.0[lane].wide(),
                            acceptance: outcome.acceptance.0[lane].wide(),
                            gradients: outcome.gradients.0[lane].wide() as u32,
                            divergences: tally.divergences as u32,
                        };
                    }
                }
            };
            self.evaluators.with(|target| {
                let dynamics =
                    &mut Dynamics { target: &mut Stoppable { target, stop }, tuning, metric };
                let firsts = span.iterations.clone().step_by(STRETCH as usize);
                for first in firsts.take_while(|_| !stop.is_requested()) {
                    let end = span.iterations.end.min(first.saturating_add(STRETCH));
                    vectorised!(tile.advance(dynamics, first..end, &mut observe));
                }
            });
        });
        stop.check().map(|()| batch)
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        let metric = &tuning.metric.cast();
        self.tiles.par_iter_mut().for_each(|tile| {
            self.evaluators.with(|target| {
                let target = &mut Stoppable { target, stop: &self.stop };
                vectorised!(tile.propose(&mut Dynamics { target, tuning, metric }, iteration))
            });
        });
        self.stop.check()?;
        Ok(Proposals {
            position: self.vectors(|tile| &tile.proposal.position),
            kinetic_energy: self.scalars(|tile| tile.current.kinetic_energy()),
            kinetic_gain: self.scalars(Tile::kinetic_gain),
        })
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.tiles.par_iter_mut().zip(accepted.par_chunks(W)).for_each(|(tile, accepted)| {
            let mask = Lanes(std::array::from_fn(|lane| {
                T::of(f64::from(accepted.get(lane) == Some(&true)))
            }));
            vectorised!(tile.settle(tuning, mask));
        });
        Ok(())
    }
}

impl Tally {
    pub(super) fn of_lane<T: Real, const W: usize>(outcome: &Outcome<T, W>, lane: usize) -> Self {
        Self {
            acceptance: outcome.acceptance.0[lane].wide(),
            accepted: outcome.accepted.0[lane].wide(),
            divergences: outcome.divergent.holds(lane).into(),
            saturated: outcome.saturated.holds(lane).into(),
            gradients: u64::from(outcome.gradients.0[lane].wide() as u32),
        }
    }
}
