//! Sufficient statistics for sums of squared linear forms, which is what Gaussian likelihoods are.
//!
//! Σₙ (aₙ·x + cₙ)² is |R x + d|² + e for the QR decomposition of the rows (aₙ, cₙ). That has at most
//! as many squares as x has elements, however many rows there were. QR works on the rows
//! themselves and never forms XᵀX, so data far from zero lose no accuracy.

use rustc_hash::FxHashMap;

use super::{Form, use_counts};
use crate::ir::{Graph, NodeId, Op, Scalar};

/// The most unknowns in one decomposition, which bounds the compile time a row.
const MOST_COLUMNS: usize = 400;
/// With up to this many, rows are decomposed on the chance that they are multiples of each other.
const FEW_COLUMNS: usize = 8;
/// Roughly what a square costs at run time, beyond one operation for each of its terms.
const SQUARE_COST: usize = 4;

/// What a class of squares shares: a scale that multiplies or divides the form, and one that
/// multiplies or divides the square.
type Scaling = [Option<(Op, Scalar)>; 2];

/// The term −(form)², scaled as its class is.
struct Square {
    form: Form,
    /// The term as it was, until it is merged with others.
    original: Option<(f64, NodeId)>,
}

/// Replaces many negative squares among the terms of `sum` by few. The graph is in canonical form.
pub fn compress_squares(graph: &mut Graph, sum: Form) -> Form {
    let uses = use_counts(graph, sum.terms.iter().map(|term| term.1.into()));
    let mut result = Form { terms: Vec::new(), constant: sum.constant };
    let mut classes: Vec<(Scaling, Vec<Square>)> = Vec::new();
    let mut class_numbers = FxHashMap::default();
    let mut places = Vec::new();
    for (weight, node) in sum.terms {
        let square = recognise(graph, &uses, node).filter(|_| weight < 0.0);
        let Some((scaling, form)) = square.and_then(|(scaling, inner)| {
            Some((scaling, flatten(graph, (-weight).sqrt(), inner, &mut places)?))
        }) else {
            result.terms.push((weight, node));
            continue;
        };
        let class = *class_numbers.entry(scaling).or_insert_with(|| {
            classes.push((scaling, Vec::new()));
            classes.len() - 1
        });
        classes[class].1.push(Square { form, original: Some((weight, node)) });
    }

    for (scaling, squares) in classes {
        let mut residual = 0.0;
        let by_group =
            by_unknowns(squares).into_iter().flat_map(|group| compress(group, &mut residual));
        let squares: Vec<Square> = by_group.collect();
        let squares = compress(squares, &mut residual);
        // Short rows that were left alone are rebuilt with the others, so that they share a loop.
        let changed = squares.iter().any(|square| square.original.is_none());
        for square in squares {
            match square.original {
                Some(term) if !changed || square.form.terms.len() > FEW_COLUMNS => {
                    result.terms.push(term)
                }
                _ => {
                    let inner = square.form.build(graph);
                    let term = rebuild(graph, scaling, inner);
                    result.add_canonical(graph, -1.0, term);
                }
            }
        }
        if residual > 0.0 {
            let term = rebuild(graph, scaling, Scalar::ONE);
            result.add_canonical(graph, -residual, term);
        }
    }
    result.merge(&mut places);
    result
}

/// The scaling and the squared value, if `node` is a scaled square.
fn recognise(graph: &Graph, uses: &[u32], node: NodeId) -> Option<(Scaling, Scalar)> {
    let (outer, square) = peel(graph, uses, node.into());
    let (inner, value) = peel(graph, uses, graph.matches(square, Op::Square)?[0]);
    Some(([inner, outer], value))
}

/// Splits off a divisor, or the factor that more nodes share.
fn peel(graph: &Graph, uses: &[u32], value: Scalar) -> (Option<(Op, Scalar)>, Scalar) {
    let shared = |x: Scalar| x.node().map_or(0, |id| uses[id.index()]);
    // Among rows with the same data a form is shared too, but it is still the part that varies.
    let rank = |x| {
        (graph.matches(x, Op::Dot).is_none() && graph.matches(x, Op::Square).is_none(), shared(x))
    };
    match (graph.matches(value, Op::Mul), graph.matches(value, Op::Div)) {
        (Some(&[a, b]), _) if rank(a) > rank(b) => (Some((Op::Mul, a)), b),
        (Some(&[a, b]), _) => (Some((Op::Mul, b)), a),
        (_, Some(&[a, b])) => (Some((Op::Div, b)), a),
        _ => (None, value),
    }
}

fn rebuild(graph: &mut Graph, [inner, outer]: Scaling, value: Scalar) -> Scalar {
    let value = inner.map_or(value, |(op, scale)| graph.binary(op, value, scale));
    let square = graph.unary(Op::Square, value);
    outer.map_or(square, |(op, scale)| graph.binary(op, square, scale))
}

