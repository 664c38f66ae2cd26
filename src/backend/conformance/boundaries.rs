//! Sampling on the parameters' own scale, where a proposal can meet a boundary.

use rand::rngs::Xoshiro256PlusPlus;

use super::estimate::Estimate;
use super::fixtures::{KEY, advance, model};
use super::known_values::Experiment;
use super::target::{gamma, stationary};
use super::trial::Trial;
use crate::backend::{Backend, Chains, Proposals, reference};
use crate::error::Result;
use crate::ir::{Density, Scale};
use crate::transition::{Method, Metric, Steps, Tuning};

/// All but the last element of a Dirichlet draw. With two shapes, that is a beta draw.
fn dirichlet(shapes: &[f64], generator: &mut Xoshiro256PlusPlus) -> Vec<f64> {
    let gammas: Vec<f64> = shapes.iter().map(|&shape| gamma(shape, generator)).collect();
    gammas[..shapes.len() - 1].iter().map(|x| x / gammas.iter().sum::<f64>()).collect()
}

fn experiment<'a>(trial: &'a Trial, shapes: &[f64]) -> Result<Experiment<'a>> {
    let text = match shapes {
        [a, b] => {
            format!("parameters {{ real<lower=0, upper=1> x; }} model {{ x ~ beta({a}, {b}); }}")
        }
        _ => format!("parameters {{ simplex[3] x; }} model {{ x ~ dirichlet({shapes:?}'); }}"),
    };
    let chains = trial.chains(2048);
    let starts = stationary(chains, shapes.len() - 1, |_, generator| dirichlet(shapes, generator));
    Ok(Experiment { trial, backend: trial.backend_on(Scale::Own, &text, chains)?, starts })
}

pub fn mala_accepts_as_known_between_hard_boundaries(trial: &Trial) -> Result<()> {
    let mala = Tuning::new(Method::Mala, 0.1f64.sqrt());
    experiment(trial, &[2.0, 2.0])?.accepts(&mala, 50, 0.766)?;
    Ok(())
}

pub fn the_random_walk_accepts_as_known_on_a_beta_and_a_dirichlet(trial: &Trial) -> Result<()> {
    let known: [(&[f64], _); 2] = [
        (&[3.0, 9.0], [(0.0008, 0.998), (0.08, 0.795), (1.0, 0.146)]),
        (&[3.0, 6.0, 4.0], [(0.04, 0.815), (0.2, 0.319), (1.0, 0.023)]),
    ];
    for (shapes, rates) in known {
        let mut experiment = experiment(trial, shapes)?;
        for (sd, exact) in rates {
            experiment.accepts(&Tuning::new(Method::RandomWalk, sd), 50, exact)?;
        }
    }
    Ok(())
}

