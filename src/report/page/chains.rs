//! The five plots of one variable.

use std::ops::Range;

use super::axis::Axis;
use super::markup::Markup;
use super::plot::{Plot, Point, figure, spread};
use super::subset::Subset;
use crate::report::number::to_scale;
use crate::run::VariableSummary;
use crate::stats::{LONG_CHAIN, Marginal};

const WIDE: Point = (330.0, 136.0);
const NARROW: Point = (200.0, 136.0);
/// The most points in a line.
const POINTS: usize = 150;
/// The fewest draws from which a band's quantiles, or a row of the rank plot, are made.
const STEADY: usize = 400;
const RANK_BINS: usize = 16;
const RANK_ROWS: usize = 4;
const LAGS: usize = 30;
/// The lags go on until the autocorrelation is below this.
const FADED: f64 = 0.1;
/// An integer that spans more values than this is drawn as a curve.
const MOST_BARS: f64 = 60.0;
const HDI_MASS: f64 = 0.95;

/// One variable's draws, by chain and then draw.
pub struct Chains<'a> {
    pub values: &'a [f64],
    pub subset: Subset,
    pub marginal: &'a Marginal,
    pub summary: &'a VariableSummary,
}

impl Chains<'_> {
    pub fn plots(&self) -> Markup {
        [self.trace(), self.density(), self.ranks(), self.autocorrelation(), self.running_mean()]
            .into_iter()
            .collect()
    }

    fn each(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.subset.draws)
    }

    fn time_axis(&self) -> Axis {
        Axis::over([0, self.subset.draws - 1].map(|draw| self.subset.draw_number(draw)))
            .integers(true)
    }

    /// All but the far tails, which would squeeze the rest into a line.
    fn bulk(&self) -> [f64; 2] {
        let [low, high] = self.marginal.hdi(HDI_MASS);
        let from = self.marginal.quantile(0.001).max(low - (high - low) / 2.0);
        let to = self.marginal.quantile(0.999).min(high + (high - low) / 2.0);
        if from < to { [from.min(low), to.max(high)] } else { self.marginal.range() }
    }

    /// Quantiles over all chains, under the chains with the lowest, middle and highest mean.
    fn trace(&self) -> Markup {
        let mut by_mean: Vec<_> =
            self.each().map(|chain| (finite_mean(chain.iter()), chain)).collect();
        by_mean.retain(|chain| chain.0.is_finite());
        by_mean.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lines: Vec<Vec<Point>> = spread(by_mean.len(), 3)
            .map(|i| {
                spread(self.subset.draws, POINTS)
                    .map(|t| (self.subset.draw_number(t), by_mean[i].1[t]))
                    .collect()
            })
            .collect();
        // A chain that stays far away widens the range. A visit to a far tail is cut off.
        let medians = lines
            .iter()
            .filter_map(|line| Marginal::of(line.iter().map(|point| point.1).collect()));
        let Axis { low, high, .. } =
            Axis::over(medians.map(|line| line.quantile(0.5)).chain(self.bulk()));
        let near =
            |point: &Point| point.1.clamp(low - (high - low) / 2.0, high + (high - low) / 2.0);
        let y = Axis::over(lines.iter().flatten().map(near).chain([low, high]))
            .padded()
            .integers(self.marginal.is_integer());
        let x = self.time_axis();
        let mut plot = Plot::new(WIDE, x, y);

        let windows = (self.values.len() / STEADY).clamp(1, 60).min(self.subset.draws);
        let mut bands = Vec::new();
        for window in 0..windows {
            let draws =
                window * self.subset.draws / windows..(window + 1) * self.subset.draws / windows;
            let pooled = self.each().flat_map(|chain| &chain[draws.clone()]).copied().collect();
            let Some(pooled) = Marginal::of(pooled) else { continue };
            let quantiles = [0.05, 0.25, 0.75, 0.95].map(|p| pooled.quantile(p));
            let (first, last) =
                (self.subset.draw_number(draws.start), self.subset.draw_number(draws.end - 1));
            bands.extend((window == 0).then_some((x.low, quantiles)));
            bands.push((first.midpoint(last), quantiles));
            bands.extend((window + 1 == windows).then_some((x.high, quantiles)));
        }
        plot.band("outer", bands.iter().map(|&(x, q)| (x, [q[0], q[3]])));
        plot.band("inner", bands.iter().map(|&(x, q)| (x, [q[1], q[2]])));
        let classes =
            if lines.len() == 1 { &["chain b"][..] } else { &["chain a", "chain b", "chain c"] };
        let weight = if self.subset.draws < 60 || lines.len() == 1 { " bold" } else { "" };
        for (line, class) in lines.into_iter().zip(classes) {
            plot.trail(&format!("{class}{weight}"), line);
        }
        figure("Trace", plot)
    }

    fn density(&self) -> Markup {
        let (hdi, [from, to]) = (self.marginal.hdi(HDI_MASS), self.bulk());
        let is_integer = self.marginal.is_integer();
        let plot = if is_integer && to - from <= MOST_BARS {
            self.bars(from.floor() as i64..to.ceil() as i64 + 1, hdi)
        } else {
            self.curve(Axis::over([from, to]).integers(is_integer), hdi)
        };
        figure("Density with 95% HDI", plot)
    }

    pub fn hdi_in_words(&self) -> String {
        let hdi = self.marginal.hdi(HDI_MASS);
        let [low, high] = match self.marginal.is_integer() {
            true => hdi.map(|end| end.to_string()),
            false => hdi.map(|end| to_scale(Some(end), Some((hdi[1] - hdi[0]) / 4.0))),
        };
        format!("95% HDI {low} to {high}")
    }

    fn bars(&self, values: Range<i64>, [low, high]: [f64; 2]) -> Plot {
        let x = Axis::over([values.start as f64 - 0.6, values.end as f64 - 0.4]).integers(true);
        let bars: Vec<Point> =
            values.map(|k| (k as f64, self.marginal.share_within([k as f64; 2]))).collect();
        let mut plot =
            Plot::of_heights(NARROW, x, bars.iter().map(|bar| bar.1).fold(0.0, f64::max));
        for (class, is_inside) in [("outer", false), ("bar", true)] {
            let chosen = bars.iter().filter(|bar| (low..=high).contains(&bar.0) == is_inside);
            plot.boxes(class, chosen.map(|&(k, share)| [(k - 0.4, 0.0), (k + 0.4, share)]));
        }
        plot
    }

    fn curve(&self, x: Axis, [low, high]: [f64; 2]) -> Plot {
        // Chains that disagree have next to no ESS, and smoothing by it would blur their modes.
        let count = self.marginal.sorted().len() as f64;
        let effective =
            (self.subset.share() * self.summary.ess_bulk.unwrap_or(count)).max(500.0).min(count);
        let curve = density_curve(self.marginal, x, effective);
        let mut plot =
            Plot::of_heights(NARROW, x, curve.iter().map(|point| point.1).fold(0.0, f64::max));
        let under = |&(x, height): &Point| (x, [0.0, height]);
        plot.band("outer", curve.iter().map(under));
        plot.band("inner", curve.iter().map(under).filter(|span| (low..=high).contains(&span.0)));
        plot.line("curve", curve);
        plot.line("interval", [(low, 0.0), (high, 0.0)]);
        plot
    }

    /// The parts of `values` whose ranks are compared, with their names: chains, pools of short
    /// chains, or the quarters of a lone chain.
    fn units(&self) -> Vec<(String, &[f64])> {
        let chains = self.each().len();
        let (size, unit) = match chains {
            1 => (self.subset.draws.div_ceil(RANK_ROWS), 1),
            _ if self.subset.draws >= LONG_CHAIN => (1, self.subset.draws),
            _ => (
                STEADY
                    .div_ceil(self.subset.draws)
                    .next_power_of_two()
                    .min(chains.div_ceil(RANK_ROWS)),
                self.subset.draws,
            ),
        };
        let number = |chain| self.subset.chain_number(chain);
        let name = |i: usize, part: &[f64]| match (chains, size) {
            (1, _) => format!("part {}", i + 1),
            (_, 1) => format!("{}", number(i)),
            _ => format!("{}–{}", number(i * size), number(i * size + part.len() / unit - 1)),
        };
        self.values.chunks(size * unit).enumerate().map(|(i, part)| (name(i, part), part)).collect()
    }

    /// The share of the finite `values` in each bin of rank among all draws, times the bins.
    pub fn rank_histogram(&self, values: &[f64]) -> [f64; RANK_BINS] {
        let sorted = self.marginal.sorted();
        let edges: [f64; RANK_BINS] = std::array::from_fn(|i| sorted[i * sorted.len() / RANK_BINS]);
        // The ranks of the draws that tie with an edge, in bins. They share their places evenly.
        let ties = edges.map(|edge| {
            [self.marginal.share_below(edge), 1.0 - self.marginal.share_above(edge)]
                .map(|share| share * RANK_BINS as f64)
        });
        let (mut counts, mut tied, mut total) = ([0.0; RANK_BINS], [0.0; RANK_BINS], 0.0_f64);
        for &value in values.iter().filter(|value| value.is_finite()) {
            let bin = edges.iter().filter(|&&edge| edge <= value).count().max(1) - 1;
            *if value == edges[bin] { &mut tied[bin] } else { &mut counts[bin] } += 1.0;
            total += 1.0;
        }
        std::array::from_fn(|bin| {
            let overlap = |[from, to]: [f64; 2]| {
                (to.min(bin as f64 + 1.0) - from.max(bin as f64)).max(0.0) / (to - from)
            };
            let of_ties: f64 =
                tied.iter().zip(ties).map(|(count, ranks)| count * overlap(ranks)).sum();
            (counts[bin] + of_ties) * RANK_BINS as f64 / total.max(1.0)
        })
    }

    /// The units whose ranks are least uniform (Vehtari et al. 2021), lowest ranks at the bottom.
    fn ranks(&self) -> Markup {
        let mut rows: Vec<_> = self
            .units()
            .into_iter()
            .map(|(name, part)| (name, self.rank_histogram(part)))
            .collect();
        let all = rows.len();
        if all > RANK_ROWS {
            let moment = |bins: &[f64; RANK_BINS], weight: fn(f64) -> f64| -> f64 {
                let middle = (RANK_BINS - 1) as f64 / 2.0;
                bins.iter().enumerate().map(|(i, height)| height * weight(i as f64 - middle)).sum()
            };
            rows.sort_by(|a, b| moment(&b.1, |x| x).total_cmp(&moment(&a.1, |x| x)));
            rows[1..all - 1]
                .sort_by(|a, b| moment(&b.1, f64::abs).total_cmp(&moment(&a.1, f64::abs)));
            rows.drain(2..all - 2);
        }
        let top = 1.15 * rows.iter().flat_map(|row| row.1).fold(1.5, f64::max);
        let room =
            0.3 + 0.95 * rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0) as f64;
        let x = Axis::over([-room, RANK_BINS as f64]).unmarked();
        let mut plot = Plot::of_heights(NARROW, x, top * rows.len() as f64);
        for (row, (name, heights)) in rows.iter().rev().enumerate() {
            let floor = top * row as f64;
            let bar = |(i, height)| [(i as f64 + 0.06, floor), (i as f64 + 0.94, floor + height)];
            plot.boxes("bar", heights.iter().enumerate().map(bar));
            plot.line("target", [(0.0, floor + 1.0), (x.high, floor + 1.0)]);
            plot.text("end", (0.0, floor), (-4.0, -3.0), name);
        }
        plot.text("start", (0.0, 0.0), (0.0, 14.0), "low");
        plot.text("end", (x.high, 0.0), (0.0, 14.0), "high");
        figure(
            if self.each().len() > 1 { "Ranks by chain" } else { "Ranks within the chain" },
            plot,
        )
    }

    /// About the mean of all chains, so that chains which keep apart stay correlated.
    pub fn covariance_at(&self, lag: usize, mean: f64, scale: f64) -> f64 {
        let product = |(a, b): (&f64, &f64)| ((a - mean) / scale) * ((b - mean) / scale);
        let pairs = self.each().flat_map(|chain| chain.iter().zip(&chain[lag..]));
        let (sum, count) = pairs
            .map(product)
            .filter(|x| x.is_finite())
            .fold((0.0, 0.0), |a, x| (a.0 + x, a.1 + 1.0));
        sum / count
    }

    /// Evenly spaced lags, with the autocorrelation at each, and their spacing.
    pub fn correlations(&self) -> (Vec<Point>, f64) {
        let longest = if self.subset.draws < LONG_CHAIN {
            self.subset.draws - 1
        } else {
            self.subset.draws / 2
        };
        let time = self
            .summary
            .ess_bulk
            .map_or(1.0, |ess| self.values.len() as f64 / (self.subset.share() * ess));
        let (mean, [from, to]) = (finite_mean(self.values.iter()), self.marginal.range());
        let variance = self.covariance_at(0, mean, to - from);
        let at = |lag| (self.covariance_at(lag, mean, to - from) / variance).clamp(-1.0, 1.0);
        let mut step = ((2.0 * time) as usize).min(longest).div_ceil(LAGS).max(1);
        // The ESS is that of the ranks. With heavy tails the values stay correlated far longer.
        while step * LAGS < longest && at(step * LAGS) > FADED {
            step = (2 * step).min(longest.div_ceil(LAGS));
        }
        let lags = (0..=longest).step_by(step).take(LAGS + 1);
        let stride = self.subset.draw_stride;
        (lags.map(|lag| ((lag * stride) as f64, at(lag))).collect(), (step * stride) as f64)
    }

    fn autocorrelation(&self) -> Markup {
        let (mut bars, spacing) = self.correlations();
        let half = 0.36 * spacing;
        let x = Axis::over([-half, bars[bars.len() - 1].0.max(4.0) + half]).integers(true);
        bars.retain(|bar| bar.1.is_finite());
        let lowest = bars.iter().map(|bar| bar.1).fold(-0.1, f64::min);
        let mut plot = Plot::new(NARROW, x, Axis::over([lowest, 1.0]));
        plot.level("axis", 0.0);
        plot.boxes(
            "bar",
            bars.iter().map(|&(lag, height)| [(lag - half, 0.0), (lag + half, height)]),
        );
        figure("Autocorrelation by lag", plot)
    }

    /// The mean of all chains so far, against the final mean ± 2 MCSE.
    fn running_mean(&self) -> Markup {
        let origin = self.marginal.quantile(0.5);
        let mut totals = vec![(0.0, 0.0); self.subset.draws];
        for chain in self.each() {
            for (total, value) in totals.iter_mut().zip(chain).filter(|pair| pair.1.is_finite()) {
                *total = (total.0 + (value - origin), total.1 + 1.0);
            }
        }
        let accumulate = |so_far: &mut Point, total: &Point| {
            *so_far = (so_far.0 + total.0, so_far.1 + total.1);
            Some(origin + so_far.0 / so_far.1)
        };
        let means: Vec<f64> = totals.iter().scan((0.0, 0.0), accumulate).collect();
        let last = means[self.subset.draws - 1];
        let error = 2.0 * self.summary.mcse.unwrap_or(f64::NAN) / self.subset.share().sqrt();
        // The first few means swing so widely that they would flatten the rest.
        let line: Vec<Point> = spread(self.subset.draws, POINTS)
            .filter(|&t| t >= self.subset.draws / 50)
            .map(|t| (self.subset.draw_number(t), means[t]))
            .collect();
        let heights = line.iter().map(|point| point.1).chain([last - error, last + error]);
        let x = self.time_axis();
        let mut plot = Plot::new(NARROW, x, Axis::over(heights).padded());
        plot.band("outer", [x.low, x.high].map(|x| (x, [last - error, last + error])));
        plot.level("target", last);
        plot.line("curve", line);
        figure("Running mean", plot)
    }
}

pub fn density_curve(marginal: &Marginal, x: Axis, effective_draws: f64) -> Vec<Point> {
    let heights = marginal.density([x.low, x.high], POINTS, effective_draws);
    let at = |i: usize| x.low + (x.high - x.low) * (i as f64 / (POINTS - 1) as f64);
    heights.into_iter().enumerate().map(|(i, height)| (at(i), height)).collect()
}

pub fn finite_mean<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    let finite = values.filter(|value| value.is_finite());
    let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
