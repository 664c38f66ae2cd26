//! A run on a thread of its own. The caller asks it for news, and so stays free to answer signals.

use std::ffi::OsString;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Outcome;
use crate::backend::Stop;
use crate::cli::sample_settings;
use crate::error::{Error, Result};
use crate::run::{Courier, Event, Model, Record};

pub enum News {
    Note(String),
    /// What every [`super::Worker`] is made from. It comes before the first tasks.
    Brief(Vec<u8>),
    /// The run waits for [`Job::answer`].
    Tasks(Vec<Vec<u8>>),
    Ended(Result<Box<Outcome>>),
}

/// What the run is doing, how much of it is done, and how much there is.
pub type Progress = (&'static str, Option<u64>, Option<u64>);

type Answers = Result<Vec<Vec<u8>>>;

/// Dropping it stops the run.
pub struct Job {
    news: Mutex<Receiver<News>>,
    answers: Sender<Answers>,
    progress: Arc<Mutex<Progress>>,
    stop: Stop,
}

impl Job {
    /// `flags` are those of `manychain sample`. With `workers`, that many move the chains.
    pub fn start(model: Model, flags: Vec<OsString>, workers: Option<usize>) -> Result<Self> {
        let settings = sample_settings(flags)?;
        let ((tell, news), (answers, replies)) = (channel(), channel());
        let progress = Arc::new(Mutex::new(("Compiling", None, None)));
        let this = Self { news: news.into(), answers, progress, stop: Stop::default() };
        let (progress, stop) = (this.progress.clone(), this.stop.clone());
        let courier = workers.map(|workers| {
            let (tell, replies, stop) = (tell.clone(), Mutex::new(replies), stop.clone());
            Arc::new(Relay { workers, tell, replies, stop }) as Arc<dyn Courier>
        });
        // Sending fails only when the job has been dropped, and then nobody is listening.
        let run = move || {
            let mut observe = |event: Event| match event {
                Event::Note(note) => drop(tell.send(News::Note(note.into()))),
                event => event.progress().into_iter().for_each(|now| *lock(&progress) = now),
            };
            let record = Record::sample(&model, &settings, courier, &stop, &mut observe);
            let _ = tell.send(News::Ended(record.map(|record| Box::new(Outcome(record)))));
        };
        let thread = std::thread::Builder::new().name("run".into()).spawn(run);
        thread.map_err(|cause| Error::runtime(format!("cannot start threads: {cause}")))?;
        Ok(this)
    }

    /// The next news, if any comes within this time.
    pub fn next(&self, patience: Duration) -> Option<News> {
        match lock(&self.news).recv_timeout(patience) {
            Ok(news) => Some(news),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(News::Ended(Err(Error::runtime(
                "the run met a bug in manychain, which standard error describes",
            )))),
        }
    }

    pub fn progress(&self) -> Progress {
        *lock(&self.progress)
    }

    /// Gives the workers' answers to the last tasks, or why there are none.
    pub fn answer(&self, answers: std::result::Result<Vec<Vec<u8>>, String>) {
        let _ = self.answers.send(answers.map_err(Error::runtime));
    }

    /// Asks the run to end soon. Tasks need no answer from now on.
    pub fn stop(&self) {
        self.stop.request();
        let _ = self.answers.send(self.stop.check().map(|()| Vec::new()));
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes tasks to whoever holds the job.
struct Relay {
    workers: usize,
    tell: Sender<News>,
    replies: Mutex<Receiver<Answers>>,
    stop: Stop,
}

impl Courier for Relay {
    fn brief(&self, brief: Vec<u8>) -> Result<usize> {
        let _ = self.tell.send(News::Brief(brief));
        Ok(self.workers)
    }

    fn perform(&self, tasks: Vec<Vec<u8>>) -> Answers {
        self.stop.check()?;
        let _ = self.tell.send(News::Tasks(tasks));
        lock(&self.replies).recv().expect("a job answers when it is dropped")
    }
}
