//! Sound runs pass, faulty ones do not, and the reported error is the true one.

use super::chains::{altered, autoregressive, estimate, grouped, true_ess, ungrouped};
use crate::stats::groups::nested_threshold;
use crate::stats::halves::Halves;
use crate::stats::{Estimates, Layout, estimate_all};

fn passes(found: &Estimates) -> bool {
    found.mixed && !found.drifts
}

#[test]
fn short_chains_have_the_ess_of_the_closed_form() {
    for (layout, correlation) in [
        (grouped(4096, 8), 0.9995),
        (grouped(4097, 3), 0.5),
        (grouped(4096, 1), 0.0),
        (grouped(1024, 20), -0.3),
        (ungrouped(4096, 8), 0.9995),
    ] {
        let found = estimate_all(&autoregressive(layout, 16, correlation, 0.0), layout);
        let expected = true_ess(layout, correlation);
        let ratios: Vec<f64> =
            found.iter().map(|found| found.ess_bulk.unwrap() / expected).collect();
        // The estimate is capped by one of relative error √(2/chains), and errs low by design.
        let highest = 1.0 + 4.0 * (2.0 / layout.chains as f64).sqrt();
        let average = ratios.iter().sum::<f64>() / ratios.len() as f64;
        assert!(
            ratios.iter().all(|&ratio| ratio < highest) && average > 0.8,
            "{layout:?}: {ratios:?}"
        );
    }
}

#[test]
fn tail_ess_of_frozen_chains_is_their_number() {
    let layout = grouped(4096, 8);
    let tail = estimate(&autoregressive(layout, 1, 1.0, 0.0), layout).ess_tail.unwrap();
    // Four standard errors of a variance from 128 groups.
    assert!((4096.0 / 1.5..=4096.0).contains(&tail), "{tail}");
}

#[test]
fn the_true_error_of_the_mean_is_within_its_standard_error() {
    for (layout, correlation, memory) in [
        (ungrouped(4, 200), 0.8, 0.0),
        (ungrouped(8, 30), 0.8, 0.0),
        (grouped(64, 100), 0.99, 0.0),
        (Layout { chains: 128, draws: 100, group_size: 8 }, 0.99, 0.9),
        (grouped(256, 8), 0.999, 0.0),
        (grouped(257, 8), 0.9, 0.5),
        (grouped(256, 1), 0.0, 0.1),
    ] {
        let found = estimate_all(&autoregressive(layout, 200, correlation, memory), layout);
        let squares = found.iter().map(|found| (found.mean.unwrap() / found.mcse.unwrap()).powi(2));
        let ratio = (squares.sum::<f64>() / found.len() as f64).sqrt();
        assert!((0.7..1.3).contains(&ratio), "{layout:?}: {ratio}");
    }
}

#[test]
fn ten_thousand_stationary_variables_raise_no_alarm() {
    for (layout, variables, correlation) in [
        (grouped(256, 2), 10_000, 0.999),
        (grouped(64, 4), 10_000, 0.5),
        (grouped(4097, 1), 300, 0.0),
        (grouped(1024, 9), 100, 0.9),
        (ungrouped(32, 50), 300, 0.7),
    ] {
        for found in estimate_all(&autoregressive(layout, variables, correlation, 0.0), layout) {
            assert!(passes(&found), "{layout:?}: {found:?}");
            assert!(found.nested_rhat.unwrap() <= nested_threshold(layout));
        }
    }
}

#[test]
fn binary_quantities_and_rare_events_raise_no_alarm() {
    for (layout, variables) in
        [(grouped(1024, 1), 500), (grouped(256, 8), 200), (ungrouped(4, 1000), 20)]
    {
        let values = autoregressive(layout, variables, 0.3, 0.0);
        for boundary in [-2.8, 0.0, 2.3, 2.8] {
            let events: Vec<f64> = values.iter().map(|&x| f64::from(x > boundary)).collect();
            for found in estimate_all(&events, layout) {
                assert!(passes(&found), "{layout:?}: {found:?}");
                assert!(found.constant || found.ess_tail.unwrap() > 100.0, "{layout:?}: {found:?}");
            }
        }
    }
}

