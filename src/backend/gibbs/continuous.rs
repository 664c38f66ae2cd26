//! Shows warm-up only the coordinates that a sweep leaves, since those are what it tunes.

use super::Sweep;
use super::backend::no_host_test;
use crate::backend::{Backend, Batch, Chains, Proposals, Span, State};
use crate::error::Result;
use crate::transition::Tuning;

pub struct Continuous<'a> {
    pub inner: &'a mut dyn Backend,
    pub sweep: &'a Sweep,
}

impl Sweep {
    /// Vectors of all coordinates, cut down to those that the sweep leaves.
    pub fn project(&self, rows: &[f64]) -> Vec<f64> {
        rows.chunks(self.dimension).flat_map(|row| self.others.iter().map(|&i| row[i])).collect()
    }
}

impl Backend for Continuous<'_> {
    /// Warm-up moves a chain only to where another one is. It then takes that one's swept
    /// coordinates too, since its own may be impossible there.
    fn load(&mut self, chains: &Chains) -> Result<()> {
        let (sweep, size) = (self.sweep, self.sweep.others.len());
        let old = self.inner.state()?.chains;
        let seen = sweep.project(&old.position);
        let mut new = Chains { step_scale: chains.step_scale.clone(), ..old.clone() };
        for (chain, position) in chains.position.chunks(size).enumerate() {
            let is_there = |other: &usize| seen[other * size..][..size] == *position;
            let source = [chain].into_iter().chain(0..seen.len() / size).find(is_there);
            let (from, to) = (source.unwrap_or(chain) * sweep.dimension, chain * sweep.dimension);
            new.position[to..][..sweep.dimension]
                .copy_from_slice(&old.position[from..][..sweep.dimension]);
            for (place, &own) in sweep.others.iter().enumerate() {
                new.position[to + own] = position[place];
                new.momentum[to + own] = chains.momentum[chain * size + place];
            }
        }
        self.inner.load(&new)
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.inner.scale_steps(step_scale)
    }

    fn state(&mut self) -> Result<State> {
        let mut state = self.inner.state()?;
        for rows in [&mut state.chains.position, &mut state.chains.momentum, &mut state.gradient] {
            *rows = self.sweep.project(rows);
        }
        Ok(state)
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.load(&saved.chains)
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let batch = self.inner.advance(tuning, span)?;
        Ok(Batch { positions: self.sweep.project(&batch.positions), ..batch })
    }

    fn propose(&mut self, _: &Tuning, _: u32) -> Result<Proposals> {
        Err(no_host_test())
    }

    fn settle(&mut self, _: &Tuning, _: &[bool]) -> Result<()> {
        Err(no_host_test())
    }
}
