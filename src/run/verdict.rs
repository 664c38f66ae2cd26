//! Whether the draws can be trusted, and if not, why and what to try. `docs/verdict.md` explains each warning.

use super::compiled::Compiled;
use super::draws::Draws;
use super::guard::Shortfall;
use super::{gibbs, suspects};
use crate::error::Result;
use crate::ir::Role;
use crate::stats::{Estimates, Layout, RHAT_THRESHOLD};
use crate::transition::{Method, Tuning};

pub const LEAST_ESS: f64 = 400.0;
/// The largest share of transitions that may diverge.
pub const MOST_DIVERGENCES: f64 = 1e-3;
/// Betancourt (2016) suggests this.
const LEAST_BFMI: f64 = 0.3;
/// Short chains that keep more of their variance than this may each be held in a mode.
const MOST_PERSISTENCE: f64 = 0.5;

/// An element of a variable, with its estimates.
pub struct Element {
    pub name: String,
    pub role: Role,
    pub estimates: Estimates,
}

/// Whether there is anything to judge: the draws vary by more than rounding, and are all finite.
pub fn is_judged(estimates: &Estimates) -> bool {
    let rounding = estimates
        .sd
        .zip(estimates.mean)
        .is_some_and(|(sd, mean)| sd <= 4.0 * f64::EPSILON * mean.abs());
    !estimates.constant && !rounding && estimates.non_finite == 0
}

/// The smaller of bulk and tail ESS; 0 if it cannot be estimated.
pub fn least_ess(estimates: &Estimates) -> f64 {
    estimates.ess_bulk.unwrap_or(0.0).min(estimates.ess_tail.unwrap_or(f64::INFINITY))
}

/// A single draw cannot show that a chain moves at all.
fn persists(estimates: &Estimates, layout: Layout) -> bool {
    let persistent = estimates.persistence.is_some_and(|share| share > MOST_PERSISTENCE);
    layout.draws < 2 || (persistent && !layout.has_long_chains())
}

/// Whether the chains agree, have stopped drifting, and each explore enough to show it.
pub fn has_mixed(estimates: &Estimates, layout: Layout) -> bool {
    estimates.mixed && !estimates.drifts && !persists(estimates, layout)
}

#[derive(Default)]
pub struct Verdict {
    /// What rules out convergence.
    pub faults: Vec<String>,
    /// What deserves a look, but does not.
    pub cautions: Vec<String>,
}

pub struct Evidence<'a> {
    pub compiled: &'a Compiled,
    pub draws: &'a Draws,
    pub elements: &'a [Element],
    /// None for a model without parameters.
    pub tuning: Option<&'a Tuning>,
    pub bfmi: Option<f64>,
    pub shortfall: Option<&'a Shortfall>,
    pub generated_failure: Option<&'a String>,
}

impl Evidence<'_> {
    fn has_unmixed_parameter(&self) -> bool {
        let mut parameters = self.elements.iter().filter(|element| element.role == Role::Parameter);
        parameters.any(|element| !has_mixed(&element.estimates, self.draws.layout))
    }
}

impl Verdict {
    pub fn of(evidence: &Evidence) -> Result<Self> {
        let mut verdict = Self::default();
        verdict.judge_elements(evidence);
        // Whatever else is wrong with an improper posterior follows from that.
        if let Some(fault) = improper(evidence) {
            return Ok(Self { faults: vec![fault], cautions: Vec::new() });
        }
        if let Some(tuning) = evidence.tuning {
            let of_elements = std::mem::take(&mut verdict.faults);
            verdict.judge_chains(evidence, tuning)?;
            verdict.faults.extend(of_elements);
        }
        Ok(verdict)
    }

