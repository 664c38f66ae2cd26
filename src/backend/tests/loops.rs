//! Simplifying, rolling and differentiating keep the density that the model's own graph has.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{KEY, evaluate, model, scattered};
use crate::backend::conformance::shapes::{DATA, SHAPES};
use crate::backend::cpu::{Executable, cpu};
use crate::backend::{Backend, reference};
use crate::ir::program::{Entry, Program};
use crate::ir::{Density, Model, Rolling};

/// Compares with the unsimplified graph, and with its central differences.
fn assert_matches(
    name: &str,
    model: &Model,
    constant: f64,
    centre: &[f64],
    backend: &mut dyn Backend,
) {
    let (chains, dimension) = (3, model.dimension());
    let points = scattered(chains * dimension, 1.0);
    let moved: Vec<f64> =
        points.iter().zip(centre.iter().cycle()).map(|(x, centre)| x - centre).collect();
    let state = evaluate(backend, &moved, chains);
    for (chain, point) in points.chunks(dimension).enumerate() {
        let (exact, found) = (model.plain_log_density(point), state.log_density[chain] + constant);
        if !exact.is_finite() {
            assert_eq!(found, f64::NEG_INFINITY, "{name}");
            continue;
        }
        assert!(
            (found - exact).abs() <= 1e-11 * (1.0 + exact.abs()),
            "{name}: {found} is not {exact}"
        );
        for i in 0..dimension {
            let at = |shift: f64| {
                let mut point = point.to_vec();
                point[i] += shift;
                model.plain_log_density(&point)
            };
            let (slope, found) =
                ((at(1e-6) - at(-1e-6)) / 2e-6, state.gradient[chain * dimension + i]);
            let allowed = 1e-5 * slope.abs() + 1e-8 * (1.0 + exact.abs());
            assert!(
                (found - slope).abs() <= allowed,
                "{name}, coordinate {i}: {found} is not {slope}"
            );
        }
    }
}

fn assert_every_route_matches(name: &str, model: &Model) {
    let plain = Density::new(model);
    let centre = vec![0.3; model.dimension()];
    for (density, centre) in [(&plain, &[0.0][..]), (&plain.centred(&centre), &centre)] {
        assert_matches(name, model, density.constant, centre, &mut reference(density, KEY, 3));
        for (unroll_budget, rows_together) in [(0, 1), (0, 4), (3000, 1)] {
            let executable = Executable::<f64>::new(Program::of_density(
                density,
                Rolling { unroll_budget, rows_together },
            ));
            assert_matches(name, model, density.constant, centre, &mut cpu(&executable, KEY, 3));
        }
    }
}

#[test]
fn every_kind_of_loop_keeps_the_density_and_its_gradient() {
    for (name, text) in SHAPES {
        assert_every_route_matches(name, &model(&format!("{DATA}{text}"), "{}"));
    }
}

#[test]
fn folding_a_long_regression_keeps_the_density_and_its_gradient() {
    let data = DATA.replace("N = 150", "N = 5000");
    for (name, text) in [SHAPES[0], SHAPES[3]] {
        let model = model(&format!("{data}{text}"), "{}");
        let density = Density::new(&model);
        assert_matches(name, &model, density.constant, &[0.0], &mut reference(&density, KEY, 3));
    }
}

fn rolled(text: &str, rows: usize) -> Program {
    let data = DATA.replace("N = 150", &format!("N = {rows}"));
    let density = Density::new(&model(&format!("{data}{text}"), "{}"));
    Program::of_density(&density, Rolling { unroll_budget: 0, rows_together: 1 })
}

#[test]
fn code_does_not_grow_with_the_data() {
    let size = |program: Program| {
        program.kernels.iter().map(|kernel| kernel.instructions.len()).sum::<usize>()
    };
    for (name, text) in SHAPES {
        let (small, large) = (size(rolled(text, 200)), size(rolled(text, 2000)));
        assert!(large <= small + small / 4, "{name}: {small} instructions became {large}");
    }
}

#[test]
fn a_generalised_linear_model_needs_no_memory_for_its_rows() {
    assert!(rolled(SHAPES[2].1, 2000).work < 100);
}

#[test]
fn a_gaussian_likelihood_costs_the_same_for_any_number_of_rows() {
    for (name, text) in [SHAPES[0], SHAPES[3]] {
        let [small, large] =
            [200, 2000].map(|rows| rolled(text, rows).cost(Entry::ValueAndGradient));
        assert!(large <= small + small / 4, "{name}: {small} operations became {large}");
    }
}

#[test]
fn equal_observations_are_compressed_like_others() {
    let text = SHAPES.iter().find(|shape| shape.0 == "equal observations").unwrap().1;
    let [small, large] = [200, 2000].map(|rows| rolled(text, rows).cost(Entry::Gradient));
    assert!(large <= small && small < 500, "{small} and {large} operations");
}

#[test]
fn a_recurrence_on_a_variance_takes_no_square_roots() {
    let text = SHAPES.iter().find(|shape| shape.0 == "recurrence").unwrap().1;
    assert!(!rolled(text, 200).to_string().contains("sqrt"));
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["a", "b", "v[g[n]]", "y[n]", "X[n, 1]", "2.5", "u"])
        .prop_map(String::from);
    leaf.prop_recursive(4, 24, 3, |inner| {
        let forms = prop::sample::select(vec![
            "(# + @)",
            "(# - @)",
            "(# * @)",
            "(# / (1 + square(@)))",
            "(-#)",
            "exp(tanh(#))",
            "log1p(square(#))",
            "log1p_exp(#)",
            "inv_logit(#)",
            "expm1(-abs(# + 0.123))",
            "sqrt(1 + square(#))",
            "fmax(#, @ + 0.123)",
            "(# > 0.123 ? log(2 * (#) + 1) : @)",
        ]);
        (forms, inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('#', &a).replace('@', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_loops_keep_the_density_and_its_gradient(state in expression(), term in expression()) {
        let text = format!(
            "{DATA} parameters {{ real a; real b; vector[7] v; }}
             model {{ real u = a; for (n in 1:70) {{ u = tanh(({state}) / 4); target += -square({term}); }} }}"
        );
        assert_every_route_matches(&text, &model(&text, "{}"));
    }
}
