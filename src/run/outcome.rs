//! From the draws and their estimates to the summary.

use super::checkpoint::{Seat, Standing};
use super::compiled::Compiled;
use super::draws::Draws;
use super::elements::Estimated;
use super::memory::Memory;
use super::verdict::{Element, Evidence, Verdict};
use super::{Accept, Sampler, Settings, Summary, VariableSummary};
use crate::error::Result;
use crate::transition::{Method, Metric};

/// How a run ended.
pub struct Outcome<'a> {
    pub compiled: &'a Compiled,
    pub settings: &'a Settings,
    pub draws: &'a Draws,
    /// None for a model without parameters.
    pub standing: Option<&'a Standing>,
    /// If the run was interrupted, the draws a chain that it was to make.
    pub cut_short: Option<usize>,
}

impl Outcome<'_> {
    /// The summary, but for the seed and the time.
    pub fn summarise(&self, Estimated { estimates, failure }: Estimated) -> Result<Summary> {
        let Self { compiled, settings, draws, standing: run, cut_short } = *self;
        let names = compiled.model.variables.iter().flat_map(|variable| {
            (0..variable.size()).map(move |i| (variable.element_name(i), variable.role))
        });
        let elements: Vec<Element> = names
            .zip(estimates)
            .map(|((name, role), estimates)| Element { name, role, estimates })
            .collect();
        let tuning = run.map(|run| &run.tuning);
        let hamiltonian = tuning.is_some_and(|tuning| {
            matches!(tuning.method, Method::Hmc | Method::Nuts | Method::Windowed(_))
        });
        let bfmi = hamiltonian.then(|| draws.bfmi()).flatten();
        let shortfall = run.and_then(|run| run.shortfall.as_ref());
        let evidence = Evidence {
            compiled,
            draws,
            elements: &elements,
            tuning,
            bfmi,
            shortfall,
            generated_failure: failure.as_ref(),
        };
        let Verdict { mut faults, cautions } = Verdict::of(&evidence)?;
        faults.splice(..0, cut_short.map(|wanted| self.interruption(wanted)));

        let total = draws.total();
        let (backend, precision, device) = run.map_or(&Seat::CpuF64, |run| &run.seat).in_summary();
        let is_gibbs = compiled.is_all_gibbs();
        let tuning = tuning.filter(|_| !is_gibbs);
        Ok(Summary {
            backend,
            precision,
            accept: if run.is_some_and(|run| run.host_accept) {
                Accept::Host
            } else {
                Accept::Device
            },
            sampler: match is_gibbs || settings.sampler == Sampler::Gibbs {
                true => Sampler::Gibbs,
                false => run.map_or(Sampler::Chees, |run| sampler_used(settings, run)),
            },
            device,
            seed: 0,
            chains: draws.layout.chains,
            warmup: run.map_or(0, |run| run.iteration - draws.iterations),
            draws: draws.kept,
            thin: draws.thin,
            step_size: tuning.map(|tuning| tuning.step_size),
            steps: tuning.map(|_| total.gradients as f64 / draws.transitions()),
            metric: tuning.map(|tuning| metric_name(&tuning.metric).into()),
            acceptance_rate: run.map(|_| total.accepted / draws.transitions()),
            divergences: total.divergences,
            ebfmi: bfmi,
            gradients: run.map_or(0, |run| run.gradients),
            integration: None,
            seconds: 0.0,
            interrupted: cut_short.is_some(),
            converged: faults.is_empty(),
            warnings: [faults, cautions].concat(),
            notes: run
                .iter()
                .flat_map(|run| notes(settings, run))
                .chain(self.memory_notes())
                .collect(),
            variables: elements.into_iter().map(VariableSummary::of).collect(),
        })
    }

    fn interruption(&self, wanted: usize) -> String {
        let advice = match self.settings.output {
            Some(_) => "`manychain resume` completes it.",
            None => "With --output, a run can be resumed.",
        };
        format!(
            "The run was interrupted after {} of {wanted} draws a chain, before its last checks. {advice}",
            self.draws.kept
        )
    }

    fn memory_notes(&self) -> impl Iterator<Item = String> {
        let Draws { layout, dimension, stride, kept, .. } = *self.draws;
        let memory = Memory::of(self.settings);
        let fits = kept / (stride / 2).max(1) <= memory.held_draws(layout.chains, dimension);
        let reason = if fits && self.cut_short.is_some() {
            "To stop promptly"
        } else {
            "To stay within --memory"
        };
        let thinned = format!(
            "{reason}, the quantiles, MCSE, ESS and R-hat come from one draw in {stride}, so they are approximate and ESS is understated. Means and sds use every draw."
        );
        let exceeded =
            "--memory is too small for a few draws of every chain, which are held all the same.";
        let is_exceeded = memory.is_too_small(layout.chains, dimension);
        (stride > 1).then_some(thinned).into_iter().chain(is_exceeded.then(|| exceeded.into()))
    }
}

fn sampler_used(settings: &Settings, run: &Standing) -> Sampler {
    match (settings.sampler, run.tuning.method) {
        (Sampler::Auto, Method::Nuts) => Sampler::Nuts,
        (Sampler::Auto, _) if settings.steps.is_some() => Sampler::Hmc,
        (Sampler::Auto, _) => Sampler::Chees,
        (sampler, _) => sampler,
    }
}

pub fn metric_name(metric: &Metric) -> &'static str {
    match metric {
        Metric::Unit => "unit",
        Metric::Diagonal { .. } => "diag",
        Metric::LowRank { .. } => "low-rank",
        Metric::Dense { .. } => "dense",
    }
}

/// What the run changed on its own.
fn notes(settings: &Settings, run: &Standing) -> Vec<String> {
    let (restarts, caution) = (run.restarts, run.caution);
    let switched = settings.sampler == Sampler::Auto && run.tuning.method == Method::Nuts;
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
