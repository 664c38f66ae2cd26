//! What a run has asked of its device. Unlike times, these counts carry over to other devices.

use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct Counters {
    pub pipelines: u64,
    pub dispatches: u64,
    pub submissions: u64,
    pub bytes_read: u64,
    /// Waits that left the device with nothing to do.
    pub blocking_waits: u64,
    /// Spent on compiling the pipelines.
    #[serde(skip)]
    pub compile_seconds: f64,
}

impl Counters {
    /// Adds what has been counted between two readings.
    pub fn add_between(&mut self, earlier: &Self, later: &Self) {
        self.pipelines += later.pipelines - earlier.pipelines;
        self.dispatches += later.dispatches - earlier.dispatches;
        self.submissions += later.submissions - earlier.submissions;
        self.bytes_read += later.bytes_read - earlier.bytes_read;
        self.blocking_waits += later.blocking_waits - earlier.blocking_waits;
        self.compile_seconds += later.compile_seconds - earlier.compile_seconds;
    }
}

/// Clones count together.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<Mutex<Counters>>);

impl Meter {
    pub(super) fn count(&self, change: impl FnOnce(&mut Counters)) {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
    }

    pub fn read(&self) -> Counters {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
