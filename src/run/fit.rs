//! From a model and settings to a finished run.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use ndarray::{ArrayD, IxDyn};

use super::archive::{Archive, Change};
use super::checkpoint::{Choices, Seat};
use super::cluster::{Courier, Crew};
use super::compiled::{Compiled, in_pool};
use super::draws::Draws;
use super::elements::{Elements, Estimated};
use super::journal::Journal;
use super::keeper::{Clock, Keeper};
use super::memory::{DEFAULT_MEMORY, Memory};
use super::outcome::Outcome;
use super::plan::Plan;
use super::profile::Spent;
use super::quantities::Quantities;
use super::review::WANTED_ESS;
use super::sampler::Run;
use super::saving::Restored;
use super::sources::Files;
use super::{Model, Settings, Summary, chainless, series, starts};
use crate::backend::{Batch, Stop};
use crate::error::{Error, ErrorKind, Result, near_name};
use crate::random::Key;
use crate::store::{Edition, Header, Options, Reader, check_vacant};

/// The summary of an interrupted run sorts at most this many values, which takes under a second,
/// unless that leaves fewer draws than the second figure.
const PROMPT: (usize, usize) = (1 << 23, 4096);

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
    Integrating,
    Summarising,
    /// Follows each stretch of warm-up or sampling.
    Spent(Spent),
}

impl Event<'_> {
    /// What the run is now doing, how much of it is done, and how much there is.
    pub fn progress(self) -> Option<(&'static str, Option<u64>, Option<u64>)> {
        Some(match self {
            Event::Warmup { done, total } => ("Warm-up", Some(done.into()), total.map(u64::from)),
            Event::Sampling { done, total } => ("Sampling", Some(done as u64), Some(total as u64)),
            Event::Integrating => ("Integrating", None, None),
            Event::Summarising => ("Summarising", None, None),
            Event::Note(_) | Event::Spent(_) => return None,
        })
    }
}

/// A finished run.
pub struct Fit {
    summary: Summary,
    draws: Whereabouts,
    /// What the run's folder held when this was made.
    edition: Option<Edition>,
    threads: Option<usize>,
}

enum Whereabouts {
    Held(Box<(Compiled, Draws)>),
    Stored(PathBuf),
    Dropped,
}

impl Fit {
    pub(super) fn stored(summary: Summary, folder: &Path, threads: Option<usize>) -> Self {
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let edition = Edition::of(&folder).ok();
        Self { summary, draws: Whereabouts::Stored(folder), edition, threads }
    }

    /// The pooled estimates and the verdict.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The draws of a variable: by chain, then draw, then the variable's own shape.
    ///
    /// Draws that outgrew [`Settings::memory`] are read from [`Settings::output`]. Without that
    /// they are gone, and this is an error.
    pub fn draws(&self, name: &str) -> Result<ArrayD<f64>> {
        in_pool(self.threads, || match &self.draws {
            Whereabouts::Stored(folder) => self.stored_draws(folder, name),
            _ => self.held().and_then(|(compiled, draws)| self.held_draws(compiled, draws, name)),
        })
    }

    /// All draws of a run that is not stored.
    pub(super) fn held(&self) -> Result<(&Compiled, &Draws)> {
        match &self.draws {
            Whereabouts::Held(held) => Ok((&held.0, &held.1)),
            Whereabouts::Stored(_) | Whereabouts::Dropped => Err(Error::input(
                "the draws outgrew the memory budget and were not kept; raise `memory`, or set `output` to store them",
            )),
        }
    }

    fn held_draws(&self, compiled: &Compiled, draws: &Draws, name: &str) -> Result<ArrayD<f64>> {
        let variables = &compiled.model.variables;
        let place = find(name, variables.iter().map(|variable| variable.name.as_str()))?;
        let variable = &variables[place];
        self.check_room(name, variable.size())?;
        let first: usize = variables[..place]
            .iter()
            .filter(|other| other.role == variable.role)
            .map(|other| other.size())
            .sum();
        let quantities = Quantities::new(compiled, variable.role);
        let columns = &quantities.columns[first..][..variable.size()];
        let least = columns.iter().min().copied().unwrap_or(0);
        let range = least..columns.iter().max().map_or(0, |most| most + 1);
        let (values, _) = quantities.values(&draws.points(0..draws.kept), range);
        Ok(self.arrange(&values, columns.iter().map(|column| column - least), &variable.shape))
    }

