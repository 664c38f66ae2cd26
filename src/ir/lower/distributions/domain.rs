//! The values that an argument may take, and the checks of them.

use super::argument::{Column, Items, length};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::functions::linear;
use crate::ir::lower::transform::Structure;
use crate::ir::lower::value::Value;
use crate::ir::{Op, Scalar};

/// Outside its domain a known argument is an error, and an unknown one rejects the point.
/// A name stands for another argument of the same distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Domain {
    /// For a matrix of which only a part is read.
    Unchecked,
    /// Anything but NaN.
    Number,
    Finite,
    /// (0, ∞)
    Positive,
    /// [0, ∞]
    NonNegative,
    /// [0, 1]
    Unit,
    /// (0, 1)
    OpenUnit,
    /// [0, other]
    UpTo(&'static str),
    /// (other, ∞)
    Above(&'static str),
    /// [other, ∞]
    AtLeast(&'static str),
    /// From 1 to the length of another argument plus this number.
    Category(&'static str, usize),
    Simplex,
    Ordered,
    /// Lower triangular, with a positive diagonal.
    Cholesky,
    /// Symmetric and positive definite. The library function is given the Cholesky factor in its
    /// place, so that one factorisation checks the matrix and serves every observation.
    Covariance,
    /// As `Covariance`, with a unit diagonal.
    Correlation,
}

/// Whether to spend a run-time check on an unknown value's being finite, or not NaN.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Finiteness {
    /// For a density, which is then NaN or −∞ and rejects the point by itself.
    Implied,
    /// For a random variate, where a comparison could hide the NaN.
    Checked,
}

/// One end of an interval: its bound, and `Less` if it is open or `LessEqual` if it is closed.
type End = (Scalar, Op);

/// Requires that column `index` lies in its domain, and factors it if the domain says so.
pub(super) fn enforce(
    context: &mut dyn Context,
    columns: &mut [Column],
    index: usize,
    finiteness: Finiteness,
) -> Outcome<()> {
    let column = &columns[index];
    let domain = column.argument.domain;
    if domain == Domain::Unchecked {
        return Ok(());
    }
    let other = domain.other().and_then(|name| columns.iter().find(|c| c.argument.name == name));
    let rows = other.filter(|other| other.vectorised).map_or(column.len(), Column::len);
    for row in 0..rows {
        let check = Check { column, row, ends: domain.interval(other, row), finiteness };
        match column.items {
            Items::Scalars(_) => check.cell(context, column.scalar(row), &|| column.label(row))?,
            Items::Containers(_) => check.container(context)?,
        }
    }
    if let Domain::Covariance | Domain::Correlation = domain
        && let Value::Matrix(matrix) = column.value(0)
    {
        let factor = linear::cholesky(context, column.argument.name, &matrix)?;
        columns[index].items = Items::Containers(vec![factor.into()]);
    }
    Ok(())
}

/// The check of one column at one observation.
struct Check<'a> {
    column: &'a Column,
    row: usize,
    ends: [End; 2],
    finiteness: Finiteness,
}

impl Check<'_> {
    fn container(&self, context: &mut dyn Context) -> Outcome<()> {
        let value = self.column.value(self.row);
        let cells = value.scalars();
        let sizes = [length(&value); 2];
        let label = || self.column.label(self.row);
        for (at, &cell) in cells.iter().enumerate() {
            self.cell(context, cell, &|| match cells.len() > sizes[0] {
                true => format!("{}[{},{}]", label(), at % sizes[0] + 1, at / sizes[0] + 1),
                false => format!("{}[{}]", label(), at + 1),
            })?;
        }
        let (structure, rank) = match self.column.argument.domain {
            Domain::Simplex => (Structure::Simplex, 1),
            Domain::Ordered => (Structure::Ordered, 1),
            Domain::Cholesky => (Structure::CholeskyCovariance, 2),
            Domain::Correlation => (Structure::Correlation, 2),
            _ => return Ok(()),
        };
        structure.check(context, self.column.argument.name, &sizes[..rank], &cells)
    }

    fn cell(
        &self,
        context: &mut dyn Context,
        cell: Scalar,
        label: &dyn Fn() -> String,
    ) -> Outcome<()> {
        let [(low, above), (high, below)] = self.ends;
        let lenient = self.finiteness == Finiteness::Implied && cell.constant().is_none();
        let graph = context.graph();
        let mut holds = Scalar::ONE;
        if !(lenient && low.is(f64::NEG_INFINITY)) {
            holds = graph.binary(above, low, cell);
        }
        if !(lenient && high.is(f64::INFINITY)) {
            let second = graph.binary(below, cell, high);
            holds = graph.and(holds, second);
        }
        if holds.is(1.0) {
            return Ok(());
        }
        let argument = self.column.argument;
        context.require(holds, argument.name, &|| {
            let demand = argument.domain.describe(low, high);
            // One message serves all the observations of a check that is left to run time.
            match (holds.constant(), cell.constant()) {
                (Some(_), Some(value)) => format!("{} is {value}, but must be {demand}", label()),
                _ => format!("{} must be {demand}", argument.name),
            }
        })
    }
}

impl Domain {
    fn other(self) -> Option<&'static str> {
        match self {
            Domain::UpTo(name) | Domain::Above(name) | Domain::AtLeast(name) => Some(name),
            Domain::Category(name, _) => Some(name),
            _ => None,
        }
    }

    /// The interval of each cell at observation `row`.
    fn interval(self, other: Option<&Column>, row: usize) -> [End; 2] {
        const INFINITY: f64 = f64::INFINITY;
        let open = |bound: f64| (bound.into(), Op::Less);
        let closed = |bound: f64| (bound.into(), Op::LessEqual);
        let other = || other.expect("the table names only arguments that exist");
        match self {
            Domain::Number => [closed(-INFINITY), closed(INFINITY)],
            Domain::Positive => [open(0.0), open(INFINITY)],
            Domain::NonNegative => [closed(0.0), closed(INFINITY)],
            Domain::Unit => [closed(0.0), closed(1.0)],
            Domain::OpenUnit => [open(0.0), open(1.0)],
            Domain::UpTo(_) => [closed(0.0), (other().scalar(row), Op::LessEqual)],
            Domain::Above(_) => [(other().scalar(row), Op::Less), open(INFINITY)],
            Domain::AtLeast(_) => [(other().scalar(row), Op::LessEqual), closed(INFINITY)],
            Domain::Category(_, extra) => {
                [closed(1.0), closed((length(&other().value(row)) + extra) as f64)]
            }
            _ => [open(-INFINITY), open(INFINITY)],
        }
    }

    /// Completes "must be …".
    fn describe(self, low: Scalar, high: Scalar) -> String {
        let named = |name: &str, bound: Scalar| match bound {
            Scalar::Const(value) => format!("{name} = {value}"),
            Scalar::Node(_) => name.to_string(),
        };
        match self {
            Domain::Number => "a number".into(),
            Domain::Positive => "positive and finite".into(),
            Domain::NonNegative => "at least 0".into(),
            Domain::Unit => "between 0 and 1".into(),
            Domain::OpenUnit => "strictly between 0 and 1".into(),
            Domain::UpTo(name) => format!("between 0 and {}", named(name, high)),
            Domain::Above(name) => format!("finite and greater than {}", named(name, low)),
            Domain::AtLeast(name) => format!("at least {}", named(name, low)),
            Domain::Category(..) => {
                format!("between 1 and {}", named("the number of categories", high))
            }
            _ => "finite".into(),
        }
    }
}
