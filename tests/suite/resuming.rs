//! Runs that are killed, interrupted or hit by a fault, and then resumed.
#![cfg(unix)]

use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use manychain::{Model, ResumeSettings, Settings};
use serde_json::Value;

use crate::command::{Folder, SIMPLE, assert_near, number, variable, warnings};

const COMMAND: &str = env!("CARGO_BIN_EXE_manychain");

/// Centred, so that a run left to itself retunes, discards rounds and extends them.
const FUNNEL: &str = "parameters { real<lower=0> scale; matrix[2, 2] x; }
                      model { scale ~ lognormal(0, 0.7); to_vector(x) ~ normal(0, scale); }
                      generated quantities { real next = normal_rng(x[1, 2], scale); }";

fn start(folder: &Folder, line: &str) -> Child {
    let mut command = Command::new(COMMAND);
    command.current_dir(folder.path()).args(line.split_whitespace());
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Runs the command after a line of shell, such as a `ulimit`.
fn run_after(folder: &Folder, setup: &str, line: &str) -> Output {
    let script = format!("{setup}; exec \"$0\" {line}");
    Command::new("sh").current_dir(folder.path()).args(["-c", &script, COMMAND]).output().unwrap()
}

fn wait_until(child: &mut Child, is_ready: impl Fn() -> bool) {
    while !is_ready() && child.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(1));
    }
}

/// The draws a chain that the run in `run` has committed.
fn committed(folder: &Folder) -> u64 {
    let metadata = std::fs::read(folder.path().join("run/sample_stats/energy/zarr.json"));
    let metadata = metadata.ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
    metadata.and_then(|metadata| metadata["shape"][1].as_u64()).unwrap_or(0)
}

fn timeless(mut summary: Value) -> Value {
    summary.as_object_mut().unwrap().remove("seconds").unwrap();
    summary
}

/// The bits of the stored draws of these variables.
fn stored(folder: &Folder, run: &str, names: &[&str]) -> Vec<u64> {
    let fit = manychain::resume(folder.path().join(run), &ResumeSettings::default()).unwrap();
    names.iter().flat_map(|name| fit.draws(name).unwrap()).map(f64::to_bits).collect()
}

#[track_caller]
fn assert_failed(output: &Output, words: &[&str]) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// Kills a run at `kills` moments spread over its course. Where they fall changes no outcome.
fn assert_kills_change_nothing(folder: &Folder, flags: &str, names: &[&str], kills: u32) {
    let line = |run: &str| format!("sample model.stan --seed 1 --json --output {run} {flags}");
    let mut alone = start(folder, &line("alone"));
    wait_until(&mut alone, || folder.path().join("alone").exists());
    let began = Instant::now();
    let summary =
        timeless(serde_json::from_slice(&alone.wait_with_output().unwrap().stdout).unwrap());
    let (length, draws) = (began.elapsed(), stored(folder, "alone", names));
    assert_eq!(timeless(folder.sample(flags)), summary, "without --output");
    for kill in 0..kills {
        let run = format!("killed{kill}");
        let mut child = start(folder, &line(&run));
        wait_until(&mut child, || folder.path().join(&run).exists());
        sleep(length * kill / kills);
        child.kill().unwrap();
        child.wait().unwrap();
        let resumed = folder.run(&format!("resume {run} --json --threads {}", 1 + kill % 3));
        assert_eq!(timeless(resumed.json()), summary, "kill {kill}");
        assert!(stored(folder, &run, names) == draws, "kill {kill}");
    }
}

#[test]
fn a_run_that_sizes_itself_survives_a_kill_at_any_moment() {
    assert_kills_change_nothing(&Folder::with_model(FUNNEL), "", &["scale", "x", "next"], 12);
}

#[test]
fn a_run_past_its_memory_survives_a_kill_at_any_moment() {
    let flags = "--chains 40 --warmup 600 --draws 700 --thin 2 --sampler nuts --memory 1M";
    assert_kills_change_nothing(&Folder::with_model(FUNNEL), flags, &["scale", "x", "next"], 8);
}

