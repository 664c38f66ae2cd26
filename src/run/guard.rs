//! The precision guard: compares f32 with f64 where the chains are, and picks the cheapest remedy.

use super::checkpoint::Seat;
use super::compiled::{Compiled, validity};
use super::engine::Placement;
use super::{Accept, Settings};
use crate::adapt::{median, whitened_lengths};
use crate::backend::{Backend, Chains, State};
use crate::error::Result;
use crate::transition::Tuning;

/// The largest root-mean-square error of the log density. An error that size, even if it followed
/// one parameter exactly, would move that parameter's mean by as many sd.
const DENSITY_TOLERANCE: f64 = 0.02;
/// Likewise for the whitened gradient, whose errors cost acceptance but not correctness.
const GRADIENT_TOLERANCE: f64 = 0.1;
/// Far below the best chain, an error is excused up to this share of the distance.
const FAR_SHARE: f64 = 1e-4;

/// Why f32 is not enough.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Shortfall {
    /// The posterior of this coordinate is too narrow for the spacing of f32 there.
    Resolution(usize),
    Density(f64),
    Gradient,
    /// f32 overflows or fails a check where f64 does not.
    Invalid,
}

impl Shortfall {
    pub fn describe(&self, compiled: &Compiled) -> String {
        match self {
            Shortfall::Resolution(coordinate) => {
                format!(
                    "the posterior of {} is narrower than f32 can resolve",
                    compiled.model.coordinates[*coordinate]
                )
            }
            Shortfall::Density(error) => {
                format!("in f32 the log density is off by about {error:.2}")
            }
            Shortfall::Gradient => "in f32 the gradient is inaccurate".into(),
            Shortfall::Invalid => {
                "in f32 the log density overflows or is invalid where in f64 it is not".into()
            }
        }
    }
}

/// What is wrong with f32 at the chains' positions, if anything. The chains stay where they are.
pub fn examine(
    compiled: &Compiled,
    placement: &Placement,
    backend: &mut dyn Backend,
    tuning: &Tuning,
) -> Result<Option<Shortfall>> {
    if !placement.processor.is_f32() {
        return Ok(None);
    }
    let chains = backend.state()?.chains;
    // A chain never stands where f32 fails, so points a little further out are tried too.
    let centre = centre(&chains, compiled.dimension());
    let further =
        chains.position.iter().zip(centre.iter().cycle()).map(|(x, centre)| x + 0.5 * (x - centre));
    let further = Chains { position: further.collect(), ..chains.clone() };
    let mut both = |chains: &Chains| -> Result<(State, State)> {
        backend.load(chains)?;
        let found = backend.state()?;
        let exact = compiled.evaluate(&found.chains.position)?;
        Ok((found, exact))
    };
    let ((found_further, exact_further), (found, exact)) = (both(&further)?, both(&chains)?);

    let plausible = median(exact.log_density.iter().copied()).unwrap_or(0.0) - 10.0;
    let mut pairs =
        validity(&found_further).zip(validity(&exact_further)).zip(&exact_further.log_density);
    let cliff = pairs.any(|((found, exact), &density)| exact && !found && density > plausible);
    if cliff || !validity(&found).chain(validity(&exact)).all(|valid| valid) {
        return Ok(Some(Shortfall::Invalid));
    }
    let held_from = placement.centre.as_deref();
    if let Some(coordinate) = collapsed(compiled, &exact, held_from)? {
        return Ok(Some(Shortfall::Resolution(coordinate)));
    }
    Ok(compare(&found, &exact, held_from, tuning))
}

/// A coordinate in which f32 has rounded all chains to the mode. The gradient is zero there and
/// shows nothing, but the curvature up to the next f32 does.
fn collapsed(compiled: &Compiled, exact: &State, centre: Option<&[f64]>) -> Result<Option<usize>> {
    let (dimension, positions) = (compiled.dimension(), &exact.chains.position);
    let is_shared = |i: usize| positions[i..].iter().step_by(dimension).all(|&x| x == positions[i]);
    let spacing = |i: usize| {
        let held = positions[i] - centre.map_or(0.0, |centre| centre[i]);
        if is_shared(i) { f64::from(f32::EPSILON) * held } else { 0.0 }
    };
    let spacings: Vec<f64> = (0..dimension).map(spacing).collect();
    if spacings.iter().all(|&spacing| spacing == 0.0) {
        return Ok(None);
    }
    let beside: Vec<f64> = positions.iter().zip(&spacings).map(|(x, step)| x + step).collect();
    let gradient = compiled.evaluate(&beside)?.gradient;
    // For a normal, this is the squared spacing in sds.
    Ok((0..dimension).find(|&i| (exact.gradient[i] - gradient[i]) * spacings[i] > 1.0))
}

