//! The transforms of the constrained types as functions. `_constrain` maps from the unconstrained
//! scale, `_jacobian` also adds the log Jacobian to the density, and `_unconstrain` maps back.

use std::slice::from_ref;

use super::arguments::{equal_shapes, equal_sizes, known, like, real, real_type, reserve, size};
use super::{Builtin, builtin};
use crate::ir::Scalar;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::transform::Range;
use crate::ir::lower::transform::Structure::{self, *};
use crate::ir::lower::value::{Form, Matrix, Type, Value};

macro_rules! three_ways {
    ($($name:literal => $apply:ident($kind:expr),)*) => {
        &[$(
            builtin(concat!($name, "_constrain"), |c, x| $apply(c, $kind, Way::Constrain, x)),
            builtin(concat!($name, "_jacobian"), |c, x| $apply(c, $kind, Way::Jacobian, x)),
            builtin(concat!($name, "_unconstrain"), |c, x| $apply(c, $kind, Way::Unconstrain, x)),
        )*]
    };
}

pub const BUILTINS: &[Builtin] = three_ways! {
    "lower_bound" => ranged(|x| match *x {
        [lower] => Some(Range::Bounds { lower, upper: f64::INFINITY.into() }),
        _ => None,
    }),
    "upper_bound" => ranged(|x| match *x {
        [upper] => Some(Range::Bounds { lower: f64::NEG_INFINITY.into(), upper }),
        _ => None,
    }),
    "lower_upper_bound" => ranged(|x| match *x {
        [lower, upper] => Some(Range::Bounds { lower, upper }),
        _ => None,
    }),
    "offset_multiplier" => ranged(|x| match *x {
        [offset, multiplier] => Some(Range::Affine { offset, multiplier }),
        _ => None,
    }),
    "ordered" => structured(Ordered),
    "positive_ordered" => structured(PositiveOrdered),
    "simplex" => structured(Simplex),
    "sum_to_zero" => structured(SumToZeroVector),
    "unit_vector" => structured(UnitVector),
    "stochastic_row" => structured(RowStochastic),
    "stochastic_column" => structured(ColumnStochastic),
    "cholesky_factor_corr" => structured(CholeskyCorrelation),
    "cholesky_factor_cov" => structured(CholeskyCovariance),
    "corr_matrix" => structured(Correlation),
    "cov_matrix" => structured(Covariance),
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Constrain,
    Jacobian,
    Unconstrain,
}

fn not_known() -> Fault {
    Fault::NotKnown("the value to unconstrain".into())
}

/// Applies a range to each number. Its settings are numbers, or containers like the first argument.
fn ranged(
    context: &mut dyn Context,
    range: fn(&[Scalar]) -> Option<Range>,
    way: Way,
    arguments: &[Value],
) -> Outcome<Value> {
    let (value, settings) = arguments.split_first().ok_or(Fault::Signature)?;
    let parts = |value: &Value| match value {
        Value::Array(array) => array.items.clone(),
        _ => value.scalars().into_iter().map(Value::Real).collect(),
    };
    if let Some(number) = value.scalar() {
        let settings = settings.iter().map(real).collect::<Outcome<Vec<_>>>()?;
        let range = range(&settings).ok_or(Fault::Signature)?;
        if way == Way::Unconstrain {
            let free = range.unconstrain(number.constant().ok_or_else(not_known)?)?;
            return Ok(Value::Real(free.into()));
        }
        let (number, log_jacobian) = range.constrain(context, number)?;
        if way == Way::Jacobian {
            context.add_term(log_jacobian);
        }
        return Ok(Value::Real(number));
    }
    let mut calls: Vec<_> = parts(value).into_iter().map(|part| vec![part]).collect();
    for setting in settings {
        let shares = match (value, setting) {
            (Value::Matrix(a), Value::Matrix(b)) => equal_shapes(a, b).map(|()| parts(setting))?,
            (Value::Array(_), Value::Array(_)) => parts(setting),
            (Value::Array(_), _) | (_, Value::Int(_) | Value::Real(_)) => {
                vec![setting.clone(); calls.len()]
            }
            _ => return Err(Fault::Signature),
        };
        equal_sizes("the first argument", calls.len(), "a later one", shares.len())?;
        calls.iter_mut().zip(shares).for_each(|(call, share)| call.push(share));
    }
    let results = calls.iter().map(|call| ranged(context, range, way, call));
    let results = results.collect::<Outcome<Vec<_>>>()?;
    match value {
        Value::Array(array) => Ok(Value::array(real_type(&array.item_type), results)),
        Value::Matrix(_) => Ok(like(value, results.iter().filter_map(Value::scalar).collect())),
        _ => Err(Fault::Signature),
    }
}

