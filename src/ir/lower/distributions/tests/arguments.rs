//! Vectorisation, sizes and domains.

use super::harness::{Probe, assert_none, compile, rows};
use crate::ir::Op;
use crate::ir::lower::distributions::argument::Shape;
use crate::ir::lower::distributions::domain::Domain;

fn message(call: &str) -> String {
    Probe::known(call).err().map_or("no error".into(), |error| error.to_string())
}

#[test]
fn a_vectorised_call_is_the_sum_of_its_scalar_calls() {
    for (whole, parts) in [
        (
            "normal_lpdf({1.0, 2.0} | [0.5, 0.25], 2.0)",
            "normal_lpdf(1.0 | 0.5, 2.0) + normal_lpdf(2.0 | 0.25, 2.0)",
        ),
        (
            "binomial_lccdf(2 | {5, 7}, [0.5, 0.25]')",
            "binomial_lccdf(2 | 5, 0.5) + binomial_lccdf(2 | 7, 0.25)",
        ),
        (
            "categorical_logit_lpmf({2, 1, 2} | [0.5, 2.0]')",
            "2 * log_inv_logit(1.5) + log_inv_logit(-1.5)",
        ),
        (
            "ordered_probit_lpmf({1, 2} | [0.5, 2.0]', {[0.25]', [1.0]'})",
            "log(Phi(-0.25) * Phi(1.0))",
        ),
        (
            "multi_normal_lpdf({[1.0, 2.0], [0.5, 3.0]} | [0.5, 1.0]', [[4.0, 0], [0, 9.0]])",
            "normal_lpdf({1.0, 0.5} | 0.5, 2.0) + normal_lpdf({2.0, 3.0} | 1.0, 3.0)",
        ),
        (
            "poisson_log_glm_lpmf({1, 4} | [2.0, 1.0], 0.5, [0.25, 1.0]')",
            "poisson_log_lpmf({1, 4} | 2)",
        ),
        ("gamma_lpdf(rep_vector(1.0, 0) | 2.0, 3.0)", "0"),
    ] {
        let [whole, parts] = [whole, parts].map(|call| Probe::unknown(call).unwrap().value());
        assert!((whole - parts).abs() < 1e-13, "{whole} and {parts}");
    }
}

#[test]
fn a_regression_has_one_named_node_a_row_and_one_check_in_all() {
    let model = compile(
        "parameters { real a; real b; real sigma; }
         model { vector[50] x = linspaced_vector(50, 1, 2); x ~ normal(a + b * x, sigma); }",
    )
    .unwrap();
    let calls = model.graph.ids().filter(|&id| matches!(model.graph.op(id), Op::Call(_))).count();
    assert_eq!((calls, model.checks.len()), (50, 1));
}

#[test]
fn bad_known_arguments_are_named_with_their_place_and_value() {
    let cases = [
        ("normal_lpdf([1, 2, 3] | [1, 2], 1)", "y has size 3 and mu has size 2"),
        ("normal_lpdf(1 | 0, {1, -2.5})", "sigma[2] is -2.5, but must be positive"),
        ("normal_lpdf(not_a_number() | 0, 1)", "y is NaN"),
        ("binomial_lpmf({1, 7} | {9, 5}, 0.5)", "y[2] is 7, but must be between 0 and N = 5"),
        ("binomial_lpmf(7 | {9, 5}, 0.5)", "y is 7, but must be between 0 and N = 5"),
        ("uniform_lpdf(1 | 2, 2)", "beta is 2, but must be finite and greater than alpha = 2"),
        ("ordered_logistic_lpmf(4 | 0, [1, 2]')", "the number of categories = 3"),
        ("ordered_logistic_lpmf(1 | 0, [2, 1]')", "ordered"),
        ("categorical_lpmf(1 | [0.5, 0.6]')", "simplex"),
        ("dirichlet_lpdf([0.5, 0.5]' | [1, 0]')", "alpha[2] is 0"),
        ("multinomial_lpmf({1, 2, 3} | [0.5, 0.5]')", "y has size 3 and theta has size 2"),
        (
            "multi_normal_lpdf([1, 2]' | [1, 2]', [[1, 2], [2, 1]])",
            "Sigma is not positive definite",
        ),
        ("multi_normal_lpdf([1, 2]' | [1, 2]', [[1, 0.5], [0, 1]])", "Sigma is not symmetric"),
        ("multi_normal_lpdf([1, 2]' | [1, 2]', [[1, 0]])", "Sigma must be square"),
        ("multi_gp_lpdf([[1, 2]] | [[1]], [1]')", "y has 1 rows and 2 columns"),
        ("wishart_lpdf([[1, 0], [0, 1]] | 0.5, [[1, 0], [0, 1]])", "nu is 0.5"),
        ("hypergeometric_lpmf(1 | 9, 3, 4)", "N is 9"),
        ("poisson_log_glm_lpmf({1} | [[1, 2]], 0, [1]')", "x has 2 columns and beta has 1 rows"),
        ("poisson_lpmf(1.5 | 2)", "poisson_lpmf"),
    ];
    assert_none(cases.into_iter().filter_map(|(call, expected)| {
        let found = message(call);
        (!found.contains(expected)).then(|| format!("{call}: {found}"))
    }));
}

