//! From a model and settings to a finished run.

use std::time::Instant;

use ndarray::{ArrayD, IxDyn};

use super::compiled::{Compiled, in_pool};
use super::draws::Draws;
use super::engine::Processor;
use super::plan::Plan;
use super::quantities::Quantities;
use super::review::WANTED_ESS;
use super::sampler::Run;
use super::verdict::{Element, Evidence, LEAST_ESS, Verdict};
use super::{
    Accept, Backend, Model, Precision, Sampler, Settings, Summary, VariableSummary, starts,
};
use crate::backend::Batch;
use crate::error::{Error, Result, near_name};
use crate::ir::Role;
use crate::random::Key;
use crate::stats::{Estimates, energy_bfmi};
use crate::transition::{Method, Metric};

/// What a run tells its observer as it goes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<'a> {
    /// One of [`Summary::notes`].
    Note(&'a str),
    Warmup {
        done: u32,
        total: Option<u32>,
    },
    Sampling {
        done: usize,
        total: usize,
    },
    Summarising,
}

/// A finished run.
pub struct Fit {
    summary: Summary,
    compiled: Compiled,
    draws: Draws,
    threads: Option<usize>,
}

impl Fit {
    /// The pooled estimates and the verdict.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The draws of a variable: by chain, then draw, then the variable's own shape.
    pub fn draws(&self, name: &str) -> Result<ArrayD<f64>> {
        let variables = &self.compiled.model.variables;
        let Some(place) = variables.iter().position(|variable| variable.name == name) else {
            let near = near_name(name, variables.iter().map(|variable| variable.name.as_str()));
            let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
            return Err(Error::input(format!("the model has no variable `{name}`{hint}")));
        };
        let variable = &variables[place];
        let first: usize = variables[..place]
            .iter()
            .filter(|other| other.role == variable.role)
            .map(|other| other.size())
            .sum();
        in_pool(self.threads, || {
            let quantities = Quantities::new(&self.compiled, variable.role);
            let columns = &quantities.columns[first..][..variable.size()];
            let least = columns.iter().min().copied().unwrap_or(0);
            let values = quantities
                .values(&self.draws, least..columns.iter().max().map_or(0, |most| most + 1));
            let (layout, count) = (self.draws.layout, self.draws.count());
            let shape = [&[layout.chains, layout.draws][..], &variable.shape].concat();
            let values = &values;
            let by_draw = (0..count).flat_map(|draw| {
                columns.iter().map(move |column| values[(column - least) * count + draw])
            });
            Ok(ArrayD::from_shape_vec(IxDyn(&shape), by_draw.collect())
                .expect("each draw has each element"))
        })
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fit").field("summary", &self.summary).finish_non_exhaustive()
    }
}

/// Compiles the model and draws from its posterior.
///
/// A run that does not converge is not an error: see [`Summary::converged`].
pub fn sample(model: &Model, settings: &Settings) -> Result<Fit> {
    sample_observed(model, settings, &mut |_| {})
}

pub(crate) fn sample_observed(
    model: &Model,
    settings: &Settings,
    observer: &mut (dyn FnMut(Event) + Send),
) -> Result<Fit> {
    let began = Instant::now();
    settings.validate()?;
    let seed = settings.seed.unwrap_or_else(|| rand::random::<u32>().into());
    in_pool(settings.threads, || {
        let compiled = Compiled::new(model, Key::from_seed(seed))?;
        if compiled.model.variables.iter().all(|variable| variable.size() == 0) {
            return Err(Error::input(format!(
                "{}: the model has no parameters and no generated quantities, so there is nothing to sample",
                model.name()
            )));
        }
        let mut notes = compiled.model.notes.clone();
        let plan = Plan::new(&compiled, settings, &mut notes)?;
        notes.iter().for_each(|note| observer(Event::Note(note)));
        let (mut summary, draws) = pool(&compiled, settings, plan, observer)?;
        summary.notes.iter().for_each(|note| observer(Event::Note(note)));
        summary.notes.splice(..0, notes);
        (summary.seed, summary.seconds) = (seed, began.elapsed().as_secs_f64());
        Ok(Fit { summary, compiled, draws, threads: settings.threads })
    })
}

/// Runs the chains and pools their draws.
fn pool(
    compiled: &Compiled,
    settings: &Settings,
    plan: Plan,
    observer: &mut (dyn FnMut(Event) + Send),
) -> Result<(Summary, Draws)> {
    let [parameters, transformed, generated] =
        [Role::Parameter, Role::Transformed, Role::Generated]
            .map(|role| Quantities::new(compiled, role));
    let derived = |draws: &Draws| [transformed.estimate(draws), generated.estimate(draws)].concat();
    if compiled.dimension() == 0 {
        let draws = without_parameters(compiled, settings, &plan)?;
        let estimates = [parameters.estimate(&draws), derived(&draws)].concat();
        return Ok((summarise(compiled, &draws, estimates, None, &generated)?, draws));
    }

    let mut run = Run::start(compiled, settings, plan, observer)?;
    // The parameters steer the run. The other variables, which can be far more, get a say at the end.
    let estimates = loop {
        let of_parameters = run.sample(|draws| parameters.estimate(draws))?;
        let of_derived = derived(&run.draws);
        if !run.review_derived(&of_parameters, &of_derived, 1.5 * LEAST_ESS) {
            break [of_parameters, of_derived].concat();
        }
    };
    Ok((summarise(compiled, &run.draws, estimates, Some(&run), &generated)?, run.draws))
}

