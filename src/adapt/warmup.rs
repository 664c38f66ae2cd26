//! Warm-up as a state machine. Each call advances the chains a little and retunes.

mod updates;

use super::chees::Length;
use super::descent::{Descent, first_metric, first_steps};
use super::goal::{Goal, MetricGoal};
use super::stragglers::Progress;
use super::whiten::marginal_scales;
use super::window::{FOLLOWED_CHAINS, Window};
use crate::backend::{Backend, Span, State, Tally};
use crate::error::Result;
use crate::random::Key;
use crate::transition::{Method, Steps, Tuning};

const LONGEST_DESCENT: u32 = 400;
const DESCENT_STEPS: Steps = Steps { least: 3, most: 9 };
/// The most leapfrog steps in a trajectory. Early windows, whose metric is poor, get fewer.
const MOST_STEPS: u32 = 1 << Tuning::DEEPEST_TREE;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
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
    /// The mean probability of acceptance in the last iterations that were counted.
    pub acceptance: f64,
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
    progress: Vec<Progress>,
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
            acceptance: 0.0,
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
            progress: Vec::new(),
            state: None,
        };
        warmup.retune();
        warmup
    }

    /// To be called when anything but [`Warmup::advance`] has moved the chains.
    pub fn forget_chains(&mut self) {
        self.state = None;
    }

    /// The chains as the last iteration that tuned anything left them.
    pub fn chains(&self) -> Option<&State> {
        self.state.as_ref()
    }

    /// Whether `remedy` changes only what the user left open.
    pub fn allows(&self, remedy: Remedy) -> bool {
        self.goal.iterations.is_none()
            && match remedy {
                Remedy::SmallerStep => self.goal.step_size.is_none(),
                Remedy::Relearn => true,
                Remedy::Nuts => {
                    let Goal { method, steps, window, widest_range, .. } = self.goal;
                    method == Method::Hmc && (steps, window, widest_range) == (None, None, None)
                }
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
        self.progress.resize(chains, Progress::default());
        for ((progress, tally), &log_density) in
            self.progress.iter_mut().zip(&tallies).zip(&after.log_density)
        {
            progress.observe(tally, log_density, self.dimension);
        }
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
        let acceptance: f64 = tallies.iter().map(|tally| tally.acceptance).sum();
        self.acceptance = acceptance / tallies.len() as f64 / f64::from(iterations);
        self.iteration += iterations;
    }

    /// The chains' state, with a gradient even where the sampler keeps none.
    fn observe(&self, backend: &mut dyn Backend) -> Result<State> {
        let state = backend.state()?;
        if self.tuning.method.uses_gradient() || self.stage != Stage::Learn {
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
                _ => {
                    let gradients = self.goal.gradient_budget.min(2000.0) as u32;
                    (gradients / self.tuning.steps.most).clamp(100, 1000)
                }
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
        // Windows hide the energy error, which is what a step is tuned by. They come after that.
        if let Some(width) = goal.window
            && (!free || matches!(self.stage, Stage::Settle | Stage::Done))
        {
            tuning.method = Method::Windowed(width);
            // A tuned length is the distance between the windows' centres.
            let added = if goal.steps.is_some() { 0 } else { width - 1 };
            tuning.steps =
                Steps { least: tuning.steps.least + added, most: tuning.steps.most + added };
        }
    }
}
