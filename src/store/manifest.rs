//! The files under `manychain/` that say what a run holds.
//!
//! They form a chain of checksums: the root `zarr.json` names a commit and gives the checksum of
//! its `commit.json`, which gives those of its own files and of `run.json`, which gives those of
//! the sources. Replacing the root `zarr.json` therefore commits everything at once.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Commit, Header, Series, Source, SourceKind, disk, names};
use crate::error::{Error, Result};

/// The version of the format. Raise it when a reader of this one would misread a run.
pub const FORMAT: u64 = 1;
/// The folder for all that is no Zarr.
pub const OWN_FOLDER: &str = "manychain";

/// What a file must be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Seal {
    pub bytes: u64,
    pub crc32c: u32,
}

impl Seal {
    fn write(path: &Path, bytes: &[u8]) -> Result<Self> {
        disk::replace(path, bytes)?;
        Ok(Self { bytes: bytes.len() as u64, crc32c: crc32c::crc32c(bytes) })
    }

    fn write_json(path: &Path, value: &impl Serialize) -> Result<Self> {
        Self::write(path, &json_bytes(value))
    }

    fn read(self, path: &Path) -> Result<Vec<u8>> {
        let bytes = disk::read(path)?;
        disk::check_length(path, bytes.len() as u64, self.bytes)?;
        if crc32c::crc32c(&bytes) != self.crc32c {
            return Err(disk::damaged(path, "fails its checksum"));
        }
        Ok(bytes)
    }

    fn read_json<T: DeserializeOwned>(self, path: &Path) -> Result<T> {
        parse_json(path, &self.read(path)?)
    }
}

pub fn json_bytes(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec_pretty(value).expect("every key is a string");
    bytes.push(b'\n');
    bytes
}

pub fn parse_json<T: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|cause| {
        let fault = if cause.is_eof() { "is truncated" } else { "is malformed" };
        disk::damaged(path, format_args!("{fault}: {cause}"))
    })
}

/// A series, and how it lies on disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    #[serde(flatten)]
    pub series: Series,
    /// The array's name in its group.
    pub array: String,
    pub dimensions: Vec<String>,
    pub chunk_shape: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct SourceEntry {
    kind: SourceKind,
    name: String,
    file: String,
    #[serde(flatten)]
    seal: Seal,
}

/// `run.json`
#[derive(Serialize, Deserialize)]
struct RunFile {
    written_by: String,
    #[serde(flatten)]
    header: Header,
    sources: Vec<SourceEntry>,
    series: Vec<Entry>,
}

pub fn write_run(root: &Path, header: &Header, entries: &[Entry]) -> Result<Seal> {
    let own = root.join(OWN_FOLDER);
    let mut sources = Vec::new();
    for (number, Source { kind, name, bytes }) in header.sources.iter().enumerate() {
        let extension = Path::new(name).extension().and_then(|extension| extension.to_str());
        let extension = match kind {
            SourceKind::Model | SourceKind::Include => "stan",
            _ => extension.filter(|text| text.len() < 9 && names::is_plain(text)).unwrap_or("txt"),
        };
        let file = format!("{number}-{kind:?}.{extension}").to_ascii_lowercase();
        let seal = Seal::write(&own.join("sources").join(&file), bytes)?;
        sources.push(SourceEntry { kind: *kind, name: name.clone(), file, seal });
    }
    if !sources.is_empty() {
        disk::sync_folder(&own.join("sources"))?;
    }
    let header = Header {
        settings: header.settings.clone(),
        sources: Vec::new(),
        series: Vec::new(),
        ..*header
    };
    let written_by = concat!("manychain ", env!("CARGO_PKG_VERSION")).into();
    let run = RunFile { written_by, header, sources, series: entries.to_vec() };
    Seal::write_json(&own.join("run.json"), &run)
}

/// As [`read_run`], without the sources, of a run that a [`super::Reader`] has found sound.
pub fn read_entries(root: &Path, seal: Seal) -> Result<Vec<Entry>> {
    seal.read_json(&root.join(OWN_FOLDER).join("run.json")).map(|run: RunFile| run.series)
}

