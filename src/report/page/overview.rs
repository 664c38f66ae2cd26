//! The parts of the page that need only the summary: the verdict, the estimates and the settings.

use super::markup::{Markup, clipped, markup, short};
use crate::report::number::{grouped, to_scale};
use crate::report::ranking::{Failures, LEADING, is_constant, leading_and_worst, least_ess};
use crate::run::{MOST_DIVERGENCES, Summary, VariableSummary};

const MOST_ROWS: usize = 500;
/// A longer table starts folded, so that it does not push the plots out of sight.
const OPEN_ROWS: usize = 24;
const MOST_SENTENCES: usize = 40;

pub fn verdict(summary: &Summary, omitted: usize) -> Markup {
    let (class, heading, meaning) = match (summary.converged, summary.warnings.is_empty()) {
        (true, true) => ("good", "Converged", "Every check passed. There is nothing to change."),
        (true, false) => {
            ("doubt", "Converged, with warnings", "The checks passed, but read this first:")
        }
        (false, _) if summary.interrupted => (
            "bad",
            "Interrupted",
            "The run did not finish, so do not rely on these estimates. What to do, in order:",
        ),
        (false, _) => {
            ("bad", "Not converged", "Do not rely on these estimates. What to do, in order:")
        }
    };
    // A warning's first sentence states the fault, and the rest is advice.
    let warning = |text: &String| {
        let text = clipped(text, 2000);
        let (fault, advice) = text.split_at(text.find(". ").map_or(text.len(), |end| end + 1));
        markup!("<li><b>{}</b>{}</li>", fault, advice)
    };
    let scope = (omitted > 0).then(|| {
        let all = grouped((omitted + summary.variables.len()) as u64);
        markup!("<p class=\"guide\">The verdict covers all {} variables; the rest of the page, only those chosen.</p>", all)
    });
    let warnings: Markup = summary.warnings.iter().take(MOST_SENTENCES).map(warning).collect();
    markup!(
        "<section id=\"verdict\" class=\"{}\"><h2>{}</h2><p>{}</p><ol>{}</ol></section>\n\
         <dl class=\"tiles\">{}</dl>{}",
        class,
        heading,
        meaning,
        warnings,
        tiles(summary),
        scope.unwrap_or_default()
    )
}

fn tiles(summary: &Summary) -> Markup {
    let tile = |name: &str, value: String, detail: &str, fails: bool| {
        let class = if fails { "fails" } else { "" };
        markup!(
            "<div><dt>{}</dt><dd class=\"{}\">{}</dd><dd>{}</dd></div>",
            name,
            class,
            value,
            short(detail)
        )
    };
    let total = grouped((summary.chains * summary.draws) as u64);
    let size = format!("{} × {}", grouped(summary.chains as u64), grouped(summary.draws as u64));
    let mut tiles = tile("Chains × draws", size, &format!("{total} in all"), false);
    let judged = || summary.variables.iter().filter(|variable| !is_constant(variable));
    let rhats = judged().filter_map(|variable| Some((rhat(variable).1?, variable)));
    if let Some((value, variable)) = rhats.max_by(|a, b| a.0.total_cmp(&b.0)) {
        let (name, fails) =
            (format!("Largest {}", rhat(variable).0), Failures::of(variable, summary).rhat);
        tiles.push(tile(&name, decimals(Some(value), 3), &variable.name, fails));
    }
    let sizes = judged().filter_map(|variable| Some((least_ess(variable)?, variable)));
    if let Some((value, variable)) = sizes.min_by(|a, b| a.0.total_cmp(&b.0)) {
        let Failures { ess_bulk, ess_tail, .. } = Failures::of(variable, summary);
        tiles.push(tile("Least ESS", count(Some(value)), &variable.name, ess_bulk || ess_tail));
    }
    if let Some(rate) = summary.acceptance_rate {
        let transitions = (summary.chains * summary.draws) as f64 * f64::from(summary.thin);
        let share = summary.divergences as f64 / transitions;
        let detail = format!("{:.2}% of transitions", 100.0 * share);
        let fails = !summary.converged && share > MOST_DIVERGENCES;
        tiles.push(tile("Divergences", grouped(summary.divergences), &detail, fails));
        tiles.push(tile("Acceptance", format!("{rate:.2}"), &summary.sampler.to_string(), false));
    }
    let place = format!("{} in {}", summary.backend, summary.precision);
    tiles.push(tile("Time", format!("{:.2} s", summary.seconds), &place, false));
    tiles
}

