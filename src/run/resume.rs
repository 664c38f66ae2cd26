//! Continues a stored run, or summarises what it has so far.

use std::path::Path;
use std::time::Instant;

use super::archive::Archive;
use super::checkpoint::{Checkpoint, Choices, Moment, Seat};
use super::compiled::{Compiled, in_pool};
use super::elements::Elements;
use super::fit::{Event, Fit, Sitting};
use super::keeper::Clock;
use super::memory::Memory;
use super::outcome::Outcome;
use super::plan::Plan;
use super::review::Reviewer;
use super::saving::{Restored, ended_warmup, tuner_make};
use super::sources::Files;
use super::{Backend, Model, Precision, Settings, Summary, series};
use crate::backend::Stop;
use crate::error::{Error, Result};
use crate::random::Key;
use crate::store::{Reader, Writer};

/// What may change when a run is resumed. By default nothing does.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ResumeSettings {
    /// The draws a chain to end with, counting those that are stored. It extends a finished run.
    pub draws: Option<u32>,
    /// Moves a run from a GPU to the CPU. Its further draws then differ, by rounding at first.
    pub on_cpu: bool,
    /// As [`Settings::threads`].
    pub threads: Option<usize>,
    /// As [`Settings::memory`].
    pub memory: Option<u64>,
}

/// Continues the run in this folder, to exactly the draws and the summary of one left alone.
///
/// A run that has finished is only read, unless `settings` ask for more draws.
pub fn resume(folder: impl AsRef<Path>, settings: &ResumeSettings) -> Result<Fit> {
    resume_observed(folder.as_ref(), settings, &Stop::default(), &mut |_| {})
}

pub(crate) fn resume_observed(
    folder: &Path,
    wishes: &ResumeSettings,
    stop: &Stop,
    observer: &mut (dyn FnMut(Event) + Send),
) -> Result<Fit> {
    let began = Instant::now();
    let ResumeSettings { draws, threads, memory, .. } = *wishes;
    Settings { draws, threads, memory, ..Settings::default() }.validate()?;
    in_pool(threads, || {
        let reader = Reader::open(folder)?;
        if let Some(draws) = draws.filter(|&draws| (draws as usize) < reader.draws()) {
            return Err(Error::input(format!(
                "--draws is {draws}, but {} already holds {} draws a chain; give the number to end with",
                folder.display(),
                reader.draws()
            )));
        }
        if let Some(summary) = finished(&reader, folder)?
            && draws.is_none_or(|draws| draws as usize == reader.draws())
        {
            reader.verify()?;
            summary.notes.iter().for_each(|note| observer(Event::Note(note)));
            return Ok(Fit::stored(summary, folder, threads));
        }
        if let Some(summary) = finished(&reader, folder)?
            && summary.integration.is_some()
        {
            return Err(Error::input(format!(
                "{}: --sampler {} has no chain to extend; run `sample` again with more --draws",
                folder.display(),
                summary.sampler
            )));
        }
        let memory = memory.unwrap_or(checkpoint(&reader, folder)?.choices.memory);
        let (writer, reader) = Writer::reopen(folder, Memory::new(memory).for_store())?;
        let Checkpoint { mut choices, seconds, mut moment } = checkpoint(&reader, folder)?;
        choices.extended |= finished(&reader, folder)?.is_some();
        (choices.draws, choices.memory) = (draws.or(choices.draws), memory);
        if wishes.on_cpu {
            move_to_cpu(&mut choices, moment.as_mut());
        }

        let settings = &Settings { threads, ..stored_settings(&reader, &choices, folder)? };
        settings.validate()?;
        let compiled = Compiled { stop: stop.clone(), ..compile(&reader, &choices, folder)? };
        let plan = stored_plan(&reader, &compiled, settings, &choices, moment.as_ref())?;
        let restored = match moment {
            Some(moment) => restore(&reader, &compiled, settings, &plan, &mut choices, moment)?,
            None => None,
        };
        let course = if restored.is_some() { reader.commit().warmup.clone() } else { Vec::new() };
        let notes = choices.notes.clone();
        let mut archive = Archive::reopened(folder, writer, choices, course);
        archive.is_stale = restored.is_none();
        let (seed, clock) = (reader.header().seed, Clock { earlier: seconds, began });
        drop(reader);
        Sitting {
            settings,
            plan,
            seed,
            notes,
            clock,
            archive: Some(archive),
            restored,
            journal: None,
        }
        .run(compiled, observer)
    })
}

/// The stored summary. For a run that was killed and so has none, that of its committed draws.
pub(crate) fn summarise_stored(folder: &Path) -> Result<Summary> {
    in_pool(None, || {
        let reader = Reader::open(folder)?;
        reader.verify()?;
        if let Some(summary) = stored_summary(&reader, folder)? {
            return Ok(summary);
        }
        let Checkpoint { choices, seconds, moment } = checkpoint(&reader, folder)?;
        let Some(Moment { standing, tally, .. }) = moment.filter(|_| reader.draws() > 0) else {
            return Err(Error::input(format!(
                "the run in {0} has no draws yet; if it has stopped, continue it with `manychain resume {0}`",
                folder.display()
            )));
        };
        let settings = &stored_settings(&reader, &choices, folder)?;
        let compiled = &compile(&reader, &choices, folder)?;
        let elements = Elements::new(compiled, Memory::of(settings));
        let draws = &series::reload(&reader, compiled, &choices.homes, tally, elements.memory)?;
        let estimated = elements.estimate(draws, Elements::ALL, &compiled.stop)?;
        let (standing, cut_short) = (Some(&standing), Some(standing.wanted));
        let outcome = Outcome { compiled, settings, draws, standing, cut_short };
        let mut summary = outcome.summarise(estimated)?;
        summary.notes.splice(..0, choices.notes);
        Ok(Summary { seed: reader.header().seed, seconds, ..summary })
    })
}

