//! The progress bar, which is drawn only when standard error is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::common::say_note;
use crate::run::Event;

pub struct Progress {
    bar: ProgressBar,
    /// What the bar is showing, and its length.
    showing: (&'static str, Option<u64>),
}

impl Progress {
    pub fn new() -> Self {
        let mut progress = Self {
            bar: ProgressBar::no_length().with_finish(ProgressFinish::AndClear),
            showing: ("", None),
        };
        progress.set("Compiling", None, None);
        progress
    }

    pub fn show(&mut self, event: Event) {
        if let Event::Note(note) = event {
            self.bar.suspend(|| say_note(note));
        } else if let Some((activity, done, total)) = event.progress() {
            self.set(activity, done, total);
        }
    }

    fn set(&mut self, activity: &'static str, done: Option<u64>, total: Option<u64>) {
        if self.bar.is_hidden() {
            return;
        }
        if self.showing != (activity, total) {
            self.showing = (activity, total);
            let template = match (done, total) {
                (_, Some(_)) => "{msg} {bar:40} {pos}/{len}, {eta} left",
                (Some(_), None) => "{msg} {spinner} iteration {pos}",
                (None, None) => "{msg}",
            };
            self.bar.set_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            self.bar.set_length(total.unwrap_or(u64::MAX));
            self.bar.reset_eta();
            self.bar.set_message(activity);
        }
        self.bar.set_position(done.unwrap_or(0));
    }
}
