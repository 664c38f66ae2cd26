//! Scatter plots of pairs of variables, with the divergent draws marked.

use super::axis::Axis;
use super::markup::{Markup, markup, short};
use super::plot::{Plot, Point};
use crate::report::ranking::least_ess;
use crate::run::VariableSummary;
use crate::stats::Marginal;

const MOST_VARIABLES: usize = 5;
const MOST_DRAWS: usize = 1500;
const MOST_DIVERGENT: usize = 200;
/// A positive variable is drawn on a log scale if its median is nearer than this share of the way
/// from its 1% to its 99% quantile. A funnel's neck would otherwise be a line.
const SKEWED: f64 = 0.3;

/// The draws that scatter plots show, as places in a variable's draws.
pub struct Picks {
    pub sound: Vec<usize>,
    pub divergent: Vec<usize>,
}

impl Picks {
    pub fn among(diverging: &[bool]) -> Self {
        let pick = |wanted: bool, most: usize| {
            let all: Vec<usize> =
                (0..diverging.len()).filter(|&i| diverging[i] == wanted).collect();
            let stride = all.len() as f64 / most.min(all.len()) as f64;
            // The golden ratio keeps a stride of whole chains from picking one iteration only.
            let place = |i: usize| (i as f64 + (i as f64 * 0.618_034).fract()) * stride;
            (0..most.min(all.len())).map(|i| all[(place(i) as usize).min(all.len() - 1)]).collect()
        };
        Self { sound: pick(false, MOST_DRAWS), divergent: pick(true, MOST_DIVERGENT) }
    }
}

/// One variable's picked draws.
pub struct Scatter {
    name: String,
    is_logarithm: bool,
    axis: Axis,
    sound: Vec<f64>,
    divergent: Vec<f64>,
    /// How far the divergent draws' mean rank is from the middle, or 0 if chance explains it.
    displacement: f64,
    ess: f64,
}

impl Scatter {
    pub fn of(
        variable: &VariableSummary,
        values: &[f64],
        marginal: &Marginal,
        picks: &Picks,
    ) -> Self {
        let [low, median, high] = [0.01, 0.5, 0.99].map(|p| marginal.quantile(p));
        let is_logarithm = marginal.range()[0] > 0.0
            && !marginal.is_integer()
            && high > 30.0 * low
            && median - low < SKEWED * (high - low);
        let scale = |value: f64| if is_logarithm { value.log10() } else { value };
        let [sound, divergent] = [&picks.sound, &picks.divergent]
            .map(|places| places.iter().map(|&place| scale(values[place])).collect::<Vec<_>>());
        let bulk = [0.004, 0.996].map(|p| scale(marginal.quantile(p)));
        let axis = Axis::over(divergent.iter().copied().chain(bulk)).padded();

        let centred_rank = |&place: &usize| {
            (marginal.share_below(values[place]) - marginal.share_above(values[place])) / 2.0
        };
        let count = picks.divergent.len().max(1) as f64;
        let mean = (picks.divergent.iter().map(centred_rank).sum::<f64>() / count).abs();
        Self {
            name: short(&variable.name).into(),
            is_logarithm,
            axis: axis.integers(marginal.is_integer()).powers(is_logarithm),
            sound,
            divergent,
            displacement: if mean > 3.0 / (12.0 * count).sqrt() { mean } else { 0.0 },
            ess: least_ess(variable).unwrap_or(f64::INFINITY),
        }
    }

    fn family(&self) -> &str {
        self.name.split('[').next().unwrap_or_default()
    }

    fn label(&self) -> Markup {
        markup!("{}{}", self.name, if self.is_logarithm { " (log scale)" } else { "" })
    }
}

/// The most telling variables: one of each array before a second of any.
fn choose(mut scatters: Vec<Scatter>) -> Vec<Scatter> {
    if scatters.len() <= MOST_VARIABLES {
        return scatters;
    }
    scatters
        .sort_by(|a, b| b.displacement.total_cmp(&a.displacement).then(a.ess.total_cmp(&b.ess)));
    let mut chosen: Vec<Scatter> = Vec::new();
    while chosen.len() < MOST_VARIABLES {
        let kin = |i: &usize| chosen.iter().filter(|x| x.family() == scatters[*i].family()).count();
        let next = (0..scatters.len()).min_by_key(kin).unwrap_or(0);
        chosen.push(scatters.remove(next));
    }
    chosen
}

pub fn section(scatters: Vec<Scatter>) -> Markup {
    let is_choice = scatters.len() > MOST_VARIABLES;
    let chosen = choose(scatters);
    if chosen.len() < 2 {
        return Markup::default();
    }
    let size: Point = if chosen.len() > 3 { (262.0, 190.0) } else { (380.0, 280.0) };
    let panel = |x: &Scatter, y: &Scatter| {
        let mut plot = Plot::new(size, x.axis, y.axis);
        plot.dots("dot", x.sound.iter().copied().zip(y.sound.iter().copied()));
        plot.dots("divergent", x.divergent.iter().copied().zip(y.divergent.iter().copied()));
        markup!("<td>{}</td>", plot.finish(&format!("{} against {}", y.name, x.name)))
    };
    let row = |(i, y): (usize, &Scatter)| {
        let panels: Markup = chosen[..i].iter().map(|x| panel(x, y)).collect();
        markup!("<tr><th><span>{}</span></th>{}</tr>\n", y.label(), panels)
    };
    let labels = chosen[..chosen.len() - 1].iter().map(|x| markup!("<th>{}</th>", x.label()));
    let marks = match chosen[0].divergent.len() {
        0 => markup!("None of the draws shown was divergent."),
        _ => markup!(
            "<b class=\"fails\">Red</b> draws, at most {}, come from divergent transitions. Where they \
             gather, the sampler cannot follow the posterior.",
            MOST_DIVERGENT
        ),
    };
    let choice = match (is_choice, chosen[0].displacement > 0.0) {
        (false, _) => "",
        (true, true) => ", for the variables that best set the divergences apart",
        (true, false) => ", for variables with a low ESS",
    };
    markup!(
        "<p class=\"guide\">A sample of the draws{}. {}</p>\
         <table class=\"pairs of-{}\"><tbody>{}</tbody><tfoot><tr><td></td>{}</tr></tfoot></table>",
        choice,
        marks,
        chosen.len(),
        chosen.iter().enumerate().skip(1).map(row).collect::<Markup>(),
        labels.collect::<Markup>()
    )
}
