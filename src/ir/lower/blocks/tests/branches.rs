//! Control flow that depends on parameters.

use super::support::{assert_close, json, model, try_lower};
use crate::random::{Key, Purpose, Stream};

const REJECTED: f64 = f64::NEG_INFINITY;

#[track_caller]
fn check(statements: &str, points: &[(f64, f64)]) {
    let model = model(&format!("parameters {{ real x; }} model {{ {statements} }}"));
    for &(x, expected) in points {
        assert_close(model.plain_log_density(&[x]), expected);
    }
}

#[test]
fn an_arm_that_is_not_taken_adds_nothing_even_if_it_is_nan_or_invalid() {
    check("if (x > 0) target += log(x); else target += x;", &[(1.0, 0.0), (-2.0, -2.0)]);
    check("target += x > 0 ? sqrt(x) : 1;", &[(4.0, 2.0), (-4.0, 1.0)]);
    check("if (x > 0) 0 ~ exponential(x);", &[(1.0, 0.0), (-1.0, 0.0)]);
}

#[test]
fn a_failure_in_an_arm_rejects_only_the_points_that_take_it() {
    for failure in ["reject(\"no\");", "target += {1}[2];", "0 ~ normal(0, -1);", "int n = 1 / 0;"]
    {
        let statements = format!("if (x > 0) {{ {failure} }} target += x;");
        check(&statements, &[(1.0, REJECTED), (-1.0, -1.0)]);
    }
    check("target += x > 0 && {1}[2];", &[(1.0, REJECTED), (-1.0, 0.0)]);
    check("target += x > 0 ? {1}[2] : 5;", &[(1.0, REJECTED), (-1.0, 5.0)]);
}

#[test]
fn counters_stay_known_inside_an_arm_and_after_a_rejection() {
    let statements = "int n = 1;
        if (x > 9) { n = 7; reject(n); }
        if (x > 0) { n += 1; vector[n] v = rep_vector(1, n); target += v; }
        else for (i in 1:n) target += 10;";
    check(statements, &[(1.0, 2.0), (-1.0, 10.0), (10.0, REJECTED)]);
}

#[test]
fn a_search_loop_with_a_known_end_may_stop_on_a_parameter() {
    let statements = "vector[3] knots = [1, 2, 3]'; int n = 1;
        while (n <= 3 && knots[n] < x) n += 1;
        target += 10 * knots[n];";
    check(statements, &[(0.0, 10.0), (2.5, 30.0), (3.5, REJECTED)]);
}

#[test]
fn unknown_ints_divide_towards_zero() {
    let statements = "int n = x > 0 ? 7 : -7; target += 100 * (n / 2) + n % 4 + 1000 * (n / -7);";
    check(statements, &[(1.0, -697.0), (-1.0, 697.0)]);
}

#[test]
fn a_branch_costs_what_it_writes() {
    let statements = "vector[2000] v = rep_vector(0, 2000);
        for (i in 1:2000) { if (x < i) break; v[i] = x; }
        target += v[2];";
    let model = model(&format!("parameters {{ real x; }} model {{ {statements} }}"));
    assert!(model.graph.len() < 10 * 2000, "{} nodes", model.graph.len());
    assert_eq!([1.5, 2.5].map(|x| model.plain_log_density(&[x])), [0.0, 2.5]);
}

/// Writes random function bodies full of branches, loops and jumps.
struct Author {
    stream: Stream,
    names: usize,
}

impl Author {
    fn below(&mut self, count: usize) -> usize {
        (self.stream.uniform() * count as f64) as usize
    }

    fn index(&mut self, counter: &str) -> String {
        ["1", "3", counter, counter, "k"][self.below(5)].to_owned()
    }

    fn real(&mut self, counter: &str) -> String {
        let index = self.index(counter);
        match self.below(6) {
            0 => "a".to_owned(),
            1 => "b".to_owned(),
            2 => format!("v[{index}]"),
            3 => format!("m[{index}][{}]", self.index(counter)),
            4 => format!("({} ? a : 0.25)", self.condition(counter)),
            _ => format!("x[{index}]"),
        }
    }

