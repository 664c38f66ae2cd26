//! JAGS models from the command line, against real JAGS.
//!
//! `scripts/compare_jags.py --write-reference --draws 5000` wrote `jags_reference.json`. For each
//! element it holds the mean, the sd, their Monte Carlo errors and the bulk ESS of JAGS 4.3.1.

use std::path::Path;

use rayon::prelude::*;
use serde_json::Value;

use crate::command::{ALLOWED_ERRORS, Folder, assert_near, number, run_in, variable, warnings};
use crate::gibbs::{assert_checked, assert_converged, assert_moments};

const FILES: &str = "model.jags --data data.R";

const MEAN: &str = "model { for (i in 1:N) { y[i] ~ dnorm(b, 4) }; b ~ dunif(-1e8, 1e8) }";

fn folder(model: &str, data: &str) -> Folder {
    let folder = Folder::with_model("");
    folder.write("model.jags", model);
    folder.write("data.R", data);
    folder
}

#[track_caller]
fn converged(folder: &Folder, flags: &str) -> Value {
    let summary = folder.run(&format!("sample {FILES} --seed 1 --json {flags}")).json();
    assert_converged(&summary);
    summary
}

#[test]
fn the_examples_agree_with_jags() {
    let reference: Value = serde_json::from_str(include_str!("jags_reference.json")).unwrap();
    let models: Vec<_> = reference.as_object().unwrap().iter().collect();
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/jags").read_dir().unwrap();
    for example in examples.map(|entry| entry.unwrap().path()) {
        let name = example.file_stem().unwrap().to_str().unwrap();
        let count = reference[name].as_object().map_or(0, |elements| elements.len());
        assert!(count >= 3, "the reference has {count} elements of {name}");
    }
    assert!(models.len() >= 15);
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
    assert_converged(&summary);
    assert!(summary["notes"].to_string().contains("does not use the data `B`."), "{summary}");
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

#[test]
fn nodes_can_be_sampled_on_their_own_scale() {
    let folder = folder(
        "model { p ~ dbeta(2, 2); k ~ dbin(p, 10); rate ~ dgamma(3, 1); n ~ dpois(rate)
                 m ~ dnorm(0, 1); y ~ dnorm(m, 1); w ~ ddirch(c(2, 5, 3)); counts ~ dmulti(w, 3) }",
        "k <- 2\nn <- 5\ny <- 3\ncounts <- c(1, 1, 1)",
    );
    for flags in ["--sampler mh", "--sampler rwm --no-transform"] {
        let summary = converged(&folder, flags);
        assert_moments(&summary, "p", 4.0 / 14.0, (40.0 / (196.0 * 15.0_f64)).sqrt());
        assert_moments(&summary, "rate", 4.0, 2f64.sqrt());
        assert_moments(&summary, "m", 1.5, 0.5f64.sqrt());
        assert_moments(&summary, "w[3]", 4.0 / 13.0, (36.0 / (169.0 * 14.0_f64)).sqrt());
    }
}

#[test]
fn observations_bound_an_unknown_end_of_their_range() {
    let folder = folder(
        "model { top ~ dpar(6, 1); least ~ dunif(0, 50)
                 for (i in 1:4) { y[i] ~ dunif(0, top); y2[i] ~ dpar(1, least) } }",
        "y <- c(31, 45, 90, 52)\ny2 <- c(0.06, 0.5, 0.07, 2)",
    );
    // `top` is Pareto(10, 90), and `least` is 0.06 times a Beta(5, 1).
    for flags in ["", "--sampler gibbs"] {
        let summary = converged(&folder, flags);
        assert_moments(&summary, "top", 100.0, 125f64.sqrt());
        assert_moments(&summary, "least", 0.05, 0.06 * (5.0 / 252.0_f64).sqrt());
    }
}

