//! Where a batch of draws goes: to memory, to the running moments and to the store.

use std::time::Instant;

use super::archive::{Archive, Change};
use super::checkpoint::Moment;
use super::draws::Draws;
use super::elements::Elements;
use super::journal::Journal;
use super::series;
use crate::backend::Batch;
use crate::error::Result;
use crate::store::{Block, WarmupStep};

/// The wall time of a run, over all its sittings.
#[derive(Clone, Copy)]
pub struct Clock {
    pub earlier: f64,
    pub began: Instant,
}

impl Clock {
    pub fn seconds(self) -> f64 {
        self.earlier + self.began.elapsed().as_secs_f64()
    }
}

pub struct Keeper<'a> {
    pub elements: &'a Elements<'a>,
    pub archive: Option<&'a mut Archive>,
    pub journal: Option<&'a mut Journal>,
    pub clock: Clock,
}

impl Keeper<'_> {
    /// The course of warm-up, if it is kept.
    pub fn course(&mut self) -> Option<&mut Vec<WarmupStep>> {
        let journal = self.journal.as_mut().map(|journal| &mut journal.course);
        self.archive.as_mut().map(|archive| &mut archive.course).or(journal)
    }

    /// The most draws a chain that are held.
    pub fn capacity(&self, draws: &Draws) -> usize {
        self.elements.memory.held_draws(draws.layout.chains, draws.dimension)
    }

    /// Sets memory aside for a round of this many draws a chain.
    pub fn reserve(&self, draws: &mut Draws, wanted: usize) -> Result<()> {
        draws.reserve((wanted / draws.stride).min(self.capacity(draws)))
    }

    pub fn keep(&mut self, draws: &mut Draws, mut batch: Batch, iterations: u32) -> Result<()> {
        batch.add_constant(self.elements.compiled.density.constant);
        let (chains, count) = (draws.layout.chains, batch.energies.len() / draws.layout.chains);
        self.elements.make_room(draws, draws.kept + count, self.capacity(draws));
        if self.archive.is_some() || draws.moments.is_some() {
            for piece in self.elements.pieces(chains, count) {
                let points = draws.points_of(&batch, piece.clone());
                let mut values = self.elements.values(&points, draws.moments.as_mut());
                if let Some(archive) = &mut self.archive {
                    let homes = &archive.choices.homes;
                    values.extend(series::further_values(homes, &points, &batch, piece));
                    archive.append(Block { draws: points.draws, values })?;
                }
            }
        }
        if let Some(journal) = &mut self.journal {
            journal.add(draws, &batch);
        }
        draws.append(&batch, iterations);
        Ok(())
    }

    pub fn is_due(&self) -> bool {
        self.archive.as_ref().is_some_and(|archive| archive.is_due())
    }

    /// Takes a checkpoint, if the run is stored.
    pub fn save(
        &mut self,
        change: Change,
        moment: impl FnOnce() -> Result<Option<Moment>>,
    ) -> Result<()> {
        let seconds = self.clock.seconds();
        self.archive.as_mut().map_or(Ok(()), |archive| archive.save(change, seconds, moment))
    }
}
