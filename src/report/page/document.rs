//! What the page is made from, and its parts in order.

use rayon::prelude::*;

use super::chains::Chains;
use super::course::{self, Iteration};
use super::markup::{Markup, clipped, markup, short};
use super::pairs::{self, Scatter};
use super::subset::Subset;
use super::{overview, ternary};
use crate::error::Result;
use crate::report::number::{grouped, to_scale};
use crate::report::ranking::{Failures, LEADING, is_constant, leading_and_worst, worst_first};
use crate::run::{Summary, VariableSummary};
use crate::stats::Marginal;

/// The most variables that get plots. Each takes under 20 kB.
pub const MOST_PLOTTED: usize = 120;
/// From here on, the most extreme chain looks odd in any run.
const MANY_CHAINS: usize = 256;
const MOST_MODEL_BYTES: usize = 100_000;
const MOST_MODEL_FILES: usize = 50;

/// Gives the subset's draws of each of these places in `Summary::variables`, by chain and then draw.
pub type ReadDraws<'a> = dyn Fn(&[usize]) -> Result<Vec<Vec<f64>>> + 'a;

/// A run, as far as the page needs it.
pub struct Page<'a> {
    pub summary: &'a Summary,
    /// How many of the run's variables the user left out of the summary.
    pub omitted: usize,
    /// The names and texts of the model's files, the main one first.
    pub model: Vec<(String, String)>,
    pub warmup: Vec<Iteration>,
    pub subset: Subset,
    /// For the subset's draws, by chain and then draw.
    pub diverging: Vec<bool>,
    /// Runs of successive draws' energies, if the sampler has one.
    pub energy: Vec<Vec<f64>>,
    pub read: &'a ReadDraws<'a>,
}

impl Page<'_> {
    pub fn render(&self) -> Result<String> {
        let summary = self.summary;
        let title = short(self.model.first().map_or("model", |file| &file.0));
        let plotted = self.plotted();
        let (variables, scatters) = self.variables(&plotted)?;
        let sections = [
            ("estimates", "Estimates", overview::estimates(summary, &plotted)),
            ("variables", "Variables", variables),
            ("pairs", "Pairs", pairs::section(scatters)),
            ("simplexes", "Simplexes", ternary::section(self)?),
            ("energy", "Energy", course::energy(&self.energy, summary.ebfmi)),
            ("warm-up", "Warm-up", course::warmup(&self.warmup)),
            ("run", "Run", overview::run(summary)),
            ("model", "Model", self.model_text()),
        ];
        let (mut links, mut body) = (Markup::default(), Markup::default());
        for (id, heading, content) in sections.into_iter().filter(|section| !section.2.is_empty()) {
            links.push(markup!("<a href=\"#{}\">{}</a>", id, heading));
            body.push(markup!(
                "<section id=\"{}\"><h2>{}</h2>\n{}</section>\n",
                id,
                heading,
                content
            ));
        }
        let main = markup!("{}\n{}", overview::verdict(summary, self.omitted), body);
        Ok(frame(&title, "report", links, main))
    }

    /// The variables that get plots: those that fail a check, the worst first, and then the others.
    fn plotted(&self) -> Vec<usize> {
        let summary = self.summary;
        let mut chosen = leading_and_worst(summary, MOST_PLOTTED);
        chosen.retain(|&place| !is_constant(&summary.variables[place]));
        let fails = |&place: &usize| Failures::of(&summary.variables[place], summary).count() > 0;
        let failing =
            worst_first(summary).into_iter().filter(|place| chosen.binary_search(place).is_ok());
        failing.filter(fails).chain(chosen.iter().copied().filter(|place| !fails(place))).collect()
    }

    /// The section of each variable's plots, and a few of its draws for the pairs.
    fn variables(&self, plotted: &[usize]) -> Result<(Markup, Vec<Scatter>)> {
        if plotted.is_empty() {
            return Ok(Default::default());
        }
        let Self { summary, subset, .. } = *self;
        let picks = pairs::Picks::among(&self.diverging);
        let rows: Vec<(Markup, Option<Scatter>)> = (plotted, (self.read)(plotted)?)
            .into_par_iter()
            .map(|(&place, values)| {
                let variable = &summary.variables[place];
                let marginal = Marginal::of(values.clone());
                let missing = values.len() - marginal.as_ref().map_or(0, |x| x.sorted().len());
                let varying = marginal.filter(|marginal| marginal.range()[0] < marginal.range()[1]);
                let chains = varying.as_ref().map(|marginal| Chains { values: &values, subset, marginal, summary: variable });
                let plots = chains.as_ref().map_or_else(
                    || markup!("<p class=\"guide\">No two finite draws differ, so there is nothing to plot.</p>"),
                    Chains::plots,
                );
                let failures = Failures::of(variable, summary);
                let row = markup!(
                    "<article id=\"v{}\"{}><h3>{}</h3>{}<div class=\"plots\">{}</div></article>\n",
                    place,
                    if failures.count() > 0 { markup!(" class=\"failing\"") } else { markup!("") },
                    short(&variable.name),
                    figures(variable, failures, chains.map(|chains| chains.hdi_in_words()), missing as f64 / values.len() as f64),
                    plots
                );
                (row, varying.map(|marginal| Scatter::of(variable, &values, &marginal, &picks)))
            })
            .collect();
        let (rows, scatters): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let section = markup!("{}{}", self.guide(), rows.into_iter().collect::<Markup>());
        Ok((section, scatters.into_iter().flatten().collect()))
    }

    /// How to read the variables' plots, and what they leave out.
    fn guide(&self) -> Markup {
        let summary = self.summary;
        let lines = if self.subset.chains > 3 {
            "the chains with the lowest, middle and highest mean"
        } else {
            "the chains"
        };
        let mut guide = markup!(
            "<p class=\"guide\">A <b>trace</b> has bands for 50% and 90% of all draws, and lines for {}; \
             the bands should be level. <b>Ranks</b> show the least uniform chains, and should be flat. \
             <b>Autocorrelation</b> should fall to zero. The <b>running mean</b> of all chains should \
             settle in the band, ± 2 MCSE.</p>",
            lines
        );
        if self.subset.chains >= MANY_CHAINS {
            guide.push(markup!(
                "<p class=\"guide\">The outer lines and the ranks show the extremes of {} chains. Among \
                 so many, a few may rest in a far tail even in a sound run; go by the bands and R-hat.</p>",
                grouped(self.subset.chains as u64)
            ));
        }
        if summary.variables.len() > MOST_PLOTTED {
            guide.push(markup!(
                "<p class=\"guide\">Of {} variables, only the first {} and the {} worst are plotted. \
                 Choose others with <code>--variables</code>.</p>",
                grouped(summary.variables.len() as u64),
                LEADING,
                (MOST_PLOTTED - LEADING)
            ));
        }
        if self.subset.share() < 1.0 {
            guide.push(markup!(
                "<p class=\"guide\">The plots and their intervals use {} draws from each of {} evenly \
                 spaced chains. The verdict and the estimates are those of the whole run.</p>",
                grouped(self.subset.draws as u64),
                grouped(self.subset.chains as u64)
            ));
        }
        guide
    }

    fn model_text(&self) -> Markup {
        let files = &self.model[..self.model.len().min(MOST_MODEL_FILES)];
        let listing = |(name, text): &(String, String)| {
            let text = clipped(text, MOST_MODEL_BYTES / files.len());
            markup!("<h3>{}</h3><pre>\n{}</pre>", short(name), text)
        };
        files.iter().map(listing).collect()
    }
}

