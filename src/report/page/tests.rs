use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::chains::Chains;
use super::course::unbroken;
use super::{Iteration, MOST_PLOTTED, Page, Subset};
use crate::report::Table;
use crate::run::{Model, Settings, Summary, VariableSummary, sample};
use crate::stats::Marginal;

const HOSTILE: &str = "</pre></title><script>alert(\"x\")</script>";

/// A real summary with its variables replaced by copies of the first, under these names.
fn summary_of(names: impl IntoIterator<Item = String>, chains: usize, draws: usize) -> Summary {
    let model = Model::from_text("m.stan", "generated quantities { real x = normal_rng(0, 1); }");
    let settings = Settings { seed: Some(1), ..Settings::default() };
    let summary = sample(&model, &settings).unwrap().summary().clone();
    let copy = |name| VariableSummary { name, ..summary.variables[0].clone() };
    Summary { variables: names.into_iter().map(copy).collect(), chains, draws, ..summary }
}

fn numbered(count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(|i| format!("x[{i}]"))
}

/// The page of draws that `draw` makes from a variable's place and a standard normal. All variables
/// share their normals.
fn render(summary: &Summary, text: &str, draw: impl Fn(usize, f64) -> f64) -> String {
    let subset = Subset::within(summary, 1 << 20);
    let random = StdRng::seed_from_u64(1).sample_iter(StandardNormal);
    let normals: Vec<f64> = random.take(subset.chains * subset.draws).collect();
    let column = |place: usize| normals.iter().map(|&z| draw(place, z)).collect::<Vec<_>>();
    let iteration = |(i, x): (usize, f64)| Iteration {
        number: i as f64,
        stage: text.into(),
        step_size: x,
        steps: x,
        acceptance: x,
        log_density: x,
    };
    let page = Page {
        summary,
        omitted: 0,
        model: vec![(text.into(), text.into())],
        warmup: column(0).into_iter().take(50).enumerate().map(iteration).collect(),
        subset,
        diverging: normals.iter().map(|&z| z > 2.0).collect(),
        energy: column(0).chunks(subset.draws).map(Vec::from).collect(),
        read: &|places| Ok(places.iter().map(|&place| column(place)).collect()),
    };
    page.render().unwrap()
}

#[test]
fn every_piece_of_user_text_stays_text() {
    let mut summary = summary_of([1, 2, 3].map(|i| format!("{HOSTILE}[{i}]")), 4, 50);
    summary.variables.iter_mut().for_each(|variable| variable.mean = Some(1.0 / 3.0));
    (summary.warnings, summary.notes) = (vec![HOSTILE.into()], vec![HOSTILE.into()]);
    (summary.device, summary.metric) = (Some(HOSTILE.into()), Some(HOSTILE.into()));
    let page = render(&summary, HOSTILE, simplex);
    assert!(
        page.contains("id=\"simplexes\"") && page.contains("&lt;script&gt;alert(&quot;x&quot;)")
    );
    assert!(!page.contains("<script") && !page.contains("alert(\""));
}

fn simplex(place: usize, z: f64) -> f64 {
    let first = 1.0 / (1.0 + z.exp());
    if place == 0 { first } else { (1.0 - first) / 2.0 }
}

#[test]
fn only_three_shares_that_always_sum_to_one_get_a_ternary_plot() {
    let has_plot = |count, draw: fn(usize, f64) -> f64| {
        let mut summary = summary_of(numbered(count), 4, 50);
        summary.variables.iter_mut().for_each(|variable| variable.mean = Some(1.0 / 3.0));
        render(&summary, "m", draw).contains("id=\"simplexes\"")
    };
    assert!(has_plot(3, simplex));
    assert!(!has_plot(4, simplex));
    assert!(!has_plot(3, |_, z| 1.0 / 3.0 + z / 100.0));
}

#[test]
fn odd_draws_in_odd_layouts_give_a_page_of_finite_numbers() {
    let kinds: [fn(f64) -> f64; 10] = [
        |z| 1_000_000.007 + 0.005 * z,
        |z| z.round(),
        |z| f64::from(z > 2.0),
        |z| z.max(0.0),
        |z| z.sqrt(),
        |z| (400.0 * z).exp(),
        |z| f64::MAX.copysign(z),
        |z| 1e-320 * z,
        |_| 2.5,
        |_| f64::NAN,
    ];
    for (chains, draws) in [(1, 1), (1, 2), (1, 500), (2, 3), (7, 1), (5, 101), (300, 4)] {
        let mut summary = summary_of(numbered(2), chains, draws);
        summary.variables[1].ess_bulk = None;
        for kind in kinds {
            let page = render(&summary, "m", |_, z| kind(z));
            assert!(!page.contains("NaN") && !page.contains("inf<"), "{chains} × {draws}");
            assert!(!page.contains(&i32::MAX.to_string()), "{chains} × {draws}");
        }
    }
}

