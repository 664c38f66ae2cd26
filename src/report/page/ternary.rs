//! Finds the 3-simplexes among the variables, and plots their draws in a triangle.

use std::collections::HashMap;

use super::Page;
use super::axis::Axis;
use super::markup::{Markup, clipped, markup};
use super::pairs::Picks;
use super::plot::{Plot, Point, figure};
use crate::error::Result;
use crate::report::ranking::is_constant;
use crate::run::VariableSummary;

const MOST_SIMPLEXES: usize = 6;
/// How far from 1 a sum may be. Draws may have been rounded to f32.
const SLACK: f64 = 1e-5;
/// The plot's inner area is then an equilateral triangle's bounding box.
const SIZE: Point = (340.0, 305.0);

/// The places of each three elements that make up a last dimension, and whose means sum to 1.
fn candidates(variables: &[VariableSummary]) -> Vec<[usize; 3]> {
    let places: HashMap<&str, usize> = variables
        .iter()
        .enumerate()
        .map(|(place, variable)| (variable.name.as_str(), place))
        .collect();
    let triple = |variable: &VariableSummary| {
        let stem = variable.name.strip_suffix("1]").filter(|stem| stem.ends_with(['[', ',']))?;
        let element = |index: usize| places.get(format!("{stem}{index}]").as_str()).copied();
        let triple = [element(1)?, element(2)?, element(3)?];
        let sum: f64 = triple.iter().map(|&place| variables[place].mean).sum::<Option<f64>>()?;
        let varies = triple.iter().any(|&place| !is_constant(&variables[place]));
        (element(4).is_none() && varies && (sum - 1.0).abs() < SLACK).then_some(triple)
    };
    variables.iter().filter_map(triple).collect()
}

fn is_simplex(shares: &[Vec<f64>]) -> bool {
    (0..shares[0].len()).all(|draw| {
        let each = || shares.iter().map(|share| share[draw]);
        each().all(|share| share >= 0.0) && (each().sum::<f64>() - 1.0).abs() < SLACK
    })
}

/// The first share's corner is at the left, the second's at the right and the third's on top.
fn project([_, second, third]: [f64; 3]) -> Point {
    (second + third / 2.0, third)
}

fn triangle(names: [&str; 3], shares: &[Vec<f64>], picks: &Picks) -> Markup {
    let x = Axis::over([0.0, 1.0]).unmarked();
    let mut plot = Plot::of_heights(SIZE, x, 1.0);
    for (turn, level) in (0..3).flat_map(|turn| [0.2, 0.4, 0.6, 0.8].map(|level| (turn, level))) {
        let mut ends = [[level, 1.0 - level, 0.0], [level, 0.0, 1.0 - level]];
        ends.iter_mut().for_each(|end| end.rotate_right(turn));
        plot.line("grid", ends.map(project));
    }
    plot.line("axis", [(0.0, 0.0), (1.0, 0.0), (0.5, 1.0), (0.0, 0.0)]);
    for (class, draws) in [("dot", &picks.sound), ("divergent", &picks.divergent)] {
        plot.dots(class, draws.iter().map(|&draw| project([0, 1, 2].map(|i| shares[i][draw]))));
    }
    let [first, second, third] = names.map(|name| clipped(name, 24));
    plot.text("name", (0.0, 0.0), (-6.0, 15.0), &first);
    plot.text("name end", (1.0, 0.0), (6.0, 15.0), &second);
    plot.text("name middle", (0.5, 1.0), (0.0, -4.0), &third);
    let stem = names[0].trim_end_matches("1]");
    let name = stem
        .strip_suffix('[')
        .map_or_else(|| format!("{}]", stem.trim_end_matches(',')), String::from);
    figure(&clipped(&name, 60), plot)
}

pub fn section(page: &Page) -> Result<Markup> {
    let variables = &page.summary.variables;
    let found = candidates(variables);
    let shown = &found[..found.len().min(MOST_SIMPLEXES)];
    let (draws, picks) = ((page.read)(shown.as_flattened())?, Picks::among(&page.diverging));
    let plots: Markup = shown
        .iter()
        .zip(draws.chunks_exact(3))
        .filter(|(_, shares)| is_simplex(shares))
        .map(|(triple, shares)| {
            triangle(triple.map(|i| variables[i].name.as_str()), shares, &picks)
        })
        .collect();
    if plots.is_empty() {
        return Ok(plots);
    }
    let rest = if found.len() > shown.len() {
        format!(" These are the first of {}.", found.len())
    } else {
        String::new()
    };
    Ok(markup!(
        "<p class=\"guide\">Three shares that sum to 1. Each is 1 at its corner and 0 on the opposite side, \
         with lines at steps of 0.2.{}</p><div class=\"thirds\">{}</div>",
        rest,
        plots
    ))
}
