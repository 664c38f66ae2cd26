//! What distinguishes one transition shader from another, and what each costs.

use crate::ir::program::Entry;
use crate::transition::{Method, Metric};

/// The invocations that share a chain in [`Layout::Team`].
pub const TEAM: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    /// Finds the density and its gradient at the current points.
    Evaluate,
    Transition(Method),
    /// Ends an iteration after the host's accept test.
    Settle(Method),
}

impl Task {
    /// What the last tick of an iteration computes.
    pub fn entry(self) -> Entry {
        match self {
            Task::Transition(method) if !method.uses_gradient() => Entry::Value,
            _ => Entry::ValueAndGradient,
        }
    }

    pub fn has_trajectory(self) -> bool {
        matches!(self, Task::Transition(Method::Hmc | Method::Underdamped)) || self.is_windowed()
    }

    pub fn is_windowed(self) -> bool {
        matches!(self, Task::Transition(Method::Windowed(_)))
    }

    pub fn is_nuts(self) -> bool {
        self == Task::Transition(Method::Nuts)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// One dispatch runs many ticks, density included.
    Fused,
    /// Vectors are in storage, and the density has dispatches of its own.
    Staged,
    /// Staged, with a workgroup for each chain.
    Team,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MetricKind {
    Unit,
    Diagonal,
    LowRank,
    Dense,
    /// Diagonal, followed by the bounds of a truncated proposal.
    Ranged,
}

/// All that the layout needs to know of a metric.
#[derive(Clone, Copy, Debug)]
pub struct MetricShape {
    pub kind: MetricKind,
    pub rank: usize,
}

impl MetricShape {
    pub const RANGED: Self = Self { kind: MetricKind::Ranged, rank: 0 };

    pub fn of(metric: &Metric) -> Self {
        let (kind, rank) = match metric {
            Metric::Unit => (MetricKind::Unit, 0),
            Metric::Diagonal { .. } => (MetricKind::Diagonal, 0),
            Metric::LowRank { stretch, .. } => (MetricKind::LowRank, stretch.len()),
            Metric::Dense { .. } => (MetricKind::Dense, 0),
        };
        Self { kind, rank }
    }

    /// The quads of the packed metric.
    pub fn size(self, quads: usize) -> usize {
        match self.kind {
            MetricKind::Unit => 0,
            MetricKind::Diagonal => quads,
            MetricKind::Ranged => 3 * quads,
            MetricKind::LowRank => quads + self.rank * (quads + 1),
            MetricKind::Dense => 2 * quads * (quads + 1),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub task: Task,
    pub layout: Layout,
    pub metric: MetricKind,
    /// The length of the metric's array, if it is bound as a uniform.
    pub uniform_metric: Option<usize>,
    /// Whether the vectors are in registers, and the loops over `i` unrolled.
    pub in_registers: bool,
    /// Whether the inside of a trajectory runs [`Entry::Gradient`].
    pub skips_values: bool,
    /// Whether a fused dispatch can end in the middle of an iteration.
    pub resumes: bool,
    /// Whether it stops before the accept test.
    pub proposing: bool,
}

/// An amount for each chain: of loop iterations, or of instructions.
#[derive(Clone, Copy, Debug)]
pub struct Bill {
    pub dispatch: usize,
    pub iteration: usize,
    pub tick: usize,
}

impl Bill {
    /// A dispatch of one iteration, or a part of one, with this many ticks.
    pub fn of(self, ticks: usize) -> usize {
        self.dispatch + self.iteration + ticks * self.tick
    }
}

impl Variant {
    /// Upper bounds on an invocation's loop iterations, from counting the passes over vectors in
    /// `shaders/`, with some to spare. `density` is those of a fused density.
    pub fn loops(&self, quads: usize, rank: usize, density: usize) -> Bill {
        let (pass, sum) = match self.layout {
            Layout::Team => (quads.div_ceil(TEAM) + 1, TEAM + 1),
            Layout::Fused | Layout::Staged => (quads + 1, 0),
        };
        let hot_pass = if self.in_registers { 0 } else { pass };
        // A kick or a drift.
        let update = hot_pass
            + match self.metric {
                MetricKind::Unit | MetricKind::Diagonal | MetricKind::Ranged => 0,
                MetricKind::LowRank => hot_pass + (rank + 1) * (2 * hot_pass + sum + 1),
                MetricKind::Dense if self.layout == Layout::Team => pass * (quads + 2),
                MetricKind::Dense => hot_pass + pass + quads * pass / 2,
            };
        let density = if self.layout == Layout::Fused { density } else { 0 };
        let tick = 2
            + density
            + match self.task {
                Task::Transition(Method::Nuts) => 3 * update + hot_pass + 26 * pass + 63 * sum + 12,
                Task::Transition(Method::Baoab) => 3 * update + 2 * pass,
                Task::Transition(Method::Windowed(_)) => 3 * update + 4 * pass + sum,
                Task::Transition(Method::Hastings) => pass + sum,
                _ => 2 * update,
            };
        // lavapipe runs a loop's body once more than it should, and once if it should not.
        let wasted = if self.skips_values && self.layout == Layout::Fused { 2 * tick } else { 0 };
        let windows = if self.task.is_windowed() { 5 * pass + sum } else { 0 };
        let iteration = 10 * pass + 3 * sum + update + wasted + windows;
        Bill { dispatch: 7 * pass + 8, iteration, tick }
    }
}