/// A whole page of this kind.
pub fn frame(title: &str, kind: &str, links: Markup, main: Markup) -> String {
    let page = markup!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{} · manychain {}</title>
<style>{}</style>
</head>
<body>
<header><h1>{}</h1><nav>{}</nav></header>
<main>
{}</main>
<footer>Made by manychain {}</footer>
</body>
</html>
"#,
        title,
        kind,
        Markup::style_sheet(),
        title,
        links,
        main,
        env!("CARGO_PKG_VERSION")
    );
    page.into_string()
}

/// The line of figures beside a variable's name.
fn figures(
    variable: &VariableSummary,
    failures: Failures,
    hdi: Option<String>,
    missing: f64,
) -> Markup {
    let item = |fails: bool, text: String| {
        markup!("<span class=\"{}\">{}</span>", if fails { "fails" } else { "" }, text)
    };
    if failures.undefined {
        let share =
            if missing < 0.001 { "Some".into() } else { format!("{:.1}% of the", 100.0 * missing) };
        return item(true, format!("{share} draws are NaN or infinite, and are left out"));
    }
    let [mean, sd] = [variable.mean, variable.sd].map(|value| to_scale(value, variable.sd));
    let (name, rhat) = overview::rhat(variable);
    [
        item(false, format!("{mean} ± {sd}")),
        hdi.map(|hdi| item(false, hdi)).unwrap_or_default(),
        item(failures.rhat, format!("{name} {}", overview::decimals(rhat, 3))),
        item(failures.ess_bulk, format!("bulk ESS {}", overview::count(variable.ess_bulk))),
        item(failures.ess_tail, format!("tail ESS {}", overview::count(variable.ess_tail))),
    ]
    .into_iter()
    .collect()
}
