//! Special products, quadratic forms, traces and diagonals.

use super::arguments::{equal_sizes, exactly, matrix, only, sequence, square};
use super::{Builtin, builtin, linear};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Value};
use crate::ir::{Graph, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("crossprod", |context, x| Ok(linear::gram(context, matrix(only(x)?)?)?.into())),
    builtin("tcrossprod", |context, x| {
        Ok(linear::gram(context, &linear::transpose(matrix(only(x)?)?))?.into())
    }),
    builtin("multiply_lower_tri_self_transpose", |context, x| {
        let a = matrix(only(x)?)?;
        let cell = |i, j| if i <= j { a.at(j, i) } else { Scalar::ZERO };
        Ok(linear::gram(context, &linear::build(a.columns, a.rows, cell))?.into())
    }),
    builtin("diag_pre_multiply", |context, x| {
        let [scales, a] = exactly(x)?;
        let (scales, a) = (sequence(scales)?, matrix(a)?);
        equal_sizes("the vector", scales.len(), "the rows of the matrix", a.rows)?;
        Ok(scale(context.graph(), a, |_, i, _| scales[i]))
    }),
    builtin("diag_post_multiply", |context, x| {
        let [a, scales] = exactly(x)?;
        let (scales, a) = (sequence(scales)?, matrix(a)?);
        equal_sizes("the columns of the matrix", a.columns, "the vector", scales.len())?;
        Ok(scale(context.graph(), a, |_, _, j| scales[j]))
    }),
    builtin("quad_form_diag", |context, x| {
        let [a, scales] = exactly(x)?;
        let (scales, a) = (sequence(scales)?, square(a)?);
        equal_sizes("the rows of the matrix", a.rows, "the vector", scales.len())?;
        // One order for both triangles keeps a symmetric matrix exactly symmetric.
        Ok(scale(context.graph(), a, |graph, i, j| graph.mul(scales[i.min(j)], scales[i.max(j)])))
    }),
    builtin("quad_form", |context, x| quad_form(context, x, false)),
    builtin("quad_form_sym", |context, x| quad_form(context, x, true)),
    builtin("trace", |context, x| {
        Ok(Value::Real(context.graph().sum(linear::diagonal(matrix(only(x)?)?))))
    }),
    builtin("trace_dot", |context, x| {
        let [a, b] = exactly(x)?;
        trace_of_product(context.graph(), matrix(a)?, matrix(b)?)
    }),
    builtin("trace_quad_form", |context, x| {
        let (a, b) = form_and_columns(x)?;
        let ab = linear::product(context, a, b)?;
        Ok(Value::Real(linear::inner(context.graph(), &b.cells, &ab.cells)))
    }),
    builtin("trace_gen_quad_form", |context, x| {
        let [d, a, b] = exactly(x)?;
        let (d, a, b) = (square(d)?, square(a)?, matrix(b)?);
        let ab = linear::product(context, a, b)?;
        let form = linear::product(context, &linear::transpose(b), &ab)?;
        trace_of_product(context.graph(), d, &form)
    }),
    builtin("add_diag", add_diag),
    builtin("symmetrize_from_lower_tri", |_, x| {
        let a = square(only(x)?)?;
        Ok(linear::symmetric(a.rows, |i, j| a.at(i, j)).into())
    }),
];

/// Multiplies cell (i, j) by its factor. Where a triangle is zero it stays so, for later products to skip.
fn scale(
    graph: &mut Graph,
    a: &Matrix,
    factor: impl Fn(&mut Graph, usize, usize) -> Scalar,
) -> Value {
    let triangular = (0..a.columns).all(|j| (0..j.min(a.rows)).all(|i| a.at(i, j).is(0.0)));
    let cell = |i, j| {
        if triangular && i < j {
            return Scalar::ZERO;
        }
        let factor = factor(graph, i, j);
        graph.mul(factor, a.at(i, j))
    };
    linear::build(a.rows, a.columns, cell).into()
}

fn form_and_columns(arguments: &[Value]) -> Outcome<(&Matrix, &Matrix)> {
    match exactly(arguments)? {
        [a, Value::Matrix(b)] if b.form != Form::RowVector => Ok((square(a)?, b)),
        _ => Err(Fault::Signature),
    }
}

/// Bᵀ A B
fn quad_form(
    context: &mut dyn Context,
    arguments: &[Value],
    declared_symmetric: bool,
) -> Outcome<Value> {
    let (a, b) = form_and_columns(arguments)?;
    if declared_symmetric {
        linear::require_symmetric(context, "the first matrix", a)?;
    }
    let ab = linear::product(context, a, b)?;
    let form = linear::product(context, &linear::transpose(b), &ab)?;
    Ok(if b.form == Form::Vector {
        Value::Real(form.cells[0])
    } else if declared_symmetric || a.cells == linear::transpose(a).cells {
        linear::symmetric(form.rows, |i, j| form.at(i, j)).into()
    } else {
        form.into()
    })
}

fn trace_of_product(graph: &mut Graph, a: &Matrix, b: &Matrix) -> Outcome<Value> {
    equal_sizes("the columns of the first matrix", a.columns, "the rows of the second", b.rows)?;
    equal_sizes("the rows of the first matrix", a.rows, "the columns of the second", b.columns)?;
    Ok(Value::Real(linear::inner(graph, &linear::transpose(a).cells, &b.cells)))
}

fn add_diag(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [a, addend] = exactly(arguments)?;
    let mut sum = matrix(a)?.clone();
    let length = sum.rows.min(sum.columns);
    let addends = match addend.scalar() {
        Some(addend) => vec![addend; length].into(),
        None => sequence(addend)?,
    };
    equal_sizes("the diagonal", length, "the vector", addends.len())?;
    for (cell, &addend) in sum.cells.iter_mut().step_by(sum.rows + 1).zip(addends.iter()) {
        *cell = context.graph().add(*cell, addend);
    }
    Ok(sum.into())
}
