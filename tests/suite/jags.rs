//! JAGS models from the command line, against real JAGS.
//!
//! `scripts/compare_jags.py --write-reference --draws 10000` wrote `jags_reference.json`. For each
//! element it holds the mean, the sd, their Monte Carlo errors and the bulk ESS of JAGS 4.3.1.

use std::path::Path;

use rayon::prelude::*;
use serde_json::Value;

use crate::command::{ALLOWED_ERRORS, Folder, assert_near, number, run_in, variable, warnings};

const MEAN: &str = "model { for (i in 1:N) { y[i] ~ dnorm(b, 4) }; b ~ dunif(-1e8, 1e8) }";

#[test]
fn the_examples_agree_with_jags() {
    let reference: Value = serde_json::from_str(include_str!("jags_reference.json")).unwrap();
    let models: Vec<_> = reference.as_object().unwrap().iter().collect();
    models.into_par_iter().for_each(|(model, elements)| {
        let files = match &**model {
            "coagulation" => {
                "examples/models/coagulation.jags --data tests/cases/coagulation/data.json".into()
            }
            _ => format!("examples/jags/{model}.jags --data examples/jags/{model}.json"),
        };
        let line = format!("sample {files} --seed 1 --backend cpu --chains 16 --draws 250 --json");
        let summary = run_in(Path::new(env!("CARGO_MANIFEST_DIR")), &line, &[]).json();
        for (name, theirs) in elements.as_object().unwrap() {
            let [mean, sd, error, error_of_sd, ess] = [0, 1, 2, 3, 4].map(|k| number(&theirs[k]));
            let (own, what) = (variable(&summary, name), format!("{model}: {name}"));
            let bulk = number(&own["ess_bulk"]);
            assert!(bulk > 200.0, "{what} has an ESS of {bulk}");
            let tolerance = ALLOWED_ERRORS * error.hypot(number(&own["mcse"]));
            assert_near(&what, number(&own["mean"]), mean, tolerance);
            // The error of our sd is taken to be that of as many effective draws of JAGS.
            let least = own["ess_tail"].as_f64().map_or(bulk, |tail| tail.min(bulk));
            let tolerance = ALLOWED_ERRORS * error_of_sd * (1.0 + ess / least).sqrt();
            assert_near(&format!("{what}, sd"), number(&own["sd"]), sd, tolerance);
        }
    });
}

#[test]
fn a_very_wide_uniform_prior_mixes_far_from_its_start() {
    let folder = Folder::with_model("");
    folder.write("model.txt", MEAN);
    // `N` is the number of rows, `Y` is `y`, and `B` must not be taken for the parameter `b`.
    folder.write("data.csv", "Y,B\n50001,1\nNA,2\n50003,3\n");
    let summary = folder.run("sample model.txt --data data.csv --seed 1 --json").json();
    assert_eq!(summary["converged"], true, "{}", warnings(&summary));
    for (name, variance) in [("b", 0.125_f64), ("y[2]", 0.375)] {
        let found = variable(&summary, name);
        let tolerance = ALLOWED_ERRORS * (variance / number(&found["ess_tail"])).sqrt();
        assert_near(name, number(&found["mean"]), 50_002.0, tolerance);
        assert_near(name, number(&found["sd"]), variance.sqrt(), tolerance);
    }
}

#[test]
fn random_effects_with_weak_data_converge() {
    let folder = Folder::with_model("");
    folder.write(
        "schools.bug",
        "model { for (j in 1:8) { y[j] ~ dnorm(theta[j], se[j]^-2); theta[j] ~ dnorm(mu, tau^-2) }
                 mu ~ dunif(-1e8, 1e8); tau ~ dunif(0, 1e8) }",
    );
    folder.write("data.R", "y <- c(28,8,-3,7,-1,1,18,12)\nse <- c(15,10,16,11,9,11,10,18)");
    let summary = folder.run("sample schools.bug --data data.R --seed 1 --json").json();
    assert_eq!(summary["converged"], true, "{}", warnings(&summary));
    // The exact means of the eight schools under a flat prior, to two decimals.
    for (name, exact) in [("mu", 7.93), ("tau", 6.58)] {
        let found = variable(&summary, name);
        let tolerance = ALLOWED_ERRORS * number(&found["mcse"]) + 0.005;
        assert_near(name, number(&found["mean"]), exact, tolerance);
    }
}

#[test]
fn check_needs_no_data_and_the_extension_decides_the_language() {
    let folder = Folder::with_model(MEAN);
    folder.write("model.BUG", MEAN);
    assert!(folder.run("check model.BUG").text().contains("in order"));
    assert!(folder.run("check model.BUG --emit ast").text().contains("y[i] ~ dnorm(b, 4)"));
    folder.run("sample model.BUG").assert_refused(&["model.BUG:1", "`N` is missing"]);
    folder.run("check model.stan").assert_refused(&["model.stan:1"]);
}

#[test]
fn a_stored_run_keeps_the_names_of_single_cells() {
    let folder = Folder::with_model("");
    folder.write("model.jags", MEAN);
    folder.write("data.R", "N <- 3\ny <- c(1, NA, 3)");
    folder.write("start.R", "b <- 2\n\".RNG.name\" <- \"base::Super-Duper\"");
    let flags = "--data data.R --init start.R --seed 1 --draws 20 --output run --json";
    let summary = folder.run(&format!("sample model.jags {flags}")).json();
    assert_eq!(folder.run("summary run --json").json()["variables"], summary["variables"]);
    assert!(folder.run("export run --format csv").text().lines().next().unwrap().contains("y[2]"));
}