    fn judge_chains(&mut self, evidence: &Evidence, tuning: &Tuning) -> Result<()> {
        let Evidence { compiled, draws, .. } = *evidence;
        let names = &compiled.model.coordinates;
        let spreading =
            if evidence.has_unmixed_parameter() { suspects::spreading(draws) } else { Vec::new() };
        if !spreading.is_empty() {
            let names = list(spreading.iter().map(|&i| names[i].as_str()));
            self.faults.push(format!("The chains keep spreading in {names}. Use more --warmup; if that does not help, the posterior is improper and needs a prior there."));
        }
        gibbs::judge_deadlock(compiled, draws, self);
        if compiled.is_all_gibbs() {
            self.faults.extend(gibbs::failure(compiled, draws));
            return Ok(());
        }
        if let Some(shortfall) = evidence.shortfall {
            self.faults.push(format!(
                "f32 is not enough for this model: {}. Use --precision auto or f64.",
                shortfall.describe(compiled)
            ));
        }
        if !tuning.method.is_exact() {
            let exact = if tuning.method == Method::Ula { "mala" } else { "underdamped" };
            self.faults.push(format!(
                "This sampler has no accept test, so every estimate is biased, by more the larger the step. --sampler {exact} has no bias."
            ));
        }
        if let Some(i) = suspects::frozen(compiled, draws) {
            self.faults.push(format!(
                "No chain moved in {}. Use a smaller --step-size, or leave it to warm-up.",
                names[i]
            ));
        }
        if draws.stuck_chains() > 0 {
            self.faults.push(format!(
                "{} of {} chains are stuck, which can distort every mean and sd. Use more --warmup or a smaller --step-size.",
                draws.stuck_chains(),
                draws.layout.chains
            ));
        }

        let diverges = draws.divergence_rate() > MOST_DIVERGENCES;
        let low_bfmi = evidence.bfmi.filter(|&bfmi| bfmi < LEAST_BFMI);
        if diverges || low_bfmi.is_some() {
            let (coordinate, correlation) = suspects::steepest(compiled, draws, &tuning.metric)?;
            let name = &names[coordinate];
            let advice = if !compiled.density.ranges.is_empty() {
                format!(
                    "The density is too steep near a bound, most likely of {name}. Leave out --no-transform, or use a smaller --step-size."
                )
            } else if draws.dimension > 1 && correlation.abs() > 0.4 {
                let end = if correlation < 0.0 { "small" } else { "large" };
                format!(
                    "The posterior narrows like a funnel where {name} is {end}. If {name} is a scale, write what it scales in the non-centred form: theta = mu + tau * z, with z ~ std_normal()."
                )
            } else {
                format!(
                    "The density changes abruptly, most likely along {name}. Declare every bound that the model needs, avoid jumps in the density, or use a smaller --step-size."
                )
            };
            if diverges {
                let (count, share) = (draws.total().divergences, 100.0 * draws.divergence_rate());
                self.faults.push(format!("{count} transitions ({share:.2}%) were divergent, so part of the posterior may be missing. {advice}"));
            } else if let Some(bfmi) = low_bfmi {
                self.cautions.push(format!("E-BFMI is {bfmi:.2}, below {LEAST_BFMI}, so the tails are explored slowly. {advice}"));
            }
        }
        Ok(())
    }

