//! Each `_rng` against tabulated probabilities, or against moments in closed form.

use std::collections::HashSet;

use super::harness::{assert_none, compile, rows};
use crate::ir::lower::distributions::{DISTRIBUTIONS, Suffix};
use crate::ir::simplify::expand;
use crate::random::{Key, Purpose};

const DRAWS: usize = 10_000;

/// About 250 comparisons at this many standard errors all pass with probability 0.998.
const LIMIT: f64 = 4.5;

const SETTING: &str = "
    vector[3] mu = [0.5, -1, 2]';
    matrix[3, 3] L = [[1, 0, 0], [0.5, 2, 0], [-1, 0.5, 1]];
    matrix[3, 3] S = [[1, 0.5, -1], [0.5, 4.25, 0.5], [-1, 0.5, 2.25]];";

/// A draw's type, the draw, and functions of it with their expectations. S = L L'.
type Moments = (&'static str, &'static str, &'static [(&'static str, f64)]);

#[rustfmt::skip]
const MOMENTS: &[Moments] = &[
    // E cos(y - mu) = I₁(κ) / I₀(κ)
    ("real", "von_mises_rng(0.5, 2)", &[("cos(y - 0.5)", 0.697_774_658), ("y", 0.5)]),
    ("real", "von_mises_rng(0.5, 0.5)", &[("cos(y - 0.5)", 0.242_499_613)]),
    ("real", "von_mises_rng(0, 1e8)", &[("1e8 * y^2", 1.0)]),
    ("array[2] int", "bernoulli_logit_glm_rng([[1, 2], [0, -1]], [0, 1]', [2, -1]')",
        &[("y[1]", 0.5), ("y[2]", 0.880_797_078)]),
    ("array[3] int", "multinomial_rng([0.2, 0.5, 0.3]', 10)",
        &[("y[1]", 2.0), ("y[3]", 3.0), ("y[2] * y[3]", 13.5)]),
    ("array[3] int", "multinomial_logit_rng(log([2, 5, 3]'), 10)", &[("y[1] * y[2]", 9.0)]),
    ("array[3] int", "dirichlet_multinomial_rng([1, 2, 3]', 7)",
        &[("y[3]", 3.5), ("y[1] * y[2]", 2.0)]),
    ("vector[3]", "dirichlet_rng([1, 2, 3]')", &[("y[3]", 0.5), ("y[1] * y[2]", 2.0 / 42.0)]),
    ("vector[2]", "dirichlet_rng([1e-4, 3e-4]')", &[("y[1]", 0.25)]),
    ("vector[3]", "multi_normal_rng(mu, S)",
        &[("y[2]", -1.0), ("y[1] * y[3]", 0.0), ("y[2]^2", 5.25)]),
    ("vector[3]", "multi_normal_cholesky_rng(mu, L)", &[("y[1] * y[3]", 0.0), ("y[3]^2", 6.25)]),
    // The covariance is S ν / (ν - 2).
    ("vector[3]", "multi_student_t_rng(10, mu, S)", &[("y[1] * y[3]", -0.25), ("y[1]^2", 1.5)]),
    ("vector[3]", "multi_student_t_cholesky_rng(10, mu, L)", &[("y[1] * y[3]", -0.25)]),
    // Each correlation has variance 1 / (2η + K - 1).
    ("corr_matrix[4]", "lkj_corr_rng(4, 1.5)",
        &[("y[2, 1]^2", 1.0 / 6.0), ("y[4, 1]^2", 1.0 / 6.0), ("y[3, 4]^2", 1.0 / 6.0)]),
    ("cholesky_factor_corr[3]", "lkj_corr_cholesky_rng(3, 1)", &[("(y[2] * y[3]')^2", 0.25)]),
    // The mean is ν S, and a diagonal cell has variance 2 ν S².
    ("cov_matrix[3]", "wishart_rng(4.5, S)",
        &[("y[1, 3]", -4.5), ("y[3, 3]", 10.125), ("y[1, 1]^2", 29.25)]),
    ("cholesky_factor_cov[3]", "wishart_cholesky_rng(4.5, L)", &[("dot_self(y[3])", 10.125)]),
    // The mean is S / (ν - K - 1).
    ("cov_matrix[3]", "inv_wishart_rng(12, S)",
        &[("y[1, 1]", 0.125), ("y[1, 3]", -0.125), ("y[3, 3]", 0.28125)]),
    ("cholesky_factor_cov[3]", "inv_wishart_cholesky_rng(12, L)", &[("dot_self(y[2])", 0.53125)]),
    ("array[2] real", "normal_rng([1, 2], 1)", &[("y[1] * y[2]", 2.0)]),
    ("array[2] vector[3]", "multi_normal_rng({mu', -mu'}, S)", &[("y[1, 3] * y[2, 3]", -4.0)]),
];

/// Complains unless `statistic`, after the declarations, has this mean.
fn check_mean(declarations: &str, statistic: &str, expected: f64) -> Option<String> {
    let program = format!("generated quantities {{ {declarations} real last = {statistic}; }}");
    let model = compile(&program).unwrap_or_else(|error| panic!("{program}: {error}"));
    assert!(model.generator.is_none(), "{program} is not traced");
    let checks = model.generated_checks.iter().map(|check| check.holds);
    let roots: Vec<_> = model.outputs.last().copied().into_iter().chain(checks).collect();
    let (graph, roots) = expand(&model.graph, &roots);
    let mut stream = Key::from_seed(7).stream(0, 0, Purpose::Generated);
    let (mut sum, mut squares, mut values) = (0.0, 0.0, Default::default());
    for _ in 0..DRAWS {
        let inputs: Vec<_> = (0..model.random_inputs).map(|_| stream.uniform()).collect();
        graph.evaluate_into(&inputs, &mut values);
        assert!(roots[1..].iter().all(|&holds| values.get(holds) == 1.0), "{program} rejects");
        let error = values.get(roots[0]) - expected;
        (sum, squares) = (sum + error, squares + error * error);
    }
    let score = sum / squares.sqrt();
    let mean = expected + sum / DRAWS as f64;
    (score.abs() > LIMIT || score.is_nan()).then(|| format!("{program}: {mean}, not {expected}"))
}

#[test]
fn every_rng_has_the_right_probabilities_or_moments() {
    let (mut complaints, mut tested) = (Vec::new(), HashSet::new());
    for &(kind, draw, moments) in MOMENTS {
        let declarations = format!("{SETTING} {kind} y = {draw};");
        complaints.extend(moments.iter().filter_map(|m| check_mean(&declarations, m.0, m.1)));
        tested.extend(draw.split("_rng").next().filter(|&name| name != "normal"));
    }
    let by_moments = tested.clone();
    for row in rows().filter(|row| row.distribution.has(Suffix::Rng)) {
        let name = row.distribution.name;
        let (kind, relation, log_chance) = match row.values[..] {
            [_, below, _] => (if row.distribution.discrete { "int" } else { "real" }, "<=", below),
            [mass] if row.distribution.discrete => ("int", "==", mass),
            _ => continue,
        };
        if !by_moments.contains(name) && (0.03..0.97).contains(&log_chance.exp()) {
            let declaration = format!("{kind} y = {name}_rng({});", row.parameters);
            let event = format!("y {relation} {}", row.variate);
            complaints.extend(check_mean(&declaration, &event, log_chance.exp()));
            tested.insert(name);
        }
    }
    let untested = DISTRIBUTIONS.iter().filter(|d| d.has(Suffix::Rng) && !tested.contains(d.name));
    assert_none(complaints.into_iter().chain(untested.map(|d| format!("{} is untested", d.name))));
}
