//! Walks the reals, vectors and matrices of a declared variable together with their constraints.

use std::fmt;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::evaluate::{Blame, Evaluator, Failure, Step, describe, number};
use crate::ir::lower::transform::{Range, Structure};
use crate::ir::lower::value::{Form, Value};
use crate::ir::{Op, Scalar};
use crate::lang::stan::ast::{Base, Declaration, Type};

/// The name of an element, built only when a message needs it.
#[derive(Clone)]
pub struct Label<'a> {
    pub name: &'a str,
    /// Each a tuple's part (`true`) or an index, from 1.
    steps: Vec<(bool, usize)>,
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        let mut open = false;
        for &(is_part, number) in &self.steps {
            let lead = [["[", ","], [".", "]."]][usize::from(is_part)][usize::from(open)];
            write!(f, "{lead}{number}")?;
            open = !is_part;
        }
        f.write_str(if open { "]" } else { "" })
    }
}

/// One int, real, vector or matrix of a variable.
pub struct Leaf<'a> {
    pub label: &'a Label<'a>,
    pub sizes: &'a [usize],
    pub structure: Option<Structure>,
    /// Column by column.
    pub cells: &'a mut [Scalar],
    /// Lower, upper, offset and multiplier: each a scalar, or as large as the leaf.
    limits: &'a Limits,
}

type Limits = [Option<Value>; 4];

type Visit<'v> = dyn FnMut(&mut Evaluator, Leaf) -> Outcome<()> + 'v;

impl Leaf<'_> {
    fn limit(&self, which: usize, cell: usize) -> Option<Scalar> {
        match self.limits[which].as_ref()? {
            Value::Matrix(matrix) => Some(matrix.cells[cell]),
            scalar => scalar.scalar(),
        }
    }

    /// The constraint of one cell, if it has any.
    pub fn range(&self, cell: usize) -> Option<Range> {
        match [0, 1, 2, 3].map(|which| self.limit(which, cell)) {
            [None, None, None, None] => None,
            [None, None, offset, multiplier] => Some(Range::Affine {
                offset: offset.unwrap_or(Scalar::ZERO),
                multiplier: multiplier.unwrap_or(Scalar::ONE),
            }),
            [lower, upper, ..] => Some(Range::Bounds {
                lower: lower.unwrap_or(f64::NEG_INFINITY.into()),
                upper: upper.unwrap_or(f64::INFINITY.into()),
            }),
        }
    }

    /// The name of one cell, as in `L[2,1]`.
    pub fn cell_name(&self, cell: usize) -> String {
        let mut label = self.label.clone();
        match *self.sizes {
            [rows, _] => label.steps.extend([(false, cell % rows + 1), (false, cell / rows + 1)]),
            [_] => label.steps.push((false, cell + 1)),
            _ => {}
        }
        label.to_string()
    }

    /// Requires that the cells satisfy their constraints.
    pub fn check(&self, evaluator: &mut Evaluator) -> Outcome<()> {
        if let Some(structure) = self.structure {
            return structure.check(evaluator, &self.label.to_string(), self.sizes, self.cells);
        }
        for (cell, &value) in self.cells.iter().enumerate() {
            for (which, side) in ["lower", "upper"].into_iter().enumerate() {
                let Some(bound) = self.limit(which, cell) else { continue };
                let (small, large) = if which == 0 { (bound, value) } else { (value, bound) };
                let holds = evaluator.graph.binary(Op::LessEqual, small, large);
                let cause = || match (value, bound) {
                    (Scalar::Const(value), Scalar::Const(bound)) => {
                        let (name, value, bound) =
                            (self.cell_name(cell), number(value), number(bound));
                        format!("`{name}` is {value}, but its {side} bound is {bound}")
                    }
                    _ => format!("`{}` is NaN or breaks its {side} bound", self.label.name),
                };
                evaluator.require(holds, side, &cause)?;
            }
        }
        Ok(())
    }
}

fn structure(base: Base) -> Option<Structure> {
    Some(match base {
        Base::Simplex => Structure::Simplex,
        Base::Ordered => Structure::Ordered,
        Base::PositiveOrdered => Structure::PositiveOrdered,
        Base::UnitVector => Structure::UnitVector,
        Base::SumToZeroVector => Structure::SumToZeroVector,
        Base::SumToZeroMatrix => Structure::SumToZeroMatrix,
        Base::RowStochasticMatrix => Structure::RowStochastic,
        Base::ColumnStochasticMatrix => Structure::ColumnStochastic,
        Base::CholeskyFactorCorr => Structure::CholeskyCorrelation,
        Base::CholeskyFactorCov => Structure::CholeskyCovariance,
        Base::CorrMatrix => Structure::Correlation,
        Base::CovMatrix => Structure::Covariance,
        _ => return None,
    })
}

