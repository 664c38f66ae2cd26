//! Metropolis–Hastings (Hastings 1970) with a normal proposal truncated to each coordinate's range.
//!
//! The proposal's density is φ((x′ − x) / σ) / (σ Z(x)), where Z(x) is the normal's mass within the
//! range. So the Hastings ratio q(x | x′) / q(x′ | x) is the product of Z(x) / Z(x′).

use std::f64::consts::FRAC_1_SQRT_2;

use super::{Dynamics, Lanes, Metric, Real, Tile, vectorised};
use crate::ir::{Interval, WHOLE_LINE};
use crate::math::inv_phi;
use crate::random::Purpose;

/// A bound that is this many sds away cuts off less than f64 resolves.
const FAR: f64 = 8.5;

/// A normal step is kept if it stays in range, and otherwise replaced by a draw from the truncated
/// normal; that mixture is the truncated normal itself. The metric is the unit or a diagonal one.
/// The gradient is not kept up to date.
#[inline(never)]
pub fn propose<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
) {
    tile.noise.normals(Purpose::Momentum, &mut tile.current.momentum);
    let ranges = dynamics.target.ranges();
    vectorised!({
        tile.proposal.copy_from(&tile.current);
        let mut uniforms = None;
        for (i, position) in tile.proposal.position.iter_mut().enumerate() {
            let sd = match dynamics.metric {
                Metric::Unit => step,
                Metric::Diagonal { scale } => step * Lanes::splat(scale[i]),
                _ => unreachable!("a truncated proposal moves each coordinate by itself"),
            };
            let from = *position;
            *position = sd.mul_add(tile.current.momentum[i], from);
            let Some(&range) = ranges.get(i).filter(|range| **range != WHOLE_LINE) else {
                continue;
            };
            let quad = i as u32 / 4;
            let four: [Lanes<T, W>; 4] = match uniforms {
                Some((drawn, four)) if drawn == quad => four,
                _ => tile.noise.uniforms(Purpose::Refresh, [quad; W]),
            };
            uniforms = Some((quad, four));
            for lane in 0..W {
                let [from, to, sd, uniform] =
                    [from, *position, sd, four[i % 4]].map(|x| x.0[lane].wide());
                let to = T::of(truncate(range, from, to, sd, uniform));
                let [before, after] = [from, to.wide()].map(|x| masses(range, x, sd));
                let log_ratio = ((before[0] + before[1]) / (after[0] + after[1])).ln();
                position.0[lane] = to;
                tile.log_hastings_ratio.0[lane] =
                    tile.log_hastings_ratio.0[lane] + T::of(log_ratio);
            }
        }
    });
    tile.proposal.log_density = dynamics.target.log_density(&tile.proposal.position);
}

/// `to` if it is in range, and otherwise the truncated normal's quantile at `uniform`.
fn truncate(range: Interval, from: f64, to: f64, sd: f64, uniform: f64) -> f64 {
    if range[0] < to && to < range[1] {
        return to;
    }
    let [below, above] = masses(range, from, sd);
    from + sd * inv_phi(0.5 + (uniform * above - (1.0 - uniform) * below))
}

/// The normal's mass between its centre and each bound. Their sum cannot cancel.
fn masses([lower, upper]: Interval, centre: f64, sd: f64) -> [f64; 2] {
    [centre - lower, upper - centre].map(|distance| match distance / sd {
        FAR.. => 0.5,
        sds => 0.5 * libm::erf(sds * FRAC_1_SQRT_2),
    })
}
