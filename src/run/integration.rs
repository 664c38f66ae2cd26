//! Runs a method of `integrate` on a compiled model: its pilots, its back end and its precision.

use super::compiled::Compiled;
use super::draws::Draws;
use super::engine::Processor;
use super::fit::Event;
use super::memory::DEFAULT_MEMORY;
use super::plan::Plan;
use super::verdict::list;
use super::{Init, Precision, Sampler, Settings, series, starts, suspects};
use crate::backend::Chains;
use crate::error::{Error, Result};
use crate::integrate::importance::{self, Resampling};
use crate::integrate::{Bulk, Integral, Job, PILOTS, Pilot, Wishes, grid, rejection, smc};

/// Every fourth pilot starts this many times as far out, to find modes that the others cannot.
const WIDENINGS: [f64; 4] = [1.0, 4.0, 1.0, 16.0];
/// The largest root-mean-square error of the log density in f32. Unlike a chain, an integral also
/// feels an error that all points share.
const TOLERANCE: f64 = 0.005;
/// The pilots' draws at which f32 is checked, as they are and this many times as far out.
const PROBES: (usize, [f64; 3]) = (256, [1.0, 1.5, 3.0]);

pub struct Integrated {
    pub integral: Integral,
    pub processor: Processor,
    pub warmup: u32,
    pub gradients: u64,
    pub notes: Vec<String>,
}

/// Refuses a model that `method` cannot integrate.
pub fn admit(compiled: &Compiled, method: Sampler) -> Result<()> {
    let model = &compiled.model;
    if !model.discrete.is_empty() {
        let names = list(model.discrete.iter().map(|x| model.coordinates[x.coordinate].as_str()));
        return Err(Error::input(format!(
            "{method} integrates over continuous parameters only, but the model has discrete unknowns: {names}. Sum them out, or use `sample` with the default sampler"
        )));
    }
    if method == Sampler::Grid && compiled.dimension() > grid::MOST_DIMENSIONS {
        return Err(Error::input(format!(
            "a grid takes at most {} parameters, but the model has {}; use importance or smc",
            grid::MOST_DIMENSIONS,
            compiled.dimension()
        )));
    }
    Ok(())
}

/// Whether each coordinate reaches its parameter through a transform.
pub fn transformed(compiled: &Compiled) -> Vec<bool> {
    series::homes(compiled).iter().map(Option::is_none).collect()
}

/// Valid starts for the pilots, at rest.
pub fn pilot_starts(compiled: &Compiled, settings: &Settings, plan: &Plan) -> Result<Chains> {
    let chains = PILOTS.next_multiple_of(plan.inits.len().max(1));
    let group_size = if plan.inits.len() > 1 { chains / plan.inits.len() } else { 1 };
    let plan = Plan { chains, group_size, ..plan.clone() };
    let mut points = starts::find(compiled, &plan, settings, |points| compiled.evaluate(points))?;
    if settings.init == Init::default() {
        let (dimension, is_transformed) = (compiled.dimension(), transformed(compiled));
        let mut wide = points.clone();
        for (point, &factor) in wide.chunks_mut(dimension).zip(WIDENINGS.iter().cycle()) {
            for (x, &is_transformed) in point.iter_mut().zip(&is_transformed) {
                *x *= if is_transformed { factor.sqrt() } else { factor };
            }
        }
        let state = compiled.evaluate(&wide)?;
        for (chain, is_valid) in super::compiled::validity(&state).enumerate() {
            if is_valid && state.log_density[chain] > starts::TAME {
                let own = chain * dimension..(chain + 1) * dimension;
                points[own.clone()].copy_from_slice(&wide[own]);
            }
        }
    }
    Ok(starts::fan_out(compiled, &points, &vec![1.0; plan.groups()], chains, group_size))
}

pub fn wishes(settings: &Settings, draws: usize) -> Wishes {
    let Settings { points, step_size, steps, jitter, .. } = *settings;
    let room = settings.memory.unwrap_or(DEFAULT_MEMORY) / size_of::<f64>() as u64;
    let room = usize::try_from(room).unwrap_or(usize::MAX);
    Wishes { draws, points, room, step_size, steps, jitter }
}

