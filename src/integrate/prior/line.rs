//! The integral of a density over the whole line, whatever its place and its scale.

/// The line is cut at ±2^k from 0 and from each peak, for k in this range.
const POWERS: std::ops::RangeInclusive<i32> = -24..=60;
const MOST_PEAKS: usize = 4;
/// The error that a piece may have, as a share of the whole.
const TOLERANCE: f64 = 1e-8;
const MOST_HALVINGS: u32 = 30;
const MOST_EVALUATIONS: usize = 200_000;
/// exp and inv_logit saturate no nearer to 0 than this.
const SATURATION: f64 = 25.0;

/// log ∫ exp(`log_density`), which is +∞ if the integral diverges. The density is positive at
/// `valid`. If the coordinate `is_transformed`, a density that ends far out has only overflowed,
/// and its tail is continued.
pub fn log_integral(
    mut log_density: impl FnMut(f64) -> f64,
    valid: f64,
    is_transformed: bool,
) -> f64 {
    let at = &mut |x: f64| Some(log_density(x)).filter(|y| y.is_finite()).unwrap_or(-f64::INFINITY);
    let around = |centre: f64| {
        POWERS
            .flat_map(move |k| [-1.0, 1.0].map(|sign| centre + sign * 2f64.powi(k)))
            .chain([centre])
    };
    let mut cuts: Vec<(f64, f64)> = around(0.0).chain([valid]).map(|x| (x, at(x))).collect();
    tidy(&mut cuts);

    let mut ends = [cuts[0].0, cuts[cuts.len() - 1].0];
    let mut tails = Vec::new();
    for end in &mut ends {
        let mut outwards = cuts.iter().filter(|cut| cut.0 * *end > 0.0 && cut.1.is_finite());
        let last = if *end < 0.0 { outwards.next() } else { outwards.next_back() };
        let Some(&(x, y)) = last else { continue };
        if x == *end {
            // Beyond here the density is taken to fall as a power of x.
            let power = (at(x / 2.0) - y) / std::f64::consts::LN_2;
            tails.push(if power > 1.001 {
                y + (x.abs() / (power - 1.0)).ln()
            } else {
                f64::INFINITY
            });
        } else if is_transformed && !at(x.signum() * x.abs().max(SATURATION)).is_infinite() {
            // Beyond here, well short of the rounding, it is taken to fall exponentially.
            *end = x.signum() * (0.75 * x.abs()).max(SATURATION - 5.0);
            let (y, rate) = (at(*end), at(*end - x.signum()) - at(*end));
            tails.push(match rate {
                _ if y == f64::NEG_INFINITY => y,
                _ if rate > 1e-6 => y - rate.ln(),
                // It is still rising towards a peak or a bound, so the end is the model's own.
                _ if at(0.75 * *end) + at(1.25 * *end) - 2.0 * y < -1e-4 => {
                    *end = x * 2.0;
                    f64::NEG_INFINITY
                }
                _ => f64::INFINITY,
            });
        }
    }
    if tails.contains(&f64::INFINITY) {
        return f64::INFINITY;
    }

    let mut peaks: Vec<_> = cuts
        .windows(3)
        .filter(|w| w[1].1 > w[0].1 && w[1].1 >= w[2].1)
        .map(<[_]>::to_vec)
        .collect();
    peaks.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
    for peak in peaks.iter().take(MOST_PEAKS) {
        let top = summit(at, peak[0].0, peak[1], peak[2].0);
        cuts.extend(around(top).filter(|x| (x - top).abs() <= top.abs()).map(|x| (x, at(x))));
    }
    cuts.extend(ends.map(|x| (x, at(x))));
    cuts.retain(|cut| (ends[0]..=ends[1]).contains(&cut.0));
    tidy(&mut cuts);

    let top = cuts.iter().map(|cut| cut.1).fold(f64::MIN, f64::max);
    let height = |y: f64| (y - top).exp();
    let floor = |w: &[(f64, f64)]| (w[1].0 - w[0].0) * height(w[0].1.min(w[1].1));
    let mut simpson = Simpson {
        height: |x| height(at(x)),
        tolerance: TOLERANCE * cuts.windows(2).map(floor).sum::<f64>(),
        evaluations: 0,
    };
    let piece = |w: &[(f64, f64)]| {
        let middle = (simpson.height)((w[0].0 + w[1].0) / 2.0);
        simpson.between(w[0].0, w[1].0, [height(w[0].1), middle, height(w[1].1)], MOST_HALVINGS)
    };
    let inside: f64 = cuts.windows(2).map(piece).sum();
    top + (inside + tails.into_iter().map(height).sum::<f64>()).ln()
}

