//! Leapfrog trajectories as one SVG image, with no outside resource.

use super::axis::Axis;
use super::markup::{Markup, markup, short};
use super::plot::{Plot, Point, spread};
use crate::run::Trajectories;

/// A panel, and the room for its title, in pixels.
const PANEL: Point = (340.0, 300.0);
const TITLE: f64 = 26.0;
/// The points drawn of a trajectory, and the most that still get a dot each.
const MOST_POINTS: usize = 20_000;
const MOST_DOTS: usize = 250;
/// The classes of [`STYLE`] that tell trajectories apart.
const COLOURS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// Inside a panel, lengths are quarters of a pixel.
const STYLE: &str = "text{font-family:system-ui,sans-serif;font-size:44px;fill:#5d6977}\
    .title{font-size:13px;fill:#1c2530}.middle{text-anchor:middle}.end{text-anchor:end}\
    svg svg{overflow:visible}\
    path{fill:none;stroke-width:4;stroke-linejoin:round;stroke-linecap:round}\
    .grid{stroke:#e9edf2}.axis{stroke:#a9b3bf}.dot{stroke-width:13}.start{stroke-width:34}\
    .a{stroke:#24598f}.b{stroke:#d0741c}.c{stroke:#1b8f80}\
    .d{stroke:#bd2430}.e{stroke:#7a4fa3}.f{stroke:#5d6977}";

/// The phase plane of one coordinate, its path against the next one if there is another, and the
/// energy error. A large dot marks each start.
pub fn phase_plot(trajectories: &Trajectories, coordinate: usize) -> String {
    let Trajectories { names, paths, .. } = trajectories;
    let (name, other) = (short(&names[coordinate]), (coordinate + 1) % names.len());
    let curves = |point: &dyn Fn(usize, usize) -> Point| -> Vec<Vec<Point>> {
        let curve =
            |path: usize| spread(paths[path].len(), MOST_POINTS).map(move |i| point(path, i));
        (0..paths.len()).map(|path| curve(path).collect()).collect()
    };
    let position = |path: usize, step: usize, i: usize| paths[path][step].position[i];

    let phase = curves(&|path, step| {
        (position(path, step, coordinate), paths[path][step].momentum[coordinate])
    });
    let mut panels = vec![(format!("Momentum against position of {name}"), phase)];
    if other != coordinate {
        let plane =
            curves(&|path, step| (position(path, step, coordinate), position(path, step, other)));
        panels.push((format!("{} against {name}", short(&names[other])), plane));
    }
    let errors =
        curves(&|path, step| (step as f64, paths[path][step].energy() - paths[path][0].energy()));
    panels.push(("Energy error against step".into(), errors));

    let drawn: Markup =
        (0..).zip(&panels).map(|(place, (title, curves))| panel(place, title, curves)).collect();
    let image = markup!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\">\
         <style>{2}</style><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{3}</svg>\n",
        (PANEL.0 * panels.len() as f64),
        (TITLE + PANEL.1),
        STYLE,
        drawn
    );
    image.into_string()
}

fn panel(place: u32, title: &str, curves: &[Vec<Point>]) -> Markup {
    let axis = |part: fn(&Point) -> f64| Axis::over(curves.iter().flatten().map(part)).padded();
    let mut plot = Plot::new(PANEL, axis(|point| point.0), axis(|point| point.1));
    for (curve, colour) in curves.iter().zip(COLOURS.iter().cycle()) {
        plot.line(colour, curve.iter().copied());
        if curve.len() <= MOST_DOTS {
            plot.dots(&format!("{colour} dot"), curve.iter().copied());
        }
        plot.dots(&format!("{colour} start"), curve.first().copied());
    }
    let left = f64::from(place) * PANEL.0;
    markup!(
        "<text class=\"title middle\" x=\"{}\" y=\"20\">{}</text>\
         <svg x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\">{}</svg>",
        (left + 0.5 * PANEL.0 + 14.0),
        title,
        left,
        TITLE,
        (PANEL.0),
        (PANEL.1),
        plot.finish(title)
    )
}
