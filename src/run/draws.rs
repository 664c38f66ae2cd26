//! The kept draws on the unconstrained scale, pooled from the back end's batches.

use crate::backend::{Batch, Tally};
use crate::stats::Layout;

#[derive(Clone, Debug)]
pub struct Draws {
    pub layout: Layout,
    pub dimension: usize,
    /// The iterations a chain that the tallies cover, kept or not.
    pub iterations: u32,
    pub tallies: Vec<Tally>,
    /// For each chain, draw after draw.
    positions: Vec<Vec<f64>>,
    energies: Vec<Vec<f64>>,
}

impl Draws {
    pub fn new(chains: usize, group_size: usize, dimension: usize) -> Self {
        Self {
            layout: Layout { chains, draws: 0, group_size },
            dimension,
            iterations: 0,
            tallies: vec![Tally::default(); chains],
            positions: vec![Vec::new(); chains],
            energies: vec![Vec::new(); chains],
        }
    }

    /// Makes room for this many draws a chain in all, and says whether there was the memory.
    pub fn reserve(&mut self, draws: usize) -> bool {
        let more = draws.saturating_sub(self.layout.draws) * self.dimension;
        // One request for the whole is refused where many small ones would be granted and then fail.
        Vec::<f64>::new().try_reserve_exact(more.saturating_mul(self.layout.chains)).is_ok()
            && self.positions.iter_mut().all(|positions| positions.try_reserve_exact(more).is_ok())
    }

    pub fn append(&mut self, batch: &Batch, iterations: u32) {
        let draws = batch.energies.len() / self.layout.chains;
        for chain in 0..self.layout.chains {
            self.tallies[chain] += batch.tallies[chain];
            self.positions[chain].extend_from_slice(
                &batch.positions[chain * draws * self.dimension..][..draws * self.dimension],
            );
            self.energies[chain].extend_from_slice(&batch.energies[chain * draws..][..draws]);
        }
        self.layout.draws += draws;
        self.iterations += iterations;
    }

    /// Keeps every second draw, as if the run had been thinned twice as much.
    pub fn halve(&mut self) {
        for (lists, width) in [(&mut self.positions, self.dimension), (&mut self.energies, 1)] {
            for list in lists {
                *list =
                    list.chunks_exact(2 * width).flat_map(|pair| &pair[width..]).copied().collect();
            }
        }
        self.layout.draws /= 2;
    }

    /// Draws over all chains.
    pub fn count(&self) -> usize {
        self.layout.chains * self.layout.draws
    }

    pub fn position(&self, chain: usize, draw: usize) -> &[f64] {
        &self.positions[chain][draw * self.dimension..][..self.dimension]
    }

    /// By chain, then draw.
    pub fn energies(&self) -> Vec<f64> {
        self.energies.concat()
    }

    /// The accept and reject outcomes, reduced across chains.
    pub fn total(&self) -> Tally {
        let mut total = Tally::default();
        self.tallies.iter().for_each(|&tally| total += tally);
        total
    }

    /// Transitions over all chains.
    pub fn transitions(&self) -> f64 {
        self.layout.chains as f64 * f64::from(self.iterations)
    }

    pub fn divergence_rate(&self) -> f64 {
        self.total().divergences as f64 / self.transitions()
    }

    /// The chains that had next to no chance of moving, though the others moved often.
    pub fn stuck_chains(&self) -> usize {
        let typical = self.total().acceptance / self.layout.chains as f64;
        self.tallies
            .iter()
            .filter(|tally| typical >= 5.0 && tally.acceptance < 1e-4 * typical)
            .count()
    }
}