fn tidy(cuts: &mut Vec<(f64, f64)>) {
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
    cuts.dedup_by_key(|cut| cut.0);
}

/// A local maximum between `low` and `high`, given a point between them that is above both.
fn summit(
    at: &mut impl FnMut(f64) -> f64,
    mut low: f64,
    mut best: (f64, f64),
    mut high: f64,
) -> f64 {
    for _ in 0..80 {
        let is_left = best.0 - low > high - best.0;
        let x = best.0 + 0.382 * (if is_left { low } else { high } - best.0);
        let y = at(x);
        if y > best.1 {
            *(if is_left { &mut high } else { &mut low }) = best.0;
            best = (x, y);
        } else {
            *(if is_left { &mut low } else { &mut high }) = x;
        }
    }
    best.0
}

/// Simpson's rule, halving each piece until its halves agree with it.
struct Simpson<F> {
    height: F,
    tolerance: f64,
    evaluations: usize,
}

impl<F: FnMut(f64) -> f64> Simpson<F> {
    fn between(&mut self, low: f64, high: f64, [a, c, e]: [f64; 3], halvings: u32) -> f64 {
        let width = high - low;
        let whole = width * (a + 4.0 * c + e) / 6.0;
        if whole <= self.tolerance || halvings == 0 || self.evaluations > MOST_EVALUATIONS {
            return whole;
        }
        self.evaluations += 2;
        let [b, d] = [0.25, 0.75].map(|share| (self.height)(low + share * width));
        let halves = width * (a + 4.0 * b + 2.0 * c + 4.0 * d + e) / 12.0;
        if (halves - whole).abs() <= 15.0 * self.tolerance {
            return halves + (halves - whole) / 15.0;
        }
        let middle = low + 0.5 * width;
        self.between(low, middle, [a, b, c], halvings - 1)
            + self.between(middle, high, [c, d, e], halvings - 1)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::log_integral;
    use crate::math::{inv_logit, lbeta, lgamma};

    fn assert_near(found: f64, exact: f64) {
        assert!((found - exact).abs() < 1e-5, "{found} for {exact}");
    }

    #[test]
    fn peaks_of_any_place_and_scale_are_integrated() {
        for (mean, sd) in [(0.0, 1.0), (1e6, 1e-3), (-3.3, 1e-6), (77.0, 1e9)] {
            let normal = |x: f64| -0.5 * ((x - mean) / sd).powi(2);
            assert_near(log_integral(normal, 0.3, false), (sd * TAU.sqrt()).ln());
            let cauchy = |x: f64| -((x - mean) / sd).powi(2).ln_1p();
            assert_near(log_integral(cauchy, 0.3, false), (sd * PI).ln());
        }
        let window = |x: f64| f64::from((1000.0..1003.0).contains(&x)).ln();
        assert_near(log_integral(window, 1001.0, false), 3f64.ln());
    }

    #[test]
    fn tails_are_continued_past_overflow() {
        let gamma = |u: f64| 0.001 * u.exp().ln() - u.exp();
        assert_near(log_integral(gamma, 0.3, true), lgamma(0.001));
        let beta = |u: f64| 0.1 * (inv_logit(u).ln() + (1.0 - inv_logit(u)).ln());
        assert_near(log_integral(beta, 0.3, true), lbeta(0.1, 0.1));
    }

    #[test]
    fn flat_and_slowly_falling_densities_diverge() {
        assert_eq!(log_integral(|_| 0.0, 0.3, false), f64::INFINITY);
        assert_eq!(log_integral(|x| -x.abs().ln_1p(), 0.3, false), f64::INFINITY);
        assert_eq!(log_integral(|u| u - u.exp().ln(), 0.3, true), f64::INFINITY);
        assert_eq!(log_integral(|u| u.exp().ln(), 0.3, true), f64::INFINITY);
    }
}
