//! HMC with windows of states (Neal 1994).
//!
//! The current point is state K of a trajectory of states 0..=L, with K uniform below the window's
//! width W. The first W states are the reject window and the last W the accept window. The accept
//! window is chosen with probability min(1, Σ_accept e^(−H) / Σ_reject e^(−H)), and then a state of
//! the chosen window in proportion to e^(−H). The sums average out the oscillating energy error.
//!
//! The direction of time needs no draw of its own: it is the sign of the fresh momentum.

use std::ops::Range;

use super::{DIVERGENCE, Dynamics, Lanes, Outcome, Point, Real, Tile, leapfrog, vectorised};
use crate::random::Purpose;

/// The logarithm of the weight of an empty window. It is finite, so differences are never NaN.
const NO_WEIGHT: f64 = -1e30;

/// The tile's current point is the reject window's sample so far, and its proposal is the state
/// that moves.
struct Windows<T, const W: usize> {
    width: u32,
    steps: u32,
    /// Whether the target has a boundary, beyond which a state has no weight but is no divergence.
    walled: bool,
    start: Point<T, W>,
    first_kinetic_energy: Lanes<T, W>,
    /// The accept window's sample so far.
    candidate: Point<T, W>,
    /// Logarithms of the summed weights e^(−ΔH).
    reject_weight: Lanes<T, W>,
    accept_weight: Lanes<T, W>,
    divergent: Lanes<T, W>,
}

/// Runs these iterations. Each has at least `width − 1` steps.
#[inline(never)]
pub fn advance<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    width: u32,
    iterations: Range<u32>,
    observe: &mut dyn FnMut(&Point<T, W>, &Outcome<T, W>),
) {
    let windows = &mut Windows {
        width,
        steps: 0,
        walled: !dynamics.target.ranges().is_empty(),
        start: tile.current.clone(),
        first_kinetic_energy: Lanes::zero(),
        candidate: tile.current.clone(),
        reject_weight: Lanes::zero(),
        accept_weight: Lanes::zero(),
        divergent: Lanes::zero(),
    };
    vectorised!(for iteration in iterations {
        tile.noise.iteration = [iteration; W];
        windows.steps = dynamics.tuning.steps.at(iteration);
        follow_trajectory(tile, dynamics, windows);
        let outcome = end_iteration(tile, windows);
        observe(&tile.current, &outcome);
    })
}

/// Takes K steps backward, returns to the start, and takes L − K forward. So whatever its K, a
/// chain is at state t after t ≥ W steps, and all cross the gap between the windows together.
#[inline(always)]
fn follow_trajectory<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    windows: &mut Windows<T, W>,
) {
    let (width, steps) = (windows.width, windows.steps);
    tile.noise.normals(Purpose::Momentum, &mut tile.current.momentum);
    tile.proposal.copy_from(&tile.current);
    windows.start.copy_from(&tile.current);
    windows.first_kinetic_energy = tile.current.kinetic_energy();
    (windows.reject_weight, windows.accept_weight) = (Lanes::of(NO_WEIGHT), Lanes::of(NO_WEIGHT));
    windows.divergent = Lanes::zero();

    let step = tile.step_size(dynamics.tuning);
    let [_, _, uniform, _] = tile.noise.uniforms::<T>(Purpose::Decision, [0; W]);
    let offset = (uniform * Lanes::of(width.into())).floor().min(Lanes::of((width - 1).into()));
    let mut taken = 0;
    loop {
        let count = Lanes::of(taken.into());
        visit(tile, windows, count.less_equal(offset).select(offset - count, count), taken);
        if taken == steps {
            return;
        }
        let turning = count.equal(offset);
        if taken > 0 && turning.any() {
            tile.proposal.take(turning, &windows.start);
        }
        let last_of_gap = steps.saturating_sub(width);
        let stride = if taken + 1 >= width { last_of_gap.saturating_sub(taken) + 1 } else { 1 };
        let signed = count.less(offset).select(-step, step);
        leapfrog::integrate(&mut tile.proposal, dynamics, signed, stride, &mut tile.scratch);
        taken += stride;
    }
}

/// Adds the moving state, which is state `index` of the trajectory, to the windows that hold it.
#[inline(always)]
fn visit<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    windows: &mut Windows<T, W>,
    index: Lanes<T, W>,
    taken: u32,
) {
    let state = &tile.proposal;
    let weight = (state.log_density - windows.start.log_density)
        + (windows.first_kinetic_energy - state.kinetic_energy());
    let sound = weight.finite() * Lanes::of(-DIVERGENCE).less_equal(weight);
    let inside = if windows.walled { state.log_density.finite() } else { Lanes::of(1.0) };
    windows.divergent = windows.divergent.max(sound.not() * inside);

    let [for_reject, for_accept, ..] = tile.noise.uniforms(Purpose::Tree, [taken; W]);
    let in_reject = sound * index.less(Lanes::of(windows.width.into()));
    if in_reject.any() {
        tile.current.take(add(&mut windows.reject_weight, in_reject, weight, for_reject), state);
    }
    let last_of_gap = Lanes::of(f64::from(windows.steps) - f64::from(windows.width));
    let in_accept = sound * last_of_gap.less(index);
    if in_accept.any() {
        let chosen = add(&mut windows.accept_weight, in_accept, weight, for_accept);
        windows.candidate.take(chosen, state);
    }
}

/// Adds a weight to a window's in the lanes of `mask`, and says where its state becomes the sample.
#[inline(always)]
fn add<T: Real, const W: usize>(
    total: &mut Lanes<T, W>,
    mask: Lanes<T, W>,
    weight: Lanes<T, W>,
    uniform: Lanes<T, W>,
) -> Lanes<T, W> {
    let sum = total.max(weight) + (-(*total - weight).abs()).log1p_exp();
    *total = mask.select(sum, *total);
    mask * uniform.less((weight - sum).exp())
}

#[inline(always)]
fn end_iteration<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    windows: &Windows<T, W>,
) -> Outcome<T, W> {
    let ratio = (windows.accept_weight - windows.reject_weight).min(Lanes::zero()).exp();
    let acceptance = Lanes::of(NO_WEIGHT).less(windows.accept_weight) * ratio;
    let [_, uniform, ..] = tile.noise.uniforms(Purpose::Decision, [0; W]);
    let accepted = uniform.less(acceptance);
    tile.current.take(accepted, &windows.candidate);
    Outcome {
        finished: Lanes::of(1.0),
        iteration: tile.noise.iteration,
        acceptance,
        accepted,
        divergent: windows.divergent,
        saturated: Lanes::zero(),
        gradients: Lanes::of(windows.steps.into()),
        energy: tile.current.kinetic_energy() - tile.current.log_density,
    }
}
