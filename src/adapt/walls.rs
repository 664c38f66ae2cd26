//! Tuning for chains that can leave the parameters' range. Such proposals are rejected however
//! accurate the integrator is, and only shorter moves make them rarer.

use super::step_size;
use crate::backend::Tally;
use crate::transition::Method;

/// The share of trajectories that may end out of range.
const MOST_OUTSIDE: f64 = 0.3;

/// A boundary can confine a coordinate whose gradient says nothing of its scale, so the scale must
/// be free to shrink to the chains' spread. Its variance keeps at least this share at each update.
pub const LEAST_KEPT: f64 = 0.01;

fn is_outside(tally: &Tally) -> bool {
    tally.acceptance == 0.0 && tally.divergences == 0
}

/// As [`step_size::headroom`]: for the step's accuracy, and for the distance of a move.
pub fn headrooms<'a>(method: Method, tallies: impl Iterator<Item = &'a Tally>) -> (f64, f64) {
    let (outside, inside): (Vec<_>, Vec<_>) = tallies.partition(|tally| is_outside(tally));
    if inside.is_empty() {
        return (1.0 - MOST_OUTSIDE.recip(), 1.0 - MOST_OUTSIDE.recip());
    }
    let share = outside.len() as f64 / (outside.len() + inside.len()) as f64;
    (step_size::headroom(method, inside.into_iter()), 1.0 - share / MOST_OUTSIDE)
}
