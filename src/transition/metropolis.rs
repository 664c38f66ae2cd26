//! The accept test that every transition with a single proposal shares.

use super::noise::uniform;
use super::{Lanes, Method, Outcome, Real, Tile, Tuning};
use crate::random::{Key, Purpose};

/// An energy error above this is a divergence, as in Stan.
pub const DIVERGENCE: f64 = 1000.0;

/// Accepts with probability min(1, e^(−ΔH)); a ΔH that is not finite rejects. The methods without
/// an accept test keep every valid proposal. The caller fills in the energy. If the target is
/// `walled`, a proposal beyond its boundary is an ordinary rejection and no divergence.
#[inline(always)]
pub fn decide<T: Real, const W: usize>(
    tile: &Tile<T, W>,
    tuning: &Tuning,
    walled: bool,
) -> Outcome<T, W> {
    let log_ratio = (tile.proposal.log_density - tile.current.log_density) + tile.kinetic_gain();
    let (acceptance, divergent) = judge(log_ratio, tuning.method);
    let [_, uniform, ..] = tile.noise.uniforms(Purpose::Decision, [0; W]);
    Outcome {
        finished: Lanes::of(1.0),
        iteration: tile.noise.iteration,
        acceptance,
        accepted: uniform.less(acceptance),
        divergent: if walled { divergent * tile.proposal.log_density.finite() } else { divergent },
        saturated: Lanes::zero(),
        gradients: Lanes::of(tuning.steps.at(tile.noise.iteration[0]).into()),
        energy: Lanes::zero(),
    }
}

/// From −ΔH: the probability of acceptance, and whether the proposal diverged.
#[inline(always)]
pub fn judge<T: Real, const W: usize>(
    log_ratio: Lanes<T, W>,
    method: Method,
) -> (Lanes<T, W>, Lanes<T, W>) {
    let valid = log_ratio.finite();
    if !method.is_exact() {
        return (valid, valid.not());
    }
    let acceptance = valid.select(log_ratio.min(Lanes::zero()).exp(), Lanes::zero());
    let divergent = valid.not().max(log_ratio.less(Lanes::of(-DIVERGENCE)));
    (acceptance, if method.uses_gradient() { divergent } else { Lanes::zero() })
}

/// The uniform that [`decide`] compares with, for an accept test on the host.
pub fn acceptance_uniform(key: Key, chain: u32, iteration: u32) -> f64 {
    uniform(key.block(chain, iteration, Purpose::Decision, 0)[1])
}
