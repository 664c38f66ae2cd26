//! What a run reports. `--json` prints these fields under the same names.

use serde::{Deserialize, Serialize};

use super::verdict::Element;
use super::{Accept, Backend, Precision, Sampler};
use crate::integrate::Diagnostics;

/// The pooled result of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Where the kept draws were made. Never `Auto`, like the next three.
    pub backend: Backend,
    /// The precision in which they were made.
    pub precision: Precision,
    /// Where their accept test ran.
    pub accept: Accept,
    /// The transition that made them.
    pub sampler: Sampler,
    /// The GPU adapter's name, if they were made on one.
    pub device: Option<String>,
    /// The seed that repeats this run.
    pub seed: u64,
    /// The number of chains.
    pub chains: usize,
    /// Iterations a chain before the kept draws, with any rounds of draws that were discarded.
    pub warmup: u32,
    /// Draws kept a chain.
    pub draws: usize,
    /// Iterations for each kept draw.
    pub thin: u32,
    /// The step size. `None`, like the next three, for a model without parameters.
    pub step_size: Option<f64>,
    /// The mean number of gradients an iteration.
    pub steps: Option<f64>,
    /// `unit`, `diag`, `low-rank` or `dense`.
    pub metric: Option<String>,
    /// The share of proposals accepted after warm-up; for NUTS, the mean acceptance statistic.
    pub acceptance_rate: Option<f64>,
    /// Divergent transitions after warm-up.
    pub divergences: u64,
    /// The energy Bayesian fraction of missing information, for HMC and NUTS.
    pub ebfmi: Option<f64>,
    /// Gradients over all chains, with warm-up. For the random walk, densities.
    pub gradients: u64,
    /// The figures of a sampler without a chain, such as `weight_ess` and `pareto_k`.
    #[serde(flatten)]
    pub(crate) integration: Option<Diagnostics>,
    /// Wall time from compiling the model to this summary, with that of the sittings before a `resume`.
    pub seconds: f64,
    /// Whether the run was stopped before its end. If so, it has not converged.
    pub interrupted: bool,
    /// Whether every check passed. If not, do not rely on the estimates.
    pub converged: bool,
    /// What is wrong or doubtful, and what to try.
    pub warnings: Vec<String>,
    /// What the run chose or changed on its own.
    pub notes: Vec<String>,
    /// The elements of the parameters, transformed parameters and generated quantities.
    pub variables: Vec<VariableSummary>,
}

impl Summary {
    /// The element of this name, such as `mu` or `L[2,1]`.
    pub fn variable(&self, name: &str) -> Option<&VariableSummary> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

/// The estimates for one scalar. A statistic that is undefined is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VariableSummary {
    /// Indexed from 1, as in `L[2,1]`.
    pub name: String,
    /// The posterior mean.
    pub mean: Option<f64>,
    /// The posterior standard deviation.
    pub sd: Option<f64>,
    /// The median and a 90% interval.
    pub quantiles: Quantiles,
    /// The Monte Carlo standard error of the mean.
    pub mcse: Option<f64>,
    /// The effective sample size for the centre of the distribution.
    pub ess_bulk: Option<f64>,
    /// The effective sample size for the 5% and 95% quantiles.
    pub ess_tail: Option<f64>,
    /// Rank-normalised split R-hat, from 100 draws a chain.
    pub rhat: Option<f64>,
    /// Nested R-hat, which also applies to many short chains.
    pub nested_rhat: Option<f64>,
}

/// Posterior quantiles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantiles {
    /// At 5%.
    #[serde(rename = "0.05")]
    pub lower: Option<f64>,
    /// At 50%.
    #[serde(rename = "0.5")]
    pub median: Option<f64>,
    /// At 95%.
    #[serde(rename = "0.95")]
    pub upper: Option<f64>,
}

impl VariableSummary {
    pub(super) fn of(Element { name, estimates, .. }: Element) -> Self {
        let [lower, median, upper] =
            [0, 1, 2].map(|i| estimates.quantiles.map(|quantiles| quantiles[i]));
        Self {
            name,
            mean: estimates.mean,
            sd: estimates.sd,
            quantiles: Quantiles { lower, median, upper },
            mcse: estimates.mcse,
            ess_bulk: estimates.ess_bulk,
            ess_tail: estimates.ess_tail,
            rhat: estimates.rhat,
            nested_rhat: estimates.nested_rhat,
        }
    }
}
