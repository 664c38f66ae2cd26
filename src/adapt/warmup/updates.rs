//! What each stage of warm-up does with an iteration's outcome.

use super::{Stage, Warmup};
use crate::adapt::descent::Descent;
use crate::adapt::metric::Estimator;
use crate::adapt::robust::{clipped_variance, median};
use crate::adapt::whiten::marginal_scales;
use crate::adapt::window::Window;
use crate::adapt::{step_size, stragglers, walls};
use crate::backend::{Backend, State, Tally};
use crate::error::Result;
use crate::random::Purpose;
use crate::transition::Method;

const MOST_WINDOWS: u32 = 6;
/// A coordinate beyond this has run away, and more warm-up would only overflow.
const RUNAWAY: f64 = 1e50;

impl Warmup {
    pub(super) fn descend(
        &mut self,
        before: &State,
        after: &mut State,
        tallies: &[Tally],
        backend: &mut dyn Backend,
    ) -> Result<()> {
        let mut steps = std::mem::take(&mut after.chains.step_scale);
        Descent::adjust_steps(before, after, tallies, &self.progress, &mut steps);
        self.window.record(before, after);
        if self.window.len() >= (self.done as usize * 4).clamp(48, 128).min(12 * steps.len()) {
            let ratio = self.update_metric(1.0);
            steps.iter_mut().for_each(|step| *step *= ratio);
        }
        after.chains.step_scale = steps;
        let level = self.descent.is_level(after, &self.progress, self.dimension, self.done)
            && self.metric_change < 1.0;
        let arrived = level && self.restart_stragglers(before, after, backend)? == 0;
        if arrived || Some(self.done) == self.planned || has_run_away(after) {
            // The chains now share a step, except any that needs a far smaller one.
            let steps = &mut after.chains.step_scale;
            let typical = median(steps.iter().copied()).unwrap_or(1.0);
            steps
                .iter_mut()
                .for_each(|step| *step = if *step < 0.1 * typical { *step / typical } else { 1.0 });
            self.step_size = 0.7 * typical;
            self.window = Window::new(self.dimension);
            self.progress.clear();
            self.enter(Stage::Learn);
        }
        backend.scale_steps(&after.chains.step_scale)
    }

    /// Tunes the shared step on the chains that can use it. One that keeps failing takes a smaller
    /// step until it is free, so that it neither stays stuck nor drags the others' step down.
    pub(super) fn tune_step(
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
        let seen = if self.stage == Stage::Polish { self.done as usize * tallies.len() } else { 0 };
        let correction = |headroom| step_size::correction(headroom, tallies.len(), seen);
        let headroom = if self.goal.widest_range.is_some() && method.uses_gradient() {
            let (accuracy, distance) = walls::headrooms(method, free);
            let length_is_given = self.goal.method == method && self.goal.steps.is_some();
            let has_length = method == Method::Hmc && !length_is_given;
            let is_one_step = self.tuning.steps.most == 1;
            if has_length && (distance > 0.0 || !is_one_step) {
                self.length.heed_boundary(correction(distance));
            }
            if has_length && !is_one_step { accuracy } else { accuracy.min(distance) }
        } else {
            step_size::headroom(method, free)
        };
        // A truncated proposal that is far wider than every range is uniform, and stays so.
        let largest = match self.goal.widest_range.filter(|_| method == Method::Hastings) {
            Some(width) => {
                let scales = marginal_scales(&self.tuning.metric, self.dimension);
                3.0 * width / scales.into_iter().fold(f64::INFINITY, f64::min)
            }
            None => f64::INFINITY,
        };
        self.step_size = (self.step_size * correction(headroom)).min(largest).clamp(1e-150, 1e100);

        let earlier = scales.clone();
        for (scale, progress) in scales.iter_mut().zip(&self.progress) {
            *scale = match progress.failures {
                _ if self.stage == Stage::Polish => 1.0,
                0 => (*scale * 2.0).min(1.0),
                1 | 2 => *scale,
                _ => (*scale * 0.4).max(1e-100),
            };
        }
        if *scales != earlier { backend.scale_steps(scales) } else { Ok(()) }
    }

    pub(super) fn learn(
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
        let (restarts, mut awaited) = (self.restarts, 0);
        if free {
            self.step_size *= ratio;
            awaited = self.restart_stragglers(before, after, backend)?;
        }
        self.windows += 1;
        let steady = self.metric_change < 0.3 + noise
            && (self.restarts, awaited) == (restarts, 0)
            && !self.is_climbing(after);
        let spent = self.windows >= MOST_WINDOWS
            || self.gradients_a_chain > self.goal.gradient_budget
            || has_run_away(after);
        let finished = self.goal.iterations.is_none() && (spent || (steady && self.windows >= 2));
        self.enter(Stage::Learn);
        if finished || self.plan(after.log_density.len()) == 0 {
            self.enter(Stage::Polish);
            if free && !self.goal.method.uses_gradient() {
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
        let least_kept = self.goal.widest_range.map_or(least_kept, |_| walls::LEAST_KEPT);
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

    /// Returns the number of low chains that were left to climb.
    fn restart_stragglers(
        &mut self,
        before: &State,
        after: &mut State,
        backend: &mut dyn Backend,
    ) -> Result<usize> {
        let stream = self.key.stream(0, self.iteration, Purpose::Warmup);
        let Some(restart) =
            stragglers::restart(before, after, &self.tuning.metric, &mut self.progress, stream)
        else {
            return Ok(0);
        };
        if restart.moved > 0 {
            self.restarts += restart.moved;
            backend.load(&restart.chains)?;
            *after = backend.state()?;
        }
        Ok(restart.awaited)
    }
}

fn has_run_away(state: &State) -> bool {
    2 * state.chains.position.iter().filter(|x| x.abs() > RUNAWAY).count() > state.log_density.len()
}
