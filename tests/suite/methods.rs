//! Windowed HMC, Metropolis–Hastings, and sampling on the parameters' own scale.

use serde_json::Value;

use crate::command::{
    ALLOWED_ERRORS, Folder, SIMPLE, assert_near, assert_simple_posterior, number, variable,
    warnings,
};

#[track_caller]
fn assert_mean(summary: &Value, name: &str, exact: f64) {
    let found = variable(summary, name);
    assert_near(name, number(&found["mean"]), exact, ALLOWED_ERRORS * number(&found["mcse"]));
}

#[test]
fn each_method_tunes_itself_to_the_right_posterior() {
    let folder = Folder::with_model(SIMPLE);
    for flags in [
        "--window 4",
        "--sampler hmc --steps 6 --window 3",
        "--sampler mh",
        "--sampler mh --accept host",
        "--sampler mh --backend gpu",
        "--sampler rwm --no-transform",
        "--sampler mala --no-transform",
        "--no-transform",
    ] {
        assert_simple_posterior(flags, &folder.sample(flags));
    }
}

#[test]
fn warm_up_copes_with_modes_on_the_boundary() {
    let folder = Folder::with_model(
        "parameters { vector<lower=0>[3] x; real<lower=-1e-3, upper=1e-3> flat; }
         model { x ~ exponential([0.01, 1, 100]'); }",
    );
    for sampler in ["mh", "rwm", "mala", "chees"] {
        let summary = folder.sample(&format!("--sampler {sampler} --no-transform"));
        assert_eq!(summary["converged"], true, "{sampler}: {}", warnings(&summary));
        for (name, mean) in [("x[1]", 100.0), ("x[2]", 1.0), ("x[3]", 0.01), ("flat", 0.0)] {
            assert_mean(&summary, name, mean);
        }
    }
}

#[test]
fn divergences_at_a_bound_point_to_the_transform() {
    let folder =
        Folder::with_model("parameters { real<lower=0, upper=1> x; } model { x ~ beta(2, 2); }");
    let tuning = "--sampler mala --no-transform --step-size 0.316 --metric unit";
    let summary = folder.sample(&format!("{tuning} --chains 128 --warmup 500 --draws 500"));
    assert!(warnings(&summary).contains("Leave out --no-transform"), "{}", warnings(&summary));
}

#[test]
fn a_window_given_on_the_command_line_raises_the_acceptance_to_its_known_value() {
    let folder = Folder::with_model(
        "parameters { vector[10] x; } model { for (i in 1:10) x[i] ~ normal(0, i / 10.0); }",
    );
    let tuning = "--sampler hmc --metric unit --step-size 0.13 --jitter 0.2 --steps 30";
    for (window, exact) in [(1, 0.876), (5, 0.975)] {
        let size = "--chains 64 --warmup 50 --draws 200 --init 0";
        let summary = folder.sample(&format!("{tuning} {size} --window {window}"));
        let error = (exact * (1.0 - exact) / 12_800.0f64).sqrt();
        let found = number(&summary["acceptance_rate"]);
        assert_near("acceptance", found, exact, 0.005 + ALLOWED_ERRORS * error);
    }
}

#[test]
fn every_constrained_type_has_the_same_posterior_on_its_own_scale() {
    // Each model, with an element and its exact mean.
    let models = [
        ("real<lower=0, upper=1> top; real<lower=0, upper=top> x;", "", "x", 1.0 / 3.0),
        ("real<offset=5, multiplier=3> x;", "x ~ normal(2, 1);", "x", 2.0),
        ("ordered[2] x;", "x ~ std_normal();", "x[2]", 0.564_189_58),
        ("positive_ordered[2] x;", "x ~ exponential(1);", "x[2]", 1.5),
        ("sum_to_zero_vector[3] x;", "x ~ normal([3, 0, 0]', 1);", "x[3]", -1.0),
        (
            "sum_to_zero_matrix[2, 3] x;",
            "to_vector(x) ~ normal([6, 0, 0, 0, 0, 0]', 1);",
            "x[2,3]",
            1.0,
        ),
        ("row_stochastic_matrix[2, 3] x;", "x[2] ~ dirichlet([1, 2, 5]');", "x[2,3]", 0.625),
        ("column_stochastic_matrix[3, 2] x;", "x[:, 2] ~ dirichlet([1, 2, 5]');", "x[3,2]", 0.625),
        ("cov_matrix[2] x;", "x ~ wishart(6, [[1, 0.5], [0.5, 1]]);", "x[1,2]", 3.0),
        (
            "cholesky_factor_cov[2] x;",
            "x ~ wishart_cholesky(3, [[1, 0], [0, 1]]);",
            "x[2,2]",
            1.253_314_14,
        ),
        ("corr_matrix[2] x;", "target += log1p(x[1, 2]);", "x[2,1]", 1.0 / 3.0),
        ("cholesky_factor_corr[3] x;", "", "x[3,3]", 2.0 / 3.0),
    ];
    for (parameters, model, name, exact) in models {
        let folder =
            Folder::with_model(&format!("parameters {{ {parameters} }} model {{ {model} }}"));
        let summary = folder.sample("--sampler mh");
        assert_eq!(summary["converged"], true, "{parameters}: {}", warnings(&summary));
        assert_mean(&summary, name, exact);
    }
}

#[test]
fn starting_values_are_on_the_parameters_own_scale_and_the_rest_fit_their_bounds() {
    let folder = Folder::with_model(
        "parameters { real<lower=0> low; real<lower=low, upper=low + 1> x; simplex[3] share; }
         model { low ~ normal(0, 100); }
         generated quantities { int count = 0; while (count < low) count += 1; }",
    );
    folder.write("init.json", r#"{"low": 50.5, "share": [0.1, 0.2, 0.7]}"#);
    let still = "--sampler mh --step-size 1e-9 --metric unit --warmup 0 --draws 4 --precision f64";
    let summary = folder.sample(&format!("{still} --init init.json"));
    for (name, value, tolerance) in
        [("low", 50.5, 1e-6), ("share[3]", 0.7, 1e-6), ("x", 51.0, 0.5), ("count", 51.0, 0.0)]
    {
        assert_near(name, number(&variable(&summary, name)["mean"]), value, tolerance);
    }
    folder.write("init.json", r#"{"low": -1}"#);
    folder
        .run("sample model.stan --no-transform --init init.json")
        .assert_refused(&["low", "bound"]);
}

#[test]
fn a_range_moves_with_the_centre_that_the_precision_guard_takes() {
    let folder = Folder::with_model(
        "parameters { real far; real<lower=3> x; }
         model { far ~ normal(1e6, 0.01); x - 3 ~ exponential(2); }",
    );
    let summary = folder.sample("--sampler mh");
    assert_eq!((&summary["precision"], &summary["converged"]), (&"f32".into(), &true.into()));
    assert!(summary["notes"].to_string().contains("centred"));
    assert_mean(&summary, "x", 3.5);
}

#[test]
fn a_stored_run_is_extended_on_the_scale_and_with_the_window_that_it_began_with() {
    for flags in ["--sampler mh", "--no-transform --window 3"] {
        let folder = Folder::with_model(SIMPLE);
        let long = folder.sample(&format!("{flags} --warmup 100 --draws 80"));
        folder.sample(&format!("{flags} --warmup 100 --draws 40 --output run"));
        let extended = folder.run("resume run --draws 80 --json").json();
        let [found, exact] = [extended, long].map(|x| number(&variable(&x, "rate")["mean"]));
        assert_near(flags, found, exact, 1e-12);
    }
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let folder = Folder::with_model(SIMPLE);
    folder.write("dense.json", r#"{"inv_metric": [[1, 0.5], [0.5, 1]]}"#);
    for (flags, words) in [
        ("--window 0", ["--window", "from 1"]),
        ("--steps 4 --window 6", ["--window", "5 states"]),
        ("--sampler nuts --window 2", ["--window", "nuts"]),
        ("--window 2 --accept host", ["--window", "--accept host"]),
        ("--sampler nuts --no-transform", ["--no-transform", "nuts"]),
        ("--sampler ula --no-transform", ["--no-transform", "ula"]),
        ("--sampler mh --metric dense", ["--metric dense", "mh"]),
        ("--sampler mh --metric dense.json", ["dense.json", "vector"]),
    ] {
        folder.run(&format!("sample model.stan {flags}")).assert_refused(&words);
    }
    folder.write("model.stan", "parameters {\n unit_vector[3] direction; }");
    folder.run("sample model.stan --sampler mh").assert_refused(&["model.stan:2", "unit vector"]);
}
