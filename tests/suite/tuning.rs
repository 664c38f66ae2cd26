//! The flags that choose a sampler, its tuning and its size.

use crate::command::{
    ALLOWED_ERRORS, Folder, SIMPLE, assert_near, assert_simple_posterior, number, variable,
    warnings,
};

#[test]
fn every_corrected_sampler_tunes_itself_to_the_right_posterior() {
    let folder = Folder::with_model(SIMPLE);
    for sampler in ["auto", "chees", "nuts", "hmc", "mala", "underdamped", "rwm"] {
        let summary = folder.sample(&format!("--sampler {sampler}"));
        assert_simple_posterior(sampler, &summary);
        assert_eq!(summary["sampler"], if sampler == "auto" { "chees" } else { sampler });
        for name in ["mu", "rate"] {
            let ess = number(&variable(&summary, name)["ess_bulk"]);
            assert!(ess >= 4000.0, "{sampler}: {ess} effective draws of {name}");
        }
    }
}

#[test]
fn samplers_without_an_accept_test_come_close_but_warn_of_bias() {
    let folder = Folder::with_model(SIMPLE);
    for sampler in ["ula", "baoab"] {
        let summary = folder.sample(&format!("--sampler {sampler}"));
        assert_eq!(summary["converged"], false, "{sampler}");
        assert!(warnings(&summary).contains("bias"), "{sampler}: {}", warnings(&summary));
        // The bar for any usable answer: the mean within 0.1 sd, and the sd within 15%.
        for (name, mean, sd) in [("mu", 1.0, 2.0), ("rate", 0.25, 0.1201)] {
            assert_near(sampler, number(&variable(&summary, name)["mean"]), mean, 0.1 * sd);
            assert_near(sampler, number(&variable(&summary, name)["sd"]), sd, 0.15 * sd);
        }
    }
}

#[test]
fn every_back_end_precision_and_place_of_the_accept_test_is_right() {
    let folder = Folder::with_model(SIMPLE);
    for (backend, precision, accept) in [
        ("cpu", "f32", "host"),
        ("cpu", "f64", "device"),
        ("gpu", "f32", "host"),
        ("reference", "f64", "device"),
    ] {
        let flags = format!("--backend {backend} --precision {precision} --accept {accept}");
        let summary = folder.sample(&flags);
        assert_simple_posterior(&flags, &summary);
        let reported = ["backend", "precision", "accept"].map(|key| summary[key].as_str().unwrap());
        assert_eq!(reported, [backend, precision, accept]);
    }
}

#[test]
fn any_number_of_chains_gives_the_right_posterior() {
    let folder = Folder::with_model(SIMPLE);
    for (backend, chains) in [("cpu", 1), ("cpu", 4), ("cpu", 4097), ("gpu", 4097), ("cpu", 65_536)]
    {
        let flags = format!("--backend {backend} --chains {chains}");
        let summary = folder.sample(&flags);
        assert_eq!(summary["chains"], chains);
        assert_simple_posterior(&flags, &summary);
    }
}

#[test]
fn the_gpu_runs_one_chain_or_65536() {
    let folder = Folder::with_model(SIMPLE);
    let tuning = "--backend gpu --sampler hmc --metric unit --step-size 0.5 --steps 5 --jitter 0.5";
    for size in ["--chains 1 --warmup 50 --draws 4000", "--chains 65536 --warmup 50 --draws 16"] {
        let summary = folder.sample(&format!("{tuning} {size}"));
        assert_eq!(summary["backend"], "gpu");
        assert_simple_posterior(size, &summary);
    }
}

#[test]
fn given_tuning_values_stay_fixed_and_the_others_adapt() {
    let folder = Folder::with_model(SIMPLE);
    let summary = folder.sample("--sampler hmc --step-size 0.3 --warmup 150 --draws 200");
    assert_eq!(summary["step_size"], 0.3);
    assert_eq!((number(&summary["warmup"]), number(&summary["draws"])), (150.0, 200.0));
    assert_ne!(summary["metric"], "unit");

    assert_eq!(folder.sample("--steps 3")["steps"], 3.0);
    assert_eq!(folder.sample("--sampler nuts --step-size 0.4")["step_size"], 0.4);
    for metric in ["unit", "diag", "dense"] {
        let summary = folder.sample(&format!("--metric {metric}"));
        assert_eq!(summary["metric"], metric);
        assert_simple_posterior(metric, &summary);
    }
}

/// The acceptance rate of a random walk with proposal sd `step` on a standard normal in the plane.
fn walk_acceptance(step: f64) -> f64 {
    1.0 - step / (4.0 + step * step).sqrt()
}

/// The walk accepts as often as it should if its metric is the target's covariance.
#[track_caller]
fn assert_walk_accepts(folder: &Folder, flags: &str, exact: f64) {
    let size = "--sampler rwm --step-size 1.5 --chains 256 --warmup 300 --draws 400";
    let summary = folder.sample(&format!("{size} {flags}"));
    // Acceptances are correlated over no more than about five iterations.
    let error = (5.0 * 0.25 / (256.0f64 * 400.0)).sqrt();
    assert_near(flags, number(&summary["acceptance_rate"]), exact, ALLOWED_ERRORS * error);
}

#[test]
fn a_given_jitter_spreads_the_step_as_far_as_it_says() {
    let folder = Folder::with_model("parameters { vector[2] x; } model { x ~ std_normal(); }");
    assert_walk_accepts(&folder, "--metric unit --jitter 0", walk_acceptance(1.5));
    // The mean of the rate over steps from 0 to 3.
    assert_walk_accepts(&folder, "--metric unit --jitter 1", 1.0 - (13f64.sqrt() - 2.0) / 3.0);
}

#[test]
fn a_metric_file_holds_the_inverse_mass_matrix_as_a_vector() {
    let folder =
        Folder::with_model("parameters { vector[2] x; } model { x ~ normal(0, [5, 0.2]'); }");
    folder.write("metric.json", r#"{"inv_metric": [25, 0.04]}"#);
    assert_walk_accepts(&folder, "--jitter 0 --metric metric.json", walk_acceptance(1.5));
}

#[test]
fn a_metric_file_holds_the_inverse_mass_matrix_as_a_matrix() {
    let folder = Folder::with_model(
        "parameters { vector[2] x; } model { x ~ multi_normal([0, 0]', [[4, 1.9], [1.9, 1]]); }",
    );
    folder.write("metric.json", r#"{"inv_metric": [[4, 1.9], [1.9, 1]]}"#);
    for backend in ["cpu", "gpu"] {
        let flags = format!("--jitter 0 --metric metric.json --backend {backend}");
        assert_walk_accepts(&folder, &flags, walk_acceptance(1.5));
    }
}

/// At this step a tree of eight leaves spans one period, and its ends alone show no turn.
#[test]
fn nuts_stops_a_tree_that_spans_a_whole_period() {
    let folder = Folder::with_model("parameters { vector[13] x; } model { x ~ std_normal(); }");
    for backend in ["cpu", "gpu"] {
        let flags =
            "--sampler nuts --step-size 0.8 --metric unit --chains 64 --warmup 10 --draws 20";
        let steps = number(&folder.sample(&format!("{flags} --backend {backend}"))["steps"]);
        // Half a period is four steps, so no tree needs a fourth doubling.
        assert!(steps <= 7.0, "{backend}: {steps} gradients an iteration");
    }
}
