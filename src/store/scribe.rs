//! The steps that change a stored run, in an order that a crash cannot break.
//!
//! A commit writes the chunks, then its own folder, and then replaces the root's `zarr.json`. Until
//! that rename nothing refers to the new files, and a committed chunk is only ever replaced by one
//! that begins with the same draws.

pub mod band;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::array::{Array, Coordinate};
use super::manifest::{self, Entry, Extent, OWN_FOLDER, Seal};
use super::publisher::Publisher;
use super::row::{Piece, Row};
use super::{Block, Commit, Header, Kind, Options, Reader, disk, folder, grid, metadata, names};
use crate::error::Result;

/// Past so many bytes, chunks are dropped from the operating system's cache. They would push out
/// everything else, and reusing the same pages makes writing faster.
const MOST_CACHED: usize = 512 << 20;

pub struct Scribe {
    root: PathBuf,
    chains: usize,
    entries: Vec<Entry>,
    run: Seal,
    /// The number of the last commit.
    number: u64,
    /// With the draws that are not committed yet.
    extent: Extent,
    arrays: Vec<Array>,
    /// Made when it is first needed, which is after warm-up.
    row: Option<Row>,
    /// Whether the row has draws that its files lack.
    row_is_ahead: bool,
    /// Has the chunks that were written since the last commit.
    publisher: Option<Publisher>,
    /// The nodes as their own files describe them; empty if that is not known.
    described: Vec<(String, Value)>,
    /// The folders whose lists of names are not on disk yet.
    unsynced: BTreeSet<PathBuf>,
}

impl Scribe {
    /// Writes a run without draws to a folder that has only its lock file.
    pub fn begin(root: &Path, header: &Header, options: &Options, commit: &Commit) -> Result<()> {
        let width = header.series.iter().map(|series| series.size()).sum();
        let [band, draws] =
            grid::common_extent(header.chains, width, options.expected_draws, options.memory / 2);
        let common = [options.band.unwrap_or(band), draws];
        let names = names::assign(&header.series, folder::limits(root));
        let entries: Vec<Entry> = (header.series.iter().cloned().zip(names))
            .map(|(series, (array, dimensions))| {
                let chunk_shape = grid::chunk_shape(common, &series.shape);
                Entry { series, array, dimensions, chunk_shape }
            })
            .collect();
        let run = manifest::write_run(root, header, &entries)?;
        let mut scribe = Self::new(root, header.chains, entries, run, 0, Extent::default())?;
        scribe.describe()?;
        scribe.commit(commit)
    }

    /// Continues from a commit, and removes whatever was written after it.
    pub fn after(reader: &Reader) -> Result<Self> {
        let (chains, entries) = (reader.header().chains, reader.entries.clone());
        let extent = reader.extent.clone();
        let mut scribe =
            Self::new(&reader.root, chains, entries, reader.run, reader.number, extent)?;
        scribe.describe()?;
        scribe.sweep_chunks()?;
        scribe.sweep_commits()?;
        Ok(scribe)
    }

    fn new(
        root: &Path,
        chains: usize,
        entries: Vec<Entry>,
        run: Seal,
        number: u64,
        extent: Extent,
    ) -> Result<Self> {
        Ok(Self {
            root: root.into(),
            chains,
            arrays: Array::all(root, &entries, chains, &extent)?,
            entries,
            run,
            number,
            extent,
            row: None,
            row_is_ahead: false,
            publisher: None,
            described: Vec::new(),
            unsynced: BTreeSet::new(),
        })
    }

    pub fn append(&mut self, block: &Block) -> Result<()> {
        for (place, (array, values)) in self.arrays.iter().zip(&block.values).enumerate() {
            if array.kind == Kind::Integer
                && !self.extent.incomplete.contains(&place)
                && values.iter().any(|value| !value.is_finite())
            {
                self.extent.incomplete.push(place);
                self.extent.incomplete.sort_unstable();
            }
        }
        let (first, length) = (self.extent.draws, self.row_length());
        for (_, draws) in grid::cover(first..first + block.draws, length) {
            let row = match &mut self.row {
                Some(row) => row,
                none => none.insert(Row::after(&self.arrays, self.chains, draws.start)?),
            };
            let of_block = draws.start - first..draws.end - first;
            (self.extent.draws, self.row_is_ahead) = (draws.end, !draws.end.is_multiple_of(length));
            let last = Piece { block, draws: of_block, first: draws.start % length };
            if self.row_is_ahead {
                row.fill(&self.arrays, &last)?;
            } else {
                self.write_row(Some(&last))?;
            }
        }
        Ok(())
    }

    pub fn commit(&mut self, commit: &Commit) -> Result<()> {
        self.publish_chunks()?;
        for coordinate in Coordinate::all(&self.root, self.chains, self.extent.draws)? {
            self.note(coordinate.complete()?);
        }
        let number = self.number + 1;
        let folder = manifest::commit_folder(&self.root, number);
        let seal = manifest::write_commit(&folder, self.run, &self.extent, commit)?;
        self.note([folder.join("commit.json")]);
        self.sync()?;

        let nodes = metadata::nodes(&self.entries, self.chains, &self.extent);
        let root = manifest::json_bytes(&metadata::root(&nodes, number, seal));
        disk::replace(&self.root.join(metadata::FILE), &root)?;
        disk::sync_folder(&self.root)?;
        self.number = number;

        self.describe()?;
        self.sweep_commits()
    }

