//! One Zarr array: the names of its chunks, and their bytes.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;
use zarrs::array::codec::{ArrayToBytesCodecTraits, CodecOptions};
use zarrs::array::{ArrayBytes, ArrayMetadata, ChunkRepresentation};
use zarrs::storage::store::MemoryStore;

use super::disk::Draft;
use super::grid::{self, Strip};
use super::manifest::{Entry, Extent};
use super::metadata::{self, COORDINATE_CHUNK, GROUPS, NO_INTEGER};
use super::{Kind, disk};
use crate::error::{Error, Result};

/// The chunks of an array. zarrs names, encodes and decodes them. The files are handled here,
/// since a write must be atomic and a missing chunk must not read as fill values.
pub struct Chunks {
    pub folder: PathBuf,
    zarr: zarrs::array::Array<MemoryStore>,
    representation: ChunkRepresentation,
    /// A chunk's size without its checksum.
    pub bytes: usize,
    /// As in [`Draft::write`].
    pub tag: Option<u64>,
}

impl Chunks {
    fn new(folder: PathBuf, metadata: &Value) -> Result<Self> {
        let build = || -> std::result::Result<_, Box<dyn std::error::Error>> {
            let metadata = ArrayMetadata::V3(serde_json::from_str(&metadata.to_string())?);
            let store = Arc::new(MemoryStore::new());
            let zarr = zarrs::array::Array::new_with_metadata(store, "/", metadata)?;
            Ok((zarr.chunk_array_representation(&vec![0; zarr.dimensionality()])?, zarr))
        };
        let (representation, zarr) = build().map_err(|cause| {
            Error::runtime(format!("{} cannot be a Zarr array: {cause}", folder.display()))
        })?;
        let size = representation.data_type().fixed_size().unwrap_or(0);
        let bytes = representation.num_elements_usize() * size;
        Ok(Self { folder, zarr, bytes, representation, tag: None })
    }

    pub fn path(&self, index: &[u64]) -> PathBuf {
        self.folder.join(self.zarr.chunk_key(index).as_str())
    }

    pub fn draft(&self, path: &Path, bytes: &[u8]) -> Result<Draft> {
        let bytes = ArrayBytes::new_flen(bytes);
        let codecs = self.zarr.codecs();
        let encoded =
            codecs.encode(bytes, &self.representation, &CodecOptions::default()).map_err(
                |cause| Error::runtime(format!("cannot encode {}: {cause}", path.display())),
            )?;
        Draft::write(path, self.tag, &encoded)
    }

    /// Checks that a chunk is there and whole, without reading it.
    pub fn check(&self, path: &Path) -> Result<()> {
        let found = path.metadata().map_err(|cause| disk::cannot_read(path, &cause))?.len();
        disk::check_length(path, found, self.bytes as u64 + 4)
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let encoded = disk::read(path)?;
        disk::check_length(path, encoded.len() as u64, self.bytes as u64 + 4)?;
        let mut options = CodecOptions::default();
        options.set_validate_checksums(true);
        let decoded =
            self.zarr.codecs().decode(Cow::Owned(encoded), &self.representation, &options);
        let bytes = decoded.and_then(ArrayBytes::into_fixed);
        bytes.map(Cow::into_owned).map_err(|_| disk::damaged(path, "fails its checksum"))
    }
}

/// The `chain` or `draw` coordinate of a group: 0, 1, 2 and so on.
pub struct Coordinate {
    pub chunks: Chunks,
    pub length: usize,
}

impl Coordinate {
    pub fn all(root: &Path, chains: usize, draws: usize) -> Result<Vec<Self>> {
        let of_group = |group| [(group, "chain", chains), (group, "draw", draws)];
        let open = |(group, name, length): (&str, &str, usize)| {
            let metadata = metadata::of_coordinate(name, length);
            Ok(Self { chunks: Chunks::new(root.join(group).join(name), &metadata)?, length })
        };
        GROUPS.into_iter().flat_map(of_group).map(open).collect()
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        let count = self.length.div_ceil(COORDINATE_CHUNK) as u64;
        (0..count).map(|index| self.chunks.path(&[index])).collect()
    }

    /// Writes the chunks that are lacking, and returns their paths. Each is filled to its end, so
    /// that it never changes.
    pub fn complete(&self) -> Result<Vec<PathBuf>> {
        let mut written = Vec::new();
        for (index, path) in self.paths().into_iter().enumerate().filter(|(_, path)| !path.exists())
        {
            let numbers = index * COORDINATE_CHUNK..(index + 1) * COORDINATE_CHUNK;
            let bytes: Vec<u8> = numbers.flat_map(|number| (number as i64).to_ne_bytes()).collect();
            self.chunks.draft(&path, &bytes)?.publish(false)?;
            written.push(path);
        }
        Ok(written)
    }
}

