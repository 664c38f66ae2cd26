//! Underdamped Langevin: dx = v dt, dv = ∇log π dt − γ v dt + √(2γ) dW.
//!
//! It splits into a drift (A), a kick (B) and a partial refreshment of the momentum (O).

use super::noise::Noise;
use super::{Dynamics, Lanes, Real, Tile, Tuning, leapfrog};
use crate::random::Purpose;

/// OBAB of OBABO (Horowitz 1991). The accept test, a reversal on rejection and a last O follow.
#[inline(always)]
pub fn propose<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
    steps: u32,
) {
    refresh_current(tile, dynamics.tuning, Purpose::Momentum);
    tile.proposal.copy_from(&tile.current);
    leapfrog::integrate(&mut tile.proposal, dynamics, step, steps, &mut tile.scratch);
}

/// BAOAB (Leimkuhler and Matthews 2013), which has no accept test and is biased.
#[inline(always)]
pub fn propose_baoab<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
) {
    let half = Lanes::of(0.5) * step;
    let (point, scratch) = (&mut tile.proposal, &mut tile.scratch);
    point.copy_from(&tile.current);
    leapfrog::kick(point, dynamics.metric, half, scratch);
    leapfrog::drift(point, dynamics.metric, half, scratch);
    refresh(&mut point.momentum, dynamics.tuning, &tile.noise, Purpose::Momentum, scratch);
    leapfrog::drift(point, dynamics.metric, half, scratch);
    point.log_density =
        dynamics.target.log_density_and_gradient(&point.position, &mut point.gradient);
    leapfrog::kick(point, dynamics.metric, half, scratch);
}

/// Negates the current momentum, which stays so in the chains that reject.
#[inline(always)]
pub fn reverse<T: Real, const W: usize>(tile: &mut Tile<T, W>) {
    for momentum in &mut tile.current.momentum {
        *momentum = -*momentum;
    }
}

#[inline(always)]
pub fn refresh_current<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    tuning: &Tuning,
    purpose: Purpose,
) {
    refresh(&mut tile.current.momentum, tuning, &tile.noise, purpose, &mut tile.scratch);
}

/// O: p ← c p + √(1 − c²) z
#[inline(always)]
fn refresh<T: Real, const W: usize>(
    momentum: &mut [Lanes<T, W>],
    tuning: &Tuning,
    noise: &Noise<W>,
    purpose: Purpose,
    scratch: &mut [Lanes<T, W>],
) {
    let (kept, fresh) = tuning.refreshment();
    noise.normals(purpose, scratch);
    for (momentum, normal) in momentum.iter_mut().zip(scratch) {
        *momentum = Lanes::of(kept).mul_add(*momentum, Lanes::of(fresh) * *normal);
    }
}