    /// Opens the folder in which this run was stored.
    pub(super) fn reader(&self, folder: &Path) -> Result<Reader> {
        let reader = Reader::open(folder)?;
        if self.edition != Some(reader.edition()) || reader.draws() < self.summary.draws {
            return Err(Error::input(format!("{} now holds another run", folder.display())));
        }
        Ok(reader)
    }

    fn stored_draws(&self, folder: &Path, name: &str) -> Result<ArrayD<f64>> {
        let reader = self.reader(folder)?;
        let (header, Summary { chains, draws, .. }) = (reader.header(), &self.summary);
        let place = find(name, header.variables().map(|(_, series)| series.name.as_str()))?;
        let series = &header.series[place];
        self.check_room(name, series.size())?;
        let values = reader.read_part(place, 0..series.size(), 0..*chains, 0..*draws)?;
        Ok(self.arrange(&values, 0..series.size(), &series.shape))
    }

    /// Whether a variable's draws can be had twice over, as they are while they are arranged. A
    /// failed allocation would end the caller's process.
    fn check_room(&self, name: &str, size: usize) -> Result<()> {
        let numbers = size.saturating_mul(2 * self.summary.chains * self.summary.draws);
        Vec::<f64>::new().try_reserve_exact(numbers).map_err(|_| {
            let gib = numbers as f64 * 8.0 / f64::from(1 << 30);
            Error::runtime(format!(
                "out of memory: {gib:.1} GiB for the draws of `{name}` cannot be had"
            ))
        })
    }

    /// `values` are by column, then chain, then draw, and `columns` has that of each element.
    fn arrange(
        &self,
        values: &[f64],
        columns: impl Iterator<Item = usize> + Clone,
        shape: &[usize],
    ) -> ArrayD<f64> {
        let Summary { chains, draws, .. } = self.summary;
        let count = chains * draws;
        let by_draw = (0..count)
            .flat_map(|draw| columns.clone().map(move |column| values[column * count + draw]));
        ArrayD::from_shape_vec(IxDyn(&[&[chains, draws], shape].concat()), by_draw.collect())
            .expect("each draw has each element")
    }
}

fn find<'a>(name: &str, names: impl Iterator<Item = &'a str>) -> Result<usize> {
    let names: Vec<_> = names.collect();
    names.iter().position(|&other| other == name).ok_or_else(|| {
        let near = near_name(name, names.iter().copied());
        let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
        Error::input(format!("the model has no variable `{name}`{hint}"))
    })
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
    sample_observed(model, settings, &Stop::default(), &mut |_| {})
}

pub(crate) fn sample_observed(
    model: &Model,
    settings: &Settings,
    stop: &Stop,
    observer: &mut (dyn FnMut(Event) + Send),
) -> Result<Fit> {
    settings.validate()?;
    in_pool(settings.threads, || {
        let (sitting, compiled) = Sitting::first(model, settings, stop)?;
        sitting.run(compiled, observer)
    })
}

/// A stretch of a run within one process: from its start or a checkpoint, to its end or a fault.
pub(super) struct Sitting<'a> {
    pub settings: &'a Settings,
    pub plan: Plan,
    pub seed: u64,
    pub notes: Vec<String>,
    pub clock: Clock,
    pub archive: Option<Archive>,
    pub restored: Option<Restored>,
    pub journal: Option<&'a mut Journal>,
}

impl<'a> Sitting<'a> {
    /// Compiles the model and plans a new run.
    pub fn first(model: &Model, settings: &'a Settings, stop: &Stop) -> Result<(Self, Compiled)> {
        Self::first_on(None, model, settings, stop)
    }

