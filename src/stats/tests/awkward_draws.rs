//! Extreme values, ties, and layouts at their limits.

use super::chains::{altered, autoregressive, estimate, grouped, ungrouped};
use crate::stats::groups::nested_threshold;
use crate::stats::sort::{Sorted, place};
use crate::stats::{Estimates, Layout, energy_bfmi, estimate_all, group_size};

#[test]
fn the_sort_orders_values_that_f32_cannot_tell_apart() {
    let transforms: [fn(f64) -> f64; 5] = [
        |x| x,
        |x| x.signum() + 1e-12 * x,
        |x| (150.0 * x).sinh(),
        |x| x.round() * 1e-320,
        |x| x.tanh() * f64::MAX,
    ];
    let mut sorted = Sorted::default();
    for count in [1, 2, 511, 5000, 40_000] {
        for transform in transforms {
            let values: Vec<f64> = autoregressive(ungrouped(count, 1), 1, 0.0, 0.0)
                .into_iter()
                .map(transform)
                .collect();
            sorted.sort(&values);
            let mut expected = values.clone();
            expected.sort_by(f64::total_cmp);
            assert_eq!(sorted.values, expected);
            assert!(sorted.entries.iter().map(|&entry| values[place(entry)]).eq(expected));
        }
    }
}

#[test]
fn location_and_scale_do_not_cost_accuracy() {
    for layout in [ungrouped(4, 500), grouped(256, 7)] {
        let values = autoregressive(layout, 1, 0.5, 0.0);
        let plain = estimate(&values, layout);
        for (location, scale) in [(1e6, 1e-3), (1e300, 1e299), (0.0, 3e307), (0.0, 1e-300)] {
            let moved = estimate(&altered(&values, layout, |x, _, _| location + scale * x), layout);
            // Near 10⁶ the draws themselves are rounded to 10⁻⁷ of their sd.
            let close =
                |moved: f64, plain: Option<f64>| (moved / scale - plain.unwrap()).abs() < 2e-7;
            assert!(close(moved.mean.unwrap() - location, plain.mean), "{moved:?}");
            assert!(
                close(moved.sd.unwrap(), plain.sd) && close(moved.mcse.unwrap(), plain.mcse),
                "{moved:?}"
            );
            assert!((moved.ess_bulk.unwrap() / plain.ess_bulk.unwrap() - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn constants_pass_and_stray_non_finite_draws_fail() {
    let layout = ungrouped(2, 2);
    let (nan, infinity) = (f64::NAN, f64::INFINITY);
    let found =
        estimate_all([[3.0; 4], [nan; 4], [1.0, nan, -infinity, 2.0]].as_flattened(), layout);
    let constant = Estimates { constant: true, mixed: true, ..Estimates::default() };
    assert_eq!(
        found[0],
        Estimates { mean: Some(3.0), sd: Some(0.0), quantiles: Some([3.0; 3]), ..constant }
    );
    assert_eq!(found[1], Estimates { non_finite: 4, ..constant });
    assert_eq!(found[2], Estimates { non_finite: 2, ..Estimates::default() });
}

#[test]
fn no_layout_gives_a_nan() {
    let transforms: [fn(f64, usize, usize) -> f64; 4] = [
        |x, _, _| x,
        |x, _, _| f64::from(x > 0.0),
        |_, chain, _| chain as f64,
        |_, chain, draw| f64::from(chain == 0 && draw == 50),
    ];
    for chains in [1, 2, 3, 5, 65] {
        for draws in [1, 2, 3, 4, 99, 100, 101] {
            for group_size in [1, 2, 100] {
                let layout = Layout { chains, draws, group_size };
                assert!(nested_threshold(layout).is_finite());
                let values = autoregressive(layout, 1, 0.3, 0.0);
                for transform in transforms {
                    let found = estimate(&altered(&values, layout, transform), layout);
                    assert!(!format!("{found:?}").contains("NaN"), "{layout:?}: {found:?}");
                }
            }
        }
    }
}

#[test]
fn chains_that_never_move_have_not_mixed() {
    for layout in
        [ungrouped(4, 200), ungrouped(256, 8), grouped(256, 8), grouped(256, 1), grouped(256, 100)]
    {
        let starts = autoregressive(layout, 1, 1.0, 1.0);
        assert!(!estimate(&starts, layout).mixed, "{layout:?}");
    }
    assert!(!estimate(&autoregressive(ungrouped(256, 1), 1, 0.0, 0.0), ungrouped(256, 1)).mixed);
}

#[test]
fn one_long_chain_is_compared_with_itself() {
    let layout = ungrouped(1, 4000);
    let values = autoregressive(layout, 1, 0.3, 0.0);
    assert!(estimate(&values, layout).mixed);
    let shifted =
        estimate(&altered(&values, layout, |x, _, draw| x + f64::from(draw < 2000)), layout);
    assert!(!shifted.mixed && shifted.rhat.unwrap() > 1.1);
}

#[test]
fn nested_rhat_follows_its_definition() {
    // Two values have scores ±z. The group means are ∓z/2, so B = z²/2. In each group the chain
    // means have variance z²/2, and the variances within chains are 0 and 2z², so W = 3z²/2.
    let values = [0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1.0];
    let found = estimate(&values, Layout { chains: 4, draws: 2, group_size: 2 });
    assert!((found.nested_rhat.unwrap() - (4.0_f64 / 3.0).sqrt()).abs() < 1e-14);
}

#[test]
fn there_are_at_least_32_starts_wherever_there_are_32_chains() {
    for chains in 1..70_000 {
        assert!(grouped(chains, 1).groups() >= chains.min(32));
    }
    assert_eq!([4, 256, 4096, 65_536].map(group_size), [1, 8, 32, 128]);
}

#[test]
fn bfmi_of_autoregressive_energy_is_twice_one_minus_its_correlation() {
    for layout in [ungrouped(4, 20_000), grouped(8192, 2)] {
        let mut energy = altered(&autoregressive(layout, 1, 0.9, 0.0), layout, |x, _, _| 1e9 + x);
        energy[0] = f64::NAN;
        // The relative standard error is about 2% in both layouts.
        assert!((energy_bfmi(&energy, layout).unwrap() / 0.2 - 1.0).abs() < 0.08);
    }
    assert_eq!(energy_bfmi(&[1.0, 2.0], ungrouped(2, 1)), None);
    assert_eq!(energy_bfmi(&[1.0, 1.0], ungrouped(1, 2)), None);
}
