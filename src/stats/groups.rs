//! What groups of chains with a shared start say: nested R-hat (Margossian et al. 2024), and the
//! effective sample size of chains too short to show their autocorrelation.

use super::autocorrelation::largest_ess;
use super::halves::Halves;
use super::kernels::{mean, squares_about};
use super::layout::Layout;

/// The normal quantile of 1 − 5·10⁻⁷: two tests on each of 10,000 variables raise a false alarm in
/// 1% of runs.
const SIGNIFICANCE: f64 = 4.9;
/// Stands in for the F quantile where so few chains make it astronomical.
const LARGEST_RATIO: f64 = 1000.0;
/// Starts that explain less than this share of the variance are forgotten, however sure the test.
const MATERIAL_MEMORY: f64 = 0.005;
/// Without shared starts, slow mixing and memory look alike. This autocorrelation time is allowed.
const ALLOWED_TIME: f64 = 8.0;
/// The F distribution understates how often rare events meet in a group by chance. This many
/// meetings of two are allowed on top.
const CHANCE_MEETINGS: f64 = 12.0;

/// The nested R-hat that stationary chains stay under, even if they hardly move.
/// `Estimates::nested_limit` is the same rule applied to how much one variable's chains do move.
pub fn nested_threshold(layout: Layout) -> f64 {
    (1.0 + allowed_ratio(layout.comparable(), 1.0)).sqrt()
}

/// The largest B/W that passes, where chain means within a group differ by `chain_share` of W.
fn allowed_ratio(layout: Layout, chain_share: f64) -> f64 {
    if layout.group_size == 1 {
        let chance = f_quantile(
            layout.chains.saturating_sub(1),
            layout.chains * layout.draws.saturating_sub(1),
        );
        return (chance * ALLOWED_TIME / layout.draws as f64).min(1.0);
    }
    let expected = chain_share * layout.groups() as f64 / layout.chains as f64;
    (expected * chance_ratio(layout)).max(expected + MATERIAL_MEMORY)
}

/// How far chance takes the variance between groups above what their chains predict.
fn chance_ratio(layout: Layout) -> f64 {
    f_quantile(layout.groups() - 1, layout.chains - layout.groups())
}

/// The quantile of the F distribution at `SIGNIFICANCE`, by Paulson's (1942) cube-root
/// approximation, which errs upward this far out.
fn f_quantile(numerator_freedom: usize, denominator_freedom: usize) -> f64 {
    let [top, bottom] =
        [numerator_freedom, denominator_freedom].map(|freedom| 2.0 / (9.0 * freedom.max(1) as f64));
    let square = SIGNIFICANCE * SIGNIFICANCE;
    let a = (1.0 - bottom).powi(2) - square * bottom;
    let b = (1.0 - top) * (1.0 - bottom);
    let c = (1.0 - top).powi(2) - square * top;
    if a <= 0.0 {
        return LARGEST_RATIO;
    }
    ((b + (b * b - a * c).sqrt()) / a).powi(3).min(LARGEST_RATIO)
}

/// A nested R-hat, and the most that it may be.
#[derive(Clone, Copy)]
pub struct Nested {
    pub rhat: f64,
    pub limit: f64,
}

impl Nested {
    pub fn passes(self) -> bool {
        self.rhat <= self.limit
    }

    /// The one that fails, or else the larger.
    pub fn worse(self, other: Self) -> Self {
        if (!other.passes(), other.rhat) > (!self.passes(), self.rhat) { other } else { self }
    }
}

/// An analysis of variance of one series' chain means.
pub struct Groups<'a> {
    halves: &'a Halves,
    layout: Layout,
    centre: f64,
    /// Σ size × (group mean − centre)².
    between: f64,
    /// Σ (chain mean − group mean)².
    within: f64,
    /// Σ (size × (group mean − centre))².
    squared_totals: f64,
    /// The part of `between` that is put down to rare events meeting by chance.
    excused: f64,
}

impl<'a> Groups<'a> {
    /// `None` for a single chain.
    pub fn new(halves: &'a Halves, layout: Layout, rare_events: bool) -> Option<Self> {
        let layout = layout.comparable();
        let means = &halves.chain_means;
        let centre = mean(means);
        let (mut between, mut within, mut squared_totals, mut excused) = (0.0, 0.0, 0.0, 0.0);
        for group in means.chunks(layout.group_size) {
            let size = group.len() as f64;
            let group_mean = group.iter().sum::<f64>() / size;
            between += size * (group_mean - centre).powi(2);
            within += group.iter().map(|x| (x - group_mean).powi(2)).sum::<f64>();
            squared_totals += (size * (group_mean - centre)).powi(2);
        }
        if rare_events && layout.group_size > 1 {
            let largest = means.iter().map(|x| (x - centre).powi(2)).fold(0.0, f64::max);
            excused = 2.0 * CHANCE_MEETINGS * largest / layout.group_size as f64;
        }
        (layout.chains > 1).then_some(Self {
            halves,
            layout,
            centre,
            between,
            within,
            squared_totals,
            excused,
        })
    }

    /// The variance of chain means within a group.
    fn chain_variance(&self) -> f64 {
        self.within / (self.layout.chains - self.layout.groups()).max(1) as f64
    }

    /// √(1 + B/W): B is the variance of group means, and W that of the draws in a group.
    /// `None` if a group is a single draw.
    pub fn nested(&self) -> Option<Nested> {
        if self.layout.group_size == 1 && self.halves.draws == 1 {
            return None;
        }
        let (chains, groups) = (self.layout.chains as f64, self.layout.groups() as f64);
        let draw_variance =
            self.halves.within_chains / (chains * (self.halves.draws - 1).max(1) as f64);
        let within = self.chain_variance() + draw_variance;
        if within == 0.0 {
            return Some(Nested { rhat: f64::INFINITY, limit: nested_threshold(self.layout) });
        }
        let to_ratio = groups / chains / (groups - 1.0) / within;
        let allowed =
            allowed_ratio(self.layout, self.chain_variance() / within) + self.excused * to_ratio;
        Some(Nested { rhat: (1.0 + self.between * to_ratio).sqrt(), limit: (1.0 + allowed).sqrt() })
    }

    /// Whether the chains of a group are beyond doubt more alike than independent ones would be.
    pub fn are_dependent(&self) -> bool {
        let mean_square = (self.between - self.excused) / (self.layout.groups() - 1) as f64;
        self.layout.group_size > 1
            && mean_square > chance_ratio(self.layout) * self.chain_variance()
    }

    /// The variance of the draws over that of their mean.
    ///
    /// Groups are independent whatever their chains remember. Sharing a start can only add
    /// variance, so the steadier estimate that takes chains as independent is a floor.
    pub fn ess(&self) -> f64 {
        let chains = self.layout.chains as f64;
        let variance_of_mean = |squared_totals: f64, units: f64| {
            // Makes up for the heavy tails of Student's t when the units are few.
            let caution = (1.0 + 2.0 / (units - 1.0)).powi(2);
            caution * squared_totals * units / (units - 1.0) / (chains * chains)
        };
        let by_groups = variance_of_mean(self.squared_totals, self.layout.groups() as f64);
        let by_chains =
            variance_of_mean(squares_about(&self.halves.chain_means, self.centre), chains);
        (self.halves.variance() / by_groups.max(by_chains)).min(largest_ess(self.halves.count()))
    }
}
