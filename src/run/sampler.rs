//! The loop of a run: descend, fan out, warm up, draw, review.

use super::compiled::{Compiled, evaluate_on};
use super::draws::Draws;
use super::engine::{Placement, Processor};
use super::fit::Event;
use super::guard::{self, Shortfall};
use super::plan::Plan;
use super::review::{Next, Reviewer, WANTED_ESS};
use super::verdict::{has_mixed, is_judged, least_ess};
use super::{Accept, Precision, Sampler, Settings, starts};
use crate::adapt::{Remedy, Stage, Warmup};
use crate::backend::{Backend, Chains, Span};
use crate::error::{Error, Result};
use crate::stats::{Estimates, LONG_CHAIN};
use crate::transition::Method;

/// A run that sizes itself thins its draws rather than hold more numbers than this (1 GiB), or more
/// draws over all chains than the second figure.
const MOST_HELD: (usize, usize) = (1 << 27, 1 << 19);
/// A batch holds at most this many numbers, and about this many operations over all chains.
const BATCH: (usize, f64) = (1 << 22, 2e10);

pub struct Run<'a> {
    pub compiled: &'a Compiled,
    pub settings: &'a Settings,
    pub plan: Plan,
    pub placement: Placement,
    pub warmup: Warmup,
    pub draws: Draws,
    pub thin: u32,
    /// Set if f32 is not enough and the run had to stay in it.
    pub shortfall: Option<Shortfall>,
    /// What the precision guard did.
    pub guard_note: Option<String>,
    /// The draws a chain that this round is to end with.
    wanted: usize,
    backend: Box<dyn Backend>,
    reviewer: Reviewer,
    observer: &'a mut (dyn FnMut(Event) + Send),
}

impl<'a> Run<'a> {
    /// Finds starts, takes them down to the posterior's mass, and fans them out to all chains.
    ///
    /// The descent runs on the CPU in f64, one chain a group, since far from the mass the density
    /// is often beyond f32.
    pub fn start(
        compiled: &'a Compiled,
        settings: &'a Settings,
        plan: Plan,
        observer: &'a mut (dyn FnMut(Event) + Send),
    ) -> Result<Self> {
        let (groups, dimension) = (plan.groups(), compiled.dimension());
        let mut warmup = Warmup::new(plan.goal.clone(), compiled.key, dimension);
        let exact = if matches!(plan.processor, Processor::Reference) {
            Processor::Reference
        } else {
            Processor::CpuF64
        };
        let in_f32 = warmup.stage != Stage::Descend && settings.precision == Precision::F32;
        let mut pilot = Placement::plain(if in_f32 { Processor::CpuF32 } else { exact })
            .build(compiled, groups)?;
        let positions = starts::find(compiled, &plan, settings, |points| {
            evaluate_on(&mut *pilot, points, groups)
        })?;
        pilot.load(&starts::fan_out(compiled, &positions, &vec![1.0; groups], groups, 1))?;
        while warmup.stage == Stage::Descend {
            warmup.advance(&mut *pilot, groups)?;
            observer(Event::Warmup { done: warmup.iteration, total: settings.warmup });
        }
        let leaders = pilot.state()?.chains;
        let chains = starts::fan_out(
            compiled,
            &leaders.position,
            &leaders.step_scale,
            plan.chains,
            plan.group_size,
        );

        let placement = Placement {
            host_accept: settings.accept == Accept::Host,
            ..Placement::plain(plan.processor.clone())
        };
        let mut run = Self {
            compiled,
            settings,
            backend: placement.build(compiled, plan.chains)?,
            placement,
            warmup,
            draws: Draws::new(plan.chains, plan.group_size, dimension),
            thin: settings.thin.unwrap_or(1),
            shortfall: None,
            guard_note: None,
            wanted: 0,
            reviewer: Reviewer::new(settings.draws.is_none(), settings.sampler == Sampler::Auto),
            observer,
            plan,
        };
        run.backend.load(&chains)?;
        run.guard(Some(chains))?;
        Ok(run)
    }

    /// Warms up and draws until `estimate` gives estimates that are good enough, or no better can
    /// be had. Returns the last of them.
    pub fn sample(
        &mut self,
        estimate: impl Fn(&Draws) -> Vec<Estimates>,
    ) -> Result<Vec<Estimates>> {
        loop {
            self.warm_up()?;
            self.draw()?;
            if self.guard(None)? {
                self.discard();
                continue;
            }
            (self.observer)(Event::Summarising);
            let estimates = estimate(&self.draws);
            if !self.review(&estimates, WANTED_ESS) {
                return Ok(estimates);
            }
        }
    }

    /// As [`Run::review`], for the variables that do not steer the run. More draws cannot help
    /// them if even the parameters have not mixed.
    pub fn review_derived(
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
                while self.wanted > self.most_draws() && self.settings.thin.is_none() {
                    self.draws.halve();
                    (self.wanted, self.thin) = (self.wanted.div_ceil(2), 2 * self.thin);
                }
                self.wanted = self.wanted.min(4 * self.most_draws());
                return self.wanted > self.draws.layout.draws;
            }
        }
        true
    }

    fn discard(&mut self) {
        self.draws = Draws::new(self.plan.chains, self.plan.group_size, self.compiled.dimension());
    }

    fn most_draws(&self) -> usize {
        ((MOST_HELD.0 / self.compiled.dimension()).min(MOST_HELD.1) / self.plan.chains).max(32)
    }

    fn warm_up(&mut self) -> Result<()> {
        while self.warmup.stage != Stage::Done {
            let stage = self.warmup.stage;
            self.warmup.advance(&mut *self.backend, self.plan.chains)?;
            (self.observer)(Event::Warmup {
                done: self.warmup.iteration,
                total: self.settings.warmup,
            });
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
        let (chains, dimension) = (self.plan.chains, self.compiled.dimension());
        if chains * self.wanted > u32::MAX as usize || !self.draws.reserve(self.wanted) {
            let gib = (chains * self.wanted) as f64 * dimension as f64 * 8.0 / f64::from(1 << 30);
            let message = format!(
                "{chains} chains of {} draws need {gib:.1} GiB, which cannot be had; lower --draws or --chains",
                self.wanted
            );
            return Err(Error::input(message));
        }
        let tuning = self.warmup.tuning.clone();
        let steps = if tuning.method == Method::Nuts { 32 } else { tuning.steps.most };
        let work = (self.compiled.gradient_cost() + 10.0 * dimension as f64)
            * f64::from(steps)
            * f64::from(self.thin)
            * chains as f64;
        let batch = (BATCH.0 / (chains * dimension)).min((BATCH.1 / work) as usize).max(1);
        while self.draws.layout.draws < self.wanted {
            let iterations =
                batch.min(self.wanted - self.draws.layout.draws) as u64 * u64::from(self.thin);
            let first = self.warmup.iteration;
            let end = u32::try_from(u64::from(first) + iterations)
                .map_err(|_| Error::input("the run needs over 2³² iterations; lower --thin"))?;
            let result = self
                .backend
                .advance(&tuning, &Span { iterations: first..end, thin: Some(self.thin) })?;
            self.warmup.account(end - first, &result.tallies);
            self.draws.append(&result, end - first);
            (self.observer)(Event::Sampling { done: self.draws.layout.draws, total: self.wanted });
        }
        Ok(())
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
