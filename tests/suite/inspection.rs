//! The commands `density`, `check` and `devices`.

use std::f64::consts::PI;

use serde_json::json;

use crate::command::{Folder, assert_near, number, variable};

/// Flags for each back end, and its relative accuracy.
const BACKENDS: [(&str, f64); 5] = [
    ("", 1e-12),
    ("--backend reference", 1e-12),
    ("--backend cpu --precision f64", 1e-12),
    ("--backend cpu --precision f32", 1e-5),
    ("--backend gpu", 1e-5),
];

const TINY: &str = "parameters { real mu; real<lower=0> sigma; }
                    model { mu ~ normal(1, sigma); sigma ~ exponential(2); }";

/// `exact` gives the log density, and then the gradient.
fn assert_density(text: &str, points: &[&[f64]], exact: impl Fn(&[f64]) -> Vec<f64>) {
    let folder = Folder::with_model(text);
    folder.write("at.json", &json!(points).to_string());
    for (flags, accuracy) in BACKENDS {
        let results = folder.run(&format!("density model.stan --at at.json {flags}")).json();
        assert_eq!(results.as_array().unwrap().len(), points.len());
        for (result, point) in results.as_array().unwrap().iter().zip(points) {
            let found =
                [&[result["log_density"].clone()], &result["gradient"].as_array().unwrap()[..]]
                    .concat();
            assert_eq!(found.len(), point.len() + 1);
            for (found, exact) in found.iter().zip(exact(point)) {
                let what = format!("{flags} at {point:?}");
                assert_near(&what, number(found), exact, accuracy * exact.abs().max(1.0));
            }
        }
    }
}

#[test]
fn the_density_has_its_jacobian_and_every_constant() {
    assert_density(TINY, &[&[0.0, 0.0], &[-1.25, 0.5], &[3.0, -1.0]], |point| {
        let sigma = point[1].exp();
        let z = (point[0] - 1.0) / sigma;
        // The normal's −log σ cancels the Jacobian.
        let log_density = -0.5 * z * z - 0.5 * (2.0 * PI).ln() + 2f64.ln() - 2.0 * sigma;
        vec![log_density, -z / sigma, z * z - 2.0 * sigma]
    });
}

#[test]
fn the_density_of_a_bounded_parameter_is_on_the_logit_scale() {
    let text = "parameters { real<lower=0, upper=1> p; } model { 2 ~ binomial(10, p); }";
    assert_density(text, &[&[0.0], &[-2.5], &[4.0]], |point| {
        let p = 1.0 / (1.0 + (-point[0]).exp());
        vec![45f64.ln() + 3.0 * p.ln() + 9.0 * (1.0 - p).ln(), 3.0 - 12.0 * p]
    });
}

#[test]
fn the_density_at_an_invalid_point_is_null() {
    let folder = Folder::with_model("parameters { real x; } model { x ~ exponential(1); }");
    folder.write("at.json", "[[-1], [2]]");
    for (flags, _) in BACKENDS {
        let results = folder.run(&format!("density model.stan --at at.json {flags}")).json();
        let valid = json!({ "log_density": -2.0, "gradient": [-1.0] });
        assert_eq!(results, json!([{ "log_density": null, "gradient": [null] }, valid]), "{flags}");
    }
}

#[test]
fn check_counts_the_unconstrained_parameters() {
    let folder = Folder::with_model("data { int K; } parameters { simplex[K] w; }");
    folder.write("data.json", r#"{"K": 8}"#);
    assert!(folder.run("check model.stan --data data.json").text().contains("7 unconstrained"));
    let without_data = folder.run("check model.stan");
    assert!(!without_data.text().is_empty() && without_data.stderr.contains("--data"));
}

fn emitted(stage: &str) -> String {
    Folder::with_model(TINY).run(&format!("check model.stan --emit {stage}")).text().into()
}

#[test]
fn the_syntax_tree_is_listed() {
    insta::assert_snapshot!("ast", emitted("ast"));
}

#[test]
fn the_intermediate_form_is_listed() {
    insta::assert_snapshot!("ir", emitted("ir"));
}

#[test]
fn the_shader_ends_with_the_generated_density() {
    let shader = emitted("wgsl");
    let layout = include_str!("../../shaders/layout/fused.wgsl");
    let ending = &layout[layout.trim_end().rfind("\n    ").unwrap()..];
    let generated = &shader[shader.rfind(ending).unwrap() + ending.len()..];
    insta::assert_snapshot!("wgsl_density", generated.trim());
}

#[test]
fn names_that_wgsl_reserves_run_on_the_gpu() {
    let names = ["let", "loop", "fn", "f32", "vec4f", "settings", "main", "override"];
    let declarations = names.map(|name| format!("real {name};")).concat();
    let statements: String =
        names.iter().enumerate().map(|(i, name)| format!("{name} ~ normal({i}, 1);")).collect();
    let folder =
        Folder::with_model(&format!("parameters {{ {declarations} }} model {{ {statements} }}"));
    let summary = folder.sample("--backend gpu");
    assert_eq!((&summary["backend"], &summary["converged"]), (&json!("gpu"), &json!(true)));
    for (i, name) in names.iter().enumerate() {
        assert_near(name, number(&variable(&summary, name)["mean"]), i as f64, 0.1);
    }
}

#[test]
fn a_listed_adapter_can_be_chosen_by_its_index() {
    let folder = Folder::with_model(TINY);
    let devices = folder.run("devices --json").json();
    assert!(number(&devices["cpu"]["cores"]) >= 1.0);
    let name = devices["adapters"][0]["name"].as_str().unwrap();
    let listing = folder.run("devices");
    assert!(listing.text().contains(&format!("0: {name}")) && listing.text().contains("CPU"));
    assert_eq!(folder.sample("--device 0 --precision f32 --warmup 5 --draws 5")["device"], name);
}

/// The library's tests run the whole suite, so two cheap checks stand for it here.
#[test]
fn a_device_is_checked_and_the_result_says_on_what() {
    let folder = Folder::with_model(TINY);
    let report = folder.run("devices --check published constants_beyond --device 0 --json").json();
    let adapter = &report["adapters"][0];
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!([&report["passed"], &adapter["passed"], &adapter["checks"][1]["passed"]], [true; 3]);
    assert_eq!(adapter["checks"].as_array().unwrap().len(), 2);
    // Two positions, two momenta and the energy.
    assert_eq!(adapter["checks"][0]["comparisons"], 5);
    assert!(number(&adapter["limits"]["workgroup_invocations"]) >= 64.0);

    let text = folder.run("devices --check constants_beyond --device 0,0");
    assert_eq!(text.text().matches("1 of 1 checks passed").count(), 2, "{}", text.stdout);
    for fact in [&report["system"], &adapter["name"], &adapter["driver"], &adapter["api"]] {
        assert!(text.stdout.contains(fact.as_str().unwrap()), "{fact}: {}", text.stdout);
    }
    folder.run("devices --check absent").assert_refused(&["`absent`", "layouts/staged"]);
    folder.run("devices --check --device 99").assert_refused(&["no adapter matches"]);
    folder.run("devices --device 0").assert_refused(&["--check"]);
}

#[test]
fn auto_never_picks_a_software_adapter() {
    let folder = Folder::with_model(TINY);
    let devices = folder.run("devices --json").json();
    let hardware = devices["adapters"].as_array().unwrap().iter().any(|x| x["software"] == false);
    let summary = folder.sample("--chains 4096 --precision f32 --warmup 5 --draws 5");
    assert_eq!(summary["backend"], if hardware { "gpu" } else { "cpu" });
}