    /// Commits a run without draws, and then removes them.
    pub fn reset(&mut self, commit: &Commit) -> Result<()> {
        self.start_round(false)?;
        self.commit(commit)?;
        self.sweep_chunks()
    }

    /// Commits the second, fourth and so on of the committed draws in place of them all.
    pub fn halve(&mut self, reader: &Reader, commit: &Commit) -> Result<()> {
        self.start_round(!self.extent.dotted_keys)?;
        for (_, kept) in grid::cover(0..reader.draws() / 2, self.row_length().div_ceil(2)) {
            let read = |(place, entry): (usize, &Entry)| {
                let (elements, draws) = (0..entry.series.size(), 2 * kept.start..2 * kept.end);
                let pairs = reader.read_part(place, elements, 0..self.chains, draws)?;
                // A flag covers all iterations since the draw before, so a dropped one carries over.
                let is_flag = entry.series.kind == Kind::Flag;
                let kept = |pair: &[f64]| if is_flag { pair[0].max(pair[1]) } else { pair[1] };
                Ok(pairs.chunks_exact(2).map(kept).collect())
            };
            let values = self.entries.iter().enumerate().map(read).collect::<Result<_>>()?;
            self.append(&Block { draws: kept.len(), values })?;
        }
        self.commit(commit)?;
        self.sweep_chunks()
    }

    fn start_round(&mut self, dotted_keys: bool) -> Result<()> {
        self.publisher.take().map_or(Ok(()), Publisher::finish)?;
        self.extent = Extent { round: self.extent.round + 1, dotted_keys, ..Extent::default() };
        self.arrays = Array::all(&self.root, &self.entries, self.chains, &self.extent)?;
        (self.row, self.row_is_ahead) = (None, false);
        Ok(())
    }

    fn row_length(&self) -> usize {
        self.arrays.first().map_or(1, |array| array.draws)
    }

    /// `last` is as in [`Row::write`].
    fn write_row(&mut self, last: Option<&Piece>) -> Result<()> {
        let Some(row) = &mut self.row else { return Ok(()) };
        let width: usize = self.entries.iter().map(|entry| entry.series.size()).sum();
        let is_large = size_of::<f64>() * width * self.chains * self.extent.draws > MOST_CACHED;
        let publisher = self.publisher.get_or_insert_with(Publisher::start);
        let publish = |draft| publisher.add(draft, is_large);
        let files = row.write(&self.arrays, self.extent.draws, last, publish)?;
        self.note(files);
        self.row_is_ahead = false;
        Ok(())
    }

    /// Returns when all draws so far are on disk.
    fn publish_chunks(&mut self) -> Result<()> {
        if self.row_is_ahead {
            self.write_row(None)?;
        }
        self.publisher.take().map_or(Ok(()), Publisher::finish)
    }

    /// Brings the nodes' own `zarr.json` up to date, for readers that ignore the root's copy.
    fn describe(&mut self) -> Result<()> {
        let nodes = metadata::nodes(&self.entries, self.chains, &self.extent);
        let changed: Vec<_> = (nodes.iter().enumerate())
            .filter(|&(place, node)| self.described.get(place) != Some(node))
            .map(|(_, (path, node))| (self.root.join(path).join(metadata::FILE), node))
            .collect();
        disk::for_each(changed.iter().collect(), |(path, node)| {
            let bytes = manifest::json_bytes(node);
            let is_current = std::fs::read(path).is_ok_and(|found| found == bytes);
            if is_current { Ok(()) } else { disk::replace(path, &bytes) }
        })?;
        self.note(changed.into_iter().map(|(path, _)| path));
        self.described = nodes;
        Ok(())
    }

    /// Notes the folders that lead to these new files.
    fn note(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        for file in files {
            let folders = file.ancestors().skip(1).take_while(|path| path.starts_with(&self.root));
            self.unsynced.extend(folders.map(Path::to_path_buf));
        }
    }

    fn sync(&mut self) -> Result<()> {
        let folders: Vec<_> = std::mem::take(&mut self.unsynced).into_iter().collect();
        disk::for_each(folders, |folder| disk::sync_folder(&folder))
    }

    fn sweep_commits(&self) -> Result<()> {
        let current = manifest::commit_folder(&self.root, self.number);
        let is_commit = |name: &std::ffi::OsStr| name.as_encoded_bytes().starts_with(b"commit-");
        (disk::list(&self.root.join(OWN_FOLDER))?.iter())
            .filter(|path| path.file_name().is_some_and(is_commit) && **path != current)
            .try_for_each(|path| disk::remove(path))
    }

    /// Removes the chunks that the commit does not cover, once no metadata on disk refers to them.
    fn sweep_chunks(&mut self) -> Result<()> {
        self.sync()?;
        self.arrays.iter().try_for_each(|array| {
            let mut kept = FxHashSet::from_iter([array.chunks.folder.join(metadata::FILE)]);
            for (path, _) in array.paths(self.chains, self.extent.draws) {
                kept.extend(path.ancestors().map(Path::to_path_buf));
            }
            sweep(&array.chunks.folder, &kept)
        })
    }
}

fn sweep(folder: &Path, kept: &FxHashSet<PathBuf>) -> Result<()> {
    disk::list(folder)?.iter().try_for_each(|path| match kept.contains(path) {
        false => disk::remove(path),
        true if disk::is_folder(path) => sweep(path, kept),
        true => Ok(()),
    })
}