/// The array of a series. A chunk holds its values by chain, then draw, then element.
pub struct Array {
    pub chunks: Chunks,
    pub kind: Kind,
    pub strips: Vec<Strip>,
    /// A chunk's extent in chains, in draws and in elements.
    pub chains: usize,
    pub draws: usize,
    pub width: usize,
    /// For a writer of only some chains, the bands of chunks before its own.
    pub first_band: usize,
}

impl Array {
    pub fn all(
        root: &Path,
        entries: &[Entry],
        chains: usize,
        extent: &Extent,
    ) -> Result<Vec<Self>> {
        let open = |(place, entry): (usize, &Entry)| {
            let metadata = metadata::of_series(place, entry, chains, extent);
            let own = &entry.chunk_shape[2..];
            Ok(Self {
                chunks: Chunks::new(root.join(metadata::path_of(entry)), &metadata)?,
                kind: entry.series.kind,
                strips: grid::strips(&entry.series.shape, own),
                chains: entry.chunk_shape[0],
                draws: entry.chunk_shape[1],
                width: own.iter().product(),
                first_band: 0,
            })
        };
        entries.iter().enumerate().map(open).collect()
    }

    /// The chunk with these indexes along chains and draws.
    pub fn path(&self, band: usize, row: usize, strip: &Strip) -> PathBuf {
        self.chunks
            .path(&[&[(self.first_band + band) as u64, row as u64][..], &strip.index].concat())
    }

    /// The chunks that hold the first `draws` draws, each with the number of those that it holds.
    pub fn paths(&self, chains: usize, draws: usize) -> Vec<(PathBuf, usize)> {
        let mut paths = Vec::new();
        for band in 0..chains.div_ceil(self.chains) {
            for (row, held) in grid::cover(0..draws, self.draws) {
                paths.extend(self.strips.iter().map(|s| (self.path(band, row, s), held.len())));
            }
        }
        paths
    }

    /// Reads a chunk that must hold `draws` draws. An older state of it would pass its checksum.
    pub fn read(&self, path: &Path, draws: usize) -> Result<Vec<u8>> {
        let bytes = self.chunks.read(path)?;
        let padding = self.kind.padding();
        if bytes[(draws - 1) * self.width * padding.len()..].starts_with(padding) {
            return Err(disk::damaged(
                path,
                "is truncated: it has fewer draws than were committed",
            ));
        }
        Ok(bytes)
    }

    /// Marks the draws of a chunk from `first` on as not made.
    pub fn pad(&self, bytes: &mut [u8], first: usize) {
        let tail = self.kind.padding().repeat((self.draws - first) * self.width);
        let length = bytes.len() / self.chains;
        for chain in bytes.chunks_exact_mut(length) {
            chain[length - tail.len()..].copy_from_slice(&tail);
        }
    }
}

impl Kind {
    /// A value that no draw has. As a real it is a NaN, but not the one that [`Kind::put`] writes.
    fn padding(self) -> &'static [u8] {
        const WIDE: [u8; 8] = i64::MAX.to_ne_bytes();
        if self == Self::Flag { &[0x7f] } else { &WIDE }
    }

    /// Writes `values` to the cells `first`, `first + step` and so on.
    #[inline]
    pub(super) fn put(self, values: &[f64], bytes: &mut [u8], first: usize, step: usize) {
        let cells = values.iter().enumerate().map(|(i, value)| (first + i * step, value));
        match self {
            Self::Flag => cells.for_each(|(cell, &value)| bytes[cell] = u8::from(value != 0.0)),
            Self::Real => cells.for_each(|(cell, &value)| {
                let value = if value.is_nan() { f64::NAN } else { value };
                bytes.as_chunks_mut().0[cell] = value.to_ne_bytes();
            }),
            Self::Integer => cells.for_each(|(cell, &value)| {
                let value = if value.is_finite() { value as i64 } else { NO_INTEGER };
                bytes.as_chunks_mut().0[cell] = value.to_ne_bytes();
            }),
        }
    }

    /// The reverse of [`Kind::put`].
    #[inline]
    pub(super) fn get(self, values: &mut [f64], bytes: &[u8], first: usize, step: usize) {
        let (cells, words) = (
            values.iter_mut().enumerate().map(|(i, value)| (first + i * step, value)),
            bytes.as_chunks().0,
        );
        match self {
            Self::Flag => cells.for_each(|(cell, value)| *value = f64::from(bytes[cell])),
            Self::Real => cells.for_each(|(cell, value)| *value = f64::from_ne_bytes(words[cell])),
            Self::Integer => cells.for_each(|(cell, value)| {
                let integer = i64::from_ne_bytes(words[cell]);
                *value = if integer == NO_INTEGER { f64::NAN } else { integer as f64 };
            }),
        }
    }
}
