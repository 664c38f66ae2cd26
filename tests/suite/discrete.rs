//! Discrete unknowns: summed out, swept between the steps of another sampler, or under Gibbs alone.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::command::{ALLOWED_ERRORS, Folder, assert_near, number, variable, warnings};
use crate::gibbs::{assert_checked, assert_converged, assert_moments};

const FILES: &str = "model.jags --data data.json";

fn folder(model: &str, data: Value) -> Folder {
    let folder = Folder::with_model("");
    folder.write("model.jags", model);
    folder.write("data.json", &data.to_string());
    folder
}

fn sample(folder: &Folder, flags: &str) -> Value {
    folder.run(&format!("sample {FILES} --seed 1 --json {flags}")).json()
}

/// `states` has a weight for each state, with the conditional mean of each named variable.
#[track_caller]
fn assert_means(summary: &Value, names: &[&str], states: &[(f64, Vec<f64>)]) {
    assert_converged(summary);
    let total: f64 = states.iter().map(|state| state.0).sum();
    for (i, name) in names.iter().enumerate() {
        let exact = states.iter().map(|state| state.0 * state.1[i]).sum::<f64>() / total;
        let found = variable(summary, name);
        assert_near(name, number(&found["mean"]), exact, ALLOWED_ERRORS * number(&found["mcse"]));
    }
}

fn is_summed_out(summary: &Value) -> bool {
    summary["notes"].to_string().contains("summed out")
}

fn bell(distance: f64) -> f64 {
    (-0.5 * distance * distance).exp()
}

/// x (x + 1) … to `count` factors.
fn rising(x: f64, count: f64) -> f64 {
    (0..count as u32).map(|i| x + f64::from(i)).product()
}

/// Every list of this length of the numbers below `base`.
fn lists(base: usize, length: u32) -> impl Iterator<Item = Vec<usize>> {
    (0..base.pow(length)).map(move |n| (0..length).map(|i| n / base.pow(i) % base).collect())
}

#[test]
fn a_mixture_has_the_posterior_that_enumeration_gives() {
    let (y, centres) = ([-1.5, 0.2, 0.9, 2.5, 1.7], [-1.0, 0.5, 2.0]);
    let folder = folder(
        "model {
           p[1:3] ~ ddirch(alpha[]); shift ~ dnorm(0, 4)
           for (i in 1:5) { z[i] ~ dcat(p[]); y[i] ~ dnorm(centre[z[i]] + shift, 1) }
         }",
        json!({"y": y, "centre": centres, "alpha": [2, 2, 2]}),
    );
    let state = |z: Vec<usize>| {
        let counts = [0, 1, 2].map(|k| z.iter().filter(|&&own| own == k).count() as f64);
        let residuals = || y.iter().zip(&z).map(|(y, &k)| y - centres[k]);
        let sum: f64 = residuals().sum();
        let prior: f64 = counts.iter().map(|&count| rising(2.0, count)).product();
        let weight = prior * residuals().map(bell).product::<f64>() / bell(sum / 3.0);
        (weight, vec![(2.0 + counts[0]) / 11.0, sum / 9.0, z[1] as f64 + 1.0, z[3] as f64 + 1.0])
    };
    let states: Vec<_> = lists(3, 5).map(state).collect();
    assert_checked(&folder, FILES, &["p: Dirichlet", "shift: normal", "z (5 blocks): enumeration"]);
    for flags in ["", "--sampler gibbs", "--backend gpu --chains 64"] {
        let summary = sample(&folder, flags);
        assert_eq!(is_summed_out(&summary), !flags.contains("gibbs"));
        assert_eq!(summary["backend"] == "gpu", flags.contains("gpu"));
        assert_means(&summary, &["p[1]", "shift", "z[2]", "z[4]"], &states);
    }
}

#[test]
fn a_change_point_has_the_posterior_that_enumeration_gives() {
    let y = [4, 5, 2, 6, 3, 4, 4, 2, 3, 1, 3, 2, 0, 1, 2, 1, 0, 0, 2, 1].map(f64::from);
    let folder = folder(
        "model {
           last ~ dcat(even[]); for (j in 1:2) { rate[j] ~ dgamma(2, 1) }
           for (i in 1:20) { y[i] ~ dpois(rate[1 + step(i - last - 0.5)]) }
         }",
        json!({"y": y, "even": vec![1; 20]}),
    );
    let state = |last: usize| {
        let parts = [&y[..last], &y[last..]];
        let [a, b] = parts.map(|part| (part.iter().sum::<f64>(), 1.0 + part.len() as f64));
        let evidence = |(count, rate): (f64, f64)| rising(2.0, count) / rate.powf(2.0 + count);
        (evidence(a) * evidence(b), vec![last as f64, (2.0 + a.0) / a.1, (2.0 + b.0) / b.1])
    };
    let states: Vec<_> = (1..=20).map(state).collect();
    assert_checked(&folder, FILES, &["last: enumeration", "rate (2 blocks): gamma"]);
    for flags in ["", "--sampler gibbs"] {
        let summary = sample(&folder, flags);
        assert_eq!(is_summed_out(&summary), flags.is_empty());
        assert_means(&summary, &["last", "rate[1]", "rate[2]"], &states);
    }
}

