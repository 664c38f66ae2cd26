//! The kept draws on the unconstrained scale, pooled from the back end's batches.
//!
//! Past the memory budget only an evenly thinned subset is held. `layout` describes that subset.

use std::ops::Range;

use super::checkpoint::Tallied;
use super::moments::Moments;
use crate::backend::{Batch, Tally};
use crate::error::{Error, Result};
use crate::stats::{Layout, energy_bfmi};

#[derive(Clone, Debug)]
pub struct Draws {
    pub layout: Layout,
    pub dimension: usize,
    /// The iterations a chain that the tallies cover, kept or not.
    pub iterations: u32,
    pub tallies: Vec<Tally>,
    /// The draws a chain that were kept, held or not, and the iterations for each.
    pub kept: usize,
    pub thin: u32,
    /// The last of every so many kept draws is held. A power of 2.
    pub stride: usize,
    /// Of all kept draws, once the stride exceeds 1.
    pub moments: Option<Moments>,
    /// For each chain, draw after draw.
    positions: Vec<Vec<f64>>,
    energies: Vec<Vec<f64>>,
}

/// Evenly spaced draws of every chain.
pub struct Points<'a> {
    /// For each chain, draw after draw.
    pub positions: Vec<&'a [f64]>,
    pub energies: Vec<&'a [f64]>,
    pub draws: usize,
    /// The number in the whole run of the first of these chains.
    pub first_chain: usize,
    dimension: usize,
    /// The draws before these, and the iterations from one to the next.
    first: usize,
    spacing: usize,
}

impl Points<'_> {
    /// The same points, if so many more draws came before them.
    pub fn after(self, draws: usize) -> Self {
        Self { first: self.first + draws, ..self }
    }

    pub fn count(&self) -> usize {
        self.positions.len() * self.draws
    }

    pub fn position(&self, chain: usize, draw: usize) -> &[f64] {
        &self.positions[chain][draw * self.dimension..][..self.dimension]
    }

    /// What keys a draw's generated quantities. Thinning, then or later, leaves it the same.
    pub fn label(&self, draw: usize) -> u32 {
        ((self.first + draw + 1) * self.spacing - 1) as u32
    }
}

impl Draws {
    pub fn new(chains: usize, group_size: usize, dimension: usize, thin: u32) -> Self {
        Self {
            layout: Layout { chains, draws: 0, group_size },
            dimension,
            iterations: 0,
            tallies: vec![Tally::default(); chains],
            kept: 0,
            thin,
            stride: 1,
            moments: None,
            positions: vec![Vec::new(); chains],
            energies: vec![Vec::new(); chains],
        }
    }

    /// Makes room to hold this many draws a chain in all.
    pub fn reserve(&mut self, draws: usize) -> Result<()> {
        let (more, chains) = (draws.saturating_sub(self.layout.draws), self.layout.chains);
        let reserve = |lists: &mut [Vec<f64>], width: usize| {
            lists.iter_mut().all(|list| list.try_reserve_exact(more * width).is_ok())
        };
        let lacking = draws.saturating_sub(self.energies[0].capacity());
        // One request for the whole is refused where many small ones would be granted and then fail.
        let whole = lacking.saturating_mul(chains * (self.dimension + 1));
        if Vec::<f64>::new().try_reserve_exact(whole).is_ok()
            && reserve(&mut self.positions, self.dimension)
            && reserve(&mut self.energies, 1)
        {
            return Ok(());
        }
        let gib = whole as f64 * 8.0 / f64::from(1 << 30);
        Err(Error::runtime(format!(
            "out of memory: {gib:.1} GiB for the draws cannot be had; lower --memory"
        )))
    }

