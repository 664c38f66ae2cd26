//! The univariate distributions whose parameters are numbers, each as one of the bundled library.

use smallvec::{SmallVec, smallvec};

use self::Domain::*;
use crate::ir::lower::distributions::library_source;
use crate::ir::{Graph, Op, Scalar};

pub type Parameters = SmallVec<[Scalar; 3]>;

pub struct Family {
    /// The name, and then its aliases.
    pub names: &'static str,
    /// As the JAGS manual names them.
    pub parameters: &'static [(&'static str, Domain)],
    /// The library's name for the distribution.
    pub base: &'static str,
    /// From the parameters of JAGS to the library's.
    pub convert: fn(&mut Graph, &[Scalar]) -> Parameters,
    pub support: [End; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Real,
    Positive,
    NonNegative,
    Probability,
    Count,
}

#[derive(Clone, Copy)]
pub enum End {
    At(f64),
    Parameter(usize),
}

const LINE: [End; 2] = [End::At(f64::NEG_INFINITY), End::At(f64::INFINITY)];
const HALF_LINE: [End; 2] = [End::At(0.0), End::At(f64::INFINITY)];
const UNIT: [End; 2] = [End::At(0.0), End::At(1.0)];

impl Family {
    /// Whether the library has the function with this suffix, such as `lcdf`.
    pub fn has(&self, suffix: &str) -> bool {
        library_source(&format!("{}_{suffix}", self.base)).is_some()
    }

    pub fn is_discrete(&self) -> bool {
        self.base.contains("binomial") || matches!(self.base, "bernoulli" | "poisson")
    }

    /// The mean and the size, if this is `dnegbin(r / (r + mean), r)`, as regressions write it.
    /// Going by way of that probability would lose a small mean to rounding.
    pub fn by_mean(&self, graph: &Graph, given: &[Scalar]) -> Option<[Scalar; 2]> {
        let ("neg_binomial", &[probability, size]) = (self.base, given) else { return None };
        let quotient = graph.matches(probability, Op::Div).filter(|parts| parts[0] == size)?;
        match *graph.matches(quotient[1], Op::Add)? {
            [own, mean] | [mean, own] if own == size => Some([mean, size]),
            _ => None,
        }
    }
}

pub const NEGATIVE_BINOMIAL_BY_MEAN: Family = Family {
    names: "",
    parameters: &[("the mean", NonNegative), ("r", Positive)],
    base: "neg_binomial_2",
    convert: unchanged,
    support: HALF_LINE,
};

macro_rules! families {
    ($($names:literal($($name:ident: $domain:ident),*) on $support:expr => $base:ident $convert:expr;)*) => {
        pub const FAMILIES: &[Family] = &[$(Family {
            names: $names,
            parameters: &[$((stringify!($name), $domain)),*],
            base: stringify!($base),
            convert: $convert,
            support: $support,
        }),*];
    };
}

families! {
    "dnorm"(mu: Real, tau: Positive) on LINE => normal by_precision;
    "dlnorm"(mu: Real, tau: Positive) on HALF_LINE => lognormal by_precision;
    "dt"(mu: Real, tau: Positive, k: Positive) on LINE => student_t
        |graph, x| smallvec![x[2], x[0], deviation(graph, x[1])];
    "dlogis"(mu: Real, tau: Positive) on LINE => logistic by_rate;
    "ddexp"(mu: Real, tau: Positive) on LINE => double_exponential by_rate;
    "dunif"(a: Real, b: Real) on [End::Parameter(0), End::Parameter(1)] => uniform unchanged;
    "dbeta"(a: Positive, b: Positive) on UNIT => beta unchanged;
    "dexp"(lambda: Positive) on HALF_LINE => exponential unchanged;
    "dgamma"(r: Positive, lambda: Positive) on HALF_LINE => gamma unchanged;
    "dchisqr dchisq"(k: Positive) on HALF_LINE => chi_square unchanged;
    "dgen.gamma dggamma"(r: Positive, lambda: Positive, b: Positive) on HALF_LINE
        => generalized_gamma unchanged;
    "df"(n: Positive, m: Positive) on HALF_LINE => snedecor unchanged;
    "dweib dweibull"(v: Positive, lambda: Positive) on HALF_LINE => weibull weibull_scale;
    "dpar"(alpha: Positive, c: Positive) on [End::Parameter(1), End::At(f64::INFINITY)] => pareto
        swapped;
    "dbern"(p: Probability) on UNIT => bernoulli unchanged;
    "dbin dbinom"(p: Probability, n: Count) on [End::At(0.0), End::Parameter(1)] => binomial swapped;
    "dpois"(lambda: NonNegative) on HALF_LINE => poisson unchanged;
    "dnegbin dnbinom"(p: Probability, r: Positive) on HALF_LINE => neg_binomial |graph, x| {
        let failure = graph.sub(1.0, x[0]);
        smallvec![x[1], graph.div(x[0], failure)]
    };
    "dbetabin"(a: Positive, b: Positive, n: Count) on [End::At(0.0), End::Parameter(2)]
        => beta_binomial |_, x| smallvec![x[2], x[0], x[1]];
}

fn unchanged(_: &mut Graph, x: &[Scalar]) -> Parameters {
    x.into()
}

fn swapped(_: &mut Graph, x: &[Scalar]) -> Parameters {
    smallvec![x[1], x[0]]
}

fn by_precision(graph: &mut Graph, x: &[Scalar]) -> Parameters {
    smallvec![x[0], deviation(graph, x[1])]
}

fn by_rate(graph: &mut Graph, x: &[Scalar]) -> Parameters {
    smallvec![x[0], graph.div(1.0, x[1])]
}

/// The scale λ^(−1/v).
fn weibull_scale(graph: &mut Graph, x: &[Scalar]) -> Parameters {
    let (log_rate, power) = (graph.unary(Op::Log, x[1]), graph.div(-1.0, x[0]));
    let log_scale = graph.mul(power, log_rate);
    smallvec![x[0], graph.unary(Op::Exp, log_scale)]
}

/// 1 / √precision. Models mostly compute the precision from a deviation or a variance, and
/// undoing that keeps a square out of reach of overflow.
fn deviation(graph: &mut Graph, precision: Scalar) -> Scalar {
    match graph.matches(precision, Op::Div) {
        Some(&[one, variance]) if one.is(1.0) => match graph.matches(variance, Op::Square) {
            Some(&[root]) if graph.matches(root, Op::Exp).is_some() => root,
            Some(&[root]) => graph.unary(Op::Abs, root),
            _ => graph.unary(Op::Sqrt, variance),
        },
        _ => {
            let root = graph.unary(Op::Sqrt, precision);
            graph.div(1.0, root)
        }
    }
}
