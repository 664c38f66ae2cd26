//! The page of a scaling study: each figure against each number that was swept.

use super::axis::Axis;
use super::document::frame;
use super::markup::{Markup, clipped, markup, short};
use super::plot::{Plot, Point, figure};
use crate::report::number::to_scale;
use crate::run::{Backend, Findings, Measurement};
use crate::stats::Marginal;

const SIZE: Point = (340.0, 220.0);
/// The colours and the dashes in `style.css` that tell curves apart.
const COLOURS: usize = 6;
const DASHES: usize = 3;

type Figure = (&'static str, fn(&Findings) -> Option<f64>);

const FIGURES: [Figure; 9] = [
    ("Gradients a second", |found| found.gradients_per_second),
    ("ESS a second", |found| found.ess_per_second),
    ("Seconds to the target ESS", |found| found.seconds_to_target),
    ("Seconds compiling", |found| found.compile_seconds),
    ("Seconds in warm-up", |found| found.warmup_seconds),
    ("Seconds sampling", |found| found.sampling_seconds),
    ("Gradients for each ESS", |found| found.gradients_per_ess),
    ("Gradients an iteration", |found| found.steps),
    ("Seconds summarising", |found| found.summary_seconds),
];

type Runs<'a> = Vec<&'a Measurement>;

/// The runs with each value of `key`, in the order in which the values first occur.
fn grouped<'a, K: PartialEq>(
    runs: &[&'a Measurement],
    key: impl Fn(&'a Measurement) -> K,
) -> Vec<(K, Runs<'a>)> {
    let mut groups: Vec<(K, Runs)> = Vec::new();
    for &run in runs {
        let key = key(run);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(run),
            None => groups.push((key, vec![run])),
        }
    }
    groups
}

/// The least, the median and the greatest of a figure over some repeats.
fn range(repeats: &[&Measurement], (_, value): Figure) -> Option<[f64; 3]> {
    let values = Marginal::of(repeats.iter().filter_map(|run| value(&run.findings)).collect())?;
    Some([0.0, 0.5, 1.0].map(|share| values.quantile(share)))
}

/// Whether the figures may not mean what the curve's name says.
fn is_doubtful(Measurement { setup, findings, .. }: &Measurement) -> bool {
    let has_moved = setup.backend == Backend::Gpu && findings.used_backend != Some(Backend::Gpu);
    findings.converged != Some(true) || findings.past_memory == Some(true) || has_moved
}

pub fn scaling_page(measurements: &[Measurement]) -> String {
    let runs: Runs = measurements.iter().collect();
    let methods: Vec<String> =
        grouped(&runs, |run| run.setup.method()).into_iter().map(|group| group.0).collect();
    let is_swept = |&axis: &usize| grouped(&runs, |run| run.setup.numbers()[axis].1).len() > 1;
    let mut axes: Vec<usize> = (0..3).filter(is_swept).collect();
    if axes.is_empty() {
        axes.push(0);
    }
    let mut body = guide(&runs);
    for axis in axes {
        for (others, runs) in grouped(&runs, |run| run.setup.numbers_in_words(Some(axis))) {
            let plots = FIGURES.into_iter().map(|shown| chart(&runs, &methods, axis, shown));
            body.push(markup!(
                "<section><h2>Against {}{}{}</h2>{}<div class=\"thirds\">{}</div></section>\n",
                short(runs[0].setup.numbers()[axis].0),
                if others.is_empty() { "" } else { ", at " },
                short(&others),
                legend(&methods),
                plots.collect::<Markup>()
            ));
        }
    }
    body.push(table(&runs));
    body.push(hardware(&runs));
    let title = short(runs.first().map_or("", |run| &run.setup.model));
    frame(&title, "scaling study", Markup::default(), body)
}

fn guide(runs: &[&Measurement]) -> Markup {
    let target = runs.iter().find_map(|run| run.findings.target_ess);
    let mut guide = markup!(
        "<p class=\"guide\">Both axes are logarithmic. A point is the median of its repeats, and its \
         bar spans them all. ESS is the bulk ESS of the worst variable{}. A <span class=\"fails\">red \
         halo</span> marks a point where a run failed, did not converge, outgrew its memory or left \
         the GPU; its ESS may be far off.</p>",
        target.map_or(String::new(), |target| format!(", and its target is {target}"))
    );
    if runs.iter().any(|run| run.findings.software == Some(true)) {
        guide.push(markup!(
            "<p class=\"guide\"><span class=\"fails\">A software adapter ran shaders on the CPU. Its \
             times say nothing of a GPU's.</span></p>"
        ));
    }
    guide
}

fn class(curve: usize) -> String {
    format!("series colour-{} dash-{}", curve % COLOURS, curve / COLOURS % DASHES)
}

fn legend(methods: &[String]) -> Markup {
    let key = |(curve, method): (usize, &String)| {
        markup!(
            "<span><svg viewBox=\"0 0 120 40\"><path class=\"{}\" d=\"M0 20h120\"/></svg>{}</span>",
            class(curve),
            short(method)
        )
    };
    markup!("<p class=\"legend\">{}</p>", methods.iter().enumerate().map(key).collect::<Markup>())
}

/// A point of a curve, in common logarithms.
struct Mark {
    x: f64,
    range: [f64; 3],
    is_doubtful: bool,
}

fn chart(runs: &[&Measurement], methods: &[String], axis: usize, shown: Figure) -> Markup {
    let curve = |method: &String| {
        let own: Runs = runs.iter().copied().filter(|run| run.setup.method() == *method).collect();
        let mark = |(x, repeats): (Option<usize>, Runs)| {
            let (x, range) = ((x? as f64).log10(), range(&repeats, shown)?.map(f64::log10));
            let is_doubtful = repeats.into_iter().any(is_doubtful);
            range[1].is_finite().then_some(Mark { x, range, is_doubtful })
        };
        let points = grouped(&own, |run| run.setup.numbers()[axis].1);
        let mut marks: Vec<Mark> = points.into_iter().filter_map(mark).collect();
        marks.sort_by(|a, b| a.x.total_cmp(&b.x));
        marks
    };
    let curves: Vec<Vec<Mark>> = methods.iter().map(curve).collect();
    let marks = || curves.iter().flatten();
    let x = Axis::over(marks().map(|mark| mark.x)).padded().powers(true);
    let y = Axis::over(marks().flat_map(|mark| mark.range)).padded().powers(true);
    let mut plot = Plot::new(SIZE, x, y);
    let centre = |mark: &Mark| (mark.x, mark.range[1]);
    plot.dots("halo", marks().filter(|mark| mark.is_doubtful).map(centre));
    let cap = 0.012 * (x.high - x.low);
    for (number, marks) in curves.iter().enumerate() {
        let class = class(number);
        plot.line(&class, marks.iter().map(centre));
        for &Mark { x, range: [low, _, high], .. } in marks {
            let end = |y: f64| [(x - cap, y), (x + cap, y), (x, y)];
            plot.line(
                &format!("{class} whisker"),
                end(low).into_iter().chain(end(high).into_iter().rev()),
            );
        }
        plot.dots(&format!("{class} point"), marks.iter().map(centre));
    }
    figure(shown.0, plot)
}

fn table(runs: &[&Measurement]) -> Markup {
    let shown = &FIGURES[..7];
    let row = |(setup, repeats): (String, Runs)| {
        let cell = |&figure: &Figure| {
            let middle = range(&repeats, figure).map(|range| range[1]);
            markup!("<td>{}</td>", to_scale(middle, middle))
        };
        let sound = repeats.iter().filter(|run| !is_doubtful(run)).count();
        markup!(
            "<tr><th>{}</th>{}<td class=\"{}\">{} of {}</td></tr>\n",
            short(&setup),
            shown.iter().map(cell).collect::<Markup>(),
            if sound < repeats.len() { "fails" } else { "" },
            sound,
            repeats.len()
        )
    };
    let failure = |(error, runs): (Option<&str>, Runs)| {
        let error = clipped(error?, 600);
        Some(markup!(
            "<p class=\"guide\"><span class=\"fails\">{} failed:</span> {}</p>",
            short(&runs[0].setup.to_string()),
            error
        ))
    };
    let failures = grouped(runs, |run| run.findings.error.as_deref());
    markup!(
        "<section><h2>Medians</h2>{}<div class=\"table\"><table class=\"medians\"><thead><tr><th></th>{}\
         <th>Sound runs</th></tr></thead><tbody>{}</tbody></table></div></section>\n",
        failures.into_iter().filter_map(failure).collect::<Markup>(),
        shown.iter().map(|figure| markup!("<th>{}</th>", figure.0)).collect::<Markup>(),
        grouped(runs, |run| run.setup.to_string()).into_iter().map(row).collect::<Markup>()
    )
}

fn hardware(runs: &[&Measurement]) -> Markup {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (system, architecture) = (std::env::consts::OS, std::env::consts::ARCH);
    let mut list = markup!("<li>{} on {}, {} cores</li>", system, architecture, cores);
    let describe = |run: &Measurement| {
        let Findings { adapter, api, driver, .. } = &run.findings;
        Some(format!("{}; {}; {}", adapter.as_ref()?, api.as_ref()?, driver.as_ref()?))
    };
    for adapter in grouped(runs, describe).into_iter().filter_map(|group| group.0) {
        list.push(markup!("<li>{}</li>", clipped(&adapter, 2000)));
    }
    markup!("<section><h2>Hardware</h2><ul>{}</ul></section>\n", list)
}
