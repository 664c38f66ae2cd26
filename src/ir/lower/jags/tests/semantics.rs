//! What a model means, against closed forms.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::support::{assert_close, json, model, output, point};
use crate::ir::lower::jags::{Scaling, lower};
use crate::ir::{Model, Op, Role};
use crate::random::Key;

fn normal(y: f64, mean: f64, precision: f64) -> f64 {
    0.5 * (precision / (2.0 * PI)).ln() - 0.5 * precision * (y - mean).powi(2)
}

fn reported(model: &Model, role: Role) -> Vec<&str> {
    model.variables.iter().filter(|x| x.role == role).map(|x| &*x.name).collect()
}

#[test]
fn the_order_of_the_relations_does_not_matter() {
    let mut relations = [
        "for (g in 1:2) { for (i in first[g]:last[g]) { y[i] ~ dnorm(mean[pick[g]], 4) } }",
        "for (g in 1:2) { last[g] <- sum(size[1:g]) }",
        "first <- last - size + 1",
        "mean <- c(a, 2 * a)",
        "a ~ dnorm(0, 1)",
    ];
    let expected = normal(0.3, 0.0, 1.0)
        + normal(1.0, 0.6, 4.0)
        + normal(2.0, 0.3, 4.0)
        + normal(3.0, 0.3, 4.0);
    for turn in 0..2 * relations.len() {
        relations.rotate_left(1);
        if turn == relations.len() {
            relations.reverse();
        }
        let text = format!("model {{ {} }}", relations.join("\n"));
        let model = model(&text, r#"{"y": [1, 2, 3], "size": [1, 2], "pick": [2, 1]}"#);
        assert_close(model.plain_log_density(&[0.3]), expected);
    }
}

#[test]
fn a_long_chain_that_is_written_backwards_needs_no_stack() {
    let text = "model { y ~ dnorm(x[1], 1); for (t in 1:20000) { x[t] <- x[t + 1] + 1 }
                x[20001] ~ dflat() } #monitor# y";
    assert_close(model(text, r#"{"y": 20000}"#).plain_log_density(&[0.5]), normal(0.5, 0.0, 1.0));
}

#[test]
fn distributions_stay_named_calls() {
    let model = model("model { p ~ dbeta(2, 3); y ~ dbin(p, 9) }", r#"{"y": 4}"#);
    let name = |term: &crate::ir::Term| match model.graph.op(term.value.node()?) {
        Op::Call(function) => Some(&*model.graph.function(function).name),
        _ => None,
    };
    let names: Vec<_> = model.terms.iter().filter_map(name).collect();
    assert_eq!(names, ["beta_lpdf", "binomial_lpmf"]);
}

#[test]
fn a_missing_value_is_a_parameter_only_if_an_observation_depends_on_it() {
    let text = "model { for (i in 1:3) { x[i] ~ dnorm(0, 1); y[i] ~ dnorm(x[i], 4) } }";
    let model = model(text, r#"{"x": [1, null, null], "y": [null, 2, null]}"#);
    assert_eq!(reported(&model, Role::Parameter), ["x[2]"]);
    assert_eq!(reported(&model, Role::Generated), ["x[3]", "y[1]", "y[3]"]);
    let expected = normal(1.0, 0.0, 1.0) + normal(0.5, 0.0, 1.0) + normal(2.0, 0.5, 4.0);
    assert_close(model.plain_log_density(&[0.5]), expected);
    // Φ(1) as the uniform gives one standard deviation.
    assert_close(output(&model, &[0.5, 0.5, 0.841_344_746_068_542_9], "y[1]"), 1.5);
}

#[test]
fn a_partly_observed_vector_has_coordinates_for_its_gaps() {
    let data = r#"{"y": [null, 2], "P": [[4, 0], [0, 9]], "n": [null, 1, null]}"#;
    let model = model("model { y ~ dmnorm(c(1, 1), P); n ~ dmulti(c(1, 1, 2), 3) }", data);
    assert_eq!(model.coordinates, ["y[1]", "n[1]"]);
    let counts = (6.0_f64 * 0.25 * 0.25 * 0.5).ln();
    let expected = normal(0.5, 1.0, 4.0) + normal(2.0, 1.0, 9.0) + counts;
    assert_close(model.plain_log_density(&[0.5, 1.0]), expected);
    assert_eq!(model.plain_log_density(&[0.5, 3.0]), f64::NEG_INFINITY);
}

#[test]
fn truncation_divides_by_the_mass_and_censoring_does_not() {
    let density = |bounds: &str| {
        let text = format!("model {{ r ~ dflat(); y ~ dexp(r) {bounds} }}");
        model(&text, r#"{"y": 2}"#).plain_log_density(&[0.5])
    };
    let plain = 0.5_f64.ln() - 1.0;
    assert_close(density("I(1, )"), plain);
    assert_close(density("T(-1, )"), plain);
    assert_close(density("T(1, )"), plain + 0.5);
    assert_close(density("T(, 4)"), plain - (1.0 - (-2.0_f64).exp()).ln());
    assert_close(density("T(1.5, 4)"), plain - ((-0.75_f64).exp() - (-2.0_f64).exp()).ln());
}

#[test]
fn a_truncated_count_includes_its_bounds() {
    let model = model("model { r ~ dflat(); y ~ dpois(r) T(1, 2.5) }", r#"{"y": 1}"#);
    assert_close(model.plain_log_density(&[3.0]), (3.0_f64 / (3.0 + 4.5)).ln());
}

#[test]
fn a_censored_value_is_integrated_out_and_drawn_within_its_interval() {
    let (above, below) = ((-1.0_f64).exp(), (-2.0_f64).exp());
    for (relations, data) in [
        ("t ~ dexp(r); seen ~ dinterval(t, c(2, 4))", r#"{"seen": 1}"#),
        ("t ~ dexp(r) I(2, 4)", "{}"),
    ] {
        let model = model(&format!("model {{ r ~ dflat(); {relations} }}"), data);
        assert_close(model.plain_log_density(&[0.5]), (above - below).ln());
        let expected = -2.0 * (0.25 * below + 0.75 * above).ln();
        assert_close(output(&model, &[0.5, 0.25], "t"), expected);
    }
    let far = model("model { t ~ dexp(1); seen ~ dinterval(t, 2000) }", r#"{"seen": 1}"#);
    assert_close(far.plain_log_density(&[]), -2000.0);
    assert_close(output(&far, &[0.5], "t"), 2000.0 + 2.0_f64.ln());
    let rounded = model("model { t ~ dexp(0.5); y ~ dround(t, -1) }", r#"{"y": 10}"#);
    assert_close(rounded.plain_log_density(&[]), ((-2.5_f64).exp() - (-7.5_f64).exp()).ln());
}

#[test]
fn a_censored_value_that_other_observations_need_is_bounded() {
    let text = "model { t ~ dexp(1); seen ~ dinterval(t, 3); y ~ dnorm(t, 1) }";
    let model = model(text, r#"{"seen": 1, "y": 2}"#);
    assert_close(output(&model, &[0.0], "t"), 4.0);
    assert_close(model.plain_log_density(&[0.0]), -4.0 + normal(2.0, 4.0, 1.0));
}

#[test]
fn a_discrete_unknown_has_the_bounds_that_the_data_leaves_it() {
    let text = "model { n ~ dpois(2); y ~ dbin(0.5, n); z ~ dcat(c(1, 3, 1)); m ~ dpois(4)
                seen ~ dinterval(m, c(5, 9)); w ~ dnorm(z, 1) }";
    let model = model(text, r#"{"y": 7, "seen": 1, "w": 0}"#);
    let values = model.plain_values(&[0.0; 3]);
    let facts = model.discrete.iter().map(|x| (x.lower, x.upper, values.get(x.initial)));
    assert_eq!(facts.collect::<Vec<_>>(), [(7, None, 7.0), (1, Some(3), 2.0), (6, Some(9), 6.0)]);
    assert!(model.variables.iter().all(|variable| variable.integer));
}

#[test]
fn an_unknown_index_reads_only_the_cells_that_it_can_reach() {
    let text = "model { z ~ dbern(0.25); x[1] <- 10; x[2] <- 20; x[3] <- x[z + 1]
                y ~ dnorm(x[3] + M[2 - z, z + 1], 1) }";
    let model = model(text, r#"{"y": 0, "M": [[1, 2], [3, 4]]}"#);
    assert_close(model.plain_log_density(&[0.0]), 0.75_f64.ln() + normal(0.0, 13.0, 1.0));
    assert_close(model.plain_log_density(&[1.0]), 0.25_f64.ln() + normal(0.0, 22.0, 1.0));
    assert!(model.checks.is_empty() && model.notes.is_empty());
}

#[test]
fn an_index_that_can_leave_its_array_is_checked_and_noted() {
    let model = model("model { z ~ dpois(1); y ~ dnorm(x[z], 1) }", r#"{"y": 0, "x": [1, 2]}"#);
    let valid = [0.0, 1.0, 2.0, 3.0].map(|z| model.plain_log_density(&[z]).is_finite());
    assert_eq!(valid, [false, true, true, false]);
    assert!(model.notes[0].starts_with("model.jags:1: this index of `x`"), "{:?}", model.notes);
}

#[test]
fn the_data_block_draws_once_within_its_bounds() {
    let text = "data { for (i in 1:50) { y[i] ~ dpois(3) T(4, 5) } }
                model { least <- min(y); most <- max(y) } #monitor# least, most";
    let model = model(text, "{}");
    assert_eq!([output(&model, &[], "least"), output(&model, &[], "most")], [4.0, 5.0]);
}

#[test]
fn data_that_the_model_does_not_use_is_noted() {
    let model = model("model { m ~ dnorm(0, 1); y ~ dnorm(m, 1) }", r#"{"Y": 1}"#);
    assert_eq!(model.notes, ["The model does not use the data `Y`."]);
}

#[test]
fn starting_values_come_back_as_they_were_given() {
    let text = "model { y ~ dmnorm(c(a, b + n), W); a ~ dunif(top - 1, top); top ~ dgamma(1, 1)
                b ~ dunif(-1e8, 1e9); n ~ dcat(p); p ~ ddirch(c(1, 0, 2)); W ~ dwish(R, 3) }";
    let model = model(text, r#"{"y": [0, 1], "R": [[1, 0], [0, 1]]}"#);
    let position = point(
        &model,
        r#"{"a": 6.5, "top": 7, "b": -3, "n": 3, "p": [0.25, 0, 0.75], "W": [[2, 0.5], [0.5, 1]],
            ".RNG.seed": 1}"#,
    );
    for (name, value) in [("a", 6.5), ("b", -3.0), ("n", 3.0), ("p[3]", 0.75), ("W[1,2]", 0.5)] {
        assert_close(output(&model, &position, name), value);
    }
    for (values, words) in [
        (r#"{"top": -1}"#, "data.json: `top`: the value is -1, but must be above"),
        (r#"{"n": 1.5}"#, "a whole number from 1 to 3"),
        (r#"{"tpo": 1}"#, "did you mean `top`?"),
        (r#"{"p": [0.5, 0.5]}"#, "wrong size"),
        (r#"{"p": [0.5, 0, 0.6]}"#, "sum"),
    ] {
        let error = (model.unconstrain)(&json(values), &mut position.clone()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_rescaled_effect_has_the_same_density_but_for_its_jacobian() {
    let text = "model { for (i in 1:2) { y[i] ~ dnorm(2 * a, noise) }; n ~ dpois(3 * exp(b))
                a ~ dnorm(m, tau); b ~ dnorm(0, tau); c ~ dnorm(0, tau); w ~ dnorm(c^2, 1)
                m ~ dflat(); tau ~ dexp(1); noise ~ dexp(1) }";
    let data = r#"{"y": [1, 2], "n": 4, "w": 1}"#;
    let values = r#"{"a": 0.5, "b": -1, "c": 2, "m": 3, "tau": 4, "noise": 0.25}"#;
    let key = Key::from_seed(1);
    let rescaled = lower("model.jags", text, &json(data), key, Scaling::WithoutFunnels).unwrap();
    let [written, found] = [&model(text, data), &rescaled].map(|model| {
        let position = point(model, values);
        assert_close(output(model, &position, "a"), 0.5);
        model.plain_log_density(&position)
    });
    // The information on a is 2 × 2² × noise, and on b it is n + ½. That on c is unclear.
    let log_multiplier = |information: f64| -0.5 * (1.0 + 4.0 / information).ln();
    assert_close(found, written + log_multiplier(2.0) + log_multiplier(4.5));
}

#[test]
fn on_the_own_scale_the_coordinates_are_the_nodes_and_there_is_no_jacobian() {
    let text =
        "model { top ~ dexp(2); a ~ dunif(0, top); p ~ ddirch(c(2, 1)); y ~ dnorm(a + p[1], 1) }";
    let data = json(r#"{"y": 1}"#);
    let own = lower("model.jags", text, &data, Key::from_seed(1), Scaling::Own).unwrap();
    assert_eq!(own.chart.ranges(), [[0.0, f64::INFINITY], [0.0, f64::INFINITY], [0.0, 1.0]]);
    let expected = (2.0 * (-6.0_f64).exp() / 3.0 * 0.5).ln() + normal(1.0, 2.25, 1.0);
    assert_close(own.plain_log_density(&[3.0, 2.0, 0.25]), expected);
    for outside in [[-1.0, 2.0, 0.25], [3.0, 3.5, 0.25], [3.0, -0.5, 0.25], [3.0, 2.0, 1.25]] {
        assert_eq!(own.plain_log_density(&outside), f64::NEG_INFINITY);
    }
}

#[test]
fn only_nodes_that_are_alike_and_only_sorted_are_kept_in_order() {
    let model = |mean: &str, more: &str| {
        let text = format!(
            "model {{ for (k in 1:3) {{ x[k] ~ dnorm({mean}, 1) }}; s <- sort(x[]); y ~ dnorm(s[3], 1); {more} }}"
        );
        model(&text, r#"{"y": 1}"#)
    };
    let ordered = model("0", "");
    let prior: f64 = [0.5, 1.5, 2.5].map(|x| normal(x, 0.0, 1.0)).iter().sum();
    let expected = 6.0_f64.ln() + prior + normal(1.0, 2.5, 1.0);
    assert_close(ordered.plain_log_density(&[0.5, 0.0, 0.0]), expected);
    assert!(ordered.notes[0].contains("increasing order"), "{:?}", ordered.notes);
    for free in [model("k", ""), model("0", "first <- x[1]")] {
        assert_close(output(&free, &[0.5, 0.0, -1.0], "x[3]"), -1.0);
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_uniform_of_any_width_starts_near_its_least_value_in_size_with_the_right_jacobian(
        ends in prop::array::uniform2((-1..=1, 0.0..9.0_f64)),
        free in -2.0..2.0_f64,
    ) {
        let [a, b] = ends.map(|(sign, power)| f64::from(sign) * 10f64.powf(power).round());
        let (lower, upper) = (a.min(b), a.max(b) + 1.0);
        let text = format!("model {{ x ~ dunif({lower}, {upper}); y ~ dbern(0.5 + 0 * x) }}");
        let model = model(&text, r#"{"y": 1}"#);
        let x = |free: f64| output(&model, &[free], "x");
        prop_assert!((x(free) - 0.0_f64.clamp(lower, upper)).abs() < 20.0);
        // The difference has an error of h² from the curve, and of rounding in x over h.
        let (step, rounding) = (1e-3, 1e-12 * x(free).abs());
        let slope = (x(free + step) - x(free - step)) / (2.0 * step);
        let jacobian = model.plain_log_density(&[free]).exp() * 2.0 * (upper - lower);
        prop_assert!((slope - jacobian).abs() < 1e-6 * jacobian + rounding, "{slope} {jacobian}");
        let back = point(&model, &format!(r#"{{"x": {}}}"#, x(free)))[0];
        prop_assert!((back - free).abs() < 1e-9 + rounding, "{back}");
    }
}
