//! What the command does on Ctrl-C. The library's functions leave signals alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::backend::Stop;

pub const INTERRUPTED: u8 = 130;

/// Turns Ctrl-C, SIGTERM and SIGHUP into a request to stop. A second one ends the process at once,
/// as does one that comes before the chains have begun to move.
pub struct Interrupts {
    pub stop: Stop,
    under_way: Arc<AtomicBool>,
}

impl Interrupts {
    pub fn catch() -> Self {
        let this = Self { stop: Stop::default(), under_way: Arc::default() };
        let (stop, under_way) = (this.stop.clone(), this.under_way.clone());
        let handle = move || {
            if stop.is_requested() || !under_way.load(Ordering::Relaxed) {
                std::process::exit(INTERRUPTED.into());
            }
            stop.request();
        };
        let spares_hangups = is_ignored(SIGHUP);
        // If a program that embeds the command has a handler already, signals are its business.
        let _ = ctrlc::set_handler(handle);
        if spares_hangups {
            // `nohup` asked for this.
            ignore(SIGHUP);
        }
        this
    }

    pub fn note_progress(&self) {
        self.under_way.store(true, Ordering::Relaxed);
    }
}

/// Makes a write past the limit on file sizes fail as on a full disk, instead of ending the process.
pub fn survive_file_size_limit() {
    if cfg!(any(target_os = "macos", all(target_os = "linux", not(target_arch = "mips64")))) {
        ignore(SIGXFSZ);
    }
}

const SIGHUP: i32 = 1;
const SIGXFSZ: i32 = 25;
/// `SIG_IGN`
const IGNORE: usize = 1;

fn ignore(number: i32) {
    replace_handler(number, IGNORE);
}

fn is_ignored(number: i32) -> bool {
    let earlier = replace_handler(number, IGNORE);
    replace_handler(number, earlier);
    earlier == IGNORE
}

#[cfg(unix)]
fn replace_handler(number: i32, handler: usize) -> usize {
    unsafe extern "C" {
        fn signal(number: i32, handler: usize) -> usize;
    }
    // SAFETY: the handler is `SIG_IGN`, or one that `signal` returned for this number.
    unsafe { signal(number, handler) }
}

#[cfg(not(unix))]
fn replace_handler(_number: i32, _handler: usize) -> usize {
    0
}