/// The table. The names of `plotted` variables link to their plots.
pub fn estimates(summary: &Summary, plotted: &[usize]) -> Markup {
    let row = |place: usize| {
        let variable = &summary.variables[place];
        let VariableSummary { mean, sd, quantiles, mcse, .. } = *variable;
        let failures = Failures::of(variable, summary);
        let estimates = [mean, sd, quantiles.lower, quantiles.median, quantiles.upper];
        let cells = estimates.map(|value| (to_scale(value, sd), false)).into_iter().chain([
            (to_scale(mcse, mcse.map(|mcse| 10.0 * mcse)), false),
            (count(variable.ess_bulk), failures.ess_bulk),
            (count(variable.ess_tail), failures.ess_tail),
            (decimals(rhat(variable).1, 3), failures.rhat),
        ]);
        let cell = |(text, fails): (String, bool)| match fails {
            true => markup!("<td class=\"fails\">{}</td>", text),
            false => markup!("<td>{}</td>", text),
        };
        let name = match plotted.contains(&place) {
            true => markup!("<a href=\"#v{}\">{}</a>", place, short(&variable.name)),
            false => markup!("{}", short(&variable.name)),
        };
        markup!("<tr><th>{}</th>{}</tr>\n", name, cells.map(cell).collect::<Markup>())
    };
    let places = leading_and_worst(summary, MOST_ROWS);
    let all = grouped(summary.variables.len() as u64);
    let is_nested = summary.variables.iter().all(|variable| variable.rhat.is_none());
    let header = ["", "mean", "sd", "5%", "50%", "95%", "MCSE", "bulk ESS", "tail ESS"];
    let header = header.into_iter().chain([if is_nested { "nested R-hat" } else { "R-hat" }]);
    let table = markup!(
        "<div class=\"table\"><table><thead><tr>{}</tr></thead><tbody>\n{}</tbody></table></div>",
        header.map(|name| markup!("<th>{}</th>", name)).collect::<Markup>(),
        places.iter().copied().map(row).collect::<Markup>()
    );
    let label = match summary.variables.len() {
        ..=OPEN_ROWS => return table,
        count if count <= MOST_ROWS => format!("The table of all {all} variables"),
        _ => format!(
            "The table of the first {LEADING} and the {} worst of {all} variables",
            MOST_ROWS - LEADING
        ),
    };
    markup!("<details><summary>{}</summary>{}</details>", label, table)
}

pub fn run(summary: &Summary) -> Markup {
    let facts = [
        ("Sampler", summary.step_size.map(|_| summary.sampler.to_string())),
        ("Metric", summary.metric.clone()),
        ("Step size", summary.step_size.map(|step| to_scale(Some(step), Some(step)))),
        ("Steps an iteration", summary.steps.map(|steps| format!("{steps:.1}"))),
        ("Warm-up iterations", Some(grouped(summary.warmup.into()))),
        ("Thinning", Some(summary.thin.to_string())),
        ("Gradients", Some(grouped(summary.gradients))),
        ("Seed", Some(summary.seed.to_string())),
        ("Back end", Some(format!("{} in {}", summary.backend, summary.precision))),
        ("Device", summary.device.clone()),
    ];
    let fact = |(name, value): (&str, Option<String>)| {
        value.map(|value| markup!("<div><dt>{}</dt><dd>{}</dd></div>", name, short(&value)))
    };
    let note = |note: &String| markup!("<p class=\"guide\">{}</p>", clipped(note, 2000));
    markup!(
        "<dl class=\"facts\">{}</dl>{}",
        facts.into_iter().filter_map(fact).collect::<Markup>(),
        summary.notes.iter().take(MOST_SENTENCES).map(note).collect::<Markup>()
    )
}

/// The R-hat that applies to the variable, and its name.
pub fn rhat(variable: &VariableSummary) -> (&'static str, Option<f64>) {
    variable.rhat.map_or(("nested R-hat", variable.nested_rhat), |rhat| ("R-hat", Some(rhat)))
}

pub fn decimals(value: Option<f64>, digits: usize) -> String {
    match value {
        None => "-".into(),
        Some(value) if value < 1e6 => format!("{value:.digits$}"),
        Some(value) => format!("{value:.1e}"),
    }
}

pub fn count(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| grouped(value.round() as u64))
}
