//! Kinds of posterior that trouble warm-up or f32, at the defaults, against their closed forms.

use crate::command::{ALLOWED_ERRORS, Folder, assert_near, number, variable, warnings};

/// A model, one of its variables, and that variable's exact mean and sd.
const KINDS: &[(&str, &str, f64, f64)] = &[
    // Beta(4, 2·10⁹ − 2), and its mirror image.
    ("parameters { real<lower=0, upper=1> p; } model { 3 ~ binomial(2000000000, p); }", "p", 2e-9, 1e-9),
    ("parameters { real<lower=0, upper=1> p; } model { 1999999997 ~ binomial(2000000000, p); }", "p", 1.0 - 2e-9, 1e-9),
    // Gamma(1.5·10⁸ + 1, 3)
    ("parameters { real<lower=0> r; } model { {50000000, 50010000, 49990000} ~ poisson(r); }", "r", 5e7, 4082.48),
    ("parameters { real m; } model { m ~ normal(6.6e-34, 1e-36); }", "m", 6.6e-34, 1e-36),
    ("parameters { real m; real b; } model { m ~ normal(2e30, 1e27); b ~ std_normal(); }", "m", 2e30, 1e27),
    // Beta(2, 598)
    ("parameters { simplex[300] p; } model { p ~ dirichlet(rep_vector(2, 300)); }", "p[300]", 1.0 / 300.0, 0.002351),
    // Beta(2, 1)
    ("parameters { real<lower=0, upper=1> a; real<lower=a, upper=1> b; } model {}", "b", 2.0 / 3.0, 0.235702),
    // Half-normals weighted e² to 1: the mean is √(2/π) tanh 1.
    (JUMP, "x", 0.607664, 0.794195),
    // A line through Unix times a minute apart: the slope's sd is 1 / √Σ(t − t̄)².
    (
        "transformed data { vector[60] t = 1.7e9 + 60 * linspaced_vector(60, 0, 59); vector[60] y = 0.002 * (t - 1.7e9); }
         parameters { real a; real b; } model { y ~ normal(a + b * t, 1); }",
        "b",
        0.002,
        1.24244e-4,
    ),
];

const JUMP: &str = "parameters { real x; } model { x ~ std_normal(); if (x > 0) target += 2; }";

#[test]
fn awkward_scales_bounds_and_branches_converge_to_their_closed_forms() {
    for &(text, name, mean, sd) in KINDS {
        let summary = Folder::with_model(text).sample("");
        assert_eq!(summary["converged"], true, "{text}: {}", warnings(&summary));
        let found = variable(&summary, name);
        let error = ALLOWED_ERRORS * sd / number(&found["ess_bulk"]).sqrt();
        assert_near(text, number(&found["mean"]), mean, error);
        let error = ALLOWED_ERRORS * sd / number(&found["ess_tail"]).sqrt();
        assert_near(text, number(&found["sd"]), sd, error);
    }
}

#[test]
fn a_jump_in_the_density_does_not_collapse_the_step() {
    let steps = number(&Folder::with_model(JUMP).sample("")["steps"]);
    assert!(steps < 200.0, "{steps} steps for one normal coordinate");
}

#[test]
fn each_kind_of_improper_posterior_names_its_parameter() {
    for text in [
        "parameters { real a; real loose; } model { a ~ std_normal(); }",
        "parameters { real a; real loose; } model { a + loose ~ std_normal(); }",
        "parameters { real loose; } model { {0, 0, 1, 1} ~ bernoulli_logit(loose * [-2, -1, 1, 2]); }",
        "parameters { real<lower=0> loose; } model { target += -log(loose) - loose; }",
        "parameters { real<lower=0> loose; } model { target += -log1p(loose); }",
    ] {
        let summary = Folder::with_model(text).sample("");
        let said = warnings(&summary);
        assert_eq!(summary["converged"], false, "{text}");
        assert!(said.contains("improper") && said.contains("loose"), "{text}: {said}");
    }
}

/// A sixth of the starts lie in the far mode's basin, and take longest to arrive.
#[test]
fn chains_on_their_way_to_a_far_mode_are_not_restarted() {
    let folder = Folder::with_model(
        "parameters { real x; } model { target += log_mix(0.5, normal_lpdf(x | 0, 0.001), normal_lpdf(x | 1e5, 60)); }",
    );
    for seed in 1..=10 {
        let summary = folder
            .run(&format!("sample model.stan --json --chains 64 --draws 100 --seed {seed}"))
            .json();
        assert_eq!(summary["converged"], false, "seed {seed}");
    }
}

#[test]
fn chains_that_have_barely_left_a_shared_start_are_flagged_but_not_blamed_on_the_prior() {
    let folder = Folder::with_model("parameters { real x; } model { x ~ normal(100, 10); }");
    for draws in [1, 16] {
        let summary = folder.sample(&format!(
            "--chains 4096 --warmup 0 --init 0 --step-size 0.01 --steps 10 --draws {draws}"
        ));
        assert_eq!(summary["converged"], false, "{draws} draws");
        assert!(!warnings(&summary).contains("probably improper"), "{}", warnings(&summary));
    }
}