fn damaged(folder: &Path, what: &str, cause: serde_json::Error) -> Error {
    Error::input(format!("{}: the stored {what} cannot be read: {cause}", folder.display()))
}

fn stored_summary(reader: &Reader, folder: &Path) -> Result<Option<Summary>> {
    let summary = reader.commit().summary.as_deref().map(serde_json::from_str);
    summary.transpose().map_err(|cause| damaged(folder, "summary", cause))
}

/// The stored summary, unless the run was cut short.
pub(crate) fn finished(reader: &Reader, folder: &Path) -> Result<Option<Summary>> {
    Ok(stored_summary(reader, folder)?.filter(|summary| !summary.interrupted))
}

fn checkpoint(reader: &Reader, folder: &Path) -> Result<Checkpoint> {
    Checkpoint::from_bytes(&reader.commit().checkpoint)
        .map_err(|error| Error::input(format!("{}: {error}", folder.display())))
}

/// The settings that the run began with, and what was decided since.
fn stored_settings(reader: &Reader, choices: &Choices, folder: &Path) -> Result<Settings> {
    let mut settings: Settings = serde_json::from_value(reader.header().settings.clone())
        .map_err(|cause| damaged(folder, "settings", cause))?;
    settings.chains = Some(reader.header().chains);
    (settings.draws, settings.memory) = (choices.draws, Some(choices.memory));
    settings.output = Some(folder.into());
    // The precision guard's remedies discard draws, so now it may only warn.
    if choices.extended && matches!(choices.seat, Seat::Gpu(_) | Seat::CpuF32) {
        settings.precision = Precision::F32;
    }
    Ok(settings)
}

fn compile(reader: &Reader, choices: &Choices, folder: &Path) -> Result<Compiled> {
    let header = reader.header();
    let settings = &stored_settings(reader, choices, folder)?;
    let compiled =
        Compiled::for_run(&Model::stored(header)?, Key::from_seed(header.seed), settings)?;
    if compiled.dimension() != choices.homes.len()
        || series::list(&compiled, &choices.homes) != header.series
    {
        return Err(Error::input(format!(
            "{}: the stored draws do not match the stored model; use the manychain that made them",
            folder.display()
        )));
    }
    Ok(compiled)
}

fn stored_plan(
    reader: &Reader,
    compiled: &Compiled,
    settings: &Settings,
    choices: &Choices,
    moment: Option<&Moment>,
) -> Result<Plan> {
    let on_cpu = Settings { backend: Backend::Cpu, ..settings.clone() };
    let mut plan = Plan::new(compiled, &on_cpu, &Files::stored(reader.header()), &mut Vec::new())?;
    // A run that has left its GPU for good does not need it.
    let settled = moment.map(|moment| &moment.standing).filter(|standing| standing.warmed_up);
    let seat = settled.map_or(&choices.seat, |standing| &standing.seat);
    plan.processor = seat.open(settings.device.as_deref())?;
    plan.group_size = reader.header().group_size;
    [plan.budget, plan.goal.gradient_budget] = choices.budgets;
    Ok(plan)
}

fn move_to_cpu(choices: &mut Choices, moment: Option<&mut Moment>) {
    if let Some(Moment { standing, .. }) = moment
        && let Seat::Gpu(name) = &standing.seat
    {
        let done = standing.iteration;
        choices
            .notes
            .push(format!("The run moved from {name} to the CPU after {done} iterations."));
        standing.seat = Seat::CpuF32;
    }
    if matches!(choices.seat, Seat::Gpu(_)) {
        choices.seat = Seat::CpuF32;
    }
}

/// None if the run has to be repeated from its seed.
fn restore(
    reader: &Reader,
    compiled: &Compiled,
    settings: &Settings,
    plan: &Plan,
    choices: &mut Choices,
    Moment { mut standing, tally, chains, tuner }: Moment,
) -> Result<Option<Restored>> {
    let (warmup, mut reviewer) = match tuner.unpack(&tuner_make(compiled, plan)) {
        Some(tuner) if !choices.extended => tuner,
        _ if standing.warmed_up => {
            (ended_warmup(compiled, plan, &standing), Reviewer::new(true, false))
        }
        _ => {
            let note = "Another version of manychain began the warm-up, so it was repeated.";
            choices.notes.push(note.into());
            return Ok(None);
        }
    };
    if let Some(draws) = settings.draws {
        (standing.wanted, reviewer.may_extend) = (tally.kept.max(draws as usize), false);
    }
    let draws = series::reload(reader, compiled, &choices.homes, tally, Memory::of(settings))?;
    Ok(Some(Restored { standing, chains, warmup, reviewer, draws }))
}
