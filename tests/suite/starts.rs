//! A starting value that is given is used, or refused with the reason.

use manychain::{Fit, Init, Metric, Model, Sampler, Settings};

use crate::command::{Folder, assert_near, number};

const MODEL: &str = "parameters { real mu; real<lower=0> sigma; simplex[3] share; }
                     model { mu ~ std_normal(); sigma ~ exponential(1); }";

/// One draw a chain, which is its start to within 10⁻⁵.
fn starts(init: Init, chains: Option<usize>) -> Fit {
    let mut settings = Settings::default();
    (settings.init, settings.chains, settings.seed) = (init, chains, Some(1));
    (settings.sampler, settings.metric) = (Sampler::Rwm, Metric::Unit);
    (settings.step_size, settings.warmup, settings.draws) = (Some(1e-7), Some(0), Some(1));
    manychain::sample(&Model::from_text("model.stan", MODEL), &settings).unwrap()
}

fn starts_from_file(json: &str, chains: Option<usize>) -> Fit {
    let folder = Folder::with_model(MODEL);
    folder.write("init.json", json);
    starts(Init::File(folder.path().join("init.json")), chains)
}

#[track_caller]
fn assert_starts(fit: &Fit, name: &str, exact: &[f64]) {
    let found = fit.draws(name).unwrap();
    assert_eq!(found.len(), exact.len(), "{name}");
    found.iter().zip(exact).for_each(|(&found, &exact)| assert_near(name, found, exact, 1e-5));
}

#[test]
fn every_chain_starts_at_the_given_values() {
    let fit = starts_from_file(r#"{"mu": -7.5, "sigma": 3, "share": [0.2, 0.7, 0.1]}"#, Some(5));
    assert_starts(&fit, "mu", &[-7.5; 5]);
    assert_starts(&fit, "sigma", &[3.0; 5]);
    assert_starts(&fit, "share", &[0.2, 0.7, 0.1].repeat(5));
}

#[test]
fn parameters_that_the_file_leaves_out_start_at_random() {
    let fit = starts_from_file(r#"{"sigma": 3}"#, Some(32));
    assert_starts(&fit, "sigma", &[3.0; 32]);
    let mu = fit.draws("mu").unwrap();
    assert!(mu.iter().all(|mu| mu.abs() <= 2.0) && mu.std(1.0) > 0.5, "{mu}");
}

#[test]
fn a_list_gives_each_chain_its_own_start() {
    let list = r#"[{"mu": 1, "sigma": 4}, {"mu": 2, "sigma": 5}, {"mu": 3, "sigma": 6}]"#;
    let fit = starts_from_file(list, None);
    assert_starts(&fit, "mu", &[1.0, 2.0, 3.0]);
    assert_starts(&fit, "sigma", &[4.0, 5.0, 6.0]);
    assert_starts(&starts_from_file(list, Some(6)), "mu", &[1.0, 1.0, 2.0, 2.0, 3.0, 3.0]);
}

#[test]
fn a_radius_bounds_the_starts_on_the_unconstrained_scale() {
    let origin = starts(Init::Radius(0.0), Some(2));
    assert_starts(&origin, "sigma", &[1.0; 2]);
    assert_starts(&origin, "share", &[1.0 / 3.0; 6]);
    let mu = starts(Init::Radius(0.1), Some(32)).draws("mu").unwrap();
    assert!(mu.iter().all(|mu| mu.abs() <= 0.1) && mu.std(1.0) > 0.025, "{mu}");
}

#[test]
fn a_start_that_cannot_be_used_is_refused_with_the_reason() {
    let folder = Folder::with_model(MODEL);
    for (json, words) in [
        (r#"{"sigma": -1.5}"#, &["init.json", "sigma", "-1.5"][..]),
        (r#"[{"sigma": 1}, {"sigma": -1.5}]"#, &["init.json", "sigma", "-1.5"]),
        (r#"{"share": [0.5, 0.4, 0.4]}"#, &["init.json", "share"]),
        (r#"{"share": [0.5, 0.5]}"#, &["init.json", "share", "3"]),
        (r#"{"mu": "NaN"}"#, &["init.json", "mu", "NaN"]),
        (r#"{"sigam": 1}"#, &["sigam", "did you mean", "sigma"]),
        (r#"[{"mu": 1}, {"mu": 2}, {"mu": 3}]"#, &["--init", "--chains"]),
    ] {
        folder.write("init.json", json);
        folder.run("sample model.stan --chains 4 --init init.json").assert_refused(words);
    }
}

#[test]
fn a_given_start_finds_a_posterior_that_random_starts_miss() {
    let folder = Folder::with_model("parameters { real y; }\nmodel { y ~ uniform(100, 101); }");
    folder.write("init.json", r#"{"y": 99}"#);
    let outside = folder.run("sample model.stan --init init.json");
    outside.assert_refused(&["model.stan:2", "init.json"]);

    folder.write("init.json", r#"{"y": 100.5}"#);
    let summary = folder.sample("--init init.json --sampler rwm");
    assert_near("y", number(&summary["variables"][0]["mean"]), 100.5, 0.03);
}
