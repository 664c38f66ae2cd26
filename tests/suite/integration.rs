//! The methods without a chain, and the evidence, against closed forms.

use std::f64::consts::{LN_2, TAU};

use serde_json::Value;

use crate::command::{
    ALLOWED_ERRORS, Folder, SIMPLE, assert_near, assert_simple_posterior, number, variable,
    warnings,
};

const METHODS: [&str; 3] = ["grid", "importance", "smc"];
const SAMPLERS: [&str; 5] = ["grid", "importance", "rejection", "sir", "smc"];
const UNEQUAL_MODES: &str = include_str!("../cases/unequal_modes/model.stan");

fn log_normal(x: f64, variance: f64) -> f64 {
    -0.5 * (x * x / variance + (TAU * variance).ln())
}

#[track_caller]
fn evidence(folder: &Folder, flags: &str) -> Value {
    folder.run(&format!("evidence model.stan --seed 1 --json {flags}")).json()
}

/// The evidence is within its own error, which is small. The closed forms have six decimals.
#[track_caller]
fn assert_evidence(what: &str, found: &Value, exact: f64) {
    assert_eq!(found["converged"], true, "{what}: {}", warnings(found));
    let tolerance = ALLOWED_ERRORS * number(&found["log_evidence_error"]) + 1e-6;
    assert!(tolerance < 0.05, "{what}: {found}");
    assert_near(what, number(&found["log_evidence"]), exact, tolerance);
}

#[test]
fn every_method_finds_the_evidence_of_the_conjugate_cases() {
    let coin = Folder::with_model(
        "parameters { real<lower=0, upper=1> theta; } model { 2 ~ binomial(10, theta); }",
    );
    let normal = Folder::with_model(include_str!("../cases/normal_mean/model.stan"));
    normal.write("data.json", include_str!("../cases/normal_mean/data.json"));
    for method in METHODS {
        for (folder, data, exact) in
            [(&coin, "", -2.397895), (&normal, "--data data.json", -19.740333)]
        {
            let found = evidence(folder, &format!("--method {method} {data}"));
            assert_evidence(method, &found, exact);
            assert_eq!((number(&found["log_prior_mass"]), &*warnings(&found)), (0.0, ""));
        }
    }
}

/// A gamma–Poisson pair, a correlated normal hierarchy, and a statement of constants alone.
#[test]
fn every_method_keeps_every_constant_on_every_back_end() {
    let folder = Folder::with_model(
        "parameters { real<lower=0> rate; real mu; real theta; }
         model { rate ~ gamma(2, 3); 4 ~ poisson(rate);
                 mu ~ normal(0, 2); theta ~ normal(mu, 0.5); 1.5 ~ normal(theta, 1);
                 0.5 ~ normal(0, 1); }",
    );
    let counts = (5.0 * 0.75f64.powi(2) * 0.25f64.powi(4)).ln();
    let exact = counts + log_normal(1.5, 5.25) + log_normal(0.5, 1.0);
    for backend in ["cpu", "gpu", "reference"] {
        for (method, points) in METHODS.into_iter().zip([120_000, 16_384, 8192]) {
            let flags = format!("--method {method} --backend {backend} --points {points}");
            let found = evidence(&folder, &flags);
            assert_evidence(&flags, &found, exact);
            assert_eq!((found["backend"].as_str(), &*warnings(&found)), (Some(backend), ""));
        }
    }
}

#[test]
fn an_improper_prior_is_refused_by_name() {
    for (parameters, model) in [
        ("real bad;", "1 ~ normal(bad, 1);"),
        ("real<lower=0> bad;", "target += normal_lpdf([1, 2, 4] | 0, bad);"),
        ("real<lower=0> bad;", "target += -log(bad); [1, 2] ~ normal(0, bad);"),
        ("real a; real bad;", "a ~ normal(bad, 1); 1 ~ normal(a, 1);"),
        ("real bad; real a;", "a - bad ~ normal(0, 1); bad ~ normal(a, 1); 1 ~ normal(a, 1);"),
        ("vector[2] bad;", "[1, 2]' ~ multi_normal(bad, identity_matrix(2));"),
        (
            "real bad; vector[2] a;",
            "a ~ multi_normal([bad, bad], identity_matrix(2)); 1 ~ normal(a, 1);",
        ),
        ("real bad;", "1 ~ own(bad);"),
    ] {
        let folder = Folder::with_model(&format!(
            "functions {{ real own_lpdf(real y, real mu) {{ return -abs(y - mu) - log(2); }} }}
             parameters {{ {parameters} }} model {{ {model} }}"
        ));
        folder.run("evidence model.stan --seed 1").assert_refused(&["improper", "prior of bad"]);
    }
}