/// Every kind of range, in five coordinates so that they spill into a second `vec4`. The first two
/// have their modes at a bound, where the Hastings ratio matters most.
const BOUNDED: &str = "
  parameters { real<lower=2> a; real<upper=0> b; real c; simplex[3] d; }
  model { a - 2 ~ exponential(1); b ~ std_normal(); c ~ std_normal(); d ~ dirichlet([1, 3, 2]'); }";

fn bounded_draws(chains: usize) -> Chains {
    stationary(chains, 5, |z, generator| {
        let reals = vec![2.0 + gamma(1.0, generator), -z[1].abs(), z[2]];
        [reals, dirichlet(&[1.0, 3.0, 2.0], generator)].concat()
    })
}

fn bounded_tuning(method: Method, step_size: f64, steps: u32) -> Tuning {
    let metric = Metric::Diagonal { scale: vec![1.5, 1.0, 0.8, 0.2, 0.25] };
    Tuning { jitter: 0.2, steps: Steps::fixed(steps), metric, ..Tuning::new(method, step_size) }
}

pub fn exact_methods_leave_a_bounded_target_invariant(trial: &Trial) -> Result<()> {
    let chains = trial.chains(4096);
    let mut backend = trial.backend_on(Scale::Own, BOUNDED, chains)?;
    let half_normal = -(2.0 / std::f64::consts::PI).sqrt();
    let moments =
        [[3.0, 10.0], [half_normal, 1.0], [0.0, 1.0], [1.0 / 6.0, 2.0 / 42.0], [0.5, 12.0 / 42.0]];
    for tuning in [
        bounded_tuning(Method::Hastings, 0.8, 1),
        bounded_tuning(Method::Hmc, 0.12, 4),
        bounded_tuning(Method::Windowed(3), 0.12, 6),
    ] {
        backend.load(&bounded_draws(chains))?;
        let batch = advance(&mut *backend, &tuning, 0..32)?;
        for (i, exact) in moments.into_iter().enumerate() {
            for (power, exact) in (1..).zip(exact) {
                let found = Estimate::of_draws(&batch, 5, |x| x[i].powi(power));
                trial.fits(&format!("{:?}: x{i}^{power}", tuning.method), found, exact, 0.0);
            }
        }
        let accepted = Estimate::of(batch.tallies.iter().map(|tally| tally.accepted / 32.0));
        trial.above(&format!("{:?}: share accepted", tuning.method), accepted.mean, 0.1);
    }
    Ok(())
}

/// On a flat density the acceptance is E min(1, Z(x) / Z(x′)): 0.9185 by quadrature at sd 0.3.
/// A very wide proposal is the target itself.
pub fn a_truncated_proposal_stays_in_range_and_pays_for_its_normalisers(
    trial: &Trial,
) -> Result<()> {
    let mut experiment = experiment(trial, &[1.0, 1.0])?;
    experiment.accepts(&Tuning::new(Method::Hastings, 0.3), 50, 0.9185)?;
    experiment.accepts(&Tuning::new(Method::Hastings, 1e4), 50, 1.0)?;
    Ok(())
}

pub fn leaving_the_range_is_a_rejection_but_no_divergence(trial: &Trial) -> Result<()> {
    let mut flat = experiment(trial, &[1.0, 1.0])?;
    for method in [Method::Hmc, Method::Windowed(2)] {
        flat.backend.load(&flat.starts)?;
        let tuning = Tuning { steps: Steps::fixed(4), ..Tuning::new(method, 0.5) };
        let batch = advance(&mut *flat.backend, &tuning, 0..4)?;
        let outside = batch.positions.iter().filter(|x| !(0.0..1.0).contains(*x)).count();
        let stuck = batch.tallies.iter().filter(|tally| tally.accepted == 0.0).count();
        let divergences: u64 = batch.tallies.iter().map(|tally| tally.divergences).sum();
        trial.near(&format!("{method:?}: draws out of range"), outside as f64, 0.0, 0.0);
        trial.above(&format!("{method:?}: chains that never moved"), stuck as f64, 0.0);
        trial.near(&format!("{method:?}: divergences"), divergences as f64, 0.0, 0.0);
    }
    Ok(())
}

pub fn truncated_proposals_and_their_ratios_are_those_of_the_reference(
    trial: &Trial,
) -> Result<()> {
    let propose = |backend: &mut dyn Backend| -> Result<Proposals> {
        backend.load(&bounded_draws(37))?;
        let tuning = bounded_tuning(Method::Hastings, 2.0, 1);
        let proposals = backend.propose(&tuning, 3)?;
        backend.settle(&tuning, &[true; 37])?;
        trial.same("settled position", &backend.state()?.chains.position, &proposals.position);
        Ok(proposals)
    };
    let found = propose(&mut *trial.backend_on(Scale::Own, BOUNDED, 37)?)?;
    let density = Density::new(&model(Scale::Own, BOUNDED, "{}")?);
    let exact = propose(&mut reference(&density, KEY, 37))?;
    trial.close("position", &found.position, &exact.position, trial.rounding());
    trial.close("log ratio", &found.kinetic_gain, &exact.kinetic_gain, trial.rounding());
    Ok(())
}
