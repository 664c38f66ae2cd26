//! Checks that a value has the structure that its type promises.

use super::structure::Structure::{self, *};
use super::structure::{arrange, extents};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::arguments::{all_known, stating};
use crate::ir::lower::functions::linear::{self, require_close};
use crate::ir::lower::value::Matrix;
use crate::ir::{Graph, Op, Scalar};

/// A sum of up to this many cells meets the usual tolerance; a longer one is allowed more in proportion.
const SHORT_SUM: f64 = 1000.0;

impl Structure {
    /// Requires that the cells satisfy the constraint. Messages start with `name`.
    pub fn check(
        self,
        context: &mut dyn Context,
        name: &str,
        sizes: &[usize],
        cells: &[Scalar],
    ) -> Outcome<()> {
        let mut checker = Checker { context, name, structure: self };
        if let Err(Fault::Invalid(cause)) = self.free_size(sizes) {
            return Err(Fault::Invalid(checker.blame(&cause)));
        }
        let (rows, columns) = extents(sizes);
        let matrix = &arrange(rows, columns, cells);
        match self {
            Ordered => checker.increasing(cells),
            PositiveOrdered => {
                checker.not_negative(&cells[..rows.min(1)], "it")?;
                checker.increasing(cells)
            }
            Simplex => checker.simplex(cells, "it"),
            UnitVector => checker.unit_length(cells, "it"),
            SumToZeroVector => checker.sum_to_zero(cells, "it"),
            SumToZeroMatrix => {
                checker.each_row(matrix, Checker::sum_to_zero)?;
                checker.each_column(matrix, Checker::sum_to_zero)
            }
            RowStochastic => checker.each_row(matrix, Checker::simplex),
            ColumnStochastic => checker.each_column(matrix, Checker::simplex),
            CholeskyCovariance => checker.factor(matrix),
            CholeskyCorrelation => {
                checker.factor(matrix)?;
                checker.each_row(matrix, Checker::unit_length)
            }
            Covariance => linear::cholesky(checker.context, name, matrix).map(drop),
            Correlation => {
                checker.unit_diagonal(matrix)?;
                linear::cholesky(checker.context, name, matrix).map(drop)
            }
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Simplex => "simplex",
            Ordered => "ordered vector",
            PositiveOrdered => "positive ordered vector",
            UnitVector => "unit vector",
            SumToZeroVector => "sum-to-zero vector",
            SumToZeroMatrix => "sum-to-zero matrix",
            RowStochastic => "row-stochastic matrix",
            ColumnStochastic => "column-stochastic matrix",
            CholeskyCorrelation => "Cholesky factor of a correlation matrix",
            CholeskyCovariance => "Cholesky factor",
            Correlation => "correlation matrix",
            Covariance => "covariance matrix",
        }
    }
}

struct Checker<'a> {
    context: &'a mut dyn Context,
    name: &'a str,
    structure: Structure,
}

/// Checks some cells, which a message calls by the given words.
type PartCheck<'a> = fn(&mut Checker<'a>, &[Scalar], &str) -> Outcome<()>;

impl<'a> Checker<'a> {
    fn blame(&self, cause: &str) -> String {
        blame(self.name, self.structure, cause)
    }

    fn each_column(&mut self, matrix: &Matrix, check: PartCheck<'a>) -> Outcome<()> {
        (0..matrix.columns)
            .try_for_each(|j| self.part("column", j, linear::column(matrix, j), check))
    }

    fn each_row(&mut self, matrix: &Matrix, check: PartCheck<'a>) -> Outcome<()> {
        let rows = linear::transpose(matrix);
        (0..matrix.rows).try_for_each(|i| self.part("row", i, linear::column(&rows, i), check))
    }

    /// Unknown parts share one message, so only a known one is called by its number.
    fn part(
        &mut self,
        kind: &str,
        i: usize,
        cells: &[Scalar],
        check: PartCheck<'a>,
    ) -> Outcome<()> {
        let part = if all_known(cells) { format!("{kind} {}", i + 1) } else { format!("a {kind}") };
        check(self, cells, &part)
    }

