//! The loop of a run: descend, fan out, warm up, draw, review.
//!
//! Every loop goes on from whatever the fields say, so a run that is restored from a checkpoint
//! simply enters them again.

use super::archive::Change;
use super::checkpoint::Seat;
use super::compiled::{Compiled, evaluate_on};
use super::draws::Draws;
use super::elements::{Elements, Estimated};
use super::engine::{Placement, Processor};
use super::fit::Event;
use super::guard::{self, Shortfall};
use super::keeper::Keeper;
use super::plan::Plan;
use super::profile::Spent;
use super::review::{Next, Reviewer, WANTED_ESS};
use super::verdict::{LEAST_ESS, has_mixed, is_judged, least_ess};
use super::{Accept, Precision, Sampler, Settings, starts};
use crate::adapt::{Remedy, Stage, Warmup};
use crate::backend::{Backend, Batch, Chains, Span, State};
use crate::error::{Error, Result};
use crate::stats::{Estimates, LONG_CHAIN};
use crate::transition::Method;

/// A run that sizes itself thins its draws rather than keep more than this over all chains, or
/// more than fit in memory.
const MOST_HELD: usize = 1 << 19;
/// A batch takes about this many operations over all chains, or the second figure on a slow back end.
const BATCH_WORK: (f64, f64) = (2e10, 1e9);

pub struct Run<'a> {
    pub compiled: &'a Compiled,
    pub settings: &'a Settings,
    pub plan: Plan,
    pub placement: Placement,
    /// The back end holds one chain a group, until the descent is over.
    pub piloting: bool,
    pub warmup: Warmup,
    pub draws: Draws,
    /// Set if f32 is not enough and the run had to stay in it.
    pub shortfall: Option<Shortfall>,
    /// What the precision guard did.
    pub guard_note: Option<String>,
    /// The draws a chain that this round is to end with.
    pub wanted: usize,
    pub backend: Box<dyn Backend>,
    pub reviewer: Reviewer,
    pub keeper: Keeper<'a>,
    pub observer: &'a mut (dyn FnMut(Event) + Send),
}

impl<'a> Run<'a> {
    /// Finds starts for the descent to the posterior's mass.
    ///
    /// The descent runs on the CPU in f64, one chain a group, since far from the mass the density
    /// is often beyond f32.
    pub fn start(
        compiled: &'a Compiled,
        settings: &'a Settings,
        plan: Plan,
        keeper: Keeper<'a>,
        observer: &'a mut (dyn FnMut(Event) + Send),
    ) -> Result<Self> {
        let (groups, dimension) = (plan.groups(), compiled.dimension());
        let warmup = Warmup::new(plan.goal.clone(), compiled.key, compiled.tuned_dimension());
        let exact = if Seat::of(&plan.processor) == Seat::Reference {
            Processor::Reference
        } else {
            Processor::CpuF64
        };
        let in_f32 = warmup.stage != Stage::Descend && settings.precision == Precision::F32;
        let placement = Placement::plain(if in_f32 { Processor::CpuF32 } else { exact });
        let mut pilot = placement.build(compiled, groups)?;
        let positions = starts::find(compiled, &plan, settings, |points| {
            evaluate_on(&mut *pilot, points, groups)
        })?;
        pilot.load(&starts::fan_out(compiled, &positions, &vec![1.0; groups], groups, 1))?;
        Ok(Self {
            compiled,
            settings,
            backend: pilot,
            placement,
            piloting: true,
            warmup,
            draws: Draws::new(plan.chains, plan.group_size, dimension, settings.thin.unwrap_or(1)),
            shortfall: None,
            guard_note: None,
            wanted: 0,
            reviewer: Reviewer::new(settings.draws.is_none(), settings.sampler == Sampler::Auto),
            keeper,
            observer,
            plan,
        })
    }

    /// Runs to the end, and returns the estimates of all elements.
    pub fn complete(&mut self) -> Result<Estimated> {
        self.checkpoint(Change::Keep, None)?;
        if self.piloting {
            self.descend()?;
        }
        // The parameters steer the run. The other variables, which can be far more, get a say at the end.
        loop {
            let parameters = self.sample()?;
            let derived = self.estimate(Elements::DERIVED)?;
            if !self.review_derived(&parameters.estimates, &derived.estimates, 1.5 * LEAST_ESS) {
                return Ok(parameters.followed_by(derived));
            }
        }
    }