/// Visits the leaves of `value` in the order of Stan's unconstrained vector.
pub fn each_leaf<'a>(
    evaluator: &mut Evaluator<'a>,
    declaration: &'a Declaration,
    value: &mut Value,
    visit: &mut Visit,
) -> Step<()> {
    let label = Label { name: &declaration.name.text, steps: Vec::new() };
    Walk { evaluator, label, visit }.variable(&declaration.declared, value)
}

/// Requires that the variable's current value satisfies its declaration.
pub fn check<'a>(evaluator: &mut Evaluator<'a>, declaration: &'a Declaration) -> Step<()> {
    if !declaration.declared.is_constrained() {
        return Ok(());
    }
    evaluator.statement = declaration.declared.span.to(declaration.name.span);
    let mut value = evaluator.variable(&declaration.name).clone();
    each_leaf(evaluator, declaration, &mut value, &mut |this, leaf| leaf.check(this))
}

struct Walk<'w, 'a, 'v> {
    evaluator: &'w mut Evaluator<'a>,
    label: Label<'a>,
    visit: &'w mut Visit<'v>,
}

impl<'a> Walk<'_, 'a, '_> {
    fn variable(&mut self, declared: &'a Type, value: &mut Value) -> Step<()> {
        let mut limits = Limits::default();
        let expressions =
            [&declared.lower, &declared.upper, &declared.offset, &declared.multiplier];
        for (limit, expression) in limits.iter_mut().zip(expressions) {
            let Some(expression) = expression else { continue };
            let bound = self.evaluator.expression(expression)?;
            if !fits(&bound, value) {
                let (name, bound, value) = (self.label.name, describe(&bound), describe(value));
                let message = format!("this is {bound}, but `{name}` is {value}");
                return Err(Failure::refused(expression.span, message));
            }
            *limit = Some(bound);
        }
        self.item(declared, value, &limits)
    }

    fn item(&mut self, declared: &'a Type, value: &mut Value, limits: &Limits) -> Step<()> {
        let sizes: SmallVec<[usize; 2]> = match value {
            Value::Matrix(m) if m.form == Form::Matrix => smallvec![m.rows, m.columns],
            Value::Matrix(vector) => smallvec![vector.cells.len()],
            _ => SmallVec::new(),
        };
        let cells = match value {
            Value::Int(scalar) | Value::Real(scalar) => std::slice::from_mut(scalar),
            Value::Matrix(matrix) => &mut Arc::make_mut(matrix).cells,
            Value::Array(array) => {
                let varies = limits.iter().any(|limit| matches!(limit, Some(Value::Array(_))));
                for (at, item) in Arc::make_mut(array).items.iter_mut().enumerate() {
                    let own = varies.then(|| {
                        limits.each_ref().map(|limit| match limit {
                            Some(Value::Array(array)) => Some(array.items[at].clone()),
                            shared => shared.clone(),
                        })
                    });
                    self.label.steps.push((false, at + 1));
                    self.item(declared, item, own.as_ref().unwrap_or(limits))?;
                    self.label.steps.pop();
                }
                return Ok(());
            }
            Value::Tuple(parts) => {
                for (at, part) in Arc::make_mut(parts).iter_mut().enumerate() {
                    self.label.steps.push((true, at + 1));
                    self.variable(&declared.parts[at], part)?;
                    self.label.steps.pop();
                }
                return Ok(());
            }
        };
        let (span, structure) = (declared.span, structure(declared.base));
        self.evaluator.charge(4 * cells.len()).blame(span, "")?;
        let leaf = Leaf { label: &self.label, sizes: &sizes, structure, cells, limits };
        (self.visit)(self.evaluator, leaf).blame(span, "")
    }
}

/// Whether `bound` is a scalar, or has the sizes of `value` or of the items of its arrays.
fn fits(bound: &Value, value: &Value) -> bool {
    fn exactly(bound: &Value, value: &Value) -> bool {
        match (bound, value) {
            (Value::Array(a), Value::Array(b)) => {
                let first = a.items.first().zip(b.items.first());
                a.items.len() == b.items.len() && first.is_none_or(|(a, b)| exactly(a, b))
            }
            (Value::Matrix(a), Value::Matrix(b)) => (a.rows, a.columns) == (b.rows, b.columns),
            _ => bound.scalar().is_some() && value.scalar().is_some(),
        }
    }
    match (bound, value) {
        (Value::Int(_) | Value::Real(_), _) => true,
        (Value::Matrix(_), Value::Array(array)) => {
            array.items.first().is_none_or(|x| fits(bound, x))
        }
        _ => exactly(bound, value),
    }
}
