//! Neal's (2011) HMC run on a 100-dimensional Gaussian, whatever runs it and however it is spelled.

use serde_json::{Value, json};

use crate::command::{ALLOWED_ERRORS, Folder, assert_near, number, variable};

const FLAGS: &str = "--sampler hmc --metric unit --step-size 0.013 --jitter 0.2 --steps 150 \
                     --init 0.01 --warmup 40 --draws 20";

const VECTORISED: &str = include_str!("../../examples/models/gauss100.stan");
const LOOPED: &str =
    "parameters { array[100] real x; } model { for (i in 1:100) x[i] ~ normal(0, i * 0.01); }";
const FROM_DATA: &str = "data { int D; vector[D] width; } parameters { vector[D] x; }
                         model { target += -0.5 * dot_self(x ./ width); }";

fn ascending() -> Vec<f64> {
    (1..=100).map(|i| f64::from(i) / 100.0).collect()
}

/// The acceptance rate is 0.876 ± 0.01 and each sd is within 5%, or within its Monte Carlo error
/// if the chains are so few that this is more.
#[track_caller]
fn assert_benchmark(
    folder: &Folder,
    backend: &str,
    chains: u32,
    flags: &str,
    sds: &[f64],
) -> Value {
    let what = format!("--backend {backend} --chains {chains} {flags}");
    let summary = folder.sample(&format!("{FLAGS} {what}"));
    assert_eq!(summary["backend"], backend);
    assert_eq!(summary["divergences"], 0, "{what}");
    assert_eq!(summary["gradients"], u64::from(chains) * 60 * 150, "{what}");

    let draws = 20.0 * f64::from(chains);
    let tolerance = (ALLOWED_ERRORS * (0.876 * 0.124 / draws).sqrt()).max(0.01);
    assert_near(&what, number(&summary["acceptance_rate"]), 0.876, tolerance);
    // Where a trajectory is near half a period, squares are correlated over up to five draws.
    let share = (ALLOWED_ERRORS * (5.0 / (2.0 * draws)).sqrt()).max(0.05);
    for (i, &sd) in sds.iter().enumerate() {
        let found = number(&variable(&summary, &format!("x[{}]", i + 1))["sd"]);
        assert_near(&format!("{what}: sd {}", i + 1), found, sd, share * sd);
    }
    summary
}

#[test]
fn the_benchmark_holds_on_the_cpu() {
    assert_benchmark(&Folder::with_model(VECTORISED), "cpu", 4096, "", &ascending());
}

#[test]
fn the_benchmark_holds_on_the_gpu() {
    assert_benchmark(&Folder::with_model(VECTORISED), "gpu", 4096, "", &ascending());
}

#[test]
fn the_benchmark_holds_on_the_reference() {
    assert_benchmark(&Folder::with_model(VECTORISED), "reference", 128, "", &ascending());
}

#[test]
fn the_benchmark_holds_when_spelled_as_a_loop() {
    for backend in ["cpu", "gpu"] {
        assert_benchmark(&Folder::with_model(LOOPED), backend, 1024, "", &ascending());
    }
}

#[test]
fn the_benchmark_holds_with_shuffled_sds_from_data() {
    let shuffled: Vec<f64> = (0..100).map(|i| ascending()[(37 * i + 11) % 100]).collect();
    let folder = Folder::with_model(FROM_DATA);
    folder.write("data.json", &json!({ "D": 100, "width": shuffled }).to_string());
    for backend in ["cpu", "gpu"] {
        assert_benchmark(&folder, backend, 1024, "--data data.json", &shuffled);
    }
}

#[test]
fn the_benchmark_holds_with_the_accept_test_on_the_host() {
    let folder = Folder::with_model(VECTORISED);
    for backend in ["cpu", "gpu"] {
        let summary = assert_benchmark(&folder, backend, 1024, "--accept host", &ascending());
        assert_eq!(summary["accept"], "host");
    }
}
