//! Data, parameters, generated quantities and starting points.

use super::support::{assert_close, json, model, model_with, outputs, try_lower};
use crate::random::{Key, Purpose};

#[test]
fn data_is_read_with_its_last_index_fastest() {
    let model = model_with(
        "data { array[2] matrix[2, 2] m; array[2] tuple(int, vector[2]) t; array[0] vector[3] e; }
         model { target += m[2, 1, 2] + 100 * t[2].1 + 1000 * t[2].2[1] + size(e); }",
        r#"{"m": [[[1, 2], [3, 4]], [[5, 6], [7, 8]]],
            "t": [{"1": 1, "2": [2, 3]}, {"1": 4, "2": [5, 6]}], "e": []}"#,
    );
    assert_eq!(model.plain_log_density(&[]), 5406.0);
}

#[test]
fn a_broken_bound_names_the_file_the_element_and_the_value() {
    let text = "data { array[2] matrix<upper=3>[1, 2] m; }";
    let error = try_lower(text, &json(r#"{"m": [[[1, 2]], [[3, 4.5]]]}"#), None).err().unwrap();
    assert!(
        error.to_string().starts_with("data.json: `m[2,1,2]` is 4.5, but its upper bound is 3")
    );
}

#[test]
fn a_size_that_a_table_lacks_is_its_number_of_rows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    std::fs::write(&path, "Y\n1\n2\n4\n").unwrap();
    let dataset = crate::data::Dataset::read(&[path]).unwrap();
    let text = "data { int<lower=1> N; vector[N] y; } model { target += 10 * N + sum(y); }";
    assert_eq!(try_lower(text, &dataset, None).unwrap().plain_log_density(&[]), 37.0);
}

#[test]
fn coordinates_go_by_column_and_outputs_by_row() {
    let model = model("parameters { matrix[2, 2] m; array[2] tuple(real, real) t; }");
    let names = ["m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "t[1].1", "t[1].2", "t[2].1", "t[2].2"];
    assert_eq!(model.coordinates, names);
    let variables: Vec<_> = model.variables.iter().map(|x| (&*x.name, &x.shape[..])).collect();
    assert_eq!(variables, [("m", &[2, 2][..]), ("t.1", &[2]), ("t.2", &[2])]);
    let position = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
    assert_eq!(outputs(&model, &position), [1.0, 3.0, 2.0, 4.0, 5.0, 7.0, 6.0, 8.0]);
}

#[test]
fn bounds_may_be_vectors_or_other_parameters() {
    let model = model(
        "parameters { real a; array[2] vector<lower=[a, 10]'>[2] b; real<offset=a, multiplier=2> c; }
         transformed parameters { jacobian += 100; }",
    );
    let position = [3.0, 0.0, 0.0, 1.0, 0.0, 4.0];
    assert_eq!(outputs(&model, &position), [3.0, 4.0, 11.0, 3.0 + 1.0f64.exp(), 11.0, 11.0]);
    assert_close(model.plain_log_density(&position), 101.0 + 2.0f64.ln());
}

#[test]
fn a_broken_constraint_rejects_the_point_or_spoils_only_the_generated_quantities() {
    let model = model(
        "parameters { real x; }
         transformed parameters { real<lower=0> y = x; }
         generated quantities { real<upper=1> z = x; }",
    );
    assert_eq!([-1.0, 2.0].map(|x| model.plain_log_density(&[x])), [f64::NEG_INFINITY, 0.0]);
    assert_eq!(model.sites[model.checks[0].site.0 as usize].place, "model.stan:2");
    assert_eq!(model.plain_values(&[2.0]).get(model.generated_checks[0].holds), 0.0);
}

#[test]
fn random_transformed_data_is_known_and_generated_quantities_take_inputs() {
    let model = model(
        "transformed data { real a = uniform_rng(0, 1); real b = uniform_rng(0, 1); }
         generated quantities { real gap = a - b; real u = uniform_rng(2, 4); }",
    );
    assert!(model.outputs[0].constant().is_some_and(|gap| gap != 0.0));
    assert_eq!((model.random_inputs, outputs(&model, &[])[1]), (1, 3.0));
}

#[test]
fn generated_quantities_with_an_unknown_loop_run_draw_by_draw() {
    let model = model(
        "functions { int depth(int n) { return n == 0 ? 0 : 1 + depth(n - 1); } }
         parameters { real<lower=0> x; }
         transformed parameters { real y = 2 * x; }
         generated quantities {
           real u = uniform_rng(0, 1);
           while (u < 0.9) u = uniform_rng(0, 1);
           int n = 0;
           while (n < y) n += 1;
           int deep = depth(1000 * n);
         }",
    );
    assert_eq!((model.outputs.len(), model.variables.len(), model.random_inputs), (2, 5, 0));
    assert!(model.plain_log_density(&[0.0]).is_finite());
    let generate = model.generator.as_ref().unwrap();
    let draw = generate(&[1.0], Key::from_seed(1).stream(0, 0, Purpose::Generated)).unwrap();
    assert!(draw[0] >= 0.9);
    assert_eq!(draw[1..], [6.0, 6000.0]);
}

#[test]
fn starting_values_overwrite_only_their_own_coordinates() {
    let model = model("parameters { real a; simplex[3] s; real<lower=a> b; real c; }");
    let mut position = [5.0, 0.0, 0.0, 0.0, 9.0];
    let given = json(r#"{"b": 7, "s": [0.2, 0.3, 0.5], "lp__": 0}"#);
    (model.unconstrain)(&given, &mut position).unwrap();
    for (found, expected) in
        outputs(&model, &position).into_iter().zip([5.0, 0.2, 0.3, 0.5, 7.0, 9.0])
    {
        assert_close(found, expected);
    }
    let mut fails = |text| (model.unconstrain)(&json(text), &mut position).unwrap_err().to_string();
    assert!(fails(r#"{"b": 4}"#).contains("`b` is 4, but its lower bound is 5"));
    assert!(fails(r#"{"s": [1, 1, 1]}"#).contains("simplex"));
    assert!(fails(r#"{"A": 1}"#).contains("did you mean `a`"));
}
