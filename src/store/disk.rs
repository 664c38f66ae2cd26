//! Files that survive a crash, and the messages for when they do not.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::error::{Error, Result};

/// The files that are worked on at once.
pub const THREADS: usize = 8;

pub fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let path = path.display();
    Error::runtime(match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            format!("cannot write {path}: the disk is full ({cause})")
        }
        _ => format!("cannot write {path}: {cause}"),
    })
}

pub fn damaged(path: &Path, fault: impl Display) -> Error {
    Error::input(format!("the stored run is damaged: {} {fault}", path.display()))
}

pub fn cannot_read(path: &Path, cause: &io::Error) -> Error {
    match cause.kind() {
        ErrorKind::NotFound => damaged(path, "is missing"),
        _ => Error::input(format!("cannot read {}: {cause}", path.display())),
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|cause| cannot_read(path, &cause))
}

pub fn check_length(path: &Path, found: u64, expected: u64) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    let fault = if found < expected { "is truncated" } else { "is too long" };
    Err(damaged(path, format_args!("{fault}: it has {found} bytes, not {expected}")))
}

pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| cannot_write(path, &cause))
}

/// The name under which a file is written before it takes its own.
pub fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("tmp")
}

/// Gives `path` these bytes or leaves it as it was. They are on disk before the name points at
/// them; the name is on disk after [`sync_folder`].
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    Draft::write(path, None, bytes)?.publish(false)
}

/// The first half of [`replace`]: a file that is written, but may not be on disk yet.
pub struct Draft {
    file: File,
    draft: PathBuf,
    path: PathBuf,
}

impl Draft {
    /// Writers that may be at work on one path at once need a `tag` each.
    pub fn write(path: &Path, tag: Option<u64>, bytes: &[u8]) -> Result<Self> {
        path.parent().map_or(Ok(()), make_folder)?;
        let draft = match tag {
            Some(tag) => draft_of(&path.with_added_extension(format!("{tag:x}"))),
            None => draft_of(path),
        };
        match File::create(&draft).and_then(|mut file| file.write_all(bytes).map(|()| file)) {
            Ok(file) => Ok(Self { file, draft, path: path.into() }),
            Err(cause) => Err(abandon(&draft, path, &cause)),
        }
    }

    /// `evict` takes the bytes out of the operating system's cache, where it has a way to.
    pub fn publish(self, evict: bool) -> Result<()> {
        let Self { file, draft, path } = self;
        let publish = || {
            file.sync_data()?;
            if evict {
                evict_from_cache(&file);
            }
            drop(file);
            fs::rename(&draft, &path)
        };
        publish().map_err(|cause| abandon(&draft, &path, &cause))
    }
}

fn abandon(draft: &Path, path: &Path, cause: &io::Error) -> Error {
    // The first fault is the one to report, and the next writer sweeps up what is left.
    let _ = fs::remove_file(draft);
    cannot_write(path, cause)
}

#[cfg(target_os = "linux")]
fn evict_from_cache(file: &File) {
    use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};
    // It is only advice.
    let _ = posix_fadvise(file, 0, 0, PosixFadviseAdvice::POSIX_FADV_DONTNEED);
}

#[cfg(not(target_os = "linux"))]
fn evict_from_cache(_: &File) {}

/// Puts a folder's list of names on disk. Windows, and some network file systems, have no way to.
pub fn sync_folder(path: &Path) -> Result<()> {
    if cfg!(windows) {
        return Ok(());
    }
    match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(cause) if !matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Err(cannot_write(path, &cause))
        }
        _ => Ok(()),
    }
}

/// What a folder holds; nothing, if it does not exist.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    match fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
    {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.map_err(|cause| cannot_read(folder, &cause)),
    }
}

/// Whether this is a folder itself, and no link to one.
pub fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
}

/// Removes a file or a whole folder, if it exists. Links are not followed.
pub fn remove(path: &Path) -> Result<()> {
    match if is_folder(path) { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cannot_write(path, &cause)),
        _ => Ok(()),
    }
}

/// Runs `task` on every item, several at a time, since a file spends most of its time waiting for
/// the disk. These threads are not rayon's, which are busy sampling.
pub fn for_each<T: Send>(items: Vec<T>, task: impl Fn(T) -> Result<()> + Sync) -> Result<()> {
    let helpers = 1..THREADS.min(items.len());
    let items = Mutex::new(items.into_iter());
    let next = || items.lock().ok()?.next();
    let work = || std::iter::from_fn(next).try_for_each(&task);
    std::thread::scope(|scope| {
        // If a thread cannot be had, the others do its share.
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = helpers.filter_map(spawn).collect();
        work()?;
        helpers
            .into_iter()
            .try_for_each(|helper| helper.join().unwrap_or_else(|x| resume_unwind(x)))
    })
}
