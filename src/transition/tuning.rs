//! The settings that all chains share during an iteration.

use super::Metric;

/// A kind of transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Method {
    /// Hamiltonian Monte Carlo. With a range of [`Steps`] it is ChEES-HMC's transition.
    Hmc,
    Nuts,
    Mala,
    Ula,
    Underdamped,
    Baoab,
    RandomWalk,
    /// HMC with windows of this many states, at most one more than the least steps.
    Windowed(u32),
    /// Metropolis–Hastings with a truncated normal proposal.
    Hastings,
}

impl Method {
    /// Whether the target is exactly the stationary distribution.
    pub fn is_exact(self) -> bool {
        !matches!(self, Method::Ula | Method::Baoab)
    }

    pub fn uses_gradient(self) -> bool {
        !matches!(self, Method::RandomWalk | Method::Hastings)
    }

    /// Whether it makes one proposal an iteration, which the host can then test.
    pub fn has_single_proposal(self) -> bool {
        !matches!(self, Method::Nuts | Method::Windowed(_))
    }
}

/// Leapfrog steps an iteration: the same for all chains, spread evenly over `least..=most`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Steps {
    pub least: u32,
    /// Less than 2¹⁶ above `least`.
    pub most: u32,
}

impl Steps {
    pub fn fixed(steps: u32) -> Self {
        Self { least: steps, most: steps }
    }

    /// The steps of this iteration, by the Halton sequence in base 2.
    pub fn at(self, iteration: u32) -> u32 {
        let halton = iteration.wrapping_add(1).reverse_bits() >> 16;
        self.least + ((halton * (self.most - self.least + 1)) >> 16)
    }
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tuning {
    pub method: Method,
    /// ε. A chain's own step is ε × its step scale × a uniform number within 1 ± `jitter`.
    pub step_size: f64,
    pub jitter: f64,
    /// For `Hmc`, `Windowed` and `Underdamped`; 1 for the others.
    pub steps: Steps,
    /// γ of underdamped Langevin.
    pub friction: f64,
    /// The most doublings of a NUTS tree, up to [`Tuning::DEEPEST_TREE`].
    pub max_depth: u32,
    pub metric: Metric,
}

impl Tuning {
    pub const DEEPEST_TREE: u32 = 10;

    /// A unit metric, one step an iteration and no jitter.
    pub fn new(method: Method, step_size: f64) -> Self {
        Self {
            method,
            step_size,
            jitter: 0.0,
            steps: Steps::fixed(1),
            friction: 1.0,
            max_depth: Self::DEEPEST_TREE,
            metric: Metric::Unit,
        }
    }

    /// The c and √(1 − c²) of a partial refreshment p ← c p + √(1 − c²) z, where c = e^(−γt).
    /// BAOAB refreshes once a step; the corrected sampler twice an iteration, for half its time each.
    pub fn refreshment(&self) -> (f64, f64) {
        let share =
            if self.method == Method::Baoab { 1.0 } else { 0.5 * f64::from(self.steps.least) };
        let decay = self.friction * self.step_size * share;
        ((-decay).exp(), (-(-2.0 * decay).exp_m1()).sqrt())
    }
}