#[test]
fn a_prior_that_is_not_normalised_is_reported_with_its_mass() {
    for (parameters, model, log_mass) in [
        ("real<lower=0> s;", "s ~ normal(0, 1);", -LN_2),
        ("real<lower=0> s;", "s ~ normal(0, 1) T[0, ];", 0.0),
        ("real<lower=0> s;", "s ~ normal(0, 1); target += log(2);", 0.0),
        ("real<lower=1, upper=6> s;", "", 5f64.ln()),
        ("real<lower=0> s; vector[2] z;", "s ~ cauchy(0, 1); z ~ normal(3, s);", -LN_2),
        ("real<lower=0> s;", "s ~ gamma(0.001, 0.001);", 0.0),
        ("real s; simplex[3] p;", "s ~ exponential(1); p ~ dirichlet([2, 3, 4]);", 0.0),
        ("real<lower=0> s; ordered[2] c;", "s ~ exponential(1); c ~ normal(0, 1);", -LN_2),
    ] {
        let folder = Folder::with_model(&format!(
            "parameters {{ {parameters} }} model {{ {model}\n 2 ~ poisson(s); }}"
        ));
        let found = evidence(&folder, "--method importance --points 1024");
        // SMC weighs the joint priors, with an error under 0.01.
        assert_near(model, number(&found["log_prior_mass"]), log_mass, ALLOWED_ERRORS * 0.01);
        assert_eq!(warnings(&found).contains("not to 1"), log_mass != 0.0, "{model}");
    }
}

#[track_caller]
fn weighed(parameters: &str, statements: &str) -> Value {
    let statements = statements.replace(';', ";\n");
    let folder =
        Folder::with_model(&format!("parameters {{ {parameters} }} model {{ {statements} }}"));
    evidence(&folder, "--method importance --points 1024")
}

#[test]
fn a_constant_of_the_likelihood_does_not_normalise_the_prior() {
    for (statements, log_mass) in [
        ("1 ~ bernoulli(0.5);", LN_2),
        ("target += bernoulli_lpmf(1 | 0.5);", LN_2),
        ("target += uniform_lpdf(r | -1, 1) + bernoulli_lpmf(1 | 0.5);", 0.0),
        ("[r, 0.5] ~ uniform(-1, 1);", 0.0),
        ("1 ~ bernoulli(0.3); target += -log(2);", 0.0),
        ("target += log(2);", 2.0 * LN_2),
    ] {
        let found =
            weighed("real<lower=-1, upper=1> r;", &format!("0.3 ~ normal(r, 1); {statements}"));
        assert_near(statements, number(&found["log_prior_mass"]), log_mass, 1e-5);
        assert_eq!(warnings(&found).contains("not to 1"), log_mass != 0.0, "{statements}");
    }
}

#[test]
fn a_normaliser_written_by_hand_goes_with_its_distribution() {
    let (parameters, normaliser) =
        ("real m; real<lower=0> s;", "target += -normal_lccdf(0 | m, 1);");
    for (statements, log_mass) in [
        ("s ~ normal(m, 1); 1 ~ normal(s, 1);", Some(0.0)),
        ("s ~ normal(0, 1); 1 ~ normal(m, 1);", Some(-LN_2)),
        ("s ~ normal(m, 1); 1 ~ normal(m, 1);", None),
    ] {
        let found = weighed(parameters, &format!("m ~ normal(0, 1); {statements} {normaliser}"));
        match log_mass {
            Some(exact) => assert_near(statements, number(&found["log_prior_mass"]), exact, 1e-5),
            None => assert!(found["log_prior_mass"].is_null(), "{found}"),
        }
        assert_eq!(warnings(&found).contains("prior"), log_mass != Some(0.0), "{found}");
    }
}