    /// Takes the pilots down to the posterior's mass, and fans them out to all chains.
    fn descend(&mut self) -> Result<()> {
        while self.warmup.stage == Stage::Descend {
            self.step_warmup(self.plan.groups())?;
        }
        let (compiled, plan) = (self.compiled, &self.plan);
        let leaders = self.backend.state()?.chains;
        let chains = starts::fan_out(
            compiled,
            &leaders.position,
            &leaders.step_scale,
            plan.chains,
            plan.group_size,
        );

        self.placement = Placement {
            host_accept: self.settings.accept == Accept::Host,
            ..Placement::plain(plan.processor.clone())
        };
        (self.backend, self.piloting) = (self.placement.build(compiled, plan.chains)?, false);
        self.backend.load(&chains)?;
        self.guard(Some(chains)).map(drop)
    }

    /// Warms up and draws until the parameters' estimates are good enough, or no better can be had.
    /// Returns the last of them.
    fn sample(&mut self) -> Result<Estimated> {
        loop {
            self.warm_up()?;
            self.draw()?;
            if self.guard(None)? {
                self.discard();
                continue;
            }
            (self.observer)(Event::Summarising);
            let parameters = self.estimate(Elements::PARAMETERS)?;
            if !self.review(&parameters.estimates, WANTED_ESS) {
                return Ok(parameters);
            }
        }
    }

    fn estimate(&self, roles: std::ops::Range<usize>) -> Result<Estimated> {
        self.keeper.elements.estimate(&self.draws, roles, &self.compiled.stop)
    }

    /// As [`Run::review`], for the variables that do not steer the run. More draws cannot help
    /// them if even the parameters have not mixed.
    fn review_derived(
        &mut self,
        parameters: &[Estimates],
        derived: &[Estimates],
        wanted_ess: f64,
    ) -> bool {
        let layout = self.draws.layout;
        let passes =
            |x: &Estimates| !is_judged(x) || (has_mixed(x, layout) && least_ess(x) >= wanted_ess);
        parameters.iter().all(passes)
            && !derived.iter().all(passes)
            && self.review(derived, wanted_ess)
    }

    /// Prepares another round if these estimates call for one, and says whether they did.
    fn review(&mut self, estimates: &[Estimates], wanted_ess: f64) -> bool {
        self.reviewer.may_use_nuts &= !self.placement.host_accept;
        let left = self.plan.budget - self.warmup.gradients_a_chain;
        match self.reviewer.next(&self.draws, estimates, &self.warmup, left, wanted_ess) {
            Next::Stop => return false,
            Next::Retry(remedy) => {
                self.warmup.apply(remedy);
                self.discard();
                if remedy != Remedy::SmallerStep && self.settings.draws.is_none() {
                    self.wanted = self.wanted.min(self.most_draws() / 2) * 2;
                }
            }
            Next::Extend(factor) => {
                self.wanted = (self.wanted as f64 * factor).ceil() as usize;
                if self.settings.thin.is_some() {
                    self.wanted = self.wanted.min(4 * self.most_draws());
                }
                return self.wanted > self.draws.kept;
            }
        }
        true
    }

    fn discard(&mut self) {
        let Draws { layout, dimension, thin, .. } = self.draws;
        self.draws = Draws::new(layout.chains, layout.group_size, dimension, thin);
        if let Some(archive) = &mut self.keeper.archive {
            archive.is_stale = true;
        }
    }

    fn most_draws(&self) -> usize {
        (MOST_HELD / self.plan.chains).max(32).min(self.keeper.capacity(&self.draws))
    }

    fn warm_up(&mut self) -> Result<()> {
        while self.warmup.stage != Stage::Done {
            let stage = self.warmup.stage;
            self.step_warmup(self.plan.chains)?;
            if stage == Stage::Learn && self.warmup.stage != stage {
                self.guard(None)?;
            }
        }
        Ok(())
    }

    /// The draws a chain for a first round: enough for the wanted ESS if half of them count, and
    /// enough for R-hat to pass where it applies.
    fn first_draws(&self) -> usize {
        let draws = (2.5 * WANTED_ESS / self.plan.chains as f64).ceil() as usize;
        let draws =
            if self.plan.group_size == 1 { draws.max(3 * LONG_CHAIN) } else { draws.max(16) };
        self.settings.draws.map_or(draws.min(self.most_draws()), |draws| draws as usize)
    }

