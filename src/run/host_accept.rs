//! Trajectories on the back end, then the Metropolis test on the host, on f64 densities.

use std::sync::Arc;

use rayon::prelude::*;

use super::compiled::Compiled;
use crate::backend::cpu::{Executable, LANES, Runner};
use crate::backend::{Backend, Batch, Chains, Detail, Proposals, Span, State, Tally};
use crate::error::Result;
use crate::random::Key;
use crate::transition::{Lanes, Target, Tuning, acceptance_uniform, judge};

pub struct HostAccept {
    inner: Box<dyn Backend>,
    key: Key,
    /// The random stream of the first chain.
    first_chain: usize,
    exact: Arc<Executable<f64>>,
    dimension: usize,
    position: Vec<f64>,
    log_density: Vec<f64>,
}

impl HostAccept {
    pub fn new(inner: Box<dyn Backend>, compiled: &Compiled, first_chain: usize) -> Self {
        let (key, exact, dimension) = (compiled.key, compiled.exact.clone(), compiled.dimension());
        Self {
            inner,
            key,
            first_chain,
            exact,
            dimension,
            position: Vec::new(),
            log_density: Vec::new(),
        }
    }

    /// Takes the positions from the back end, which may have rounded them.
    fn follow(&mut self) -> Result<()> {
        self.position = self.inner.state()?.chains.position;
        self.log_density = self.log_densities(&self.position);
        Ok(())
    }

    fn log_densities(&self, positions: &[f64]) -> Vec<f64> {
        let (exact, dimension) = (&self.exact, self.dimension);
        let mut densities = vec![0.0; positions.len() / dimension];
        let tiles = positions.par_chunks(LANES * dimension).zip(densities.par_chunks_mut(LANES));
        tiles.for_each_init(
            || (Runner::new(exact.clone()), vec![Lanes::zero(); dimension]),
            |(runner, lanes), (rows, densities)| {
                Lanes::gather(rows, lanes);
                densities.copy_from_slice(&runner.log_density(lanes).0[..densities.len()]);
            },
        );
        densities
    }
}

impl Backend for HostAccept {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        self.inner.load(chains)?;
        self.follow()
    }

    fn save(&mut self) -> Result<State> {
        self.inner.save()
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.inner.restore(saved)?;
        self.follow()
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.inner.scale_steps(step_scale)
    }

    fn state(&mut self) -> Result<State> {
        Ok(State { log_density: self.log_density.clone(), ..self.inner.state()? })
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let (chains, dimension, draws) = (self.log_density.len(), self.dimension, span.draws());
        let mut batch = Batch::empty(chains, draws, dimension);
        let mut accepted = vec![false; chains];
        for iteration in span.iterations.clone() {
            let proposals = self.inner.propose(tuning, iteration)?;
            for (chain, proposed) in self.log_densities(&proposals.position).into_iter().enumerate()
            {
                let log_ratio =
                    (proposed - self.log_density[chain]) + proposals.kinetic_gain[chain];
                let (Lanes([acceptance]), divergent) = judge(Lanes([log_ratio]), tuning.method);
                let outside = !self.exact.program.ranges.is_empty() && !proposed.is_finite();
                let stream = (self.first_chain + chain) as u32;
                accepted[chain] = acceptance_uniform(self.key, stream, iteration) < acceptance;
                batch.tallies[chain] += Tally {
                    acceptance,
                    accepted: accepted[chain].into(),
                    divergences: (divergent.holds(0) && !outside).into(),
                    saturated: 0,
                    gradients: tuning.steps.at(iteration).into(),
                };
                let own = chain * dimension..(chain + 1) * dimension;
                let mut kinetic_energy = proposals.kinetic_energy[chain];
                if accepted[chain] {
                    self.position[own.clone()].copy_from_slice(&proposals.position[own.clone()]);
                    self.log_density[chain] = proposed;
                    kinetic_energy -= proposals.kinetic_gain[chain];
                }
                if let Some(draw) = span.draw(iteration).map(|draw| chain * draws + draw) {
                    batch.positions[draw * dimension..][..dimension]
                        .copy_from_slice(&self.position[own]);
                    batch.energies[draw] = kinetic_energy - self.log_density[chain];
                    batch.details[draw] = Detail {
                        log_density: self.log_density[chain],
                        acceptance,
                        gradients: tuning.steps.at(iteration),
                        divergences: batch.tallies[chain].divergences as u32,
                    };
                }
            }
            self.inner.settle(tuning, &accepted)?;
        }
        Ok(batch)
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        self.inner.propose(tuning, iteration)
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.inner.settle(tuning, accepted)?;
        let chains = self.inner.state()?.chains;
        self.load(&chains)
    }
}