/// The coordinates along which the pilots ran off.
pub fn escaped(pilot: &Pilot, dimension: usize) -> Vec<usize> {
    let mut draws = Draws::new(pilot.batch.tallies.len(), 1, dimension, 1);
    draws.append(&pilot.batch, 0);
    suspects::escaped(&draws, true)
}

/// Integrates by `settings.sampler`, which also makes this many draws.
pub fn integrate(
    compiled: &Compiled,
    settings: &Settings,
    planned: &Processor,
    starts: &Chains,
    draws: usize,
    observer: &mut dyn FnMut(Event),
) -> Result<Integrated> {
    let Compiled { key, ref stop, .. } = *compiled;
    let progress = &mut |done| observer(Event::Warmup { done, total: settings.warmup });
    let pilot = Pilot::run(&compiled.exact, key, stop, starts, settings.warmup, progress)?;
    observer(Event::Integrating);
    let job = Job::new(&compiled.density, key, stop, &pilot, wishes(settings, draws))?;
    let particles = (settings.sampler == Sampler::Smc).then(|| smc::particles(&job)).transpose()?;
    let open = |processor: &Processor| {
        Bulk::new(&job, particles, |density, size| processor.open(compiled, density, size))
    };

    let (mut processor, mut notes) = (planned.clone(), Vec::new());
    let mut bulk = open(&processor)?;
    let mut rounding = if processor.is_f32() { rounding(compiled, &job, &mut bulk)? } else { 0.0 };
    let shortfall = if rounding.is_finite() {
        format!("in f32 the log density is off by about {rounding:.3}")
    } else {
        "in f32 the log density overflows or is invalid where in f64 it is not".into()
    };
    if rounding > TOLERANCE && settings.precision == Precision::Auto {
        notes.push(format!("Precision: {shortfall}, so the run moved to the CPU in f64."));
        (processor, rounding) = (Processor::CpuF64, 0.0);
        bulk = open(&processor)?;
    }

    let mut integral = match settings.sampler {
        Sampler::Grid => grid::run(&job, &mut bulk),
        Sampler::Importance => importance::run(&job, &mut bulk, Resampling::Systematic),
        Sampler::Sir => importance::run(&job, &mut bulk, Resampling::Multinomial),
        Sampler::Rejection => rejection::run(&job, &mut bulk),
        _ => smc::run(&job, &mut bulk),
    }?;
    integral.error = integral.error.hypot(rounding);
    if rounding > TOLERANCE {
        let fault =
            format!("f32 is not enough for this model: {shortfall}. Use --precision auto or f64.");
        integral.faults.insert(0, fault);
    }
    let escaped = escaped(&pilot, compiled.dimension());
    if !escaped.is_empty() {
        let names = list(escaped.iter().map(|&i| compiled.model.coordinates[i].as_str()));
        integral.faults = vec![format!(
            "The pilot chains drift without bound in {names}, so the posterior is probably improper. Give {names} a proper prior."
        )];
    }
    let gradients = pilot.gradients + bulk.gradients;
    Ok(Integrated { integral, processor, warmup: pilot.warmup, gradients, notes })
}

/// The root-mean-square error of the back end's log density, where the posterior has mass.
fn rounding(compiled: &Compiled, job: &Job, bulk: &mut Bulk) -> Result<f64> {
    let draws = job.pilot.positions.chunks(compiled.dimension());
    let draws = draws.clone().step_by(draws.len().div_ceil(PROBES.0));
    let mut points = Vec::new();
    for factor in PROBES.1 {
        let pairs = draws.clone().flat_map(|draw| draw.iter().zip(job.centre()));
        points.extend(pairs.map(|(x, centre)| centre + factor * (x - centre)));
    }
    let (found, exact) = (bulk.log_densities(&points)?, compiled.evaluate(&points)?.log_density);
    let plausible = job.pilot.log_densities.iter().copied().fold(f64::INFINITY, f64::min);
    let pairs = found.iter().zip(exact).filter(|(_, exact)| *exact >= plausible);
    let squares: Vec<f64> =
        pairs.map(|(found, exact)| (found - compiled.density.constant - exact).powi(2)).collect();
    Ok((squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt())
}
