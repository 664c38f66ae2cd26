//! Tunes the shared step size by stochastic approximation (Robbins and Monro 1951).

use crate::backend::Tally;
use crate::transition::Method;

/// ChEES-HMC aims at this harmonic mean of the acceptance (Hoffman, Radul and Sountsov 2021).
const HARMONIC_TARGET: f64 = 0.651;
/// One hopeless proposal would make a harmonic mean 0, so each counts as at least this likely.
const LEAST_ACCEPTANCE: f64 = 0.05;
/// With this many steps, and the sound proposals accepted, divergences come from a wall in the
/// density that no smaller step removes.
const AMPLE_STEPS: u32 = 64;

/// How far the acceptance is above its target: 1 if all is accepted, 0 on target, negative below.
/// Since rejections grow with ε², this is near 1 − (ε / best ε)².
pub fn headroom<'a>(method: Method, steps: u32, tallies: impl Iterator<Item = &'a Tally>) -> f64 {
    let (mut count, mut divergent, mut sum, mut reciprocals) = (0.0, 0.0, 0.0, 0.0);
    for tally in tallies {
        count += 1.0;
        sum += tally.acceptance;
        if tally.divergences > 0 {
            divergent += 1.0;
        } else {
            reciprocals += tally.acceptance.max(LEAST_ACCEPTANCE).recip();
        }
    }
    if count == divergent {
        return -3.0;
    }
    let above = |target: f64| (sum / count - target) / (1.0 - target);
    match method {
        Method::Hmc => {
            let sound = (1.0 - HARMONIC_TARGET * reciprocals / (count - divergent))
                / (1.0 - HARMONIC_TARGET);
            let share = if sound > 0.0 && steps >= AMPLE_STEPS { 0.0 } else { divergent / count };
            ((1.0 - share) * sound - 6.0 * share).max(-6.0)
        }
        // Stan's default.
        Method::Nuts => above(0.8),
        // Roberts and Rosenthal 1998.
        Method::Mala | Method::Ula => above(0.574),
        // A rejection reverses the momentum, so it must be rare.
        Method::Underdamped | Method::Baoab => above(0.9),
        // Between 0.234 in many dimensions and 0.44 in one (Roberts, Gelman and Gilks 1997).
        Method::RandomWalk => 3.0 * above(0.3),
    }
}

/// The factor for the step, given how many proposals have been seen since the dynamics last changed.
pub fn correction(headroom: f64, chains: usize, seen: usize) -> f64 {
    let gain = 0.2 * (chains as f64 / 8.0).sqrt().min(1.0)
        / (1.0 + seen as f64 / (3 * chains.max(32)) as f64);
    (gain * headroom).exp()
}