    fn judge_elements(&mut self, evidence: &Evidence) {
        let layout = evidence.draws.layout;
        // The elements with a fault, the worst first.
        let worst = |badness: &dyn Fn(&Estimates) -> Option<f64>| {
            let judged = evidence.elements.iter().filter(|element| is_judged(&element.estimates));
            let mut found: Vec<_> = judged
                .filter_map(|element| Some((badness(&element.estimates)?, element)))
                .collect();
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            found.first().map(|first| {
                (list(found.iter().map(|fault| fault.1.name.as_str())), &first.1.estimates)
            })
        };

        if let Some((names, estimates)) =
            worst(&|x| (!x.mixed).then(|| x.rhat.or(x.nested_rhat).unwrap_or(0.0)))
        {
            let figure = match (estimates.rhat, estimates.nested_rhat.zip(estimates.nested_limit)) {
                (Some(rhat), _) => {
                    Some(format!("R-hat is up to {rhat:.3}, above {RHAT_THRESHOLD}"))
                }
                (None, nested) => nested.map(|(rhat, limit)| {
                    format!("nested R-hat is up to {rhat:.3}, above {limit:.3}")
                }),
            };
            self.faults.push(match figure {
                Some(figure) => format!(
                    "The chains disagree about {names}: {figure}. Use more --warmup and --draws. If that does not help, the posterior has separate modes, which --sampler smc can weigh, or a parameter that the data do not identify: constrain it, or give it a firmer prior."
                ),
                None => format!("There are too few chains and draws to tell whether they agree about {names}. Use more --draws."),
            });
        } else if let Some((names, _)) =
            worst(&|x| persists(x, layout).then(|| x.persistence.unwrap_or(0.0)))
        {
            self.faults.push(format!(
                "Each chain covers too little of the range of {names} to show that they are not held in separate modes. Use more --draws, or --thin; if they are, --sampler smc can weigh the modes."
            ));
        }
        if let Some((names, _)) = worst(&|x| x.drifts.then_some(0.0)) {
            self.faults
                .push(format!("The chains are still drifting in {names}. Use more --warmup."));
        }
        if let Some((names, estimates)) =
            worst(&|x| (least_ess(x) < LEAST_ESS).then(|| -least_ess(x)))
        {
            let ess = least_ess(estimates).floor();
            self.faults.push(format!("The effective sample size of {names} is as low as {ess}, below {LEAST_ESS}. Use more --draws or --chains."));
        }

        for (is_parameter, warnings) in [(true, &mut self.faults), (false, &mut self.cautions)] {
            let broken = |x: &&Element| {
                x.estimates.non_finite > 0 && (is_parameter || !x.estimates.constant)
            };
            let mut names = evidence
                .elements
                .iter()
                .filter(|x| (x.role == Role::Parameter) == is_parameter)
                .filter(broken)
                .peekable();
            if names.peek().is_some() {
                let names = list(names.map(|element| element.name.as_str()));
                warnings.push(format!("Some draws of {names} are NaN or infinite, so no statistics are given. Check the priors, and for overflow."));
            }
        }
        if let Some(cause) = evidence.generated_failure {
            self.cautions.push(format!(
                "The generated quantities failed for some draws, and are NaN there. {cause}"
            ));
        }
    }
}

/// The warning, if parameters have escaped: along the unconstrained scale, to where they overflow,
/// or so far that every draw rounds to a bound.
fn improper(evidence: &Evidence) -> Option<String> {
    let Evidence { compiled, draws, elements, .. } = *evidence;
    let coordinates = &compiled.model.coordinates;
    let parameters = || elements.iter().filter(|element| element.role == Role::Parameter);
    let unmixed = evidence.has_unmixed_parameter();
    let mut names: Vec<&str> =
        suspects::escaped(draws, unmixed).into_iter().map(|i| coordinates[i].as_str()).collect();
    if names.is_empty() && suspects::frozen(compiled, draws).is_none() {
        // A type may fix a cell, as a correlation matrix does its diagonal; such a cell is never 0.
        let variables = compiled.model.variables.iter();
        let mut is_whole = variables.flat_map(|x| std::iter::repeat_n(x.integer, x.size()));
        let saturated = parameters().zip(&compiled.model.outputs).filter(|(element, output)| {
            // The data may well leave a discrete unknown one value.
            if is_whole.next() == Some(true) {
                return false;
            }
            let free =
                || element.estimates.mean == Some(0.0) || coordinates.contains(&element.name);
            let vast = element
                .estimates
                .quantiles
                .is_some_and(|[lower, _, upper]| lower.abs().max(upper.abs()) > 1e100);
            vast || (element.estimates.constant && output.node().is_some() && free())
        });
        names.extend(saturated.map(|(element, _)| element.name.as_str()));
    }
    let names = Some(list(names.into_iter())).filter(|names| !names.is_empty())?;
    Some(format!(
        "The chains drift without bound in {names}, so the posterior is probably improper. Give {names} a proper prior, and check that the model uses it."
    ))
}

/// Up to three distinct names, and how many more there are.
pub fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<&str> = names.collect();
    names.dedup();
    match names[..] {
        [a, b] => format!("{a} and {b}"),
        [a, b, c] => format!("{a}, {b} and {c}"),
        [a, b, c, _, ..] => format!("{a}, {b}, {c} and {} more", names.len() - 3),
        _ => names.concat(),
    }
}
