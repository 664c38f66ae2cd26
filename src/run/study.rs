//! A scaling study: one model, run at every combination of some settings.

use serde::Serialize;

use super::compiled::in_pool;
use super::profile::{Profile, Profiler};
use super::{Backend, Event, Fit, Model, Precision, Sampler, Settings, sample_observed};
use crate::backend::Stop;
use crate::backend::gpu::{AdapterSummary, adapters, select};
use crate::error::{Error, ErrorKind, Result};
use crate::random::Key;
use crate::stats::Marginal;

const MOST_RUNS: usize = 100_000;

/// What to sweep. No list but `backends` and `devices` is empty.
pub struct Sweep {
    /// What all runs share. Repeat r has the seed + r − 1.
    pub base: Settings,
    pub chains: Vec<usize>,
    pub samplers: Vec<Sampler>,
    /// By default the GPU if `devices` names any; otherwise the CPU, and a real GPU if there is one.
    pub backends: Vec<Backend>,
    pub devices: Vec<String>,
    pub threads: Vec<Option<usize>>,
    /// An integer in the data, and its values.
    pub size: Option<(String, Vec<usize>)>,
    pub repeats: u32,
    pub target_ess: f64,
}

/// What a run was asked to do.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Setup {
    pub model: String,
    pub size_name: Option<String>,
    pub size: Option<usize>,
    /// On the unconstrained scale.
    pub dimension: usize,
    pub sampler: Sampler,
    pub backend: Backend,
    pub device: Option<String>,
    pub threads: Option<usize>,
    pub chains: usize,
}

/// What it did. All is empty but `error` if it failed.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Findings {
    pub used_sampler: Option<Sampler>,
    pub used_backend: Option<Backend>,
    pub precision: Option<Precision>,
    pub adapter: Option<String>,
    pub api: Option<String>,
    pub driver: Option<String>,
    pub software: Option<bool>,
    pub warmup: Option<u32>,
    pub draws: Option<usize>,
    pub thin: Option<u32>,
    pub step_size: Option<f64>,
    pub steps: Option<f64>,
    pub acceptance_rate: Option<f64>,
    pub compile_seconds: Option<f64>,
    pub warmup_seconds: Option<f64>,
    pub sampling_seconds: Option<f64>,
    pub summary_seconds: Option<f64>,
    /// Over all chains, while sampling.
    pub gradients: Option<f64>,
    pub gradients_per_second: Option<f64>,
    /// The least and the median bulk ESS among the model's variables.
    pub ess: Option<f64>,
    pub median_ess: Option<f64>,
    pub ess_per_second: Option<f64>,
    pub gradients_per_ess: Option<f64>,
    pub target_ess: Option<f64>,
    pub seconds_to_target: Option<f64>,
    pub converged: Option<bool>,
    /// Only some draws fitted in memory, so the ESS is understated.
    pub past_memory: Option<bool>,
    /// The run's warnings and notes.
    pub remarks: Option<String>,
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub setup: Setup,
    /// From 1.
    pub repeat: u32,
    pub seed: u64,
    #[serde(flatten)]
    pub findings: Findings,
}

/// A sweep whose every run has been found fit to start.
pub struct Study {
    points: Vec<Point>,
    repeats: u32,
    seed: u64,
    target_ess: f64,
}

struct Point {
    setup: Setup,
    model: Model,
    settings: Settings,
    /// Those that a run on the GPU would have.
    adapters: Vec<AdapterSummary>,
}

/// A back end, with its choice of devices and the adapters that this means.
type Place = (Backend, Option<String>, Vec<AdapterSummary>);

