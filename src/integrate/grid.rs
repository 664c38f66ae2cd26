//! The midpoint rule on a grid along the proposal's axes.
//!
//! Along each axis z = 2 sinh t with t evenly spaced: nearly even within two sd of the centre, and
//! geometric beyond, so that heavy tails cost few points.

use rand::RngExt;
use rayon::prelude::*;

use super::importance::require_valid;
use super::weights::{Resampling, greatest, log_mean, relative};
use super::{Bulk, Diagnostics, Integral, Job};
use crate::error::Result;

pub const MOST_DIMENSIONS: usize = 4;
/// The default number of points, by dimension.
const POINTS: [usize; MOST_DIMENSIONS] = [1 << 15, 1 << 18, 1 << 20, 1 << 22];
/// The grid first reaches this many sd from the centre, and grows by the second figure, at most
/// the third figure of times, while the edge holds over a tenth of the mass that it may.
const REACH: (f64, f64, u32) = (12.0, 16.0, 3);
const MOST_EDGE_MASS: f64 = 1e-3;
const MOST_ERROR: f64 = 0.02;
/// Coarser grids take one point in so many along each axis. Two would not do: on a symmetric peak
/// they can mirror each other, and so agree however coarse they are.
const STRIDE: usize = 3;
/// The proposals for each draw.
const TRIES: u32 = 4;

struct Grid<'a> {
    job: &'a Job<'a>,
    /// The cells along each axis, and their width in t.
    side: usize,
    width: f64,
}

impl Grid<'_> {
    fn indexes(&self, mut cell: usize) -> impl Iterator<Item = usize> {
        (0..self.job.density.dimension).map(move |_| {
            let index = cell % self.side;
            cell /= self.side;
            index
        })
    }

    /// Writes the point that lies `shift` of the way across a cell along each axis, and returns
    /// log |dz / dt| there.
    fn place(&self, cell: usize, mut shift: impl FnMut() -> f64, point: &mut [f64]) -> f64 {
        let mut stretch = 1.0;
        for (index, z) in self.indexes(cell).zip(&mut *point) {
            let growth = ((index as f64 + shift() - self.side as f64 / 2.0) * self.width).exp();
            *z = growth - growth.recip();
            stretch *= growth + growth.recip();
        }
        self.job.proposal.place(point);
        stretch.ln()
    }

    /// The log density in t at each cell's middle, and the greatest log density in x.
    fn evaluate(&self, bulk: &mut Bulk) -> Result<(Vec<f64>, f64)> {
        let dimension = self.job.density.dimension;
        let cells = self.side.pow(dimension as u32);
        let (mut all, mut peak) = (Vec::with_capacity(cells), f64::NEG_INFINITY);
        for first in (0..cells).step_by(bulk.size) {
            let mut points = vec![0.0; bulk.size.min(cells - first) * dimension];
            let place = |(i, point)| self.place(first + i, || 0.5, point);
            let stretches: Vec<f64> =
                points.par_chunks_mut(dimension).enumerate().map(place).collect();
            let found = bulk.log_densities(&points)?;
            peak = peak.max(greatest(&found));
            all.extend(found.iter().zip(stretches).map(|(found, stretch)| found + stretch));
        }
        Ok((all, peak))
    }

    /// The share of the mass in the outer twentieth of any axis, and the error of coarser grids.
    fn examine(&self, log_masses: &[f64]) -> (f64, f64) {
        let rim = self.side.div_ceil(20);
        let mut coarse = vec![0.0; STRIDE.pow(self.job.density.dimension as u32)];
        let mut edge = 0.0;
        for (cell, mass) in relative(log_masses).enumerate().filter(|(_, mass)| *mass > 1e-30) {
            let (mut class, mut is_outer) = (0, false);
            for index in self.indexes(cell) {
                class = class * STRIDE + index % STRIDE;
                is_outer |= index < rim || index >= self.side - rim;
            }
            coarse[class] += mass;
            edge += if is_outer { mass } else { 0.0 };
        }
        let total: f64 = coarse.iter().sum();
        let errors = coarse.iter().map(|mass| (mass * coarse.len() as f64 / total - 1.0).abs());
        (edge / total, errors.fold(0.0, f64::max))
    }

    /// Independent draws. A uniform point in a cell chosen by its mass would widen the posterior by
    /// a twelfth of the cell's width squared, and may be invalid. So such points are only the
    /// proposals of a short independence sampler, one for each draw.
    fn draw(&self, bulk: &mut Bulk, log_masses: &[f64]) -> Result<Vec<f64>> {
        let (dimension, count) = (self.job.density.dimension, self.job.wishes.draws);
        let mut draws = vec![0.0; count * dimension];
        let mut held = vec![f64::NEG_INFINITY; count];
        for round in (0..TRIES).filter(|_| count > 0) {
            let generator = &mut self.job.generator(round, 0);
            let cells = Resampling::Multinomial.pick(log_masses, count, generator);
            let mut points = vec![0.0; draws.len()];
            let stretches: Vec<f64> = (cells.iter().zip(points.chunks_mut(dimension)))
                .map(|(&cell, point)| self.place(cell, || generator.random(), point))
                .collect();
            for (i, found) in bulk.log_densities(&points)?.into_iter().enumerate() {
                let draw = &mut draws[i * dimension..][..dimension];
                let log_weight = found + stretches[i] - log_masses[cells[i]];
                if generator.random::<f64>().ln() < log_weight - held[i] {
                    draw.copy_from_slice(&points[i * dimension..][..dimension]);
                    held[i] = log_weight;
                } else if round == 0 {
                    self.place(cells[i], || 0.5, draw);
                }
            }
        }
        Ok(draws)
    }
}

