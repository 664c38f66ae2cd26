//! Acceptance rates and variances at stationarity on Gaussians. The experiments are Neal's (2011,
//! "MCMC using Hamiltonian dynamics"); the values come from closed forms and independent NumPy runs.

use super::estimate::Estimate;
use super::fixtures::advance;
use super::target::stationary;
use super::trial::Trial;
use crate::backend::{Backend, Chains, Span};
use crate::error::Result;
use crate::transition::{Method, Steps, Tuning};

/// How good the known acceptance rates are.
const KNOWN_TO: f64 = 0.005;

pub struct Experiment<'a> {
    pub trial: &'a Trial<'a>,
    pub backend: Box<dyn Backend>,
    pub starts: Chains,
}

impl<'a> Experiment<'a> {
    /// Independent coordinates with sds 1/d, 2/d, …, 1.
    fn graded(trial: &'a Trial, dimension: usize, chains: usize) -> Result<Self> {
        let text = format!(
            "parameters {{ vector[{dimension}] x; }}
             model {{ for (i in 1:{dimension}) x[i] ~ normal(0, i / {dimension}.0); }}"
        );
        let chains = trial.chains(chains);
        let starts = stationary(chains, dimension, |z, _| {
            (0..dimension).map(|i| z[i] * (i + 1) as f64 / dimension as f64).collect()
        });
        Ok(Self { trial, backend: trial.backend(&text, chains)?, starts })
    }

    /// Checks both the share of proposals accepted and their mean probability of it.
    pub fn accepts(&mut self, tuning: &Tuning, iterations: u32, exact: f64) -> Result<()> {
        self.backend.load(&self.starts)?;
        let span = Span { iterations: 0..iterations, thin: None };
        let tallies = self.backend.advance(tuning, &span)?.tallies;
        let count = f64::from(iterations);
        let probability = Estimate::of(tallies.iter().map(|tally| tally.acceptance / count));
        let share = Estimate::of(tallies.iter().map(|tally| tally.accepted / count));
        let what = format!("{:?} at step {}", tuning.method, tuning.step_size);
        self.trial.fits(&format!("{what}: acceptance"), probability, exact, KNOWN_TO);
        self.trial.fits(&format!("{what}: share accepted"), share, exact, KNOWN_TO);
        let counted: Vec<f64> = tallies.iter().map(|tally| tally.gradients as f64).collect();
        let gradients = vec![f64::from(iterations * tuning.steps.least); counted.len()];
        self.trial.same(&format!("{what}: gradients"), &counted, &gradients);
        Ok(())
    }

    fn has_variance(&mut self, tuning: &Tuning, exact: f64) -> Result<()> {
        self.backend.load(&self.starts)?;
        // A biased sampler first has to reach its own stationary distribution.
        self.backend.advance(tuning, &Span { iterations: 0..40, thin: None })?;
        let batch = advance(&mut *self.backend, tuning, 40..140)?;
        let found = Estimate::of_draws(&batch, 1, |x| x[0] * x[0]);
        self.trial.fits(&format!("{:?}: variance", tuning.method), found, exact, 0.0);
        Ok(())
    }
}

fn hmc(step_size: f64, jitter: f64, steps: u32) -> Tuning {
    Tuning { jitter, steps: Steps::fixed(steps), ..Tuning::new(Method::Hmc, step_size) }
}

fn windowed(width: u32, tuning: Tuning) -> Tuning {
    Tuning { method: Method::Windowed(width), ..tuning }
}

pub fn hmc_and_the_random_walk_accept_as_known_in_100_dimensions(trial: &Trial) -> Result<()> {
    let mut experiment = Experiment::graded(trial, 100, 1024)?;
    experiment.accepts(&hmc(0.013, 0.2, 150), 6, 0.876)?;
    experiment.accepts(&windowed(20, hmc(0.013, 0.2, 150)), 3, 0.992)?;
    let walk = Tuning { jitter: 0.2, ..Tuning::new(Method::RandomWalk, 0.022) };
    experiment.accepts(&walk, 60, 0.250)?;
    Ok(())
}

pub fn hmc_accepts_as_known_in_10_dimensions_at_three_windows(trial: &Trial) -> Result<()> {
    let (mut experiment, plain) = (Experiment::graded(trial, 10, 2048)?, hmc(0.13, 0.2, 30));
    experiment.accepts(&plain, 20, 0.876)?;
    for (width, exact) in [(5, 0.975), (10, 0.985)] {
        experiment.accepts(&windowed(width, plain.clone()), 10, exact)?;
    }
    Ok(())
}

pub fn hmc_and_the_random_walk_accept_as_known_at_correlation_98(trial: &Trial) -> Result<()> {
    let text = "parameters { vector[2] x; }
                model { x ~ multi_normal([0, 0]', [[1, 0.98], [0.98, 1]]); }";
    let chains = trial.chains(2048);
    let rest = (1.0 - 0.98f64.powi(2)).sqrt();
    let starts = stationary(chains, 2, |z, _| vec![z[0], 0.98 * z[0] + rest * z[1]]);
    let mut experiment = Experiment { trial, backend: trial.backend(text, chains)?, starts };
    experiment.accepts(&hmc(0.18, 0.0, 20), 40, 0.895)?;
    experiment.accepts(&Tuning::new(Method::RandomWalk, 0.18), 100, 0.633)?;
    Ok(())
}

pub fn langevin_samplers_have_their_known_variance_and_acceptance(trial: &Trial) -> Result<()> {
    let mut experiment = Experiment::graded(trial, 1, 4096)?;
    let time_step: f64 = 0.5;
    let ula = Tuning::new(Method::Ula, time_step.sqrt());
    experiment.has_variance(&ula, 1.0 / (1.0 - time_step / 4.0))?;
    experiment.accepts(&Tuning::new(Method::Mala, 1.0), 50, 0.921)?;
    experiment.has_variance(&Tuning::new(Method::Mala, 1.0), 1.0)?;
    // BAOAB is exact in the position of a Gaussian, at any stable step.
    experiment.has_variance(&Tuning::new(Method::Baoab, 1.0), 1.0)?;
    Ok(())
}