fn compare(
    found: &State,
    exact: &State,
    centre: Option<&[f64]>,
    tuning: &Tuning,
) -> Option<Shortfall> {
    let chains = exact.log_density.len();
    let dimension = exact.gradient.len() / chains;
    let best = exact.log_density.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let excuses: Vec<f64> = exact
        .log_density
        .iter()
        .map(|density| 1.0 + FAR_SHARE * (best - density) / DENSITY_TOLERANCE)
        .collect();
    let root_mean = |squares: f64| (squares / chains as f64).sqrt();

    // Rounding a coordinate changes the log density by its gradient times about ε |x| / 4.
    let mut rounding = vec![0.0; dimension];
    for (index, (x, slope)) in exact.chains.position.iter().zip(&exact.gradient).enumerate() {
        let held = x - centre.map_or(0.0, |centre| centre[index % dimension]);
        rounding[index % dimension] +=
            (0.25 * f64::from(f32::EPSILON) * held * slope / excuses[index / dimension]).powi(2);
    }
    if root_mean(rounding.iter().sum()) > DENSITY_TOLERANCE {
        return (0..dimension)
            .max_by(|&a, &b| rounding[a].total_cmp(&rounding[b]))
            .map(Shortfall::Resolution);
    }

    // An error that all points share is harmless, but only many points can show that it is shared.
    let errors: Vec<f64> = found
        .log_density
        .iter()
        .zip(&exact.log_density)
        .map(|(found, exact)| found - exact)
        .collect();
    let near_best =
        errors.iter().zip(&excuses).filter(|(_, excuse)| **excuse < 2.0).map(|(error, _)| *error);
    let shared =
        if near_best.clone().count() >= 8 { median(near_best).unwrap_or(0.0) } else { 0.0 };
    let error = root_mean(
        errors
            .iter()
            .zip(&excuses)
            .map(|(error, excuse)| ((error - shared) / excuse).powi(2))
            .sum(),
    );
    if error > DENSITY_TOLERANCE {
        return Some(Shortfall::Density(error));
    }

    let differences =
        found.gradient.iter().zip(&exact.gradient).map(|(found, exact)| found - exact).collect();
    let [differences, sizes] = [differences, exact.gradient.clone()]
        .map(|rows| whitened_lengths(&tuning.metric, dimension, rows));
    let excess = differences
        .iter()
        .zip(sizes)
        .map(|(difference, size)| (difference / (GRADIENT_TOLERANCE + 1e-2 * size)).powi(2));
    (tuning.method.uses_gradient() && root_mean(excess.sum()) > 1.0).then_some(Shortfall::Gradient)
}

fn centre(chains: &Chains, dimension: usize) -> Vec<f64> {
    let stride = dimension * chains.step_scale.len().div_ceil(256);
    (0..dimension)
        .map(|i| median(chains.position[i..].iter().step_by(stride).copied()).unwrap_or(0.0))
        .collect()
}

/// The next placement to try, and what to tell the user of it.
pub fn remedy(
    placement: &Placement,
    shortfall: &Shortfall,
    chains: &Chains,
    settings: &Settings,
    tuning: &Tuning,
) -> (Placement, &'static str) {
    let centre = centre(chains, chains.position.len() / chains.step_scale.len());
    let may_accept_on_host = matches!(Seat::of(&placement.processor), Seat::Gpu(_))
        && !placement.host_accept
        && settings.accept == Accept::Auto
        && tuning.method.has_single_proposal()
        && settings.window.is_none_or(|width| width == 1)
        && settings.sampler != super::Sampler::Nuts;
    match shortfall {
        Shortfall::Resolution(_) | Shortfall::Density(_) | Shortfall::Gradient
            if placement.centre.is_none() =>
        {
            (
                Placement { centre: Some(centre), ..placement.clone() },
                "the parameters were centred, with the data folded in f64",
            )
        }
        Shortfall::Density(_) if may_accept_on_host => (
            Placement { host_accept: true, ..placement.clone() },
            "the accept test moved to the host, in f64",
        ),
        _ => {
            let placement = Placement {
                host_accept: settings.accept == Accept::Host,
                ..Placement::plain(placement.processor.in_f64())
            };
            (placement, "the run moved to the CPU in f64")
        }
    }
}
