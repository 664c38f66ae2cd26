//! Bad input exits with code 2 and a message that names the cause.

use crate::command::{Folder, SIMPLE};

#[test]
fn a_bad_flag_is_named() {
    let folder = Folder::with_model(SIMPLE);
    for (flags, words) in [
        ("--chain 4", &["--chain", "--chains"][..]),
        ("--chains 0", &["--chains", "0"]),
        ("--chains -3", &["--chains"]),
        ("--chains many", &["--chains", "many"]),
        ("--chains 99999999999", &["--chains"]),
        ("--draws 0", &["--draws"]),
        ("--draws 4000000000", &["--draws"]),
        ("--thin 0", &["--thin"]),
        ("--threads 0", &["--threads"]),
        ("--seed -1", &["--seed"]),
        ("--step-size 0", &["--step-size"]),
        ("--step-size -0.1", &["--step-size", "-0.1"]),
        ("--step-size nan", &["--step-size"]),
        ("--steps 0", &["--steps"]),
        ("--jitter 1.5", &["--jitter", "1.5"]),
        ("--init -1", &["--init"]),
        ("--init inf", &["--init"]),
        ("--sampler nut", &["--sampler", "nuts"]),
        ("--metric diagonal", &["--metric", "diag"]),
        ("--sampler nuts --steps 5", &["--steps", "nuts"]),
        ("--sampler nuts --accept host", &["--accept", "nuts"]),
        ("--sampler hmc --friction 1", &["--friction", "hmc"]),
        ("--backend gpu --precision f64", &["f64", "--backend cpu"]),
        ("--backend cpu --device 0", &["--device"]),
        ("--device 99", &["--device 99"]),
    ] {
        folder.run(&format!("sample model.stan {flags}")).assert_refused(words);
    }
    folder.run("smaple model.stan").assert_refused(&["smaple", "sample"]);
    folder.run("sample").assert_refused(&["MODEL"]);
    folder.run("check model.stan --emit asm").assert_refused(&["--emit", "wgsl"]);
}

#[test]
fn a_missing_file_is_named() {
    let folder = Folder::with_model(SIMPLE);
    for line in [
        "sample absent.stan",
        "check absent.stan",
        "sample model.stan --data absent.json",
        "sample model.stan --init absent.json",
        "sample model.stan --metric absent.json",
        "density model.stan --at absent.json",
    ] {
        folder.run(line).assert_refused(&["absent."]);
    }
    folder.run("sample gaus100").assert_refused(&["did you mean", "gauss100"]);
    std::fs::create_dir(folder.path().join("folder.stan")).unwrap();
    folder.run("sample folder.stan").assert_refused(&["folder.stan"]);
}

#[test]
fn a_bad_model_is_refused_by_every_command_with_its_line() {
    for (text, word) in [
        ("parameters { real x; }\nmodel { x ~ normal(0, 1) }", ";"),
        ("parameters { real x; }\nmodel { x ~ normol(0, 1); }", "did you mean"),
        ("parameters { vector[2] x; }\nmodel { x[3] ~ normal(0, 1); }", "out of range"),
    ] {
        let folder = Folder::with_model(text);
        folder.write("at.json", "[[0]]");
        for command in ["sample", "check", "density --at at.json"] {
            folder.run(&format!("{command} model.stan")).assert_refused(&["model.stan:2", word]);
        }
    }
    for text in ["", "model { }", "\0\u{1}\u{2}"] {
        Folder::with_model(text).run("sample model.stan").assert_refused(&["model.stan"]);
    }
}

#[test]
fn bad_data_is_named() {
    let folder = Folder::with_model(
        "data { int<lower=0> count; vector[2] height; }
         parameters { real mu; } model { height ~ normal(mu, count); }",
    );
    folder.run("sample model.stan").assert_refused(&["count", "missing"]);
    for (json, words) in [
        (r#"{"count": 2, "height": [1, 2"#, &["data.json"][..]),
        (r#"{"count": 2}"#, &["height", "missing"]),
        (r#"{"count": 2.5, "height": [1, 2]}"#, &["count", "2.5"]),
        (r#"{"count": -4, "height": [1, 2]}"#, &["count", "-4"]),
        (r#"{"count": 2, "height": [1, 2, 3]}"#, &["height", "2", "3"]),
        (r#"{"count": 2, "height": [1, "tall"]}"#, &["height", "tall"]),
        (r#"{"count": 0, "height": [1, 2]}"#, &["model.stan:2"]),
    ] {
        folder.write("data.json", json);
        folder.run("sample model.stan --data data.json").assert_refused(words);
    }
}

#[test]
fn a_bad_metric_or_point_file_is_named() {
    let folder = Folder::with_model(SIMPLE);
    for (json, word) in [
        (r#"{"metric": [1, 1]}"#, "missing"),
        (r#"{"inv_metric": [1, 1, 1]}"#, "3"),
        (r#"{"inv_metric": [1, -1]}"#, "positive"),
        (r#"{"inv_metric": [[1, 0.5], [0, 1]]}"#, "symmetric"),
        (r#"{"inv_metric": [[1, 2], [2, 1]]}"#, "positive definite"),
    ] {
        folder.write("file.json", json);
        let outcome = folder.run("sample model.stan --metric file.json");
        outcome.assert_refused(&["file.json", "inv_metric", word]);
    }
    for (json, word) in [("[[0, 0], [1]]", "point 2"), (r#"{"mu": 1}"#, "list")] {
        folder.write("file.json", json);
        folder.run("density model.stan --at file.json").assert_refused(&["file.json", word]);
    }
}

/// Only Vulkan's drivers can be hidden, so this needs a system with no other API.
#[cfg(target_os = "linux")]
#[test]
fn without_an_adapter_the_gpu_is_refused_and_auto_takes_the_cpu() {
    let folder = Folder::with_model(SIMPLE);
    let hidden = [("VK_ICD_FILENAMES", "absent.json"), ("VK_DRIVER_FILES", "absent.json")];
    let run = |line| crate::command::run_in(folder.path(), line, &hidden);
    run("sample model.stan --backend gpu").assert_refused(&["no GPU adapter", "--backend cpu"]);
    assert!(run("devices").text().contains("No GPU adapter"));
    run("devices --check").assert_refused(&["no GPU adapter", "nothing to check"]);

    let fallback = run("sample model.stan --chains 4096 --seed 1 --json");
    assert_eq!(fallback.json()["backend"], "cpu");
    assert!(fallback.stderr.contains("CPU"), "{fallback}");
}