impl Study {
    pub fn new(model: &Model, sweep: &Sweep) -> Result<Self> {
        let Sweep { base, repeats, target_ess, .. } = sweep;
        if !(*target_ess >= 1.0 && target_ess.is_finite()) {
            let message =
                format!("--target-ess is {target_ess}, but must be finite and at least 1");
            return Err(Error::input(message));
        }
        if let Some(sampler) = sweep.samplers.iter().find(|sampler| sampler.is_chainless()) {
            return Err(Error::input(format!("--sampler {sampler} has no chains to scale")));
        }
        let places = places(sweep)?;
        let sizes = sweep.size.as_ref().map_or(1, |size| size.1.len());
        let counts = [sizes, sweep.samplers.len(), places.len(), sweep.threads.len()];
        let runs = (counts.into_iter().chain([sweep.chains.len()]))
            .fold(*repeats as usize, usize::saturating_mul);
        if !(1..=MOST_RUNS).contains(&runs) {
            return Err(Error::input(format!(
                "the sweep and --repeats make {runs} runs, but a study has from 1 to {MOST_RUNS}"
            )));
        }

        let seed = base.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let mut points = Vec::new();
        for (size, model, dimension) in in_pool(None, || sized(model, sweep, seed))? {
            let pairs = sweep.samplers.iter().flat_map(|x| places.iter().map(move |y| (*x, y)));
            for (sampler, &(backend, ref device, ref adapters)) in pairs {
                for &threads in &sweep.threads {
                    for &chains in &sweep.chains {
                        let settings = Settings {
                            sampler,
                            backend,
                            device: device.clone(),
                            threads,
                            chains: Some(chains),
                            ..base.clone()
                        };
                        settings.validate()?;
                        let setup = Setup {
                            model: model.name().into(),
                            size_name: sweep.size.as_ref().map(|size| size.0.clone()),
                            size,
                            dimension,
                            sampler,
                            backend,
                            device: device.clone(),
                            threads,
                            chains,
                        };
                        let (model, adapters) = (model.clone(), adapters.clone());
                        points.push(Point { setup, model, settings, adapters });
                    }
                }
            }
        }
        Ok(Self { points, repeats: *repeats, seed, target_ess: *target_ess })
    }

    pub fn runs(&self) -> usize {
        self.points.len() * self.repeats as usize
    }

    /// Makes one of the runs; `None` if it was interrupted. Every point comes up once before any is
    /// repeated, so that a machine whose speed drifts widens the error bars and bends no curve.
    pub fn measure(
        &self,
        run: usize,
        stop: &Stop,
        observer: &mut (dyn FnMut(Event) + Send),
    ) -> Option<Measurement> {
        let (point, earlier) = (&self.points[run % self.points.len()], run / self.points.len());
        let seed = self.seed.wrapping_add(earlier as u64);
        let settings = Settings { seed: Some(seed), ..point.settings.clone() };
        let mut profiler = Profiler::start();
        let fit = sample_observed(&point.model, &settings, stop, &mut |event| {
            profiler.observe(event);
            observer(event);
        });
        let findings = match &fit {
            Ok(fit) if fit.summary().interrupted => return None,
            Err(error) if error.kind() == ErrorKind::Interrupted => return None,
            Ok(fit) => Findings::of(fit, &profiler.finish(), &point.adapters, self.target_ess),
            Err(error) => Findings { error: Some(error.to_string()), ..Findings::default() },
        };
        Some(Measurement { setup: point.setup.clone(), repeat: earlier as u32 + 1, seed, findings })
    }
}

fn places(Sweep { base, backends, devices, .. }: &Sweep) -> Result<Vec<Place>> {
    let uses_gpu = |backend: &Backend| matches!(backend, Backend::Gpu | Backend::Auto);
    let may_use_gpu = backends.is_empty() || backends.iter().any(uses_gpu);
    if !may_use_gpu && !devices.is_empty() {
        return Err(Error::input("--device names a GPU adapter, so --backend must include gpu"));
    }
    let found = if may_use_gpu { adapters() } else { Vec::new() };
    let has_gpu = found.iter().any(|adapter| !adapter.software);
    let backends: &[Backend] = match &backends[..] {
        [] if !devices.is_empty() => &[Backend::Gpu],
        [] if has_gpu && base.precision != Precision::F64 => &[Backend::Cpu, Backend::Gpu],
        [] => &[Backend::Cpu],
        given => given,
    };
    let mut places = Vec::new();
    for &backend in backends {
        match backend {
            Backend::Gpu if devices.is_empty() => {
                places.push((backend, None, select(&found, None)?));
            }
            Backend::Auto if devices.is_empty() => {
                places.push((backend, None, select(&found, None).unwrap_or_default()));
            }
            Backend::Gpu | Backend::Auto => {
                for choice in devices {
                    places.push((backend, Some(choice.clone()), select(&found, Some(choice))?));
                }
            }
            _ => places.push((backend, None, Vec::new())),
        }
    }
    Ok(places)
}

