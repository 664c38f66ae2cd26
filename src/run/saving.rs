//! A run to a checkpoint and back. Taking one changes nothing that the draws depend on.

use super::Settings;
use super::archive::Change;
use super::checkpoint::{Moment, Seat, Standing, Tuner};
use super::compiled::Compiled;
use super::draws::Draws;
use super::engine::Placement;
use super::fit::Event;
use super::keeper::Keeper;
use super::plan::Plan;
use super::review::Reviewer;
use super::sampler::Run;
use crate::adapt::{Goal, Stage, Warmup, median};
use crate::backend::State;
use crate::backend::gibbs::Continuous;
use crate::error::Result;
use crate::store::WarmupStep;

/// A run as a checkpoint and the stored draws left it.
pub struct Restored {
    pub standing: Standing,
    pub chains: State,
    pub warmup: Warmup,
    pub reviewer: Reviewer,
    pub draws: Draws,
}

/// What tells this release's [`Tuner`]s from those of others.
pub fn tuner_make(compiled: &Compiled, plan: &Plan) -> String {
    // Nothing of the goal that `resume` may change, or that is large, goes in.
    let goal =
        Goal { metric: crate::adapt::MetricGoal::Auto, iterations: None, ..plan.goal.clone() };
    Tuner::make_of(&Warmup::new(goal, compiled.key, compiled.tuned_dimension()))
}

/// A warm-up that has ended with this standing, and cannot be taken up again.
pub fn ended_warmup(compiled: &Compiled, plan: &Plan, standing: &Standing) -> Warmup {
    let goal = Goal { iterations: Some(0), ..plan.goal.clone() };
    let mut warmup = Warmup::new(goal, compiled.key, compiled.tuned_dimension());
    warmup.tuning = standing.tuning.clone();
    warmup.iteration = standing.iteration;
    warmup.gradients = standing.gradients;
    warmup.gradients_a_chain = standing.gradients_a_chain;
    warmup.restarts = standing.restarts;
    warmup.caution = standing.caution;
    warmup
}

impl<'a> Run<'a> {
    pub fn restore(
        compiled: &'a Compiled,
        settings: &'a Settings,
        plan: Plan,
        keeper: Keeper<'a>,
        observer: &'a mut (dyn FnMut(Event) + Send),
        Restored { standing, chains, warmup, reviewer, draws }: Restored,
    ) -> Result<Self> {
        let Standing { seat, centre, host_accept, piloting, .. } = standing;
        let is_planned = seat == Seat::of(&plan.processor);
        let processor = if is_planned {
            plan.processor.clone()
        } else {
            seat.open(settings.device.as_deref())?
        };
        let placement = Placement { processor, centre, host_accept };
        let mut backend = placement.build(compiled, chains.log_density.len())?;
        backend.restore(&chains)?;
        Ok(Self {
            compiled,
            settings,
            plan,
            placement,
            piloting,
            warmup,
            draws,
            shortfall: standing.shortfall,
            guard_note: standing.guard_note,
            wanted: standing.wanted,
            backend,
            reviewer,
            keeper,
            observer,
        })
    }

    pub fn standing(&self) -> Standing {
        let warmup = &self.warmup;
        Standing {
            seat: Seat::of(&self.placement.processor),
            centre: self.placement.centre.clone(),
            host_accept: self.placement.host_accept,
            piloting: self.piloting,
            warmed_up: warmup.stage == Stage::Done && !self.piloting,
            tuning: warmup.tuning.clone(),
            iteration: warmup.iteration,
            gradients: warmup.gradients,
            gradients_a_chain: warmup.gradients_a_chain,
            wanted: self.wanted,
            shortfall: self.shortfall.clone(),
            guard_note: self.guard_note.clone(),
            restarts: warmup.restarts,
            caution: warmup.caution,
        }
    }

    /// The chains, if the run is stored. They outlast a batch that fails or is cut short.
    pub(super) fn saved_chains(&mut self) -> Result<Option<State>> {
        self.keeper.archive.is_some().then(|| self.backend.save()).transpose()
    }

    /// Takes a checkpoint with `chains`, or else with those on the back end.
    pub(super) fn checkpoint(&mut self, change: Change, chains: Option<&State>) -> Result<()> {
        if self.keeper.archive.is_none() {
            return Ok(());
        }
        let standing = self.standing();
        self.keeper.save(change, || {
            let chains = chains.cloned().map_or_else(|| self.backend.save(), Ok)?;
            let make = tuner_make(self.compiled, &self.plan);
            let tuner = Tuner::pack(make, &self.warmup, &self.reviewer);
            Ok(Some(Moment { standing, tally: self.draws.tallied(), chains, tuner }))
        })
    }

    /// Takes one step of warm-up, after a checkpoint if one is due.
    pub(super) fn step_warmup(&mut self, chains: usize) -> Result<()> {
        let Warmup { stage, iteration, gradients_a_chain, .. } = self.warmup;
        (self.observer)(Event::Warmup { done: iteration, total: self.settings.warmup });
        if self.keeper.is_due() || self.compiled.stop.is_requested() {
            self.checkpoint(Change::Keep, None)?;
        }
        self.compiled.stop.check()?;
        let inner = &mut *self.backend;
        match self.compiled.partial_sweep() {
            Some(sweep) => self.warmup.advance(&mut Continuous { inner, sweep }, chains)?,
            None => self.warmup.advance(inner, chains)?,
        }
        self.tell_spent();
        let warmup = &self.warmup;

        let Some(course) = self.keeper.course().filter(|_| warmup.iteration > iteration) else {
            return Ok(());
        };
        let fetched;
        let state = match warmup.chains().filter(|_| stage != Stage::Settle) {
            Some(state) => state,
            None => {
                fetched = self.backend.state()?;
                &fetched
            }
        };
        let typical = |values: &[f64]| median(values.iter().copied()).unwrap_or(f64::NAN);
        course.push(WarmupStep {
            iteration: warmup.iteration,
            stage: format!("{stage:?}").to_lowercase(),
            step_size: warmup.tuning.step_size * typical(&state.chains.step_scale),
            steps: (warmup.gradients_a_chain - gradients_a_chain)
                / f64::from(warmup.iteration - iteration),
            acceptance: warmup.acceptance,
            log_density: typical(&state.log_density) + self.compiled.density.constant,
        });
        Ok(())
    }
}
