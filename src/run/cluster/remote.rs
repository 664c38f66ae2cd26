//! The workers as one back end. The chains' state stays here, so losing a worker loses nothing.

use std::sync::Arc;

use super::Crew;
use super::message::{Advanced, Share, Site, Standing, Task};
use crate::backend::pool::{Part, joined_batch, joined_state};
use crate::backend::{Backend, Batch, Chains, Proposals, Span, State};
use crate::error::{Error, Result};
use crate::run::checkpoint::Seat;
use crate::run::engine::Placement;
use crate::transition::Tuning;

pub struct Remote {
    crew: Arc<Crew>,
    site: Site,
    saved: State,
    /// As [`Standing::shown`]. A restored state lacks it until it is asked for.
    shown: Option<State>,
}

impl Remote {
    pub fn new(crew: &Arc<Crew>, placement: &Placement) -> Self {
        Self {
            crew: crew.clone(),
            site: Site::of(placement),
            saved: joined_state(Vec::new()),
            shown: None,
        }
    }

    fn follow(&mut self, standings: Vec<Standing>) {
        let (saved, shown): (Vec<_>, Vec<_>) =
            standings.into_iter().map(|standing| (standing.saved, standing.shown)).unzip();
        self.saved = joined_state(saved);
        self.shown = shown.into_iter().collect::<Option<Vec<_>>>().map(joined_state);
    }
}

impl Site {
    pub fn of(placement: &Placement) -> Self {
        let Placement { processor, centre, host_accept } = placement;
        Self { seat: Seat::of(processor), centre: centre.clone(), host_accept: *host_accept }
    }

    pub fn share(&self, part: &Part) -> Share {
        Share { site: self.clone(), chains: part.own.clone() }
    }

    /// Whether a back end here shows its chains just as it saves them.
    pub fn is_plain(&self) -> bool {
        self.centre.is_none() && !self.host_accept
    }
}

impl Backend for Remote {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        let standings =
            self.crew.ask(|part| Task::Load(self.site.share(&part), part.of_chains(chains)))?;
        self.follow(standings);
        Ok(())
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        for state in self.shown.iter_mut().chain([&mut self.saved]) {
            state.chains.step_scale.copy_from_slice(step_scale);
        }
        Ok(())
    }

    fn state(&mut self) -> Result<State> {
        if self.shown.is_none() && !self.site.is_plain() {
            let task =
                |part: Part| Task::Restore(self.site.share(&part), part.of_state(&self.saved));
            let standings = self.crew.ask(task)?;
            self.follow(standings);
        }
        Ok(self.shown.as_ref().unwrap_or(&self.saved).clone())
    }

    fn save(&mut self) -> Result<State> {
        Ok(self.saved.clone())
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        (self.saved, self.shown) = (saved.clone(), None);
        Ok(())
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let answers: Vec<Advanced> = self.crew.ask(|part| {
            let state = part.of_state(&self.saved);
            Task::Advance(self.site.share(&part), state, tuning.clone(), span.clone())
        })?;
        let whole = |(standing, batch, positions): Advanced| {
            (standing, Batch { positions: positions.0, ..batch })
        };
        let (standings, batches): (_, Vec<_>) = answers.into_iter().map(whole).unzip();
        self.follow(standings);
        Ok(joined_batch(batches))
    }

    fn propose(&mut self, _: &Tuning, _: u32) -> Result<Proposals> {
        Err(half_an_iteration())
    }

    fn settle(&mut self, _: &Tuning, _: &[bool]) -> Result<()> {
        Err(half_an_iteration())
    }
}

/// Even the host's accept test is made by each worker for its own chains.
fn half_an_iteration() -> Error {
    Error::runtime("workers run only whole iterations")
}