#[test]
fn f32_gives_way_to_f64_or_is_flagged() {
    let folder = Folder::with_model(
        "parameters { real x; } model { x ~ normal(0, 1); target += 1e6 * (1 - exp(-1e-6 * x)); }",
    );
    let found = evidence(&folder, "--method grid");
    assert_evidence("a tilted normal", &found, 0.5 - 1e-6);
    assert_eq!(found["precision"], "f64");
    let flagged = evidence(&folder, "--method grid --precision f32");
    assert!(flagged["converged"] == false && warnings(&flagged).contains("f32"), "{flagged}");
}

#[test]
fn heavy_tailed_weights_are_flagged() {
    let folder = Folder::with_model(
        "parameters { real v; vector[9] x; } model { v ~ normal(0, 3); x ~ normal(0, exp(v)); }",
    );
    let found = evidence(&folder, "--method importance --points 16384");
    assert!(number(&found["pareto_k"]) > 0.7 && found["converged"] == false, "{found}");
    assert!(warnings(&found).contains("heavy-tailed"), "{found}");
}

#[test]
fn a_coarse_grid_is_flagged() {
    let found = evidence(&Folder::with_model(UNEQUAL_MODES), "--method grid --points 64");
    assert!(found["converged"] == false && warnings(&found).contains("too coarse"), "{found}");
}

#[test]
fn every_sampler_draws_from_the_posterior_and_stores_its_draws() {
    let folder = Folder::with_model(SIMPLE);
    for sampler in SAMPLERS {
        let summary = folder.sample(&format!("--sampler {sampler} --draws 256 --output {sampler}"));
        assert_eq!(summary["sampler"], sampler);
        assert_simple_posterior(sampler, &summary);
        assert_eq!(folder.run(&format!("summary {sampler} --json")).json(), summary);
        folder.run(&format!("resume {sampler} --draws 300")).assert_refused(&["no chain"]);
    }
}

#[test]
fn the_library_gives_draws_that_do_not_depend_on_threads() {
    let model = manychain::Model::from_text("model.stan", SIMPLE);
    let mut settings = manychain::Settings::default();
    (settings.sampler, settings.seed) = (manychain::Sampler::Smc, Some(1));
    (settings.chains, settings.draws, settings.points) = (Some(3), Some(100), Some(2048));
    let [first, second] = [1, 2].map(|threads| {
        settings.threads = Some(threads);
        manychain::sample(&model, &settings).unwrap().draws("rate").unwrap()
    });
    assert_eq!(first.shape(), [3, 100]);
    assert_eq!(first, second);
}

/// 16,384 draws from 1,024 proposals are worth no more than the proposals.
#[test]
fn copies_of_a_point_do_not_count_as_draws() {
    let summary = Folder::with_model(SIMPLE).sample("--sampler sir --points 1024 --draws 512");
    let mu = variable(&summary, "mu");
    // An error from 32 replicates is itself good to 1 / √62.
    let least = 2.0 / 1024f64.sqrt() * (1.0 - ALLOWED_ERRORS / 62f64.sqrt());
    assert!(number(&mu["mcse"]) > least && summary["converged"] == false, "{summary}");
}

#[test]
fn smc_weighs_the_modes_that_chains_cannot_cross() {
    let folder = Folder::with_model(&format!(
        "{UNEQUAL_MODES} generated quantities {{ int left = x < 0; }}"
    ));
    assert!(warnings(&folder.sample("--warmup 100 --draws 100")).contains("--sampler smc"));
    let summary = folder.sample("--sampler smc");
    assert_eq!(summary["converged"], true, "{}", warnings(&summary));
    let left = variable(&summary, "left");
    assert!(number(&left["mcse"]) < 0.005, "{left}");
    assert_near("left", number(&left["mean"]), 0.9, ALLOWED_ERRORS * number(&left["mcse"]));
}

#[test]
fn what_does_not_apply_is_refused() {
    let folder = Folder::with_model("parameters { vector[5] x; } model { x ~ std_normal(); }");
    for (line, word) in [
        ("evidence model.stan --method grid", "at most 4"),
        ("sample model.stan --sampler sir --thin 2", "--thin"),
        ("sample model.stan --sampler rejection --step-size 0.1", "--step-size"),
        ("sample model.stan --sampler rejection --points 100 --draws 100", "accepts"),
        ("sample model.stan --sampler smc --memory 1M", "--memory"),
        ("sample model.stan --points 1000", "--points"),
    ] {
        folder.run(line).assert_refused(&[word]);
    }
}
