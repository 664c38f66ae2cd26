//! Decides, after each round of draws, whether to stop, to draw more, or to go back to warm-up.
//!
//! Going back discards the round, so the draws that are kept all come from one fixed tuning.

use super::draws::Draws;
use super::suspects;
use super::verdict::{LEAST_ESS, MOST_DIVERGENCES, has_mixed, is_judged, least_ess};
use crate::adapt::{Remedy, Warmup};
use crate::stats::Estimates;

/// The effective draws that a run aims at for its worst parameter.
pub const WANTED_ESS: f64 = 4000.0;
const MOST_HALVINGS: u32 = 4;
const MOST_RELEARNINGS: u32 = 2;
/// Chains that disagree by more than this need better tuning, not just more draws.
const HOPELESS_RHAT: f64 = 1.15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    Stop,
    /// Make the draws this many times as many.
    Extend(f64),
    Retry(Remedy),
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Reviewer {
    pub may_extend: bool,
    pub may_use_nuts: bool,
    halvings: u32,
    relearnings: u32,
    /// The share of bad transitions before the last halving.
    last_trouble: f64,
    /// For the parameters and for the other variables: the last ESS, and the extensions that hardly
    /// raised it.
    growth: [(f64, u32); 2],
}

impl Reviewer {
    pub fn new(may_extend: bool, may_use_nuts: bool) -> Self {
        Self { may_extend, may_use_nuts, ..Self::default() }
    }

    /// `gradients_left` is what remains of each chain's budget.
    pub fn next(
        &mut self,
        draws: &Draws,
        estimates: &[Estimates],
        warmup: &Warmup,
        gradients_left: f64,
        wanted_ess: f64,
    ) -> Next {
        let judged = || estimates.iter().filter(|estimates| is_judged(estimates));
        let mixed = judged().all(|estimates| has_mixed(estimates, draws.layout));
        let spreads = !mixed && self.relearnings > 0 && !suspects::spreading(draws).is_empty();
        if spreads || !suspects::escaped(draws, !mixed).is_empty() {
            return Next::Stop;
        }
        let ess = judged().map(least_ess).fold(f64::INFINITY, f64::min);
        // How many more rounds like this one the budget allows.
        let rounds_left =
            gradients_left / (draws.total().gradients as f64 / draws.layout.chains as f64);
        if let Some(remedy) = self.remedy(draws, estimates, warmup).filter(|_| rounds_left > 3.0) {
            self.growth = Default::default();
            return Next::Retry(remedy);
        }

        let (last_ess, futile) = &mut self.growth[usize::from(wanted_ess < WANTED_ESS)];
        *futile += u32::from(ess < 1.2 * *last_ess && ess < wanted_ess);
        *last_ess = ess;
        let hopeless = draws.divergence_rate() > 5.0 * MOST_DIVERGENCES && ess >= LEAST_ESS;
        let judged_enough = mixed || !warmup.tuning.method.is_exact() || ess >= 50.0 * WANTED_ESS;
        let enough = hopeless || (ess >= wanted_ess && judged_enough);
        if enough || !self.may_extend || *futile >= 2 || rounds_left < 0.25 {
            return Next::Stop;
        }
        // R-hat² − 1 falls in proportion to the draws.
        let worst_rhat = judged().filter(|x| !x.mixed).filter_map(|x| x.rhat).fold(1.0, f64::max);
        let factor = (1.2 * wanted_ess / ess).max((worst_rhat - 1.0) / 0.007).max(if mixed {
            1.3
        } else {
            1.6
        });
        let most = if worst_rhat > HOPELESS_RHAT { 2.0 } else { 4.0 };
        Next::Extend(factor.min(most).min(1.0 + rounds_left))
    }

    fn remedy(
        &mut self,
        draws: &Draws,
        estimates: &[Estimates],
        warmup: &Warmup,
    ) -> Option<Remedy> {
        let trouble =
            draws.divergence_rate() + draws.stuck_chains() as f64 / draws.layout.chains as f64;
        // Divergences at a wall in the density stay as common, however small the step.
        // One chain that sticks for a while can hide a gain, so the second halving is always tried.
        let halving_helps =
            self.halvings < 2 || trouble < (0.75 * self.last_trouble).max(3.0 * MOST_DIVERGENCES);
        let troubled = draws.divergence_rate() > MOST_DIVERGENCES / 2.0 || draws.stuck_chains() > 0;
        if troubled
            && halving_helps
            && self.halvings < MOST_HALVINGS
            && warmup.allows(Remedy::SmallerStep)
        {
            (self.halvings, self.last_trouble) = (self.halvings + 1, trouble);
            return Some(Remedy::SmallerStep);
        }
        // A handful of draws fails the checks however good the tuning is.
        if (draws.count() as f64) < LEAST_ESS {
            return None;
        }
        let far_off = |x: &Estimates| {
            x.drifts || (!x.mixed && x.rhat.is_none_or(|rhat| rhat > HOPELESS_RHAT))
        };
        if !estimates.iter().filter(|x| is_judged(x)).any(far_off)
            || self.relearnings >= MOST_RELEARNINGS
        {
            return None;
        }
        self.relearnings += 1;
        let nuts = self.relearnings > 1 && self.may_use_nuts && warmup.allows(Remedy::Nuts);
        Some(if nuts { Remedy::Nuts } else { Remedy::Relearn })
            .filter(|&remedy| warmup.allows(remedy))
    }
}