#[test]
fn gibbs_draws_coefficients_with_vast_uniform_priors_together() {
    let folder = folder(
        "model { for (i in 1:3) { y[i] ~ dnorm(a + b * x[i], 1) }
                 a ~ dunif(-1e8, 1e8); b ~ dunif(-1e8, 1e8) }",
        "x <- c(99, 100, 101)\ny <- c(1, 2, 5)",
    );
    assert_checked(&folder, FILES, &["a, b: multivariate normal"]);
    let summary = converged(&folder, "--sampler gibbs");
    assert_moments(&summary, "a", 8.0 / 3.0 - 200.0, (1.0 / 3.0 + 5000.0_f64).sqrt());
    assert_moments(&summary, "b", 2.0, 0.5f64.sqrt());
}

#[test]
fn gibbs_keeps_to_a_vast_range_that_does_matter() {
    let folder = folder(
        "model { a ~ dunif(-1000, 1000); y ~ dnorm(a, 1e-4); b ~ dunif(-1000, 1000); w ~ ddexp(b, 0.02) }",
        "y <- 1000\nw <- -1000",
    );
    let form = "posterior: a ~ Normal(mean 1000, sd 100) within its bounds";
    assert_checked(&folder, FILES, &[form, "b: slice step"]);
    let (summary, share) = (converged(&folder, "--sampler gibbs"), std::f64::consts::FRAC_2_PI);
    assert_moments(&summary, "a", 1000.0 - 100.0 * share.sqrt(), 100.0 * (1.0 - share).sqrt());
    assert_moments(&summary, "b", -950.0, 50.0);
}

#[test]
fn what_is_observed_or_summed_out_leaves_a_prior_normalised() {
    let evidence = |model: &str| {
        let folder = folder(model, "y <- c(2, 1, 2)\nw <- 1");
        folder.run(&format!("evidence {FILES} --method grid --seed 1 --json"))
    };
    for (model, exact) in [
        ("model { p ~ ddirch(c(1, 1)); for (i in 1:3) { y[i] ~ dcat(p) } }", 1.0 / 12.0_f64),
        ("model { p ~ dbeta(2, 1); z ~ dbern(p); w ~ dbern(0.6 * z) }", 0.4),
        ("model { top ~ dpar(1, 0.5); w ~ dunif(0, top) }", 0.25),
    ] {
        let found = evidence(model).json();
        assert_eq!((number(&found["log_prior_mass"]), &*warnings(&found)), (0.0, ""), "{model}");
        let tolerance = ALLOWED_ERRORS * number(&found["log_evidence_error"]) + 1e-6;
        assert!(tolerance < 0.05, "{found}");
        assert_near(model, number(&found["log_evidence"]), exact.ln(), tolerance);
    }
    evidence("model { m ~ dflat(); w ~ dnorm(m, 1) }").assert_refused(&["prior of m", "improper"]);
}

#[test]
fn check_names_each_variable_of_a_block_once() {
    let model = "model { for (i in 1:2) { y[i] ~ dnorm(b[i], 1); b[i] ~ dnorm(a[i], 1); a[i] ~ dnorm(m, 1) }
                         m ~ dnorm(0, 1) }";
    assert_checked(&folder(model, "y <- c(1, 2)"), FILES, &["m, a, b: multivariate normal"]);
}

#[test]
fn a_sorted_vector_has_no_labels_to_switch() {
    let folder = folder(
        "model { for (k in 1:2) { raw[k] ~ dnorm(0, 1); y[k] ~ dnorm(mu[k], 99) }; mu <- sort(raw) }",
        "y <- c(-1, 2)",
    );
    for flags in ["", "--sampler gibbs"] {
        let summary = converged(&folder, flags);
        assert_moments(&summary, "mu[1]", -0.99, 0.1);
        assert_moments(&summary, "mu[2]", 1.98, 0.1);
    }
}

#[track_caller]
fn evidence(relations: &str) -> Value {
    let folder = folder(&format!("model {{ {relations} }}"), "y <- 1\nw <- 2");
    folder
        .run(&format!("evidence {FILES} --method importance --points 1024 --seed 1 --json"))
        .json()
}

