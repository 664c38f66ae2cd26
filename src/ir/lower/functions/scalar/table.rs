//! The scalar functions by name.

use std::f64::consts::{E, LN_2, LN_10, PI, SQRT_2};

use super::broadcast::Outside::{Error, Nan};
use super::broadcast::Typing::{Factorial, IntAt, Ints, Real, Same, ToInt};
use super::broadcast::broadcast;
use super::{elementary, probability};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::Builtin;
use crate::ir::lower::value::Value;
use crate::ir::{Op, Scalar, Special};

/// A function of scalars: its name, its types, what it does outside its domain, and its formula.
macro_rules! cellwise {
    ($name:literal, $typing:expr, $outside:expr, $function:expr) => {
        Builtin {
            name: $name,
            call: |context, arguments| broadcast(context, arguments, $typing, $outside, $function),
        }
    };
}

macro_rules! unary {
    ($name:literal, $op:ident) => {
        cellwise!($name, Real, Nan, |graph, [x]| graph.unary(Op::$op, x))
    };
}

macro_rules! special {
    ($name:literal, $typing:expr, $outside:expr, $special:ident / $arity:literal) => {
        cellwise!($name, $typing, $outside, |graph, x: [Scalar; $arity]| {
            graph.special(Special::$special, &x)
        })
    };
}

macro_rules! constant {
    ($name:literal, $value:expr) => {
        Builtin { name: $name, call: |_, arguments| constant(arguments, $value) }
    };
}

fn constant(arguments: &[Value], value: f64) -> Outcome<Value> {
    if arguments.is_empty() { Ok(Value::Real(value.into())) } else { Err(Fault::Signature) }
}

/// `log2` and `log10`, which without an argument are the natural logarithms of their bases.
macro_rules! logarithm {
    ($name:literal, $special:ident, $log_base:expr) => {
        Builtin {
            name: $name,
            call: |context, arguments| {
                let function = special!($name, Real, Nan, $special / 1);
                constant(arguments, $log_base).or_else(|_| (function.call)(context, arguments))
            },
        }
    };
}

fn pow(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let real_exponent = matches!(arguments, [_, Value::Real(_) | Value::Matrix(_)]);
    let function = if real_exponent { elementary::real_pow } else { elementary::pow };
    broadcast(context, arguments, Real, Nan, function)
}

fn lmgamma(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    probability::spend_on_lmgamma(context, arguments)?;
    broadcast(context, arguments, IntAt(0), Nan, probability::lmgamma)
}

