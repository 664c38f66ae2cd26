//! Plots of the sampler itself: its energy, and the course of its warm-up.

use super::axis::Axis;
use super::chains::{density_curve, finite_mean};
use super::markup::{Markup, markup};
use super::plot::{Plot, Point, figure, spread};
use crate::stats::Marginal;

const ENERGY_SIZE: Point = (556.0, 200.0);
const WARMUP_SIZE: Point = (556.0, 160.0);
const MOST_POINTS: usize = 600;
const MOST_STAGES: usize = 60;
/// Records this many iterations apart are always joined.
const SHORT_GAP: f64 = 32.0;

/// One iteration of warm-up.
pub struct Iteration {
    /// From 1.
    pub number: f64,
    pub stage: String,
    pub step_size: f64,
    pub steps: f64,
    pub acceptance: f64,
    /// The median over the chains.
    pub log_density: f64,
}

/// The energy's distribution against that of its changes (Betancourt 2016).
pub fn energy(chains: &[Vec<f64>], bfmi: Option<f64>) -> Markup {
    let mean = finite_mean(chains.iter().flatten());
    let levels = chains.iter().flatten().map(|energy| energy - mean);
    let changes = chains.iter().flat_map(|chain| chain.windows(2)).map(|pair| pair[1] - pair[0]);
    let (Some(levels), Some(changes)) =
        (Marginal::of(levels.collect()), Marginal::of(changes.collect()))
    else {
        return Markup::default();
    };
    let x = Axis::over(
        [&levels, &changes].into_iter().flat_map(|x| [x.quantile(0.001), x.quantile(0.999)]),
    );
    let curves = [&levels, &changes].map(|of| density_curve(of, x, of.sorted().len() as f64 / 4.0));
    let top = curves.iter().flatten().map(|point| point.1).fold(0.0, f64::max);
    let mut plot = Plot::of_heights(ENERGY_SIZE, x, top);
    for (curve, (area, line)) in
        curves.into_iter().zip([("outer", "curve"), ("change", "curve changes")])
    {
        plot.band(area, curve.iter().map(|&(x, height)| (x, [0.0, height])));
        plot.line(line, curve);
    }
    markup!(
        "<p class=\"guide\">The <b class=\"levels\">energy about its mean</b>, and its \
         <b class=\"changes\">change from draw to draw</b>. If the changes are much the narrower, with \
         an E-BFMI below 0.3, the chains reach the tails slowly.</p><div class=\"halves\">{}</div>",
        figure(&bfmi.map_or("Energy".into(), |bfmi| format!("E-BFMI {bfmi:.2}")), plot)
    )
}

pub fn warmup(course: &[Iteration]) -> Markup {
    let Some(last) = course.last() else { return Markup::default() };
    let x = Axis::over([0.0, last.number]).integers(true);
    let chart = |caption: &str, y: Axis, value: &dyn Fn(&Iteration) -> f64| {
        let mut plot = Plot::new(WARMUP_SIZE, x, y.padded());
        shade_stages(&mut plot, course, x, y.padded());
        for part in unbroken(course) {
            let most = (MOST_POINTS * part.len()).div_ceil(course.len());
            let shown = spread(part.len(), most).map(|i| &part[i]);
            plot.trail("curve", shown.map(|iteration| (iteration.number, value(iteration))));
        }
        figure(caption, plot)
    };
    let over = |value: &dyn Fn(&Iteration) -> f64| Axis::over(course.iter().map(value));
    let log_step = |iteration: &Iteration| iteration.step_size.log10();
    let steps = Axis::over(course.iter().map(|iteration| iteration.steps).chain([0.0]));
    let charts = [
        chart("Step size (log scale)", over(&log_step).powers(true), &log_step),
        chart("Steps an iteration", steps, &|x| x.steps),
        chart("Acceptance", Axis::over([0.0, 1.0]), &|x| x.acceptance),
        chart("Median log density", settled_range(course), &|x| x.log_density),
    ];
    let gaps = match unbroken(course).count() {
        1 => "",
        _ => " A gap has no record; a discarded round of draws leaves one.",
    };
    markup!(
        "<p class=\"guide\">By iteration, with the stages named. The log density should level off well \
         before the end; its first values may lie below the plot.{}</p><div class=\"halves\">{}</div>",
        gaps,
        charts.into_iter().collect::<Markup>()
    )
}

/// The stretches between long gaps in the record. A line across one would show a gradual change
/// that never happened.
pub fn unbroken(course: &[Iteration]) -> impl Iterator<Item = &[Iteration]> {
    let longest = course.last().map_or(0.0, |last| last.number / 20.0).max(SHORT_GAP);
    course.chunk_by(move |a, b| b.number - a.number <= longest)
}

/// The range of the log density, without a start so far below that all else would look level.
fn settled_range(course: &[Iteration]) -> Axis {
    let over = |part: &[Iteration]| Axis::over(part.iter().map(|iteration| iteration.log_density));
    let (all, late) = (over(course), over(&course[course.len() / 4..]));
    Axis::over([all.low.max(late.low - 10.0 * (late.high - late.low)), all.high])
}

fn shade_stages(plot: &mut Plot, course: &[Iteration], x: Axis, y: Axis) {
    let mut from = 0.0;
    for (i, stage) in course.chunk_by(|a, b| a.stage == b.stage).take(MOST_STAGES).enumerate() {
        let (name, to) = (&stage[0].stage, stage[stage.len() - 1].number);
        plot.boxes("stage", (i % 2 == 0).then_some([(from, y.low), (to, y.high)]));
        if (x.share(to) - x.share(from)) * WARMUP_SIZE.0 > 6.0 * name.len() as f64 {
            plot.text("middle", (from.midpoint(to), y.high), (0.0, -4.0), name);
        }
        from = to;
    }
}
