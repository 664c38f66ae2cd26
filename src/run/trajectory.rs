//! Follows the leapfrog integrator from given points of phase space, with a unit mass matrix.

use super::compiled::{Compiled, in_pool, validity};
use super::engine::Placement;
use super::plan::choose_processor;
use super::{Model, Settings};
use crate::backend::{Chains, State};
use crate::error::{Error, Result};
use crate::ir::Scale;
use crate::random::Key;
use crate::transition::{Method, Tuning};

/// The most numbers that the trajectories may hold together.
const MOST_NUMBERS: usize = 1 << 26;

/// Where the trajectories start, and their steps. A single position or momentum serves them all.
pub(crate) struct Launch {
    pub positions: Vec<Vec<f64>>,
    pub momenta: Vec<Vec<f64>>,
    pub step_size: f64,
    pub steps: u32,
}

pub(crate) struct Trajectories {
    /// The name of each coordinate.
    pub names: Vec<String>,
    pub step_size: f64,
    /// Each from its start. One that overflows ends early.
    pub paths: Vec<Vec<PhasePoint>>,
    pub notes: Vec<String>,
}

pub(crate) struct PhasePoint {
    pub position: Vec<f64>,
    pub momentum: Vec<f64>,
    /// −log π, with every constant; ∞ where the density rejects the position.
    pub potential: f64,
}

impl PhasePoint {
    pub fn kinetic(&self) -> f64 {
        0.5 * self.momentum.iter().map(|p| p * p).sum::<f64>()
    }

    pub fn energy(&self) -> f64 {
        self.potential + self.kinetic()
    }
}

pub(crate) fn follow(model: &Model, settings: &Settings, launch: &Launch) -> Result<Trajectories> {
    let Launch { step_size, steps, .. } = *launch;
    Settings { step_size: Some(step_size), steps: Some(steps), ..settings.clone() }.validate()?;
    in_pool(settings.threads, || {
        let key = Key::from_seed(settings.seed.unwrap_or(0));
        let compiled = match settings.scale() {
            Scale::Unconstrained => Compiled::continuous(model, key)?,
            Scale::Own => Compiled::of_lowered(model.lower_untransformed(key)?, key),
        };
        let start = launch.chains(&compiled)?;
        let count = start.step_scale.len();
        let mut notes = compiled.model.notes.clone();
        let processor = choose_processor(settings, false, &mut notes)?;
        let mut backend = Placement::plain(processor).build(&compiled, count)?;
        backend.load(&start)?;
        let state = backend.state()?;
        if let Some(path) = validity(&state).position(|valid| !valid) {
            return Err(Error::input(format!(
                "trajectory {} cannot start: the log density or its gradient is not finite at its --position",
                path + 1
            )));
        }

        let mut paths: Vec<_> = points(&compiled, &state).map(|point| vec![point]).collect();
        // Without friction, and with every proposal kept, this transition is one leapfrog step.
        let tuning = Tuning { friction: 0.0, ..Tuning::new(Method::Underdamped, step_size) };
        for step in 0..steps {
            backend.propose(&tuning, step)?;
            backend.settle(&tuning, &vec![true; count])?;
            for (path, point) in paths.iter_mut().zip(points(&compiled, &backend.state()?)) {
                let is_finite = point.position.iter().chain(&point.momentum).all(|x| x.is_finite());
                if is_finite && path.len() > step as usize {
                    path.push(point);
                }
            }
        }
        for (number, path) in (1..).zip(&paths).filter(|(_, path)| path.len() <= steps as usize) {
            notes.push(format!(
                "Trajectory {number} ends before step {}, where its position or momentum is no longer finite.",
                path.len()
            ));
        }
        Ok(Trajectories { names: names(&compiled), step_size, paths, notes })
    })
}

impl Launch {
    fn chains(&self, compiled: &Compiled) -> Result<Chains> {
        let dimension = compiled.dimension();
        let count = self.positions.len().max(self.momenta.len());
        let scale = match compiled.model.chart.scale {
            Scale::Unconstrained => "on the unconstrained scale",
            Scale::Own => "on its own scale",
        };
        let rows = |flag: &str, vectors: &[Vec<f64>]| {
            if vectors.len() != 1 && vectors.len() != count {
                return Err(Error::input(format!(
                    "--{flag} is given {} times, but must be given once, or once for each of the {count} trajectories",
                    vectors.len()
                )));
            }
            if let Some(vector) = vectors.iter().find(|vector| vector.len() != dimension) {
                return Err(Error::input(format!(
                    "--{flag} has {} coordinates, but the model has {dimension} {scale}",
                    vector.len()
                )));
            }
            Ok(vectors.iter().cycle().take(count).flatten().copied().collect())
        };
        let (position, momentum) =
            (rows("position", &self.positions)?, rows("momentum", &self.momenta)?);
        // Each point also costs about as much as 16 numbers to hold.
        if count * (self.steps as usize + 1) * (2 * dimension + 16) > MOST_NUMBERS {
            return Err(Error::input(format!(
                "{count} trajectories of {} steps in {dimension} coordinates are too many to hold; lower --steps",
                self.steps
            )));
        }
        Ok(Chains { position, momentum, step_scale: vec![1.0; count] })
    }
}

fn points(compiled: &Compiled, state: &State) -> impl Iterator<Item = PhasePoint> {
    let (dimension, Chains { position, momentum, .. }) = (compiled.dimension(), &state.chains);
    let vectors = position.chunks(dimension).zip(momentum.chunks(dimension));
    vectors.zip(&state.log_density).map(|((position, momentum), log_density)| PhasePoint {
        position: position.to_vec(),
        momentum: momentum.to_vec(),
        potential: -(log_density + compiled.density.constant),
    })
}

/// Coordinates that a transform mixes share their variable's name, so they are numbered.
fn names(compiled: &Compiled) -> Vec<String> {
    let runs = compiled.model.coordinates.chunk_by(|a, b| a == b);
    let numbered = |run: &[String]| match run {
        [name] => vec![name.clone()],
        _ => (1..).zip(run).map(|(number, name)| format!("{name}({number})")).collect(),
    };
    runs.flat_map(numbered).collect()
}
