//! Properties of the parser and the printer.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{parse, resolve};

fn printed(text: &str) -> String {
    parse("model.stan", text, None).unwrap_or_else(|error| panic!("{error}")).to_string()
}

#[test]
fn the_tree_prints_as_current_stan_with_its_grouping_shown() {
    let text = "functions { real f(real[,] x); }
        parameters { vector<upper=1, lower=-1>[2] b[3], c; tuple(real, simplex[2]) t; }
        model { for (i in 1:3) if (!i) ; else b[i][:2]' ~ normal(-c'*c^2+1, t.1) T[0,]; }";
    insta::assert_snapshot!(printed(text), @r"
    functions {
      real f(array[,] real x);
    }
    parameters {
      array[3] vector<lower=(-1), upper=1>[2] b;
      vector<lower=(-1), upper=1>[2] c;
      tuple(real, simplex[2]) t;
    }
    model {
      for (i in 1:3) {
        if ((!i)) {
        } else {
          b[i][:2]' ~ normal((((-c') * (c ^ 2)) + 1), t.1) T[0, ];
        }
      }
    }
    ");
}

fn one_of(words: &'static str) -> impl Strategy<Value = &'static str> {
    prop::sample::select(words.split(' ').collect::<Vec<_>>())
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = one_of("x y.1 2 0.5 1e-9 3i target()").prop_map(str::to_owned);
    leaf.prop_recursive(5, 40, 3, |inner| {
        let operator = one_of("|| && == != < <= > >= + - * / % .* ./ \\ %/% ^ .^");
        let form = one_of("-A !A (A) A' (A)[B:,A] f(A|B) {A,B} [A,B] (A,B) (A?B:A)");
        prop_oneof![
            (inner.clone(), operator, inner.clone()).prop_map(|(a, op, b)| format!("{a} {op} {b}")),
            (form, inner.clone(), inner)
                .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b)),
        ]
    })
}

const TOKENS: &str = "{ } ( ) [ ] , ; | ? : ! ' ~ < > = - += ^ . .1 1 1e x T f if else for in while \
    return real int vector array tuple lower target print \" /* */ // # \n \r é";

proptest! {
    #![proptest_config(Config {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_printed_tree_parses_to_the_same_tree(expression in expression()) {
        let once = printed(&format!("model {{ target += {expression}; }}"));
        prop_assert_eq!(printed(&once), once);
    }

    #[test]
    fn any_tokens_give_a_tree_or_a_message_with_a_place(
        start in one_of("model{ functions{ data{real model{x="),
        tokens in prop::collection::vec(one_of(TOKENS), 0..12),
        gap in prop::sample::select(vec!["", " "]),
    ) {
        let text = format!("{start} {}}}", tokens.join(gap));
        if let Err(error) = parse("m", &text, None).and_then(|mut tree| resolve(&mut tree, None)) {
            let message = error.to_string();
            prop_assert!(message.starts_with("m:") && message.ends_with('^'), "{message}");
        }
    }
}
