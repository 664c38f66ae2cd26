//! What is gathered from every draw when only some of them can be held.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::draws::Points;
use crate::stats::Estimates;

/// The moments of one quantity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Running {
    count: u64,
    mean: f64,
    /// Σ (x − mean)².
    squares: f64,
    non_finite: u64,
}

impl Running {
    /// Takes in `values`, which are by chain, then draw. The chains are pooled at each draw, and
    /// the draws merged in order (Chan, Golub and LeVeque 1979), so batching changes no bit.
    fn add(&mut self, values: &[f64], draws: usize) {
        let (origins, chains) = (&values[..draws], values.len() / draws);
        let mut sums = vec![[0.0; 2]; draws];
        for chain in values.chunks_exact(draws) {
            for (([sum, squares], x), origin) in sums.iter_mut().zip(chain).zip(origins) {
                *sum += x - origin;
                *squares += (x - origin).powi(2);
            }
        }
        for ([sum, squares], origin) in sums.into_iter().zip(origins) {
            let (offset, earlier) = (sum / chains as f64, self.count as f64);
            self.count += chains as u64;
            let (shift, share) = ((origin - self.mean) + offset, chains as f64 / self.count as f64);
            self.mean += shift * share;
            self.squares += (squares - sum * offset) + earlier * share * shift * shift;
        }
        if !self.mean.is_finite() {
            self.non_finite += values.iter().filter(|x| !x.is_finite()).count() as u64;
        }
    }

    /// Takes in the moments of other draws, of which there are some.
    fn merge(&mut self, other: Self) {
        let (shift, earlier) = (other.mean - self.mean, self.count as f64);
        self.count += other.count;
        let share = other.count as f64 / self.count as f64;
        self.mean += shift * share;
        self.squares += other.squares + earlier * share * shift * shift;
        self.non_finite += other.non_finite;
    }

    fn variance(&self) -> f64 {
        self.squares / (self.count - 1) as f64
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    elements: Vec<Running>,
    energy: Running,
    /// Each chain's last energy, and the sum of the squared changes from draw to draw.
    last_energies: Vec<f64>,
    energy_changes: f64,
    /// Why generated quantities first failed.
    pub failure: Option<String>,
}

impl Moments {
    pub fn new(elements: usize) -> Self {
        Self {
            elements: vec![Running::default(); elements],
            energy: Running::default(),
            last_energies: Vec::new(),
            energy_changes: 0.0,
            failure: None,
        }
    }

    /// `variables` holds each variable at `points`: by element, then chain, then draw.
    pub fn add(&mut self, points: &Points, variables: &[Vec<f64>]) {
        let columns: Vec<_> = variables.iter().flat_map(|x| x.chunks(points.count())).collect();
        let elements = self.elements.par_iter_mut().zip(columns);
        elements.for_each(|(running, values)| running.add(values, points.draws));
        self.energy.add(&points.energies.concat(), points.draws);
        for draw in 0..points.draws {
            for (chain, energy) in points.energies.iter().map(|chain| chain[draw]).enumerate() {
                match self.last_energies.get_mut(chain) {
                    Some(last) => {
                        self.energy_changes += (energy - std::mem::replace(last, energy)).powi(2);
                    }
                    None => self.last_energies.push(energy),
                }
            }
        }
    }

    /// Empty moments, for the next draws of these chains.
    pub fn next_of(&self, chains: Range<usize>) -> Self {
        let last_energies = self.last_energies.get(chains).unwrap_or_default().into();
        Self { last_energies, ..Self::new(self.elements.len()) }
    }

    /// Takes in what became of [`Moments::next_of`] for every range of chains, in order.
    pub fn merge(&mut self, parts: Vec<Self>) {
        self.last_energies.clear();
        for part in parts {
            self.elements.iter_mut().zip(part.elements).for_each(|(all, part)| all.merge(part));
            self.energy.merge(part.energy);
            self.last_energies.extend(part.last_energies);
            self.energy_changes += part.energy_changes;
            self.failure = self.failure.take().or(part.failure);
        }
    }

    /// The estimates of the held draws of an element, with what all draws say put in.
    pub fn complete(&self, element: usize, held: Estimates) -> Estimates {
        let running @ Running { count, mean, non_finite, .. } = self.elements[element];
        if non_finite > 0 {
            let constant = held.constant && non_finite == count;
            let non_finite = non_finite as usize;
            return Estimates { non_finite, constant, mixed: constant, ..Estimates::default() };
        }
        let sd = running.variance().sqrt();
        // The sums overflow or underflow near the ends of f64's range, where the held draws' do not.
        if !sd.is_finite() || (sd == 0.0 && !held.constant) {
            return held;
        }
        Estimates { mean: Some(mean), sd: Some(sd), ..held }
    }

    /// As [`crate::stats::energy_bfmi`].
    pub fn bfmi(&self) -> Option<f64> {
        let changes = self.energy.count - self.last_energies.len() as u64;
        Some(self.energy_changes / changes as f64 / self.energy.variance())
            .filter(|fraction| fraction.is_finite())
    }
}
