//! Writing a run on a thread of its own, so that sampling goes on meanwhile.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use super::folder::{self, Lock};
use super::scribe::Scribe;
use super::{Block, Commit, Header, Reader, metadata};
use crate::error::{Error, Result};

/// How a new run is stored.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether to replace a stored run. Nothing else is ever replaced.
    pub overwrite: bool,
    /// A guess at the draws a chain, which only shapes the chunks.
    pub expected_draws: usize,
    /// The bytes of draws that the writer may hold, or else two blocks and one draw of all chains.
    /// Half is for the chunks being filled and half for the queue. With 256 MiB, chunks are large
    /// even for thousands of chains.
    pub memory: usize,
    /// The chains in a chunk, if [`super::Band`]s are to write them.
    pub band: Option<usize>,
}

/// The most jobs that wait, however small they are, so that [`Writer::wait`] is quick.
const MOST_JOBS: usize = 64;

type Job = Box<dyn FnOnce(&mut Scribe) -> Result<()> + Send>;

/// The one writer of a folder.
///
/// Its methods queue their work and return, unless the queue is full. A fault therefore shows in a
/// later call, and in all after it; the last commit stays intact. Dropping it finishes what is
/// queued, but only [`Writer::wait`] says whether that worked.
pub struct Writer {
    root: PathBuf,
    /// For each series, its values in one draw of all chains.
    widths: Vec<usize>,
    jobs: Option<Sender<(Job, usize)>>,
    /// The size of each job that is done.
    done: Receiver<Result<usize>>,
    thread: Option<JoinHandle<()>>,
    queued_jobs: usize,
    queued_bytes: usize,
    most_bytes: usize,
    fault: Option<Error>,
    _lock: Lock,
}

impl Writer {
    /// Makes a run without draws. A new folder appears with `first` already committed.
    pub fn create(root: &Path, header: &Header, first: &Commit, options: &Options) -> Result<Self> {
        let fill = |folder: &Path| Scribe::begin(folder, header, options, first);
        let lock = folder::create(root, options.overwrite, fill)?;
        Self::start(&Reader::open(root)?, lock, options.memory)
    }

    /// Continues a run from its last commit, which the reader shows. All of that is verified, and
    /// anything past it is dropped. `memory` is as in [`Options`], but the chunks keep their shape.
    pub fn reopen(root: &Path, memory: usize) -> Result<(Self, Reader)> {
        // No lock file is left in a folder that is not ours.
        metadata::read_root(root)?;
        let lock = folder::lock(root)?;
        let reader = Reader::open(root)?;
        reader.verify()?;
        Ok((Self::start(&reader, lock, memory)?, reader))
    }

    fn start(reader: &Reader, lock: Lock, memory: usize) -> Result<Self> {
        let mut scribe = Scribe::after(reader)?;
        let ((jobs, queue), (report, done)) = (channel::<(Job, usize)>(), channel());
        let work = move || {
            for (job, bytes) in queue {
                let outcome = job(&mut scribe).map(|()| bytes);
                let failed = outcome.is_err();
                if report.send(outcome).is_err() || failed {
                    break;
                }
            }
        };
        let thread =
            std::thread::Builder::new().name("store".into()).spawn(work).map_err(|cause| {
                Error::runtime(format!("cannot start the thread that stores the draws: {cause}"))
            })?;
        let header = reader.header();
        Ok(Self {
            root: reader.root.clone(),
            widths: header.series.iter().map(|series| series.size() * header.chains).collect(),
            jobs: Some(jobs),
            done,
            thread: Some(thread),
            queued_jobs: 0,
            queued_bytes: 0,
            most_bytes: memory / 2,
            fault: None,
            _lock: lock,
        })
    }

    /// Adds draws. No reader sees them before the next commit.
    pub fn append(&mut self, block: Block) -> Result<()> {
        let lengths = self.widths.iter().map(|width| width * block.draws);
        assert!(block.values.iter().map(Vec::len).eq(lengths), "a block has every value");
        let bytes = 8 * block.values.iter().map(Vec::len).sum::<usize>();
        self.queue(bytes, move |scribe| scribe.append(&block))
    }

    /// Counts draws that [`super::Band`]s have written for all chains, and what they found incomplete.
    pub fn adopt(&mut self, draws: usize, incomplete: Vec<usize>) -> Result<()> {
        self.queue(0, move |scribe| {
            scribe.adopt(draws, incomplete);
            Ok(())
        })
    }

    /// Commits all draws so far, together with `commit`.
    pub fn commit(&mut self, commit: Commit) -> Result<()> {
        self.queue(commit.checkpoint.len(), move |scribe| scribe.commit(&commit))
    }

    /// Discards all draws and commits, in one step.
    pub fn reset(&mut self, commit: Commit) -> Result<()> {
        self.queue(commit.checkpoint.len(), move |scribe| scribe.reset(&commit))
    }

    /// Keeps the second, fourth and so on of the draws and commits, in one step. Draws that were
    /// appended since the last commit are lost.
    pub fn halve(&mut self, commit: Commit) -> Result<()> {
        let reader = self.reader()?;
        self.queue(commit.checkpoint.len(), move |scribe| scribe.halve(&reader, &commit))
    }

    /// Returns when all that was queued is done, and every commit is on disk.
    pub fn wait(&mut self) -> Result<()> {
        self.wait_until(|writer| writer.queued_jobs == 0)
    }

    /// Waits, and opens the last commit.
    pub fn reader(&mut self) -> Result<Reader> {
        self.wait()?;
        Reader::open(&self.root)
    }

    fn queue(
        &mut self,
        bytes: usize,
        job: impl FnOnce(&mut Scribe) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.wait_until(|writer| {
            let fits = writer.queued_bytes + bytes <= writer.most_bytes;
            writer.queued_jobs == 0 || (fits && writer.queued_jobs < MOST_JOBS)
        })?;
        if let Some(jobs) = &self.jobs {
            // If the thread has just failed, the next call finds its report.
            let _ = jobs.send((Box::new(job), bytes));
        }
        self.queued_jobs += 1;
        self.queued_bytes += bytes;
        Ok(())
    }

    fn wait_until(&mut self, is_ready: impl Fn(&Self) -> bool) -> Result<()> {
        let lost = |_| Err(Error::runtime("the thread that stores the draws has failed"));
        loop {
            if let Some(fault) = &self.fault {
                return Err(fault.clone());
            }
            let outcome = match self.done.try_recv() {
                Ok(outcome) => outcome,
                Err(_) if is_ready(self) => return Ok(()),
                Err(_) => self.done.recv().unwrap_or_else(lost),
            };
            match outcome {
                Ok(bytes) => {
                    self.queued_jobs -= 1;
                    self.queued_bytes -= bytes;
                }
                Err(fault) => self.fault = Some(fault),
            }
        }
    }
}

impl Drop for Writer {
    /// The lock must outlast the thread.
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            // A panic has been printed already.
            let _ = thread.join();
        }
    }
}