#[rustfmt::skip]
pub const BUILTINS: &[Builtin] = &[
    constant!("pi", PI),
    constant!("e", E),
    constant!("sqrt2", SQRT_2),
    constant!("not_a_number", f64::NAN),
    constant!("positive_infinity", f64::INFINITY),
    constant!("negative_infinity", f64::NEG_INFINITY),
    constant!("machine_precision", f64::EPSILON),

    cellwise!("step", Real, Nan, elementary::step),
    cellwise!("int_step", ToInt, Nan, |g, [x]| g.binary(Op::Less, 0.0, x)),
    cellwise!("is_inf", ToInt, Nan, elementary::is_inf),
    cellwise!("is_nan", ToInt, Nan, elementary::is_nan),
    cellwise!("to_int", ToInt, Error, elementary::to_int),
    cellwise!("abs", Same, Nan, |g, [x]| g.unary(Op::Abs, x)),
    unary!("fabs", Abs),
    cellwise!("fdim", Real, Nan, elementary::fdim),
    cellwise!("fmin", Real, Nan, |g, x| elementary::extreme(g, Op::Min, x)),
    cellwise!("fmax", Real, Nan, |g, x| elementary::extreme(g, Op::Max, x)),
    special!("fmod", Real, Nan, Fmod / 2),
    unary!("floor", Floor),
    cellwise!("ceil", Real, Nan, elementary::ceil),
    cellwise!("round", Real, Nan, elementary::round),
    cellwise!("trunc", Real, Nan, elementary::trunc),

    unary!("sqrt", Sqrt),
    special!("cbrt", Real, Nan, Cbrt / 1),
    unary!("square", Square),
    unary!("exp", Exp),
    cellwise!("exp2", Real, Nan, |g, [x]| elementary::pow(g, [2.0.into(), x])),
    unary!("log", Log),
    logarithm!("log2", Log2, LN_2),
    logarithm!("log10", Log10, LN_10),
    Builtin { name: "pow", call: pow },
    cellwise!("inv", Real, Nan, |g, [x]| g.div(1.0, x)),
    cellwise!("inv_sqrt", Real, Nan, |g, [x]| elementary::inverse_of(g, Op::Sqrt, x)),
    cellwise!("inv_square", Real, Nan, |g, [x]| elementary::inverse_of(g, Op::Square, x)),
    cellwise!("fma", Real, Nan, elementary::fma),
    cellwise!("ldexp", IntAt(1), Nan, elementary::ldexp),
    special!("lambert_w0", Real, Error, LambertW0 / 1),
    special!("lambert_wm1", Real, Error, LambertWm1 / 1),

    special!("hypot", Real, Nan, Hypot / 2),
    special!("sin", Real, Nan, Sin / 1),
    special!("cos", Real, Nan, Cos / 1),
    special!("tan", Real, Nan, Tan / 1),
    special!("asin", Real, Nan, Asin / 1),
    special!("acos", Real, Nan, Acos / 1),
    cellwise!("atan", Real, Nan, |g, [x]| g.special(Special::Atan2, &[x, Scalar::ONE])),
    special!("atan2", Real, Nan, Atan2 / 2),
    cellwise!("sinh", Real, Nan, |g, [x]| elementary::odd_part(g, Op::Expm1, x)),
    cellwise!("cosh", Real, Nan, elementary::cosh),
    unary!("tanh", Tanh),
    special!("asinh", Real, Nan, Asinh / 1),
    cellwise!("acosh", Real, Error, elementary::acosh),
    cellwise!("atanh", Real, Error, |g, [x]| elementary::odd_part(g, Op::Log1p, x)),

    cellwise!("logit", Real, Nan, probability::logit),
    unary!("inv_logit", InvLogit),
    cellwise!("inv_cloglog", Real, Nan, probability::inv_cloglog),
    unary!("expm1", Expm1),
    cellwise!("log1p", Real, Error, |g, [x]| g.unary(Op::Log1p, x)),
    cellwise!("log1m", Real, Error, |g, [x]| probability::of_negated(g, Op::Log1p, x)),
    unary!("log1p_exp", Log1pExp),
    cellwise!("log1m_exp", Real, Nan, probability::log1m_exp),
    cellwise!("log_diff_exp", Real, Nan, probability::log_diff_exp),
    cellwise!("log_inv_logit", Real, Nan, probability::log_inv_logit),
    cellwise!("log1m_inv_logit", Real, Nan, |g, [x]| probability::negated(g, Op::Log1pExp, x)),
    cellwise!("log_inv_logit_diff", Real, Nan, probability::log_inv_logit_diff),
    cellwise!("lmultiply", Real, Nan, probability::lmultiply),
    cellwise!("multiply_log", Real, Nan, probability::lmultiply),
    cellwise!("binary_log_loss", IntAt(0), Nan, probability::binary_log_loss),

    special!("erf", Real, Nan, Erf / 1),
    special!("erfc", Real, Nan, Erfc / 1),
    cellwise!("inv_erfc", Real, Error, probability::inv_erfc),
    cellwise!("Phi", Real, Nan, probability::phi),
    cellwise!("Phi_approx", Real, Nan, probability::phi_approx),
    special!("inv_Phi", Real, Error, InvPhi / 1),
    special!("std_normal_qf", Real, Error, InvPhi / 1),
    special!("std_normal_log_qf", Real, Error, InvLogPhi / 1),
    special!("owens_t", Real, Nan, OwensT / 2),

    special!("tgamma", Real, Error, Tgamma / 1),
    special!("lgamma", Real, Nan, Lgamma / 1),
    special!("digamma", Real, Nan, Digamma / 1),
    special!("trigamma", Real, Nan, Trigamma / 1),
    Builtin { name: "lmgamma", call: lmgamma },
    cellwise!("gamma_p", Real, Error, |g, [a, x]| probability::exp_of(g, Special::LogGammaP, &[a, x])),
    cellwise!("gamma_q", Real, Error, |g, [a, x]| probability::exp_of(g, Special::LogGammaQ, &[a, x])),
    cellwise!("beta", Real, Nan, |g, [a, b]| probability::exp_of(g, Special::Lbeta, &[a, b])),
    special!("lbeta", Real, Error, Lbeta / 2),
    cellwise!("inc_beta", Real, Error, |g, x: [Scalar; 3]| probability::exp_of(g, Special::LogIncBeta, &x)),
    special!("inv_inc_beta", Real, Error, InvIncBeta / 3),
    special!("choose", Ints, Error, Choose / 2),
    special!("lchoose", Real, Error, Lchoose / 2),
    special!("binomial_coefficient_log", Real, Error, Lchoose / 2),
    cellwise!("falling_factorial", Factorial, Error, probability::falling_factorial),
    special!("rising_factorial", Factorial, Error, RisingFactorial / 2),
    cellwise!("log_falling_factorial", Real, Error, probability::log_falling_factorial),
    cellwise!("log_rising_factorial", Real, Error, probability::log_rising_factorial),

    special!("bessel_first_kind", IntAt(0), Error, BesselJ / 2),
    special!("bessel_second_kind", IntAt(0), Error, BesselY / 2),
    special!("modified_bessel_first_kind", IntAt(0), Error, BesselI / 2),
    special!("modified_bessel_second_kind", IntAt(0), Error, BesselK / 2),
    special!("log_modified_bessel_first_kind", Real, Error, LogBesselI / 2),
];