fn structured(
    context: &mut dyn Context,
    structure: Structure,
    way: Way,
    arguments: &[Value],
) -> Outcome<Value> {
    match arguments {
        [Value::Array(array), sizes @ ..] => {
            let apply =
                |item| structured(context, structure, way, &[from_ref(item), sizes].concat());
            let items = array.items.iter().map(apply).collect::<Outcome<Vec<_>>>()?;
            Ok(Value::array(result_type(structure, way, &array.item_type), items))
        }
        [Value::Matrix(x), sizes @ ..] => {
            let structure = match (structure, x.form) {
                (SumToZeroVector, Form::Matrix) => SumToZeroMatrix,
                _ => structure,
            };
            let [free_form, form] = forms(structure);
            match way {
                Way::Unconstrain if x.form == form && sizes.is_empty() => {
                    unconstrain(context, structure, x)
                }
                Way::Constrain | Way::Jacobian if x.form == free_form => {
                    constrain(context, structure, way, x, sizes)
                }
                _ => Err(Fault::Signature),
            }
        }
        _ => Err(Fault::Signature),
    }
}

/// The forms of the unconstrained value and of the constrained one.
fn forms(structure: Structure) -> [Form; 2] {
    match structure {
        Simplex | Ordered | PositiveOrdered | UnitVector | SumToZeroVector => [Form::Vector; 2],
        SumToZeroMatrix | RowStochastic | ColumnStochastic => [Form::Matrix; 2],
        _ => [Form::Vector, Form::Matrix],
    }
}

fn result_type(structure: Structure, way: Way, of: &Type) -> Type {
    match (of, forms(structure)) {
        (Type::Array(item), _) => Type::Array(Box::new(result_type(structure, way, item))),
        (_, [free, constrained]) if free == constrained => of.clone(),
        (_, [free, _]) if way == Way::Unconstrain => Type::Matrix(free),
        (_, [_, constrained]) => Type::Matrix(constrained),
    }
}

/// How many more rows and columns the constrained value has, where both have one form.
fn growth(structure: Structure) -> [usize; 2] {
    match structure {
        Simplex | SumToZeroVector | ColumnStochastic => [1, 0],
        RowStochastic => [0, 1],
        SumToZeroMatrix => [1, 1],
        _ => [0, 0],
    }
}

fn constrain(
    context: &mut dyn Context,
    structure: Structure,
    way: Way,
    free: &Matrix,
    sizes: &[Value],
) -> Outcome<Value> {
    let ([_, form], [more_rows, more_columns]) = (forms(structure), growth(structure));
    let sizes @ [rows, columns] = match (structure, sizes) {
        (CholeskyCovariance, [m, n]) => [size(m, "the size")?, size(n, "the size")?],
        (CholeskyCorrelation | Correlation | Covariance, [n]) => [size(n, "the size")?; 2],
        (_, []) if form == free.form => [free.rows + more_rows, free.columns + more_columns],
        _ => return Err(Fault::Signature),
    };
    let needed = structure.free_size(&sizes)?;
    equal_sizes("the coordinates given", free.cells.len(), "those needed", needed)?;
    reserve(context, &sizes)?;
    let (cells, log_jacobian) = structure.constrain(context, &sizes, &free.cells)?;
    if way == Way::Jacobian {
        context.add_term(log_jacobian);
    }
    Ok(Matrix { form, rows, columns, cells }.into())
}

fn unconstrain(context: &mut dyn Context, structure: Structure, value: &Matrix) -> Outcome<Value> {
    let (sizes, cells) = ([value.rows, value.columns], known(&value.cells).ok_or_else(not_known)?);
    structure.check(context, "the argument", &sizes, &value.cells)?;
    let free = structure.unconstrain(&sizes, &cells)?.into_iter().map(Scalar::Const).collect();
    let [more_rows, more_columns] = growth(structure);
    Ok(match forms(structure) {
        [Form::Vector, _] => Value::vector(free),
        _ => Value::matrix(value.rows - more_rows, value.columns - more_columns, free),
    })
}
