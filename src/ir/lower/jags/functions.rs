//! The functions and operators of JAGS, most of them by way of Stan's.

use smallvec::{SmallVec, smallvec};

use super::expression::fixed;
use super::interval::Interval;
use super::machine::Machine;
use super::tensor::{Tensor, count, describe, squeezed};
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::functions::{self, linear};
use crate::ir::lower::value::{Form, Matrix, Value};
use crate::ir::{Graph, Op, Scalar};

pub struct Function {
    /// The name, and then its aliases.
    pub names: &'static str,
    /// The fewest and the most that it takes.
    pub arguments: [usize; 2],
    pub body: Body,
}

pub enum Body {
    Cellwise(fn(&mut Machine, &[Scalar]) -> Outcome<Scalar>),
    Whole(fn(&mut Machine, &[Tensor]) -> Outcome<Tensor>),
}

/// The links whose inverses are probabilities.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Logit,
    Probit,
    ComplementaryLogLog,
}

const ANY: [usize; 2] = [1, usize::MAX];

const fn cellwise(
    names: &'static str,
    arguments: usize,
    body: fn(&mut Machine, &[Scalar]) -> Outcome<Scalar>,
) -> Function {
    Function { names, arguments: [arguments; 2], body: Body::Cellwise(body) }
}

const fn whole(
    names: &'static str,
    arguments: [usize; 2],
    body: fn(&mut Machine, &[Tensor]) -> Outcome<Tensor>,
) -> Function {
    Function { names, arguments, body: Body::Whole(body) }
}

/// A function of numbers that is a few operations of the graph.
macro_rules! formula {
    ($names:literal, $arguments:literal, |$graph:ident, $x:ident| $body:expr) => {
        cellwise($names, $arguments, |machine, $x| {
            let $graph = machine.graph();
            Ok($body)
        })
    };
}

/// A function of one number that Stan has.
macro_rules! as_in_stan {
    ($names:literal, $stan:literal) => {
        cellwise($names, 1, |machine, x| scalar(machine, $stan, &[Value::Real(x[0])]))
    };
}

macro_rules! reduction {
    ($names:literal, $arguments:expr, $stan:literal) => {
        whole($names, $arguments, |machine, x| stan(machine, $stan, &[joined(x)]).map(Into::into))
    };
}

#[rustfmt::skip]
pub const FUNCTIONS: &[Function] = &[
    formula!("+", 2, |g, x| g.add(x[0], x[1])),
    Function { names: "-", arguments: [1, 2], body: Body::Cellwise(minus) },
    formula!("*", 2, |g, x| g.mul(x[0], x[1])),
    formula!("/", 2, |g, x| g.div(x[0], x[1])),
    cellwise("^ pow", 2, power),
    formula!("<", 2, |g, x| g.binary(Op::Less, x[0], x[1])),
    formula!("<=", 2, |g, x| g.binary(Op::LessEqual, x[0], x[1])),
    formula!(">", 2, |g, x| g.binary(Op::Less, x[1], x[0])),
    formula!(">=", 2, |g, x| g.binary(Op::LessEqual, x[1], x[0])),
    formula!("== equals", 2, |g, x| g.binary(Op::Equal, x[0], x[1])),
    formula!("!=", 2, |g, x| { let equal = g.binary(Op::Equal, x[0], x[1]); g.not(equal) }),
    formula!("!", 1, |g, x| g.not(x[0])),
    formula!("&&", 2, |g, x| { let [a, b] = truths(g, x); g.and(a, b) }),
    formula!("||", 2, |g, x| { let [a, b] = truths(g, x); g.or(a, b) }),
    formula!("ifelse", 3, |g, x| g.select(x[0], x[1], x[2])),
    formula!("step", 1, |g, x| g.binary(Op::LessEqual, 0.0, x[0])),
    formula!("abs", 1, |g, x| g.unary(Op::Abs, x[0])),
    formula!("sqrt", 1, |g, x| g.unary(Op::Sqrt, x[0])),
    formula!("exp", 1, |g, x| g.unary(Op::Exp, x[0])),
    formula!("log", 1, |g, x| g.unary(Op::Log, x[0])),
    formula!("round", 1, |g, x| { let up = g.add(x[0], 0.5); g.unary(Op::Floor, up) }),
    formula!("cloglog", 1, |g, x| {
        [Op::Neg, Op::Log1p, Op::Neg, Op::Log].into_iter().fold(x[0], |x, op| g.unary(op, x))
    }),
    as_in_stan!("trunc", "trunc"),
    as_in_stan!("logit", "logit"),
    as_in_stan!("probit", "inv_Phi"),
    as_in_stan!("loggam", "lgamma"),
    as_in_stan!("sin", "sin"),
    as_in_stan!("cos", "cos"),
    as_in_stan!("tan", "tan"),
    as_in_stan!("sinh", "sinh"),
    as_in_stan!("cosh", "cosh"),
    as_in_stan!("tanh", "tanh"),
    as_in_stan!("arcsin asin", "asin"),
    as_in_stan!("arccos acos", "acos"),
    as_in_stan!("arctan atan", "atan"),
    as_in_stan!("arcsinh asinh", "asinh"),
    as_in_stan!("arccosh acosh", "acosh"),
    as_in_stan!("arctanh atanh", "atanh"),
    cellwise("logfact", 1, |machine, x| {
        let next = machine.graph().add(x[0], 1.0);
        scalar(machine, "lgamma", &[Value::Real(next)])
    }),
    cellwise("ilogit", 1, |machine, x| inverse_link(machine, Link::Logit, "inv_logit", x[0])),
    cellwise("phi", 1, |machine, x| inverse_link(machine, Link::Probit, "Phi", x[0])),
    cellwise("icloglog", 1, |machine, x| {
        inverse_link(machine, Link::ComplementaryLogLog, "inv_cloglog", x[0])
    }),

    reduction!("sum dsum", ANY, "sum"),
    reduction!("prod", ANY, "prod"),
    reduction!("max", ANY, "max"),
    reduction!("min", ANY, "min"),
    reduction!("mean", [1; 2], "mean"),
    reduction!("sd", [1; 2], "sd"),
    whole("c", ANY, |_, x| {
        count(&[x.iter().map(|x| x.cells.len()).sum()])?;
        Ok(x.iter().flat_map(|x| x.cells.iter().copied()).collect())
    }),
    whole(":", [2; 2], sequence),
    whole("rep", [2; 2], repeat),
    whole("inprod", [2; 2], inner_product),
    whole("interp.lin", [3; 2], interpolate),
    whole("sort", [1; 2], |machine, x| ordering(machine, "sort_asc", &x[0])),
    whole("order", [1; 2], |machine, x| ordering(machine, "sort_indices_asc", &x[0])),
    whole("rank", [1; 2], ranks),
    whole("%*%", [2; 2], product),
    whole("t", [1; 2], |_, x| {
        let transposed = linear::transpose(&matrix(&x[0], x[0].extents("the argument")?));
        Ok(Value::from(transposed).into())
    }),
    whole("inverse", [1; 2], |machine, x| of_square(machine, "inverse_spd", &x[0])),
    whole("logdet", [1; 2], |machine, x| of_square(machine, "log_determinant_spd", &x[0])),
    whole("mexp", [1; 2], |machine, x| of_square(machine, "matrix_exp", &x[0])),
];

