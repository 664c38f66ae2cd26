//! Compiles a model without sampling it: to list a stage, or to evaluate given points.

use std::path::Path;

use serde::Serialize;

use super::compiled::{Compiled, evaluate_on, in_pool};
use super::engine::Placement;
use super::plan::choose_processor;
use super::{Model, Settings, gibbs};
use crate::backend::gpu::shader_text;
use crate::error::{Error, Result};
use crate::ir::lower::jags::Scaling;
use crate::ir::{Density, Role};
use crate::random::Key;
use crate::text;
use crate::transition::{Method, Metric};

/// A stage of the compiler that can be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listing {
    Ast,
    Ir,
    Wgsl,
}

/// The listing, or without one a line on what the model holds; and notes for the user.
pub(crate) fn check(model: &Model, listing: Option<Listing>) -> Result<(String, Vec<String>)> {
    in_pool(Some(1), || {
        let program = model.parse()?;
        if listing == Some(Listing::Ast) {
            return Ok((program.to_string(), Vec::new()));
        }
        if listing.is_none() && !model.has_data() && program.needs_data() {
            let note =
                "Types, sizes and indexes are checked only with the data; pass --data.".into();
            return Ok((
                format!("{}: the syntax and the names are in order\n", model.name()),
                vec![note],
            ));
        }
        let (key, mut updates) = (Key::from_seed(0), String::new());
        let mut lowered = None;
        if listing.is_none() {
            let swept = model.lower_scaled(key, Scaling::ForGibbs)?;
            updates = gibbs::updates(&swept, &Density::new(&swept));
            lowered = swept.bare_ranges().iter().all(Option::is_none).then_some(swept);
        }
        let lowered = lowered.map_or_else(|| model.lower(key), Ok)?;
        let compiled = Compiled::of_lowered(gibbs::without_discrete(lowered), key);
        if !compiled.model.discrete.is_empty() {
            let names = gibbs::discrete_names(&compiled.model);
            if listing == Some(Listing::Wgsl) {
                return Err(Error::input(format!(
                    "{}: the discrete unknowns {names} keep the model on the CPU, so it has no shader",
                    model.name()
                )));
            }
            updates += &format!(
                "Under the other samplers, {names} get the same updates between their steps.\n"
            );
        }
        let size = |role| -> usize {
            compiled.model.variables.iter().filter(|x| x.role == role).map(|x| x.size()).sum()
        };
        let text = match listing {
            Some(Listing::Wgsl) if compiled.dimension() == 0 => {
                return Err(Error::input(format!(
                    "{}: the model has no parameters, so it needs no shader",
                    model.name()
                )));
            }
            Some(Listing::Wgsl) => shader_text(
                &compiled.density,
                Method::Hmc,
                &Metric::Diagonal { scale: vec![1.0; compiled.dimension()] },
            ),
            Some(_) => compiled.exact.program.to_string(),
            None => format!(
                "{} compiles: {} unconstrained parameters, {} transformed, {} generated; about {} operations a gradient\n{updates}",
                model.name(),
                compiled.dimension(),
                size(Role::Transformed),
                size(Role::Generated),
                compiled.gradient_cost()
            ),
        };
        Ok((text, compiled.model.notes))
    })
}

/// The log density with its Jacobian and every constant. JSON has `null` for what is not finite.
#[derive(Debug, Serialize)]
pub(crate) struct Evaluation {
    log_density: f64,
    gradient: Vec<f64>,
}

/// Evaluates the points that a file lists on the unconstrained scale; and notes for the user.
pub(crate) fn evaluate(
    model: &Model,
    settings: &Settings,
    points: &Path,
) -> Result<(Vec<Evaluation>, Vec<String>)> {
    settings.validate()?;
    let fault = |cause: String| Error::input(format!("{}: {cause}", points.display()));
    let points: Vec<Vec<f64>> = serde_json::from_str(&text::read(points)?).map_err(|cause| {
        fault(format!("expected a JSON list of points, such as [[0.5, 1], [0, 2]]: {cause}"))
    })?;
    in_pool(settings.threads, || {
        let compiled = Compiled::continuous(model, Key::from_seed(settings.seed.unwrap_or(0)))?;
        let (dimension, constant) = (compiled.dimension(), compiled.density.constant);
        if let Some(i) = points.iter().position(|point| point.len() != dimension) {
            return Err(fault(format!(
                "point {} has {} coordinates, but the model has {dimension} on the unconstrained scale",
                i + 1,
                points[i].len()
            )));
        }
        let mut notes = compiled.model.notes.clone();
        let processor = choose_processor(settings, false, &mut notes)?;
        if points.is_empty() || dimension == 0 {
            return Ok((
                points
                    .iter()
                    .map(|_| Evaluation { log_density: constant, gradient: Vec::new() })
                    .collect(),
                notes,
            ));
        }
        let state = evaluate_on(
            &mut *Placement::plain(processor).build(&compiled, points.len())?,
            &points.concat(),
            points.len(),
        )?;
        let evaluations = state.log_density.iter().zip(state.gradient.chunks(dimension)).map(
            |(density, gradient)| {
                let log_density = density + constant;
                Evaluation {
                    log_density,
                    gradient: gradient
                        .iter()
                        .map(|&slope| if log_density.is_finite() { slope } else { f64::NAN })
                        .collect(),
                }
            },
        );
        Ok((evaluations.collect(), notes))
    })
}
