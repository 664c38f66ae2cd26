//! What involves no chance: the gradient, and the leapfrog integrator.

use nalgebra::DMatrix;

use super::fixtures::{evaluate, model, scattered};
use super::target::{self, DIMENSION, exact_draws};
use super::trial::Trial;
use crate::backend::{Backend, Chains};
use crate::error::Result;
use crate::ir::Scale;
use crate::transition::{Method, Metric, Steps, Tuning};

const CORRELATED: &str = "parameters { vector[2] x; }
                          model { x ~ multi_normal([0, 0]', [[1, 0.95], [0.95, 1]]); }";

/// The known trajectories are printed to about eight digits.
const PRINTED: f64 = 1e-7;

/// The ends of the trajectories from `start`, and their energy errors. Without friction, the
/// underdamped transition is the leapfrog integrator on the momentum that was loaded.
fn leapfrog(
    backend: &mut dyn Backend,
    start: &Chains,
    metric: &Metric,
    step_size: f64,
    steps: u32,
) -> Result<(Chains, Vec<f64>)> {
    let tuning = Tuning {
        steps: Steps::fixed(steps),
        friction: 0.0,
        metric: metric.clone(),
        ..Tuning::new(Method::Underdamped, step_size)
    };
    backend.load(start)?;
    let before = backend.state()?.log_density;
    let gain = backend.propose(&tuning, 0)?.kinetic_gain;
    backend.settle(&tuning, &vec![true; gain.len()])?;
    let after = backend.state()?;
    let errors = (0..gain.len()).map(|c| before[c] - after.log_density[c] - gain[c]).collect();
    Ok((after.chains, errors))
}

pub fn gradients_match_finite_differences(trial: &Trial) -> Result<()> {
    let text = "
      transformed data { vector[40] y; array[40] int k; for (n in 1:40) { y[n] = sin(n); k[n] = n % 3; } }
      parameters { real mu; real<lower=0> sigma; real<lower=0, upper=1> p; simplex[3] w; ordered[2] c; }
      model {
        y ~ student_t(4, mu, sigma);
        k ~ poisson_log(c[1] + w[2] * y);
        w ~ dirichlet([2, 3, 4]' * sigma);
        p ~ beta(2, 1 + sigma);
        target += log_mix(p, normal_lpdf(mu | c[1], 1), cauchy_lpdf(mu | c[2], 2));
      }";
    let (model, chains) = (model(Scale::Unconstrained, text, "{}")?, 19);
    let dimension = model.dimension();
    let points = scattered(chains * dimension, 1.5);
    let state = evaluate(&mut *trial.backend(text, chains)?, &points, chains)?;
    let step = 1e-5;
    for (point, gradient) in points.chunks(dimension).zip(state.gradient.chunks(dimension)) {
        let at = |i: usize, shift: f64| {
            let mut point = point.to_vec();
            point[i] += shift;
            model.plain_log_density(&point)
        };
        let slopes: Vec<f64> =
            (0..dimension).map(|i| (at(i, step) - at(i, -step)) / (2.0 * step)).collect();
        // The differences lose 10⁻¹⁶ / step of a density of some hundreds.
        trial.close("gradient", gradient, &slopes, 1e-7 + trial.rounding());
    }
    Ok(())
}

fn published_start() -> Chains {
    Chains { position: vec![-1.5, -1.55], momentum: vec![-1.0, 1.0], step_scale: vec![1.0] }
}

/// Neal (2011), figure 3.
pub fn leapfrog_follows_the_published_gaussian_trajectory(trial: &Trial) -> Result<()> {
    let mut backend = trial.backend(CORRELATED, 1)?;
    let (end, error) = leapfrog(&mut *backend, &published_start(), &Metric::Unit, 0.25, 25)?;
    let tolerance = PRINTED + trial.rounding();
    trial.close("position", &end.position, &[0.609_132_76, 0.088_194_68], tolerance);
    trial.close("momentum", &end.momentum, &[-0.783_677_6, -1.334_085_07], tolerance);
    trial.close("energy error", &error, &[0.411_06], 5e-6 + trial.rounding());
    Ok(())
}

pub fn leapfrog_is_stable_up_to_twice_the_least_sd(trial: &Trial) -> Result<()> {
    let mut backend = trial.backend(CORRELATED, 1)?;
    let mut error = |step_size, steps| {
        Ok::<_, crate::Error>(
            leapfrog(&mut *backend, &published_start(), &Metric::Unit, step_size, steps)?.1[0],
        )
    };
    // The limit is 2√0.05 = 0.4472. Below it the energy, which starts under 2.3, can grow by at most
    // 1 / (1 − ε² / 0.2); above it, the narrow direction grows by 12% a step.
    let bound = 2.3 / (1.0 - 0.447f64.powi(2) / 0.2);
    for steps in [25, 100, 400] {
        trial.near(&format!("energy error of {steps} steps"), error(0.447, steps)?, 0.0, bound);
    }
    trial.above("energy error past the limit", error(0.448, 100)?, 1000.0 * bound);
    Ok(())
}

pub fn leapfrog_follows_the_double_well_trajectories(trial: &Trial) -> Result<()> {
    let text =
        "parameters { real q; } model { target += -(square(q) - 2 * log(cosh(2 * q)) + 3); }";
    let momentum = vec![1.0, 2.0, 3.0, 4.0, 5.0];
    let start = Chains { position: vec![1.0; 5], momentum, step_scale: vec![1.0; 5] };
    let (end, _) = leapfrog(&mut *trial.backend(text, 5)?, &start, &Metric::Unit, 0.1, 200)?;
    let position = [3.208_989, 3.683_762_88, -3.615_047_89, 3.443_743_37, 4.647_393_76];
    let momentum = [0.092_056_43, 0.522_083_4, 2.391_452_87, 3.708_841_08, -3.598_271_6];
    // An error in the energy changes the period, so it grows with the 20 units of time.
    let tolerance = PRINTED + 20.0 * trial.rounding();
    trial.close("position", &end.position, &position, tolerance);
    trial.close("momentum", &end.momentum, &momentum, tolerance);
    Ok(())
}

pub fn leapfrog_is_reversible_and_preserves_volume(trial: &Trial) -> Result<()> {
    // Chains 2j and 2j + 1 straddle one point along coordinate j of phase space.
    let (size, shift) = (2 * DIMENSION, trial.epsilon().cbrt());
    let centre = exact_draws(1);
    let mut start = Chains {
        position: centre.position.repeat(2 * size),
        momentum: centre.momentum.repeat(2 * size),
        step_scale: vec![1.0; 2 * size],
    };
    for chain in 0..2 * size {
        let j = chain / 2;
        let vector = if j < DIMENSION { &mut start.position } else { &mut start.momentum };
        vector[chain * DIMENSION + j % DIMENSION] += if chain % 2 == 0 { shift } else { -shift };
    }
    let reversed = |momentum: &[f64]| momentum.iter().map(|p| -p).collect::<Vec<_>>();

    let mut backend = trial.backend(target::TEXT, 2 * size)?;
    for (name, metric) in target::metrics() {
        let (end, _) = leapfrog(&mut *backend, &start, &metric, 0.3, 6)?;
        let moves = (0..DIMENSION).map(|i| (end.position[i] - start.position[i]).abs());
        trial.above(&format!("{name}: longest move"), moves.fold(0.0, f64::max), 0.5);

        let jacobian = DMatrix::from_fn(size, size, |i, j| {
            let vector = if i < DIMENSION { &end.position } else { &end.momentum };
            let of = |chain: usize| vector[chain * DIMENSION + i % DIMENSION];
            (of(2 * j) - of(2 * j + 1)) / (2.0 * shift)
        });
        // Each of the hundred entries is off by about shift², from rounding and curvature alike.
        trial.near(&format!("{name}: volume"), jacobian.determinant(), 1.0, 100.0 * shift * shift);

        let turned = Chains { momentum: reversed(&end.momentum), ..end };
        let (back, _) = leapfrog(&mut *backend, &turned, &metric, 0.3, 6)?;
        trial.close(
            &format!("{name}: position"),
            &back.position,
            &start.position,
            trial.rounding(),
        );
        let momentum = reversed(&back.momentum);
        trial.close(&format!("{name}: momentum"), &momentum, &start.momentum, trial.rounding());
    }
    Ok(())
}
