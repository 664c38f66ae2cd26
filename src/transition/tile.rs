//! `W` chains that advance together, and the one place that picks their transition.

use super::noise::Noise;
use super::{Lanes, Method, Metric, Real, Tuning};
use super::{hastings, hmc, langevin, metropolis, nuts, random_walk, underdamped, windowed};
use crate::ir::Interval;
use crate::random::{Key, Purpose};

/// The distribution to sample. An invalid point has log density −∞, never NaN or +∞.
pub trait Target<T, const W: usize> {
    fn log_density(&mut self, position: &[Lanes<T, W>]) -> Lanes<T, W>;

    fn gradient(&mut self, position: &[Lanes<T, W>], gradient: &mut [Lanes<T, W>]);

    /// The range of each coordinate if the target has a boundary, and otherwise nothing.
    fn ranges(&self) -> &[Interval];

    /// Repeats p += t ∇log π(q), q += t p, with a time t for each coordinate, if the target has a
    /// faster way than one gradient after another. Otherwise it does nothing, and says false.
    fn leap(
        &mut self,
        position: &mut [Lanes<T, W>],
        momentum: &mut [Lanes<T, W>],
        times: &[Lanes<T, W>],
        steps: u32,
    ) -> bool;

    fn log_density_and_gradient(
        &mut self,
        position: &[Lanes<T, W>],
        gradient: &mut [Lanes<T, W>],
    ) -> Lanes<T, W>;
}

/// A point in phase space, with what the target says of it.
#[derive(Clone, Debug)]
pub struct Point<T, const W: usize> {
    pub position: Vec<Lanes<T, W>>,
    /// Whitened; see [`Metric`].
    pub momentum: Vec<Lanes<T, W>>,
    pub gradient: Vec<Lanes<T, W>>,
    pub log_density: Lanes<T, W>,
}

impl<T: Real, const W: usize> Point<T, W> {
    pub fn new(dimension: usize) -> Self {
        let zeros = vec![Lanes::zero(); dimension];
        Self {
            position: zeros.clone(),
            momentum: zeros.clone(),
            gradient: zeros,
            log_density: Lanes::zero(),
        }
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.position.copy_from_slice(&other.position);
        self.momentum.copy_from_slice(&other.momentum);
        self.gradient.copy_from_slice(&other.gradient);
        self.log_density = other.log_density;
    }

    /// Becomes `other` in the lanes of `mask`.
    #[inline(always)]
    pub fn take(&mut self, mask: Lanes<T, W>, other: &Self) {
        mask.copy(&other.position, &mut self.position);
        mask.copy(&other.momentum, &mut self.momentum);
        mask.copy(&other.gradient, &mut self.gradient);
        self.log_density = mask.select(other.log_density, self.log_density);
    }

    #[inline(always)]
    pub fn kinetic_energy(&self) -> Lanes<T, W> {
        Lanes::of(0.5) * Lanes::dot(&self.momentum, &self.momentum)
    }
}

/// How an iteration went, in each lane.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<T, const W: usize> {
    /// The lanes that have just finished an iteration. The other fields hold for these alone.
    pub finished: Lanes<T, W>,
    pub iteration: [u32; W],
    /// The probability of acceptance; for NUTS, its mean over the tree.
    pub acceptance: Lanes<T, W>,
    /// Whether the proposal was accepted; for NUTS, the same as `acceptance`.
    pub accepted: Lanes<T, W>,
    pub divergent: Lanes<T, W>,
    /// Whether a NUTS tree reached the greatest depth.
    pub saturated: Lanes<T, W>,
    /// Evaluations of the gradient, or for the random walk, of the density.
    pub gradients: Lanes<T, W>,
    /// The Hamiltonian at the new state.
    pub energy: Lanes<T, W>,
}

/// What a transition works with, besides the chains.
pub struct Dynamics<'a, T, const W: usize> {
    pub target: &'a mut dyn Target<T, W>,
    pub tuning: &'a Tuning,
    /// `tuning.metric`, in the precision of the lanes.
    pub metric: &'a Metric<T>,
}

#[derive(Clone, Debug)]
pub struct Tile<T, const W: usize> {
    pub current: Point<T, W>,
    pub proposal: Point<T, W>,
    /// Each chain's multiple of the step size. It is 1 except early in warm-up.
    pub step_scale: Lanes<T, W>,
    /// Of an asymmetric proposal that has no momentum to account for it; otherwise 0.
    pub(super) log_hastings_ratio: Lanes<T, W>,
    pub(super) noise: Noise<W>,
    pub(super) scratch: Vec<Lanes<T, W>>,
}