/// `weight × value` in terms of nodes that are not linear, sorted; `None` if that takes too many.
fn flatten(graph: &Graph, weight: f64, value: Scalar, places: &mut Vec<u32>) -> Option<Form> {
    let mut form = Form::default();
    form.add_canonical(graph, weight, value);
    let (mut index, mut unpacked) = (0, 0);
    while let Some(&(weight, node)) = form.terms.get(index) {
        if graph.op(node) != Op::Dot {
            index += 1;
            continue;
        }
        unpacked += graph.operands(node).len() / 2;
        if unpacked > MOST_COLUMNS {
            return None;
        }
        form.terms.swap_remove(index);
        form.add_canonical(graph, weight, node.into());
    }
    form.merge(places);
    form.terms.sort_unstable_by_key(|term| term.1);
    let finite = form.constant.is_finite() && form.terms.iter().all(|term| term.0.is_finite());
    finite.then_some(form)
}

/// Groups the squares that have the same unknowns, such as the rows of one county.
fn by_unknowns(squares: Vec<Square>) -> Vec<Vec<Square>> {
    let mut groups: Vec<Vec<Square>> = Vec::new();
    let mut numbers: FxHashMap<Vec<NodeId>, usize> = FxHashMap::default();
    let mut unknowns = Vec::new();
    for square in squares {
        unknowns.clear();
        unknowns.extend(square.form.terms.iter().map(|term| term.1));
        match numbers.get(&unknowns) {
            Some(&number) => groups[number].push(square),
            None => {
                numbers.insert(unknowns.clone(), groups.len());
                groups.push(vec![square]);
            }
        }
    }
    groups
}

/// Fewer squares with the same sum, less what is added to `residual`; or the same ones, if
/// decomposing them would not pay.
fn compress(squares: Vec<Square>, residual: &mut f64) -> Vec<Square> {
    if squares.len() < 2 {
        return squares;
    }
    let mut unknowns: Vec<NodeId> = Vec::new();
    for &(_, node) in squares.iter().flat_map(|square| &square.form.terms) {
        if let Err(place) = unknowns.binary_search(&node) {
            if unknowns.len() == (squares.len() - 1).clamp(FEW_COLUMNS, MOST_COLUMNS) {
                return squares;
            }
            unknowns.insert(place, node);
        }
    }
    let count = unknowns.len();
    if count > FEW_COLUMNS && count * (count + 1) / 2 + count * SQUARE_COST >= cost(&squares) {
        return squares;
    }

    let mut triangle = vec![vec![0.0; count + 1]; count];
    let (mut row, mut largest) = (vec![0.0; count + 1], vec![0.0f64; count]);
    let mut unexplained = 0.0;
    for square in &squares {
        row.fill(0.0);
        let mut column = 0;
        for &(weight, node) in &square.form.terms {
            while unknowns[column] != node {
                column += 1;
            }
            row[column] = weight;
            largest[column] = largest[column].max(weight.abs());
        }
        row[count] = square.form.constant;
        rotate_in(&mut triangle, &mut row, &largest);
        unexplained += row[count] * row[count];
    }
    let used = triangle.iter().enumerate().filter(|(pivot, row)| row[*pivot] != 0.0);
    let fewer = used.map(|(pivot, row)| {
        let terms =
            row[pivot..count].iter().copied().zip(unknowns[pivot..].iter().copied()).collect();
        Square { form: Form { terms, constant: row[count] }, original: None }
    });
    let fewer: Vec<Square> = fewer.collect();
    if cost(&fewer) >= cost(&squares) {
        return squares;
    }
    *residual += unexplained;
    fewer
}

fn cost(squares: &[Square]) -> usize {
    squares.iter().map(|square| square.form.terms.len() + SQUARE_COST).sum()
}

/// Folds `row` into the upper triangle by Givens rotations, leaving only its last entry.
pub(super) fn rotate_in(triangle: &mut [Vec<f64>], row: &mut [f64], largest: &[f64]) {
    for (pivot, upper) in triangle.iter_mut().enumerate() {
        // What rounding leaves of a column that repeats earlier ones must not open a new row.
        if row[pivot].abs() <= 8.0 * f64::EPSILON * largest[pivot] {
            continue;
        }
        let length = (upper[pivot] * upper[pivot] + row[pivot] * row[pivot]).sqrt();
        let length = if length.is_normal() { length } else { upper[pivot].hypot(row[pivot]) };
        let (cosine, sine) = (upper[pivot] / length, row[pivot] / length);
        for (upper, lower) in upper[pivot..].iter_mut().zip(&mut row[pivot..]) {
            (*upper, *lower) = (cosine * *upper + sine * *lower, cosine * *lower - sine * *upper);
        }
    }
}
