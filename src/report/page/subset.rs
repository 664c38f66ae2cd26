//! The draws that the plots are made from.

use crate::run::Summary;

/// Chains are left out before draws, which would blur the autocorrelation, but no further than this.
const FEWEST_CHAINS: usize = 16;

/// Evenly spaced draws of evenly spaced chains, starting with the first of each.
#[derive(Clone, Copy)]
pub struct Subset {
    pub chains: usize,
    pub chain_stride: usize,
    /// Draws a chain.
    pub draws: usize,
    pub draw_stride: usize,
}

impl Subset {
    /// As much of the run as fits in `most` draws.
    pub fn within(summary: &Summary, most: usize) -> Self {
        let chain_stride = summary.chains.div_ceil((most / summary.draws).max(FEWEST_CHAINS));
        let chains = summary.chains.div_ceil(chain_stride);
        let draw_stride = summary.draws.div_ceil(most / chains);
        Self { chains, chain_stride, draws: summary.draws.div_ceil(draw_stride), draw_stride }
    }

    /// About what share of the run's draws these are.
    pub fn share(self) -> f64 {
        ((self.chain_stride * self.draw_stride) as f64).recip()
    }

    /// A chain's number in the run, from 1.
    pub fn chain_number(self, chain: usize) -> usize {
        chain * self.chain_stride + 1
    }

    /// A draw's number in its chain, from 1.
    pub fn draw_number(self, draw: usize) -> f64 {
        (draw * self.draw_stride + 1) as f64
    }
}
