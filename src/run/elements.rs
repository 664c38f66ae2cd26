//! Every element of a model's variables: at a batch of draws, and estimated over a run.

use std::ops::Range;

use super::compiled::Compiled;
use super::draws::{Draws, Points};
use super::memory::Memory;
use super::moments::Moments;
use super::quantities::Quantities;
use crate::backend::Stop;
use crate::error::Result;
use crate::ir::Role;
use crate::stats::{Estimates, estimate_all};

pub struct Elements<'a> {
    pub compiled: &'a Compiled,
    /// Parameters, transformed parameters and generated quantities.
    roles: [Quantities<'a>; 3],
    pub memory: Memory,
}

/// The estimates of some elements.
#[derive(Default)]
pub struct Estimated {
    pub estimates: Vec<Estimates>,
    /// Why the first failed draw's generated quantities failed.
    pub failure: Option<String>,
}

impl Estimated {
    pub fn followed_by(self, other: Self) -> Self {
        let estimates = [self.estimates, other.estimates].concat();
        Self { estimates, failure: self.failure.or(other.failure) }
    }
}

impl<'a> Elements<'a> {
    pub const PARAMETERS: Range<usize> = 0..1;
    pub const DERIVED: Range<usize> = 1..3;
    pub const ALL: Range<usize> = 0..3;

    pub fn new(compiled: &'a Compiled, memory: Memory) -> Self {
        let roles = [Role::Parameter, Role::Transformed, Role::Generated];
        Self { compiled, roles: roles.map(|role| Quantities::new(compiled, role)), memory }
    }

    pub fn count(&self) -> usize {
        self.first_of(self.roles.len())
    }

    fn first_of(&self, role: usize) -> usize {
        self.roles[..role].iter().map(|quantities| quantities.columns.len()).sum()
    }

    /// Cuts this many draws a chain into runs whose values fit in memory.
    pub fn pieces(
        &self,
        chains: usize,
        draws: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = self.memory.batch_draws(chains, self.count());
        (0..draws).step_by(size).map(move |first| first..draws.min(first + size))
    }

    /// Each variable at these points: by element, then chain, then draw. `moments` take them in.
    pub fn values(&self, points: &Points, moments: Option<&mut Moments>) -> Vec<Vec<f64>> {
        let variables = self.compiled.model.variables.iter();
        let mut values: Vec<_> =
            variables.map(|variable| vec![0.0; variable.size() * points.count()]).collect();
        let mut elements = values.iter_mut().flat_map(|values| values.chunks_mut(points.count()));
        let mut failure = None;
        for quantities in &self.roles {
            failure = failure.or(quantities.fill_elements(points, &mut elements));
        }
        if let Some(moments) = moments {
            moments.add(points, &values);
            moments.failure = moments.failure.take().or(failure);
        }
        values
    }

    /// Thins the held draws until `total` draws a chain would leave at most `most` held. Moments
    /// begin to stream before any draw is dropped.
    pub fn make_room(&self, draws: &mut Draws, total: usize, most: usize) {
        while total / draws.stride > most {
            self.begin_moments(draws);
            draws.hold_half();
        }
    }

    /// Gathers the moments of the draws so far, unless that has begun.
    pub fn begin_moments(&self, draws: &mut Draws) {
        if draws.moments.is_none() {
            let mut moments = Moments::new(self.count());
            for piece in self.pieces(draws.layout.chains, draws.layout.draws) {
                self.values(&draws.points(piece), Some(&mut moments));
            }
            draws.moments = Some(moments);
        }
    }

    /// The estimates of the elements of these roles.
    pub fn estimate(&self, draws: &Draws, roles: Range<usize>, stop: &Stop) -> Result<Estimated> {
        let points = draws.points(0..draws.layout.draws);
        let batch = self.memory.columns(draws);
        let mut result = Estimated::default();
        for quantities in &self.roles[roles.clone()] {
            let count = quantities.columns.iter().max().map_or(0, |last| last + 1);
            let mut of_columns = Vec::new();
            for first in (0..count).step_by(batch) {
                stop.check()?;
                let (values, failure) = quantities.values(&points, first..count.min(first + batch));
                of_columns.extend(estimate_all(&values, draws.layout));
                result.failure = result.failure.or(failure);
            }
            result.estimates.extend(quantities.columns.iter().map(|&i| of_columns[i].clone()));
        }
        if let Some(moments) = &draws.moments {
            for (element, estimates) in (self.first_of(roles.start)..).zip(&mut result.estimates) {
                *estimates = moments.complete(element, std::mem::take(estimates));
            }
            result.failure = result.failure.or(moments.failure.clone());
        }
        Ok(result)
    }
}
