//! Fits the eight schools model through the library: `cargo run --release --example eight_schools`

use manychain::{Model, Settings, sample};

const PROGRAM: &str = "
    data {
      int<lower=1> J;
      vector[J] effect;
      vector<lower=0>[J] error;
    }
    parameters {
      real mu;
      real<lower=0> tau;
      vector[J] z;
    }
    transformed parameters {
      vector[J] theta = mu + tau * z;
    }
    model {
      mu ~ normal(0, 5);
      tau ~ cauchy(0, 5);
      z ~ std_normal();
      effect ~ normal(theta, error);
    }";

/// Coaching effects on test scores, with their standard errors (Rubin 1981).
const DATA: &str = r#"{
    "J": 8,
    "effect": [28, 8, -3, 7, -1, 1, 18, 12],
    "error": [15, 10, 16, 11, 9, 11, 10, 18]
}"#;

fn main() -> manychain::Result<()> {
    let model = Model::from_text("eight_schools.stan", PROGRAM).with_json_data(DATA)?;
    let mut settings = Settings::default();
    settings.seed = Some(1);

    let fit = sample(&model, &settings)?;
    println!("{}", fit.summary());

    if fit.summary().converged {
        // The axes are chain, draw and school.
        let theta = fit.draws("theta")?;
        let first_beats_third = theta.rows().into_iter().filter(|draw| draw[0] > draw[2]).count();
        let draws = fit.summary().chains * fit.summary().draws;
        println!("P(school 1 beats school 3) = {:.2}", first_beats_third as f64 / draws as f64);
    }
    Ok(())
}
