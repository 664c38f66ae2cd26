//! Matrix division, inverses, determinants and the Cholesky factor.

use super::arguments::{equal_sizes, exactly, only, square};
use super::linear::{self, Elimination};
use super::{Builtin, builtin};
use crate::ir::Op;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Value};

pub const BUILTINS: &[Builtin] = &[
    builtin("mdivide_left", |context, x| divide_left(context, x, linear::solve)),
    builtin("mdivide_right", |context, x| divide_right(context, x, linear::solve)),
    builtin("mdivide_left_spd", |context, x| divide_left(context, x, solve_spd)),
    builtin("mdivide_right_spd", |context, x| divide_right(context, x, solve_spd)),
    builtin("mdivide_left_tri_low", |context, x| match x {
        [factor] => Ok(linear::invert_lower(context, square(factor)?)?.into()),
        _ => divide_left(context, x, linear::solve_lower),
    }),
    builtin("mdivide_right_tri_low", |context, x| divide_right(context, x, linear::solve_upper)),
    builtin("cholesky_decompose", |context, x| Ok(factor(context, square(only(x)?)?)?.into())),
    builtin("chol2inv", |context, x| {
        let factor = square(only(x)?)?;
        linear::require_lower_triangular(context, "the factor", factor)?;
        inverse_from_factor(context, factor)
    }),
    builtin("inverse", |context, x| {
        let matrix = square(only(x)?)?;
        Ok(linear::solve(context, matrix, &linear::identity(matrix.rows))?.into())
    }),
    builtin("inverse_spd", |context, x| {
        let factor = factor(context, square(only(x)?)?)?;
        inverse_from_factor(context, &factor)
    }),
    builtin("determinant", |context, x| {
        let elimination = Elimination::of(context, square(only(x)?)?)?;
        Ok(Value::Real(elimination.determinant(context.graph())))
    }),
    builtin("log_determinant", |context, x| {
        let elimination = Elimination::of(context, square(only(x)?)?)?;
        Ok(Value::Real(elimination.log_determinant(context.graph())))
    }),
    builtin("log_determinant_spd", |context, x| {
        let factor = factor(context, square(only(x)?)?)?;
        let graph = context.graph();
        let logs: Vec<_> = linear::diagonal(&factor).map(|x| graph.unary(Op::Log, x)).collect();
        Ok(Value::Real(graph.dot(logs.into_iter().map(|log| (2.0.into(), log)))))
    }),
];

/// Gives A⁻¹ B.
type Solver = fn(&mut dyn Context, &Matrix, &Matrix) -> Outcome<Matrix>;

fn divide_left(context: &mut dyn Context, arguments: &[Value], solve: Solver) -> Outcome<Value> {
    let (a, b) = match exactly(arguments)? {
        [a, Value::Matrix(b)] if b.form != Form::RowVector => (square(a)?, b),
        _ => return Err(Fault::Signature),
    };
    equal_sizes("the columns of the divisor", a.columns, "the rows of the dividend", b.rows)?;
    Ok(Matrix { form: b.form, ..solve(context, a, b)? }.into())
}

/// B A⁻¹ = (A⁻ᵀ Bᵀ)ᵀ, so `solve` is given the transposes.
pub fn divide_right(
    context: &mut dyn Context,
    arguments: &[Value],
    solve: Solver,
) -> Outcome<Value> {
    let (a, b) = match exactly(arguments)? {
        [Value::Matrix(b), a] if b.form != Form::Vector => (square(a)?, b),
        _ => return Err(Fault::Signature),
    };
    equal_sizes("the columns of the dividend", b.columns, "the rows of the divisor", a.rows)?;
    let solution = solve(context, &linear::transpose(a), &linear::transpose(b))?;
    Ok(Matrix { form: b.form, ..linear::transpose(&solution) }.into())
}

fn factor(context: &mut dyn Context, matrix: &Matrix) -> Outcome<Matrix> {
    linear::cholesky(context, "the matrix", matrix)
}

fn solve_spd(context: &mut dyn Context, a: &Matrix, b: &Matrix) -> Outcome<Matrix> {
    let factor = factor(context, a)?;
    let halfway = linear::solve_lower(context, &factor, b)?;
    linear::solve_upper(context, &linear::transpose(&factor), &halfway)
}

/// (L Lᵀ)⁻¹ = L⁻ᵀ L⁻¹
fn inverse_from_factor(context: &mut dyn Context, factor: &Matrix) -> Outcome<Value> {
    let inverse = linear::invert_lower(context, factor)?;
    Ok(linear::gram(context, &inverse)?.into())
}
