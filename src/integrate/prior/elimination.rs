//! Integrates a prior one coordinate at a time.
//!
//! If the terms that hold a coordinate integrate to the same value wherever the other coordinates
//! are, they can be struck out. From the leaves up that takes apart any hierarchy of scalar
//! distributions, funnels included, and leaves a coordinate without a prior with nothing to bound it.

use super::line::log_integral;
use super::terms::Prior;
use crate::ir::simplify::expand_with;
use crate::ir::{Density, Graph, Op, Scalar, Values};
use crate::random::{Key, Purpose};

/// How far from the valid point the other coordinates are put, in turn.
const PROBES: [f64; 5] = [0.0, 2.0, 2.0, 0.5, 0.1];
/// Logarithms of integrals that differ by less than this count as the same.
const TOLERANCE: f64 = 1e-4;
/// After this many operations, what is left is handed back.
const BUDGET: usize = 500_000_000;

pub enum Mass {
    /// The prior has no finite integral along these coordinates.
    Infinite(Vec<usize>),
    Finite {
        /// The log mass of each coordinate that was struck out.
        shares: Vec<(usize, f64)>,
        constant: f64,
        /// The coordinates that are left, and their prior.
        rest: Option<(Vec<usize>, Box<Density>)>,
    },
}

struct Eliminator<'a> {
    prior: &'a Prior,
    valid: &'a [f64],
    is_transformed: &'a [bool],
    work: usize,
}

impl Eliminator<'_> {
    /// The log integral of `terms` along one coordinate, with the others at a probe.
    fn along(&mut self, coordinate: usize, terms: &[usize], probe: usize) -> f64 {
        let value = |index: usize| {
            let uniform =
                Key::from_seed(0).stream(index as u32, probe as u32, Purpose::Start).uniform();
            self.valid[index] + PROBES[probe] * (2.0 * uniform - 1.0)
        };
        let (graph, sum) = self.sum(terms, |graph, index| match index == coordinate {
            true => graph.input(0),
            false => value(index).into(),
        });
        let (mut values, mut work) = (Values::default(), self.prior.graph.len() / 4);
        let at = |x: f64| {
            work += graph.size();
            graph.evaluate_into(&[x], &mut values);
            values.get(sum)
        };
        let found = log_integral(at, self.valid[coordinate], self.is_transformed[coordinate]);
        self.work += work;
        found
    }

    /// The sum of `terms`, in a graph of its own whose coordinates `input` builds.
    fn sum(&self, terms: &[usize], input: impl Fn(&mut Graph, usize) -> Scalar) -> (Graph, Scalar) {
        let Prior { graph, terms: all, .. } = self.prior;
        let roots: Vec<Scalar> = terms.iter().map(|&term| all[term].value).collect();
        let index =
            |id| if let Op::Input(index) = graph.op(id) { Some(index as usize) } else { None };
        let (mut graph, roots) = expand_with(
            graph,
            &roots,
            |id| index(id).is_some(),
            |graph, id| input(graph, index(id).unwrap_or_default()),
        );
        let sum = graph.dot(terms.iter().map(|&term| all[term].weight.into()).zip(roots));
        (graph, sum)
    }

    /// The log integral of `terms` along a coordinate, if it does not depend on the others.
    fn share(&mut self, coordinate: usize, terms: &[usize]) -> Option<f64> {
        let first = self.along(coordinate, terms, 0);
        if first == f64::INFINITY
            || terms.iter().all(|&term| self.prior.terms[term].coordinates.len() == 1)
        {
            return Some(first).filter(|&first| first > f64::NEG_INFINITY);
        }
        let mut agreed = false;
        // A probe may fall where another coordinate is invalid.
        for other in (1..PROBES.len()).map(|probe| self.along(coordinate, terms, probe)) {
            if other > f64::NEG_INFINITY {
                agreed = Some(true).filter(|_| (other - first).abs() < TOLERANCE)?;
            }
        }
        agreed.then_some(first)
    }
}

/// `valid` is a point at which the model's density is finite.
pub fn eliminate(prior: &Prior, valid: &[f64], is_transformed: &[bool]) -> Mass {
    let mut eliminator = Eliminator { prior, valid, is_transformed, work: 0 };
    let mut holders = vec![Vec::new(); valid.len()];
    for (index, term) in prior.terms.iter().enumerate() {
        term.coordinates.iter().for_each(|&coordinate| holders[coordinate].push(index));
    }
    let mut is_struck = vec![false; prior.terms.len()];
    let (mut shares, mut improper) = (Vec::new(), Vec::new());
    let mut left: Vec<usize> = (0..valid.len()).rev().collect();
    loop {
        // Leaves first, and a variate before its location, so that the right one is blamed.
        left.sort_by_key(|&coordinate| (!prior.is_variate[coordinate], holders[coordinate].len()));
        let before = left.len();
        left.retain(|&coordinate| {
            let terms = &mut holders[coordinate];
            terms.retain(|&term| !is_struck[term]);
            let is_spared = prior.is_joint[coordinate] || eliminator.work > BUDGET;
            let share = match terms.is_empty() {
                true => Some(f64::INFINITY),
                false if is_spared => None,
                false => eliminator.share(coordinate, terms),
            };
            match share {
                None => return true,
                Some(f64::INFINITY) => improper.push(coordinate),
                Some(share) => {
                    terms.iter().for_each(|&term| is_struck[term] = true);
                    shares.push((coordinate, share));
                }
            }
            false
        });
        if left.len() == before {
            break;
        }
    }

    // What is on the left of no distribution has to be held by its bounds, or by a plain term.
    left.sort_unstable();
    for &coordinate in left.iter().filter(|&&coordinate| !prior.is_variate[coordinate]) {
        let terms = &mut holders[coordinate];
        terms.retain(|&term| prior.terms[term].is_plain);
        let is_affordable = eliminator.work < 2 * BUDGET;
        if terms.is_empty()
            || (is_affordable && eliminator.along(coordinate, terms, 0) == f64::INFINITY)
        {
            improper.push(coordinate);
        }
    }
    if !improper.is_empty() {
        improper.sort_unstable();
        return Mass::Infinite(improper);
    }

    let rest = (!left.is_empty()).then(|| {
        let terms: Vec<usize> = (0..is_struck.len()).filter(|&term| !is_struck[term]).collect();
        let (graph, sum) = eliminator
            .sum(&terms, |graph, index| graph.input(left.partition_point(|&other| other < index)));
        let density = Density::of_graph(&graph, left.len(), &[sum], &[]);
        (left, Box::new(density))
    });
    shares.sort_by_key(|share| share.0);
    Mass::Finite { shares, constant: prior.constant, rest }
}
