//! The transform of a continuous node onto its support.
//!
//! BUGS models say "flat" with ranges such as (−10⁸, 10⁸). Stan's transform would start such a
//! node at ±10⁸ and squeeze its posterior into 10⁻⁸ of a unit. A wide range is therefore mapped so
//! that near zero it looks like the whole line, or near its end like a half line.

use super::law::Limits;
use super::program::Scaling;
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::transform::Range;
use crate::ir::{Interval, Op, Scalar};

/// A range is wide from twice this length.
const REACH: f64 = 10.0;
/// A range that goes this far on both sides of zero is meant not to matter.
const VAST: f64 = 1000.0;

#[derive(Clone, Copy, Debug)]
pub enum Transform {
    /// Stan's transform of the coordinate plus a shift.
    Shifted(f64),
    /// x = s E / (1 + p E) with E = expm1(u / s), the logistic map of (lower, upper) that has
    /// x(0) = 0 and x′(0) = 1. Here p = −lower / width and s = p · upper.
    ThroughZero { share: f64, scale: f64 },
    /// None at all: the sampler must keep to this range.
    Bare(Interval),
}

impl Transform {
    pub fn of(limits: Limits, scaling: Scaling) -> Self {
        match limits {
            [Scalar::Const(lower), Scalar::Const(upper)]
                if (2.0 * REACH..f64::INFINITY).contains(&(upper - lower)) =>
            {
                let (share, log_width) = (-lower / (upper - lower), (upper - lower).ln());
                match (lower <= -REACH, upper >= REACH) {
                    _ if scaling == Scaling::ForGibbs && lower <= -VAST && upper >= VAST => {
                        Self::Bare([lower, upper])
                    }
                    (true, true) => Self::ThroughZero { share, scale: share * upper },
                    (true, false) => Self::Shifted(log_width),
                    (false, _) => Self::Shifted(-log_width),
                }
            }
            _ => Self::Shifted(0.0),
        }
    }

    pub fn bare_range(self) -> Option<Interval> {
        if let Self::Bare(range) = self { Some(range) } else { None }
    }

    /// The value and the log Jacobian.
    pub fn constrain(
        self,
        context: &mut dyn Context,
        [lower, upper]: Limits,
        free: Scalar,
    ) -> Outcome<(Scalar, Scalar)> {
        let graph = context.graph();
        let (share, scale) = match self {
            Self::ThroughZero { share, scale } => (share, scale),
            Self::Bare(_) => return Ok((free, Scalar::ZERO)),
            Self::Shifted(shift) => {
                let shifted = graph.add(free, shift);
                return Range::Bounds { lower, upper }.constrain(context, shifted);
            }
        };
        let scaled = graph.mul(1.0 / scale, free);
        let growth = graph.unary(Op::Expm1, scaled);
        let (numerator, excess) = (graph.mul(scale, growth), graph.mul(share, growth));
        let (denominator, log_denominator) =
            (graph.add(1.0, excess), graph.unary(Op::Log1p, excess));
        let log_jacobian = graph.dot([(1.0.into(), scaled), ((-2.0).into(), log_denominator)]);
        Ok((graph.div(numerator, denominator), log_jacobian))
    }

    /// The inverse of `constrain`. A value outside or on a limit is invalid.
    pub fn unconstrain(self, [lower, upper]: [f64; 2], value: f64) -> Outcome<f64> {
        let free = Range::Bounds { lower: lower.into(), upper: upper.into() }.unconstrain(value)?;
        Ok(match self {
            Self::Shifted(shift) => free - shift,
            Self::Bare(_) => value,
            Self::ThroughZero { share, scale } => scale * (value / (scale - share * value)).ln_1p(),
        })
    }
}
