//! Warm-up as a state machine. Each call advances the chains a little and retunes.

use super::chees::Length;
use super::descent::{Descent, first_metric, first_steps};
use super::goal::{Goal, MetricGoal};
use super::metric::Estimator;
use super::robust::{clipped_variance, median};
use super::whiten::marginal_scales;
use super::window::{FOLLOWED_CHAINS, Window};
use super::{step_size, stragglers};
use crate::backend::{Backend, Span, State, Tally};
use crate::error::Result;
use crate::random::{Key, Purpose};
use crate::transition::{Method, Steps, Tuning};

/// The most iterations of the descent, and the most windows after it.
const LONGEST_DESCENT: u32 = 400;
const MOST_WINDOWS: u32 = 6;
const DESCENT_STEPS: Steps = Steps { least: 3, most: 9 };
/// The most leapfrog steps in a trajectory. Early windows, whose metric is poor, get fewer.
const MOST_STEPS: u32 = 1 << Tuning::DEEPEST_TREE;
/// A coordinate beyond this has run away, and more warm-up would only overflow.
const RUNAWAY: f64 = 1e50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Each chain finds the posterior's mass with a step of its own.
    Descend,
    /// Windows of doubling length, each ending in a new metric.
    Learn,
    /// The step size and the length, for the final metric and sampler.
    Polish,
    /// Iterations with the final tuning.
    Settle,
    Done,
}

/// What to try after draws have failed their checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    SmallerStep,
    /// Another, longer window.
    Relearn,
    Nuts,
}

#[derive(Clone, Debug)]
pub struct Warmup {
    goal: Goal,
    key: Key,
    dimension: usize,
    pub stage: Stage,
    pub tuning: Tuning,
    /// The number of the next iteration in the random stream.
    pub iteration: u32,
    /// Gradients so far, over all chains and for one.
    pub gradients: u64,
    pub gradients_a_chain: f64,
    pub restarts: usize,
    /// The share of the tuned step that sampling uses.
    pub caution: f64,
    step_size: f64,
    length: Length,
    descent: Descent,
    window: Window,
    windows: u32,
    /// The iterations that this stage or window has run, and those that it will.
    done: u32,
    planned: Option<u32>,
    /// The largest change of a log scale at the last update of the metric.
    metric_change: f64,
    first_log_density: Vec<f64>,
    /// Each chain's rejections in a row.
    failures: Vec<u32>,
    /// The chains as the last iteration left them.
    state: Option<State>,
}

impl Warmup {
    pub fn new(goal: Goal, key: Key, dimension: usize) -> Self {
        let mut tuning = Tuning::new(goal.method, 1.0);
        if let MetricGoal::Given(metric) = &goal.metric {
            tuning.metric = metric.clone();
        }
        let stage = match goal.step_size {
            _ if goal.iterations == Some(0) => Stage::Done,
            None => Stage::Descend,
            Some(_) if goal.learns_anything() => Stage::Learn,
            Some(_) => Stage::Settle,
        };
        let mut warmup = Self {
            step_size: goal.step_size.unwrap_or(if stage == Stage::Done { 0.1 } else { 1.0 }),
            goal,
            key,
            dimension,
            stage,
            tuning,
            iteration: 0,
            gradients: 0,
            gradients_a_chain: 0.0,
            restarts: 0,
            caution: 1.0,
            length: Length::default(),
            descent: Descent::default(),
            window: Window::new(dimension),
            windows: 0,
            done: 0,
            planned: None,
            metric_change: 0.0,
            first_log_density: Vec::new(),
            failures: Vec::new(),
            state: None,
        };
        warmup.retune();
        warmup
    }

    /// To be called when anything but [`Warmup::advance`] has moved the chains.
    pub fn forget_chains(&mut self) {
        self.state = None;
    }

    /// Whether `remedy` changes only what the user left open.
    pub fn allows(&self, remedy: Remedy) -> bool {
        self.goal.iterations.is_none()
            && match remedy {
                Remedy::SmallerStep => self.goal.step_size.is_none(),
                Remedy::Relearn => true,
                Remedy::Nuts => self.goal.method == Method::Hmc && self.goal.steps.is_none(),
            }
    }

