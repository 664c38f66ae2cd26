//! From a block's series to its family. The series is a log density over the coordinates, so it
//! includes the Jacobian. Every term must be one of the family's sufficient statistics.

use super::blanket::Joint;
use super::coefficient::Coefficient;
use super::expansion::Expansion;
use super::family::Family;
use super::gaussian::Quadratic;
use super::matrix::Triangle;
use super::series::{Monomial, Series};
use super::truncated::{Link, Truncated};
use super::view::{COORDINATE, HALF_TANH, SOFTPLUS, View, shares};
use crate::ir::lower::simplex;
use crate::ir::{Graph, Interval, Op, Scalar};

fn series(graph: &mut Graph, joint: &Joint, inputs: &[Scalar], view: View) -> Option<Series> {
    let mut expansion = Expansion::new(graph, joint, inputs, view);
    let summands = expansion.summands();
    expansion.series(&summands)
}

/// The coefficients of these statistics, if the series has no others.
fn coefficients(series: &Series, statistics: &[Monomial]) -> Option<Vec<Coefficient>> {
    let found: Vec<_> = statistics.iter().map(|statistic| series.get(statistic)).collect();
    (found.iter().filter(|x| x.weight != 0.0).count() == series.varying().len()).then_some(found)
}

/// The family of one coordinate, from its series in [`View::scalar`].
pub fn scalar(graph: &mut Graph, series: &Series) -> Option<Family> {
    normal(graph, series, 1)
        .or_else(|| gamma(graph, series))
        .or_else(|| beta(graph, series))
        .or_else(|| {
            let links = [Link::Exp, Link::Share, Link::Rest, Link::HalfTanh];
            links.into_iter().find_map(|link| truncated_normal(graph, series, link))
        })
}

fn normal(graph: &mut Graph, series: &Series, size: usize) -> Option<Family> {
    let mut form = Quadratic { linear: vec![Scalar::ZERO; size], ..Quadratic::default() };
    for (monomial, coefficient) in series.varying() {
        let factors = monomial.factors();
        if factors.iter().any(|factor| factor.rate() != 0.0 || factor.atom >= size) {
            return None;
        }
        let (first, last) = (factors.first()?.atom, factors.last()?.atom);
        if monomial.degree() == 1 {
            form.linear[first] = coefficient.build(graph);
        } else {
            let entry = coefficient.scaled(if first == last { -2.0 } else { -1.0 });
            form.precision.insert((first, last), entry.build(graph));
        }
    }
    form.factor(graph).map(Family::Normal)
}

/// a u − b exp(k u) makes exp(k u) a gamma of shape a / k and rate b.
fn gamma(graph: &mut Graph, series: &Series) -> Option<Family> {
    let exponent = series.varying().iter().find(|term| term.0.is_positive())?.0.factors()[0].rate();
    let found =
        coefficients(series, &[Monomial::atom(COORDINATE), Monomial::exp(COORDINATE, exponent)])?;
    let (shape, rate) = (found[0].scaled(exponent.recip()), found[1].scaled(-1.0));
    // With the other sign, the density rises without end as exp(k u) goes to 0.
    let is_proper = shape.constant().is_none_or(|shape| shape > 0.0);
    is_proper.then(|| Family::Gamma {
        exponent,
        shape: shape.build(graph),
        rate: rate.build(graph),
    })
}

/// α u − (α + β) log(1 + eᵘ)
fn beta(graph: &mut Graph, series: &Series) -> Option<Family> {
    let found = coefficients(series, &[COORDINATE, SOFTPLUS].map(Monomial::atom))?;
    let second = Coefficient::sum(graph, found.iter().map(|x| x.scaled(-1.0)));
    (found[1].weight != 0.0).then(|| Family::Beta([found[0], second].map(|x| x.build(graph))))
}