/// The model at each size, with its dimension. Lowering all now finds bad data before any run.
fn sized(model: &Model, sweep: &Sweep, seed: u64) -> Result<Vec<(Option<usize>, Model, usize)>> {
    let key = Key::from_seed(seed);
    let dimension = |model: &Model| match model.lower(key)?.dimension() {
        0 => Err(Error::input(format!("{}: the model has no parameters", model.name()))),
        dimension => Ok(dimension),
    };
    let Some((name, sizes)) = &sweep.size else {
        return Ok(vec![(None, model.clone(), dimension(model)?)]);
    };
    // Data that a model does not read is passed over, and the sweep would change nothing.
    if model.with_size(name, 0.5).lower(key).is_ok() {
        return Err(Error::input(format!(
            "--size names `{name}`, but {} reads no integer of that name from its data",
            model.name()
        )));
    }
    let at = |&size: &usize| {
        let model = model.with_size(name, size as f64);
        let advise =
            |error: Error| error.advise(format_args!("This is with --size {name}={size}."));
        let dimension = dimension(&model).map_err(advise)?;
        Ok((Some(size), model, dimension))
    };
    sizes.iter().map(at).collect()
}

impl Findings {
    fn of(fit: &Fit, profile: &Profile, adapters: &[AdapterSummary], target: f64) -> Self {
        let summary = fit.summary();
        let adapters = (summary.backend == Backend::Gpu).then_some(adapters);
        let listed = |field: fn(&AdapterSummary) -> &str| {
            adapters.map(|adapters| adapters.iter().map(field).collect::<Vec<_>>().join(" + "))
        };
        let sizes = Marginal::of(summary.variables.iter().filter_map(|x| x.ess_bulk).collect());
        let ess = sizes.as_ref().map(|sizes| sizes.range()[0]);
        let seconds = profile.sampling.seconds;
        let gradients = (profile.sampling.gradients_a_chain * summary.chains as f64).round();
        // However many chains there are, each has to make one draw.
        let share = ess.map(|ess| (target / ess).max(1.0 / summary.draws as f64));
        let before = profile.compile_seconds + profile.warmup.seconds;
        Self {
            used_sampler: Some(summary.sampler),
            used_backend: Some(summary.backend),
            precision: Some(summary.precision),
            adapter: summary.device.clone(),
            api: listed(|adapter| adapter.api),
            driver: listed(|adapter| &adapter.driver),
            software: adapters.map(|adapters| adapters.iter().any(|adapter| adapter.software)),
            warmup: Some(summary.warmup),
            draws: Some(summary.draws),
            thin: Some(summary.thin),
            step_size: summary.step_size,
            steps: summary.steps,
            acceptance_rate: summary.acceptance_rate,
            compile_seconds: Some(profile.compile_seconds),
            warmup_seconds: Some(profile.warmup.seconds),
            sampling_seconds: Some(seconds),
            summary_seconds: Some(profile.summary_seconds),
            gradients: Some(gradients),
            gradients_per_second: Some(gradients / seconds),
            ess,
            median_ess: sizes.map(|sizes| sizes.quantile(0.5)),
            ess_per_second: ess.map(|ess| ess / seconds),
            gradients_per_ess: ess.map(|ess| gradients / ess),
            target_ess: Some(target),
            seconds_to_target: share.map(|share| before + share * seconds),
            converged: Some(summary.converged),
            past_memory: Some(fit.held().is_err()),
            remarks: Some([&summary.warnings[..], &summary.notes].concat().join(" ")),
            error: None,
        }
    }
}
