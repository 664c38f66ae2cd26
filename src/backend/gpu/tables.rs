//! Packs the kernels' tables into pages, each of which fits one binding.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::limits::Limits;
use super::records::QUAD_BYTES;
use crate::ir::program::{Program, Table};

/// A row is its data in f32, then its indices, padded to whole quads.
pub fn row_quads(table: &Table) -> usize {
    (table.data_columns + table.index_columns).div_ceil(4)
}

/// Consecutive rows of a table that lie in one page.
#[derive(Clone, Debug)]
pub struct Chunk {
    pub rows: Range<u32>,
    /// `None` for a table without columns.
    pub page: Option<usize>,
    first_cell: u32,
    row_quads: u32,
}

impl Chunk {
    pub fn without_columns(rows: Range<u32>) -> Self {
        Self { rows, page: None, first_cell: 0, row_quads: 0 }
    }

    /// The quad of the page at which this row starts.
    pub fn cell(&self, row: u32) -> u32 {
        self.first_cell + (row - self.rows.start) * self.row_quads
    }
}

pub struct Tables {
    /// The host's copy, until it has been uploaded.
    pub pages: Vec<Vec<[u32; 4]>>,
    /// The quads of every page, if they are small enough to be uniforms.
    pub uniform_quads: Option<usize>,
    /// By kernel.
    chunks: Vec<Vec<Chunk>>,
}

impl Tables {
    pub fn new(program: &Program, limits: &Limits) -> Self {
        let page_quads = page_bytes(program, limits) / QUAD_BYTES;
        let mut pages = vec![Vec::new()];
        let mut placed: FxHashMap<*const Table, Vec<Chunk>> = FxHashMap::default();
        let mut chunks = Vec::new();
        for kernel in &program.kernels {
            let pack = || pack(&kernel.table, &mut pages, page_quads);
            chunks.push(placed.entry(Arc::as_ptr(&kernel.table)).or_insert_with(pack).clone());
        }
        let quads = pages.iter().map(Vec::len).fold(1, usize::max);
        let small = quads * QUAD_BYTES <= limits.uniform_bytes;
        if small {
            pages.iter_mut().for_each(|page| page.resize(quads, [0; 4]));
        }
        Self { pages, uniform_quads: small.then_some(quads), chunks }
    }

    /// The chunk that holds this row of a kernel's table.
    pub fn chunk(&self, kernel: usize, row: u32) -> &Chunk {
        let chunks = &self.chunks[kernel];
        &chunks[chunks.partition_point(|chunk| chunk.rows.end <= row)]
    }

    pub fn declaration(&self) -> String {
        declare(7, "tables", "vec4u", self.uniform_quads)
    }
}

/// The WGSL that binds a read-only array: as a uniform if its length is given.
pub fn declare(binding: u32, name: &str, element: &str, uniform_quads: Option<usize>) -> String {
    let (space, length) = match uniform_quads {
        Some(quads) => ("uniform", format!(", {quads}")),
        None => ("storage, read", String::new()),
    };
    format!("@group(0) @binding({binding}) var<{space}> {name}: array<{element}{length}>;\n")
}

/// lavapipe reads a uniform about ten times as fast as storage. But steps that alternate between
/// pages would each need a dispatch, so only a program of few steps gets small pages.
fn page_bytes(program: &Program, limits: &Limits) -> usize {
    const FEW_STEPS: usize = 64;
    let mut tables: Vec<_> = program.kernels.iter().map(|kernel| &kernel.table).collect();
    tables.sort_unstable_by_key(|table| Arc::as_ptr(table));
    tables.dedup_by_key(|table| Arc::as_ptr(table));
    let row_bytes = |table: &Table| row_quads(table) * QUAD_BYTES;
    let bytes: usize = tables.iter().map(|table| table.rows * row_bytes(table)).sum();
    let as_uniforms = bytes < limits.uniform_pages * limits.uniform_bytes
        && tables.iter().all(|table| row_bytes(table) <= limits.uniform_bytes)
        && program.entries.iter().all(|steps| steps.len() <= FEW_STEPS);
    limits.page_bytes.min(if as_uniforms { limits.uniform_bytes } else { limits.binding_bytes })
}

fn pack(table: &Table, pages: &mut Vec<Vec<[u32; 4]>>, page_quads: usize) -> Vec<Chunk> {
    let width = row_quads(table);
    // The numbers of a single row are written into the shader.
    if width == 0 || table.rows <= 1 {
        return vec![Chunk::without_columns(0..u32::MAX)];
    }
    let mut chunks = Vec::new();
    let mut next = 0;
    while next < table.rows {
        if pages.last().is_some_and(|page| page.len() + width > page_quads) {
            pages.push(Vec::new());
        }
        let number = pages.len() - 1;
        let page = &mut pages[number];
        let start = page.len();
        let rows = next..table.rows.min(next + ((page_quads - start) / width).max(1));
        page.resize(start + rows.len() * width, [0; 4]);
        for (row, cells) in rows.clone().zip(page[start..].chunks_mut(width)) {
            let data = &table.data[row * table.data_columns..][..table.data_columns];
            let indices = &table.indices[row * table.index_columns..][..table.index_columns];
            let words = data.iter().map(|&x| (x as f32).to_bits()).chain(indices.iter().copied());
            cells.as_flattened_mut().iter_mut().zip(words).for_each(|(cell, word)| *cell = word);
        }
        next = rows.end;
        chunks.push(Chunk {
            rows: rows.start as u32..rows.end as u32,
            page: Some(number),
            first_cell: start as u32,
            row_quads: width as u32,
        });
    }
    chunks
}
