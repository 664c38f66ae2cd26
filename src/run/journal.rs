//! What only a stored run keeps otherwise: how each draw was made, and the course of warm-up.

use super::draws::Draws;
use crate::backend::{Batch, Detail};
use crate::store::WarmupStep;

/// It covers the draws for as long as all of them are held.
#[derive(Default)]
pub struct Journal {
    pub course: Vec<WarmupStep>,
    /// For each chain, draw after draw. Divergences count from the start of the round.
    details: Vec<Vec<Detail>>,
    thin: u32,
}

impl Journal {
    /// Discards and thins as `draws` have since the last batch.
    pub fn follow(&mut self, draws: &Draws) {
        if draws.kept == 0 || draws.stride > 1 {
            (self.details, self.thin) = (vec![Vec::new(); draws.layout.chains], draws.thin);
        }
        while self.thin < draws.thin {
            for details in &mut self.details {
                *details = details.iter().skip(1).step_by(2).copied().collect();
            }
            self.thin *= 2;
        }
    }

    /// Takes in a batch that is about to be appended to `draws`.
    pub fn add(&mut self, draws: &Draws, batch: &Batch) {
        self.follow(draws);
        if draws.stride > 1 {
            return;
        }
        let chains = batch.details.chunks(batch.details.len() / draws.layout.chains);
        for ((details, new), tally) in self.details.iter_mut().zip(chains).zip(&draws.tallies) {
            let earlier = tally.divergences as u32;
            details
                .extend(new.iter().map(|x| Detail { divergences: earlier + x.divergences, ..*x }));
        }
    }

    /// The details of all draws, as those of one batch.
    pub fn into_batch(self) -> Batch {
        Batch { details: self.details.concat(), ..Batch::empty(self.details.len(), 0, 0) }
    }
}