/// One draw, from a new uniform and scalar arguments.
fn draw(context: &mut dyn Context, special: Special, arguments: &[Value]) -> Outcome<Scalar> {
    let scalars: Option<Vec<_>> = arguments.iter().map(Value::scalar).collect();
    let mut operands =
        scalars.filter(|x| x.len() + 1 == special.definition().arity).ok_or(Fault::Signature)?;
    operands.insert(0, context.uniform());
    Ok(context.graph().special(special, &operands))
}

macro_rules! random {
    ($name:literal, $kind:ident, $special:ident) => {
        Builtin {
            name: $name,
            call: |context, arguments| {
                draw(context, Special::$special, arguments).map(Value::$kind)
            },
        }
    };
}

pub const INTRINSICS: &[Builtin] = &[
    special!("log_Phi", Real, Nan, LogPhi / 1),
    special!("log_gamma_p", Real, Nan, LogGammaP / 2),
    special!("log_gamma_q", Real, Nan, LogGammaQ / 2),
    special!("log_inc_beta", Real, Nan, LogIncBeta / 3),
    special!("stirling_error", Real, Nan, StirlingError / 1),
    special!("log_rising", Real, Nan, LogRising / 2),
    special!("log1pmx", Real, Nan, Log1pmx / 1),
    special!("expm1mx", Real, Nan, Expm1mx / 1),
    special!("log_bessel_i", Real, Nan, LogBesselI / 2),
    Builtin {
        name: "unit_uniform_rng",
        call: |context, arguments| match arguments {
            [] => Ok(Value::Real(context.uniform())),
            _ => Err(Fault::Signature),
        },
    },
    random!("std_gamma_rng", Real, StdGammaRng),
    random!("log_std_gamma_rng", Real, LogStdGammaRng),
    random!("poisson_count_rng", Int, PoissonRng),
    random!("binomial_count_rng", Int, BinomialRng),
    random!("std_von_mises_rng", Real, VonMisesRng),
];