pub fn read_run(root: &Path, seal: Seal) -> Result<(Header, Vec<Entry>)> {
    let own = root.join(OWN_FOLDER);
    let path = own.join("run.json");
    let RunFile { mut header, sources, series, .. } = seal.read_json(&path)?;
    let is_sound = |entry: &Entry| {
        names::is_plain(&entry.array)
            && entry.chunk_shape.len() == entry.series.shape.len() + 2
            && entry.chunk_shape[..2] == series[0].chunk_shape[..2]
            && !entry.chunk_shape.contains(&0)
    };
    if !series.iter().all(is_sound) || !sources.iter().all(|source| names::is_plain(&source.file)) {
        return Err(disk::damaged(&path, "describes files that no run has"));
    }
    for SourceEntry { kind, name, file, seal } in sources {
        let bytes = seal.read(&own.join("sources").join(file))?;
        header.sources.push(Source { kind, name, bytes });
    }
    header.series = series.iter().map(|entry| entry.series.clone()).collect();
    Ok((header, series))
}

/// Which draws the arrays hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Extent {
    /// Draws a chain.
    pub draws: usize,
    /// How often the draws were discarded or thinned.
    pub round: u64,
    /// Whether chunks are named `c.0.0` and not `c/0/0`. Thinning switches, so that the new chunks
    /// can be written while the old ones are still the committed ones.
    pub dotted_keys: bool,
    /// The places of the integer series that lack some values.
    pub incomplete: Vec<usize>,
}

/// `commit.json`
#[derive(Serialize, Deserialize)]
struct CommitFile {
    #[serde(flatten)]
    extent: Extent,
    device: String,
    run: Seal,
    checkpoint: Seal,
    warmup: Seal,
    summary: Option<Seal>,
}

pub fn commit_folder(root: &Path, number: u64) -> PathBuf {
    root.join(OWN_FOLDER).join(format!("commit-{number}"))
}

pub fn write_commit(folder: &Path, run: Seal, extent: &Extent, commit: &Commit) -> Result<Seal> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let written = commit.warmup.iter().try_for_each(|step| table.serialize(step));
    written
        .and_then(|()| Ok(table.flush()?))
        .map_err(|cause| Error::runtime(format!("cannot write the course of warm-up: {cause}")))?;
    let summary = |json: &String| Seal::write(&folder.join("summary.json"), json.as_bytes());
    let file = CommitFile {
        extent: extent.clone(),
        device: commit.device.clone(),
        run,
        checkpoint: Seal::write(&folder.join("checkpoint.bin"), &commit.checkpoint)?,
        warmup: Seal::write(&folder.join("warmup.csv"), table.get_ref())?,
        summary: commit.summary.as_ref().map(summary).transpose()?,
    };
    Seal::write_json(&folder.join("commit.json"), &file)
}

/// Also returns the seal of `run.json`.
pub fn read_commit(folder: &Path, seal: Seal) -> Result<(Seal, Extent, Commit)> {
    let file: CommitFile = seal.read_json(&folder.join("commit.json"))?;
    let path = folder.join("warmup.csv");
    let warmup = csv::Reader::from_reader(&file.warmup.read(&path)?[..])
        .deserialize()
        .collect::<csv::Result<_>>()
        .map_err(|cause| disk::damaged(&path, format_args!("is malformed: {cause}")))?;
    let summary = file.summary.map(|seal| seal.read(&folder.join("summary.json"))).transpose()?;
    let commit = Commit {
        checkpoint: file.checkpoint.read(&folder.join("checkpoint.bin"))?,
        warmup,
        device: file.device,
        summary: summary.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()),
    };
    Ok((file.run, file.extent, commit))
}

/// As [`read_commit`], without the commit's other files.
pub fn read_extent(folder: &Path, seal: Seal) -> Result<(Seal, Extent)> {
    let file: CommitFile = seal.read_json(&folder.join("commit.json"))?;
    Ok((file.run, file.extent))
}