#[test]
fn an_extended_run_needs_no_file_and_equals_one_that_was_long_from_the_start() {
    let folder = Folder::with_model("data { real y; }\n#include rest.stan\n");
    folder.write("rest.stan", "parameters { real mu; } model { y ~ normal(mu, 1); }");
    folder.write("data.csv", "y\n3\n");
    folder.write("init.json", r#"{"mu": 1}"#);
    folder.write("metric.json", r#"{"inv_metric": [2]}"#);
    let flags = "--data data.csv --init init.json --metric metric.json --warmup 60 --thin 3";
    let long = folder.sample(&format!("{flags} --draws 150 --output long"));
    let short = folder.sample(&format!("{flags} --draws 45 --output run"));
    for file in ["model.stan", "rest.stan", "data.csv", "init.json", "metric.json"] {
        std::fs::remove_file(folder.path().join(file)).unwrap();
    }
    assert_eq!(folder.run("resume run --json").json(), short);
    folder.run("resume run --draws 44").assert_refused(&["--draws", "45"]);
    assert_eq!(timeless(folder.run("resume run --draws 150 --json").json()), timeless(long));
    assert!(stored(&folder, "run", &["mu"]) == stored(&folder, "long", &["mu"]));
}

#[test]
fn a_model_without_parameters_is_stored_and_extended() {
    let folder = Folder::with_model("generated quantities { int count = poisson_rng(3); }");
    folder.sample("--draws 20 --output run");
    let extended = folder.run("resume run --draws 50 --json").json();
    assert_eq!(timeless(extended), timeless(folder.sample("--draws 50")));
}

#[test]
fn a_run_is_replaced_only_when_asked_and_only_by_one_that_can_start() {
    let folder = Folder::with_model(SIMPLE);
    let first = folder.sample("--draws 10 --output run");
    folder.run("sample gauss2 --output run").assert_refused(&["--overwrite"]);
    folder.write("bad.stan", "parameters { real x; } model { target += log(-1 - x * x); }");
    folder.run("sample bad.stan --output run --overwrite").assert_refused(&["starting point"]);
    assert_eq!(folder.run("resume run --json").json(), first);
    // This would integrate for hours.
    let endless = "sample gauss100 --sampler smc --points 4000000 --output run";
    folder.run(endless).assert_refused(&["--overwrite"]);

    let exported = folder.run("export run --format stan-csv");
    assert!(exported.stderr.contains("has not converged"), "{exported}");
    let second = folder.run("sample model.stan --seed 1 --json --output run --overwrite");
    assert!(second.stderr.contains("stan-csv is kept"), "{second}");
    assert_eq!(second.json()["draws"], committed(&folder));
    assert_eq!(folder.run("export run").stderr, "");
}

#[test]
fn an_interrupted_run_is_summarised_and_can_be_resumed() {
    for signal in ["-INT", "-TERM"] {
        let folder = Folder::with_model(SIMPLE);
        let flags = "--warmup 50 --thin 20";
        let line =
            format!("sample model.stan --seed 1 --json --output run --draws 9000000 {flags}");
        let mut child = start(&folder, &line);
        wait_until(&mut child, || committed(&folder) > 0);
        folder.run("resume run").assert_refused(&["another process"]);
        let script = format!("kill {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130));
        let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(summary["interrupted"] == true && summary["converged"] == false);
        assert!(warnings(&summary).contains("interrupted"));
        assert_eq!(summary["draws"], committed(&folder));

        let draws = committed(&folder) + 30;
        let resumed = folder.run(&format!("resume run --json --draws {draws}")).json();
        assert_eq!(timeless(resumed), timeless(folder.sample(&format!("--draws {draws} {flags}"))));
    }
}

#[test]
fn a_write_that_fails_leaves_a_run_that_can_be_resumed() {
    let folder = Folder::with_model(SIMPLE);
    let flags = "--chains 32 --warmup 50 --draws 2000";
    let line = format!("sample model.stan --seed 1 --output run {flags}");
    // The limit admits the checkpoints, and refuses a chunk of draws.
    assert_failed(&run_after(&folder, "ulimit -f 200", &line), &["cannot write", "resume run"]);
    assert_eq!(timeless(folder.run("resume run --json").json()), timeless(folder.sample(flags)));
}

#[test]
#[cfg(target_os = "linux")]
fn an_allocation_that_fails_leaves_a_run_that_can_be_resumed() {
    let folder = Folder::with_model(SIMPLE);
    let flags = "--chains 32 --warmup 50 --threads 1";
    let line =
        format!("sample model.stan --seed 1 --output run {flags} --draws 90000000 --memory 100G");
    assert_failed(&run_after(&folder, "ulimit -v 4000000", &line), &["out of memory", "resume"]);
    let resumed = folder.run("resume run --json --memory 1G --draws 100").json();
    assert_eq!(timeless(resumed), timeless(folder.sample(&format!("{flags} --draws 100"))));
}

#[test]
#[cfg(target_os = "linux")]
fn a_summary_that_cannot_be_printed_is_still_stored() {
    let folder = Folder::with_model(SIMPLE);
    let expected = timeless(folder.sample("--draws 50"));
    let line = |run: &str| format!("sample model.stan --seed 1 --draws 50 --output {run}");
    assert_failed(&run_after(&folder, "exec >/dev/full", &line("full")), &["cannot write"]);
    let mut child = start(&folder, &line("closed"));
    drop(child.stdout.take());
    assert_failed(&child.wait_with_output().unwrap(), &["pipe", "resume closed"]);
    for run in ["full", "closed"] {
        assert_eq!(timeless(folder.run(&format!("resume {run} --json")).json()), expected);
    }
}

#[test]
fn a_run_resumed_with_less_memory_equals_one_that_had_no_more_from_the_start() {
    let folder = Folder::with_model(FUNNEL);
    let flags = "--chains 32 --warmup 200";
    folder.sample(&format!("{flags} --draws 900 --output run"));
    for (draws, memory) in [(950, "1M"), (1000, "300K")] {
        let wishes = format!("--draws {draws} --memory {memory}");
        let resumed = folder.run(&format!("resume run --json {wishes}")).json();
        assert_eq!(timeless(resumed), timeless(folder.sample(&format!("{flags} {wishes}"))));
    }
}

#[test]
fn past_the_budget_moments_are_exact_and_the_rest_is_that_of_a_thinned_run() {
    let folder = Folder::with_model(FUNNEL);
    let flags = "--chains 32 --warmup 200";
    let whole = folder.sample(&format!("{flags} --draws 1000"));
    let thinned = folder.sample(&format!("{flags} --draws 125 --thin 8"));
    let streamed = folder.sample(&format!("{flags} --draws 1000 --memory 1M"));
    assert!(streamed["notes"].to_string().contains("one draw in 8"), "{}", streamed["notes"]);
    assert_near("E-BFMI", number(&streamed["ebfmi"]), number(&whole["ebfmi"]), 1e-11);
    for name in ["scale", "x[2,1]", "next"] {
        let [whole, thinned, streamed] = [&whole, &thinned, &streamed].map(|x| variable(x, name));
        for figure in ["mean", "sd"] {
            assert_near(name, number(&streamed[figure]), number(&whole[figure]), 1e-11);
        }
        for figure in ["quantiles", "ess_bulk", "ess_tail", "rhat"] {
            assert_eq!(streamed[figure], thinned[figure], "{figure} of {name}");
        }
    }
}

#[test]
fn draws_past_the_budget_come_from_the_folder_or_not_at_all() {
    let (folder, model) = (Folder::with_model(FUNNEL), Model::from_text("funnel.stan", FUNNEL));
    let mut settings = Settings::default();
    (settings.seed, settings.warmup, settings.draws) = (Some(1), Some(100), Some(300));
    let held = manychain::sample(&model, &settings).unwrap();
    settings.memory = Some(300_000);
    let refusal = manychain::sample(&model, &settings).unwrap().draws("x").unwrap_err();
    assert!(refusal.to_string().contains("`output`"), "{refusal}");
    settings.output = Some(folder.path().join("run"));
    let stored = manychain::sample(&model, &settings).unwrap();
    for name in ["scale", "x", "next"] {
        assert!(stored.draws(name).unwrap() == held.draws(name).unwrap(), "{name}");
    }
}