    /// Takes up warm-up again.
    pub fn apply(&mut self, remedy: Remedy) {
        self.forget_chains();
        match remedy {
            Remedy::SmallerStep => self.caution *= 0.5,
            Remedy::Nuts => self.goal.method = Method::Nuts,
            Remedy::Relearn => {}
        }
        let relearns = remedy != Remedy::SmallerStep && self.goal.learns_anything();
        self.enter(if relearns { Stage::Learn } else { Stage::Settle });
    }

    pub fn advance(&mut self, backend: &mut dyn Backend, chains: usize) -> Result<()> {
        let planned = self.planned.unwrap_or_else(|| self.plan(chains));
        self.planned = Some(planned);
        if self.done >= planned && self.stage != Stage::Descend {
            self.enter(if self.stage == Stage::Learn { Stage::Polish } else { Stage::Done });
            return Ok(());
        }
        if self.stage == Stage::Settle {
            let batch = (2048 / self.tuning.steps.most).clamp(1, planned - self.done);
            return self.run(backend, batch).map(drop);
        }

        let before = match self.state.take() {
            Some(state) => state,
            None => self.begin(backend)?,
        };
        if self.done == 0 {
            self.first_log_density.clone_from(&before.log_density);
        }
        let steps = self.tuning.steps.at(self.iteration);
        let tallies = self.run(backend, 1)?;
        let mut after = self.observe(backend)?;
        if self.stage == Stage::Descend {
            self.descend(&before, &mut after, &tallies, backend)?;
        } else {
            if self.tuning.method == Method::Hmc
                && self.goal.method == Method::Hmc
                && self.goal.steps.is_none()
            {
                self.length.update(
                    &self.tuning.metric,
                    &before,
                    &after,
                    f64::from(steps) * self.step_size,
                );
            }
            self.tune_step(&mut after, &tallies, backend)?;
            if self.stage == Stage::Learn {
                self.learn(&before, &mut after, backend)?;
            } else if self.done == planned {
                let unsettled = self.caution < 1.0 || !self.goal.method.is_exact();
                self.enter(if unsettled && self.goal.iterations.is_none() {
                    Stage::Settle
                } else {
                    Stage::Done
                });
            }
        }
        self.state = Some(after);
        self.retune();
        Ok(())
    }

    fn run(&mut self, backend: &mut dyn Backend, iterations: u32) -> Result<Vec<Tally>> {
        let span = Span { iterations: self.iteration..self.iteration + iterations, thin: None };
        let tallies = backend.advance(&self.tuning, &span)?.tallies;
        self.account(iterations, &tallies);
        self.done += iterations;
        Ok(tallies)
    }

    /// Counts iterations, whether of warm-up or of sampling.
    pub fn account(&mut self, iterations: u32, tallies: &[Tally]) {
        let gradients: u64 = tallies.iter().map(|tally| tally.gradients).sum();
        self.gradients += gradients;
        self.gradients_a_chain += gradients as f64 / tallies.len() as f64;
        self.iteration += iterations;
    }

    /// The chains' state, with a gradient even where the sampler keeps none.
    fn observe(&self, backend: &mut dyn Backend) -> Result<State> {
        let state = backend.state()?;
        if self.tuning.method != Method::RandomWalk || self.stage != Stage::Learn {
            return Ok(state);
        }
        backend.load(&state.chains)?;
        backend.state()
    }

    fn begin(&mut self, backend: &mut dyn Backend) -> Result<State> {
        let mut state = self.observe(backend)?;
        if self.iteration == 0 && self.stage == Stage::Descend {
            if self.goal.learns_metric() {
                self.tuning.metric = first_metric(&state, self.dimension);
            }
            state.chains.step_scale =
                first_steps(&state, &marginal_scales(&self.tuning.metric, self.dimension));
            backend.scale_steps(&state.chains.step_scale)?;
        }
        Ok(state)
    }

    fn enter(&mut self, stage: Stage) {
        (self.stage, self.done, self.planned) = (stage, 0, None);
        self.retune();
    }

    /// The iterations of the stage or window that is about to begin.
    fn plan(&self, chains: usize) -> u32 {
        let for_moves = |moves: usize| moves.div_ceil(chains.min(FOLLOWED_CHAINS)) as u32;
        let window =
            for_moves((8 * self.dimension).clamp(256, 512)).clamp(6, 50) << self.windows.min(8);
        let polish =
            for_moves(640).clamp(12, 200) * if self.goal.method == Method::Hmc { 1 } else { 2 };
        let Some(total) = self.goal.iterations else {
            return match self.stage {
                Stage::Descend => LONGEST_DESCENT,
                Stage::Learn => window,
                Stage::Polish => polish,
                _ if self.caution < 1.0 => 2 * polish,
                _ => (2000 / self.tuning.steps.most).clamp(100, 1000),
            };
        };
        let left = total - self.iteration;
        match self.stage {
            Stage::Descend => (total / 5 * 2).clamp(1, LONGEST_DESCENT),
            Stage::Learn => {
                // The last window takes what is too little for another.
                let left = left.saturating_sub((total / 4).max(polish.min(total / 3)));
                if left >= 3 * window { window } else { left }
            }
            _ => left,
        }
    }

