//! Waits for chunks to reach the disk and gives them their names, while the next ones are written.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use super::disk::{self, Draft};
use crate::error::{Error, Result};

/// The drafts that may wait. Each is an open file, and macOS allows a process 256.
const MOST_WAITING: usize = 24;

/// Dropping it waits for the drafts, so that none is renamed after the folder's lock has gone.
pub struct Publisher {
    drafts: Option<SyncSender<(Draft, bool)>>,
    threads: Vec<JoinHandle<()>>,
    shared: Arc<Shared>,
}

struct Shared {
    queue: Mutex<Receiver<(Draft, bool)>>,
    fault: OnceLock<Error>,
}

impl Shared {
    fn publish(&self, (draft, evict): (Draft, bool)) {
        if let Err(fault) = draft.publish(evict) {
            self.fault.get_or_init(|| fault);
        }
    }

    fn check(&self) -> Result<()> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }
}

impl Publisher {
    pub fn start() -> Self {
        let (drafts, queue) = sync_channel(MOST_WAITING);
        let shared = Arc::new(Shared { queue: Mutex::new(queue), fault: OnceLock::new() });
        let spawn = |_| {
            let shared = shared.clone();
            let work = move || {
                let next = || shared.queue.lock().ok()?.recv().ok();
                std::iter::from_fn(next).for_each(|draft| shared.publish(draft));
            };
            std::thread::Builder::new().name("publish".into()).spawn(work).ok()
        };
        let threads: Vec<_> = (0..disk::THREADS).filter_map(spawn).collect();
        Self { drafts: (!threads.is_empty()).then_some(drafts), threads, shared }
    }

    /// Returns as soon as the draft is queued, so the fault may be an earlier one's. No two drafts
    /// may have one path. `evict` is as in [`Draft::publish`].
    pub fn add(&self, draft: Draft, evict: bool) -> Result<()> {
        match &self.drafts {
            Some(drafts) => {
                drafts.send((draft, evict)).expect("the queue lives as long as the publisher")
            }
            // No thread could be had.
            None => self.shared.publish((draft, evict)),
        }
        self.shared.check()
    }

    /// Returns when every draft is on disk under its name.
    pub fn finish(mut self) -> Result<()> {
        self.drafts = None;
        for thread in self.threads.drain(..) {
            thread.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
        self.shared.check()
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.drafts = None;
        for thread in self.threads.drain(..) {
            // A panic has been printed already.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_draft_has_its_name_and_its_bytes_at_the_end() {
        let folder = tempfile::tempdir().unwrap();
        let path = |number: usize| folder.path().join(number.to_string());
        let publisher = Publisher::start();
        for number in 0..2 * MOST_WAITING {
            let draft = Draft::write(&path(number), None, &number.to_le_bytes()).unwrap();
            publisher.add(draft, number % 2 == 0).unwrap();
        }
        publisher.finish().unwrap();
        assert_eq!(disk::list(folder.path()).unwrap().len(), 2 * MOST_WAITING);
        for number in 0..2 * MOST_WAITING {
            assert_eq!(disk::read(&path(number)).unwrap(), number.to_le_bytes());
        }
    }

    #[test]
    fn a_writer_that_dies_leaves_the_draft_of_another_whole() {
        let folder = tempfile::tempdir().unwrap();
        let (path, publisher) = (folder.path().join("chunk"), Publisher::start());
        let whole = Draft::write(&path, Some(1), b"draws").unwrap();
        drop(Draft::write(&path, Some(2), b"dr").unwrap());
        publisher.add(whole, false).unwrap();
        publisher.finish().unwrap();
        assert_eq!(disk::read(&path).unwrap(), b"draws");
    }

    #[test]
    fn the_fault_of_the_last_draft_is_not_lost() {
        let folder = tempfile::tempdir().unwrap();
        let taken = folder.path().join("taken");
        disk::make_folder(&taken.join("by a folder")).unwrap();
        let publisher = Publisher::start();
        // The fault may show here already.
        let _ = publisher.add(Draft::write(&taken, None, b"draws").unwrap(), false);
        let fault = publisher.finish().unwrap_err().to_string();
        assert!(fault.contains("cannot write") && fault.contains("taken"), "{fault}");
        assert_eq!(disk::list(folder.path()).unwrap(), [taken]);
    }
}
