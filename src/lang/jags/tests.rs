//! Properties of the parser and the printer.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{parse, resembles};

fn printed(text: &str) -> String {
    parse("model.jags", text).unwrap_or_else(|error| panic!("{error}")).to_string()
}

#[test]
fn the_tree_prints_with_the_grouping_of_jags() {
    let text = "var x[N,2], s; data { N = 3 } /* a comment */
        model; { for (i in -1:N+1) logit(p[i,]) <- -2^-x**2 * a %*% b; #monitor# p[1,N], s #data# x
        y.1 ~ dnorm(.5, 1.0E-6)T(0,) T <- !a == 1 && b || c }";
    insta::assert_snapshot!(printed(text), @r"
    var x[N, 2];
    var s;
    data {
      N <- 3
    }
    model {
      for (i in (((-1) : N) + 1)) {
        p[i, ] <- ilogit(((-(2 ^ (-(x ^ 2)))) * (a %*% b)))
      }
      y.1 ~ dnorm(0.5, 1e-6) T(0, )
      T <- (((!(a == 1)) && b) || c)
    }
    #monitor# p, s
    ");
}

#[test]
fn the_text_tells_jags_from_stan() {
    for jags in ["# c\nmodel { x ~ dnorm(0, 1) }", "var x; model { x <- ", "data { a <- 1 }"] {
        assert!(resembles(jags), "{jags}");
    }
    for stan in [
        "",
        "model { 1 ~ normal(0, 1); }",
        "model { [1]' ~ dirichlet([1]'); }",
        "data { int N; } model { N <- 1; }",
        "data { vector[2] y; } parameters { vector[2] x; } model { x <- y; }",
    ] {
        assert!(!resembles(stan), "{stan}");
    }
}

#[test]
fn deep_and_long_expressions_are_refused() {
    for piece in ["(", "-", "x[", "2^", "1+"] {
        let text = format!("model {{ a <- {}1 }}", piece.repeat(5000));
        let message = parse("model.jags", &text).unwrap_err().to_string();
        assert!(message.contains("limit") || message.contains("at most"), "{message}");
    }
}

fn one_of(words: &'static str) -> impl Strategy<Value = &'static str> {
    prop::sample::select(words.split(' ').collect::<Vec<_>>())
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = one_of("x y.1 i 2 0.5 1e-9 3.E+20 z[]").prop_map(str::to_owned);
    leaf.prop_recursive(5, 40, 3, |inner| {
        let operator = one_of("|| && + - * / %*% : ^ **");
        let form = one_of("-A (!A) (A) x[A,,B] f(A,B) ((A)<=(B))");
        prop_oneof![
            (inner.clone(), operator, inner.clone()).prop_map(|(a, op, b)| format!("{a} {op} {b}")),
            (form, inner.clone(), inner)
                .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b)),
        ]
    })
}

const TOKENS: &str =
    "{ } ( ) [ ] , ; : ! ~ <- = < - ^ . 1 1e x T I log for in var % /* */ # #monitor# \n \r é";

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_printed_model_prints_the_same_again(a in expression(), b in expression()) {
        let once = printed(&format!("model {{ for (i in 1:2) {{ u[{a}] ~ d({b}) I(,{a}) }} }}"));
        prop_assert_eq!(printed(&once), once);
    }

    #[test]
    fn any_tokens_parse_or_get_a_message_with_a_place(
        tokens in prop::collection::vec(one_of(TOKENS), 0..25),
    ) {
        if let Err(error) = parse("model.jags", &format!("model {{ {}", tokens.join(" "))) {
            prop_assert!(error.to_string().starts_with("model.jags:"));
        }
    }
}
