//! Draws that other processes write, each to the chunks of its own chains.
//!
//! Only the [`crate::store::Writer`] commits, so what a process leaves half done is never seen, and
//! another can write the same draws again.

use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Scribe;
use crate::error::{Error, Result};
use crate::store::manifest::{self, Extent, Seal};
use crate::store::{Block, Reader, disk, metadata};

/// Lets another process add to one round of a run's draws.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ticket {
    root: PathBuf,
    run: Seal,
    chains: usize,
    extent: Extent,
}

impl Reader {
    pub fn ticket(&self) -> Result<Ticket> {
        let root = std::path::absolute(&self.root);
        let root = root.map_err(|cause| disk::cannot_write(&self.root, &cause))?;
        Ok(Ticket {
            root,
            run: self.run,
            chains: self.header().chains,
            extent: self.extent.clone(),
        })
    }
}

impl Ticket {
    /// Refuses to write after the first `draws` draws if the run has moved past them: a process that
    /// was given up for dead may come back much later. What is older than the ticket, or cannot be
    /// read, proves nothing, since a network's file system may lag.
    fn check(&self, draws: usize) -> Result<()> {
        let current = metadata::read_root(&self.root).and_then(|(_, number, seal)| {
            manifest::read_extent(&manifest::commit_folder(&self.root, number), seal)
        });
        let has_expired = current.is_ok_and(|(run, extent)| {
            run != self.run || (extent.round, extent.draws) > (self.extent.round, draws)
        });
        if has_expired {
            return Err(Error::runtime(format!("{} now holds other draws", self.root.display())));
        }
        Ok(())
    }
}

/// Writes the chunks of a range of chains.
pub struct Band {
    scribe: Scribe,
    ticket: Ticket,
    first: usize,
}

impl Band {
    /// Continues these chains, which share no chunk with others, after their first `draws` draws.
    pub fn open(ticket: &Ticket, chains: Range<usize>, draws: usize) -> Result<Self> {
        let Ticket { root, run, .. } = ticket;
        if !root.is_dir() {
            return Err(Error::input(format!(
                "there is no folder {}; `output` must be on a file system that all workers share, under one path",
                root.display()
            )));
        }
        ticket.check(draws)?;
        let (entries, extent) = (manifest::read_entries(root, *run)?, ticket.extent.clone());
        let mut scribe = Scribe::new(root, ticket.chains, entries, *run, 0, extent)?;
        for array in &mut scribe.arrays {
            let is_edge =
                |chain: usize| chain.is_multiple_of(array.chains) || chain == ticket.chains;
            assert!(is_edge(chains.start) && is_edge(chains.end), "no two bands share a chunk");
            array.first_band = chains.start / array.chains;
            // A process that was given up for dead may still be writing the same chunks.
            array.chunks.tag = Some(rand::random());
        }
        (scribe.chains, scribe.extent.draws) = (chains.len(), draws);
        Ok(Self { scribe, ticket: ticket.clone(), first: draws })
    }

    /// `block` has these chains alone.
    pub fn append(&mut self, block: &Block) -> Result<()> {
        self.ticket.check(self.first)?;
        self.scribe.append(block)
    }

    /// Puts the draws on disk, and returns the places of the integer series that lack some values.
    pub fn finish(mut self) -> Result<Vec<usize>> {
        self.ticket.check(self.first)?;
        self.scribe.publish_chunks()?;
        self.scribe.sync()?;
        Ok(self.scribe.extent.incomplete)
    }
}

impl Scribe {
    /// Counts draws that bands have written for all chains.
    pub fn adopt(&mut self, draws: usize, incomplete: Vec<usize>) {
        assert!(!self.row_is_ahead, "bands continue from what is on disk");
        self.row = None;
        self.extent.draws += draws;
        self.extent.incomplete.extend(incomplete);
        self.extent.incomplete.sort_unstable();
        self.extent.incomplete.dedup();
    }
}
