use crate::data::Dataset;
use crate::error::Result;
use crate::ir::differentiate::{Seed, gradient};
use crate::ir::{Model, lower};
use crate::random::Key;

/// A `functions` block.
pub const DIGEST: &str = include_str!("digest.stan");
/// Declarations that use a real `t`.
pub const OPERANDS: &str = include_str!("operands.stan");

pub fn compile(text: &str) -> Result<Model> {
    lower::lower("model.stan", text, None, &Dataset::default(), Key::from_seed(1))
}

pub fn model(text: &str) -> Model {
    compile(text).unwrap_or_else(|error| panic!("{error}"))
}

/// A program whose log density is the digest of `expression`, at the parameter `t`.
pub fn with_parameter(expression: &str) -> String {
    format!(
        "{DIGEST} parameters {{ real t; }} model {{ {OPERANDS} target += digest({expression}); }}"
    )
}

/// As [`with_parameter`], with everything known and `t` at 0.
pub fn with_data(expression: &str) -> String {
    format!("{DIGEST} model {{ real t = 0; {OPERANDS} target += digest({expression}); }}")
}

pub fn density_and_gradient(mut model: Model, position: &[f64]) -> (f64, Vec<f64>) {
    let total = model.graph.sum(model.terms.iter().map(|term| term.value));
    let slopes = gradient(&mut model.graph, total, Seed::ONE, &vec![true; position.len()]);
    let values = model.plain_values(position);
    (model.plain_log_density(position), slopes.into_iter().map(|x| values.get(x)).collect())
}

pub fn outputs(model: &Model, position: &[f64]) -> Vec<f64> {
    let values = model.plain_values(position);
    model.outputs.iter().map(|&output| values.get(output)).collect()
}

pub fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * (1.0 + expected.abs())
}

/// Checks each `text | number | number` line with `complaint`, and reports all that fail.
pub fn check_table(table: &str, complaint: impl Fn(&str, f64, f64) -> Option<String>) {
    let lines = table.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let complain = |line: &str| {
        let fields: Vec<_> = line.split(" | ").collect();
        let complaint =
            complaint(fields[0], fields[1].parse().unwrap(), fields[2].parse().unwrap());
        complaint.map(|complaint| format!("{line}: {complaint}"))
    };
    let complaints: Vec<_> = lines.filter_map(complain).collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}
