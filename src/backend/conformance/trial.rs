//! One check on one back end, and the record of its comparisons.

use std::cell::RefCell;
use std::fmt::{self, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::estimate::Estimate;
use super::fixtures::model;
use super::subject::Subject;
use crate::backend::Backend;
use crate::backend::gpu::Device;
use crate::error::{Error, Result};
use crate::ir::{Density, Scale};

/// The mismatches that are kept in full.
const MOST_KEPT: usize = 12;

pub struct Check {
    /// Its group, a slash, and the fact that it checks.
    pub name: &'static str,
    pub(super) body: fn(&Trial) -> Result<()>,
}

impl Check {
    pub fn run(&self, subject: &Subject) -> Findings {
        let (trial, start) = (Trial { subject, findings: RefCell::default() }, Instant::now());
        // A driver that brings down one check must not cost the report of the others.
        let error = match catch_unwind(AssertUnwindSafe(|| (self.body)(&trial))) {
            Ok(result) => result.err().map(|error| error.to_string()),
            Err(_) => Some("the check panicked; see standard error".into()),
        };
        Findings { error, seconds: start.elapsed().as_secs_f64(), ..trial.findings.into_inner() }
    }
}

#[derive(Debug, Default)]
pub struct Findings {
    pub comparisons: usize,
    pub mismatches: usize,
    /// The first mismatch in each quantity, for the first few quantities.
    pub first_mismatches: Vec<Comparison>,
    /// Of the comparisons that held, the one that used most of its tolerance.
    pub closest: Option<Comparison>,
    /// What stopped the check before its end.
    pub error: Option<String>,
    pub seconds: f64,
}

impl Findings {
    pub fn passed(&self) -> bool {
        self.comparisons > 0 && self.mismatches == 0 && self.error.is_none()
    }
}

#[derive(Debug)]
pub struct Comparison {
    pub what: String,
    /// Which of the quantity's numbers this is, if it has several.
    pub at: String,
    pub found: f64,
    /// `=`, `<` or `>`.
    pub relation: &'static str,
    pub expected: f64,
    pub tolerance: f64,
}

/// The share of its tolerance that an error takes; 0 if there is no tolerance to speak of.
fn strain(found: f64, expected: f64, tolerance: f64) -> f64 {
    let share = (found - expected).abs() / tolerance;
    if share.is_finite() { share } else { 0.0 }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, at, found, relation, expected, tolerance } = self;
        write!(f, "{what}{at}: found {found:?}, expected ")?;
        match *relation {
            "=" if *tolerance > 0.0 => write!(f, "{expected:?} ± {tolerance:.1e}"),
            "=" => write!(f, "{expected:?}"),
            _ => write!(f, "{relation} {expected:?}"),
        }
    }
}

pub struct Trial<'a> {
    subject: &'a Subject,
    findings: RefCell<Findings>,
}

/// The back end under test.
impl Trial<'_> {
    /// On a Stan program that takes no data.
    pub fn backend(&self, text: &str, chains: usize) -> Result<Box<dyn Backend>> {
        self.backend_on(Scale::Unconstrained, text, chains)
    }

    pub fn backend_on(&self, scale: Scale, text: &str, chains: usize) -> Result<Box<dyn Backend>> {
        (self.subject.make)(&Density::new(&model(scale, text, "{}")?), chains)
    }

    pub fn device(&self) -> Result<&Device> {
        self.subject.device.as_ref().ok_or_else(|| Error::runtime("this check needs a GPU"))
    }

    /// The chains to run where a fast back end runs `usual`.
    pub fn chains(&self, usual: usize) -> usize {
        if self.subject.is_slow { usual / 4 } else { usual }
    }

    pub fn epsilon(&self) -> f64 {
        self.subject.epsilon
    }

    /// What a thousand roundings can do to a number near 1.
    pub fn rounding(&self) -> f64 {
        1000.0 * self.epsilon()
    }
}

/// The comparisons.
impl Trial<'_> {
    fn record(
        &self,
        what: &str,
        at: &dyn Display,
        holds: bool,
        (found, relation, expected, tolerance): (f64, &'static str, f64, f64),
    ) {
        let Findings { comparisons, mismatches, first_mismatches: kept, closest, .. } =
            &mut *self.findings.borrow_mut();
        let comparison = || {
            let (what, at) = (what.into(), at.to_string());
            Comparison { what, at, found, relation, expected, tolerance }
        };
        *comparisons += 1;
        if !holds {
            *mismatches += 1;
            if kept.len() < MOST_KEPT && kept.iter().all(|earlier| earlier.what != what) {
                kept.push(comparison());
            }
        } else if closest.as_ref().is_none_or(|so_far| {
            strain(found, expected, tolerance)
                > strain(so_far.found, so_far.expected, so_far.tolerance)
        }) {
            *closest = Some(comparison());
        }
    }

    /// One of several numbers. What is not finite matches only itself.
    pub fn near_at(&self, what: &str, at: &dyn Display, found: f64, exact: f64, tolerance: f64) {
        let error = (found - exact).abs();
        let same = found == exact || found.is_nan() && exact.is_nan();
        let holds = same || error.is_finite() && error <= tolerance;
        self.record(what, at, holds, (found, "=", exact, tolerance));
    }

    pub fn near(&self, what: &str, found: f64, exact: f64, tolerance: f64) {
        self.near_at(what, &"", found, exact, tolerance);
    }

    pub fn above(&self, what: &str, found: f64, bound: f64) {
        self.record(what, &"", found > bound, (found, ">", bound, 0.0));
    }

    pub fn below(&self, what: &str, found: f64, bound: f64) {
        self.record(what, &"", found < bound, (found, "<", bound, 0.0));
    }

    /// An estimate fits a value that is itself good to `slack`.
    pub fn fits(&self, what: &str, found: Estimate, exact: f64, slack: f64) {
        self.near(what, found.mean, exact, slack + found.reach());
    }

    /// Each number is within the tolerance for its exact value. These are a sampler's results, so
    /// NaN is wrong even where both have it.
    pub fn each(&self, what: &str, found: &[f64], exact: &[f64], tolerance: &dyn Fn(f64) -> f64) {
        if found.len() != exact.len() {
            return self.near_at(what, &", length", found.len() as f64, exact.len() as f64, 0.0);
        }
        for (index, (&found, &exact)) in found.iter().zip(exact).enumerate() {
            let (error, tolerance) = ((found - exact).abs(), tolerance(exact));
            let holds = found == exact || error.is_finite() && error <= tolerance;
            let at = format_args!(", number {index}");
            self.record(what, &at, holds, (found, "=", exact, tolerance));
        }
    }

    /// Each number is within `tolerance`, relative to itself or to 1.
    pub fn close(&self, what: &str, found: &[f64], exact: &[f64], tolerance: f64) {
        self.each(what, found, exact, &|exact| tolerance * exact.abs().max(1.0));
    }

    pub fn same(&self, what: &str, found: &[f64], exact: &[f64]) {
        self.each(what, found, exact, &|_| 0.0);
    }
}
