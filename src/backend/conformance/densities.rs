//! Generated densities against the reference, in each way that a shader runs their loops.

use super::fixtures::{KEY, density, evaluate};
use super::shaders::{staged, starts};
use super::shapes::{DATA, SHAPES};
use super::trial::Trial;
use crate::backend::gpu::{Compiled, Limits, MetricShape, Task};
use crate::backend::reference;
use crate::error::{ErrorKind, Result};
use crate::ir::Density;
use crate::transition::Metric;

/// More rows than the 65,535 iterations at which lavapipe ends a loop.
const LONG_LOOP: &str =
    "parameters { real a; } model { for (n in 1:70000) target += -log1p_exp(a * sin(n)); }";

fn density_matches(trial: &Trial, what: &str, density: &Density, limits: Limits) -> Result<()> {
    let position = starts(3, density.dimension).position;
    let found = evaluate(&mut trial.gpu(density, limits, 3)?, &position, 3)?;
    let exact = evaluate(&mut reference(density, KEY, 3), &position, 3)?;
    trial.alike(&format!("{what}: log density"), &found.log_density, &exact.log_density);
    let [found_rows, exact_rows] = [&found, &exact].map(|x| x.gradient.chunks(density.dimension));
    for ((found, exact), log_density) in found_rows.zip(exact_rows).zip(&exact.log_density) {
        if log_density.is_finite() {
            trial.alike(&format!("{what}: gradient"), found, exact);
        }
    }
    Ok(())
}

fn shapes_match(trial: &Trial, names: &[&str], limits: Limits) -> Result<()> {
    let mut shapes = 0.0;
    for (name, text) in SHAPES.iter().filter(|shape| names.contains(&shape.0)) {
        density_matches(trial, name, &density(&format!("{DATA}{text}"))?, limits)?;
        shapes += 1.0;
    }
    trial.near("models tried", shapes, names.len() as f64, 0.0);
    Ok(())
}

pub fn loops_match_the_reference_when_fused(trial: &Trial) -> Result<()> {
    let names = ["counts", "recurrence", "long sums", "branches that would be NaN", "checks"];
    shapes_match(trial, &names, Limits { unroll_budget: 0, ..trial.limits()? })
}

pub fn loops_match_the_reference_in_parts_slices_and_pages(trial: &Trial) -> Result<()> {
    let staged = staged(trial.limits()?);
    let limits =
        Limits { part_cost: 3000, shares: 100, page_bytes: 1600, uniform_bytes: 0, ..staged };
    shapes_match(trial, &["counts", "alternating recurrences", "long sums"], limits)
}

pub fn a_short_loop_over_a_prior_leaves_the_vectors_in_registers(trial: &Trial) -> Result<()> {
    let density = density(
        "parameters { vector[20] b; }
         model { b ~ cauchy(linspaced_vector(20, 0, 1), 1); for (n in 1:900) target += -log1p_exp(b[3] * sin(n)); }",
    )?;
    // A real GPU would spread a loop this long.
    let limits = Limits { fused_cost: 1 << 22, ..trial.limits()? };
    let unit = MetricShape::of(&Metric::Unit);
    let variant = Compiled::new(&density, limits).variant(Task::Evaluate, unit, 1);
    trial.near("shaders with vectors in registers", variant.in_registers.into(), 1.0, 0.0);
    density_matches(trial, "prior", &density, limits)
}

pub fn loops_longer_than_some_drivers_allow_give_the_right_answer(trial: &Trial) -> Result<()> {
    let (rows, usual) = (density(LONG_LOOP)?, trial.limits()?);
    let one_page = Limits { uniform_pages: 1, ..usual };
    density_matches(trial, "spread", &rows, usual)?;
    density_matches(trial, "in order", &rows, Limits { spread_rows: usize::MAX, ..one_page })?;
    let recurrence = density(
        "parameters { real a; }
         model { real u = a; for (n in 1:40000) { u = tanh(0.5 * u + a * sin(n)); target += -u * u; } }",
    )?;
    density_matches(trial, "recurrence", &recurrence, one_page)
}

pub fn a_loop_that_the_driver_cuts_short_is_an_error_and_never_a_wrong_answer(
    trial: &Trial,
) -> Result<()> {
    let usual = trial.limits()?;
    let limits = Limits { loops: 1 << 20, fused_cost: 1 << 24, uniform_pages: 1, ..usual };
    match density_matches(trial, "uncapped", &density(LONG_LOOP)?, limits) {
        Err(error) if error.to_string().contains("cut a shader's loops short") => {
            let is_at_run_time = error.kind() == ErrorKind::Runtime;
            trial.near("errors at run time for the cut loop", is_at_run_time.into(), 1.0, 0.0);
            Ok(())
        }
        // This driver has no cap.
        compared => compared,
    }
}
