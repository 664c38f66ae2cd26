//! The verdict is calibrated: it seldom flags a good run, and never passes a wrong one.

use rayon::prelude::*;
use serde_json::Value;

use crate::cases::Case;
use crate::command::warnings;

/// The summaries at twenty seeds, of which none is both wrong and converged.
fn honest_summaries(name: &str) -> Vec<Value> {
    let case = Case::named(name);
    let summaries: Vec<Value> =
        (1..=20u64).into_par_iter().map(|seed| case.run(seed, "--backend cpu").json()).collect();
    for summary in &summaries {
        let seed = &summary["seed"];
        if summary["converged"] == true {
            assert_eq!(case.wrong_statistic(summary), None, "{name}, seed {seed}");
        } else {
            assert!(!warnings(summary).is_empty(), "{name}, seed {seed}: no reason is given");
        }
    }
    summaries
}

#[test]
fn an_easy_model_is_flagged_at_most_once_in_twenty_seeds() {
    for name in ["beta22", "normal_mean", "dirichlet", "gauss2", "far_scales", "eight_schools"] {
        let summaries = honest_summaries(name);
        let flagged: Vec<_> =
            summaries.iter().filter(|x| x["converged"] == false).map(warnings).collect();
        assert!(flagged.len() <= 1, "{name}: {flagged:#?}");
    }
}

#[test]
fn the_funnel_is_never_both_wrong_and_converged() {
    honest_summaries("funnel");
}

#[test]
fn centred_eight_schools_is_never_both_wrong_and_converged() {
    honest_summaries("eight_schools_centred");
}

#[test]
fn unequal_modes_are_never_both_wrong_and_converged() {
    honest_summaries("unequal_modes");
}

#[test]
fn divergences_in_a_funnel_suggest_the_non_centred_form() {
    let flags = "--sampler hmc --metric unit --step-size 0.5 --steps 10 --warmup 200 --draws 300";
    let warnings = warnings(&Case::named("funnel").run(1, flags).json());
    assert!(warnings.contains("non-centred") && warnings.contains(" v "), "{warnings}");
}