    fn condition(&mut self, counter: &str) -> String {
        match self.below(7) {
            0 => format!("({} && {})", self.condition(counter), self.condition(counter)),
            1 => format!("({} || k == 2)", self.condition(counter)),
            2 => format!("{counter} == 2"),
            3 => format!("{} < 0.3", self.real(counter)),
            _ => format!("x[{}] > {}", self.index(counter), ["0", "0.5", "-0.5"][self.below(3)]),
        }
    }

    fn block(&mut self, depth: usize, counter: &str) -> String {
        let count = 1 + self.below(3);
        let body: Vec<_> = (0..count).map(|_| self.statement(depth, counter)).collect();
        format!("{{ {} }}\n", body.join(" "))
    }

    fn statement(&mut self, depth: usize, counter: &str) -> String {
        self.names += 1;
        let name = format!("n{}", self.names);
        let (value, index, test) =
            (self.real(counter), self.index(counter), self.condition(counter));
        match self.below(if depth == 0 { 14 } else { 24 }) {
            0 => format!("a = 0.5 * a + {value};"),
            1 => format!("real {name} = a; if ({test}) {name} += 1; b = {name} - 0.5 * b;"),
            2 => format!("v[{index}] += {value};"),
            3 => "v = 0.5 * m[2] + 1;".to_owned(),
            4 => format!("m[{index}, 2:3] = v[1:2];"),
            5 => "k = k % 3 + 1;".to_owned(),
            6 => format!("target += {value};"),
            7 if self.below(3) == 0 => format!("if ({test}) if (x[1] > 0.6) reject(\"no\");"),
            8 => format!("if ({test}) {{ a += 1; return a + 3 * b + k; }}"),
            9 | 10 if counter != "2" => format!("if ({test}) {{ b += 1; break; }}"),
            11 | 12 if counter != "2" => format!("if ({test}) {{ a -= 1; continue; }}"),
            7 | 9..=13 => format!("b += {value};"),
            14 | 15 => format!("if ({test}) {}", self.block(depth - 1, counter)),
            16..=18 => {
                let [first, second, last] = [(); 3].map(|()| self.block(depth - 1, counter));
                format!(
                    "if ({test}) {first} else if ({}) {second} else {last}",
                    self.condition(counter)
                )
            }
            19..=21 => format!("for ({name} in 1:3) {}", self.block(depth - 1, &name)),
            _ => format!(
                "int {name} = 0; while ({name} < 3 && {test}) {{ {name} += 1; {} }} b += {name};",
                self.block(depth - 1, &name)
            ),
        }
    }
}

/// With `x` as data no condition is unknown, so that run shares none of the merging code.
#[test]
fn random_programs_agree_whether_their_input_is_a_parameter_or_data() {
    let mut author = Author { stream: Key::from_seed(1).stream(0, 0, Purpose::Start), names: 0 };
    let mut compared = 0;
    for _ in 0..200 {
        let body = author.block(3, "2") + &author.block(3, "2");
        let text = |block: &str| {
            format!(
                "functions {{ real f_lp(vector x) {{
                   real a = 0.125; real b = -1; int k = 1;
                   vector[3] v = [1, -2, 0]'; array[3] vector[3] m = {{v, 2 * v, x}};
                   {body}
                   return a + 3 * b + 5 * k + [7, 11, 13] * (v + 2 * m[1] + 3 * m[2] + 5 * m[3]);
                 }} }}
                 {block} {{ vector[3] x; }} model {{ target += f_lp(x); }}"
            )
        };
        let traced = model(&text("parameters"));
        for _ in 0..6 {
            let x = [(); 3].map(|()| 2.0 * author.stream.uniform() - 1.0);
            let plain = try_lower(&text("data"), &json(&format!("{{\"x\": {x:?}}}")), None);
            let expected = plain.map_or(REJECTED, |model| model.plain_log_density(&[]));
            let found = traced.plain_log_density(&x);
            assert!(found == expected || (found - expected).abs() < 1e-9, "at {x:?}:\n{body}");
            compared += usize::from(expected.is_finite());
        }
    }
    assert!(compared > 1000, "only {compared} points were compared");
}
