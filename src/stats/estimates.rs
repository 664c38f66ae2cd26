//! From each variable's draws to its estimates and diagnostics.

use rayon::prelude::*;
use realfft::RealFftPlanner;

use super::groups::{Groups, Nested};
use super::halves::Halves;
use super::kernels::{map_into, mean, squares_about, sum_by, unit_scale};
use super::layout::{FEWEST_STARTS, Layout};
use super::normal::NormalScores;
use super::sort::Sorted;
use super::{autocorrelation, ranks};

/// The probabilities of `Estimates::quantiles`.
pub const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
/// The largest split R-hat of chains that have mixed (Vehtari et al. 2021).
pub const RHAT_THRESHOLD: f64 = 1.01;
/// Autocorrelation alone explains a split R-hat up to here, a time of a fifth of a half-chain.
const EXPLICABLE_RHAT: f64 = 1.1;

/// What the draws say about one variable. A statistic that is undefined is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Estimates {
    pub mean: Option<f64>,
    pub sd: Option<f64>,
    /// At the probabilities `QUANTILES`.
    pub quantiles: Option<[f64; 3]>,
    /// The Monte Carlo standard error of the mean.
    pub mcse: Option<f64>,
    pub ess_bulk: Option<f64>,
    pub ess_tail: Option<f64>,
    /// Rank-normalised split R-hat, for long chains only. Infinite if no chain ever moves.
    pub rhat: Option<f64>,
    /// Rank-normalised nested R-hat. Infinite if no group ever leaves its start.
    pub nested_rhat: Option<f64>,
    /// What `nested_rhat` is held to: tighter than `nested_threshold` for chains that move freely,
    /// and looser for rare events.
    pub nested_limit: Option<f64>,
    /// The share of the variance that a chain keeps from its first half to its second: 0 if each
    /// chain explores the whole posterior, 1 if none moves. Chains held in separate modes have a
    /// high one even when nested R-hat passes, as it does if every start feeds every mode.
    pub persistence: Option<f64>,
    /// There are several draws, and all are the same (or all are NaN).
    pub constant: bool,
    /// Draws that are NaN or infinite. With any, every statistic is `None`.
    pub non_finite: usize,
    /// The chains agree, by the R-hat rule for this layout. True for a constant, and false where
    /// there is no way to tell.
    pub mixed: bool,
    /// The chains are still moving together, in location or in spread.
    pub drifts: bool,
}

/// Estimates every variable. `values` is ordered by variable, then chain, then draw. A variable's
/// result depends on its own draws alone, so the variables may be passed in batches.
pub fn estimate_all(values: &[f64], layout: Layout) -> Vec<Estimates> {
    let count = layout.chains * layout.draws;
    if count == 0 {
        return Vec::new();
    }
    assert!(values.len().is_multiple_of(count), "each variable has chains × draws values");
    assert!(u32::try_from(count).is_ok(), "a variable has fewer than 2³² draws");
    // Split R-hat and ESS leave out the middle one of an odd number of draws.
    let ranked_draws = if layout.has_long_chains() { layout.draws / 2 * 2 } else { layout.draws };
    let ranked = layout.chains * ranked_draws;
    let scores = NormalScores::new(ranked);
    // Each task has buffers of its own, so tasks should be few.
    let task_size = values.len() / count / (2 * rayon::current_num_threads());
    values
        .par_chunks(count)
        .with_min_len(task_size.max(1))
        .map_init(|| Estimator::new(layout, ranked, &scores), Estimator::estimate)
        .collect()
}

/// How well the chains agree on one rank-normalised series.
struct Agreement {
    rhat: Option<f64>,
    nested: Option<Nested>,
    persistence: Option<f64>,
    drifts: bool,
}

impl Agreement {
    fn worse(self, other: Self) -> Self {
        Self {
            rhat: combine(self.rhat, other.rhat, f64::max),
            nested: combine(self.nested, other.nested, Nested::worse),
            persistence: combine(self.persistence, other.persistence, f64::max),
            drifts: self.drifts || other.drifts,
        }
    }

    fn is_mixed(&self, layout: Layout) -> bool {
        let nested_passes = self.nested.is_some_and(Nested::passes);
        let Some(rhat) = self.rhat else { return nested_passes };
        // Autocorrelation lifts split R-hat by an amount that more chains do not shrink. Nested
        // R-hat may overrule it, unless chains keep apart by as much as the threshold stands for.
        let many_groups = layout.group_size > 1 && layout.groups() >= FEWEST_STARTS;
        let keep_apart = self.persistence.is_none_or(|share| 1.0 + share > RHAT_THRESHOLD.powi(2));
        rhat <= RHAT_THRESHOLD
            || (many_groups && nested_passes && !keep_apart && rhat <= EXPLICABLE_RHAT)
    }
}

fn combine<T>(left: Option<T>, right: Option<T>, choose: impl Fn(T, T) -> T) -> Option<T> {
    left.into_iter().chain(right).reduce(choose)
}

/// One thread's buffers, reused from variable to variable.
struct Estimator<'a> {
    layout: Layout,
    /// How many of `draws` enter the diagnostics.
    ranked: usize,
    scores: &'a NormalScores,
    /// The variable's draws, in the order that `Halves::measure` takes.
    draws: Vec<f64>,
    sorted: Sorted,
    folded: Sorted,
    rare_events: bool,
    /// The function of the draws that is being examined, and its moments.
    series: Vec<f64>,
    halves: Halves,
    planner: RealFftPlanner<f64>,
}

