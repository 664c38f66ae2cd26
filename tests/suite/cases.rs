//! The models with known answers in `tests/cases`.
//!
//! A case holds `model.stan`, perhaps `data.*`, and an `expect.json` with one of:
//! - `variables`: the run converges, and each statistic is within a tenth of `scale` of its exact
//!   value (or 4.5 standard errors, if that is more). With `may_warn`, it may be flagged instead.
//! - `must_warn`: the run does not converge, and a warning has this word.
//! - `error`: the input is refused, in a message with all of these strings.

use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::Value;

use crate::command::{ALLOWED_ERRORS, Outcome, number, run_in, variable, warnings};

/// The least effective sample size of a converged run.
const LEAST_ESS: f64 = 400.0;

fn root() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/cases")
}

pub struct Case {
    folder: PathBuf,
    expected: Value,
}

impl Case {
    pub fn named(name: &str) -> Self {
        let folder = root().join(name);
        let text = std::fs::read_to_string(folder.join("expect.json")).unwrap();
        Self { folder, expected: serde_json::from_str(&text).unwrap() }
    }

    pub fn run(&self, seed: u64, flags: &str) -> Outcome {
        let data = ["data.json", "data.R"].into_iter().find(|x| self.folder.join(x).exists());
        let data = data.map_or(String::new(), |name| format!("--data {name}"));
        run_in(&self.folder, &format!("sample model.stan {data} --seed {seed} --json {flags}"), &[])
    }

    /// The first statistic that is wrong.
    pub fn wrong_statistic(&self, summary: &Value) -> Option<String> {
        self.expected["variables"].as_object().unwrap().iter().find_map(|(name, exact)| {
            let found = variable(summary, name);
            let ess = found["ess_bulk"].as_f64().unwrap_or(0.0).max(LEAST_ESS);
            let tolerance = (ALLOWED_ERRORS / ess.sqrt()).max(0.1) * number(&exact["scale"]);
            let mut statistics = exact.as_object().unwrap().iter().filter(|x| x.0 != "scale");
            let (statistic, exact) = statistics.find(|(statistic, exact)| {
                !found[statistic].as_f64().is_some_and(|x| (x - number(exact)).abs() <= tolerance)
            })?;
            Some(format!("the {statistic} of {name} is {}, not {exact}", found[statistic]))
        })
    }

    fn fault(&self, outcome: &Outcome) -> Option<String> {
        if let Some(words) = self.expected["error"].as_array() {
            let says = |word: &Value| outcome.stderr.contains(word.as_str().unwrap());
            let refused = outcome.code == Some(2) && words.iter().all(says);
            return (!refused).then(|| format!("wanted exit 2 and {words:?} from {outcome}"));
        }
        if outcome.code != Some(0) {
            return Some(outcome.to_string());
        }
        let summary = outcome.json();
        let (converged, warnings) = (summary["converged"] == true, warnings(&summary));
        if let Some(word) = self.expected["must_warn"].as_str() {
            return (converged || !warnings.contains(word))
                .then(|| format!("no warning of {word}"));
        }
        if converged {
            return self.wrong_statistic(&summary).map(|fault| format!("converged, but {fault}"));
        }
        let excused = self.expected["may_warn"] == true && !warnings.is_empty();
        (!excused).then(|| format!("did not converge: {warnings}"))
    }
}

/// Checks every case, and returns the summaries of those that sample.
fn assert_all_hold(flags: &str) -> Vec<Value> {
    let entries = std::fs::read_dir(root()).unwrap();
    let names: Vec<_> = entries.map(|x| x.unwrap().file_name().into_string().unwrap()).collect();
    let (faults, outcomes): (Vec<_>, Vec<_>) = names
        .par_iter()
        .map(|name| {
            let case = Case::named(name);
            let outcome = case.run(1, flags);
            (case.fault(&outcome).map(|fault| format!("{name}: {fault}")), outcome)
        })
        .unzip();
    let faults: Vec<String> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    outcomes.iter().filter(|outcome| outcome.code == Some(0)).map(Outcome::json).collect()
}

#[test]
fn every_case_holds_at_the_defaults() {
    assert!(assert_all_hold("").len() >= 21);
}

#[test]
fn every_case_holds_on_the_gpu_and_at_most_three_leave_it() {
    let summaries = assert_all_hold("--backend gpu --chains 256");
    let stayed = summaries.iter().filter(|summary| summary["backend"] == "gpu").count();
    assert!(stayed >= 18 && stayed + 3 >= summaries.len(), "{stayed} of {}", summaries.len());
}

#[test]
fn a_run_held_to_f32_is_flagged_where_f32_is_not_enough() {
    for backend in ["cpu", "gpu"] {
        let flags = format!("--precision f32 --backend {backend} --draws 100");
        let summary = Case::named("large_offset").run(1, &flags).json();
        assert_eq!(summary["backend"], backend);
        assert_eq!(summary["precision"], "f32");
        assert_eq!(summary["converged"], false);
        assert!(warnings(&summary).contains("f32"), "{}", warnings(&summary));
    }
}

#[test]
fn a_run_held_to_f32_is_not_flagged_where_f32_is_enough() {
    let case = Case::named("normal_mean");
    assert_eq!(case.fault(&case.run(1, "--precision f32")), None);
}
