//! Simulation-based calibration (Talts et al. 2018). If parameters are drawn from the prior and data
//! from them, then the parameters' ranks among draws from the posterior are uniform.

use manychain::{Backend, Metric, Model, Sampler, Settings};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use serde_json::json;

use crate::command::ALLOWED_ERRORS;

const MODEL: &str = "
  data { vector[3] y; }
  parameters { real mu; real<lower=0> tau; vector[3] z; }
  transformed parameters { vector[3] theta = mu + tau * z; }
  model { mu ~ std_normal(); tau ~ std_normal(); z ~ std_normal(); y ~ normal(theta, 1); }
  generated quantities { real z1 = z[1]; real theta1 = theta[1]; real misfit = dot_self(y - theta); }";

/// The misfit depends on the data, so it also catches a sampler that returns the prior (Modrák et al. 2023).
const QUANTITIES: [&str; 5] = ["mu", "tau", "z1", "theta1", "misfit"];
const SIMULATIONS: u64 = 200;
/// Each chain gives its last draw, so the draws are independent.
const CHAINS: usize = 32;

/// The ranks of the true values in one simulation, from 0 to `CHAINS`.
fn ranks(simulation: u64, change: &impl Fn(&mut Settings)) -> [usize; 5] {
    let generator = &mut Xoshiro256PlusPlus::seed_from_u64(simulation);
    let mut normal = || -> f64 { StandardNormal.sample(generator) };
    let (mu, tau) = (normal(), normal().abs());
    let [z, noise] = [(); 2].map(|()| [normal(), normal(), normal()]);
    let y = [0, 1, 2].map(|j| mu + tau * z[j] + noise[j]);
    let truth = [mu, tau, z[0], mu + tau * z[0], noise.iter().map(|e| e * e).sum()];

    let data = json!({ "y": y }).to_string();
    let model = Model::from_text("hierarchy.stan", MODEL).with_json_data(&data).unwrap();
    let mut settings = Settings::default();
    (settings.seed, settings.backend, settings.threads) = (Some(simulation), Backend::Cpu, Some(1));
    (settings.chains, settings.warmup, settings.draws) = (Some(CHAINS), Some(200), Some(100));
    change(&mut settings);
    let fit = manychain::sample(&model, &settings).unwrap();
    std::array::from_fn(|i| {
        let draws = fit.draws(QUANTITIES[i]).unwrap();
        draws.outer_iter().filter(|chain| *chain.last().unwrap() < truth[i]).count()
    })
}

/// Where the ranks are not uniform. A shifted posterior shows in their mean, and one of the wrong
/// width in their mean square about the middle.
fn miscalibrations(change: impl Fn(&mut Settings) + Sync) -> Vec<String> {
    let all: Vec<_> = (0..SIMULATIONS).into_par_iter().map(|i| ranks(i, &change)).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let mut faults = Vec::new();
    for power in [1, 2] {
        let score = |rank: usize| (rank as f64 - CHAINS as f64 / 2.0).powi(power);
        let uniform: Vec<f64> = (0..=CHAINS).map(score).collect();
        let expected = mean(&uniform);
        let variance = mean(&uniform.iter().map(|x| (x - expected).powi(2)).collect::<Vec<_>>());
        for (i, name) in QUANTITIES.iter().enumerate() {
            let found = mean(&all.iter().map(|ranks| score(ranks[i])).collect::<Vec<_>>());
            let errors = (found - expected) / (variance / SIMULATIONS as f64).sqrt();
            if errors.abs() > ALLOWED_ERRORS {
                faults
                    .push(format!("{name}: moment {power} is off by {errors:.1} standard errors"));
            }
        }
    }
    faults
}

macro_rules! calibrated {
    ($($test:ident: $sampler:ident,)*) => {$(
        #[test]
        fn $test() {
            let faults = miscalibrations(|settings| settings.sampler = Sampler::$sampler);
            assert!(faults.is_empty(), "{faults:#?}");
        }
    )*};
}

calibrated! {
    chees_is_calibrated: Chees,
    nuts_is_calibrated: Nuts,
    hmc_is_calibrated: Hmc,
    mala_is_calibrated: Mala,
    underdamped_langevin_is_calibrated: Underdamped,
    the_random_walk_is_calibrated: Rwm,
}

#[test]
fn the_check_catches_mala_without_its_accept_test() {
    let faults = miscalibrations(|settings| {
        (settings.sampler, settings.metric) = (Sampler::Ula, Metric::Unit);
        settings.step_size = Some(0.6);
    });
    assert!(!faults.is_empty());
}