impl<'a> Estimator<'a> {
    fn new(layout: Layout, ranked: usize, scores: &'a NormalScores) -> Self {
        Self {
            layout,
            ranked,
            scores,
            draws: vec![0.0; layout.chains * layout.draws],
            sorted: Sorted::default(),
            folded: Sorted::default(),
            rare_events: false,
            series: Vec::new(),
            halves: Halves::default(),
            planner: RealFftPlanner::new(),
        }
    }

    fn estimate(&mut self, values: &[f64]) -> Estimates {
        let non_finite = sum_by(values, |x| if x.is_finite() { 0.0 } else { 1.0 }) as usize;
        let first = values[0];
        if values.iter().all(|&x| x == first || (x.is_nan() && first.is_nan())) {
            let (value, constant) = (first.is_finite().then_some(first), values.len() > 1);
            return Estimates {
                mean: value,
                sd: value.and(constant.then_some(0.0)),
                quantiles: value.map(|value| [value; 3]),
                constant,
                non_finite,
                mixed: constant,
                ..Estimates::default()
            };
        }
        if non_finite > 0 {
            return Estimates { non_finite, ..Estimates::default() };
        }

        self.transpose(values);
        self.sorted.sort(&self.draws);
        self.rare_events = self.sorted.is_mostly_one_value();
        let quantiles = QUANTILES.map(|probability| self.sorted.quantile(probability));
        let (mean, sd, mcse) = self.moments();
        let tails = [QUANTILES[0], QUANTILES[2]].map(|probability| self.tail_ess(probability));
        let summary = Estimates {
            mean: Some(mean),
            sd: Some(sd),
            quantiles: Some(quantiles),
            mcse,
            ..Estimates::default()
        };

        self.sorted.keep_first(self.ranked);
        if !varies(&self.sorted) {
            // Only middle draws differ: a rare event, on which no two halves disagree.
            let count = Some(self.ranked as f64);
            return Estimates { ess_bulk: count, ess_tail: count, mixed: true, ..summary };
        }
        ranks::normalise(&self.sorted, self.scores, &mut self.series);
        self.measure();
        let ess_bulk = self.ess();
        let mut agreement = self.agreement();
        ranks::fold(&self.sorted, &mut self.folded);
        if varies(&self.folded) {
            ranks::normalise(&self.folded, self.scores, &mut self.series);
            self.measure();
            agreement = agreement.worse(self.agreement());
        }
        Estimates {
            ess_bulk,
            ess_tail: combine(tails[0], tails[1], f64::min).or(ess_bulk),
            rhat: agreement.rhat,
            nested_rhat: agreement.nested.map(|nested| nested.rhat),
            nested_limit: agreement.nested.map(|nested| nested.limit),
            persistence: agreement.persistence,
            mixed: agreement.is_mixed(self.layout),
            drifts: agreement.drifts,
            ..summary
        }
    }

    /// With a column for each chain, a lag's autocovariance over all chains is one dot product.
    fn transpose(&mut self, values: &[f64]) {
        /// Chains read at once: few enough to stay in the cache from row to row.
        const TILE: usize = 16;
        let Layout { chains, draws, .. } = self.layout;
        let half = draws / 2;
        for (tile, block) in values.chunks(TILE * draws).enumerate() {
            let width = block.len() / draws;
            let order = (0..half).chain(draws - half..draws).chain(half..draws - half);
            for (row, draw) in order.enumerate() {
                let slots = &mut self.draws[row * chains + tile * TILE..][..width];
                for (chain, slot) in slots.iter_mut().enumerate() {
                    *slot = block[chain * draws + draw];
                }
            }
        }
    }

    /// The mean, the standard deviation, and the standard error of the mean.
    fn moments(&mut self) -> (f64, f64, Option<f64>) {
        let sorted = &self.sorted.values;
        let scale = unit_scale(sorted[0].abs().max(sorted[sorted.len() - 1].abs()));
        let origin = self.sorted.median() * scale;
        map_into(&mut self.series, &self.draws, |x| x * scale - origin);
        let centre = mean(&self.series);
        let sd =
            (squares_about(&self.series, centre) / (self.series.len() - 1) as f64).sqrt() / scale;
        self.measure();
        ((origin + centre) / scale, sd, self.ess().map(|ess| sd / ess.sqrt()))
    }

    fn tail_ess(&mut self, probability: f64) -> Option<f64> {
        let boundary = self.sorted.tail_boundary(probability);
        map_into(&mut self.series, &self.draws, |x| if x <= boundary { 1.0 } else { 0.0 });
        self.measure();
        self.ess()
    }

    fn measure(&mut self) {
        self.halves.measure(&mut self.series[..self.ranked], self.layout.chains);
    }

    /// The effective sample size of the series last measured.
    fn ess(&mut self) -> Option<f64> {
        let long = self.layout.has_long_chains();
        if self.halves.variance() == 0.0 {
            return long.then_some(self.halves.count());
        }
        let groups = Groups::new(&self.halves, self.layout, self.rare_events);
        if !long {
            return groups.map(|groups| groups.ess());
        }
        let ess =
            autocorrelation::ess(&self.series[..self.ranked], &self.halves, &mut self.planner);
        // That estimate takes the chains as independent.
        Some(groups.filter(Groups::are_dependent).map_or(ess, |groups| groups.ess().min(ess)))
    }

    /// The agreement of the chains on the series last measured.
    fn agreement(&self) -> Agreement {
        Agreement {
            rhat: self.layout.has_long_chains().then(|| self.halves.split_rhat()),
            nested: Groups::new(&self.halves, self.layout, self.rare_events)
                .and_then(|groups| groups.nested()),
            persistence: self.halves.persistence(),
            drifts: self.halves.drifts(),
        }
    }
}

fn varies(sorted: &Sorted) -> bool {
    sorted.values.first() != sorted.values.last()
}