impl<T: Real, const W: usize> Tile<T, W> {
    pub fn new(key: Key, first_chain: usize, dimension: usize) -> Self {
        let chain = std::array::from_fn(|lane| (first_chain + lane) as u32);
        Self {
            current: Point::new(dimension),
            proposal: Point::new(dimension),
            step_scale: Lanes::of(1.0),
            log_hastings_ratio: Lanes::zero(),
            noise: Noise { key, chain, iteration: [0; W] },
            scratch: vec![Lanes::zero(); dimension],
        }
    }

    /// Gives the lanes the random streams from `first_chain` on.
    pub fn number_from(&mut self, first_chain: usize) {
        self.noise.chain = std::array::from_fn(|lane| (first_chain + lane) as u32);
    }

    /// Runs these iterations, and calls `observe` with the current point whenever a lane ends one.
    #[inline(always)]
    pub fn advance(
        &mut self,
        dynamics: &mut Dynamics<T, W>,
        iterations: std::ops::Range<u32>,
        observe: &mut dyn FnMut(&Point<T, W>, &Outcome<T, W>),
    ) {
        if dynamics.tuning.method == Method::Nuts {
            return nuts::advance(self, dynamics, iterations, observe);
        }
        if let Method::Windowed(width) = dynamics.tuning.method {
            return windowed::advance(self, dynamics, width, iterations, observe);
        }
        let walled = !dynamics.target.ranges().is_empty();
        for iteration in iterations {
            self.propose(dynamics, iteration);
            let mut outcome = metropolis::decide(self, dynamics.tuning, walled);
            self.settle(dynamics.tuning, outcome.accepted);
            outcome.energy = self.current.kinetic_energy() - self.current.log_density;
            observe(&self.current, &outcome);
        }
    }

    /// Fills in `proposal`, and leaves the momentum that led to it in `current`. Only for the
    /// methods with a single proposal.
    #[inline(always)]
    pub fn propose(&mut self, dynamics: &mut Dynamics<T, W>, iteration: u32) {
        self.noise.iteration = [iteration; W];
        self.log_hastings_ratio = Lanes::zero();
        let step = self.step_size(dynamics.tuning);
        let steps = dynamics.tuning.steps.at(iteration);
        match dynamics.tuning.method {
            Method::Hmc => hmc::propose(self, dynamics, step, steps),
            Method::Mala | Method::Ula => langevin::propose(self, dynamics, step),
            Method::Underdamped => underdamped::propose(self, dynamics, step, steps),
            Method::Baoab => underdamped::propose_baoab(self, dynamics, step),
            Method::RandomWalk => random_walk::propose(self, dynamics, step),
            Method::Hastings => hastings::propose(self, dynamics, step),
            Method::Nuts | Method::Windowed(_) => unreachable!("there is no single proposal"),
        }
    }

    /// Ends the iteration that `propose` began.
    #[inline(always)]
    pub fn settle(&mut self, tuning: &Tuning, accepted: Lanes<T, W>) {
        if matches!(tuning.method, Method::Underdamped | Method::Baoab) {
            underdamped::reverse(self);
        }
        self.current.take(accepted, &self.proposal);
        if tuning.method == Method::Underdamped {
            underdamped::refresh_current(self, tuning, Purpose::Refresh);
        }
    }

    /// The kinetic energy of `current` less that of `proposal`, with any other Hastings ratio.
    #[inline(always)]
    pub fn kinetic_gain(&self) -> Lanes<T, W> {
        let mut sum = Lanes::zero();
        for (before, after) in self.current.momentum.iter().zip(&self.proposal.momentum) {
            sum = (*before - *after).mul_add(*before + *after, sum);
        }
        Lanes::of(0.5) * sum + self.log_hastings_ratio
    }

    /// Each chain's step for its present iteration.
    #[inline(always)]
    pub(super) fn step_size(&self, tuning: &Tuning) -> Lanes<T, W> {
        let step = Lanes::of(tuning.step_size) * self.step_scale;
        if tuning.jitter == 0.0 {
            return step;
        }
        let [uniform, ..] = self.noise.uniforms(Purpose::Decision, [0; W]);
        step * uniform.mul_add(Lanes::of(2.0 * tuning.jitter), Lanes::of(1.0 - tuning.jitter))
    }
}
