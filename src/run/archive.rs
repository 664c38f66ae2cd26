//! The folder of a run that is under way: what is written to it, and when.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::Summary;
use super::checkpoint::{Checkpoint, Choices, Moment};
use crate::error::{Error, Result};
use crate::store::{Block, Commit, Header, Options, Reader, WarmupStep, Writer};

/// A checkpoint is due after a quarter of the time so far, within these bounds.
const INTERVAL: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(10));
/// Checkpoints take at most one part in so many of the sampler's time.
const COST_RATIO: u32 = 20;

enum Folder {
    /// It appears with the first checkpoint, so that a run that cannot start leaves nothing.
    Planned(Header, Options),
    Open(Writer),
}

pub struct Archive {
    pub path: PathBuf,
    pub choices: Choices,
    pub course: Vec<WarmupStep>,
    /// The stored draws belong to a round that was discarded.
    pub is_stale: bool,
    folder: Folder,
    last: Option<Commit>,
    opened: Instant,
    due: Instant,
}

/// What becomes of the stored draws at a checkpoint.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Keep,
    Halve,
}

impl Archive {
    pub fn planned(path: &Path, header: Header, options: Options, choices: Choices) -> Self {
        Self::new(path, Folder::Planned(header, options), choices, Vec::new())
    }

    pub fn reopened(
        path: &Path,
        writer: Writer,
        choices: Choices,
        course: Vec<WarmupStep>,
    ) -> Self {
        Self::new(path, Folder::Open(writer), choices, course)
    }

    fn new(path: &Path, folder: Folder, choices: Choices, course: Vec<WarmupStep>) -> Self {
        let (path, now) = (path.into(), Instant::now());
        Self { path, choices, course, is_stale: false, folder, last: None, opened: now, due: now }
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    pub fn append(&mut self, block: Block) -> Result<()> {
        assert!(!self.is_stale, "a checkpoint comes before a round's first draws");
        self.writer().append(block)
    }

    /// Counts draws that workers have written, and the integer series that lack some of them.
    pub fn adopt(&mut self, draws: usize, incomplete: Vec<usize>) -> Result<()> {
        self.writer().adopt(draws, incomplete)
    }

    /// Waits for the last checkpoint, and opens it.
    pub fn committed(&mut self) -> Result<Reader> {
        self.writer().reader()
    }

    /// Commits the draws so far, with the checkpoint that `moment` makes.
    pub fn save(
        &mut self,
        change: Change,
        seconds: f64,
        moment: impl FnOnce() -> Result<Option<Moment>>,
    ) -> Result<()> {
        let began = Instant::now();
        let moment = moment()?;
        let seat = moment.as_ref().map(|moment| &moment.standing).filter(|now| !now.piloting);
        let device = seat.map_or(&self.choices.seat, |standing| &standing.seat).describe();
        let checkpoint = Checkpoint { choices: self.choices.clone(), seconds, moment }.to_bytes();
        let commit = Commit { checkpoint, warmup: self.course.clone(), device, summary: None };
        let cost = began.elapsed();
        match &mut self.folder {
            Folder::Planned(header, options) => {
                self.folder = Folder::Open(Writer::create(&self.path, header, &commit, options)?);
            }
            Folder::Open(writer) if self.is_stale => writer.reset(commit.clone())?,
            Folder::Open(writer) if change == Change::Halve => writer.halve(commit.clone())?,
            Folder::Open(writer) => writer.commit(commit.clone())?,
        }
        (self.last, self.is_stale) = (Some(commit), false);
        let interval = (self.opened.elapsed() / 4).clamp(INTERVAL.0, INTERVAL.1);
        self.due = Instant::now() + interval.max(cost * COST_RATIO);
        Ok(())
    }

    /// Adds the summary of the draws at the last checkpoint, and waits until all is on disk.
    pub fn conclude(&mut self, summary: &Summary) -> Result<()> {
        let json = serde_json::to_string_pretty(summary)
            .map_err(|cause| Error::runtime(format!("cannot write JSON: {cause}")))?;
        let last = self.last.take().expect("a checkpoint follows a round's last draws");
        self.writer().commit(Commit { summary: Some(json), ..last })?;
        self.writer().wait()
    }

    /// What to report when `error` has ended the run.
    pub fn explain(&mut self, error: Error) -> Error {
        let Folder::Open(writer) = &mut self.folder else { return error };
        let error = writer.wait().err().unwrap_or(error);
        error.advise(format_args!(
            "The run is kept up to its last checkpoint; continue it with `manychain resume {}`.",
            self.path.display()
        ))
    }

    fn writer(&mut self) -> &mut Writer {
        match &mut self.folder {
            Folder::Open(writer) => writer,
            Folder::Planned(..) => unreachable!("a run begins with a checkpoint"),
        }
    }
}
