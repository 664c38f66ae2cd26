//! Reading a stored run, as of its latest commit.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::array::{Array, Coordinate};
use super::manifest::{self, Entry, Extent, Seal};
use super::{Commit, Header, disk, grid, metadata};
use crate::error::{Error, Result};

/// Tells a run from the others that its folder has held, and from its own earlier rounds. Further
/// draws do not change it.
#[derive(Clone, Copy, PartialEq)]
pub struct Edition(Seal, u64);

impl Edition {
    /// That of the run which is now in this folder.
    pub fn of(folder: &Path) -> Result<Self> {
        Reader::open(folder).map(|reader| reader.edition())
    }
}

/// It takes no lock, so a run can be read while it is being written.
pub struct Reader {
    pub(super) root: PathBuf,
    header: Header,
    commit: Commit,
    pub(super) entries: Vec<Entry>,
    pub(super) extent: Extent,
    /// The number of the commit.
    pub(super) number: u64,
    /// The seal of `run.json`.
    pub(super) run: Seal,
    arrays: Vec<Array>,
}

impl Reader {
    /// Checks all metadata, and that every chunk is there and has its length. The contents of a
    /// chunk are checked when it is read, or by [`Reader::verify`].
    pub fn open(folder: &Path) -> Result<Self> {
        loop {
            let (root, number, seal) = metadata::read_root(folder)?;
            let opened = Self::open_commit(folder, &root, number, seal);
            // A writer removes a commit's files once it has made the next.
            if opened.is_ok() || metadata::read_root(folder)?.1 == number {
                return opened;
            }
        }
    }

    fn open_commit(
        folder: &Path,
        root: &serde_json::Value,
        number: u64,
        seal: Seal,
    ) -> Result<Self> {
        let (run, extent, commit) =
            manifest::read_commit(&manifest::commit_folder(folder, number), seal)?;
        let (header, entries) = manifest::read_run(folder, run)?;
        let nodes = metadata::nodes(&entries, header.chains, &extent);
        if !metadata::agrees(root, &metadata::root(&nodes, number, seal)) {
            let path = folder.join(metadata::FILE);
            return Err(disk::damaged(&path, "does not describe what the run stored"));
        }
        nodes
            .iter()
            .try_for_each(|(node, expected)| metadata::check_node(folder, node, expected))?;
        for coordinate in Coordinate::all(folder, header.chains, extent.draws)? {
            coordinate
                .paths()
                .iter()
                .try_for_each(|path| coordinate.chunks.read(path).map(drop))?;
        }
        let arrays = Array::all(folder, &entries, header.chains, &extent)?;
        for array in &arrays {
            let paths = array.paths(header.chains, extent.draws);
            paths.iter().try_for_each(|(path, _)| array.chunks.check(path))?;
        }
        Ok(Self { root: folder.into(), header, commit, entries, extent, number, run, arrays })
    }

    pub fn edition(&self) -> Edition {
        Edition(self.run, self.extent.round)
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The checkpoint, the course of warm-up, the device and the summary.
    pub fn commit(&self) -> &Commit {
        &self.commit
    }

    /// Committed draws a chain.
    pub fn draws(&self) -> usize {
        self.extent.draws
    }

    /// Reads every chunk. Whatever vouches for a run without reading its draws calls this first.
    pub fn verify(&self) -> Result<()> {
        let outcome = self.arrays.iter().try_for_each(|array| {
            let paths = array.paths(self.header.chains, self.draws());
            let faults = paths.par_iter().filter_map(|(path, held)| array.read(path, *held).err());
            faults.find_first(|_| true).map_or(Ok(()), Err)
        });
        self.check_round().and(outcome)
    }

    /// The ranges of a series' elements that are quickest to read one after another,
    /// each with at most `most_values` values, or else one element.
    pub fn batches(&self, series: usize, most_values: usize) -> Vec<Range<usize>> {
        let most = (most_values / (self.header.chains * self.draws()).max(1)).max(1);
        let mut batches: Vec<Range<usize>> = Vec::new();
        for strip in &self.arrays[series].strips {
            let Range { start, end } = strip.elements;
            match batches.last_mut() {
                Some(last) if end - last.start <= most => last.end = end,
                _ => batches.extend((start..end).step_by(most).map(|i| i..end.min(i + most))),
            }
        }
        batches
    }

    #[cfg(test)]
    pub fn read(&self, series: usize, elements: Range<usize>) -> Result<Vec<f64>> {
        self.read_part(series, elements, 0..self.header.chains, 0..self.draws())
    }

    /// Some draws of some elements of a series: by element, then chain, then draw. Beyond the result
    /// it holds a chunk a thread.
    pub fn read_part(
        &self,
        series: usize,
        elements: Range<usize>,
        chains: Range<usize>,
        draws: Range<usize>,
    ) -> Result<Vec<f64>> {
        assert!(elements.end <= self.header.series[series].size());
        assert!(chains.end <= self.header.chains && draws.end <= self.draws());
        let (array, each) = (&self.arrays[series], chains.len() * draws.len());
        let mut values = Vec::new();
        values.try_reserve_exact(elements.len() * each).map_err(|_| {
            let name = &self.header.series[series].name;
            Error::runtime(format!("out of memory for the stored draws of `{name}`"))
        })?;
        values.resize(elements.len() * each, 0.0);
        if values.is_empty() {
            return Ok(values);
        }

        // A task is a strip of a band of chains, with its part of each element's values.
        let mut tasks = Vec::new();
        let mut columns = values.chunks_mut(each);
        for strip in &array.strips {
            let wanted =
                elements.start.max(strip.elements.start)..elements.end.min(strip.elements.end);
            let mut columns: Vec<_> = columns.by_ref().take(wanted.len()).collect();
            for (band, chains) in
                grid::cover(chains.clone(), array.chains).filter(|_| !wanted.is_empty())
            {
                let length = chains.len() * draws.len();
                let parts: Vec<_> = columns
                    .iter_mut()
                    .filter_map(|column| column.split_off_mut(..length))
                    .collect();
                tasks.push((strip, wanted.start - strip.elements.start, band, chains, parts));
            }
        }
        let outcome =
            tasks.into_par_iter().try_for_each(|(strip, skipped, band, chains, mut parts)| {
                for (row, held) in grid::cover(draws.clone(), array.draws) {
                    let first = row * array.draws;
                    let bytes = array.read(&array.path(band, row, strip), held.end - first)?;
                    for (number, chain) in chains.clone().enumerate() {
                        let cell =
                            (chain % array.chains * array.draws + held.start - first) * array.width;
                        let start = number * draws.len() + held.start - draws.start;
                        for (column, part) in (skipped..).zip(&mut parts) {
                            let values = &mut part[start..][..held.len()];
                            array.kind.get(values, &bytes, cell + column, array.width);
                        }
                    }
                }
                Ok(())
            });
        self.check_round().and(outcome).map(|()| values)
    }

    /// A writer that only adds draws leaves these as they are. One that starts over does not.
    fn check_round(&self) -> Result<()> {
        loop {
            let (_, number, seal) = metadata::read_root(&self.root)?;
            match manifest::read_extent(&manifest::commit_folder(&self.root, number), seal) {
                Ok((run, extent)) if run == self.run && extent.round == self.extent.round => {
                    return Ok(());
                }
                Err(_) if metadata::read_root(&self.root)?.1 != number => {}
                Err(error) => return Err(error),
                Ok(_) => {
                    return Err(Error::runtime(format!(
                        "the run in {} replaced its draws while they were being read; try again",
                        self.root.display()
                    )));
                }
            }
        }
    }
}