/// Calls one of Stan's built-ins.
pub fn stan(machine: &mut Machine, name: &str, arguments: &[Value]) -> Outcome<Value> {
    let builtin = functions::find(name).ok_or(Fault::Signature)?;
    (builtin.call)(&mut machine.evaluator, arguments)
}

fn scalar(machine: &mut Machine, name: &str, arguments: &[Value]) -> Outcome<Scalar> {
    stan(machine, name, arguments)?.scalar().ok_or(Fault::Signature)
}

fn of_square(machine: &mut Machine, name: &str, argument: &Tensor) -> Outcome<Tensor> {
    stan(machine, name, &[argument.square("the argument")?]).map(Into::into)
}

fn ordering(machine: &mut Machine, name: &str, argument: &Tensor) -> Outcome<Tensor> {
    let vector = Value::vector(argument.vector("the argument")?.to_vec());
    Ok(stan(machine, name, &[vector])?.scalars().into_iter().collect())
}

fn joined(arguments: &[Tensor]) -> Value {
    Value::vector(arguments.iter().flat_map(|x| x.cells.iter().copied()).collect())
}

fn matrix(tensor: &Tensor, [rows, columns]: [usize; 2]) -> Matrix {
    Matrix { form: Form::Matrix, rows, columns, cells: tensor.cells.to_vec() }
}

fn truths(graph: &mut Graph, x: &[Scalar]) -> [Scalar; 2] {
    [x[0], x[1]].map(|x| graph.select(x, 1.0, 0.0))
}

fn minus(machine: &mut Machine, x: &[Scalar]) -> Outcome<Scalar> {
    Ok(machine.graph().apply(if x.len() == 1 { Op::Neg } else { Op::Sub }, x))
}

/// A whole exponent is passed as an int, for which Stan's power is exact.
fn power(machine: &mut Machine, x: &[Scalar]) -> Outcome<Scalar> {
    let base = machine.interval(x[0]);
    let is_small = x[1].constant().is_some_and(|power| power.abs() <= 2.0 && power % 0.5 == 0.0);
    if x[0].node().is_some() && base.low > 0.0 && !base.whole && !is_small {
        // Vector instructions, with one logarithm for all the powers of a base.
        let graph = machine.graph();
        let log_base = graph.unary(Op::Log, x[0]);
        let log_power = graph.mul(x[1], log_base);
        return Ok(graph.unary(Op::Exp, log_power));
    }
    let exponent = if machine.interval(x[1]).whole { Value::Int } else { Value::Real };
    scalar(machine, "pow", &[Value::Real(x[0]), exponent(x[1])])
}

