//! The transforms of constrained vectors. Each gives the cells and the log Jacobian.

use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::linear::inner;
use crate::ir::lower::functions::mixtures::log_softmax;
use crate::ir::lower::functions::reductions::cumulative_sum;
use crate::ir::{Graph, Op, Scalar};

/// The running sum of the first `plain` coordinates and of the exponentials of the others.
pub fn ordered(graph: &mut Graph, free: &[Scalar], plain: usize) -> (Vec<Scalar>, Scalar) {
    let mut gaps = free.to_vec();
    gaps.iter_mut().skip(plain).for_each(|gap| *gap = graph.unary(Op::Exp, *gap));
    (cumulative_sum(graph, &gaps), graph.sum(free.iter().copied().skip(plain)))
}

/// The inverse of [`ordered`].
pub fn log_gaps(graph: &mut Graph, cells: &[Scalar], plain: usize) -> Vec<Scalar> {
    let coordinate = |i: usize| {
        let gap = if i == 0 { cells[0] } else { graph.sub(cells[i], cells[i - 1]) };
        if i < plain { gap } else { graph.unary(Op::Log, gap) }
    };
    (0..cells.len()).map(coordinate).collect()
}

/// y / |y|. In place of a Jacobian, −|y|² / 2 gives the length a proper distribution.
pub fn unit_vector(context: &mut dyn Context, free: &[Scalar]) -> Outcome<(Vec<Scalar>, Scalar)> {
    let squares = inner(context.graph(), free, free);
    let positive = context.graph().binary(Op::Less, 0.0, squares);
    let cause = || "a unit vector has no direction where all its coordinates are 0".into();
    context.require(positive, "direction", &cause)?;
    let graph = context.graph();
    let length = graph.unary(Op::Sqrt, squares);
    Ok((free.iter().map(|&y| graph.div(y, length)).collect(), graph.mul(-0.5, squares)))
}

/// The length of the Helmert contrast that has `i` ones and then −i.
fn contrast_length(i: usize) -> f64 {
    (i as f64 * (i + 1) as f64).sqrt()
}

/// The sum of the unit Helmert contrasts, weighted by `free`. It preserves lengths.
pub fn sum_to_zero(graph: &mut Graph, free: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let mut cells = vec![Scalar::ZERO; free.len() + 1];
    let mut later = Scalar::ZERO;
    for i in (1..=free.len()).rev() {
        let own = graph.mul(-(i as f64) / contrast_length(i), free[i - 1]);
        cells[i] = graph.add(later, own);
        let shared = graph.mul(1.0 / contrast_length(i), free[i - 1]);
        later = graph.add(later, shared);
    }
    cells[0] = later;
    (cells, Scalar::ZERO)
}

/// The inverse of [`sum_to_zero`]. It is blind to a constant added to every cell.
pub fn contrasts(graph: &mut Graph, cells: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let earlier = cumulative_sum(graph, cells);
    let contrast = |i: usize| {
        let own = graph.mul(i as f64, cells[i]);
        let difference = graph.sub(earlier[i - 1], own);
        graph.div(difference, contrast_length(i))
    };
    ((1..cells.len()).map(contrast).collect(), Scalar::ZERO)
}

/// As [`sum_to_zero`] with the first cell moved to the end, which is Stan's basis for the rows and
/// columns of a sum-to-zero matrix.
pub fn rotated_sum_to_zero(graph: &mut Graph, free: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let (mut cells, log_jacobian) = sum_to_zero(graph, free);
    cells.rotate_left(1);
    (cells, log_jacobian)
}

/// The inverse of [`rotated_sum_to_zero`].
pub fn rotated_contrasts(graph: &mut Graph, cells: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let mut cells = cells.to_vec();
    cells.rotate_right(1);
    contrasts(graph, &cells)
}

/// The inverse isometric log-ratio, with log Jacobian Σ log θᵢ + ½ log K. Each θᵢ is built as an
/// exponential so that the graph cancels a later logarithm, which then cannot underflow.
pub fn simplex(graph: &mut Graph, free: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let (centred, _) = sum_to_zero(graph, free);
    let logs = log_softmax(graph, &centred);
    let cells = logs.iter().map(|&log| graph.unary(Op::Exp, log)).collect();
    let constant = 0.5 * (logs.len() as f64).ln();
    (cells, graph.sum(logs.into_iter().chain([constant.into()])))
}