    /// As [`Sitting::first`], on the workers of `courier` if there is one. `model` is then sealed.
    pub fn first_on(
        courier: Option<Arc<dyn Courier>>,
        model: &Model,
        settings: &'a Settings,
        stop: &Stop,
    ) -> Result<(Self, Compiled)> {
        let clock = Clock { earlier: 0.0, began: Instant::now() };
        let seed = settings.seed.unwrap_or_else(|| rand::random::<u32>().into());
        // The folder is made only once there is something to keep, which can take long.
        settings.output.as_ref().map_or(Ok(()), |path| check_vacant(path, settings.overwrite))?;
        let sealed = settings.output.as_ref().map(|_| model.sealed()).transpose()?;
        let model = sealed.as_ref().unwrap_or(model);
        let compiled = Compiled {
            stop: stop.clone(),
            ..Compiled::for_run(model, Key::from_seed(seed), settings)?
        };
        if compiled.model.variables.iter().all(|variable| variable.size() == 0) {
            return Err(Error::input(format!(
                "{}: the model has no parameters and no generated quantities, so there is nothing to sample",
                model.name()
            )));
        }
        let mut notes = compiled.model.notes.clone();
        let files = Files::read(settings)?;
        let plan = match courier {
            Some(courier) => {
                let seeded = &Settings { seed: Some(seed), ..settings.clone() };
                Crew::plan(courier, model, &compiled, seeded, &files, &mut notes)?
            }
            None => Plan::new(&compiled, settings, &files, &mut notes)?,
        };
        let (archive, restored, journal) = (None, None, None);
        let mut this = Self { settings, plan, seed, notes, clock, archive, restored, journal };
        this.archive =
            settings.output.as_ref().map(|path| this.archive(path, &compiled, model, &files));
        Ok((this, compiled))
    }

    /// The archive of a new run.
    fn archive(&self, path: &Path, compiled: &Compiled, model: &Model, files: &Files) -> Archive {
        let Self { settings, seed, ref plan, .. } = *self;
        let choices = Choices {
            seat: Seat::of(&plan.processor),
            budgets: [plan.budget, plan.goal.gradient_budget],
            draws: settings.draws,
            memory: settings.memory.unwrap_or(DEFAULT_MEMORY),
            extended: false,
            notes: self.notes.clone(),
            homes: series::homes(compiled),
        };
        let header = Header {
            chains: plan.chains,
            group_size: plan.group_size,
            seed,
            settings: serde_json::json!(Settings { seed: Some(seed), ..settings.clone() }),
            sources: model.sources().into_iter().chain(files.sources()).collect(),
            series: series::list(compiled, &choices.homes),
        };
        let likely_draws = (2.5 * WANTED_ESS) as usize / plan.chains;
        let options = Options {
            overwrite: settings.overwrite,
            expected_draws: settings.draws.map_or(likely_draws, |draws| draws as usize),
            memory: Memory::of(settings).for_store(),
            band: None,
        };
        let options = plan.processor.crew().map_or(options, |crew| crew.store_options(options));
        Archive::planned(path, header, options, choices)
    }

    pub fn run(self, compiled: Compiled, observer: &mut (dyn FnMut(Event) + Send)) -> Result<Fit> {
        let Self { settings, plan, seed, notes, clock, mut archive, restored, journal } = self;
        notes.iter().for_each(|note| observer(Event::Note(note)));
        let elements = Elements::new(&compiled, Memory::of(settings));
        let keeper = Keeper { elements: &elements, archive: archive.as_mut(), journal, clock };
        let pooled = pool(settings, plan, keeper, restored, observer);
        let concluded = pooled.and_then(|(mut summary, draws)| {
            summary.notes.iter().for_each(|note| observer(Event::Note(note)));
            summary.notes.splice(..0, notes);
            (summary.seed, summary.seconds) = (seed, clock.seconds());
            archive.as_mut().map_or(Ok(()), |archive| archive.conclude(&summary))?;
            Ok((summary, draws))
        });
        let threads = settings.threads;
        match (concluded, archive) {
            (Ok((summary, draws)), archive) if draws.stride == 1 => {
                let edition = archive.and_then(|archive| Edition::of(&archive.path).ok());
                let draws = Whereabouts::Held(Box::new((compiled, draws)));
                Ok(Fit { summary, draws, edition, threads })
            }
            (Ok((summary, _)), Some(archive)) => Ok(Fit::stored(summary, &archive.path, threads)),
            (Ok((summary, _)), None) => {
                Ok(Fit { summary, draws: Whereabouts::Dropped, edition: None, threads })
            }
            (Err(error), Some(mut archive)) => Err(archive.explain(error)),
            (Err(error), None) => Err(error),
        }
    }
}

