//! What the user has fixed, and what warm-up may spend.

use crate::transition::{Method, Metric};

/// A value that is given stays fixed; the others adapt.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Goal {
    pub method: Method,
    /// Whether HMC varies its steps from one iteration to the next, as ChEES does.
    pub varied_steps: bool,
    pub step_size: Option<f64>,
    pub steps: Option<u32>,
    /// The states in each window of HMC, if that is more than one.
    pub window: Option<u32>,
    /// If the chains can meet a boundary, the width of the widest coordinate's range.
    pub widest_range: Option<f64>,
    pub jitter: Option<f64>,
    pub friction: Option<f64>,
    pub metric: MetricGoal,
    /// Exactly this many iterations. Without it, warm-up ends when the chains have settled.
    pub iterations: Option<u32>,
    /// The operations in a gradient, against which those of a richer metric are weighed.
    pub gradient_cost: f64,
    /// The gradients a chain after which no further window is begun.
    pub gradient_budget: f64,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum MetricGoal {
    Given(Metric),
    Diagonal,
    Dense,
    /// Diagonal, low-rank or dense, whichever promises the most draws for the work.
    Auto,
}

impl Goal {
    pub(super) fn learns_metric(&self) -> bool {
        !matches!(self.metric, MetricGoal::Given(_))
    }

    /// Whether anything depends on the posterior's longest scale.
    pub(super) fn learns_length(&self) -> bool {
        match self.method {
            Method::Hmc => self.steps.is_none(),
            Method::Underdamped | Method::Baoab => self.friction.is_none(),
            _ => false,
        }
    }

    pub(super) fn learns_anything(&self) -> bool {
        self.step_size.is_none() || self.learns_metric() || self.learns_length()
    }
}
