//! Log densities and tails against `values.txt`, and their gradients.

use super::harness::{Probe, Row, assert_none, rows};
use crate::ir::differentiate::{Seed, gradient};
use crate::ir::lower::distributions::library::definitions;
use crate::ir::lower::distributions::table::FILES;
use crate::ir::lower::distributions::{DISTRIBUTIONS, Suffix};
use crate::ir::{Density, Graph, Op, Scalar};

/// Which real literals of a call are unknown: none, all, the first, and all but the first.
const PATTERNS: [fn(usize) -> bool; 4] = [|_| false, |_| true, |i| i == 0, |i| i > 0];

fn calls() -> Vec<(String, f64)> {
    rows().flat_map(|row| row.calls().collect::<Vec<_>>()).collect()
}

/// A probe's density as a back end gets it, and its gradient.
struct Differentiated {
    graph: Graph,
    value: Scalar,
    constant: f64,
    slopes: Vec<Scalar>,
}

impl Differentiated {
    fn new(probe: &Probe) -> Self {
        let density = Density::new(&probe.model);
        let (mut graph, [value, _]) = density.to_graph();
        let slopes = gradient(&mut graph, value, Seed::ONE, &vec![true; probe.point.len()]);
        Differentiated { graph, value, constant: density.constant, slopes }
    }

    fn gradient_at(&self, point: &[f64]) -> Vec<f64> {
        let values = self.graph.evaluate(point);
        self.slopes.iter().map(|&slope| values.get(slope)).collect()
    }

    /// The value with every constant and every operation rounded to f32.
    fn in_single_precision(&self, point: &[f64]) -> f64 {
        let round = |x: f64| f64::from(x as f32);
        let mut values = Vec::new();
        let get = |values: &[f64], x: Scalar| match x {
            Scalar::Const(known) => round(known),
            Scalar::Node(id) => values[id.index()],
        };
        for id in self.graph.ids() {
            let x: Vec<_> = self.graph.operands(id).iter().map(|&x| get(&values, x)).collect();
            values.push(round(match self.graph.op(id) {
                Op::Input(index) => point[index as usize],
                Op::Dot => x.chunks(2).fold(0.0, |sum, pair| round(sum + pair[0] * pair[1])),
                op => op.evaluate(&x),
            }));
        }
        self.constant + get(&values, self.value)
    }
}

#[test]
fn every_function_of_every_distribution_has_a_row() {
    let rows: Vec<Row> = rows().collect();
    for distribution in DISTRIBUTIONS {
        let own = rows.iter().filter(|row| row.distribution.name == distribution.name);
        let tabulated = own.map(|row| row.values.len()).max().unwrap_or(0);
        let suffixes = [Suffix::LogDensity, Suffix::LogCdf, Suffix::LogCcdf];
        let defined = suffixes.iter().filter(|&&suffix| distribution.has(suffix)).count();
        assert!(defined > 0 && tabulated == defined, "{}", distribution.name);
    }
}

#[test]
fn no_two_library_files_define_the_same_name() {
    let mut homes = std::collections::HashMap::new();
    for (file, text) in FILES {
        for name in definitions(text) {
            assert_eq!(*homes.entry(name).or_insert(file), file, "{name}");
        }
    }
}

#[test]
fn values_match_the_table_whichever_arguments_are_known() {
    assert_none(calls().into_iter().filter_map(|(call, expected)| {
        PATTERNS.iter().enumerate().find_map(|(pattern, is_unknown)| {
            let found = Probe::new(&call, is_unknown).map(|probe| probe.value());
            // A count of 10⁷ magnifies the rounding of its logarithm to about 10⁻⁹.
            let close = |x: f64| x == expected || (x - expected).abs() < 2e-9 * (1.0 + x.abs());
            (!found.as_ref().is_ok_and(|&x| close(x)))
                .then(|| format!("{call}, pattern {pattern}: {found:?}, not {expected}"))
        })
    }));
}

