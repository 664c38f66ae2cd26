//! Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011).

use super::{Dynamics, Lanes, Real, Tile, leapfrog};
use crate::random::Purpose;

/// Draws a momentum and follows the trajectory. [`super::metropolis`] then accepts its end with
/// probability min(1, e^(−ΔH)).
#[inline(always)]
pub fn propose<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
    steps: u32,
) {
    tile.noise.normals(Purpose::Momentum, &mut tile.current.momentum);
    tile.proposal.copy_from(&tile.current);
    leapfrog::integrate(&mut tile.proposal, dynamics, step, steps, &mut tile.scratch);
}
