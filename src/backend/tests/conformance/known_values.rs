//! Acceptance rates and variances at stationarity on Gaussians. The experiments are Neal's (2011,
//! "MCMC using Hamiltonian dynamics"); the values come from closed forms and independent NumPy runs.

use super::subject::{Estimate, Subject, advance};
use super::target::stationary;
use crate::backend::{Backend, Chains, Span};
use crate::transition::{Method, Steps, Tuning};

/// How good the known acceptance rates are.
const KNOWN_TO: f64 = 0.005;

pub struct Experiment {
    pub backend: Box<dyn Backend>,
    pub starts: Chains,
}

impl Experiment {
    /// Independent coordinates with sds 1/d, 2/d, …, 1.
    fn graded(subject: Subject, dimension: usize, chains: usize) -> Self {
        let text = format!(
            "parameters {{ vector[{dimension}] x; }}
             model {{ for (i in 1:{dimension}) x[i] ~ normal(0, i / {dimension}.0); }}"
        );
        let chains = subject.chains(chains);
        let starts = stationary(chains, dimension, |z, _| {
            (0..dimension).map(|i| z[i] * (i + 1) as f64 / dimension as f64).collect()
        });
        Self { backend: subject.backend(&text, chains), starts }
    }

    /// Checks both the share of proposals accepted and their mean probability of it.
    #[track_caller]
    pub fn assert_accepts(&mut self, tuning: &Tuning, iterations: u32, exact: f64) {
        self.backend.load(&self.starts).unwrap();
        let span = Span { iterations: 0..iterations, thin: None };
        let tallies = self.backend.advance(tuning, &span).unwrap().tallies;
        let count = f64::from(iterations);
        let probability = Estimate::of(tallies.iter().map(|tally| tally.acceptance / count));
        let share = Estimate::of(tallies.iter().map(|tally| tally.accepted / count));
        for found in [probability, share] {
            assert!(found.fits(exact, KNOWN_TO), "{:?}: {found:?} is not {exact}", tuning.method);
        }
        let gradients = u64::from(iterations * tuning.steps.least);
        assert!(tallies.iter().all(|tally| tally.gradients == gradients));
    }

    #[track_caller]
    fn assert_variance(&mut self, tuning: &Tuning, exact: f64) {
        self.backend.load(&self.starts).unwrap();
        // A biased sampler first has to reach its own stationary distribution.
        self.backend.advance(tuning, &Span { iterations: 0..40, thin: None }).unwrap();
        let batch = advance(&mut *self.backend, tuning, 40..140);
        let found = Estimate::of_draws(&batch, 1, |x| x[0] * x[0]);
        assert!(found.fits(exact, 0.0), "{:?}: {found:?} is not {exact}", tuning.method);
    }
}

fn hmc(step_size: f64, jitter: f64, steps: u32) -> Tuning {
    Tuning { jitter, steps: Steps::fixed(steps), ..Tuning::new(Method::Hmc, step_size) }
}

fn windowed(width: u32, tuning: Tuning) -> Tuning {
    Tuning { method: Method::Windowed(width), ..tuning }
}

pub fn hmc_and_the_random_walk_accept_as_known_in_100_dimensions(subject: Subject) {
    let mut experiment = Experiment::graded(subject, 100, 1024);
    experiment.assert_accepts(&hmc(0.013, 0.2, 150), 6, 0.876);
    experiment.assert_accepts(&windowed(20, hmc(0.013, 0.2, 150)), 3, 0.992);
    let walk = Tuning { jitter: 0.2, ..Tuning::new(Method::RandomWalk, 0.022) };
    experiment.assert_accepts(&walk, 60, 0.250);
}

pub fn hmc_accepts_as_known_in_10_dimensions_at_three_windows(subject: Subject) {
    let (mut experiment, plain) = (Experiment::graded(subject, 10, 2048), hmc(0.13, 0.2, 30));
    experiment.assert_accepts(&plain, 20, 0.876);
    for (width, exact) in [(5, 0.975), (10, 0.985)] {
        experiment.assert_accepts(&windowed(width, plain.clone()), 10, exact);
    }
}

pub fn hmc_and_the_random_walk_accept_as_known_at_correlation_98(subject: Subject) {
    let text = "parameters { vector[2] x; }
                model { x ~ multi_normal([0, 0]', [[1, 0.98], [0.98, 1]]); }";
    let chains = subject.chains(2048);
    let rest = (1.0 - 0.98f64.powi(2)).sqrt();
    let starts = stationary(chains, 2, |z, _| vec![z[0], 0.98 * z[0] + rest * z[1]]);
    let mut experiment = Experiment { backend: subject.backend(text, chains), starts };
    experiment.assert_accepts(&hmc(0.18, 0.0, 20), 40, 0.895);
    experiment.assert_accepts(&Tuning::new(Method::RandomWalk, 0.18), 100, 0.633);
}

pub fn langevin_samplers_have_their_known_variance_and_acceptance(subject: Subject) {
    let mut experiment = Experiment::graded(subject, 1, 4096);
    let time_step: f64 = 0.5;
    let ula = Tuning::new(Method::Ula, time_step.sqrt());
    experiment.assert_variance(&ula, 1.0 / (1.0 - time_step / 4.0));
    experiment.assert_accepts(&Tuning::new(Method::Mala, 1.0), 50, 0.921);
    experiment.assert_variance(&Tuning::new(Method::Mala, 1.0), 1.0);
    // BAOAB is exact in the position of a Gaussian, at any stable step.
    experiment.assert_variance(&Tuning::new(Method::Baoab, 1.0), 1.0);
}
