//! A run for a program that wants all of it, stored or not: statistics and reports too.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checkpoint::Seat;
use super::cluster::Courier;
use super::compiled::in_pool;
use super::elements::Elements;
use super::fit::{Event, Fit, Sitting};
use super::journal::Journal;
use super::memory::{DEFAULT_MEMORY, Memory};
use super::{Model, Settings, series, summarise_stored};
use crate::backend::{Batch, Stop};
use crate::error::{Error, Result};
use crate::store::{Block, Commit, Header, Options, Part, Series, Source, Writer};

pub struct Record {
    pub fit: Fit,
    /// The model's variables and the sample statistics, at their places in a stored run.
    series: Vec<Series>,
    rest: Rest,
}

/// Where all but the variables' draws is.
enum Rest {
    Stored(PathBuf),
    Held { sources: Vec<Source>, commit: Commit, details: Batch },
}

impl Record {
    /// As [`super::sample`], on the workers of `courier` if there is one.
    pub fn sample(
        model: &Model,
        settings: &Settings,
        courier: Option<Arc<dyn Courier>>,
        stop: &Stop,
        observer: &mut (dyn FnMut(Event) + Send),
    ) -> Result<Self> {
        settings.validate()?;
        in_pool(settings.threads, || {
            let model = &model.sealed()?;
            let mut journal = Journal::default();
            let (mut sitting, compiled) = Sitting::first_on(courier, model, settings, stop)?;
            // Compiling cannot be interrupted, but nothing is to be replaced after it was.
            stop.check()?;
            let series = series::list(&compiled, &series::homes(&compiled));
            if let Some(folder) = &settings.output {
                let rest = Rest::Stored(absolute(folder));
                return Ok(Self { fit: sitting.run(compiled, observer)?, series, rest });
            }
            let device = Seat::of(&sitting.plan.processor).describe();
            sitting.journal = Some(&mut journal);
            let fit = sitting.run(compiled, observer)?;
            if let Ok((_, draws)) = fit.held() {
                journal.follow(draws);
            }
            let commit = Commit {
                warmup: std::mem::take(&mut journal.course),
                summary: Some(serde_json::json!(fit.summary()).to_string()),
                device,
                ..Commit::default()
            };
            let rest =
                Rest::Held { sources: model.sources(), commit, details: journal.into_batch() };
            Ok(Self { fit, series, rest })
        })
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let fit = Fit::stored(summarise_stored(folder)?, folder, None);
        let series = fit.reader(folder)?.header().series.clone();
        Ok(Self { fit, series, rest: Rest::Stored(absolute(folder)) })
    }

    pub fn variables(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| series.part.is_posterior())
    }

    /// Each sample statistic with its values: by chain, then draw.
    pub fn statistics(&self) -> Result<Vec<(&Series, Vec<f64>)>> {
        let statistics =
            (self.series.iter().enumerate()).filter(|(_, x)| x.part == Part::Statistic);
        match &self.rest {
            Rest::Stored(folder) => in_pool(None, || {
                let (reader, summary) = (self.fit.reader(folder)?, self.fit.summary());
                let read =
                    |place| reader.read_part(place, 0..1, 0..summary.chains, 0..summary.draws);
                statistics.map(|(place, series)| Ok((series, read(place)?))).collect()
            }),
            Rest::Held { details, .. } => {
                let (_, draws) = self.fit.held()?;
                let values = series::further_values(
                    &[],
                    &draws.points(0..draws.kept),
                    details,
                    0..draws.kept,
                );
                Ok(statistics.map(|(_, series)| series).zip(values).collect())
            }
        }
    }

    /// The folder of the run. One that has none is written to `scratch`, to be read but not resumed.
    pub fn folder<'a>(&'a self, scratch: &'a Path) -> Result<&'a Path> {
        let (sources, commit, details) = match &self.rest {
            Rest::Stored(folder) if self.fit.reader(folder)?.draws() > self.fit.summary().draws => {
                let name = folder.display();
                return Err(Error::input(format!("{name} now holds more draws; load it again")));
            }
            Rest::Stored(folder) => return Ok(folder),
            Rest::Held { sources, commit, details } => (sources, commit, details),
        };
        let (compiled, draws) = self.fit.held()?;
        let (layout, memory) = (draws.layout, Memory::new(DEFAULT_MEMORY));
        let header = Header {
            chains: layout.chains,
            group_size: layout.group_size,
            seed: self.fit.summary().seed,
            sources: sources.clone(),
            series: self.series.clone(),
            ..Header::default()
        };
        let options = Options {
            overwrite: false,
            expected_draws: draws.kept,
            memory: memory.for_store(),
            band: None,
        };
        in_pool(None, || {
            let mut writer = Writer::create(scratch, &header, &Commit::default(), &options)?;
            let (elements, homes) = (Elements::new(compiled, memory), series::homes(compiled));
            for piece in elements.pieces(layout.chains, draws.kept) {
                let points = draws.points(piece.clone());
                let mut values = elements.values(&points, None);
                values.extend(series::further_values(&homes, &points, details, piece));
                writer.append(Block { draws: points.draws, values })?;
            }
            writer.commit(commit.clone())?;
            writer.wait().map(|()| scratch)
        })
    }
}

fn absolute(folder: &Path) -> PathBuf {
    std::path::absolute(folder).unwrap_or_else(|_| folder.into())
}