/// A quadratic in the link, plus exactly the link's log Jacobian.
fn truncated_normal(graph: &mut Graph, series: &Series, link: Link) -> Option<Family> {
    let (x, jacobian) = match link {
        Link::Exp => (Monomial::exp(COORDINATE, 1.0), [1.0, 0.0]),
        Link::Share => (shares()[0].clone(), [1.0, -2.0]),
        Link::Rest => (shares()[1].clone(), [1.0, -2.0]),
        Link::HalfTanh => (Monomial::atom(HALF_TANH), [1.0, -2.0]),
        Link::Identity(_) => return None,
    };
    let statistics = [x.times(&x), x, Monomial::atom(COORDINATE), Monomial::atom(SOFTPLUS)];
    let found = coefficients(series, &statistics)?;
    let has_jacobian = found[2..].iter().map(|x| x.constant()).eq(jacobian.map(Some));
    // A density that always curves upwards is no normal, though on a finite range it is proper.
    let is_convex = found[0].constant().is_some_and(|x| x > 0.0) && link.range()[1].is_finite();
    (has_jacobian && found[0].weight != 0.0 && !is_convex)
        .then(|| truncated(graph, link, found[1], found[0]))
}

/// The normal of one coordinate, as a family that also holds where its precision is 0.
pub fn normal_within(graph: &mut Graph, series: &Series, range: Interval) -> Family {
    let x = Monomial::atom(COORDINATE);
    truncated(graph, Link::Identity(range), series.get(&x), series.get(&x.times(&x)))
}

fn truncated(graph: &mut Graph, link: Link, linear: Coefficient, square: Coefficient) -> Family {
    let (linear, precision) = (linear.build(graph), square.scaled(-2.0).build(graph));
    Family::TruncatedNormal(Truncated { link, linear, precision })
}

pub fn multivariate_normal(graph: &mut Graph, joint: &Joint, inputs: &[Scalar]) -> Option<Family> {
    let series = series(graph, joint, inputs, View::linear(inputs))?;
    normal(graph, &series, inputs.len())
}

/// Σ αₖ log θₖ. The simplex is built again from the coordinates; since equal expressions share a
/// node, the density meets these atoms only if that is the very transform that it uses.
pub fn dirichlet(graph: &mut Graph, joint: &Joint, inputs: &[Scalar]) -> Option<Family> {
    let cells = simplex(graph, inputs).0;
    let logs: Vec<_> = cells.iter().map(|&cell| graph.unary(Op::Log, cell)).collect();
    let mut view = View::linear(&logs);
    view.sum_to_one((0..logs.len()).map(|k| Monomial::exp(k, 1.0)).collect());
    let series = series(graph, joint, inputs, view)?;
    let found = coefficients(&series, &(0..logs.len()).map(Monomial::atom).collect::<Vec<_>>())?;
    Some(Family::Dirichlet(found.into_iter().map(|shape| shape.build(graph)).collect()))
}

/// Σ (αₖ uₖ − b exp uₖ) − n log `total`, where `total` is Σ exp uₖ.
pub fn gamma_shares(
    graph: &mut Graph,
    joint: &Joint,
    inputs: &[Scalar],
    total: Scalar,
) -> Option<Family> {
    let size = inputs.len();
    let mut view = View::linear(inputs);
    view.define(total, Monomial::exp(size, 1.0));
    let parts: Vec<_> = (0..size).map(|k| Monomial::exp(k, 1.0)).collect();
    view.sum_to_one(parts.iter().map(|part| part.times(&Monomial::exp(size, -1.0))).collect());
    view.equate(parts, (Monomial::exp(size, 1.0), Coefficient::of(1.0)));
    let series = series(graph, joint, inputs, view)?;
    let statistics = (0..=size).map(Monomial::atom).chain([Monomial::exp(size, 1.0)]);
    let found = coefficients(&series, &statistics.collect::<Vec<_>>())?;
    (found[size].weight != 0.0).then(|| Family::Shares {
        shapes: found[..size].iter().map(|shape| shape.build(graph)).collect(),
        total_shape: Coefficient::sum(graph, found[..=size].iter().copied()).build(graph),
        rate: found[size + 1].scaled(-1.0).build(graph),
    })
}

pub fn wishart(graph: &mut Graph, joint: &Joint, inputs: &[Scalar]) -> Option<Family> {
    let triangle = Triangle::with_cells(inputs.len())?;
    let series = series(graph, joint, inputs, triangle.view(inputs))?;
    let found = [false, true].into_iter().find_map(|x| triangle.recognise(graph, &series, x));
    found.map(Family::Wishart)
}