fn inverse_link(machine: &mut Machine, link: Link, name: &str, x: Scalar) -> Outcome<Scalar> {
    let probability = scalar(machine, name, &[Value::Real(x)])?;
    if probability.node().is_some() {
        machine.facts.links.insert(probability, (link, x));
        machine.narrow(probability, Interval::real(0.0, 1.0));
    }
    Ok(probability)
}

/// `a:b`, which is empty if b < a.
fn sequence(_: &mut Machine, ends: &[Tensor]) -> Outcome<Tensor> {
    let end =
        |tensor: &Tensor| fixed(tensor.scalar("the end of a range")?, "the end of this range");
    let (first, last) = (end(&ends[0])?, end(&ends[1])?);
    let length = count(&[(last - first + 1.0) as usize])?;
    Ok((0..length).map(|step| Scalar::Const(first + step as f64)).collect())
}

/// Repeats the whole vector, or with one count for each cell, each cell.
fn repeat(_: &mut Machine, x: &[Tensor]) -> Outcome<Tensor> {
    let cells = x[0].vector("the first argument")?;
    let each = x[1].cells.iter().map(|&cell| match fixed(cell, "the number of repeats")? {
        times if times < 0.0 => Err(Fault::Invalid("the number of repeats is negative".into())),
        times => count(&[times as usize]),
    });
    let times = each.collect::<Outcome<Vec<usize>>>()?;
    if let [times] = times[..] {
        return Ok(cells.iter().copied().cycle().take(count(&[cells.len(), times])?).collect());
    } else if times.len() != cells.len() {
        return Err(Fault::Refused("give one number of repeats, or one for each element".into()));
    }
    count(&[times.iter().sum()])?;
    Ok(cells
        .iter()
        .zip(times)
        .flat_map(|(&cell, times)| std::iter::repeat_n(cell, times))
        .collect())
}

fn mismatch(x: &[Tensor]) -> Fault {
    let (one, other) = (describe(&x[0].shape), describe(&x[1].shape));
    Fault::Refused(format!("the sizes do not match: one operand is {one} and the other {other}"))
}

fn inner_product(machine: &mut Machine, x: &[Tensor]) -> Outcome<Tensor> {
    if squeezed(&x[0].shape) != squeezed(&x[1].shape) {
        return Err(mismatch(x));
    }
    Ok(linear::inner(machine.graph(), &x[0].cells, &x[1].cells).into())
}

/// A vector is a column, or a row where only that fits. Two vectors of one length give their
/// inner product.
fn product(machine: &mut Machine, x: &[Tensor]) -> Outcome<Tensor> {
    let readings = |tensor: &Tensor| -> Outcome<SmallVec<[[usize; 2]; 2]>> {
        Ok(match tensor.extents("an operand")? {
            [1, columns] => smallvec![[1, columns], [columns, 1]],
            [rows, 1] => smallvec![[rows, 1], [1, rows]],
            extents => smallvec![extents],
        })
    };
    let (left, right) = (readings(&x[0])?, readings(&x[1])?);
    let mut pairs = right.iter().flat_map(|&b| left.iter().map(move |&a| (a, b)));
    let (a, b) = pairs.find(|(a, b)| a[1] == b[0]).ok_or_else(|| mismatch(x))?;
    if a[1] == 1 && b != right[0] {
        return Err(mismatch(x));
    }
    count(&[a[0], b[1]])?;
    let product = linear::product(&mut machine.evaluator, &matrix(&x[0], a), &matrix(&x[1], b))?;
    Ok(Tensor { shape: squeezed(&[a[0], b[1]]), cells: product.cells.into() })
}

/// Linear between the knots, and level beyond them.
fn interpolate(machine: &mut Machine, x: &[Tensor]) -> Outcome<Tensor> {
    let (at, knots) = (x[0].scalar("the first argument")?, x[1].vector("the second argument")?);
    let heights = x[2].vector("the third argument")?;
    if knots.len() != heights.len() {
        return Err(mismatch(&x[1..]));
    }
    machine.require_increasing(knots, "the knots")?;
    let (graph, mut value) = (machine.graph(), heights[0]);
    for (knots, heights) in knots.windows(2).zip(heights.windows(2)) {
        let (run, rise) = (graph.sub(knots[1], knots[0]), graph.sub(heights[1], heights[0]));
        let (past, slope) = (graph.sub(at, knots[0]), graph.div(rise, run));
        let covered = graph.binary(Op::Min, past, run);
        let height = graph.apply(Op::MulAdd, &[slope, covered, heights[0]]);
        let reached = graph.binary(Op::Less, knots[0], at);
        value = graph.select(reached, height, value);
    }
    Ok(value.into())
}

/// Equal values are ranked in their order.
fn ranks(machine: &mut Machine, x: &[Tensor]) -> Outcome<Tensor> {
    let order = ordering(machine, "sort_indices_asc", &x[0])?;
    ordering(machine, "sort_indices_asc", &order)
}
