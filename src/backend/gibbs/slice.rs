//! Slice sampling by shrinkage (Neal 2003), for all the coordinates of a stage at once.
//!
//! The interval does not step out, since the lanes would wait for the slowest. It starts wide
//! instead, which costs only the logarithm of the excess. An integer z is sampled as z + U, whose
//! density is that of its floor.

use super::Vector;
use crate::backend::cpu::{LANES, Runner};
use crate::ir::program::Entry;
use crate::random::Purpose;
use crate::transition::{Noise, vectorised};

/// A coordinate that has failed this many trials stays, as it would on the way back.
const MOST_TRIALS: u32 = 120;
/// The uniforms that begin a step: for the level, the interval, and an integer's fraction.
const OPENING: u32 = 3;
/// Warm-up moves the logarithm of a width this share of the way to this multiple of the last move.
const LEARNING: (f64, f64) = (0.15, 12.0);
/// The logarithms of the widths stay within ± this, so that no interval overflows.
const WIDEST: f64 = 300.0;

pub struct Step<'a> {
    pub coordinates: &'a [usize],
    pub is_integer: bool,
    pub noise: &'a Noise<LANES>,
}

impl Step<'_> {
    /// The uniforms `2 pair` and `2 pair + 1` of a coordinate.
    #[inline(always)]
    fn uniforms(&self, coordinate: usize, pair: u32, uniforms: &mut [Vector]) {
        let first = (coordinate as u32).wrapping_mul(MOST_TRIALS / 2 + OPENING).wrapping_add(pair);
        self.noise.fine_uniforms(Purpose::Slice, first, uniforms);
    }
}

#[derive(Clone, Copy)]
struct Search {
    start: Vector,
    level: Vector,
    ends: [Vector; 2],
    trial: Vector,
    /// The lanes that are still searching. In the others, `trial` is the new value.
    active: Vector,
    is_active: bool,
    uniforms: [Vector; 2],
}

#[derive(Default)]
pub struct Slicer {
    /// A trial for each coordinate, and then what stays fixed.
    inputs: Vec<Vector>,
    densities: Vec<Vector>,
    searches: Vec<Search>,
}

impl Slicer {
    /// Room for the values that stay fixed during the next step.
    pub fn fixed(&mut self, coordinates: usize, count: usize) -> &mut [Vector] {
        self.inputs.resize(self.inputs.len().max(coordinates + count), Vector::zero());
        self.densities.resize(coordinates, Vector::zero());
        &mut self.inputs[coordinates..][..count]
    }

    /// Returns the lanes in which a coordinate had no finite density to start from.
    pub fn run(
        &mut self,
        step: &Step,
        evaluate: &mut Runner<f64>,
        position: &mut [Vector],
        log_widths: &[Vector],
    ) -> Vector {
        self.inputs.iter_mut().zip(step.coordinates).for_each(|(x, &own)| *x = position[own]);
        evaluate.run(Entry::Value, &self.inputs, &mut self.densities);
        let failed = vectorised!(self.begin(step, log_widths));
        for trial in 0..MOST_TRIALS {
            vectorised!(self.propose(step, trial));
            evaluate.run(Entry::Value, &self.inputs, &mut self.densities);
            if !vectorised!(self.judge()) {
                break;
            }
        }
        for (search, &own) in self.searches.iter_mut().zip(step.coordinates) {
            search.trial = search.active.select(search.start, search.trial);
            position[own] = if step.is_integer { search.trial.floor() } else { search.trial };
        }
        failed
    }

    #[inline(always)]
    fn begin(&mut self, step: &Step, log_widths: &[Vector]) -> Vector {
        self.searches.clear();
        let mut failed = Vector::zero();
        for (place, &own) in step.coordinates.iter().enumerate() {
            let mut opening = [Vector::zero(); OPENING as usize];
            let wanted = if step.is_integer { 3 } else { 2 };
            step.uniforms(own, 0, &mut opening[..wanted]);
            let (start, density) = (self.inputs[place] + opening[2], self.densities[place]);
            let least = Vector::of(if step.is_integer { 4.0 } else { 0.0 });
            let width = log_widths[own].exp().max(least);
            let left = start - width * opening[1];
            failed = failed.max(density.finite().not());
            self.searches.push(Search {
                start,
                level: density + opening[0].ln(),
                ends: [left, left + width],
                trial: start,
                active: density.finite(),
                is_active: true,
                uniforms: [Vector::zero(); 2],
            });
        }
        failed
    }

    #[inline(always)]
    fn propose(&mut self, step: &Step, trial: u32) {
        for (place, search) in self.searches.iter_mut().enumerate() {
            if !search.is_active {
                continue;
            }
            if trial.is_multiple_of(2) {
                step.uniforms(step.coordinates[place], OPENING + trial / 2, &mut search.uniforms);
            }
            let [left, right] = search.ends;
            let point = left + search.uniforms[trial as usize % 2] * (right - left);
            search.trial = search.active.select(point, search.trial);
            self.inputs[place] = if step.is_integer { point.floor() } else { point };
        }
    }

    /// Accepts or shrinks, and says whether any lane is still searching.
    #[inline(always)]
    fn judge(&mut self) -> bool {
        let mut is_any_active = false;
        for (search, &density) in self.searches.iter_mut().zip(&self.densities) {
            if !search.is_active {
                continue;
            }
            let inside = search.level.less_equal(density) * density.finite();
            let (is_left, [left, right]) = (search.trial.less(search.start), search.ends);
            search.ends = [is_left.select(search.trial, left), is_left.select(right, search.trial)];
            search.active = search.active * inside.not();
            search.is_active = search.active.any();
            is_any_active |= search.is_active;
        }
        is_any_active
    }

    /// Fits each chain's widths to the moves that it has just made.
    pub fn adapt(&self, step: &Step, log_widths: &mut [Vector]) {
        vectorised!(for (search, &own) in self.searches.iter().zip(step.coordinates) {
            let aim = ((search.trial - search.start).abs() * Vector::of(LEARNING.1)).ln();
            let aim = aim.max(Vector::of(-WIDEST)).min(Vector::of(WIDEST));
            let moved = search.trial.equal(search.start).not();
            log_widths[own] += moved * Vector::of(LEARNING.0) * (aim - log_widths[own]);
        })
    }
}
