use ndarray::Array2;

use super::support::{DIGEST, check_table, close, compile, density_and_gradient, model, outputs};
use crate::ir::lower::transform::{Range, Structure, Structure::*};
use crate::random::{Key, Purpose};

/// Which cells, by row and column from 0, determine the rest.
type Chart = fn(usize, usize) -> bool;

/// A type, its functions' name and size arguments, its sizes, and the cells that its density is of.
type Case = (Structure, &'static str, &'static str, &'static str, [usize; 2], Chart);

const STRUCTURES: [Case; 11] = [
    (Simplex, "simplex[5]", "simplex", "", [5, 1], |i, _| i < 4),
    (Ordered, "ordered[4]", "ordered", "", [4, 1], |_, _| true),
    (PositiveOrdered, "positive_ordered[4]", "positive_ordered", "", [4, 1], |_, _| true),
    (SumToZeroVector, "sum_to_zero_vector[4]", "sum_to_zero", "", [4, 1], |i, _| i < 3),
    (SumToZeroMatrix, "sum_to_zero_matrix[3, 4]", "sum_to_zero", "", [3, 4], |i, j| i < 2 && j < 3),
    (RowStochastic, "row_stochastic_matrix[2, 3]", "stochastic_row", "", [2, 3], |_, j| j < 2),
    (
        ColumnStochastic,
        "column_stochastic_matrix[3, 2]",
        "stochastic_column",
        "",
        [3, 2],
        |i, _| i < 2,
    ),
    (
        CholeskyCorrelation,
        "cholesky_factor_corr[4]",
        "cholesky_factor_corr",
        ", 4",
        [4, 4],
        |i, j| i > j,
    ),
    (
        CholeskyCovariance,
        "cholesky_factor_cov[4, 3]",
        "cholesky_factor_cov",
        ", 4, 3",
        [4, 3],
        |i, j| i >= j,
    ),
    (Correlation, "corr_matrix[4]", "corr_matrix", ", 4", [4, 4], |i, j| i > j),
    (Covariance, "cov_matrix[3]", "cov_matrix", ", 3", [3, 3], |i, j| i >= j),
];

fn points(dimension: usize) -> impl Iterator<Item = Vec<f64>> {
    let mut stream = Key::from_seed(7).stream(0, 0, Purpose::TransformedData);
    (0..20).map(move |_| (0..dimension).map(|_| 3.0 * stream.uniform() - 1.5).collect())
}

/// By Gram–Schmidt, which shares nothing with the code under test.
fn log_determinant(mut matrix: Array2<f64>) -> f64 {
    let mut total = 0.0;
    for i in 0..matrix.nrows() {
        let row = matrix.row(i).to_owned();
        total += row.dot(&row).ln() / 2.0;
        for mut later in matrix.rows_mut().into_iter().skip(i + 1) {
            let share = later.dot(&row) / row.dot(&row);
            later.scaled_add(-share, &row);
        }
    }
    total
}

#[test]
fn transforms_match_stan_in_values_jacobians_and_order() {
    check_table(include_str!("transforms.txt"), |parameters, density, slope| {
        let model = model(&format!(
            "{DIGEST} parameters {{ {parameters} }} model {{ target += digest(x); }}"
        ));
        let point: Vec<_> =
            (0..model.dimension()).map(|k| 1.5 * (1.7 * k as f64 + 0.3).sin()).collect();
        let (found, gradient) = density_and_gradient(model, &point);
        let weighted = gradient.iter().enumerate().map(|(k, g)| g / (k as f64 + 1.5)).sum();
        let right = close(found, density, 1e-11) && close(weighted, slope, 1e-11);
        (!right).then(|| format!("found {found} and {weighted}"))
    });
}

#[test]
fn structures_pass_their_own_checks_and_round_trip() {
    for (structure, declared, _, _, sizes @ [rows, columns], _) in STRUCTURES {
        let model = model(&format!(
            "parameters {{ {declared} x; }} transformed parameters {{ {declared} y = x; }}"
        ));
        for point in points(model.dimension()) {
            assert!(model.plain_log_density(&point).is_finite(), "{declared} at {point:?}");
            let by_rows = outputs(&model, &point);
            let cells: Vec<_> =
                (0..rows * columns).map(|k| by_rows[k % rows * columns + k / rows]).collect();
            let back = structure.unconstrain(&sizes, &cells).unwrap();
            assert_eq!(back.len(), point.len());
            assert!(back.iter().zip(&point).all(|(&a, &b)| close(a, b, 1e-10)), "{declared}");
        }
    }
}

#[test]
fn log_jacobians_match_finite_difference_determinants() {
    const STEP: f64 = 1e-5;
    for (structure, declared, _, _, [rows, columns], chart) in STRUCTURES {
        let model = model(&format!("parameters {{ {declared} x; }}"));
        let kept: Vec<_> =
            (0..rows * columns).filter(|k| chart(k / columns, k % columns)).collect();
        // Stan takes the sum-to-zero types by volume within their plane, not in the kept cells.
        let (m, n) = (rows as f64, columns as f64);
        let constant = match structure {
            SumToZeroVector => m.ln() / 2.0,
            SumToZeroMatrix => ((n - 1.0) * m.ln() + (m - 1.0) * n.ln()) / 2.0,
            _ => 0.0,
        };
        for point in points(model.dimension()).take(5) {
            let jacobian = Array2::from_shape_fn([kept.len(), point.len()], |(i, j)| {
                let at = |step| {
                    let mut moved = point.clone();
                    moved[j] += step;
                    outputs(&model, &moved)[kept[i]]
                };
                (at(STEP) - at(-STEP)) / (2.0 * STEP)
            });
            let (found, expected) = (model.plain_log_density(&point), log_determinant(jacobian));
            assert!(close(found, expected + constant, 1e-7), "{declared}: {found}, {expected}");
        }
    }
}

#[test]
fn transform_functions_agree_with_declarations() {
    for (_, declared, name, sizes, [rows, columns], _) in STRUCTURES {
        let plain = model(&format!("parameters {{ {declared} x; }}"));
        let point = points(plain.dimension()).next().unwrap();
        let free = match name {
            "stochastic_row" => format!("to_matrix(y, {rows}, {columns} - 1)"),
            "stochastic_column" => format!("to_matrix(y, {rows} - 1, {columns})"),
            "sum_to_zero" if columns > 1 => format!("to_matrix(y, {rows} - 1, {columns} - 1)"),
            _ => "y".into(),
        };
        let called = model(&format!(
            "transformed data {{
               vector[{n}] y0 = {point:?}';
               vector[{n}] back = to_vector({name}_unconstrain({{{name}_constrain({known}{sizes})}})[1]);
               if (distance(back, y0) > 1e-10) reject(back);
             }}
             parameters {{ vector[{n}] y; }}
             transformed parameters {{ {declared} x = {name}_jacobian({free}{sizes}); }}",
            n = point.len(),
            known = free.replace('y', "y0"),
        ));
        assert_eq!(called.plain_log_density(&point), plain.plain_log_density(&point), "{name}");
        assert_eq!(outputs(&called, &point)[point.len()..], outputs(&plain, &point), "{name}");
    }
    let plain = model("parameters { array[2] vector<lower=[1, 2]', upper=4>[2] x; }");
    let called = model(
        "parameters { array[2] vector[2] y; }
         transformed parameters { array[2] vector[2] x = lower_upper_bound_jacobian(y, [1, 2]', 4); }",
    );
    let point = [0.3, -1.0, 2.0, 0.1];
    assert_eq!(called.plain_log_density(&point), plain.plain_log_density(&point));
    assert_eq!(outputs(&called, &point)[4..], outputs(&plain, &point));
}

#[test]
fn bounds_round_trip_and_refuse_their_ends() {
    let infinity = f64::INFINITY;
    let pairs = [
        (0.0, 1.0),
        (-3.0, 4.0),
        (-9.0, -2.0),
        (2.0, infinity),
        (-infinity, 1.0),
        (-infinity, infinity),
    ];
    for (lower, upper) in pairs {
        let [low, high] =
            [lower, upper].map(|x| x.to_string().replace("inf", "positive_infinity()"));
        let model = model(&format!("parameters {{ real<lower={low}, upper={high}> x; }}"));
        let range = Range::Bounds { lower: lower.into(), upper: upper.into() };
        for point in points(1) {
            let back = range.unconstrain(outputs(&model, &point)[0]).unwrap();
            assert!(close(back, point[0], 1e-13), "({lower}, {upper}) at {point:?}");
        }
        for outside in [lower, upper, lower - 1.0, upper + 1.0, f64::NAN] {
            assert!(range.unconstrain(outside).is_err());
        }
    }
}

#[test]
fn values_near_zero_keep_their_relative_accuracy() {
    let tiny = (-50.0f64).exp();
    for (bounds, free, expected) in [
        ("lower=0, upper=1", -50.0, tiny),
        ("lower=-1, upper=0", 50.0, -tiny),
        ("lower=-1e6, upper=1e6", 1e-20, 5e-15),
    ] {
        let found = outputs(&model(&format!("parameters {{ real<{bounds}> x; }}")), &[free])[0];
        assert!(close(found / expected, 1.0, 1e-14), "{bounds}: {found}");
    }
    let factor = model("parameters { cholesky_factor_corr[2] x; }");
    assert!(close(outputs(&factor, &[50.0])[3] / (2.0 * tiny), 1.0, 1e-13));
    assert!(close(factor.plain_log_density(&[-50.0]), 2.0 * (2.0 * tiny).ln(), 1e-14));
}

#[test]
fn the_log_of_a_simplex_does_not_underflow() {
    let model = model("parameters { simplex[2] x; } model { target += log(x[2]); }");
    let gap = 1000.0 * 2f64.sqrt();
    assert!(close(model.plain_log_density(&[1000.0]), 2f64.ln() / 2.0 - 2.0 * gap, 1e-14));
}

#[test]
fn a_simplex_costs_in_proportion_to_its_length() {
    let size = |n| model(&format!("parameters {{ simplex[{n}] x; }}")).graph.size();
    assert!(size(4000) < 5 * size(1000));
}

#[test]
fn bounds_that_cross_reject_the_point() {
    let model = model("parameters { real a; real<lower=a, upper=1> x; }");
    assert!(model.plain_log_density(&[0.5, 0.0]).is_finite());
    assert_eq!(model.plain_log_density(&[1.0, 0.0]), f64::NEG_INFINITY);
}

#[test]
fn broken_structures_are_errors_in_data_and_rejections_in_parameters() {
    for (declared, value, message) in [
        ("simplex[2]", "[0.5, 0.25 + t]'", "the sum of it must be 1, but is 0.75"),
        ("simplex[2]", "[1.5, t - 0.5]'", "element 2 of it must not be negative"),
        ("ordered[3]", "[1, 2, 2 + t]'", "element 3 is 2, but must exceed"),
        ("positive_ordered[2]", "[t - 1, 2]'", "must not be negative"),
        ("unit_vector[2]", "[1, 1 + t]'", "sum of squares of it must be 1, but is 2"),
        ("sum_to_zero_vector[2]", "[1, t]'", "must be 0, but is 1"),
        ("sum_to_zero_matrix[2, 2]", "[[1 + t, t - 1], [1, -1]]", "the sum of column 1 must be 0"),
        ("row_stochastic_matrix[2, 2]", "[[1, 0], [t, 0.5]]", "the sum of row 2"),
        ("column_stochastic_matrix[2, 2]", "[[1, t], [0, 0.5]]", "the sum of column 2"),
        ("cholesky_factor_cov[2]", "[[1, 2 + t], [0, 1]]", "not lower triangular: [1,2] is 2"),
        (
            "cholesky_factor_cov[2]",
            "[[1, 0], [0, t]]",
            "element 2 of the diagonal must be positive",
        ),
        ("cholesky_factor_corr[2]", "[[1, 0], [1, 1 + t]]", "squares of row 2"),
        ("cov_matrix[2]", "[[1, 0.5], [t, 1]]", "not symmetric: [2,1] is 0, but [1,2] is 0.5"),
        ("cov_matrix[2]", "[[1, 2], [2, 1 + t]]", "not positive definite"),
        ("corr_matrix[2]", "[[1, 0], [0, 2 + t]]", "element 2 of the diagonal must be 1"),
    ] {
        let statement = format!("{declared} x = {value};");
        let known = compile(&format!("transformed data {{ real t = 0; {statement} }}"));
        let error = known.err().expect(&statement).to_string();
        assert!(error.contains(message), "{error}");
        let text = format!("parameters {{ real t; }} transformed parameters {{ {statement} }}");
        assert_eq!(model(&text).plain_log_density(&[0.0]), f64::NEG_INFINITY, "{statement}");
    }
}

#[test]
fn only_unknown_cells_get_the_tolerance_of_f32() {
    let statement = "simplex[2] x = [0.5, 0.500001 + t]';";
    assert!(compile(&format!("transformed data {{ real t = 0; {statement} }}")).is_err());
    let model =
        model(&format!("parameters {{ real t; }} transformed parameters {{ {statement} }}"));
    assert_eq!(model.plain_log_density(&[0.0]), 0.0);
    assert_eq!(model.plain_log_density(&[1e-3]), f64::NEG_INFINITY);
}
