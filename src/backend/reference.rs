//! The obvious code that checks the other back ends: one chain at a time, in f64, by one plain loop
//! over the graph. It shares neither their loops nor their elementary functions.

use std::sync::Arc;

use super::tiled::Tiled;
use crate::ir::differentiate::{Seed, gradient};
use crate::ir::simplify::{Style, gather_linear};
use crate::ir::{Density, Graph, Interval, Scalar, Values};
use crate::random::Key;
use crate::transition::{Lanes, Target};

pub type Reference = Tiled<f64, 1>;

/// The reference back end for this many chains.
pub fn reference(density: &Density, key: Key, chains: usize) -> Reference {
    let (mut graph, value) = density.to_graph();
    let gradient = gradient(&mut graph, value[0], Seed::ONE, &vec![true; density.dimension]);
    let graphs =
        Arc::new([&value[..], &gradient].map(|roots| gather_linear(&graph, roots, Style::Tight)));
    let ranges: Arc<[Interval]> = density.ranges.as_slice().into();
    Tiled::new(key, chains, density.dimension, move || {
        Box::new(Plain {
            graphs: graphs.clone(),
            ranges: ranges.clone(),
            inputs: Vec::new(),
            values: Values::default(),
        })
    })
}

struct Plain {
    /// A graph of the density and the failed checks, and one of the gradient.
    graphs: Arc<[(Graph, Vec<Scalar>); 2]>,
    ranges: Arc<[Interval]>,
    inputs: Vec<f64>,
    values: Values,
}

impl Plain {
    fn evaluate(&mut self, which: usize, position: &[Lanes<f64, 1>]) -> impl Iterator<Item = f64> {
        let (graph, roots) = &self.graphs[which];
        self.inputs.clear();
        self.inputs.extend(position.iter().map(|lanes| lanes.0[0]));
        graph.evaluate_into(&self.inputs, &mut self.values);
        roots.iter().map(|&root| self.values.get(root))
    }
}

impl Target<f64, 1> for Plain {
    fn log_density(&mut self, position: &[Lanes<f64, 1>]) -> Lanes<f64, 1> {
        let mut results = self.evaluate(0, position);
        match (results.next(), results.next()) {
            (Some(value), Some(0.0)) if value.is_finite() => Lanes([value]),
            _ => Lanes([f64::NEG_INFINITY]),
        }
    }

    fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    fn gradient(&mut self, position: &[Lanes<f64, 1>], gradient: &mut [Lanes<f64, 1>]) {
        for (value, slot) in self.evaluate(1, position).zip(gradient) {
            *slot = Lanes([value]);
        }
    }

    fn leap(
        &mut self,
        _: &mut [Lanes<f64, 1>],
        _: &mut [Lanes<f64, 1>],
        _: &[Lanes<f64, 1>],
        _: u32,
    ) -> bool {
        false
    }

    fn log_density_and_gradient(
        &mut self,
        position: &[Lanes<f64, 1>],
        gradient: &mut [Lanes<f64, 1>],
    ) -> Lanes<f64, 1> {
        self.gradient(position, gradient);
        self.log_density(position)
    }
}
