//! A model ready to run, with the host's own f64 evaluation of it.

use std::sync::Arc;

use super::Model;
use crate::backend::cpu::{Executable, cpu};
use crate::backend::{Backend, Chains, State, Stop};
use crate::error::{Error, Result};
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
    pool.map_err(|cause| Error::runtime(format!("cannot start threads: {cause}")))?.install(work)
}

pub struct Compiled {
    pub key: Key,
    pub model: ir::Model,
    pub density: Density,
    pub exact: Arc<Executable<f64>>,
    /// The back ends that run this model heed it.
    pub stop: Stop,
}

impl Compiled {
    pub fn new(model: &Model, key: Key) -> Result<Self> {
        Self::on_scale(model, key, ir::Scale::Unconstrained)
    }

    pub fn on_scale(model: &Model, key: Key, scale: ir::Scale) -> Result<Self> {
        let model = model.lower(key, scale)?;
        let density = Density::new(&model);
        let exact = Executable::of_density(&density);
        Ok(Self { key, model, density, exact, stop: Stop::default() })
    }

    pub fn dimension(&self) -> usize {
        self.density.dimension
    }

    /// Roughly the simple operations in one gradient.
    pub fn gradient_cost(&self) -> f64 {
        self.exact.program.cost(Entry::Gradient) as f64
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
