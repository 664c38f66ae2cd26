//! Requirements on a matrix that rounding must not break.

use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// Stan's absolute tolerance, for numbers that were folded in f64.
const KNOWN_TOLERANCE: f64 = 1e-8;

/// The relative tolerance for numbers that a back end may compute in f32: about 800 roundings.
const UNKNOWN_TOLERANCE: f64 = 1e-4;

/// Requires that `a` equals `b` but for rounding. `scale` gives the size of what was rounded.
pub fn require_close(
    context: &mut dyn Context,
    [a, b]: [Scalar; 2],
    scale: impl FnOnce(&mut Graph) -> Scalar,
    key: &str,
    cause: &dyn Fn() -> String,
) -> Outcome<()> {
    if a == b {
        return Ok(());
    }
    let graph = context.graph();
    let gap = graph.sub(a, b);
    let gap = graph.unary(Op::Abs, gap);
    let tolerance = if gap.constant().is_some() {
        KNOWN_TOLERANCE.into()
    } else {
        let scale = scale(graph);
        graph.apply(Op::MulAdd, &[UNKNOWN_TOLERANCE.into(), scale, KNOWN_TOLERANCE.into()])
    };
    let holds = graph.binary(Op::LessEqual, gap, tolerance);
    context.require(holds, key, cause)
}

pub fn require_symmetric(context: &mut dyn Context, name: &str, a: &Matrix) -> Outcome<()> {
    for j in 0..a.columns {
        for i in j + 1..a.rows {
            let pair = [a.at(i, j), a.at(j, i)];
            let scale = |graph: &mut Graph| {
                let sizes = [a.at(i, i), a.at(j, j), pair[0]].map(|x| graph.unary(Op::Abs, x));
                graph.sum(sizes)
            };
            let cause = || match pair {
                [Scalar::Const(below), Scalar::Const(above)] => {
                    let (i, j) = (i + 1, j + 1);
                    format!(
                        "{name} is not symmetric: [{i},{j}] is {below}, but [{j},{i}] is {above}"
                    )
                }
                _ => format!("{name} is not symmetric"),
            };
            require_close(context, pair, scale, "symmetric", &cause)?;
        }
    }
    Ok(())
}

pub fn require_lower_triangular(context: &mut dyn Context, name: &str, a: &Matrix) -> Outcome<()> {
    for j in 0..a.columns {
        for i in 0..j.min(a.rows) {
            let holds = context.graph().not(a.at(i, j));
            let cause = || match a.at(i, j) {
                Scalar::Const(cell) => {
                    format!("{name} is not lower triangular: [{},{}] is {cell}", i + 1, j + 1)
                }
                Scalar::Node(_) => format!("{name} is not lower triangular"),
            };
            context.require(holds, "lower triangular", &cause)?;
        }
    }
    Ok(())
}