/// A model without parameters has only its generated quantities to draw.
fn without_parameters(compiled: &Compiled, settings: &Settings, plan: &Plan) -> Result<Draws> {
    if !compiled.density.constant.is_finite() {
        return Err(starts::no_start(
            compiled,
            &[],
            "The model has no parameters, so check its data",
        ));
    }
    let count =
        settings.draws.unwrap_or(((2.5 * WANTED_ESS) as u32).div_ceil(plan.chains as u32).max(300));
    if plan.chains * count as usize > 1 << 28 {
        return Err(Error::input(format!(
            "{} chains of {count} draws are too many to hold; lower --draws or --chains",
            plan.chains
        )));
    }
    let mut draws = Draws::new(plan.chains, plan.group_size, 0);
    draws.append(&Batch::empty(plan.chains, count as usize, 0), count);
    Ok(draws)
}

/// The summary, but for the seed and the time.
fn summarise(
    compiled: &Compiled,
    draws: &Draws,
    estimates: Vec<Estimates>,
    run: Option<&Run>,
    generated: &Quantities,
) -> Result<Summary> {
    let names = compiled.model.variables.iter().flat_map(|variable| {
        (0..variable.size()).map(move |i| (variable.element_name(i), variable.role))
    });
    let elements: Vec<Element> = names
        .zip(estimates)
        .map(|((name, role), estimates)| Element { name, role, estimates })
        .collect();
    let tuning = run.map(|run| &run.warmup.tuning);
    let hamiltonian =
        tuning.is_some_and(|tuning| matches!(tuning.method, Method::Hmc | Method::Nuts));
    let bfmi = hamiltonian.then(|| energy_bfmi(&draws.energies(), draws.layout)).flatten();
    let shortfall = run.and_then(|run| run.shortfall.as_ref());
    let evidence = Evidence {
        compiled,
        draws,
        elements: &elements,
        tuning,
        bfmi,
        shortfall,
        generated_failure: generated.failure.get(),
    };
    let Verdict { faults, cautions } = Verdict::of(&evidence)?;

    let total = draws.total();
    let processor = run.map_or(&Processor::CpuF64, |run| &run.placement.processor);
    Ok(Summary {
        backend: match processor {
            Processor::Gpu(_) => Backend::Gpu,
            Processor::CpuF32 | Processor::CpuF64 => Backend::Cpu,
            Processor::Reference => Backend::Reference,
        },
        precision: if processor.is_f32() { Precision::F32 } else { Precision::F64 },
        accept: if run.is_some_and(|run| run.placement.host_accept) {
            Accept::Host
        } else {
            Accept::Device
        },
        sampler: run.map_or(Sampler::Chees, sampler_used),
        device: if let Processor::Gpu(device) = processor {
            Some(device.summary().name.clone())
        } else {
            None
        },
        seed: 0,
        chains: draws.layout.chains,
        warmup: run.map_or(0, |run| run.warmup.iteration - draws.iterations),
        draws: draws.layout.draws,
        thin: run.map_or(1, |run| run.thin),
        step_size: tuning.map(|tuning| tuning.step_size),
        steps: run.map(|_| total.gradients as f64 / draws.transitions()),
        metric: tuning.map(|tuning| metric_name(&tuning.metric).into()),
        acceptance_rate: run.map(|_| total.accepted / draws.transitions()),
        divergences: total.divergences,
        ebfmi: bfmi,
        gradients: run.map_or(0, |run| run.warmup.gradients),
        seconds: 0.0,
        converged: faults.is_empty(),
        warnings: [faults, cautions].concat(),
        notes: run.map(notes).unwrap_or_default(),
        variables: elements.into_iter().map(VariableSummary::of).collect(),
    })
}

fn sampler_used(run: &Run) -> Sampler {
    match (run.settings.sampler, run.warmup.tuning.method) {
        (Sampler::Auto, Method::Nuts) => Sampler::Nuts,
        (Sampler::Auto, _) if run.settings.steps.is_some() => Sampler::Hmc,
        (Sampler::Auto, _) => Sampler::Chees,
        (sampler, _) => sampler,
    }
}

fn metric_name(metric: &Metric) -> &'static str {
    match metric {
        Metric::Unit => "unit",
        Metric::Diagonal { .. } => "diag",
        Metric::LowRank { .. } => "low-rank",
        Metric::Dense { .. } => "dense",
    }
}

/// What the run changed on its own.
fn notes(run: &Run) -> Vec<String> {
    let (restarts, caution) = (run.warmup.restarts, run.warmup.caution);
    let switched =
        run.settings.sampler == Sampler::Auto && run.warmup.tuning.method == Method::Nuts;
    [
        run.guard_note.clone(),
        (restarts > 0).then(|| format!("Warm-up restarted {restarts} chains that were stranded where the posterior has next to no mass.")),
        (caution < 1.0).then(|| format!("The step size was cut to 1/{} of its tuned value, against divergences.", caution.recip())),
        switched.then(|| "The chains mixed poorly under ChEES-HMC, so the sampler was changed to NUTS.".into()),
    ]
    .into_iter()
    .flatten()
    .collect()
}
