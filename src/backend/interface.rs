//! What the host asks of a back end. Vectors are laid out chain by chain, in f64.

use std::ops::Range;

use crate::error::Result;
use crate::transition::Tuning;

/// A fixed number of chains on one density. Chain `c` uses the random stream of chain `c`, so the
/// results depend neither on how the work is split nor on how iterations are batched. A back end that
/// holds only a range of a run's chains counts the streams from the first of them.
///
/// A log density here leaves out the density's constant, and is −∞ at an invalid point.
pub trait Backend: Send {
    /// Puts the chains at these points, and evaluates the density and its gradient there.
    fn load(&mut self, chains: &Chains) -> Result<()>;

    /// Changes each chain's multiple of the step size.
    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()>;

    fn state(&mut self) -> Result<State>;

    /// The state exactly as it is held, for [`Backend::restore`].
    fn save(&mut self) -> Result<State> {
        self.state()
    }

    /// Puts back what [`Backend::save`] gave, bit for bit.
    fn restore(&mut self, saved: &State) -> Result<()>;

    /// Runs whole iterations, accept tests included.
    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch>;

    /// Runs an iteration up to its accept test, which the host then makes. Only for the methods with
    /// a single proposal.
    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals>;

    /// Ends the iteration that [`Backend::propose`] began.
    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()>;
}

/// All that chains carry from one iteration to the next.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Chains {
    pub position: Vec<f64>,
    /// Whitened. Only underdamped Langevin reads it; HMC leaves an accepted trajectory's last.
    pub momentum: Vec<f64>,
    /// Each chain's multiple of the step size.
    pub step_scale: Vec<f64>,
}

/// Chains, with what the density says of them.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct State {
    pub chains: Chains,
    pub log_density: Vec<f64>,
    /// Stale after a random walk, until the chains are loaded again.
    pub gradient: Vec<f64>,
}

impl State {
    /// Whether the log densities differ by no more than rounding does. Saved ones that differ by
    /// more were computed by other code, and would spoil the next accept test.
    pub fn agrees_with(&self, other: &State) -> bool {
        let close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-2 + 1e-5 * a.abs();
        self.log_density.iter().zip(&other.log_density).all(close)
    }
}

/// Consecutive iterations.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Span {
    pub iterations: Range<u32>,
    /// Keeps the state after every `thin`-th of them; with `None`, no state.
    pub thin: Option<u32>,
}

impl Span {
    /// The draws that each chain keeps.
    pub fn draws(&self) -> usize {
        self.thin.map_or(0, |thin| self.iterations.len() / thin as usize)
    }

    /// The number of the draw that `iteration` gives, if it is kept.
    pub fn draw(&self, iteration: u32) -> Option<usize> {
        let (done, thin) = (iteration - self.iterations.start + 1, self.thin?);
        done.is_multiple_of(thin).then(|| (done / thin - 1) as usize)
    }
}

/// The sums of one chain's [`crate::transition::Outcome`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tally {
    pub acceptance: f64,
    pub accepted: f64,
    pub divergences: u64,
    pub saturated: u64,
    pub gradients: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.acceptance += other.acceptance;
        self.accepted += other.accepted;
        self.divergences += other.divergences;
        self.saturated += other.saturated;
        self.gradients += other.gradients;
    }
}

/// What a [`Span`] gave.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Batch {
    /// One a chain, over all iterations, kept or not.
    pub tallies: Vec<Tally>,
    /// By chain, then draw, then coordinate.
    pub positions: Vec<f64>,
    /// The Hamiltonian, by chain, then draw.
    pub energies: Vec<f64>,
    /// By chain, then draw.
    pub details: Vec<Detail>,
}

/// How the iteration that gave a draw went.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Detail {
    pub log_density: f64,
    pub acceptance: f64,
    pub gradients: u32,
    /// The chain's divergences in the span so far, at iterations kept or not.
    pub divergences: u32,
}

impl Batch {
    /// Puts in the density's constant, which back ends leave out.
    pub fn add_constant(&mut self, constant: f64) {
        self.energies.iter_mut().for_each(|energy| *energy -= constant);
        self.details.iter_mut().for_each(|detail| detail.log_density += constant);
    }

    /// A batch of zeros, to be filled in.
    pub fn empty(chains: usize, draws: usize, dimension: usize) -> Self {
        Self {
            tallies: vec![Tally::default(); chains],
            positions: vec![0.0; chains * draws * dimension],
            energies: vec![0.0; chains * draws],
            details: vec![Detail::default(); chains * draws],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Proposals {
    pub position: Vec<f64>,
    /// The kinetic energy at the start.
    pub kinetic_energy: Vec<f64>,
    /// The kinetic energy at the start less that at the end; not finite if the trajectory broke.
    /// For Metropolis–Hastings, the logarithm of the Hastings ratio.
    pub kinetic_gain: Vec<f64>,
}