    fn draw(&mut self) -> Result<()> {
        if self.wanted == 0 {
            self.wanted = self.first_draws();
        }
        let mut chains = self.saved_chains()?;
        self.checkpoint(Change::Keep, chains.as_ref())?;
        let sizes_itself = self.settings.draws.is_none() && self.settings.thin.is_none();
        while self.wanted > self.most_draws() && sizes_itself && self.draws.stride == 1 {
            self.draws.halve();
            self.wanted = self.wanted.div_ceil(2);
            self.checkpoint(Change::Halve, chains.as_ref())?;
        }
        if let Some(crew) = self.storing_crew() {
            return self.draw_apart(&crew);
        }
        let outgrows = self.draws.stride == 1 && self.wanted > self.keeper.capacity(&self.draws);
        if outgrows && self.keeper.journal.is_some() {
            (self.observer)(Event::Note(
                "The draws will outgrow `memory`, so only their summary will be kept; raise it, or set `output` to store them.",
            ));
        }
        self.keeper.reserve(&mut self.draws, self.wanted)?;
        while self.draws.kept < self.wanted {
            (self.observer)(Event::Sampling { done: self.draws.kept, total: self.wanted });
            let (batch, iterations, after) = match self.next_batch() {
                Ok(drawn) => drawn,
                Err(error) => {
                    return self.checkpoint(Change::Keep, chains.as_ref()).and(Err(error));
                }
            };
            self.warmup.account(iterations, &batch.tallies);
            self.tell_spent();
            self.keeper.keep(&mut self.draws, batch, iterations)?;
            chains = after;
            if self.keeper.is_due() || self.draws.kept == self.wanted {
                self.checkpoint(Change::Keep, chains.as_ref())?;
            }
        }
        Ok(())
    }

    pub(super) fn tell_spent(&mut self) {
        let Warmup { iteration: iterations, gradients_a_chain, .. } = self.warmup;
        let device = match &self.plan.processor {
            Processor::Gpu(devices) => devices.counters(),
            _ => Default::default(),
        };
        (self.observer)(Event::Spent(Spent { iterations, gradients_a_chain, device }));
    }

    /// The next draws, their iterations, and the saved chains after them.
    fn next_batch(&mut self) -> Result<(Batch, u32, Option<State>)> {
        let span = self.next_span()?;
        let batch = self.backend.advance(&self.warmup.tuning, &span)?;
        Ok((batch, span.iterations.len() as u32, self.saved_chains()?))
    }

    pub(super) fn next_span(&self) -> Result<Span> {
        let iterations = self.batch_draws() as u64 * u64::from(self.draws.thin);
        let first = self.warmup.iteration;
        let end = u32::try_from(u64::from(first) + iterations)
            .map_err(|_| Error::input("the run needs over 2³² iterations; lower --thin"))?;
        Ok(Span { iterations: first..end, thin: Some(self.draws.thin) })
    }

    /// The draws a chain of the next batch. Sums round by batch, so the clock has no say in this.
    fn batch_draws(&self) -> usize {
        let (draws, tuning) = (&self.draws, &self.warmup.tuning);
        let steps = match tuning.method {
            Method::Nuts => (draws.total().gradients as f64 / draws.transitions()).max(32.0),
            _ => f64::from(tuning.steps.most),
        };
        let work = (self.compiled.gradient_cost() + 10.0 * draws.dimension as f64)
            * steps
            * f64::from(draws.thin)
            * draws.layout.chains as f64;
        let allowed = match &self.placement.processor {
            Processor::Gpu(device) if device.summary().software => BATCH_WORK.1,
            Processor::Reference => BATCH_WORK.1,
            Processor::Workers(crew, _) => crew.work,
            _ => BATCH_WORK.0,
        };
        // Workers that store their own draws each have the memory for them.
        let chains = self.storing_crew().map_or(draws.layout.chains, |crew| crew.shares[0].len());
        let fitting = self.keeper.elements.memory.batch_draws(chains, draws.dimension);
        // An interruption loses the batch under way, so batches grow with what has been drawn.
        let most = fitting.min((allowed / work) as usize).min(draws.kept.max(64));
        most.clamp(1, self.wanted - draws.kept)
    }

    /// Checks the precision, applies remedies until it is enough, and says whether any was needed.
    /// `chains` are the chains as they were before f32 rounded them, if that is known.
    fn guard(&mut self, mut chains: Option<Chains>) -> Result<bool> {
        let mut moved = false;
        self.warmup.forget_chains();
        loop {
            self.shortfall = guard::examine(
                self.compiled,
                &self.placement,
                &mut *self.backend,
                &self.warmup.tuning,
            )?;
            let Some(shortfall) =
                self.shortfall.as_ref().filter(|_| self.settings.precision == Precision::Auto)
            else {
                return Ok(moved);
            };
            let kept =
                chains.take().map_or_else(|| self.backend.state().map(|state| state.chains), Ok)?;
            let (placement, action) = guard::remedy(
                &self.placement,
                shortfall,
                &kept,
                self.settings,
                &self.warmup.tuning,
            );
            self.guard_note =
                Some(format!("Precision: {}, so {action}.", shortfall.describe(self.compiled)));
            self.backend = placement.build(self.compiled, self.plan.chains)?;
            self.backend.load(&kept)?;
            (self.placement, chains, moved) = (placement, Some(kept), true);
        }
    }
}