/// The model has at most [`MOST_DIMENSIONS`].
pub fn run(job: &Job, bulk: &mut Bulk) -> Result<Integral> {
    let dimension = job.density.dimension;
    let points = job.wishes.points.unwrap_or_else(|| {
        POINTS[dimension - 1].min(job.affordable(1.0).max(1 << 12)).min(job.wishes.room / 2)
    });
    job.make_room(points, 2)?;
    let side = ((points as f64 + 0.5).powf(1.0 / dimension as f64) as usize).max(STRIDE);
    let mut whitened = job.pilot.positions.clone();
    whitened.chunks_mut(dimension).for_each(|point| job.proposal.whiten(point));
    let mut reach = whitened.iter().fold(REACH.0, |reach, z| reach.max(1.5 * z.abs()));

    let mut widenings = 0;
    let (grid, log_masses, peak, edge_mass, error) = loop {
        let grid = Grid { job, side, width: 2.0 * (reach / 2.0).asinh() / side as f64 };
        let (log_masses, peak) = grid.evaluate(bulk)?;
        require_valid(&log_masses)?;
        let (edge_mass, error) = grid.examine(&log_masses);
        if edge_mass <= MOST_EDGE_MASS / 10.0 || widenings == REACH.2 {
            break (grid, log_masses, peak, edge_mass, error);
        }
        (reach, widenings) = (reach * REACH.1, widenings + 1);
    };

    let log_volume = dimension as f64 * (side as f64 * grid.width).ln();
    let mut integral = Integral {
        log_value: log_mean(&log_masses) + log_volume + job.proposal.log_determinant(),
        error: error + edge_mass,
        draws: grid.draw(bulk, &log_masses)?,
        diagnostics: Diagnostics {
            points: log_masses.len() as u64,
            edge_mass: Some(edge_mass),
            grid_error: Some(error),
            ..Diagnostics::default()
        },
        ..Integral::default()
    };
    if edge_mass > MOST_EDGE_MASS {
        integral.faults.push(format!(
            "{:.1}% of the mass lies at the edge of the grid, so more lies beyond it. The posterior has very heavy tails, or is improper: give it a firmer prior.",
            100.0 * edge_mass
        ));
    }
    if error > MOST_ERROR {
        integral.faults.push(format!(
            "A grid of {side} points an axis is too coarse: on a third of them the mass differs by up to {:.0}%. Use more --points, or smc.",
            100.0 * error
        ));
    }
    integral.heed_pilots(&job.pilot.log_densities, peak - job.density.constant);
    Ok(integral)
}