#[test]
fn every_bounded_scalar_is_an_error_when_known_and_rejects_when_not() {
    let mut complaints = Vec::new();
    for row in rows().filter(|row| !row.variate.contains('[') && !row.parameters.contains('[')) {
        let name = row.distribution.name;
        let suffix = if row.distribution.discrete { "lpmf" } else { "lpdf" };
        for (index, argument) in row.distribution.library().arguments.iter().enumerate() {
            let is_integer = matches!(argument.shape, Shape::Ints | Shape::Int);
            let outside = match argument.domain {
                Domain::Number | Domain::Finite => continue,
                _ if is_integer => "-99",
                Domain::Positive | Domain::OpenUnit => "0.0",
                Domain::Unit => "1.5",
                _ => "-99.0",
            };
            let mut values: Vec<_> =
                [row.variate].into_iter().chain(row.parameters.split(", ")).collect();
            values[index] = outside;
            let call = format!("{name}_{suffix}({} | {})", values[0], values[1..].join(", "));
            let named = message(&call).contains(" is ");
            if !(named && (is_integer || Probe::unknown(&call).unwrap().is_rejected())) {
                complaints.push(call);
            }
        }
    }
    assert_none(complaints);
}

#[test]
fn unknown_containers_outside_their_domains_reject() {
    for call in [
        "categorical_lpmf(1 | [0.5, 0.6]')",
        "dirichlet_lpdf([1.5, -0.5]' | [1.0, 1.0]')",
        "ordered_probit_lpmf(1 | 0.0, [2.0, 1.0]')",
        "multi_normal_lpdf([1, 2]' | [1, 2]', [[1.0, 2.0], [2.0, 1.0]])",
        "lkj_corr_lpdf([[2.0, 0.5], [0.5, 1.0]] | 2.0)",
        "lkj_corr_cholesky_lpdf([[1.0, 0.5], [0.6, 0.8]] | 2.0)",
        "inv_wishart_lpdf([[1, 0], [0, 1]] | 0.5, [[1, 0], [0, 1]])",
        "gaussian_dlm_obs_lpdf([[1]] | [[1]], [[1]], [9]', [[-0.5]], [0]', [[1]])",
    ] {
        assert!(Probe::unknown(call).unwrap().is_rejected(), "{call}");
    }
}

#[test]
fn where_stan_gives_a_density_of_zero_there_is_no_rejection() {
    for call in [
        "uniform_lpdf(3.0 | 0.0, 1.0)",
        "lognormal_lpdf(0.0 | 0.0, 1.0)",
        "inv_gamma_lpdf(-1.0 | 2.0, 1.0)",
        "weibull_lpdf(-1.0 | 2.0, 1.0)",
        "pareto_lpdf(1.0 | 2.0, 1.0)",
        "beta_lpdf(0.0 | 2.0, 2.0)",
        "poisson_lpmf(3 | 0.0)",
        "binomial_lpmf(3 | 5, 1.0)",
        "beta_binomial_lpmf(7 | 5, 1.0, 2.0)",
        "discrete_range_lpmf(7 | 1, 5)",
    ] {
        for probe in [Probe::known(call).unwrap(), Probe::unknown(call).unwrap()] {
            assert!(!probe.is_rejected() && probe.value() == f64::NEG_INFINITY, "{call}");
        }
    }
}
