//! A model that is compiled once, to evaluate its density many times.

use super::Model;
use super::compiled::{Compiled, in_pool};
use crate::backend::cpu::{LANES, Runner};
use crate::error::Result;
use crate::random::Key;
use crate::transition::{Lanes, Target};

/// Works in f64 on the caller's thread.
pub struct Evaluator(Compiled);

impl Evaluator {
    /// `seed` is that of random transformed data.
    pub fn new(model: &Model, seed: u64) -> Result<Self> {
        in_pool(None, || Compiled::continuous(model, Key::from_seed(seed))).map(Self)
    }

    /// The names of the unconstrained coordinates.
    pub fn coordinates(&self) -> &[String] {
        &self.0.model.coordinates
    }

    /// The log density and the gradient at each of `count` points, as `manychain density` has them.
    pub fn evaluate(&self, points: &[f64], count: usize) -> (Vec<f64>, Vec<f64>) {
        let (dimension, constant) = (self.0.dimension(), self.0.density.constant);
        assert_eq!(points.len(), count * dimension, "each point has each coordinate");
        let (mut densities, mut gradients) = (vec![constant; count], vec![f64::NAN; points.len()]);
        if points.is_empty() {
            return (densities, gradients);
        }
        let mut runner = Runner::new(self.0.exact.clone());
        let [mut position, mut gradient] = [(); 2].map(|()| vec![Lanes::zero(); dimension]);
        let mut results = densities.iter_mut().zip(gradients.chunks_mut(dimension));
        for rows in points.chunks(LANES * dimension) {
            Lanes::gather(rows, &mut position);
            let values = runner.log_density_and_gradient(&position, &mut gradient);
            for (lane, (density, row)) in results.by_ref().take(LANES).enumerate() {
                *density += values.0[lane];
                if density.is_finite() {
                    Lanes::extract(&gradient, lane, row);
                }
            }
        }
        (densities, gradients)
    }
}
