//! Tunes the shared step size by stochastic approximation (Robbins and Monro 1951).

use crate::backend::Tally;
use crate::transition::Method;

/// ChEES-HMC aims at this harmonic mean of the acceptance (Hoffman, Radul and Sountsov 2021).
const HARMONIC_TARGET: f64 = 0.651;
/// One hopeless proposal would make a harmonic mean 0, so each counts as at least this likely.
const LEAST_ACCEPTANCE: f64 = 0.05;
/// A middling loss of acceptance. Where far more proposals lose something less than that, the
/// integrator is accurate: the rejections come from jumps or walls in the density, which no smaller
/// step removes.
const MIDDLING_LOSS: (f64, f64) = (0.003, 0.1);

/// How far the acceptance is above its target: 1 if all is accepted, 0 on target, negative below.
/// Since rejections grow with ε², this is near 1 − (ε / best ε)².
pub fn headroom<'a>(method: Method, tallies: impl Iterator<Item = &'a Tally>) -> f64 {
    let (mut count, mut divergent, mut sum, mut reciprocals) = (0.0, 0.0, 0.0, 0.0);
    let (mut negligible, mut middling) = (0.0, 0.0);
    for tally in tallies {
        count += 1.0;
        sum += tally.acceptance;
        if tally.divergences > 0 {
            divergent += 1.0;
            continue;
        }
        reciprocals += tally.acceptance.max(LEAST_ACCEPTANCE).recip();
        let loss = 1.0 - tally.acceptance;
        negligible += f64::from(loss > 0.0 && loss < MIDDLING_LOSS.0);
        middling += f64::from((MIDDLING_LOSS.0..MIDDLING_LOSS.1).contains(&loss));
    }
    if count == divergent {
        return -3.0;
    }
    let above = |target: f64| (sum / count - target) / (1.0 - target);
    let headroom = match method {
        Method::Hmc | Method::Windowed(_) => {
            let sound = (1.0 - HARMONIC_TARGET * reciprocals / (count - divergent))
                / (1.0 - HARMONIC_TARGET);
            let share = divergent / count;
            ((1.0 - share) * sound - 6.0 * share).max(-6.0)
        }
        // Stan's default.
        Method::Nuts => above(0.8),
        // Roberts and Rosenthal 1998.
        Method::Mala => above(0.574),
        // The proposals that MALA would reject are ULA's bias: about 5% of an sd here.
        Method::Ula => above(0.98).max(-6.0),
        // A rejection reverses the momentum, so it must be rare.
        Method::Underdamped | Method::Baoab => above(0.9),
        // Between 0.234 in many dimensions and 0.44 in one (Roberts, Gelman and Gilks 1997).
        Method::RandomWalk | Method::Hastings => return 3.0 * above(0.3),
    };
    let accurate = negligible >= f64::max(2.0, 3.0 * middling);
    if accurate { headroom.max(0.5) } else { headroom }
}

/// The factor for the step, given how many proposals have been seen since the dynamics last changed.
pub fn correction(headroom: f64, chains: usize, seen: usize) -> f64 {
    let gain = 0.2 * (chains as f64 / 8.0).sqrt().min(1.0)
        / (1.0 + seen as f64 / (3 * chains.max(32)) as f64);
    (gain * headroom).exp()
}
