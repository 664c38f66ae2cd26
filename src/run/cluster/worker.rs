//! Does a run's tasks in another process. What it remembers saves time and changes no answer.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::message::{
    Brief, Offer, Order, Receipt, Share, Standing, Task, VERSION, decode, encode_answer,
    encode_fault,
};
use super::reals::Reals;
use crate::backend::{Backend, Batch, Span, State, Stop};
use crate::error::{Error, Result};
use crate::random::Key;
use crate::run::checkpoint::Seat;
use crate::run::compiled::{Compiled, in_pool};
use crate::run::draws::Draws;
use crate::run::elements::Elements;
use crate::run::engine::{Placement, Processor};
use crate::run::memory::Memory;
use crate::run::plan::{Plan, choose_processor};
use crate::run::sources::Files;
use crate::run::{self, Init, Metric, Model, Settings, series};
use crate::store::{Band, Block, Header, Source};

/// The operations in a task: for a CPU's thread, for a real GPU, and for a slow back end. Each
/// takes a second or two, which makes the journey of a task a small part of it.
const THREAD_WORK: f64 = 2e11;
const GPU_WORK: f64 = 1e12;
const SLOW_WORK: f64 = 2e9;
/// The back ends that are kept. A worker has more than one share only when others have died.
const MOST_KEPT: usize = 4;

/// One process's part in a run.
pub struct Worker {
    brief: Vec<u8>,
    stop: Stop,
    ready: OnceLock<Result<Ready>>,
}

struct Ready {
    compiled: Compiled,
    settings: Settings,
    kept: Mutex<Vec<Kept>>,
}

/// A back end, and the chains as the last task left them there.
struct Kept {
    share: Share,
    backend: Box<dyn Backend>,
    last: Option<State>,
}

impl Worker {
    /// The model is compiled by the first task.
    pub fn new(brief: Vec<u8>) -> Self {
        Self { brief, stop: Stop::default(), ready: OnceLock::new() }
    }

    /// Ends the tasks that are under way, and all later ones.
    pub fn stop(&self) {
        self.stop.request();
    }

    /// The answer to a task, which may tell of a failure. The run's own `threads` come first.
    pub fn perform(&self, task: &[u8], threads: usize) -> Vec<u8> {
        let attempt = || {
            self.stop.check()?;
            let ready = self.ready.get_or_init(|| in_pool(Some(threads), || self.prepare()));
            let ready = ready.as_ref().map_err(Error::clone)?;
            in_pool(ready.settings.threads.or(Some(threads)), || ready.perform(decode(task)?.0))
        };
        attempt().unwrap_or_else(|error| encode_fault(&error))
    }

    fn prepare(&self) -> Result<Ready> {
        let (version, rest) = decode::<String>(&self.brief)?;
        if version != VERSION {
            return Err(Error::runtime(format!(
                "manychain is version {VERSION}, but the client's is {version}; install the same on both"
            )));
        }
        let (Brief { seed, settings, threads, sources }, _) = decode(rest)?;
        let settings: Settings = serde_json::from_str(&settings)
            .map_err(|cause| Error::runtime(format!("cannot read the settings: {cause}")))?;
        let sources = sources.into_iter();
        let header = Header {
            sources: sources
                .map(|(kind, name, text)| Source { kind, name, bytes: text.into() })
                .collect(),
            ..Header::default()
        };
        let compiled =
            Compiled::for_run(&Model::stored(&header)?, Key::from_seed(seed), &settings)?;
        // Starts and the metric come with the tasks, and their files need not be here.
        let settings =
            Settings { threads, init: Init::default(), metric: Metric::Auto, ..settings };
        let compiled = Compiled { stop: self.stop.clone(), ..compiled };
        Ok(Ready { compiled, settings, kept: Mutex::default() })
    }
}

