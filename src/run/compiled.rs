//! A model ready to run, with the host's own f64 evaluation of it.

use std::sync::Arc;

use super::{Metric, Model, Sampler, Settings, gibbs};
use crate::backend::cpu::{Executable, cpu};
use crate::backend::gibbs::Sweep;
use crate::backend::{Backend, Chains, State, Stop};
use crate::error::{Error, Result};
use crate::ir::conditional::Scope;
use crate::ir::lower::jags::Scaling;
use crate::ir::program::Entry;
use crate::ir::{self, Density};
use crate::random::Key;

/// Lowering recurses as deeply as the model does. The pages are touched only if it is so.
const STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a pool of threads whose stacks are large enough to compile any model.
pub fn in_pool<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .stack_size(STACK_BYTES)
        .build();
    let pool = pool.map_err(|cause| no_threads(&cause))?;
    if rayon::current_thread_index().is_none() {
        return pool.install(work);
    }
    // A worker of the caller's own pool would take up that pool's other jobs while it waits, and so
    // begin every run of a parallel loop at once, each deeper in its stack.
    std::thread::scope(|scope| {
        let waiter = std::thread::Builder::new().spawn_scoped(scope, || pool.install(work));
        let outcome = waiter.map_err(|cause| no_threads(&cause))?.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn no_threads(cause: &dyn std::fmt::Display) -> Error {
    Error::runtime(format!("cannot start threads: {cause}"))
}

pub struct Compiled {
    pub key: Key,
    pub model: ir::Model,
    pub density: Density,
    pub exact: Arc<Executable<f64>>,
    /// The Gibbs updates of a run that makes any.
    pub sweep: Option<Arc<Sweep>>,
    /// The back ends that run this model heed it.
    pub stop: Stop,
}

impl Compiled {
    /// The model's discrete unknowns are summed out, if that is cheap.
    pub fn new(model: &Model, key: Key) -> Result<Self> {
        Ok(Self::of_lowered(gibbs::without_discrete(model.lower(key)?), key))
    }

    /// As [`Compiled::new`], for work that needs a gradient in every coordinate.
    pub fn continuous(model: &Model, key: Key) -> Result<Self> {
        let compiled = Self::new(model, key)?;
        if !compiled.model.discrete.is_empty() {
            return Err(Error::input(format!(
                "{}: the discrete unknowns {} cannot be summed out, so the density has no gradient to give",
                model.name(),
                gibbs::discrete_names(&compiled.model)
            )));
        }
        Ok(compiled)
    }

    /// The model as a run with these settings samples it.
    pub fn for_run(model: &Model, key: Key, settings: &Settings) -> Result<Self> {
        let is_free_to_rescale =
            settings.step_size.is_none() && !matches!(settings.metric, Metric::File(_));
        let lowered = match settings.sampler {
            _ if settings.scale() == ir::Scale::Own => model.lower_untransformed(key)?,
            Sampler::Gibbs => model.lower_scaled(key, Scaling::ForGibbs)?,
            Sampler::Auto | Sampler::Chees | Sampler::Nuts if is_free_to_rescale => {
                gibbs::without_discrete(model.lower_scaled(key, Scaling::WithoutFunnels)?)
            }
            _ => gibbs::without_discrete(model.lower(key)?),
        };
        let scope = if settings.sampler == Sampler::Gibbs { Scope::All } else { Scope::Discrete };
        let mut this = Self::of_lowered(lowered, key);
        let has_updates = scope == Scope::All || !this.model.discrete.is_empty();
        if has_updates && this.dimension() > 0 && !settings.sampler.is_chainless() {
            this.sweep = Some(Arc::new(Sweep::new(&this.model, &this.density, scope)?));
        }
        Ok(this)
    }

    pub fn of_lowered(model: ir::Model, key: Key) -> Self {
        let density = Density::new(&model);
        let exact = Executable::of_density(&density);
        Self { key, model, density, exact, sweep: None, stop: Stop::default() }
    }

    pub fn dimension(&self) -> usize {
        self.density.dimension
    }

    /// Whether every coordinate gets a Gibbs update.
    pub fn is_all_gibbs(&self) -> bool {
        self.sweep.as_ref().is_some_and(|sweep| sweep.others.is_empty())
    }

    /// The sweep of a run that takes turns between it and another sampler.
    pub fn partial_sweep(&self) -> Option<&Sweep> {
        self.sweep.as_deref().filter(|sweep| !sweep.others.is_empty())
    }

    /// The number of coordinates that warm-up sees.
    pub fn tuned_dimension(&self) -> usize {
        self.partial_sweep().map_or(self.dimension(), |sweep| sweep.others.len())
    }

    /// Roughly the simple operations in one gradient, or in one sweep if a run makes nothing else.
    pub fn gradient_cost(&self) -> f64 {
        match &self.sweep {
            Some(sweep) if self.is_all_gibbs() => sweep.cost(),
            _ => self.exact.program.cost(Entry::Gradient) as f64,
        }
    }

    /// The density, less its constant, and its gradient at each of these points.
    pub fn evaluate(&self, positions: &[f64]) -> Result<State> {
        let count = positions.len() / self.dimension();
        evaluate_on(&mut cpu(&self.exact, self.key, count), positions, count)
    }
}

/// Evaluates `count` points on a back end of as many chains, which stay there.
pub fn evaluate_on(backend: &mut dyn Backend, positions: &[f64], count: usize) -> Result<State> {
    backend.load(&Chains {
        position: positions.to_vec(),
        momentum: vec![0.0; positions.len()],
        step_scale: vec![1.0; count],
    })?;
    backend.state()
}

/// Whether each chain has a finite density and gradient.
pub fn validity(state: &State) -> impl Iterator<Item = bool> {
    let gradients = state.gradient.chunks(state.gradient.len() / state.log_density.len());
    state
        .log_density
        .iter()
        .zip(gradients)
        .map(|(density, gradient)| density.is_finite() && gradient.iter().all(|x| x.is_finite()))
}
