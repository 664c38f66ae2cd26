//! The shape of one variable's distribution: intervals, density, mode and probabilities.

/// The shortest interval that holds a quarter of a normal distribution is this many sds wide.
const NORMAL_QUARTER: f64 = 0.637;
/// A Gaussian kernel is cut off at this many bandwidths.
const KERNEL_REACH: f64 = 4.0;
const MODE_GRID: usize = 1025;

/// The finite draws of a variable, pooled over chains and in ascending order.
pub struct Marginal {
    sorted: Vec<f64>,
}

impl Marginal {
    /// `None` if no draw is finite.
    pub fn of(mut draws: Vec<f64>) -> Option<Self> {
        draws.retain(|draw| draw.is_finite());
        draws.sort_unstable_by(f64::total_cmp);
        (!draws.is_empty()).then_some(Self { sorted: draws })
    }

    pub fn sorted(&self) -> &[f64] {
        &self.sorted
    }

    /// Interpolated as R's type 7.
    pub fn quantile(&self, probability: f64) -> f64 {
        let rank = probability * (self.sorted.len() - 1) as f64;
        let [lower, upper] = [rank.floor(), rank.ceil()].map(|rank| self.sorted[rank as usize]);
        if lower == upper { lower } else { lower * (1.0 - rank.fract()) + upper * rank.fract() }
    }

    pub fn range(&self) -> [f64; 2] {
        [self.quantile(0.0), self.quantile(1.0)]
    }

    pub fn is_integer(&self) -> bool {
        self.sorted.iter().all(|draw| draw.fract() == 0.0 && draw.abs() <= i32::MAX.into())
    }

    /// The highest-density interval: the shortest that holds `mass` (Chen and Shao 1999).
    pub fn hdi(&self, mass: f64) -> [f64; 2] {
        let gap = ((mass * self.sorted.len() as f64) as usize).min(self.sorted.len() - 1);
        let intervals =
            self.sorted.iter().zip(&self.sorted[gap..]).map(|(&low, &high)| [low, high]);
        intervals.min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or(self.range())
    }

    pub fn share_below(&self, value: f64) -> f64 {
        self.share(self.sorted.partition_point(|&draw| draw < value))
    }

    pub fn share_above(&self, value: f64) -> f64 {
        self.share(self.sorted.len() - self.sorted.partition_point(|&draw| draw <= value))
    }

    /// Both ends are included.
    pub fn share_within(&self, [low, high]: [f64; 2]) -> f64 {
        let up_to_high = self.sorted.partition_point(|&draw| draw <= high);
        self.share(up_to_high.saturating_sub(self.sorted.partition_point(|&draw| draw < low)))
    }

    fn share(&self, count: usize) -> f64 {
        count as f64 / self.sorted.len() as f64
    }

