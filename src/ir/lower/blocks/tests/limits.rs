//! Long programs work; programs past a limit are refused.

use super::support::{model, refusal};
use crate::ir::lower::evaluate::{Budget, Evaluator, Unit};
use crate::lang::stan::ast::Block;

#[test]
fn long_sums_and_ladders_are_not_nesting() {
    let sum = vec!["x"; 50_000].join(" + ");
    let ladder: String = (1..5000).map(|i| format!("if (x < {i}) y = {i}; else ")).collect();
    let text = format!(
        "parameters {{ real x; }} model {{ real y; {ladder} y = 0; target += y + {sum}; }}"
    );
    assert_eq!(model(&text).plain_log_density(&[4000.5]), 4001.0 + 50_000.0 * 4000.5);
}

#[test]
fn every_kind_of_nesting_has_a_limit() {
    let deep = |open: &str, middle: &str, close: &str| {
        format!("{}{middle}{}", open.repeat(100_000), close.repeat(100_000))
    };
    let expressions = [
        deep("(", "1", ")"),
        deep("-", "1", ""),
        deep("2 ^ ", "1", ""),
        deep("1 ? 1 : ", "1", ""),
        deep("exp(", "1", ")"),
        deep("", "[1]", "'"),
        deep("", "{1}", "[:]"),
    ];
    let statements =
        [deep("{", "", "}"), deep("if (1) ", ";", ""), deep("tuple(int, ", "int", ")") + " t;"];
    for text in expressions.map(|x| format!("target += {x};")).iter().chain(&statements) {
        assert!(refusal(&format!("model {{ {text} }}")).contains("limit of 500 levels"));
    }
    assert_eq!(model(&format!("model {{ target += {}1; }}", "- ".repeat(400))).terms.len(), 1);
}

#[test]
fn size_and_recursion_have_limits() {
    for text in [
        &" ".repeat(17 << 20),
        "transformed data { matrix[100000, 100000] m; }",
        "transformed data { array[2000000000, 0] real a; }",
        "transformed data { real x = rep_vector(0, 2000000000)[1]; }",
        "functions { int f(int n) { return f(n + 1); } } transformed data { int n = f(0); }",
    ] {
        assert!(refusal(text).contains("limit"));
    }
}

#[test]
fn an_endless_loop_runs_out_of_work() {
    let unit = Unit::user("model.stan", "model { while (1); }", None).unwrap();
    let mut evaluator = Evaluator::new(&unit);
    evaluator.budget = Budget { work: 1_000_000, ..Budget::FULL };
    let failure = evaluator.statements(unit.program.block(Block::Model)).unwrap_err();
    assert!(failure.message.contains("more work than the limit"));
}
