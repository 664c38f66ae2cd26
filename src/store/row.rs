//! The row of chunks that is being filled: the same few draws of every chain and element.

use std::ops::Range;
use std::path::PathBuf;

use super::array::Array;
use super::disk::Draft;
use super::{Block, disk};
use crate::error::{Error, Result};

/// Fewer values than this are copied sooner than threads start.
const WORTH_THREADS: usize = 1 << 19;

/// Some draws of a block, and the place in the row of the first of them.
pub struct Piece<'a> {
    pub block: &'a Block,
    pub draws: Range<usize>,
    pub first: usize,
}

struct Chunk {
    series: usize,
    /// Its index along the chains.
    band: usize,
    strip: usize,
    bytes: Vec<u8>,
}

pub struct Row {
    chains: usize,
    chunks: Vec<Chunk>,
}

impl Row {
    /// The row that follows `draws` draws, with those of them that belong to it.
    pub fn after(arrays: &[Array], chains: usize, draws: usize) -> Result<Self> {
        let mut chunks = Vec::new();
        for (series, array) in arrays.iter().enumerate() {
            for band in 0..chains.div_ceil(array.chains) {
                for (number, strip) in array.strips.iter().enumerate() {
                    let bytes = match draws % array.draws {
                        0 => blank(array)?,
                        held => array.read(&array.path(band, draws / array.draws, strip), held)?,
                    };
                    chunks.push(Chunk { series, band, strip: number, bytes });
                }
            }
        }
        Ok(Self { chains, chunks })
    }

    pub fn fill(&mut self, arrays: &[Array], piece: &Piece) -> Result<()> {
        let fill = |chunk: &mut Chunk| {
            chunk.fill(&arrays[chunk.series], self.chains, piece);
            Ok(())
        };
        if piece.block.values.iter().map(Vec::len).sum::<usize>() < WORTH_THREADS {
            return self.chunks.iter_mut().try_for_each(fill);
        }
        disk::for_each(self.chunks.iter_mut().collect(), fill)
    }

    /// Writes the row, whose last draw is the last of `draws`, and returns its files. A `last`
    /// piece is filled in on the way, while the chunk is in the processor's cache.
    pub fn write(
        &mut self,
        arrays: &[Array],
        draws: usize,
        last: Option<&Piece>,
        publish: impl Fn(Draft) -> Result<()> + Sync,
    ) -> Result<Vec<PathBuf>> {
        let path = |chunk: &Chunk| {
            let array = &arrays[chunk.series];
            array.path(chunk.band, (draws - 1) / array.draws, &array.strips[chunk.strip])
        };
        let files: Vec<_> = self.chunks.iter().map(path).collect();
        disk::for_each(self.chunks.iter_mut().zip(&files).collect(), |(chunk, path)| {
            let array = &arrays[chunk.series];
            if let Some(piece) = last {
                chunk.fill(array, self.chains, piece);
            }
            array.pad(&mut chunk.bytes, (draws - 1) % array.draws + 1);
            publish(array.chunks.draft(path, &chunk.bytes)?)
        })?;
        Ok(files)
    }
}

impl Chunk {
    fn fill(&mut self, array: &Array, chains: usize, Piece { block, draws, first }: &Piece) {
        let values = &block.values[self.series];
        for (line, chain) in (self.band * array.chains..chains).take(array.chains).enumerate() {
            let cell = (line * array.draws + first) * array.width;
            for (column, element) in array.strips[self.strip].elements.clone().enumerate() {
                let values = &values[(element * chains + chain) * block.draws..][draws.clone()];
                array.kind.put(values, &mut self.bytes, cell + column, array.width);
            }
        }
    }
}

fn blank(array: &Array) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(array.chunks.bytes).map_err(|_| {
        Error::runtime("out of memory for the draws that are being stored; lower --memory")
    })?;
    bytes.resize(array.chunks.bytes, 0);
    Ok(bytes)
}
