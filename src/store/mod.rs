//! Runs on disk, as Zarr 3 in ArviZ's layout, and their exports. `docs/store.md` gives the format.

mod array;
mod contents;
mod disk;
mod export;
mod export_rows;
mod export_stan;
mod folder;
mod grid;
mod manifest;
mod metadata;
mod names;
mod publisher;
mod reader;
mod row;
mod scribe;
#[cfg(test)]
mod tests;
mod tree;
mod writer;

pub use contents::{Block, Commit, Header, Kind, Part, Series, Source, SourceKind, WarmupStep};
pub use export::{export_csv, open_for_export, text_cell};
pub use export_stan::export_stan_csv;
pub use folder::check_vacant;
pub use grid::MOST_BAND;
pub use reader::{Edition, Reader};
pub use scribe::band::{Band, Ticket};
pub use tree::{decode, encode};
pub use writer::{Options, Writer};
