//! The draws that the library hands back.

use std::collections::HashSet;

use manychain::{ErrorKind, Fit, Metric, Model, Sampler, Settings};
use ndarray::{Axis, s};

use crate::command::{ALLOWED_ERRORS, SIMPLE, assert_near};

fn fit(text: &str, change: impl FnOnce(&mut Settings)) -> Fit {
    let mut settings = Settings::default();
    settings.seed = Some(1);
    change(&mut settings);
    manychain::sample(&Model::from_text("model.stan", text), &settings).unwrap()
}

/// Leaves warm-up nothing to learn, so that runs of different lengths share their iterations.
fn fix_tuning(settings: &mut Settings) {
    (settings.sampler, settings.metric) = (Sampler::Hmc, Metric::Unit);
    (settings.step_size, settings.steps, settings.warmup) = (Some(0.4), Some(4), Some(30));
}

#[test]
fn draws_are_by_chain_then_draw_then_the_shape_of_the_variable() {
    let text = "
      parameters { real a; matrix[2, 3] m; array[2] vector[3] v; vector[0] none; }
      transformed parameters { matrix[3, 2] turned = m'; }
      model {
        a ~ std_normal();
        for (i in 1:2) for (j in 1:3) {
          m[i, j] ~ normal(10 * i + j, 0.1);
          v[i, j] ~ normal(-10 * i - j, 0.1);
        }
      }
      generated quantities { real twice = 2 * a; }";
    let fit = fit(text, |settings| (settings.chains, settings.draws) = (Some(5), Some(7)));
    let [a, m, v, none, turned, twice] =
        ["a", "m", "v", "none", "turned", "twice"].map(|name| fit.draws(name).unwrap());
    assert_eq!(a.shape(), [5, 7]);
    assert_eq!(none.shape(), [5, 7, 0]);
    assert_eq!([m.shape(), v.shape()], [[5, 7, 2, 3]; 2]);
    assert_eq!(turned, m.clone().permuted_axes(vec![0, 1, 3, 2]));
    assert_eq!(twice, 2.0 * a);
    for (name, draws, sign) in [("m", &m, 1.0), ("v", &v, -1.0)] {
        for (i, j) in [(1, 1), (1, 3), (2, 1), (2, 2)] {
            let element = format!("{name}[{i},{j}]");
            let mean = draws.slice(s![.., .., i - 1, j - 1]).mean().unwrap();
            assert_near(&element, mean, sign * (10 * i + j) as f64, 0.5);
            let reported = fit.summary().variable(&element).unwrap().mean.unwrap();
            assert_near(&element, reported, mean, 1e-9);
        }
    }
}

#[test]
fn a_chain_keeps_its_place_and_its_order_as_a_run_grows() {
    let [small, large] = [(3, 10), (5, 25)].map(|(chains, draws)| {
        let fit = fit(SIMPLE, |settings| {
            fix_tuning(settings);
            (settings.chains, settings.draws) = (Some(chains), Some(draws));
        });
        fit.draws("mu").unwrap()
    });
    assert_eq!(small, large.slice(s![..3, ..10]).into_dyn());
}

#[test]
fn thinning_keeps_the_last_of_every_few_iterations() {
    let [all, thinned] = [(1, 30), (3, 10)].map(|(thin, draws)| {
        fit(SIMPLE, |settings| {
            fix_tuning(settings);
            (settings.thin, settings.draws) = (Some(thin), Some(draws));
        })
    });
    assert_eq!((thinned.summary().thin, thinned.summary().draws), (3, 10));
    assert_eq!(thinned.summary().acceptance_rate, all.summary().acceptance_rate);
    let kept = all.draws("mu").unwrap().slice_move(s![.., 2..;3]).into_dyn();
    assert_eq!(thinned.draws("mu").unwrap(), kept);
}

#[test]
fn generated_quantities_have_a_stream_for_each_chain_draw_and_call() {
    let rest = "generated quantities { real u = std_normal_rng(); real w = std_normal_rng(); real once = c; }";
    for parameters in ["parameters { real x; } model { x ~ std_normal(); }", ""] {
        let text = format!("transformed data {{ real c = std_normal_rng(); }} {parameters} {rest}");
        let run =
            |seed| fit(&text, |x| (x.seed, x.chains, x.draws) = (Some(seed), Some(40), Some(200)));
        let (fit, other) = (run(1), run(2));
        let [u, w, once] = ["u", "w", "once"].map(|name| fit.draws(name).unwrap());
        let distinct: HashSet<u64> = u.iter().chain(&w).map(|x| x.to_bits()).collect();
        assert_eq!(distinct.len(), 2 * 40 * 200);

        let neighbours = |axis| {
            &u.slice_axis(Axis(axis), (1..).into()) * &u.slice_axis(Axis(axis), (..-1).into())
        };
        for (what, products) in
            [("chains", neighbours(0)), ("draws", neighbours(1)), ("calls", &u * &w)]
        {
            let error = (products.len() as f64).sqrt().recip();
            assert_near(what, products.mean().unwrap(), 0.0, ALLOWED_ERRORS * error);
        }

        let reported = fit.summary().variable("u").unwrap().mean.unwrap();
        assert_near("the summary is of the same draws", reported, u.mean().unwrap(), 1e-12);
        assert!(once.iter().all(|&c| c == once[[0, 0]]));
        assert_ne!(other.draws("once").unwrap()[[0, 0]], once[[0, 0]]);
        assert_ne!(other.draws("u").unwrap()[[0, 0]], u[[0, 0]]);
    }
}

#[test]
fn an_unknown_variable_is_an_error_with_the_near_name() {
    let error = fit(SIMPLE, |_| {}).draws("rates").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains("did you mean `rate`"), "{error}");
}
