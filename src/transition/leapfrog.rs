//! The leapfrog integrator, which is reversible and preserves volume.

use super::{Dynamics, Lanes, Metric, Point, Real, vectorised};

/// Takes `steps` steps: each is half a kick, a drift and half a kick. Adjacent half kicks are
/// merged, and only the last point's density is computed.
#[inline(never)]
pub fn integrate<T: Real, const W: usize>(
    point: &mut Point<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
    steps: u32,
    scratch: &mut [Lanes<T, W>],
) {
    let half = Lanes::of(0.5) * step;
    vectorised!(for taken in 0..steps {
        if taken == 1 && steps > 2 && leap(point, dynamics, step, steps - 1, scratch) {
            break;
        }
        if taken > 0 {
            dynamics.target.gradient(&point.position, &mut point.gradient);
        }
        kick_and_drift(point, dynamics.metric, if taken == 0 { half } else { step }, step, scratch);
    });
    point.log_density =
        dynamics.target.log_density_and_gradient(&point.position, &mut point.gradient);
    kick(point, dynamics.metric, half, scratch);
}

/// Hands whole steps to the target, if the metric acts on each coordinate alone and it takes them.
#[inline(always)]
fn leap<T: Real, const W: usize>(
    point: &mut Point<T, W>,
    dynamics: &mut Dynamics<T, W>,
    step: Lanes<T, W>,
    steps: u32,
    times: &mut [Lanes<T, W>],
) -> bool {
    match dynamics.metric {
        Metric::Unit => times.fill(step),
        Metric::Diagonal { scale } => {
            for (time, scale) in times.iter_mut().zip(scale) {
                *time = step * Lanes::splat(*scale);
            }
        }
        Metric::LowRank { .. } | Metric::Dense { .. } => return false,
    }
    dynamics.target.leap(&mut point.position, &mut point.momentum, times, steps)
}

/// p += time × Aᵀ ∇log π
#[inline(never)]
pub fn kick<T: Real, const W: usize>(
    point: &mut Point<T, W>,
    metric: &Metric<T>,
    time: Lanes<T, W>,
    scratch: &mut [Lanes<T, W>],
) {
    vectorised!({
        metric.force(&point.gradient, scratch);
        for (momentum, force) in point.momentum.iter_mut().zip(scratch) {
            *momentum = time.mul_add(*force, *momentum);
        }
    })
}

/// q += time × A p
#[inline(never)]
pub fn drift<T: Real, const W: usize>(
    point: &mut Point<T, W>,
    metric: &Metric<T>,
    time: Lanes<T, W>,
    scratch: &mut [Lanes<T, W>],
) {
    vectorised!({
        metric.velocity(&point.momentum, scratch);
        for (position, velocity) in point.position.iter_mut().zip(scratch) {
            *position = time.mul_add(*velocity, *position);
        }
    })
}

/// A kick and then a drift, in one pass over memory where the metric allows it.
#[inline(always)]
fn kick_and_drift<T: Real, const W: usize>(
    point: &mut Point<T, W>,
    metric: &Metric<T>,
    kick_time: Lanes<T, W>,
    drift_time: Lanes<T, W>,
    scratch: &mut [Lanes<T, W>],
) {
    let coordinates = point.position.iter_mut().zip(&mut point.momentum).zip(&point.gradient);
    match metric {
        Metric::Unit => {
            for ((position, momentum), gradient) in coordinates {
                let kicked = kick_time.mul_add(*gradient, *momentum);
                *position = drift_time.mul_add(kicked, *position);
                *momentum = kicked;
            }
        }
        Metric::Diagonal { scale } => {
            for (((position, momentum), gradient), scale) in coordinates.zip(scale) {
                let scale = Lanes::splat(*scale);
                let kicked = kick_time.mul_add(*gradient * scale, *momentum);
                *position = drift_time.mul_add(kicked * scale, *position);
                *momentum = kicked;
            }
        }
        Metric::LowRank { .. } | Metric::Dense { .. } => {
            kick(point, metric, kick_time, scratch);
            drift(point, metric, drift_time, scratch);
        }
    }
}
