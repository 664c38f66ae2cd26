use super::support::{
    check_table, close, compile, density_and_gradient, with_data, with_parameter,
};

const VALUES: &str = include_str!("values.txt");

/// The table keeps 13 digits.
const VALUE_TOLERANCE: f64 = 1e-11;
/// Some of its slopes are fourth-order differences with a step of 1e-4.
const SLOPE_TOLERANCE: f64 = 1e-8;

#[test]
fn functions_of_data_match_their_reference_values() {
    check_table(VALUES, |expression, value, _| match compile(&with_data(expression)) {
        Ok(model) => {
            let found = model.plain_log_density(&[]);
            (!close(found, value, VALUE_TOLERANCE)).then(|| format!("found {found}"))
        }
        Err(error) => Some(error.to_string()),
    });
}

#[test]
fn functions_of_parameters_match_their_reference_values_and_slopes() {
    check_table(VALUES, |expression, value, slope| match compile(&with_parameter(expression)) {
        Ok(model) => {
            let (found, slopes) = density_and_gradient(model, &[0.0]);
            let right =
                close(found, value, VALUE_TOLERANCE) && close(slopes[0], slope, SLOPE_TOLERANCE);
            (!right).then(|| format!("found {found} and {}", slopes[0]))
        }
        Err(error) => Some(error.to_string()),
    });
}
