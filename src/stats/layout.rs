//! How the draws of one variable are arranged, and which chains share a start.

/// From this many draws a chain, split R-hat and autocorrelation-based ESS apply.
pub const LONG_CHAIN: usize = 100;

/// With fewer distinct starts than this, all may well fall into one mode.
pub(super) const FEWEST_STARTS: usize = 32;

/// Chain `c` belongs to group `c / group_size`, and the chains of a group share their starting
/// point. The last group may be smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub chains: usize,
    /// Draws a chain.
    pub draws: usize,
    pub group_size: usize,
}

impl Layout {
    pub fn groups(self) -> usize {
        self.chains.div_ceil(self.group_size.max(1))
    }

    pub fn has_long_chains(self) -> bool {
        self.draws >= LONG_CHAIN
    }

    /// A single group has nothing to be compared with, so its chains are compared instead.
    pub(super) fn comparable(self) -> Self {
        let group_size = if self.groups() < 2 { 1 } else { self.group_size.max(1) };
        Self { group_size, ..self }
    }
}

/// How many chains should share a start when each makes few draws.
///
/// More groups steady the variance of their means, and with it ESS; larger groups let nested R-hat
/// see a fainter memory of the start. About 2√chains groups lets both improve with the chains.
pub fn group_size(chains: usize) -> usize {
    (chains.isqrt() / 2).min(chains / FEWEST_STARTS).max(1)
}
