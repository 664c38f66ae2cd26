//! QR, eigenvalue and singular value decompositions, and functions of a matrix.

use super::arguments::{all_known, exactly, matrix, only, real, size, square};
use super::linear::{self, Qr, Svd};
use super::{Builtin, builtin};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::value::{Matrix, Value};
use crate::ir::{Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("qr_Q", |context, x| q(context, x, full)),
    builtin("qr_R", |context, x| r(context, x, full)),
    builtin("qr", |context, x| Ok(tuple([q(context, x, full)?, r(context, x, full)?]))),
    builtin("qr_thin_Q", |context, x| q(context, x, thin)),
    builtin("qr_thin_R", |context, x| r(context, x, thin)),
    builtin("qr_thin", |context, x| Ok(tuple([q(context, x, thin)?, r(context, x, thin)?]))),
    builtin("eigenvectors_sym", |context, x| eigen(context, x).map(|[vectors, _]| vectors)),
    builtin("eigenvalues_sym", |context, x| eigen(context, x).map(|[_, values]| values)),
    builtin("eigendecompose_sym", |context, x| eigen(context, x).map(tuple)),
    builtin("svd_U", |context, x| svd(context, x).map(|[u, _, _]| u)),
    builtin("singular_values", |context, x| svd(context, x).map(|[_, values, _]| values)),
    builtin("svd_V", |context, x| svd(context, x).map(|[_, _, v]| v)),
    builtin("svd", |context, x| svd(context, x).map(tuple)),
    builtin("generalized_inverse", |context, x| {
        Ok(generalized_inverse(context, matrix(only(x)?)?)?.into())
    }),
    builtin("matrix_power", |context, x| {
        let [a, exponent] = exactly(x)?;
        Ok(linear::power(context, square(a)?, size(exponent, "the exponent")?)?.into())
    }),
    builtin("matrix_exp", |context, x| Ok(linear::exponential(context, square(only(x)?)?)?.into())),
    builtin("matrix_exp_multiply", |context, x| {
        let [a, b] = exactly(x)?;
        exponential_times(context, square(a)?, matrix(b)?)
    }),
    builtin("scale_matrix_exp_multiply", |context, x| {
        let [scale, a, b] = exactly(x)?;
        let scale = real(scale)?;
        let scaled = linear::map(square(a)?, |cell| context.graph().mul(scale, cell));
        exponential_times(context, &scaled, matrix(b)?)
    }),
];

fn tuple<const N: usize>(fields: [Value; N]) -> Value {
    Value::Tuple(Vec::from(fields).into())
}

/// The extent that Q and R share.
type Extent = fn(&Matrix) -> usize;

fn full(a: &Matrix) -> usize {
    a.rows
}

fn thin(a: &Matrix) -> usize {
    a.rows.min(a.columns)
}

fn q(context: &mut dyn Context, arguments: &[Value], extent: Extent) -> Outcome<Value> {
    let a = matrix(only(arguments)?)?;
    Ok(Qr::of(context, a)?.q(context, extent(a))?.into())
}

fn r(context: &mut dyn Context, arguments: &[Value], extent: Extent) -> Outcome<Value> {
    let a = matrix(only(arguments)?)?;
    Ok(Qr::of(context, a)?.r(context.graph(), extent(a)).into())
}

fn eigen(context: &mut dyn Context, arguments: &[Value]) -> Outcome<[Value; 2]> {
    let (vectors, values) = linear::symmetric_eigen(context, square(only(arguments)?)?)?;
    Ok([vectors.into(), Value::vector(values)])
}

fn svd(context: &mut dyn Context, arguments: &[Value]) -> Outcome<[Value; 3]> {
    let Svd { u, values, v } = linear::svd(context, matrix(only(arguments)?)?)?;
    Ok([u.into(), Value::vector(values), v.into()])
}

/// The Moore–Penrose inverse. An unknown matrix must have full rank: at any other the inverse is
/// not even continuous.
fn generalized_inverse(context: &mut dyn Context, a: &Matrix) -> Outcome<Matrix> {
    if a.rows < a.columns {
        return Ok(linear::transpose(&generalized_inverse(context, &linear::transpose(a))?));
    }
    if !all_known(&a.cells) {
        let qr = Qr::of(context, a)?;
        let (q, r) = (qr.q(context, a.columns)?, qr.r(context.graph(), a.columns));
        require_full_rank(context, &r)?;
        return linear::solve_upper(context, &r, &linear::transpose(&q));
    }
    let Svd { u, values, v } = linear::svd(context, a)?;
    let values: Vec<_> = values.iter().filter_map(|value| value.constant()).collect();
    let kept = |value: f64| value > values[0] * a.rows as f64 * f64::EPSILON;
    let scaled = linear::build(v.rows, v.columns, |i, j| match kept(values[j]) {
        true => context.graph().div(v.at(i, j), values[j]),
        false => Scalar::ZERO,
    });
    linear::product(context, &scaled, &linear::transpose(&u))
}

/// The least part of a column's length that the columns before it may leave: a few roundings in f32.
const LEAST_INDEPENDENCE: f64 = 1e-6;

fn require_full_rank(context: &mut dyn Context, r: &Matrix) -> Outcome<()> {
    (0..r.columns).try_for_each(|j| {
        let (graph, cells) = (context.graph(), &linear::column(r, j)[..=j]);
        let (all, own) = (linear::inner(graph, cells, cells), graph.mul(cells[j], cells[j]));
        let least = graph.mul(LEAST_INDEPENDENCE * LEAST_INDEPENDENCE, all);
        let holds = graph.binary(Op::Less, least, own);
        let cause = || "a matrix that depends on a parameter must have full rank".into();
        context.require(holds, "rank", &cause)
    })
}

fn exponential_times(context: &mut dyn Context, a: &Matrix, b: &Matrix) -> Outcome<Value> {
    let exponential = linear::exponential(context, a)?;
    Ok(linear::product(context, &exponential, b)?.into())
}
