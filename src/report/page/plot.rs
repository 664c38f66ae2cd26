//! An SVG plot with two axes. Its look comes from the classes in `style.css`.

use super::axis::Axis;
use super::markup::{Markup, markup};

/// SVG units to a CSS pixel. Whole numbers of them are fine enough, and short to write.
const UNITS: f64 = 4.0;
/// The room for labels, in pixels: left, right, top and bottom.
const MARGINS: [f64; 4] = [40.0, 12.0, 13.0, 19.0];

pub type Point = (f64, f64);

pub struct Plot {
    size: Point,
    left: f64,
    x: Axis,
    y: Axis,
    marks: Markup,
}

impl Plot {
    /// `size` is in pixels.
    pub fn new(size: Point, x: Axis, y: Axis) -> Self {
        Self { size, left: MARGINS[0], x, y, marks: Markup::default() }
    }

    /// A plot of heights up to `top`, whose scale means nothing to the reader.
    pub fn of_heights(size: Point, x: Axis, top: f64) -> Self {
        Self { left: MARGINS[1], ..Self::new(size, x, Axis::over([0.0, top]).unmarked()) }
    }

    fn place(&self, (x, y): Point) -> (i32, i32) {
        let [_, right, top, bottom] = MARGINS;
        let across = self.left + self.x.share(x) * (self.size.0 - self.left - right);
        let down = top + (1.0 - self.y.share(y)) * (self.size.1 - top - bottom);
        ((UNITS * across).round() as i32, (UNITS * down).round() as i32)
    }

    /// Path data through the points, broken where one is not finite.
    fn through(&self, points: impl IntoIterator<Item = Point>) -> String {
        let mut last: Option<(i32, i32)> = None;
        let mut data = String::new();
        for point in points {
            let here = (point.0.is_finite() && point.1.is_finite()).then(|| self.place(point));
            match (last, here) {
                (None, Some((x, y))) => data += &format!("M{x} {y}l0 0"),
                (Some(from), Some((x, y))) => data += &format!(" {} {}", x - from.0, y - from.1),
                (_, None) => {}
            }
            last = here;
        }
        data.replace(" -", "-")
    }

    fn path(&mut self, class: &str, data: &str) {
        if !data.is_empty() {
            self.marks.push(markup!("<path class=\"{}\" d=\"{}\"/>", class, data));
        }
    }

    pub fn line(&mut self, class: &str, points: impl IntoIterator<Item = Point>) {
        self.path(class, &self.through(points));
    }

    /// A line that may leave the axes, and is cut off there.
    pub fn trail(&mut self, class: &str, points: impl IntoIterator<Item = Point>) {
        let (left, top) = self.place((self.x.low, self.y.high));
        let (right, bottom) = self.place((self.x.high, self.y.low));
        let [x, y, width, height] = [left, top, right - left, bottom - top];
        self.marks.push(markup!(
            "<svg x=\"{0}\" y=\"{1}\" width=\"{2}\" height=\"{3}\" viewBox=\"{0} {1} {2} {3}\">\
             <path class=\"{4}\" d=\"{5}\"/></svg>",
            x,
            y,
            width,
            height,
            class,
            self.through(points)
        ));
    }

    pub fn level(&mut self, class: &str, y: f64) {
        self.line(class, [(self.x.low, y), (self.x.high, y)]);
    }

    /// The area between a lower and an upper value at each x.
    pub fn band(&mut self, class: &str, spans: impl IntoIterator<Item = (f64, [f64; 2])>) {
        let spans: Vec<_> =
            spans.into_iter().filter(|span| span.1.iter().all(|y| y.is_finite())).collect();
        let lower = spans.iter().map(|&(x, ends)| (x, ends[0]));
        self.line(class, lower.chain(spans.iter().rev().map(|&(x, ends)| (x, ends[1]))));
    }

    /// Rectangles, each from one corner to the opposite one.
    pub fn boxes(&mut self, class: &str, corners: impl IntoIterator<Item = [Point; 2]>) {
        let outline = |corners: [Point; 2]| {
            let [from, to] = corners.map(|corner| self.place(corner));
            format!("M{} {}H{}V{}H{}z", from.0, from.1, to.0, to.1, from.0)
        };
        self.path(class, &corners.into_iter().map(outline).collect::<String>());
    }

    /// Points outside the axes are left out.
    pub fn dots(&mut self, class: &str, points: impl IntoIterator<Item = Point>) {
        let holds = |axis: Axis, value| (axis.low..=axis.high).contains(&value);
        let inside = points.into_iter().filter(|&(x, y)| holds(self.x, x) && holds(self.y, y));
        let dots: Vec<String> =
            inside.map(|point| self.place(point)).map(|(x, y)| format!("M{x} {y}h0")).collect();
        // One path does not darken where it overlaps itself, so there are several.
        for layer in dots.chunks(100) {
            self.path(class, &layer.concat());
        }
    }

    /// Text at a point, moved by some pixels.
    pub fn text(&mut self, class: &str, at: Point, shift: Point, text: &str) {
        let (x, y) = self.place(at);
        let (x, y) = (x + (UNITS * shift.0) as i32, y + (UNITS * shift.1) as i32);
        self.marks.push(markup!(
            "<text class=\"{}\" x=\"{}\" y=\"{}\">{}</text>",
            class,
            x,
            y,
            text
        ));
    }

    /// The plot over its grid and labels. `title` is what a screen reader says.
    pub fn finish(mut self, title: &str) -> Markup {
        let marks = std::mem::take(&mut self.marks);
        let (x, y) = (self.x, self.y);
        let across = x.ticks((self.size.0 / 46.0).clamp(4.0, 7.0) as usize);
        let up = y.ticks(5);
        let rules = up.marks.iter().map(|&(at, _)| self.through([(x.low, at), (x.high, at)]));
        self.path("grid", &rules.collect::<String>());
        let notches = across.marks.iter().map(|&(at, _)| self.place((at, y.low)));
        let notches: String = notches.map(|(x, y)| format!("M{x} {y}v12")).collect();
        if !notches.is_empty() {
            self.path("axis", &(self.through([(x.low, y.low), (x.high, y.low)]) + &notches));
        }
        for (at, label) in &across.marks {
            self.text("middle", (*at, y.low), (0.0, 14.0), label);
        }
        for (at, label) in &up.marks {
            self.text("end", (x.low, *at), (-4.0, 3.5), label);
        }
        if !up.offset.is_empty() {
            self.text("offset", (x.low, y.high), (0.0, -4.0), &format!("↑ {}", up.offset));
        }
        if !across.offset.is_empty() {
            self.text("offset end", (x.high, y.high), (0.0, -4.0), &format!("→ {}", across.offset));
        }
        markup!(
            "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">{}{}</svg>",
            (UNITS * self.size.0),
            (UNITS * self.size.1),
            title,
            self.marks,
            marks
        )
    }
}

/// A plot under its caption.
pub fn figure(caption: &str, plot: Plot) -> Markup {
    markup!("<figure><figcaption>{}</figcaption>{}</figure>", caption, plot.finish(caption))
}

/// At most `most` of the indices below `count`, evenly spread.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let kept = count.min(most);
    (0..kept).map(move |i| i * (count - 1) / (kept - 1).max(1))
}
