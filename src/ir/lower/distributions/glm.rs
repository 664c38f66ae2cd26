//! The `_glm` forms, which put `alpha + x * beta` in the place of one parameter.

use super::argument::{Argument, Column, Shape, size_mismatch};
use super::domain::Domain;
use crate::ir::Scalar;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Form, Matrix, Type, Value};

/// The values for the underlying distribution's `arguments`, from those of its `_glm` form.
pub(super) fn substitute(
    context: &mut dyn Context,
    arguments: &[Argument],
    values: &[Value],
) -> Outcome<Vec<Value>> {
    let is_predicted = |argument: &Argument| argument.name != "y" && !argument.shape.is_integer();
    let at = arguments.iter().position(is_predicted).ok_or(Fault::Signature)?;
    // Cut points leave no room for an intercept.
    let has_intercept = arguments.iter().all(|argument| argument.domain != Domain::Ordered);
    let end = at + 2 + usize::from(has_intercept);
    if values.len() != arguments.len() + (end - at - 1) {
        return Err(Fault::Signature);
    }
    let (Value::Matrix(x), Value::Matrix(beta)) = (&values[at], &values[end - 1]) else {
        return Err(Fault::Signature);
    };
    let by_category = arguments[at].shape == Shape::Vectors;
    let beta_form = if by_category { Form::Matrix } else { Form::Vector };
    if x.form == Form::Vector || beta.form != beta_form {
        return Err(Fault::Signature);
    }
    if x.columns != beta.rows {
        return Err(Fault::Invalid(format!(
            "the sizes must match, but x has {} columns and beta has {} rows",
            x.columns, beta.rows
        )));
    }
    let intercept = Argument { name: "alpha", shape: Shape::Reals, domain: Domain::Finite };
    let zero = Value::Real(Scalar::ZERO);
    let alpha = Column::new(intercept, if has_intercept { &values[at + 1] } else { &zero })?;
    context.spend(x.cells.len().saturating_mul(beta.columns))?;
    if let Some(cell) = x.cells.iter().position(|x| x.constant().is_some_and(|x| !x.is_finite())) {
        let (row, column) = (cell % x.rows + 1, cell / x.rows + 1);
        return Err(Fault::Invalid(format!("x[{row},{column}] must be finite")));
    }
    let predictor = if by_category {
        category_predictors(context, x, &alpha, beta)?
    } else {
        scalar_predictors(context, x, &alpha, beta)?
    };
    Ok([&values[..at], &[predictor], &values[end..]].concat())
}

fn scalar_predictors(
    context: &mut dyn Context,
    x: &Matrix,
    alpha: &Column,
    beta: &Matrix,
) -> Outcome<Value> {
    if x.form == Form::RowVector {
        let mut cells = (0..alpha.len()).map(|n| linear(context, alpha.scalar(n), x, 0, beta, 0));
        return match alpha.vectorised {
            true => Ok(Value::vector(cells.collect())),
            false => cells.next().map(Value::Real).ok_or(Fault::Signature),
        };
    }
    if alpha.vectorised && alpha.len() != x.rows {
        return Err(size_mismatch(("alpha", alpha.len()), ("each column of x", x.rows)));
    }
    Ok(Value::vector(
        (0..x.rows).map(|n| linear(context, alpha.scalar(n), x, n, beta, 0)).collect(),
    ))
}

fn category_predictors(
    context: &mut dyn Context,
    x: &Matrix,
    alpha: &Column,
    beta: &Matrix,
) -> Outcome<Value> {
    if alpha.len() != beta.columns {
        return Err(size_mismatch(("alpha", alpha.len()), ("each row of beta", beta.columns)));
    }
    let mut predictors = |n| {
        let cells = (0..beta.columns).map(|k| linear(context, alpha.scalar(k), x, n, beta, k));
        Value::vector(cells.collect())
    };
    Ok(match x.form {
        Form::RowVector => predictors(0),
        _ => Value::array(Type::Matrix(Form::Vector), (0..x.rows).map(predictors).collect()),
    })
}

/// `intercept + x[row] * beta[, column]`
fn linear(
    context: &mut dyn Context,
    intercept: Scalar,
    x: &Matrix,
    row: usize,
    beta: &Matrix,
    column: usize,
) -> Scalar {
    let products = (0..x.columns).map(|j| (x.at(row, j), beta.at(j, column)));
    context.graph().dot(products.chain([(Scalar::ONE, intercept)]))
}