#[test]
fn gradients_match_finite_differences() {
    let mut complaints = Vec::new();
    for (call, expected) in calls().into_iter().filter(|(_, value)| value.is_finite()) {
        let probe = Probe::unknown(&call).unwrap();
        let density = Differentiated::new(&probe);
        for (index, slope) in density.gradient_at(&probe.point).into_iter().enumerate() {
            let x = probe.point[index];
            let at = |shift: f64| {
                let mut point = probe.point.clone();
                point[index] += shift;
                density.graph.evaluate(&point).get(density.value)
            };
            // No one step suits both a sharp peak and a flat tail; an edge needs a one-sided one.
            let agrees = [1e-4, 1e-6, 1e-8].into_iter().any(|relative| {
                let step = relative * if x == 0.0 { 1.0 } else { x.abs() };
                let noise = 1e-13 * (1.0 + expected.abs()) / step;
                let mut spans = vec![(-step, step)];
                if x == 0.0 || x == 1.0 {
                    spans.extend([(0.0, step), (-step, 0.0)]);
                }
                spans.into_iter().any(|(low, high)| {
                    let difference = (at(high) - at(low)) / (high - low);
                    (slope - difference).abs() <= 1e-5 * slope.abs() + noise
                })
            });
            if !(agrees && slope.is_finite()) {
                complaints.push(format!("{call}: {slope} by literal {index}"));
            }
        }
    }
    assert_none(complaints);
}

/// Rounding the arguments to f32 moves a density by ε Σ |x ∂f/∂x|. A stable formula adds little.
#[test]
fn densities_lose_little_more_in_f32_than_their_arguments_do() {
    let cases =
        rows().flat_map(|row| PATTERNS.map(|pattern| (row.calls().next().unwrap(), pattern)));
    assert_none(cases.filter_map(|((call, expected), is_unknown)| {
        let probe = Probe::unknown(&call).unwrap();
        let density = Differentiated::new(&probe);
        let slopes = density.gradient_at(&probe.point);
        let condition: f64 = slopes.iter().zip(&probe.point).map(|(g, x)| (g * x).abs()).sum();
        let tolerance = 64.0 * f64::from(f32::EPSILON) * (10.0 + expected.abs() + condition);
        let probe = Probe::new(&call, is_unknown).unwrap();
        let found = Differentiated::new(&probe).in_single_precision(&probe.point);
        let close = (found - expected).abs() < tolerance;
        (!close).then(|| format!("{call}: {found}, not {expected} ± {tolerance}"))
    }));
}

#[test]
fn a_cdf_is_the_product_over_its_observations() {
    let value = Probe::unknown("exponential_cdf([0.5, 2.0]' | 1.5)").unwrap().value();
    let expected = (1.0 - (-0.75f64).exp()) * (1.0 - (-3.0f64).exp());
    assert!((value - expected).abs() < 1e-15);
}

#[test]
fn tails_at_the_ends_of_the_support_are_exact_and_flat() {
    for call in [
        "normal_lcdf(positive_infinity() | 0.5, 2.0)",
        "student_t_lccdf(negative_infinity() | 3.0, 0.5, 2.0)",
        "lognormal_lccdf(0 | 0.5, 2.0)",
        "gamma_lccdf(0 | 0.5, 2.0)",
        "inv_gamma_lccdf(0 | 0.5, 2.0)",
        "weibull_lccdf(0 | 0.5, 2.0)",
        "frechet_lccdf(0 | 0.5, 2.0)",
        "loglogistic_lccdf(0 | 0.5, 2.0)",
        "beta_lcdf(1 | 0.5, 2.0)",
        "beta_lccdf(0 | 0.5, 2.0)",
        "von_mises_lcdf(pi() | 0.5, 2.0)",
        "poisson_lccdf(-1 | 2.0)",
        "binomial_lcdf(7 | 5, 0.5)",
        "beta_binomial_lccdf(-1 | 5, 0.5, 2.0)",
        "neg_binomial_2_lccdf(-1 | 0.5, 2.0)",
    ] {
        let probe = Probe::unknown(call).unwrap();
        let slopes = Differentiated::new(&probe).gradient_at(&probe.point);
        assert!(probe.value() == 0.0 && slopes.iter().all(|&slope| slope == 0.0), "{call}");
    }
}