    /// The most frequent value of an integer; else the peak of a kernel density estimate.
    pub fn mode(&self) -> f64 {
        let [low, high] = self.hdi(0.25);
        if low == high || self.is_integer() {
            let runs = self.sorted.chunk_by(|a, b| a == b);
            return runs.rev().max_by_key(|run| run.len()).map_or(low, |run| run[0]);
        }
        // A peak is a zero of the derivative, whose best bandwidth shrinks as n^(−1/7), not n^(−1/5).
        let bandwidth = 0.9 * self.spread() * (self.sorted.len() as f64).powf(-1.0 / 7.0);
        let ([least, most], margin) = (self.range(), high - low);
        let (from, to) = ((low - margin).max(least), (high + margin).min(most));
        let heights = self.smooth([from, to], MODE_GRID, bandwidth);
        let peak = (0..MODE_GRID).max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0);
        from + (to - from) * (peak as f64 / (MODE_GRID - 1) as f64)
    }

    /// The density at `points` even steps over `range`, with Silverman's (1986) bandwidth for
    /// this many effective draws.
    pub fn density(&self, range: [f64; 2], points: usize, effective_draws: f64) -> Vec<f64> {
        self.smooth(range, points, 1.06 * self.spread() * effective_draws.max(1.0).powf(-0.2))
    }

    /// The sd, for a normal. Neither heavy tails nor the distance between modes inflate it.
    fn spread(&self) -> f64 {
        let [low, high] = self.hdi(0.25);
        (high - low) / NORMAL_QUARTER
    }

    /// A Gaussian kernel on linearly binned draws. They are mirrored at the least and the
    /// greatest, so that the density does not sag at a bound.
    fn smooth(&self, [from, to]: [f64; 2], points: usize, bandwidth: f64) -> Vec<f64> {
        let cell = (to - from) / (points - 1) as f64;
        if !cell.is_normal() {
            return vec![0.0; points];
        }
        let width = (bandwidth / cell).clamp(0.7, points as f64);
        let reach = (KERNEL_REACH * width).ceil() as usize;
        let mut bins = vec![0.0; points + 2 * reach];
        let [least, most] = self.range();
        for &draw in &self.sorted {
            for image in [draw, least - (draw - least), most + (most - draw)] {
                let at = (image - from) / cell + reach as f64;
                if at >= 0.0 && at < (bins.len() - 1) as f64 {
                    let left = at as usize;
                    bins[left] += 1.0 - (at - left as f64);
                    bins[left + 1] += at - left as f64;
                }
            }
        }
        let kernel: Vec<f64> = (0..=2 * reach)
            .map(|i| (-0.5 * ((i as f64 - reach as f64) / width).powi(2)).exp())
            .collect();
        let total = kernel.iter().sum::<f64>() * self.sorted.len() as f64 * cell;
        let weigh = |near: &[f64]| near.iter().zip(&kernel).map(|(a, b)| a * b).sum::<f64>();
        let is_covered =
            |i: usize| (least - cell..=most + cell).contains(&(from + i as f64 * cell));
        let heights = bins.windows(kernel.len()).enumerate();
        heights.map(|(i, near)| if is_covered(i) { weigh(near) / total } else { 0.0 }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 100_000;

    /// Evenly spaced quantiles: draws without Monte Carlo error.
    fn with_quantiles(quantile: impl Fn(f64) -> f64) -> Marginal {
        Marginal::of((0..COUNT).map(|i| quantile((i as f64 + 0.5) / COUNT as f64)).collect())
            .unwrap()
    }

    fn beta_4_2_cdf(x: f64) -> f64 {
        x.powi(4) * (5.0 - 4.0 * x)
    }

    fn beta_4_2_quantile(probability: f64) -> f64 {
        (1..40).fold(0.0, |x, bit| {
            let next = x + 0.5_f64.powi(bit);
            if beta_4_2_cdf(next) < probability { next } else { x }
        })
    }

    #[test]
    fn beta_4_2_has_its_known_median_mode_hdi_and_probabilities() {
        let beta = with_quantiles(beta_4_2_quantile);
        assert!((beta.quantile(0.5) - 0.68619).abs() < 1e-5);
        // Neighbouring draws are 1/(COUNT × density) = 2·10⁻⁵ apart at the interval's ends.
        let [low, high] = beta.hdi(0.95);
        assert!((low - 0.32985).abs() < 5e-5 && (high - 0.97397).abs() < 5e-5, "{low} {high}");
        // Smoothing moves the peak by h² f‴ / 2f″ = 0.003.
        assert!((beta.mode() - 0.75).abs() < 0.004, "{}", beta.mode());
        assert!((beta.share_below(0.5) - 0.1875).abs() < 1e-5);
        assert!((beta.share_above(0.5) - 0.8125).abs() < 1e-5);
        let inside = beta_4_2_cdf(0.55) - beta_4_2_cdf(0.45);
        assert!((beta.share_within([0.45, 0.55]) - inside).abs() < 2e-5);
    }

    #[test]
    fn the_mode_survives_bounds_heavy_tails_offsets_and_distant_modes() {
        let cauchy = |p: f64| (std::f64::consts::PI * (p - 0.5)).tan();
        assert!(with_quantiles(|p| -(1.0 - p).ln()).mode() < 1e-3);
        assert!(with_quantiles(cauchy).mode().abs() < 0.01);
        let offset = with_quantiles(|p| 1_000_000.007 + 0.005 * cauchy(p));
        assert!((offset.mode() - 1_000_000.007).abs() < 5e-5);
        let two =
            |p: f64| if p < 0.6 { cauchy(p / 0.6) } else { 1e4 + 0.1 * cauchy((p - 0.6) / 0.4) };
        assert!((with_quantiles(two).mode() - 1e4).abs() < 0.01);
    }

    #[test]
    fn a_uniform_density_is_level_up_to_its_bounds() {
        let heights = with_quantiles(|p| 2.0 * p).density([0.0, 2.0], 101, 1000.0);
        assert!(heights.iter().all(|height| (height - 0.5).abs() < 1e-3));
        let wider = with_quantiles(|p| 2.0 * p).density([-1.0, 3.0], 101, 1000.0);
        assert_eq!((wider[10], wider[90]), (0.0, 0.0));
    }

    #[test]
    fn ties_count_inside_a_region_and_not_beyond_a_value() {
        let counts = Marginal::of(vec![3.0, 1.0, 2.0, 2.0, f64::NAN]).unwrap();
        assert_eq!(counts.mode(), 2.0);
        assert_eq!((counts.share_below(2.0), counts.share_above(2.0)), (0.25, 0.25));
        assert_eq!(counts.share_within([2.0, 3.0]), 0.75);
        let constant = Marginal::of(vec![0.5]).unwrap();
        assert_eq!((constant.mode(), constant.hdi(0.95)), (0.5, [0.5, 0.5]));
        assert!(Marginal::of(vec![f64::INFINITY]).is_none());
    }
}