    fn compare(
        &mut self,
        op: Op,
        [a, b]: [Scalar; 2],
        key: &str,
        cause: &dyn Fn() -> String,
    ) -> Outcome<()> {
        let holds = self.context.graph().binary(op, a, b);
        self.context.require(holds, key, &|| blame(self.name, self.structure, &cause()))
    }

    /// Requires that a sum of `terms` numbers is 1.
    fn one(&mut self, total: Scalar, terms: usize, what: &dyn Fn() -> String) -> Outcome<()> {
        let scale = |_: &mut Graph| (terms as f64 / SHORT_SUM).max(1.0).into();
        let cause =
            || blame(self.name, self.structure, &format!("{} must be 1{}", what(), stating(total)));
        require_close(self.context, [total, Scalar::ONE], scale, "one", &cause)
    }

    fn not_negative(&mut self, cells: &[Scalar], part: &str) -> Outcome<()> {
        cells.iter().enumerate().try_for_each(|(i, &cell)| {
            let cause =
                || format!("{} of {part} must not be negative{}", element(i, cell), stating(cell));
            self.compare(Op::LessEqual, [Scalar::ZERO, cell], "not negative", &cause)
        })
    }

    fn increasing(&mut self, cells: &[Scalar]) -> Outcome<()> {
        cells.windows(2).enumerate().try_for_each(|(i, pair)| {
            self.compare(Op::Less, [pair[0], pair[1]], "increasing", &|| match *pair {
                [Scalar::Const(before), Scalar::Const(cell)] => {
                    format!("element {} is {cell}, but must exceed the one before, {before}", i + 2)
                }
                _ => "each element must exceed the one before".into(),
            })
        })
    }

    fn simplex(&mut self, cells: &[Scalar], part: &str) -> Outcome<()> {
        let total = self.context.graph().sum(cells.iter().copied());
        self.one(total, cells.len(), &|| format!("the sum of {part}"))?;
        self.not_negative(cells, part)
    }

    fn unit_length(&mut self, cells: &[Scalar], part: &str) -> Outcome<()> {
        let squares = linear::inner(self.context.graph(), cells, cells);
        self.one(squares, cells.len(), &|| format!("the sum of squares of {part}"))
    }

    fn sum_to_zero(&mut self, cells: &[Scalar], part: &str) -> Outcome<()> {
        let total = self.context.graph().sum(cells.iter().copied());
        // Centring leaves the rounding error of what was subtracted, however small the cells are.
        let scale = |graph: &mut Graph| {
            let sizes: Vec<_> = cells.iter().map(|&cell| graph.unary(Op::Abs, cell)).collect();
            graph.sum(sizes.into_iter().chain([Scalar::ONE]))
        };
        let cause = || {
            blame(
                self.name,
                self.structure,
                &format!("the sum of {part} must be 0{}", stating(total)),
            )
        };
        require_close(self.context, [total, Scalar::ZERO], scale, "sum to zero", &cause)
    }

    fn factor(&mut self, matrix: &Matrix) -> Outcome<()> {
        linear::require_lower_triangular(self.context, self.name, matrix)?;
        linear::diagonal(matrix).enumerate().try_for_each(|(i, cell)| {
            let cause = || {
                format!("{} of the diagonal must be positive{}", element(i, cell), stating(cell))
            };
            self.compare(Op::Less, [Scalar::ZERO, cell], "positive diagonal", &cause)
        })
    }

    fn unit_diagonal(&mut self, matrix: &Matrix) -> Outcome<()> {
        linear::diagonal(matrix).enumerate().try_for_each(|(i, cell)| {
            self.one(cell, 1, &|| format!("{} of the diagonal", element(i, cell)))
        })
    }
}

fn blame(name: &str, structure: Structure, cause: &str) -> String {
    format!("{name} is not a valid {}: {cause}", structure.noun())
}

fn element(i: usize, cell: Scalar) -> String {
    if cell.constant().is_some() { format!("element {}", i + 1) } else { "an element".into() }
}
