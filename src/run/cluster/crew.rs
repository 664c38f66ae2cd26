//! The workers of a run: how its chains are shared among them, and how they are reached.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::de::DeserializeOwned;

use super::message::{Brief, Offer, Task, VERSION, decode_answer, encode};
use crate::backend::cpu::LANES;
use crate::backend::pool::Part;
use crate::error::{Error, Result};
use crate::run::checkpoint::Seat;
use crate::run::compiled::Compiled;
use crate::run::engine::Processor;
use crate::run::plan::Plan;
use crate::run::sources::Files;
use crate::run::{Backend, Model, Settings};
use crate::store::{MOST_BAND, Options};

/// The bytes of a row of chunks for each worker. A task rewrites the row that the last one began.
const ROW_BYTES: usize = 4 << 20;

/// Carries tasks to [`super::Worker`]s, and their answers back.
pub trait Courier: Send + Sync {
    /// Keeps what every worker is made from, and says how many workers there are.
    fn brief(&self, brief: Vec<u8>) -> Result<usize>;

    /// The answers, in order. The tasks may be done anywhere, and more than once.
    fn perform(&self, tasks: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>>;
}

pub struct Crew {
    courier: Arc<dyn Courier>,
    /// Consecutive ranges of the run's chains, at most one a worker.
    pub shares: Vec<Range<usize>>,
    /// The chains in a chunk of the store. No chunk has chains of two shares.
    band: usize,
    /// The operations in a batch, over all shares.
    pub work: f64,
}

impl Crew {
    /// Plans a run on the courier's workers. `model` is sealed.
    pub fn plan(
        courier: Arc<dyn Courier>,
        model: &Model,
        compiled: &Compiled,
        settings: &Settings,
        files: &Files,
        notes: &mut Vec<String>,
    ) -> Result<Plan> {
        refuse_what_needs_one_process(compiled, settings)?;
        // This process needs no GPU, whatever the workers have.
        let plan_here = |chains| {
            let here = Settings { backend: Backend::Cpu, device: None, chains, ..settings.clone() };
            Plan::new(compiled, &here, files, &mut Vec::new())
        };
        let first = plan_here(settings.chains)?;
        let asked = (settings.chains.is_some() || first.inits.len() > 1).then_some(first.chains);

        let workers = courier.brief(encode(&(VERSION, brief(model, settings)))?)?.max(1);
        let share = asked.map(|chains| divide(chains, workers).0[0].len());
        let offers: Vec<Offer> = ask(&*courier, (0..workers).map(|_| Task::Offer(share)))?;
        let is_gpu = |offer: &&Offer| matches!(offer.seat, Seat::Gpu(_));
        let offer = offers.iter().find(|offer| !is_gpu(offer)).unwrap_or(&offers[0]);
        notes.extend(offer.notes.iter().cloned());
        if !is_gpu(&offer) && offers.iter().any(|offer| is_gpu(&offer)) {
            notes.push("Only some workers have a GPU, so all run on their CPUs.".into());
        }

        let mut plan = plan_here(asked.or(Some(offer.chains * workers)))?;
        let (shares, band) = divide(plan.chains, workers);
        notes.push(match shares.len() {
            1 => format!("One worker runs all {} chains.", plan.chains),
            count => format!("{count} workers run up to {} chains each.", shares[0].len()),
        });
        let least_work = offers.iter().map(|offer| offer.work).fold(f64::INFINITY, f64::min);
        let crew = Self { courier, work: least_work * shares.len() as f64, shares, band };
        [plan.budget, plan.goal.gradient_budget] = offer.budgets;
        plan.processor = Processor::Workers(Arc::new(crew), offer.seat.clone());
        Ok(plan)
    }

    /// Options under which each worker can write its chunks by itself.
    pub fn store_options(&self, options: Options) -> Options {
        let memory = options.memory.min(2 * ROW_BYTES * self.shares.len());
        Options { band: Some(self.band), memory, ..options }
    }

    /// Has a task done for each share.
    pub(super) fn ask<T: DeserializeOwned + Send>(
        &self,
        task: impl Fn(Part) -> Task,
    ) -> Result<Vec<T>> {
        let total = self.shares.last().map_or(0, |last| last.end);
        ask(&*self.courier, self.shares.iter().map(|own| task(Part { own: own.clone(), total })))
    }
}

impl std::fmt::Debug for Crew {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Crew").field("shares", &self.shares).finish_non_exhaustive()
    }
}

fn ask<T: DeserializeOwned + Send>(
    courier: &dyn Courier,
    tasks: impl Iterator<Item = Task>,
) -> Result<Vec<T>> {
    let tasks: Vec<_> = tasks.map(|task| encode(&task)).collect::<Result<_>>()?;
    let count = tasks.len();
    let answers = courier.perform(tasks)?;
    assert_eq!(answers.len(), count, "each task has an answer");
    answers.into_par_iter().map(|answer| decode_answer(&answer)).collect()
}

fn refuse_what_needs_one_process(compiled: &Compiled, settings: &Settings) -> Result<()> {
    let what = if settings.sampler.is_chainless() {
        format!("--sampler {}, which has no chains to share out,", settings.sampler)
    } else if compiled.dimension() == 0 {
        "a model without parameters".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("{what} cannot run on a cluster; leave out `client`")))
}

fn brief(model: &Model, settings: &Settings) -> Brief {
    let sources = model.sources().into_iter().map(|source| {
        (source.kind, source.name, String::from_utf8_lossy(&source.bytes).into_owned())
    });
    Brief {
        seed: settings.seed.expect("the seed is drawn before workers are briefed"),
        settings: serde_json::json!(settings).to_string(),
        threads: settings.threads,
        sources: sources.collect(),
    }
}

/// Equal shares but for the last, in whole bands of whole tiles; and the chains in a band.
pub(super) fn divide(chains: usize, workers: usize) -> (Vec<Range<usize>>, usize) {
    let least = chains.div_ceil(workers);
    let bands = least.div_ceil(MOST_BAND);
    let band = least.div_ceil(bands).next_multiple_of(LANES);
    let share = |first: usize| first..chains.min(first + bands * band);
    ((0..chains).step_by(bands * band).map(share).collect(), band.min(chains))
}