#[test]
fn a_large_model_shows_its_worst_variables_in_a_page_under_5_mb() {
    let mut summary = summary_of(numbered(5000), 8, 300);
    summary.converged = false;
    summary.variables.iter_mut().for_each(|variable| variable.rhat = Some(1.0));
    // Failing a check outranks a low ESS that passes.
    summary.variables[100..1000].iter_mut().for_each(|variable| variable.ess_bulk = Some(500.0));
    summary.variables[4321].rhat = Some(1.5);
    let page = render(&summary, &"<".repeat(1 << 20), |_, z| z);
    assert!(page.len() < 5_000_000, "{}", page.len());
    assert_eq!(page.matches("<article").count(), MOST_PLOTTED);
    assert_eq!(page.find("<article"), page.find("<article id=\"v4321\" class=\"failing\""));
    assert!(page.contains("Of 5,000 variables"));

    let rows: Vec<usize> = (0..10).chain(100..129).chain([4321]).collect();
    assert_eq!(Table::of(&summary).rows, rows);
}

#[test]
fn a_subset_keeps_whole_chains_within_its_bound() {
    let mut summary = summary_of(numbered(1), 1, 1);
    let mut within = |chains, draws| {
        (summary.chains, summary.draws) = (chains, draws);
        let subset = Subset::within(&summary, 300_000);
        (subset.chains, subset.draws)
    };
    assert_eq!(within(4096, 16), (4096, 16));
    assert_eq!(within(4096, 2500), (118, 2500));
    assert_eq!(within(4, 1_000_000), (4, 71_429));
}

#[test]
fn ranks_and_autocorrelations_have_their_exact_values() {
    let summary = summary_of(numbered(1), 2, 160);
    let check = |values: Vec<f64>, check: &dyn Fn(Chains)| {
        let (marginal, subset) =
            (&Marginal::of(values.clone()).unwrap(), Subset::within(&summary, 320));
        check(Chains { values: &values, subset, marginal, summary: &summary.variables[0] });
    };
    check((0..320).map(f64::from).collect(), &|apart| {
        let heights = apart.rank_histogram(&apart.values[..160]);
        assert!(
            heights
                .iter()
                .enumerate()
                .all(|(i, x)| (x - if i < 8 { 2.0 } else { 0.0 }).abs() < 1e-9)
        );
    });
    check((0..320).map(|i| f64::from(i % 2)).collect(), &|tied| {
        assert!(tied.rank_histogram(&tied.values[..160]).iter().all(|x| (x - 1.0).abs() < 1e-9));
        assert_eq!([0, 1, 2].map(|lag| tied.covariance_at(lag, 0.5, 0.5)), [1.0, -1.0, 1.0]);
    });
}

#[test]
fn the_lags_reach_to_where_the_autocorrelation_has_faded() {
    // A square wave's is 1 - 4 lag / period, whatever the summary's ESS says.
    let mut summary = summary_of(numbered(1), 1, 8000);
    summary.variables[0].ess_bulk = Some(8000.0);
    let values: Vec<f64> = (0..8000).map(|i| f64::from(i / 200 % 2)).collect();
    let (marginal, subset) =
        (&Marginal::of(values.clone()).unwrap(), Subset::within(&summary, 8000));
    let chains = Chains { values: &values, subset, marginal, summary: &summary.variables[0] };
    let (lag, correlation) = *chains.correlations().0.last().unwrap();
    assert!((90.0..200.0).contains(&lag) && correlation < 0.1, "{correlation} at {lag}");
}

#[test]
fn no_line_crosses_a_discarded_round_of_warm_up() {
    let iteration = |number: i32| Iteration {
        number: number.into(),
        stage: "settle".into(),
        step_size: 1.0,
        steps: 1.0,
        acceptance: 1.0,
        log_density: 0.0,
    };
    let course: Vec<_> = (1..=51).chain([381, 398, 404]).map(iteration).collect();
    assert_eq!(unbroken(&course).map(<[_]>::len).collect::<Vec<_>>(), [51, 3]);
}