    /// Derives the tuning from what has been learned.
    fn retune(&mut self) {
        let (goal, tuning) = (&self.goal, &mut self.tuning);
        let free = goal.step_size.is_none();
        tuning.method = match (self.stage, goal.method) {
            (Stage::Learn, Method::Nuts) => Method::Nuts,
            (Stage::Descend | Stage::Learn, _) if free => Method::Hmc,
            // Without an accept test there is nothing to tune by, so the corrected twin stands in.
            (Stage::Polish, Method::Ula) if free => Method::Mala,
            (Stage::Polish, Method::Baoab) if free => Method::Underdamped,
            (_, method) => method,
        };
        let caution =
            if matches!(self.stage, Stage::Settle | Stage::Done) { self.caution } else { 1.0 };
        tuning.step_size = self.step_size * caution;
        let jittered = free && matches!(tuning.method, Method::Hmc | Method::Nuts);
        tuning.jitter = goal.jitter.unwrap_or(if !jittered {
            0.0
        } else if caution < 1.0 {
            0.5
        } else {
            0.2
        });
        tuning.friction = goal.friction.unwrap_or(self.length.longest_scale.recip());
        let most = if self.stage == Stage::Learn {
            (32 << self.windows.min(8)).min(MOST_STEPS)
        } else {
            MOST_STEPS
        };
        tuning.max_depth = most.ilog2();
        tuning.steps = match (tuning.method, goal.steps.filter(|_| tuning.method == goal.method)) {
            (Method::Hmc | Method::Underdamped, Some(steps)) => Steps::fixed(steps),
            (Method::Hmc, None) if self.stage == Stage::Descend => DESCENT_STEPS,
            (Method::Hmc, None) => self.length.steps(
                tuning.step_size,
                most,
                goal.varied_steps || goal.method != Method::Hmc,
            ),
            _ => Steps::fixed(1),
        };
    }

    fn descend(
        &mut self,
        before: &State,
        after: &mut State,
        tallies: &[Tally],
        backend: &mut dyn Backend,
    ) -> Result<()> {
        let mut steps = std::mem::take(&mut after.chains.step_scale);
        self.descent.adjust_steps(before, after, tallies, &mut steps);
        self.window.record(before, after);
        if self.window.len() >= (self.done as usize * 4).clamp(48, 128).min(12 * steps.len()) {
            let ratio = self.update_metric(1.0);
            steps.iter_mut().for_each(|step| *step *= ratio);
        }
        let level =
            self.descent.is_level(after, self.dimension, self.done) && self.metric_change < 1.0;
        let finished = level || Some(self.done) == self.planned || has_run_away(after);
        if finished {
            // The chains now share a step, except any that needs a far smaller one.
            let typical = median(steps.iter().copied()).unwrap_or(1.0);
            steps
                .iter_mut()
                .for_each(|step| *step = if *step < 0.1 * typical { *step / typical } else { 1.0 });
            self.step_size = 0.7 * typical;
            self.window = Window::new(self.dimension);
            self.enter(Stage::Learn);
        }
        backend.scale_steps(&steps)?;
        after.chains.step_scale = steps;
        if finished { self.restart_stragglers(before, after, backend) } else { Ok(()) }
    }

