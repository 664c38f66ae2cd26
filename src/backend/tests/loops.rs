//! Simplifying, rolling and differentiating keep the density that the model's own graph has.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{KEY, evaluate, model, scattered};
use crate::backend::cpu::{Executable, cpu};
use crate::backend::{Backend, reference};
use crate::ir::program::{Entry, Program};
use crate::ir::{Density, Model, Rolling};

pub const DATA: &str = "transformed data {
  int N = 150; array[N] int g; array[N] int k; vector[N] y; matrix[N, 12] X;
  for (n in 1:N) {
    g[n] = 1 + (n * n) % 7; k[n] = (n * 5) % 3; y[n] = sin(n);
    for (j in 1:12) X[n, j] = j < 4 ? (n %/% j) % 2 : cos(n * j);
  }
}";

/// One model for each way in which a graph can be cut into loops.
pub const SHAPES: &[(&str, &str)] = &[
    ("regression", "parameters { vector[12] b; real<lower=0> s; } model { y ~ normal(X * b, s); }"),
    ("logistic", "parameters { vector[12] b; } model { for (n in 1:N) (k[n] > 0) ~ bernoulli_logit(X[n] * b); }"),
    ("counts", "parameters { vector[12] b; vector[7] a; } model { k ~ poisson_log(a[g] + X * b); }"),
    (
        "groups",
        "parameters { vector[7] z; real m; real b; vector<lower=0>[7] s; real<lower=0> t; }
         model { vector[7] a = m + t * z; y ~ normal(a[g] + b * X[:, 1], s[g]); z ~ std_normal(); }",
    ),
    (
        "recurrence",
        "parameters { real<lower=0> w; real<lower=0, upper=1> a; real m; }
         model { real s = 1; for (n in 2:N) { s = sqrt(w + a * square(s) / 2 + square(y[n - 1] - m)); y[n] ~ normal(m, s); } }",
    ),
    (
        "alternating recurrences",
        "parameters { real a; real b; }
         model { real u = a; real v = b; for (n in 1:N) { u = tanh(u * v + y[n]); v = inv_logit(v - u) * u; target += -square(u - v); } }",
    ),
    (
        "unshared recurrence",
        "parameters { real a; } model { real u = a; for (n in 1:2000) u = tanh(0.9 * u + a / n); target += u; }",
    ),
    (
        "hidden Markov",
        "parameters { array[2] simplex[2] p; ordered[2] m; }
         model { vector[2] f = [0, 0]';
           for (n in 1:N) { vector[2] h; for (j in 1:2) h[j] = log_sum_exp(f[1] + log(p[1, j]), f[2] + log(p[2, j])) + normal_lpdf(y[n] | m[j], 1); f = h; }
           target += log_sum_exp(f); }",
    ),
    (
        "long sums",
        "parameters { vector[60] v; } model { target += -square(sum(exp(v)) / 60) + log_sum_exp(v .* y[1:60]) - dot_self(softmax(v)); }",
    ),
    (
        "Cholesky",
        "parameters { real<lower=0> r; real<lower=0> a; }
         model { y[1:14] ~ multi_normal(rep_vector(0, 14), add_diag(gp_exp_quad_cov(to_array_1d(X[1:14, 5]), a, r), 0.5)); }",
    ),
    (
        "branches that would be NaN",
        "parameters { vector[7] a; }
         model { for (n in 1:N) { real d = a[g[n]] - y[n]; real l = log(d); real r = sqrt(-d); target += d > 0 ? l * d + l : -r * r * r; } }",
    ),
    (
        "equal observations",
        "parameters { vector[7] a; real b; real<lower=0> s; }
         model { for (n in 1:N) target += normal_lpdf(k[n] | a[g[n]] + X[n, 1] * b, s); }",
    ),
    (
        "mixture",
        "parameters { vector[2] m; real<lower=0, upper=1> p; }
         model { for (n in 1:N) target += log_mix(p, normal_lpdf(y[n] | m[1], 1), normal_lpdf(y[n] | m[2], 2)); }",
    ),
    (
        "roots of what may be negative",
        "parameters { real a; real b; } model { target += square(sqrt(a)) - square(b / sqrt(exp(a) + 1)); }",
    ),
    ("checks", "parameters { real a; real b; } model { for (n in 1:N) y[n] ~ cauchy(b, 0.8 + a * X[n, 6]); }"),
];