#[test]
fn a_prior_that_is_partly_rejected_is_reported_with_its_mass() {
    for (relations, mass) in [
        ("lo ~ dunif(0, 10); hi ~ dunif(0, 10); m ~ dunif(lo, hi); y ~ dnorm(m, 1)", 0.5_f64),
        ("tau ~ dunif(-1, 3); m ~ dnorm(0, tau); y ~ dnorm(m, 1)", 0.75),
        ("tau ~ dnorm(0, 1); y ~ dnorm(0, tau)", 0.5),
        ("x ~ dnorm(0, 1); y ~ dnorm(log(x), 1)", 0.5),
        ("cut ~ dnorm(0, 1); t ~ dnorm(0, 1); y ~ dinterval(t, c(0, cut))", 0.5),
        ("z ~ dcat(c(1, 1, 1, 1)); y ~ dnorm(0, z - 1)", 0.75),
        ("z ~ dbin(0.5, 2); m <- c(1, 2); y ~ dnorm(m[z], 1)", 0.75),
    ] {
        let found = evidence(relations);
        // The logarithm of a binomial share of 2¹⁶ draws.
        let error = ((1.0 - mass) / mass / 65536.0).sqrt();
        assert_near(relations, number(&found["log_prior_mass"]), mass.ln(), ALLOWED_ERRORS * error);
        assert!(warnings(&found).contains("rejects part of its prior"), "{found}");
    }
}

#[test]
fn what_only_an_observation_rules_out_is_not_lost_to_the_prior() {
    let found = evidence("top ~ dunif(0, 4); y ~ dunif(0, top); w ~ dunif(y, top)");
    assert_eq!(found["log_prior_mass"], 0.0, "{}", warnings(&found));
}

#[test]
fn a_rejected_part_that_cannot_be_weighed_is_reported_without_a_mass() {
    let found = evidence("s ~ dgamma(2, 1) T(1, ); y ~ dnorm(0, s - 2)");
    assert!(found["log_prior_mass"].is_null(), "{found}");
    assert!(warnings(&found).contains("could not be weighed"), "{found}");
}

#[test]
fn vague_priors_whose_draws_overflow_count_as_normalised() {
    for relations in [
        "tau ~ dgamma(0.001, 0.001); m ~ dnorm(0, tau); y ~ dpois(exp(m))",
        "s ~ dunif(0, 100); m ~ dnorm(0, pow(s, -2)); y ~ dnorm(m, 1 / (s * s))",
        "a ~ dnorm(0, 1e-6); k ~ dgamma(0.01, 0.01); p ~ dbeta(k * ilogit(a), k * (1 - ilogit(a))); y ~ dbern(p)",
        "a ~ dnorm(0, 1e-4); gap ~ dexp(1); y ~ dcat(c(phi(a), phi(a + gap) - phi(a), 1 - phi(a + gap)))",
        "s ~ dgamma(2, 1) T(1, ); r ~ dunif(-1, 1); y ~ dnorm(0, pow(s, -2) * (1 - r^2))",
        "W ~ dwish(R, 2); R[1, 1] <- 1; R[1, 2] <- 0; R[2, 1] <- 0; R[2, 2] <- 1
         m ~ dmnorm(c(0, 0), W); y ~ dnorm(m[1], 1)",
    ] {
        let found = evidence(relations);
        assert_eq!(found["log_prior_mass"], 0.0, "{relations}: {}", warnings(&found));
    }
}

#[test]
fn an_unknown_bound_of_i_truncates_and_a_note_says_so() {
    // The mean of a given b > a is −1 / √π.
    for (letter, mean) in [('I', 0.0), ('C', -std::f64::consts::FRAC_2_SQRT_PI / 2.0)] {
        let model = format!(
            "model {{ a ~ dnorm(0, 1); b ~ dnorm(0, 1) {letter}(a, ); y ~ dnorm(b, 1e-12) }}"
        );
        let summary = converged(&folder(&model, "y <- 0"), "");
        let a = variable(&summary, "a");
        assert_near("a", number(&a["mean"]), mean, ALLOWED_ERRORS * number(&a["mcse"]));
        assert_eq!(summary["notes"].to_string().contains("unknown bound"), letter == 'I');
    }
}