    /// Tunes the shared step on the chains that can use it. One that keeps failing takes a smaller
    /// step until it is free, so that it neither stays stuck nor drags the others' step down.
    fn tune_step(
        &mut self,
        after: &mut State,
        tallies: &[Tally],
        backend: &mut dyn Backend,
    ) -> Result<()> {
        if self.goal.step_size.is_some() {
            return Ok(());
        }
        let scales = &mut after.chains.step_scale;
        let free =
            tallies.iter().zip(scales.iter()).filter(|chain| *chain.1 == 1.0).map(|chain| chain.0);
        let method =
            if self.stage == Stage::Polish { self.goal.method } else { self.tuning.method };
        let headroom = step_size::headroom(method, free);
        let seen = if self.stage == Stage::Polish { self.done as usize * tallies.len() } else { 0 };
        self.step_size = (self.step_size * step_size::correction(headroom, tallies.len(), seen))
            .clamp(1e-150, 1e100);

        let earlier = scales.clone();
        self.failures.resize(tallies.len(), 0);
        for ((scale, failures), tally) in scales.iter_mut().zip(&mut self.failures).zip(tallies) {
            *failures = if tally.acceptance < 0.05 { *failures + 1 } else { 0 };
            *scale = match *failures {
                _ if self.stage == Stage::Polish => 1.0,
                0 => (*scale * 2.0).min(1.0),
                1 | 2 => *scale,
                _ => (*scale * 0.4).max(1e-100),
            };
        }
        if *scales != earlier { backend.scale_steps(scales) } else { Ok(()) }
    }

    fn learn(
        &mut self,
        before: &State,
        after: &mut State,
        backend: &mut dyn Backend,
    ) -> Result<()> {
        self.window.record(before, after);
        if Some(self.done) != self.planned {
            return Ok(());
        }
        let free = self.goal.step_size.is_none();
        let noise =
            (1.0 + (self.dimension as f64).ln()).sqrt() * 3.0 / (self.window.len() as f64).sqrt();
        let ratio = self.update_metric(if free { 0.25 } else { 1.0 });
        let restarts = self.restarts;
        if free {
            self.step_size *= ratio;
            self.restart_stragglers(before, after, backend)?;
        }
        self.windows += 1;
        let steady = self.metric_change < 0.3 + noise
            && self.restarts == restarts
            && !self.is_climbing(after);
        let spent = self.windows >= MOST_WINDOWS
            || self.gradients_a_chain > self.goal.gradient_budget
            || has_run_away(after);
        let finished = self.goal.iterations.is_none() && (spent || (steady && self.windows >= 2));
        self.enter(Stage::Learn);
        if finished || self.plan(after.log_density.len()) == 0 {
            self.enter(Stage::Polish);
            if free && self.goal.method == Method::RandomWalk {
                self.step_size *= 2.0 / (self.dimension as f64).powf(0.25);
            }
        }
        Ok(())
    }

    /// Whether the log density has changed over the window, both clearly and by much.
    fn is_climbing(&self, state: &State) -> bool {
        let gains: Vec<f64> = state
            .log_density
            .iter()
            .zip(&self.first_log_density)
            .map(|(now, first)| now - first)
            .collect();
        let (typical, sd) =
            (median(gains.iter().copied()).unwrap_or(0.0), clipped_variance(&gains).sqrt());
        let sd = sd.max((self.dimension as f64).sqrt());
        typical.abs() > sd * (4.0 / (gains.len() as f64).sqrt()).max(0.25)
    }

    /// Ends a window with a new metric, and returns the factor by which the step should change.
    fn update_metric(&mut self, least_kept: f64) -> f64 {
        let old = &self.tuning.metric;
        let Some(evidence) = self.window.take(old) else { return 1.0 };
        let new = Estimator {
            goal: &self.goal.metric,
            gradient_cost: self.goal.gradient_cost,
            least_kept,
        }
        .estimate(old, &evidence);
        let [before, after] = [old, &new].map(|metric| marginal_scales(metric, self.dimension));
        self.metric_change = before
            .iter()
            .zip(after)
            .map(|(before, after)| (after / before).ln().abs())
            .fold(0.0, f64::max);
        let ratio = evidence.step_ratio(old, &new);
        if self.stage == Stage::Learn {
            self.length.rescale(evidence.longest_scale(&new));
        }
        self.tuning.metric = new;
        ratio
    }

    fn restart_stragglers(
        &mut self,
        before: &State,
        after: &mut State,
        backend: &mut dyn Backend,
    ) -> Result<()> {
        let stream = self.key.stream(0, self.iteration, Purpose::Warmup);
        if let Some((chains, count)) =
            stragglers::restart(before, after, &self.tuning.metric, stream)
        {
            self.restarts += count;
            backend.load(&chains)?;
            *after = backend.state()?;
        }
        Ok(())
    }
}

fn has_run_away(state: &State) -> bool {
    2 * state.chains.position.iter().filter(|x| x.abs() > RUNAWAY).count() > state.log_density.len()
}