impl Ready {
    fn perform(&self, task: Task) -> Result<Vec<u8>> {
        match task {
            Task::Offer(chains) => encode_answer(&self.offer(chains)?),
            Task::Load(share, chains) => {
                encode_answer(&self.on(share, None, |backend| backend.load(&chains))?.0)
            }
            Task::Restore(share, state) => {
                encode_answer(&self.on(share, Some(state), |_| Ok(()))?.0)
            }
            Task::Advance(share, state, tuning, span) => {
                let (standing, mut batch) =
                    self.on(share, Some(state), |backend| backend.advance(&tuning, &span))?;
                let positions = Reals(std::mem::take(&mut batch.positions));
                encode_answer(&(standing, batch, positions))
            }
            Task::Store(share, state, tuning, span, order) => {
                let first_chain = share.chains.start;
                let (standing, batch) =
                    self.on(share, Some(state), |backend| backend.advance(&tuning, &span))?;
                encode_answer(&(standing, self.store(first_chain, batch, &span, *order)?))
            }
        }
    }

    fn offer(&self, chains: Option<usize>) -> Result<Offer> {
        let (settings, mut notes) = (Settings { chains, ..self.settings.clone() }, Vec::new());
        let plan = Plan::new(&self.compiled, &settings, &Files::read(&settings)?, &mut notes)?;
        let work = match &plan.processor {
            Processor::Gpu(device) if !device.summary().software => GPU_WORK,
            Processor::CpuF32 | Processor::CpuF64 => {
                THREAD_WORK * rayon::current_num_threads() as f64
            }
            _ => SLOW_WORK,
        };
        let budgets = [plan.budget, plan.goal.gradient_budget];
        Ok(Offer { seat: Seat::of(&plan.processor), chains: plan.chains, budgets, work, notes })
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Kept>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does `work` on a back end for this share, with its chains at `state` if one is given.
    fn on<T>(
        &self,
        share: Share,
        state: Option<State>,
        work: impl FnOnce(&mut dyn Backend) -> Result<T>,
    ) -> Result<(Standing, T)> {
        let found = {
            let mut kept = self.kept();
            kept.retain(|kept| kept.share.site == share.site);
            kept.iter().position(|kept| kept.share == share).map(|place| kept.remove(place))
        };
        let Kept { share, mut backend, last } = found.map_or_else(|| self.build(share), Ok)?;
        if let Some(state) = state.filter(|state| last.as_ref() != Some(state)) {
            backend.restore(&state)?;
        }
        let result = work(&mut *backend)?;
        let saved = backend.save()?;
        let shown = (!share.site.is_plain()).then(|| backend.state()).transpose()?;
        let mut kept = self.kept();
        kept.insert(0, Kept { share, backend, last: Some(saved.clone()) });
        kept.truncate(MOST_KEPT);
        Ok((Standing { saved, shown }, result))
    }

    fn build(&self, share: Share) -> Result<Kept> {
        let site = share.site.clone();
        let processor = if let Seat::Gpu(_) = site.seat {
            let settings = Settings { backend: run::Backend::Gpu, ..self.settings.clone() };
            choose_processor(&settings, true, &mut Vec::new())?
        } else {
            site.seat.open(None)?
        };
        let placement = Placement { processor, centre: site.centre, host_accept: site.host_accept };
        let backend = placement.build_range(&self.compiled, share.chains.clone())?;
        Ok(Kept { share, backend, last: None })
    }

    /// Writes a batch of the chains from `first_chain` on to their chunks.
    fn store(
        &self,
        first_chain: usize,
        mut batch: Batch,
        span: &Span,
        order: Order,
    ) -> Result<Receipt> {
        let (compiled, chains) = (&self.compiled, batch.tallies.len());
        let Order { ticket, first, mut moments } = order;
        compiled.stop.check()?;
        let mut band = Band::open(&ticket, first_chain..first_chain + chains, first)?;
        let elements = Elements::new(compiled, Memory::of(&self.settings));
        let homes = series::homes(compiled);
        let mut earlier = Draws::new(chains, 1, compiled.dimension(), span.thin.unwrap_or(1));
        earlier.kept = first;
        batch.add_constant(compiled.density.constant);
        for piece in elements.pieces(chains, span.draws()) {
            let mut points = earlier.points_of(&batch, piece.clone());
            points.first_chain = first_chain;
            let mut values = elements.values(&points, moments.as_mut());
            values.extend(series::further_values(&homes, &points, &batch, piece));
            band.append(&Block { draws: points.draws, values })?;
        }
        Ok(Receipt { incomplete: band.finish()?, tallies: batch.tallies, moments })
    }
}
