//! Runs the built command in a folder of files, and reads what it says.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// `mu` is normal with mean 1 and sd 2; `rate` is Beta(3, 9).
pub const SIMPLE: &str = "parameters { real mu; real<lower=0, upper=1> rate; }
                          model { mu ~ normal(1, 2); 2 ~ binomial(10, rate); }";

/// The standard errors by which an estimate may miss. One right estimate in 150,000 misses by more.
pub const ALLOWED_ERRORS: f64 = 4.5;

pub struct Outcome {
    line: String,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Runs `manychain` in `folder`. The line is split at spaces.
pub fn run_in(folder: &Path, line: &str, environment: &[(&str, &str)]) -> Outcome {
    let output = Command::new(env!("CARGO_BIN_EXE_manychain"))
        .current_dir(folder)
        .args(line.split_whitespace())
        .envs(environment.iter().copied())
        .output()
        .unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|x| String::from_utf8(x).unwrap());
    Outcome { line: line.into(), code: output.status.code(), stdout, stderr }
}

impl Outcome {
    /// The standard output of a run that succeeded.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.code, Some(0), "{self}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap_or_else(|error| panic!("{error}: {self}"))
    }

    /// The input was refused, in a message with all of these words.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.code, Some(2), "{self}");
        assert!(self.stdout.is_empty() && !self.stderr.contains("panicked"), "{self}");
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not said by {self}");
        }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`manychain {}` (exit {:?}): {}", self.line, self.code, self.stderr)
    }
}

/// A temporary folder with a `model.stan`.
pub struct Folder(TempDir);

impl Folder {
    pub fn with_model(text: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("model.stan", text);
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path().join(name), text).unwrap();
    }

    pub fn run(&self, line: &str) -> Outcome {
        run_in(self.path(), line, &[])
    }

    /// The summary of a seeded run with these flags.
    #[track_caller]
    pub fn sample(&self, flags: &str) -> Value {
        self.run(&format!("sample model.stan --seed 1 --json {flags}")).json()
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn variable<'a>(summary: &'a Value, name: &str) -> &'a Value {
    let mut variables = summary["variables"].as_array().unwrap().iter();
    variables.find(|variable| variable["name"] == name).unwrap_or_else(|| panic!("no {name}"))
}

pub fn warnings(summary: &Value) -> String {
    let warnings = summary["warnings"].as_array().unwrap();
    warnings.iter().map(|warning| warning.as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_near(what: &str, found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance, "{what}: {found} is not {exact} ± {tolerance}");
}

/// A summary of [`SIMPLE`] is converged, and right to within its own effective sample size.
#[track_caller]
pub fn assert_simple_posterior(what: &str, summary: &Value) {
    assert_eq!(summary["converged"], true, "{what}: {}", warnings(summary));
    for (name, mean, sd) in [("mu", 1.0, 2.0), ("rate", 0.25, (27.0f64 / 144.0 / 13.0).sqrt())] {
        let found = variable(summary, name);
        let ess = number(&found["ess_bulk"]).min(number(&found["ess_tail"]));
        let tolerance = ALLOWED_ERRORS * sd / ess.sqrt();
        assert_near(&format!("{what}: mean of {name}"), number(&found["mean"]), mean, tolerance);
        assert_near(&format!("{what}: sd of {name}"), number(&found["sd"]), sd, tolerance);
    }
}
