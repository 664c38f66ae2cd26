//! The subjects of the tests, and back ends that the suite has to catch. The GPU's tests need an
//! adapter, and fail without one.

use super::fixtures::KEY;
use super::trial::Trial;
use super::{CHECKS, Check, Findings, Subject};
use crate::backend::cpu::{Executable, cpu};
use crate::backend::reference;
use crate::backend::tests::DEVICE;
use crate::error::{Error, Result};
use crate::random::Key;

impl Subject {
    pub(super) fn reference() -> Self {
        Self {
            make: Box::new(|density, chains| Ok(Box::new(reference(density, KEY, chains)))),
            epsilon: f64::EPSILON,
            is_slow: true,
            device: None,
        }
    }

    pub(super) fn cpu_f64() -> Self {
        Self {
            make: Box::new(|density, chains| {
                Ok(Box::new(cpu(&Executable::<f64>::of_density(density), KEY, chains)))
            }),
            is_slow: false,
            ..Self::reference()
        }
    }

    pub(super) fn cpu_f32() -> Self {
        Self {
            make: Box::new(|density, chains| {
                Ok(Box::new(cpu(&Executable::<f32>::of_density(density), KEY, chains)))
            }),
            epsilon: f32::EPSILON.into(),
            ..Self::cpu_f64()
        }
    }

    /// A back end whose density is raised to this power.
    pub fn tempered(power: f64) -> Self {
        Self {
            make: Box::new(move |density, chains| {
                let mut density = density.clone();
                density.terms.iter_mut().for_each(|term| term.0 *= power);
                Ok(Box::new(reference(&density, KEY, chains)))
            }),
            ..Self::reference()
        }
    }
}

pub fn gpu() -> Subject {
    Subject::gpu(&DEVICE)
}

#[track_caller]
pub fn assert_passes(check: &Check, subject: &Subject) {
    let findings = check.run(subject);
    assert!(findings.passed(), "{findings:#?}");
}

fn run(name: &str, subject: &Subject) -> Findings {
    CHECKS.iter().find(|check| check.name.contains(name)).unwrap().run(subject)
}

#[test]
fn a_back_end_with_the_wrong_density_fails_exact_and_statistical_checks() {
    let findings = run("published_gaussian", &Subject::tempered(1.0001));
    let first = &findings.first_mismatches[0];
    assert!(!findings.passed() && findings.error.is_none());
    assert_eq!((&*first.what, first.expected), ("position", 0.609_132_76));
    assert!((first.found - first.expected).abs() > first.tolerance);

    let findings = run("between_hard_boundaries", &Subject::tempered(3.0));
    assert!(!findings.passed() && findings.mismatches == 2, "{findings:#?}");
}

#[test]
fn a_back_end_with_other_random_numbers_fails() {
    let subject = Subject {
        make: Box::new(|density, chains| Ok(Box::new(reference(density, Key([9; 4]), chains)))),
        ..Subject::reference()
    };
    assert!(run("truncated_proposals", &subject).mismatches > 0);
}

#[test]
fn an_error_a_panic_a_nan_or_no_comparison_at_all_is_a_failure() {
    let lost =
        Subject { make: Box::new(|_, _| Err(Error::runtime("lost"))), ..Subject::reference() };
    let findings = run("published_gaussian", &lost);
    assert_eq!((findings.passed(), findings.error.as_deref()), (false, Some("lost")));

    let bodies: [fn(&Trial) -> Result<()>; 3] = [
        |_| panic!("in a driver"),
        |_| Ok(()),
        |trial| {
            trial.near("NaN", f64::NAN, 1.0, f64::INFINITY);
            trial.close("infinite", &[1.0], &[f64::INFINITY], 0.1);
            trial.same("both NaN", &[f64::NAN], &[f64::NAN]);
            trial.same("short", &[1.0], &[1.0, 2.0]);
            Ok(())
        },
    ];
    let findings = bodies.map(|body| Check { name: "", body }.run(&lost));
    assert!(findings.iter().all(|findings| !findings.passed()));
    assert_eq!(findings[2].mismatches, 4);
}
