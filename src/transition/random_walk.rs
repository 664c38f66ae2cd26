//! Random-walk Metropolis: x′ = x + ε A z.

use super::{Dynamics, Lanes, Real, Tile, leapfrog};
use crate::random::Purpose;

/// The noise z sits in the momentum of both points, so it cancels in the accept test.
/// The gradient is not kept up to date.
#[inline(always)]
pub fn propose<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
) {
    tile.noise.normals(Purpose::Momentum, &mut tile.current.momentum);
    tile.proposal.copy_from(&tile.current);
    leapfrog::drift(&mut tile.proposal, dynamics.metric, step, &mut tile.scratch);
    tile.proposal.log_density = dynamics.target.log_density(&tile.proposal.position);
}
