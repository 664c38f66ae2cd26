//! Overdamped Langevin: x′ = x + ½ h M⁻¹ ∇log π(x) + √h A z, with time step h = ε².
//!
//! ULA keeps every such move and is biased. MALA (Roberts and Tweedie 1996) corrects it by
//! Metropolis–Hastings.

use super::{Dynamics, Lanes, Real, Tile, hmc};

/// With the noise z as momentum, the move is one leapfrog step. The final momentum is, up to sign,
/// the noise that would lead back, so the Hastings ratio q(x | x′) / q(x′ | x) is the change in
/// kinetic energy and the usual accept test applies.
#[inline(always)]
pub fn propose<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
) {
    hmc::propose(tile, dynamics, step, 1);
}