/// Runs the chains and pools their draws. The summary lacks the seed and the time.
fn pool<'a>(
    settings: &'a Settings,
    plan: Plan,
    mut keeper: Keeper<'a>,
    restored: Option<Restored>,
    observer: &'a mut (dyn FnMut(Event) + Send),
) -> Result<(Summary, Draws)> {
    let (elements, compiled) = (keeper.elements, keeper.elements.compiled);
    if settings.sampler.is_chainless() && compiled.dimension() > 0 {
        return chainless::pool(settings, &plan, keeper, observer);
    }
    let (estimated, mut draws, standing, wanted) = if compiled.dimension() == 0 {
        let enough = ((2.5 * WANTED_ESS) as usize).div_ceil(plan.chains).max(300);
        let wanted = settings.draws.map_or(enough, |draws| draws as usize);
        let mut draws = Draws::new(plan.chains, plan.group_size, 0, 1);
        let estimated = without_parameters(&mut keeper, &mut draws, wanted, observer);
        (estimated, draws, None, wanted)
    } else {
        let mut run = match restored {
            Some(restored) => Run::restore(compiled, settings, plan, keeper, observer, restored)?,
            None => Run::start(compiled, settings, plan, keeper, observer)?,
        };
        let (estimated, standing) = (run.complete(), run.standing());
        (estimated, run.draws, Some(standing), run.wanted)
    };
    let (estimated, cut_short) = match estimated {
        Err(error) if error.kind() == ErrorKind::Interrupted => {
            (estimate_promptly(elements, &mut draws)?, Some(wanted))
        }
        estimated => (estimated?, None),
    };
    let standing = standing.as_ref();
    let outcome = Outcome { compiled, settings, draws: &draws, standing, cut_short };
    Ok((outcome.summarise(estimated)?, draws))
}

fn estimate_promptly(elements: &Elements, draws: &mut Draws) -> Result<Estimated> {
    if draws.kept == 0 {
        return Err(Error::interrupted("the run was interrupted before it had any draws"));
    }
    let most = (PROMPT.0 / elements.count()).max(PROMPT.1) / draws.layout.chains;
    elements.make_room(draws, draws.kept, most.max(8));
    elements.estimate(draws, Elements::ALL, &Stop::default())
}

/// A model without parameters has only its generated quantities to draw. They depend on the seed
/// alone, so its checkpoints hold nothing more.
fn without_parameters(
    keeper: &mut Keeper,
    draws: &mut Draws,
    wanted: usize,
    observer: &mut dyn FnMut(Event),
) -> Result<Estimated> {
    let (elements, chains) = (keeper.elements, draws.layout.chains);
    let compiled = elements.compiled;
    if !compiled.density.constant.is_finite() {
        return Err(starts::no_start(
            compiled,
            &[],
            "The model has no parameters, so check its data",
        ));
    }
    keeper.save(Change::Keep, || Ok(None))?;
    keeper.reserve(draws, wanted)?;
    for piece in elements.pieces(chains, wanted).take_while(|_| !compiled.stop.is_requested()) {
        observer(Event::Sampling { done: draws.kept, total: wanted });
        keeper.keep(draws, Batch::empty(chains, piece.len(), 0), piece.len() as u32)?;
    }
    compiled.stop.check()?;
    elements.estimate(draws, Elements::ALL, &compiled.stop)
}
