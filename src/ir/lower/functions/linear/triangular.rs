//! Forward and back substitution. Cells in the other triangle are never read.

use super::layout::{column, identity, transpose};
use super::product::{inner, spend_work};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::value::Matrix;

/// L⁻¹ B
pub fn solve_lower(context: &mut dyn Context, lower: &Matrix, b: &Matrix) -> Outcome<Matrix> {
    let n = lower.rows;
    spend_work(context, &[lower, b], &[n, n.div_ceil(2), b.columns])?;
    let (graph, rows) = (context.graph(), transpose(lower));
    let mut solution = b.clone();
    for x in solution.cells.chunks_exact_mut(n.max(1)) {
        let first = x.iter().take_while(|cell| cell.is(0.0)).count();
        for i in first..n {
            let explained = inner(graph, &column(&rows, i)[first..i], &x[first..i]);
            let rest = graph.sub(x[i], explained);
            x[i] = graph.div(rest, lower.at(i, i));
        }
    }
    Ok(solution)
}

/// U⁻¹ B. Reversing the rows and columns of U makes it lower triangular.
pub fn solve_upper(context: &mut dyn Context, upper: &Matrix, b: &Matrix) -> Outcome<Matrix> {
    let reversed = |m: &Matrix| Matrix { cells: m.cells.iter().rev().copied().collect(), ..*m };
    Ok(reversed(&solve_lower(context, &reversed(upper), &reversed(b))?))
}

pub fn invert_lower(context: &mut dyn Context, lower: &Matrix) -> Outcome<Matrix> {
    solve_lower(context, lower, &identity(lower.rows))
}
