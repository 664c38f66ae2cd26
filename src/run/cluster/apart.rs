//! A round of draws that the workers store themselves, so that no draw passes through the courier.
//!
//! This process commits what they have written. For the diagnostics it then reads back the draws
//! that it would have held, which `--memory` bounds.

use std::sync::Arc;

use super::Crew;
use super::message::{Order, Receipt, Site, Standing, Task};
use crate::backend::pool::joined_state;
use crate::error::Result;
use crate::run::archive::{Archive, Change};
use crate::run::draws::Draws;
use crate::run::fit::Event;
use crate::run::sampler::Run;
use crate::run::series;
use crate::store::Ticket;

impl Run<'_> {
    /// The workers, if there are any and the run is stored.
    pub(in crate::run) fn storing_crew(&self) -> Option<Arc<Crew>> {
        self.placement.processor.crew().filter(|_| self.keeper.archive.is_some()).cloned()
    }

    /// Draws to the end of the round. A checkpoint has just been taken.
    pub(in crate::run) fn draw_apart(&mut self, crew: &Crew) -> Result<()> {
        if self.draws.kept >= self.wanted {
            return Ok(());
        }
        let ticket = self.archive().committed()?.ticket()?;
        // While all draws are at hand, since later ones never are.
        if self.wanted > self.keeper.capacity(&self.draws) {
            self.keeper.elements.begin_moments(&mut self.draws);
        }
        let mut outcome = Ok(());
        while outcome.is_ok() && self.draws.kept < self.wanted {
            (self.observer)(Event::Sampling { done: self.draws.kept, total: self.wanted });
            outcome = self.store_batch(crew, &ticket);
            if outcome.is_err() || self.keeper.is_due() || self.draws.kept == self.wanted {
                self.checkpoint(Change::Keep, None)?;
            }
        }
        self.read_back().and(outcome)
    }

    fn archive(&mut self) -> &mut Archive {
        self.keeper.archive.as_mut().expect("the run is stored")
    }

    /// A batch that fails changes nothing here.
    fn store_batch(&mut self, crew: &Crew, ticket: &Ticket) -> Result<()> {
        let span = self.next_span()?;
        let (saved, site) = (self.backend.save()?, Site::of(&self.placement));
        let (draws, tuning) = (&self.draws, &self.warmup.tuning);
        let answers: Vec<(Standing, Receipt)> = crew.ask(|part| {
            let moments = draws.moments.as_ref().map(|moments| moments.next_of(part.own.clone()));
            let order = Box::new(Order { ticket: ticket.clone(), first: draws.kept, moments });
            Task::Store(
                site.share(&part),
                part.of_state(&saved),
                tuning.clone(),
                span.clone(),
                order,
            )
        })?;

        let (mut states, mut tallies, mut parts, mut incomplete) = (vec![], vec![], vec![], vec![]);
        for (standing, receipt) in answers {
            states.push(standing.saved);
            tallies.extend(receipt.tallies);
            parts.extend(receipt.moments);
            incomplete.extend(receipt.incomplete);
        }
        self.backend.restore(&joined_state(states))?;
        let iterations = span.iterations.len() as u32;
        self.warmup.account(iterations, &tallies);
        self.tell_spent();
        if let Some(moments) = &mut self.draws.moments {
            moments.merge(parts);
        }
        let most = self.keeper.capacity(&self.draws);
        self.draws.pass_over(&tallies, span.draws(), iterations, most);
        self.archive().adopt(span.draws(), incomplete)
    }

    fn read_back(&mut self) -> Result<()> {
        let (tally, memory) = (self.draws.tallied(), self.keeper.elements.memory);
        // The old draws go first, to leave room.
        self.draws =
            Draws::new(self.plan.chains, self.plan.group_size, self.draws.dimension, tally.thin);
        let (compiled, archive) = (self.compiled, self.archive());
        let reader = archive.committed()?;
        self.draws = series::reload(&reader, compiled, &archive.choices.homes, tally, memory)?;
        Ok(())
    }
}