#[test]
fn groups_that_remember_their_start_have_not_mixed() {
    for (layout, memory) in
        [(grouped(4096, 8), 0.1), (grouped(4096, 1), 0.1), (grouped(256, 8), 0.6)]
    {
        for found in estimate_all(&autoregressive(layout, 5, 0.99, memory), layout) {
            assert!(!found.mixed, "{layout:?}: {found:?}");
        }
    }
}

#[test]
fn groups_that_differ_in_spread_or_mode_have_not_mixed() {
    let layout = grouped(1024, 20);
    let values = autoregressive(layout, 1, 0.3, 0.0);
    let group = |chain: usize| chain / layout.group_size;
    let spread =
        altered(&values, layout, |x, chain, _| if group(chain) % 2 == 0 { x } else { 1.5 * x });
    let one_astray =
        altered(&values, layout, |x, chain, _| if group(chain) == 7 { x + 10.0 } else { x });
    let its_indicator = altered(&values, layout, |_, chain, _| f64::from(group(chain) == 7));
    assert!(estimate(&values, layout).mixed);
    for faulty in [spread, one_astray, its_indicator] {
        assert!(!estimate(&faulty, layout).mixed);
    }
}

#[test]
fn nested_rhat_overrules_split_rhat_for_autocorrelation_but_not_for_modes() {
    let layout = grouped(1024, 100);
    let values = autoregressive(layout, 1, 0.6, 0.0);
    let sound = estimate(&values, layout);
    assert!(sound.rhat.unwrap() > 1.01 && sound.mixed, "{sound:?}");
    assert!(!estimate(&values, ungrouped(1024, 100)).mixed);
    // Every group has one chain in a second mode, so the groups agree.
    let split = estimate(
        &altered(&values, layout, |x, chain, _| x + 10.0 * f64::from(chain % 16 == 0)),
        layout,
    );
    assert!(split.nested_rhat <= split.nested_limit && !split.mixed, "{split:?}");
}

#[test]
fn persistence_is_the_correlation_that_outlasts_half_a_chain() {
    let layout = grouped(4096, 2);
    let found = estimate(&autoregressive(layout, 1, 0.7, 0.0), layout).persistence.unwrap();
    assert!((found - 0.7).abs() < 4.0 * (1.0 - 0.49) / 64.0, "{found}");
}

#[test]
fn chains_that_agree_but_move_together_drift() {
    let layout = grouped(4096, 8);
    for correlation in [0.5_f64, 0.999] {
        let values = autoregressive(layout, 1, correlation, 0.0);
        let left = |draw: usize| correlation.powi(draw as i32);
        let off_centre = altered(&values, layout, |x, _, draw| x + 3.0 * left(draw));
        let too_wide = altered(&values, layout, |x, _, draw| x * (1.0 + 0.02 * draw as f64));
        assert!(!estimate(&values, layout).drifts);
        for moving in [off_centre, too_wide] {
            let found = estimate(&moving, layout);
            assert!(found.mixed && found.drifts, "{correlation}: {found:?}");
        }
    }
}

#[test]
fn a_drift_that_is_certain_but_tiny_is_ignored() {
    // Every chain alternates between ±1 and then shifts by the same amount, which leaves no doubt.
    let drifts = |shift: f64| {
        let rows = [-1.0, 1.0, shift - 1.0, shift + 1.0];
        let mut series: Vec<f64> = rows.into_iter().flat_map(|x| [x; 100]).collect();
        let mut halves = Halves::default();
        halves.measure(&mut series, 100);
        halves.drifts()
    };
    assert!(!drifts(0.01) && drifts(0.03));
}