    /// Some of the draws of a batch that is about to be appended.
    pub fn points_of<'a>(&self, batch: &'a Batch, range: Range<usize>) -> Points<'a> {
        let (chains, dimension) = (self.layout.chains, self.dimension);
        let draws = batch.energies.len() / chains;
        let slices = |values: &'a [f64], width: usize| {
            let first = |chain: usize| (chain * draws + range.start) * width;
            (0..chains).map(|chain| &values[first(chain)..][..range.len() * width]).collect()
        };
        Points {
            positions: slices(&batch.positions, dimension),
            energies: slices(&batch.energies, 1),
            draws: range.len(),
            first_chain: 0,
            dimension,
            first: self.kept + range.start,
            spacing: self.thin as usize,
        }
    }

    /// Some of the held draws.
    pub fn points<'a>(&'a self, range: Range<usize>) -> Points<'a> {
        let slices = |lists: &'a [Vec<f64>], width: usize| {
            lists.iter().map(|list| &list[range.start * width..range.end * width]).collect()
        };
        Points {
            positions: slices(&self.positions, self.dimension),
            energies: slices(&self.energies, 1),
            draws: range.len(),
            first_chain: 0,
            dimension: self.dimension,
            first: range.start,
            spacing: self.thin as usize * self.stride,
        }
    }

    pub fn append(&mut self, batch: &Batch, iterations: u32) {
        let draws = batch.energies.len() / self.layout.chains;
        let held = (self.stride - 1 - self.kept % self.stride..draws).step_by(self.stride);
        for chain in 0..self.layout.chains {
            self.tallies[chain] += batch.tallies[chain];
            for at in held.clone().map(|draw| chain * draws + draw) {
                let position = &batch.positions[at * self.dimension..][..self.dimension];
                self.positions[chain].extend_from_slice(position);
                self.energies[chain].push(batch.energies[at]);
            }
        }
        self.layout.draws += held.len();
        self.kept += draws;
        self.iterations += iterations;
    }

    /// Counts draws that were stored elsewhere, of which at most `most` a chain are to be held.
    /// Until those are reloaded, only [`Draws::tallied`] and the tallies are of use.
    pub fn pass_over(&mut self, tallies: &[Tally], draws: usize, iterations: u32, most: usize) {
        self.tallies.iter_mut().zip(tallies).for_each(|(sum, &tally)| *sum += tally);
        self.kept += draws;
        self.iterations += iterations;
        while self.kept / self.stride > most {
            self.stride *= 2;
        }
    }

    /// The draws that `tally` counts, with zeros for [`Draws::set`] to replace.
    pub fn blank(
        chains: usize,
        group_size: usize,
        dimension: usize,
        tally: Tallied,
    ) -> Result<Self> {
        let Tallied { iterations, tallies, kept, thin, stride, moments } = tally;
        let empty = Self::new(chains, group_size, dimension, thin);
        let mut this = Self { iterations, tallies, kept, stride, moments, ..empty };
        let held = kept / stride;
        this.reserve(held)?;
        this.positions.iter_mut().for_each(|list| list.resize(held * dimension, 0.0));
        this.energies.iter_mut().for_each(|list| list.resize(held, 0.0));
        this.layout.draws = held;
        Ok(this)
    }

    /// Sets a coordinate of a chain's held draws from `first` on. One past the last is the energy.
    pub fn set<'a>(
        &mut self,
        chain: usize,
        coordinate: usize,
        first: usize,
        values: impl Iterator<Item = &'a f64>,
    ) {
        let (list, width, offset) = if coordinate == self.dimension {
            (&mut self.energies[chain], 1, 0)
        } else {
            (&mut self.positions[chain], self.dimension, coordinate)
        };
        let slots = list[first * width + offset..].iter_mut().step_by(width);
        slots.zip(values).for_each(|(slot, value)| *slot = *value);
    }

    pub fn tallied(&self) -> Tallied {
        let Self { iterations, kept, thin, stride, .. } = *self;
        let (tallies, moments) = (self.tallies.clone(), self.moments.clone());
        Tallied { iterations, tallies, kept, thin, stride, moments }
    }

    /// Keeps every second draw, as if the run had been thinned twice as much. All must be held.
    pub fn halve(&mut self) {
        self.drop_every_other();
        (self.kept, self.thin) = (self.kept / 2, 2 * self.thin);
    }

    /// Holds every second draw of those that it held.
    pub fn hold_half(&mut self) {
        self.drop_every_other();
        self.stride *= 2;
    }

    fn drop_every_other(&mut self) {
        self.layout.draws /= 2;
        for (lists, width) in [(&mut self.positions, self.dimension), (&mut self.energies, 1)] {
            for list in lists {
                for draw in 0..self.layout.draws {
                    list.copy_within((2 * draw + 1) * width..(2 * draw + 2) * width, draw * width);
                }
                list.truncate(self.layout.draws * width);
            }
        }
    }

    /// Held draws over all chains.
    pub fn count(&self) -> usize {
        self.layout.chains * self.layout.draws
    }

    pub fn position(&self, chain: usize, draw: usize) -> &[f64] {
        &self.positions[chain][draw * self.dimension..][..self.dimension]
    }

    /// The energy Bayesian fraction of missing information, over all kept draws.
    pub fn bfmi(&self) -> Option<f64> {
        let of_held = || energy_bfmi(&self.energies.concat(), self.layout);
        self.moments.as_ref().map_or_else(of_held, Moments::bfmi)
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
