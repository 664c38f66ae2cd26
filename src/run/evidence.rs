//! The log marginal likelihood, and whether the prior makes it one.

use std::time::Instant;

use serde::Serialize;

use super::checkpoint::Seat;
use super::compiled::{Compiled, in_pool};
use super::engine::Processor;
use super::fit::Event;
use super::integration::{self, Integrated};
use super::plan::Plan;
use super::sources::Files;
use super::verdict::list;
use super::{Backend, Model, Precision, Sampler, Settings, starts};
use crate::backend::cpu::Executable;
use crate::backend::{Chains, Stop};
use crate::error::{Error, Result};
use crate::integrate::prior::{Mass, Prior, eliminate, simulate};
use crate::integrate::{Bulk, Diagnostics, Integral, Job, Pilot, smc};
use crate::ir::{Density, ForwardPrior};
use crate::random::Key;

/// A prior whose log mass is within this of 0, beyond its error, counts as normalised.
const TOLERANCE: f64 = 0.005;

/// The prior's log mass if it can be found, and a warning unless it is 0.
type Weighed = (Option<f64>, Option<String>);

const NORMALISED: Weighed = (Some(0.0), None);

/// `--json` prints these fields under the same names.
#[derive(Debug, Serialize)]
pub struct MarginalLikelihood {
    /// The logarithm of the integral of the model's density, with every constant.
    pub log_evidence: f64,
    /// Its standard error; for a grid, a cautious bound.
    pub log_evidence_error: f64,
    /// The logarithm of the prior's integral: 0 if it is normalised, None if it was not found.
    pub log_prior_mass: Option<f64>,
    pub method: Sampler,
    pub backend: Backend,
    pub precision: Precision,
    pub device: Option<String>,
    pub seed: u64,
    #[serde(flatten)]
    pub diagnostics: Diagnostics,
    pub gradients: u64,
    pub seconds: f64,
    pub converged: bool,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// Integrates the model's density by `settings.sampler`.
pub fn evidence(
    model: &Model,
    settings: &Settings,
    stop: &Stop,
    observer: &mut (dyn FnMut(Event) + Send),
) -> Result<MarginalLikelihood> {
    settings.validate()?;
    in_pool(settings.threads, || {
        let began = Instant::now();
        let seed = settings.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let compiled =
            &Compiled { stop: stop.clone(), ..Compiled::new(model, Key::from_seed(seed))? };
        let mut notes = compiled.model.notes.clone();
        let plan = Plan::new(compiled, settings, &Files::read(settings)?, &mut notes)?;
        notes.iter().for_each(|note| observer(Event::Note(note)));

        let drawn = match model.forward_prior(compiled.key) {
            Ok(prior) => prior.map(|prior| weigh_draws(compiled, &prior)).transpose()?,
            // The model has compiled, so this costs the check and not the evidence.
            Err(error) => Some((
                None,
                Some(format!(
                    "The evidence holds only if the prior is normalised, and no draws could be made to check that: {error}"
                )),
            )),
        };
        let (integrated, weighed) = if compiled.dimension() == 0 {
            (without_parameters(compiled)?, drawn.unwrap_or(NORMALISED))
        } else {
            let starts = &integration::pilot_starts(compiled, settings, &plan)?;
            let weighed =
                drawn.map_or_else(|| weigh_prior(model, compiled, settings, starts), Ok)?;
            (
                integration::integrate(compiled, settings, &plan.processor, starts, 0, observer)?,
                weighed,
            )
        };
        let Integrated { integral, processor, gradients, .. } = integrated;
        integrated.notes.iter().for_each(|note| observer(Event::Note(note)));
        notes.extend(integrated.notes);
        let (backend, precision, device) = Seat::of(&processor).in_summary();
        Ok(MarginalLikelihood {
            log_evidence: integral.log_value,
            log_evidence_error: integral.error,
            log_prior_mass: weighed.0,
            method: settings.sampler,
            backend,
            precision,
            device,
            seed,
            diagnostics: integral.diagnostics,
            gradients,
            seconds: began.elapsed().as_secs_f64(),
            converged: integral.faults.is_empty(),
            warnings: integral
                .faults
                .into_iter()
                .chain(integral.cautions)
                .chain(weighed.1)
                .collect(),
            notes,
        })
    })
}

fn without_parameters(compiled: &Compiled) -> Result<Integrated> {
    let log_value = compiled.density.constant;
    if !log_value.is_finite() {
        return Err(starts::no_start(
            compiled,
            &[],
            "The model has no parameters, so check its data",
        ));
    }
    let integral = Integral { log_value, ..Integral::default() };
    let processor = Processor::CpuF64;
    Ok(Integrated { integral, processor, warmup: 0, gradients: 0, notes: Vec::new() })
}

/// Weighs a prior whose distributions each integrate to 1 where their parameters are valid.
fn weigh_draws(compiled: &Compiled, prior: &ForwardPrior) -> Result<Weighed> {
    let trials = simulate(prior, compiled.key, &compiled.stop)?;
    let [rejected, lost] = [trials.rejected, trials.lost].map(|x| x as f64 / trials.count as f64);
    // A small share says little if it comes from stand-ins, or if most draws were lost.
    let is_sure = trials.is_exact && lost <= TOLERANCE;
    let Some(site) =
        trials.culprit.filter(|_| rejected > TOLERANCE * (1.0 - lost) || !trials.is_exact)
    else {
        return Ok(NORMALISED);
    };
    let site = &prior.sites[site.0 as usize];
    let fact = format!("The model rejects part of its prior ({}: {})", site.place, site.cause);
    let accepted = (trials.count - trials.rejected) as f64;
    if !is_sure || accepted < 16.0 {
        let warning = format!(
            "{fact}, and what is left could not be weighed. log_evidence is too low by the logarithm of that share. Use priors that keep every parameter valid."
        );
        return Ok((None, Some(warning)));
    }
    let (log_mass, error) = ((-rejected).ln_1p(), (rejected / accepted).sqrt());
    let warning = format!(
        "{fact}, so the prior integrates to exp({log_mass:.3} ± {error:.3}) and not to 1. log_evidence integrates the density as it is written; for the normalised prior, add {:.3}.",
        -log_mass
    );
    Ok((Some(log_mass), Some(warning)))
}

/// Weighs a prior by its terms. An improper one is an error.
fn weigh_prior(
    model: &Model,
    compiled: &Compiled,
    settings: &Settings,
    starts: &Chains,
) -> Result<Weighed> {
    let names = |coordinates: &[usize]| {
        list(coordinates.iter().map(|&i| compiled.model.coordinates[i].as_str()))
    };
    let improper = |coordinates: &[usize]| {
        let names = names(coordinates);
        Error::input(format!(
            "{}: the prior of {names} is improper, so the evidence is undefined. Give {names} a proper prior, or both a lower and an upper bound",
            model.name()
        ))
    };
    let (prior, valid) = (Prior::of(&compiled.model), &starts.position[..compiled.dimension()]);
    let (shares, constant, rest) =
        match eliminate(&prior, valid, &integration::transformed(compiled)) {
            Mass::Infinite(coordinates) => return Err(improper(&coordinates)),
            Mass::Finite { shares, constant, rest } => (shares, constant, rest),
        };
    let mut log_mass = constant + shares.iter().map(|share| share.1).sum::<f64>();
    let mut error = 0.0;
    if let Some((coordinates, density)) = &rest {
        match weigh_rest(compiled, settings, starts, coordinates, density)? {
            Rest::Escaped(escaped) => return Err(improper(&escaped)),
            Rest::Weighed(log_value, of_rest) => {
                (log_mass, error) = (log_mass + log_value, of_rest)
            }
            Rest::Unknown => {
                let warning = format!(
                    "The prior of {} could not be integrated. The evidence holds only if it is proper and normalised: bounds, orderings and terms written by hand add no normalising constant.",
                    names(coordinates)
                );
                return Ok((None, Some(warning)));
            }
        }
    }

    // A statement of nothing but constants may be what normalises the prior.
    let loose = &prior.loose_constants;
    let mut candidates = loose.iter().copied().chain([0.0, loose.iter().sum()]);
    if candidates.any(|constant| (log_mass + constant).abs() <= TOLERANCE + 4.0 * error) {
        return Ok(NORMALISED);
    }
    if let Some(site) = prior.doubtful {
        let warning = format!(
            "The prior's mass is unknown, since the normaliser at {} may belong to the prior or to the likelihood. Put it in the statement of its distribution, or write T[,].",
            compiled.model.sites[site.0 as usize].place
        );
        return Ok((None, Some(warning)));
    }
    log_mass += loose.iter().sum::<f64>();
    let warning = format!(
        "The prior, taken as every term that is not the distribution of something known, integrates to exp({log_mass:.3}) and not to 1. Bounds that cut a distribution, a flat prior on a range and terms written by hand add no normalising constant. log_evidence integrates the density as it is written; for the normalised prior, {} {:.3}.",
        if log_mass < 0.0 { "add" } else { "subtract" },
        log_mass.abs()
    );
    Ok((Some(log_mass), Some(warning)))
}

enum Rest {
    /// The log mass and its error.
    Weighed(f64, f64),
    Escaped(Vec<usize>),
    Unknown,
}

/// Integrates by SMC the part of the prior that is not a hierarchy of scalar distributions.
fn weigh_rest(
    compiled: &Compiled,
    settings: &Settings,
    starts: &Chains,
    coordinates: &[usize],
    density: &Density,
) -> Result<Rest> {
    let project = |rows: &[f64]| {
        rows.chunks(compiled.dimension())
            .flat_map(|row| coordinates.iter().map(|&i| row[i]))
            .collect()
    };
    let (position, momentum) = (project(&starts.position), project(&starts.momentum));
    let starts = Chains { position, momentum, step_scale: starts.step_scale.clone() };
    let Compiled { key, ref stop, .. } = *compiled;
    let pilot =
        Pilot::run(&Executable::of_density(density), key, stop, &starts, None, &mut |_| {})?;
    let escaped = integration::escaped(&pilot, coordinates.len());
    if !escaped.is_empty() {
        return Ok(Rest::Escaped(escaped.into_iter().map(|i| coordinates[i]).collect()));
    }
    let wishes =
        integration::wishes(&Settings { memory: settings.memory, ..Settings::default() }, 0);
    let weighed = Job::new(density, key, stop, &pilot, wishes).and_then(|job| {
        let open = |density: &Density, size| Processor::CpuF64.open(compiled, density, size);
        smc::run(&job, &mut Bulk::new(&job, Some(smc::particles(&job)?), open)?)
    });
    stop.check()?;
    // A failure here costs the check, not the evidence.
    let sound = weighed.ok().filter(|integral| integral.faults.is_empty());
    Ok(sound.map_or(Rest::Unknown, |integral| Rest::Weighed(integral.log_value, integral.error)))
}