#[test]
fn hidden_markov_states_are_drawn_back_jointly() {
    let (y, moves) = ([0.1, 1.2, 0.4, 0.9, -0.3, 0.6], [[0.8, 0.2], [0.3, 0.7]]);
    let folder = folder(
        "model {
           z[1] ~ dcat(P[1, ]); for (t in 2:6) { z[t] ~ dcat(P[z[t - 1], ]) }
           for (t in 1:6) { y[t] ~ dnorm(z[t] - 1, 1) }
           same <- equals(z[3], z[4])
         }",
        json!({"y": y, "P": moves}),
    );
    let state = |z: Vec<usize>| {
        let before = [0].iter().chain(&z);
        let prior: f64 = before.zip(&z).map(|(&from, &to)| moves[from][to]).product();
        let likelihood: f64 = y.iter().zip(&z).map(|(y, &k)| bell(y - k as f64)).product();
        (prior * likelihood, vec![z[0] as f64 + 1.0, z[5] as f64 + 1.0, f64::from(z[2] == z[3])])
    };
    let states: Vec<_> = lists(2, 6).map(state).collect();
    for flags in ["", "--sampler gibbs"] {
        let summary = sample(&folder, flags);
        assert_eq!(is_summed_out(&summary), flags.is_empty());
        assert_means(&summary, &["z[1]", "z[6]", "same"], &states);
    }
}

const THINNED: &str = "model { rate ~ dgamma(3, 0.5); N ~ dpois(rate); y ~ dbin(0.5, N) }";

#[test]
fn an_unbounded_count_is_updated_between_the_steps_of_any_sampler() {
    let folder = folder(THINNED, json!({"y": 17}));
    assert_checked(&folder, FILES, &["N: slice step on the integers", "rate: gamma"]);
    for sampler in ["auto", "nuts", "rwm", "gibbs"] {
        // The rate is Gamma(20, 1), and N − 17 is Poisson with half that rate.
        let summary = sample(&folder, &format!("--sampler {sampler}"));
        assert_converged(&summary);
        assert_moments(&summary, "rate", 20.0, 20f64.sqrt());
        assert_moments(&summary, "N", 27.0, 15f64.sqrt());
    }
}

#[test]
fn what_cannot_handle_a_discrete_unknown_refuses_it_by_name() {
    let folder = folder(THINNED, json!({"y": 17}));
    folder.write("points.json", "[[0, 20]]");
    for line in [
        "density --at points.json",
        "check --emit wgsl",
        "sample --precision f32",
        "sample --accept host",
        "sample --sampler mh",
        "sample --sampler smc",
    ] {
        folder.run(&format!("{line} {FILES}")).assert_refused(&[" N"]);
    }
}

#[test]
fn the_density_of_a_summed_model_is_the_sum() {
    let model = "model { mu ~ dnorm(0, 1); z ~ dbern(0.3); y ~ dnorm(mu + 2 * z, 1) }";
    let folder = folder(model, json!({"y": 1.5}));
    folder.write("points.json", "[[0.25]]");
    let found = folder.run(&format!("density {FILES} --at points.json --precision f64")).json();
    let exact = bell(0.25) * (0.7 * bell(1.25) + 0.3 * bell(0.75)) / std::f64::consts::TAU;
    assert_near("log density", number(&found[0]["log_density"]), exact.ln(), 1e-12);
}

#[test]
fn indicators_that_are_nearly_always_one_value_do_not_spoil_the_verdict() {
    let y: Vec<f64> = (0..40).map(|i| f64::from(i) * 0.3 - 6.0).collect();
    let folder = folder(
        "model {
           p ~ dbeta(1, 1)
           for (i in 1:40) { z[i] ~ dbern(p); y[i] ~ dnorm(4 * z[i] - 2, 1) }
         }",
        json!({"y": y}),
    );
    for flags in ["", "--sampler gibbs"] {
        let summary = sample(&folder, flags);
        assert_converged(&summary);
        assert_eq!(warnings(&summary), "");
        assert_eq!(variable(&summary, "z[1]")["sd"], 0.0);
    }
}

#[test]
fn unknowns_that_can_only_change_together_are_summed_out_or_flagged() {
    let model = "model { a ~ dbern(0.5); b ~ dbern(0.5); y ~ dbern(equals(a, b)) }";
    let folder = folder(model, json!({"y": 1}));
    assert_means(&sample(&folder, ""), &["a"], &[(1.0, vec![0.0]), (1.0, vec![1.0])]);
    let stuck = sample(&folder, "--sampler gibbs --draws 200");
    assert_eq!(stuck["converged"], false);
    assert!(warnings(&stuck).contains("No chain moved in a and b"), "{}", warnings(&stuck));
}

