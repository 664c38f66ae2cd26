//! Which variables most need a look.

use crate::run::{LEAST_ESS, Summary, VariableSummary};
use crate::stats::{Layout, RHAT_THRESHOLD, group_size, nested_threshold};

/// The checks that a variable fails, as far as the summary's figures show.
#[derive(Clone, Copy, Default)]
pub struct Failures {
    pub rhat: bool,
    pub ess_bulk: bool,
    pub ess_tail: bool,
    /// Some draws are NaN or infinite.
    pub undefined: bool,
}

impl Failures {
    pub fn of(variable: &VariableSummary, summary: &Summary) -> Self {
        let undefined = variable.mean.is_none();
        // The verdict knows more than these figures, and may pass an R-hat above the threshold.
        if summary.converged || undefined || is_constant(variable) {
            return Self { undefined, ..Self::default() };
        }
        let Summary { chains, draws, .. } = *summary;
        let nested_limit =
            || nested_threshold(Layout { chains, draws, group_size: group_size(chains) });
        Self {
            rhat: match variable.rhat {
                Some(rhat) => rhat > RHAT_THRESHOLD,
                None => variable.nested_rhat.is_none_or(|rhat| rhat > nested_limit()),
            },
            ess_bulk: variable.ess_bulk.is_none_or(|ess| ess < LEAST_ESS),
            ess_tail: variable.ess_tail.is_some_and(|ess| ess < LEAST_ESS),
            undefined,
        }
    }

    pub fn count(self) -> usize {
        [self.rhat, self.ess_bulk || self.ess_tail, self.undefined]
            .into_iter()
            .map(usize::from)
            .sum()
    }
}

/// Whether the draws vary by no more than rounding.
pub fn is_constant(variable: &VariableSummary) -> bool {
    variable.sd.zip(variable.mean).is_some_and(|(sd, mean)| sd <= 4.0 * f64::EPSILON * mean.abs())
}

/// The smaller of bulk and tail ESS, where they mean something.
pub fn least_ess(variable: &VariableSummary) -> Option<f64> {
    let bulk = variable.ess_bulk.filter(|_| !is_constant(variable))?;
    Some(bulk.min(variable.ess_tail.unwrap_or(bulk)))
}

/// The variables' places: those that fail most checks first, and among equals the least ESS.
pub fn worst_first(summary: &Summary) -> Vec<usize> {
    let badness = |variable| {
        (Failures::of(variable, summary).count(), least_ess(variable).unwrap_or(f64::INFINITY))
    };
    let mut ranked: Vec<_> = summary.variables.iter().map(badness).enumerate().collect();
    ranked.sort_by(|(_, a), (_, b)| b.0.cmp(&a.0).then(a.1.total_cmp(&b.1)));
    ranked.into_iter().map(|(place, _)| place).collect()
}

/// How many of a large model's first variables are shown however well they are estimated. Models
/// tend to declare what matters most at the top.
pub const LEADING: usize = 10;

/// At most `count` places, in the model's order: the leading variables and the worst of the rest.
pub fn leading_and_worst(summary: &Summary, count: usize) -> Vec<usize> {
    let leading = 0..LEADING.min(summary.variables.len());
    let worst = worst_first(summary).into_iter().filter(|&place| place >= LEADING);
    let mut places: Vec<usize> = leading.chain(worst).take(count).collect();
    places.sort_unstable();
    places
}