/// Compares with the unsimplified graph, and with its central differences.
fn assert_matches(
    name: &str,
    model: &Model,
    constant: f64,
    centre: &[f64],
    backend: &mut dyn Backend,
) {
    let (chains, dimension) = (3, model.dimension());
    let points = scattered(chains * dimension, 1.0);
    let moved: Vec<f64> =
        points.iter().zip(centre.iter().cycle()).map(|(x, centre)| x - centre).collect();
    let state = evaluate(backend, &moved, chains);
    for (chain, point) in points.chunks(dimension).enumerate() {
        let (exact, found) = (model.plain_log_density(point), state.log_density[chain] + constant);
        if !exact.is_finite() {
            assert_eq!(found, f64::NEG_INFINITY, "{name}");
            continue;
        }
        assert!(
            (found - exact).abs() <= 1e-11 * (1.0 + exact.abs()),
            "{name}: {found} is not {exact}"
        );
        for i in 0..dimension {
            let at = |shift: f64| {
                let mut point = point.to_vec();
                point[i] += shift;
                model.plain_log_density(&point)
            };
            let (slope, found) =
                ((at(1e-6) - at(-1e-6)) / 2e-6, state.gradient[chain * dimension + i]);
            let allowed = 1e-5 * slope.abs() + 1e-8 * (1.0 + exact.abs());
            assert!(
                (found - slope).abs() <= allowed,
                "{name}, coordinate {i}: {found} is not {slope}"
            );
        }
    }
}

fn assert_every_route_matches(name: &str, model: &Model) {
    let plain = Density::new(model);
    let centre = vec![0.3; model.dimension()];
    for (density, centre) in [(&plain, &[0.0][..]), (&plain.centred(&centre), &centre)] {
        assert_matches(name, model, density.constant, centre, &mut reference(density, KEY, 3));
        for (unroll_budget, rows_together) in [(0, 1), (0, 4), (3000, 1)] {
            let executable = Executable::<f64>::new(Program::of_density(
                density,
                Rolling { unroll_budget, rows_together },
            ));
            assert_matches(name, model, density.constant, centre, &mut cpu(&executable, KEY, 3));
        }
    }
}

#[test]
fn every_kind_of_loop_keeps_the_density_and_its_gradient() {
    for (name, text) in SHAPES {
        assert_every_route_matches(name, &model(&format!("{DATA}{text}"), "{}"));
    }
}

#[test]
fn folding_a_long_regression_keeps_the_density_and_its_gradient() {
    let data = DATA.replace("N = 150", "N = 5000");
    for (name, text) in [SHAPES[0], SHAPES[3]] {
        let model = model(&format!("{data}{text}"), "{}");
        let density = Density::new(&model);
        assert_matches(name, &model, density.constant, &[0.0], &mut reference(&density, KEY, 3));
    }
}

fn rolled(text: &str, rows: usize) -> Program {
    let data = DATA.replace("N = 150", &format!("N = {rows}"));
    let density = Density::new(&model(&format!("{data}{text}"), "{}"));
    Program::of_density(&density, Rolling { unroll_budget: 0, rows_together: 1 })
}

#[test]
fn code_does_not_grow_with_the_data() {
    let size = |program: Program| {
        program.kernels.iter().map(|kernel| kernel.instructions.len()).sum::<usize>()
    };
    for (name, text) in SHAPES {
        let (small, large) = (size(rolled(text, 200)), size(rolled(text, 2000)));
        assert!(large <= small + small / 4, "{name}: {small} instructions became {large}");
    }
}

#[test]
fn a_generalised_linear_model_needs_no_memory_for_its_rows() {
    assert!(rolled(SHAPES[2].1, 2000).work < 100);
}

#[test]
fn a_gaussian_likelihood_costs_the_same_for_any_number_of_rows() {
    for (name, text) in [SHAPES[0], SHAPES[3]] {
        let [small, large] =
            [200, 2000].map(|rows| rolled(text, rows).cost(Entry::ValueAndGradient));
        assert!(large <= small + small / 4, "{name}: {small} operations became {large}");
    }
}

#[test]
fn equal_observations_are_compressed_like_others() {
    let text = SHAPES.iter().find(|shape| shape.0 == "equal observations").unwrap().1;
    let [small, large] = [200, 2000].map(|rows| rolled(text, rows).cost(Entry::Gradient));
    assert!(large <= small && small < 500, "{small} and {large} operations");
}

#[test]
fn a_recurrence_on_a_variance_takes_no_square_roots() {
    let text = SHAPES.iter().find(|shape| shape.0 == "recurrence").unwrap().1;
    assert!(!rolled(text, 200).to_string().contains("sqrt"));
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["a", "b", "v[g[n]]", "y[n]", "X[n, 1]", "2.5", "u"])
        .prop_map(String::from);
    leaf.prop_recursive(4, 24, 3, |inner| {
        let forms = prop::sample::select(vec![
            "(# + @)",
            "(# - @)",
            "(# * @)",
            "(# / (1 + square(@)))",
            "(-#)",
            "exp(tanh(#))",
            "log1p(square(#))",
            "log1p_exp(#)",
            "inv_logit(#)",
            "expm1(-abs(# + 0.123))",
            "sqrt(1 + square(#))",
            "fmax(#, @ + 0.123)",
            "(# > 0.123 ? log(2 * (#) + 1) : @)",
        ]);
        (forms, inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('#', &a).replace('@', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_loops_keep_the_density_and_its_gradient(state in expression(), term in expression()) {
        let text = format!(
            "{DATA} parameters {{ real a; real b; vector[7] v; }}
             model {{ real u = a; for (n in 1:70) {{ u = tanh(({state}) / 4); target += -square({term}); }} }}"
        );
        assert_every_route_matches(&text, &model(&text, "{}"));
    }
}
