//! Making a run's folder, and the lock that keeps a second writer out.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::manifest::OWN_FOLDER;
use super::metadata::{self, GROUPS};
use super::{disk, names};
use crate::error::{Error, Result};

/// The operating system releases it when this is dropped or the process dies.
pub struct Lock {
    _file: File,
}

fn lock_path(root: &Path) -> PathBuf {
    root.join(OWN_FOLDER).join("lock")
}

fn open_lock(root: &Path) -> Result<File> {
    let path = lock_path(root);
    disk::make_folder(&root.join(OWN_FOLDER))?;
    let file = File::options().write(true).create(true).truncate(false).open(&path);
    file.map_err(|cause| disk::cannot_write(&path, &cause))
}

pub fn lock(root: &Path) -> Result<Lock> {
    let (file, name) = (open_lock(root)?, root.display());
    match file.try_lock() {
        Ok(()) => Ok(Lock { _file: file }),
        Err(TryLockError::WouldBlock) => Err(Error::input(format!(
            "{name} is locked: another process is writing to it; wait for it, or use another folder"
        ))),
        Err(TryLockError::Error(cause)) => {
            Err(Error::runtime(format!("cannot lock {name}: {cause}")))
        }
    }
}

/// Whether this is, or was to be, a stored run. A damaged one counts.
pub fn holds_run(root: &Path) -> bool {
    lock_path(root).is_file() || root.join(OWN_FOLDER).join("run.json").is_file()
}

/// Refuses a path that is, or lies in, one of the files and folders that make up this run.
pub fn refuse_own_path(root: &Path, path: &Path) -> Result<()> {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let existing = whole.ancestors().find_map(|path| path.canonicalize().ok()).unwrap_or_default();
    let own = [metadata::FILE, OWN_FOLDER].into_iter().chain(GROUPS);
    if own.filter_map(|name| root.join(name).canonicalize().ok()).any(|x| existing.starts_with(x)) {
        return Err(Error::input(format!(
            "cannot write {}: the stored run keeps its own files there; choose another name",
            path.display()
        )));
    }
    Ok(())
}

/// What the file system under a folder with a lock file cannot do.
pub fn limits(root: &Path) -> names::Limits {
    let folds_case = lock_path(root).with_file_name("LOCK").exists();
    names::Limits { folds_case, reserves_devices: cfg!(windows) }
}

/// Has `fill` write a run with its first commit, and leaves it at `root`, locked.
pub fn create(root: &Path, overwrite: bool, fill: impl Fn(&Path) -> Result<()>) -> Result<Lock> {
    if root.symlink_metadata().is_err() {
        create_beside(root, &fill)?;
        return lock(root);
    }
    // A folder that exists may be a mount point or someone's working directory, so it stays.
    let lock = claim(root, overwrite)?;
    // Without its root's metadata the old run is gone at once, and never half there.
    disk::remove(&root.join(metadata::FILE))?;
    disk::sync_folder(root)?;
    let own = disk::list(&root.join(OWN_FOLDER))?.into_iter().filter(|x| *x != lock_path(root));
    own.chain(GROUPS.map(|group| root.join(group))).try_for_each(|path| disk::remove(&path))?;
    fill(root)?;
    Ok(lock)
}

/// Finds out now, and without a trace, whether [`create`] would refuse this path.
pub fn check_vacant(root: &Path, overwrite: bool) -> Result<()> {
    let is_vacant =
        root.symlink_metadata().is_err() || root.is_dir() && disk::list(root)?.is_empty();
    if is_vacant { Ok(()) } else { claim(root, overwrite).map(drop) }
}

/// Locks a path that exists, if a new run may go there.
fn claim(root: &Path, overwrite: bool) -> Result<Lock> {
    let name = root.display();
    if !root.is_dir() {
        return Err(Error::input(format!("{name} already exists and is not a folder")));
    }
    let had_run = holds_run(root);
    if !had_run && !disk::list(root)?.is_empty() {
        return Err(Error::input(format!(
            "{name} already exists, is not empty and is not a stored run, so it is never overwritten; use another folder"
        )));
    }
    let lock = lock(root)?;
    if !overwrite && (had_run || root.join(metadata::FILE).exists()) {
        return Err(Error::input(format!(
            "{name} already exists and holds a run; continue it with `manychain resume`, replace it with --overwrite, or use another folder"
        )));
    }
    Ok(lock)
}

/// Builds the run under another name, so that the folder is complete from the moment it appears.
fn create_beside(root: &Path, fill: &impl Fn(&Path) -> Result<()>) -> Result<()> {
    let unusable = |cause: &dyn std::fmt::Display| {
        Error::input(format!("cannot make the folder {}: {cause}", root.display()))
    };
    let whole = std::path::absolute(root).map_err(|cause| unusable(&cause))?;
    let parent = whole.parent().ok_or_else(|| unusable(&"it has no parent"))?;
    let draft = parent.join(format!(".manychain-{:016x}.tmp", rand::random::<u64>()));
    fs::create_dir_all(&draft).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::StorageFull => disk::cannot_write(root, &cause),
        _ => unusable(&cause),
    })?;
    let build = || {
        open_lock(&draft)?;
        fill(&draft)?;
        fs::rename(&draft, root).map_err(|cause| {
            if root.exists() {
                unusable(&"another process made it first")
            } else {
                unusable(&cause)
            }
        })?;
        disk::sync_folder(parent)
    };
    build().inspect_err(|_| {
        // The first fault is the one to report.
        let _ = disk::remove(&draft);
    })
}
