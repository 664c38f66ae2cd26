//! What a model's coordinates are: Stan's unconstrained ones, or the parameters themselves.

use super::cone::input_of;
use super::simplify::expand;
use super::{Graph, Model, Scalar};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    /// Transforms map every point inside the constraints, and the density has their Jacobian.
    #[default]
    Unconstrained,
    /// The coordinates are elements of the parameters, and a point outside a constraint is rejected.
    Own,
}

/// A lower and an upper bound, each perhaps infinite.
pub type Interval = [f64; 2];

pub const WHOLE_LINE: Interval = [f64::NEG_INFINITY, f64::INFINITY];

/// An element of a parameter that is a coordinate on the parameters' own scale.
#[derive(Clone, Copy, Debug)]
pub struct OwnCoordinate {
    pub value: Scalar,
    /// None if it is unconstrained. Bounds that depend on other coordinates count as infinite.
    pub range: Option<Interval>,
}

#[derive(Default)]
pub struct Chart {
    pub scale: Scale,
    /// One for each coordinate, on either scale.
    pub own: Vec<OwnCoordinate>,
    /// On the own scale: the coordinates, as functions of the unconstrained ones.
    entrance: Option<(Graph, Vec<Scalar>)>,
}

impl Chart {
    pub fn new(scale: Scale) -> Self {
        Self { scale, ..Self::default() }
    }

    /// The range of each coordinate if the chains can meet a boundary, and otherwise nothing.
    pub fn ranges(&self) -> Vec<Interval> {
        if self.scale == Scale::Unconstrained || self.own.iter().all(|x| x.range.is_none()) {
            return Vec::new();
        }
        self.own.iter().map(|coordinate| coordinate.range.unwrap_or(WHOLE_LINE)).collect()
    }

    /// Turns an unconstrained point into the model's coordinates.
    pub fn enter(&self, point: &mut [f64]) {
        if let Some((graph, coordinates)) = &self.entrance {
            let values = graph.evaluate(point);
            point.iter_mut().zip(coordinates).for_each(|(x, own)| *x = values.get(*own));
        }
    }
}

impl Model {
    /// The range of each coordinate that has one, though no transform keeps it there.
    pub fn bare_ranges(&self) -> Vec<Option<Interval>> {
        let mut ranges = vec![None; self.dimension()];
        for own in self.chart.own.iter().filter(|own| own.range.is_some_and(|x| x != WHOLE_LINE)) {
            input_of(&self.graph, own.value).into_iter().for_each(|i| ranges[i] = own.range);
        }
        ranges
    }

    /// Gives a model on its own scale the starts of its unconstrained twin, which lie inside every
    /// constraint however the bounds depend on each other.
    pub fn starting_as(mut self, twin: Model) -> Self {
        let values: Vec<Scalar> = twin.chart.own.iter().map(|own| own.value).collect();
        self.chart.entrance = Some(expand(&twin.graph, &values));
        Self { unconstrain: twin.unconstrain, ..self }
    }
}
