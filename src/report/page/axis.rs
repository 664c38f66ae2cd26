//! Ranges of values, and round numbers to mark on them.

/// Beyond this many characters, labels give way to an offset or an exponent.
const LONGEST_LABEL: usize = 6;

#[derive(Clone, Copy)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    marks: Marks,
}

#[derive(Clone, Copy, PartialEq)]
enum Marks {
    Reals,
    Integers,
    /// The values are common logarithms, and are labelled with their powers.
    Powers,
    None,
}

pub struct Ticks {
    pub marks: Vec<(f64, String)>,
    /// What to add to every label, or nothing.
    pub offset: String,
}

impl Axis {
    /// The least range that holds the finite values, and is not a point.
    pub fn over(values: impl IntoIterator<Item = f64>) -> Self {
        // The limit keeps the width finite.
        let values = values.into_iter().filter(|x| x.is_finite()).map(|x| x.clamp(-1e307, 1e307));
        let ends = values.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let is_point = high - low <= (4.0 * f64::EPSILON * high.abs()).max(1e-300);
        let margin = match is_point {
            true if high.abs() < 1e-290 => 1.0,
            true => high.abs() / 4.0,
            false => 0.0,
        };
        Self { low: low - margin, high: high + margin, marks: Marks::Reals }
    }

    pub fn padded(self) -> Self {
        let margin = 0.05 * (self.high - self.low);
        Self { low: self.low - margin, high: self.high + margin, ..self }
    }

    pub fn integers(self, is_integer: bool) -> Self {
        if is_integer { Self { marks: Marks::Integers, ..self } } else { self }
    }

    pub fn powers(self, is_logarithm: bool) -> Self {
        if is_logarithm { Self { marks: Marks::Powers, ..self } } else { self }
    }

    pub fn unmarked(self) -> Self {
        Self { marks: Marks::None, ..self }
    }

    /// Where a value lies, from 0 to 1. One far outside the range is drawn in, to keep it short.
    pub fn share(self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(-9.0, 10.0)
    }

    /// At most `most` ticks, give or take one, at multiples of 1, 2 or 5.
    pub fn ticks(self, most: usize) -> Ticks {
        let plain = |marks| Ticks { marks, offset: String::new() };
        match self.marks {
            Marks::None => plain(Vec::new()),
            Marks::Powers if self.high - self.low >= 2.0 => {
                let power = |x: f64| match x as i32 {
                    exponent @ -3..=4 => {
                        format!("{:.*}", (-exponent).max(0) as usize, 10_f64.powi(exponent))
                    }
                    exponent => format!("1e{exponent}"),
                };
                let exponents = self.integers(true).ticks(most).marks;
                plain(exponents.into_iter().map(|(x, _)| (x, power(x))).collect())
            }
            Marks::Powers if self.high - self.low >= 0.8 => {
                let digits: &[f64] =
                    if self.high - self.low > 1.4 { &[1.0, 3.0] } else { &[1.0, 2.0, 5.0] };
                let places = self.low.floor() as i32..=self.high.floor() as i32;
                let marks = places.flat_map(|place| {
                    digits.iter().map(move |digit| (digit * 10_f64.powi(place), place))
                });
                let marks = marks.map(|(x, place)| (x.log10(), label(x, place)));
                plain(marks.filter(|mark| (self.low..=self.high).contains(&mark.0)).collect())
            }
            Marks::Powers => {
                let powers = Self::over([self.low, self.high].map(|x| 10_f64.powf(x)));
                let Ticks { marks, offset } = powers.ticks(most - 1);
                Ticks {
                    marks: marks.into_iter().map(|(x, label)| (x.log10(), label)).collect(),
                    offset,
                }
            }
            Marks::Reals | Marks::Integers => self.round_ticks(most),
        }
    }

    fn round_ticks(self, most: usize) -> Ticks {
        let least_step = if self.marks == Marks::Integers { 1.0 } else { 0.0 };
        let rough = ((self.high - self.low) / most as f64).max(least_step);
        let exponent = rough.log10().floor() as i32;
        let (digit, place) = [(1.0, exponent), (2.0, exponent), (5.0, exponent)]
            .into_iter()
            .find(|&(digit, place)| digit * 10_f64.powi(place) >= rough)
            .unwrap_or((1.0, exponent + 1));
        let step = digit * 10_f64.powi(place);
        let marks_from = |origin: f64| -> Vec<(f64, String)> {
            let first = ((self.low - origin) / step).ceil();
            (0..=most)
                .map(|i| (first + i as f64) * step)
                .filter(|x| origin + x <= self.high)
                .map(|x| (origin + x, label(x, place)))
                .collect()
        };
        let marks = marks_from(0.0);
        let is_far = self.low.abs().min(self.high.abs()) > 100.0 * (self.high - self.low);
        if !is_far || marks.iter().all(|mark| mark.1.len() <= LONGEST_LABEL) {
            return Ticks { marks, offset: String::new() };
        }
        let unit = 10_f64.powi(place + 2);
        let origin = (self.low.midpoint(self.high) / unit).round() * unit;
        let offset = match origin.abs() {
            1e-4..1e12 => trimmed(&format!("{origin:+.*}", (-place - 2).max(0) as usize)).into(),
            _ => format!("{}{}", if origin > 0.0 { "+" } else { "" }, label(origin, place + 2)),
        };
        Ticks { marks: marks_from(origin), offset }
    }
}

/// A multiple of 10^`place`.
fn label(value: f64, place: i32) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if (-4..=4).contains(&place) && value.abs() < 1e9 {
        return format!("{value:.*}", (-place).max(0) as usize);
    }
    let digits = (value.abs().log10().floor() as i32 - place).clamp(0, 15) as usize;
    let text = format!("{value:.digits$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", trimmed(mantissa))
}

fn trimmed(decimal: &str) -> &str {
    if decimal.contains('.') {
        decimal.trim_end_matches('0').trim_end_matches('.')
    } else {
        decimal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> (String, String) {
        let Ticks { marks, offset } = axis.ticks(4);
        (marks.into_iter().map(|mark| mark.1).collect::<Vec<_>>().join(" "), offset)
    }

    #[test]
    fn labels_are_round_short_and_distinct() {
        assert_eq!(labels(Axis::over([-0.3, 1.1])).0, "0 0.5 1.0");
        assert_eq!(labels(Axis::over([0.0, 1.0]).integers(true)).0, "0 1");
        assert_eq!(labels(Axis::over([1e-9, 7e-9])).0, "2e-9 4e-9 6e-9");
        assert_eq!(labels(Axis::over([-2.5, 1.2]).powers(true)).0, "0.01 0.1 1 10");
        assert_eq!(labels(Axis::over([-1.8, -0.5]).powers(true)).0, "0.02 0.05 0.1 0.2");
        let far = labels(Axis::over([999_999.992, 1_000_000.022]));
        assert_eq!(far, ("0 0.01 0.02".into(), "+1000000".into()));
    }

    #[test]
    fn any_values_give_a_finite_range_with_ticks_on_it() {
        let values = [0.0, 5e-324, 1e-200, 1.0, 1.0 + 1e-15, -3e17, f64::MAX, f64::MIN, f64::NAN];
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            let axis = Axis::over([a, b]).padded();
            assert!((axis.high - axis.low).is_normal(), "{a} {b}");
            assert!(axis.ticks(4).marks.iter().all(|mark| mark.0.is_finite()), "{a} {b}");
        }
    }
}
