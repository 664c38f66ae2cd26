//! Several devices, `scale`, and the check of an adapter.

use serde_json::Value;

use crate::command::{Folder, SIMPLE, assert_near, number};

const SIZED: &str = "data { int N; vector[N] y; } parameters { vector[N] x; }
                     model { x ~ normal(y, 1); }";
const SHORT: &str = "--seed 1 --warmup 60 --draws 100";

fn placeless(mut summary: Value) -> Value {
    for key in ["seconds", "device"] {
        summary[key] = Value::Null;
    }
    summary
}

#[test]
fn two_devices_give_the_draws_of_one_and_can_be_resumed() {
    let folder = Folder::with_model(SIMPLE);
    let flags = "--chains 48 --warmup 30 --sampler mala";
    let one = folder.sample(&format!("{flags} --draws 40 --device 0 --output one"));
    let two = folder.sample(&format!("{flags} --draws 40 --device 0,0 --output two"));
    let name = one["device"].as_str().unwrap();
    assert_eq!(two["device"], format!("{name} + {name}"));
    assert_eq!(placeless(one), placeless(two.clone()));

    let [one, longer] =
        ["one", "two"].map(|run| folder.run(&format!("resume {run} --draws 60 --json")).json());
    assert_eq!((&longer["device"], &longer["draws"]), (&two["device"], &60.into()));
    assert_eq!(placeless(one), placeless(longer));
    assert_eq!(folder.run("export one").text(), folder.run("export two").text());

    folder.run("sample model.stan --device 0,").assert_refused(&["--device 0,", "commas"]);
    folder.run("sample model.stan --device 0,99").assert_refused(&["no adapter matches", "99"]);
}

#[test]
fn a_study_runs_every_combination_as_sample_would() {
    let folder = Folder::with_model(SIZED);
    folder.write("data.csv", "y\n1\n2\n3\n");
    let sweep = "--chains 4,16 --size N=1,3 --sampler hmc,rwm --backend cpu,reference --repeats 2";
    let runs =
        folder.run(&format!("scale model.stan --data data.csv {sweep} {SHORT} --json")).json();
    let runs = runs.as_array().unwrap();
    let keys = ["chains", "size", "used_sampler", "used_backend", "seed"];
    let points: std::collections::BTreeSet<_> =
        runs.iter().map(|run| keys.map(|key| run[key].to_string())).collect();
    assert_eq!((runs.len(), points.len()), (32, 32));
    for run in runs {
        assert_eq!(run["dimension"], run["size"]);
        let of = |key: &str| number(&run[key]);
        let gradients = of("chains") * 100.0 * of("steps");
        assert_near("gradients", of("gradients"), gradients, 0.5);
        let sampling = of("sampling_seconds");
        assert_near("rate", of("gradients_per_second") * sampling, gradients, 0.5);
        let time = of("compile_seconds") + of("warmup_seconds") + 1000.0 / of("ess_per_second");
        assert_near("time to the target", of("seconds_to_target"), time, 1e-9 * time);
    }

    let last = "--chains 16 --sampler rwm --backend reference --seed 2 --warmup 60 --draws 100";
    let alone = folder.run(&format!("sample model.stan --data data.csv {last} --json")).json();
    let sizes = alone["variables"].as_array().unwrap().iter().map(|x| number(&x["ess_bulk"]));
    assert_eq!(number(&runs[31]["ess"]), sizes.fold(f64::INFINITY, f64::min));
}

#[test]
fn the_table_has_every_key_and_users_text_stays_text() {
    let folder = Folder::with_model(SIMPLE);
    let name = "=1+a&b,'c'.stan";
    folder.write(name, SIMPLE);
    let line = format!("scale {name} --chains 16,32 --device 0 --sampler mala --repeats 1 {SHORT}");
    let outcome = folder.run(&format!("{line} --plot page.html"));
    let mut table = csv::Reader::from_reader(outcome.text().as_bytes());
    let mut columns: Vec<String> = table.headers().unwrap().iter().map(String::from).collect();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][0]), (2, &*format!("'{name}")));
    let adapter = &folder.run("devices --json").json()["adapters"][0];
    for (column, key) in [("adapter", "name"), ("api", "api"), ("driver", "driver")] {
        assert_eq!(adapter[key], rows[0][columns.iter().position(|x| x == column).unwrap()]);
    }

    let json =
        folder.run(&format!("scale model.stan --chains 1 --backend cpu {SHORT} --json")).json();
    let mut keys: Vec<String> = json[0].as_object().unwrap().keys().cloned().collect();
    columns.sort();
    keys.sort();
    assert_eq!(columns, keys);

    let page = std::fs::read_to_string(folder.path().join("page.html")).unwrap();
    assert!(page.contains("=1+a&amp;b,&#39;c&#39;.stan") && !page.contains(name));
    assert!(page.contains("Against chains") && page.contains(" whisker\""));
    assert_eq!(page.contains("A software adapter"), adapter["software"] == true);
}

#[test]
fn a_study_that_cannot_be_made_is_refused_before_any_run() {
    let folder = Folder::with_model(SIZED);
    folder.write("data.json", r#"{"N": 2, "y": [1, 2]}"#);
    let refusals: [(&str, &[&str]); 9] = [
        ("--size M=1,2", &["`M`", "reads no integer"]),
        ("--size N=2,3", &["`y` has the wrong size", "--size N=3"]),
        ("--chains 1..99999999", &["--chains is"]),
        ("--sampler hmc,rwm --steps 5", &["--steps does not apply"]),
        ("--sampler grid", &["no chains"]),
        ("--backend cpu --device 0", &["--device"]),
        ("--repeats 0", &["--repeats"]),
        ("--target-ess nan", &["--target-ess"]),
        ("--plot model.stan", &["not an HTML page"]),
    ];
    for (flags, words) in refusals {
        folder.run(&format!("scale model.stan --data data.json {flags}")).assert_refused(words);
    }
}

#[test]
fn a_run_that_fails_is_recorded_and_the_study_goes_on() {
    let folder = Folder::with_model(SIMPLE);
    folder.write("init.json", r#"[{"mu": 0}, {"mu": 1}]"#);
    let flags = "--chains 3,4 --init init.json --backend cpu --repeats 1 --json";
    let outcome = folder.run(&format!("scale model.stan {flags} {SHORT}"));
    assert_eq!(outcome.code, Some(1), "{outcome}");
    let runs: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!(runs[0]["error"].as_str().unwrap().contains("2 starting points"));
    assert!(runs[0]["ess"].is_null() && runs[1]["error"].is_null() && runs[1]["ess"].is_number());
}

#[test]
fn a_study_says_when_the_memory_budget_lowers_its_ess() {
    let line = format!("scale model.stan {SHORT} --chains 16,256 --repeats 1 --memory 1M --json");
    let study = Folder::with_model(SIMPLE).run(&line);
    assert!(study.stderr.contains("1 of 2 runs outgrew --memory"), "{study}");
    let runs = study.json();
    assert!(runs[0]["past_memory"] == false && runs[1]["past_memory"] == true);
}