#[test]
fn unbounded_counts_start_apart_so_that_a_trap_shows() {
    let folder =
        folder("model { n ~ dnegbin(0.01, 1); y ~ dnorm(abs(n - 200), 1) }", json!({"y": 50}));
    let trapped = sample(&folder, "--draws 200");
    assert_eq!(trapped["converged"], false);
    assert!(warnings(&trapped).contains("disagree about n"), "{}", warnings(&trapped));
}

#[test]
fn counts_that_a_constraint_locks_fail_even_from_one_start() {
    let model = "model { a ~ dpois(5); b ~ dpois(5); one ~ dbern(equals(a + b, 10)) }";
    let folder = folder(model, json!({"one": 1}));
    folder.write("init.json", r#"{"a": 5, "b": 5}"#);
    for flags in ["--draws 200", "--draws 200 --init init.json"] {
        let stuck = sample(&folder, flags);
        assert_eq!(stuck["converged"], false);
        assert!(warnings(&stuck).contains("No chain moved in a and b"), "{}", warnings(&stuck));
    }
}

#[test]
fn states_that_the_data_fix_are_no_deadlock() {
    // An animal that is seen at the end was present, and alive throughout.
    let folder = folder(
        "model {
           s ~ dbeta(1, 1); alive[1] ~ dbern(s); for (t in 2:4) { alive[t] ~ dbern(s * alive[t - 1]) }
           present ~ dbern(0.5); seen ~ dbern(0.5 * present * alive[4])
         }",
        json!({"seen": 1}),
    );
    assert_means(&sample(&folder, "--sampler gibbs"), &["s"], &[(1.0, vec![5.0 / 6.0])]);
}

/// The posterior of an indicator that is 1 with prior chance ½, where y = 2 has this density then.
fn chance_of_one(density: f64) -> f64 {
    density / (density + bell(2.0) / TAU.sqrt())
}

#[test]
fn a_vast_uniform_that_is_switched_off_is_drawn_from_its_prior() {
    let model = "model { b ~ dunif(-1000, 1000); g ~ dbern(0.5); y ~ dnorm(g * b, 1) }";
    let (summary, on) =
        (sample(&folder(model, json!({"y": 2})), "--sampler gibbs"), chance_of_one(5e-4));
    assert_means(&summary, &["g"], &[(1.0, vec![on])]);
    let square = on * 5.0 + (1.0 - on) * 1e6 / 3.0;
    assert_moments(&summary, "b", 2.0 * on, (square - 4.0 * on * on).sqrt());
}

#[test]
fn a_block_with_a_switched_off_member_still_moves() {
    let model = "model { a ~ dnorm(0, 2); b ~ dunif(-1000, 1000); g ~ dbern(0.5); y ~ dnorm(a + g * b, 2) }";
    let folder = folder(model, json!({"y": 2}));
    assert_checked(&folder, FILES, &["a, b: multivariate normal"]);
    let (summary, on) = (sample(&folder, "--sampler gibbs"), chance_of_one(5e-4));
    assert_means(&summary, &["g", "a"], &[(on, vec![1.0, 0.0]), (1.0 - on, vec![0.0, 1.0])]);
    let square = on * 5.0 + (1.0 - on) * 1e6 / 3.0;
    assert_moments(&summary, "b", 2.0 * on, (square - 4.0 * on * on).sqrt());
}

#[test]
fn a_log_rate_without_counts_fills_its_vast_range() {
    // exp(−exp b) is 1 below 0 and 0 above, but for Euler's constant in its integral.
    let folder = folder("model { b ~ dunif(-1000, 1000); y ~ dpois(exp(b)) }", json!({"y": 0}));
    let (summary, width) = (sample(&folder, "--sampler gibbs"), 1000.0 - 0.5772);
    assert_converged(&summary);
    assert_moments(&summary, "b", width / 2.0 - 1000.0, width / 12f64.sqrt());
}

#[test]
fn a_positive_coefficient_that_is_switched_off_is_drawn_from_its_prior() {
    let model = "model { b ~ dexp(1); g ~ dbern(0.5); y ~ dnorm(g * b, 1) }";
    let summary = sample(&folder(model, json!({"y": 2})), "--sampler gibbs");
    // Switched on, b is Normal(1, 1) above 0.
    let above = 0.841_344_746_068_543;
    let (on, mean) = (chance_of_one((-1.5f64).exp() * above), 1.0 + bell(1.0) / TAU.sqrt() / above);
    assert_means(&summary, &["g", "b"], &[(on, vec![1.0, mean]), (1.0 - on, vec![0.0, 1.0])]);
}

#[test]
fn a_long_chain_of_counts_finds_a_start() {
    let model = "model {
           n[1] ~ dpois(20)
           for (t in 2:14) { n[t] ~ dbin(0.9, n[t - 1]) }
           y ~ dbin(0.5, n[14])
         }";
    let summary = sample(&folder(model, json!({"y": 3})), "--sampler gibbs");
    // Those who are never seen are a Poisson count, whatever y is.
    let last = 20.0 * 0.9f64.powi(13);
    let means = vec![3.0 + 20.0 - last / 2.0, 3.0 + last / 2.0];
    assert_means(&summary, &["n[1]", "n[14]"], &[(1.0, means)]);
}
