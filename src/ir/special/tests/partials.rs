use crate::ir::special::points::{
    EXCEPTIONAL, deterministic, is_whole, points, product, term_size,
};
use crate::ir::{Graph, Special};

/// Fails with the first few complaints about each function.
fn assert_none(complaints: impl Iterator<Item = Vec<String>>) {
    let shown: Vec<_> = complaints
        .filter(|all| !all.is_empty())
        .map(|all| format!("{} such as\n  {}", all.len(), all[..all.len().min(6)].join("\n  ")))
        .collect();
    assert!(shown.is_empty(), "{}", shown.join("\n"));
}

fn wrong_partials(special: Special, by: usize) -> Vec<String> {
    let definition = special.definition();
    let mut graph = Graph::default();
    let inputs: Vec<_> = (0..definition.arity).map(|index| graph.input(index)).collect();
    let result = graph.special(special, &inputs);
    let partial = (definition.partial)(&mut graph, &inputs, result, by);
    if is_whole(special, by) || partial.constant().is_some_and(f64::is_nan) {
        return Vec::new();
    }
    let mut compared = 0;
    let complaints = points(special).into_iter().filter_map(|point| {
        let at = |shift: f64| {
            let mut moved = point.clone();
            moved[by] += shift;
            (definition.evaluate)(&moved)
        };
        let step = 2f64.powi(-17) * point[by].abs().min(1e3);
        let [left, right] = [-step, step].map(|step| (at(step) - at(0.0)) / step);
        let estimate = 0.5 * (left + right);
        let wider = (at(3.0 * step) - at(-3.0 * step)) / (6.0 * step);
        // Differences say nothing at a pole, a kink, a jump or the edge of the domain.
        let smooth =
            (left - right).abs().max(20.0 * (wider - estimate).abs()) <= 1e-3 * estimate.abs();
        if !(estimate.is_finite() && smooth) {
            return None;
        }
        // The truncation error is an eighth of the gap to `wider`; values are good to 10⁻¹².
        let tolerance = 1e-5 * estimate.abs()
            + 1e-12 * (at(0.0).abs() + term_size(special, &point)) / step
            + 1e-290;
        let found = graph.evaluate(&point).get(partial);
        compared += 1;
        let agrees = (found - estimate).abs() <= tolerance;
        (!agrees).then(|| format!("{special:?}{point:?} by {by}: {found:e}, not {estimate:e}"))
    });
    let complaints = complaints.collect();
    assert!(compared >= 6, "{special:?} was compared at {compared} points only");
    complaints
}

#[test]
fn partials_match_finite_differences() {
    assert_none(deterministic().flat_map(|special| {
        (0..special.definition().arity).map(move |by| wrong_partials(special, by))
    }));
}

#[test]
fn any_arguments_end_and_nan_gives_nan() {
    let axis = [&EXCEPTIONAL[..], &[-2.0, 0.0, 5e-324, 0.3, 2.0, 50.0, 1e300, -1e300]].concat();
    assert_none(Special::ALL.iter().map(|&special| {
        let definition = special.definition();
        // A variate's uniform is only a seed.
        let first = usize::from(definition.wgsl.is_empty());
        let swallows_nan = |point: &Vec<f64>| {
            let is_number = !(definition.evaluate)(point).is_nan();
            // C gives pow(NaN, 0) = 1 and hypot(NaN, ∞) = ∞.
            let excused = matches!(special, Special::Pow | Special::Hypot);
            is_number && !excused && point[first..].iter().any(|x| x.is_nan())
        };
        let points = product(&vec![axis.clone(); definition.arity]).into_iter();
        points.filter(swallows_nan).map(|point| format!("{special:?}{point:?}")).collect()
    }));
}

#[test]
fn the_list_of_all_is_in_order() {
    assert!(Special::ALL.iter().enumerate().all(|(index, &special)| special as usize == index));
}
