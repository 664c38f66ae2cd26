//! What `sample` prints, and what scripts rely on.

use serde_json::Value;

use crate::command::{ALLOWED_ERRORS, Folder, SIMPLE, assert_near, number, variable, warnings};

fn timeless(mut summary: Value) -> Value {
    summary["seconds"].take();
    summary
}

#[test]
fn the_json_has_the_documented_keys() {
    let folder = Folder::with_model(
        "parameters { matrix[2, 1] L; }
         transformed parameters { real shifted = L[2, 1] + 3; }
         model { to_vector(L) ~ std_normal(); }
         generated quantities { real fixed = 7; }",
    );
    let summary = folder.sample("--backend cpu --chains 256 --draws 200");
    for key in ["backend", "precision", "sampler"] {
        assert!(summary[key].is_string(), "{key}");
    }
    assert!(summary["divergences"].is_u64() && summary["gradients"].is_u64());
    assert!(number(&summary["seconds"]) > 0.0);
    assert!((0.5..1.0).contains(&number(&summary["acceptance_rate"])));
    assert_eq!((&summary["converged"], warnings(&summary).as_str()), (&Value::Bool(true), ""));
    let names: Vec<_> =
        summary["variables"].as_array().unwrap().iter().map(|x| &x["name"]).collect();
    assert_eq!(names, ["L[1,1]", "L[2,1]", "shifted", "fixed"]);

    let shifted = variable(&summary, "shifted");
    for key in ["mean", "sd", "mcse", "ess_bulk", "ess_tail", "rhat", "nested_rhat"] {
        assert!(number(&shifted[key]) > 0.0, "{key}");
    }
    // A normal's 5% quantile has the standard error √(0.05 × 0.95 / n) / φ(1.645) = 2.11 / √n.
    let ess = number(&shifted["ess_tail"]).min(number(&shifted["ess_bulk"]));
    for (key, exact) in [("0.05", 3.0 - 1.6449), ("0.5", 3.0), ("0.95", 3.0 + 1.6449)] {
        let found = number(&shifted["quantiles"][key]);
        assert_near(key, found, exact, ALLOWED_ERRORS * 2.11 / ess.sqrt());
    }
    let fixed = variable(&summary, "fixed");
    assert_eq!((number(&fixed["mean"]), fixed.get("rhat")), (7.0, Some(&Value::Null)));
}

#[test]
fn the_table_names_every_variable_and_no_progress_reaches_a_pipe() {
    let outcome = Folder::with_model(SIMPLE).run("sample model.stan --seed 1");
    for word in ["mu", "rate", "mean", "sd"] {
        assert!(outcome.text().split_whitespace().any(|x| x == word), "{word}: {}", outcome.stdout);
    }
    assert!(!outcome.stdout.contains('\u{1b}'));
    assert!(outcome.stderr.lines().all(|line| line.starts_with("note: ")), "{outcome}");
}

#[test]
fn a_seed_gives_the_same_summary_at_any_number_of_threads() {
    let folder = Folder::with_model(SIMPLE);
    for flags in ["", "--sampler nuts --chains 100", "--chains 2000 --accept host", "--backend gpu"]
    {
        let [one, three] =
            [1, 3].map(|threads| timeless(folder.sample(&format!("{flags} --threads {threads}"))));
        assert_eq!(one, three, "{flags}");
    }
}

#[test]
fn a_seed_that_was_drawn_is_reported_and_repeats_the_run() {
    let folder = Folder::with_model(SIMPLE);
    let run =
        |flags: &str| timeless(folder.run(&format!("sample model.stan --json {flags}")).json());
    let first = run("");
    let seed = first["seed"].as_u64().unwrap();
    assert_eq!(run(&format!("--seed {seed}")), first);
    assert_ne!(run(&format!("--seed {}", seed + 1))["variables"], first["variables"]);
}

#[test]
fn strict_exits_3_unless_converged_and_still_prints_the_summary() {
    let folder = Folder::with_model(SIMPLE);
    assert_eq!(folder.sample("--strict")["converged"], true);

    let short = "--chains 4 --draws 20";
    let lenient = folder.sample(short);
    assert_eq!(lenient["converged"], false);
    assert!(warnings(&lenient).contains("--draws"), "{}", warnings(&lenient));
    let strict = folder.run(&format!("sample model.stan --seed 1 --json --strict {short}"));
    assert_eq!(strict.code, Some(3), "{strict}");
    assert_eq!(timeless(serde_json::from_str(&strict.stdout).unwrap()), timeless(lenient));
}

#[test]
fn draws_count_what_is_kept_after_thinning() {
    let flags =
        "--sampler mala --metric unit --step-size 1 --chains 8 --warmup 0 --draws 50 --thin 4";
    let summary = Folder::with_model(SIMPLE).sample(flags);
    assert_eq!(
        ["draws", "thin", "gradients"].map(|key| number(&summary[key])),
        [50.0, 4.0, 1600.0]
    );
}

#[test]
fn the_profile_counts_each_phase_and_sampling_waits_once_a_batch() {
    let folder = Folder::with_model(SIMPLE);
    let flags = "--sampler hmc --step-size 0.5 --steps 3 --warmup 7 --draws 10 --thin 4";
    folder.sample(&format!("{flags} --backend gpu --chains 64 --profile profile.json"));
    let text = std::fs::read_to_string(folder.path().join("profile.json")).unwrap();
    let profile: serde_json::Value = serde_json::from_str(&text).unwrap();
    let (warmup, sampling) = (&profile["warmup"], &profile["sampling"]);
    assert_eq!([&warmup["iterations"], &sampling["iterations"]], [7, 40]);
    assert_eq!([&warmup["gradients_a_chain"], &sampling["gradients_a_chain"]], [21.0, 120.0]);
    assert!(sampling["blocking_waits"].as_u64().unwrap() < 10, "{text}");
    // At least two f32 coordinates of each draw have to come back.
    assert!(sampling["bytes_read"].as_u64().unwrap() >= 64 * 10 * 8, "{text}");
    folder.run("sample model.stan --profile no/such/folder").assert_refused(&["no/such/folder"]);
    folder.run("sample model.stan --profile profile.json").text();
    folder.run("sample model.stan --profile model.stan").assert_refused(&["not a profile"]);
    folder.run("check model.stan").text();
}

#[test]
#[cfg(unix)]
fn bash_completes_commands_and_the_values_of_flags() {
    let folder = Folder::with_model(SIMPLE);
    let script = folder.run("completions bash").text().to_owned()
        + r#"
        COMP_WORDS=(manychain res) COMP_CWORD=1; _manychain manychain res manychain
        echo "${COMPREPLY[@]}"
        COMP_WORDS=(manychain sample --sampler nu) COMP_CWORD=3; _manychain manychain nu --sampler
        echo "${COMPREPLY[@]}""#;
    folder.write("try.sh", &script);
    let output = std::process::Command::new("bash").arg(folder.path().join("try.sh")).output();
    assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), "resume\nnuts\n");
}
