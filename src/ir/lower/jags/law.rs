//! A univariate distribution with its parameters: its density, its tails and its draws.

use std::f64::consts::LN_2;

use super::callee::Univariate;
use super::expression::fixed;
use super::family::{Domain, End, Family, NEGATIVE_BINOMIAL_BY_MEAN, Parameters};
use super::functions::Link;
use super::interval::Interval;
use super::machine::Machine;
use super::tensor::{Tensor, count};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::evaluate::number;
use crate::ir::lower::functions::mixtures::log_softmax;
use crate::ir::lower::value::Value;
use crate::ir::{Graph, Op, Scalar};
use crate::math;

const INFINITY: f64 = f64::INFINITY;

/// The least and the greatest value, both included.
pub type Limits = [Scalar; 2];

pub const UNLIMITED: Limits = [Scalar::Const(-INFINITY), Scalar::Const(INFINITY)];

pub struct Law {
    pub form: Form,
    pub support: Limits,
    pub discrete: bool,
}

pub enum Form {
    /// With the library's parameters.
    Family(&'static Family, Parameters),
    /// The probabilities, up to a factor, of the whole numbers from this one on.
    Weights(f64, Vec<Scalar>),
    Flat,
}

impl Law {
    /// The log density throughout the support, if this is a uniform with known ends.
    pub fn level(&self) -> Option<f64> {
        let [low, high] = [self.support[0].constant()?, self.support[1].constant()?];
        matches!(self.form, Form::Family(family, _) if family.base == "uniform")
            .then(|| -(high - low).ln())
    }
}

/// The values that lie in both.
pub fn intersection(graph: &mut Graph, a: Limits, b: Limits) -> Limits {
    [(0, Op::Max), (1, Op::Min)].map(|(side, op)| match (a[side], b[side]) {
        (open, other) | (other, open) if open == UNLIMITED[side] || open == other => other,
        (one, other) => graph.binary(op, one, other),
    })
}

impl Machine<'_> {
    pub fn law(&mut self, kind: Univariate, arguments: &[Tensor]) -> Outcome<Law> {
        let (first, weights) = match kind {
            Univariate::Family(family) => {
                let named = arguments.iter().zip(family.parameters);
                let given = named.map(|(argument, parameter)| argument.scalar(parameter.0));
                return self.family_law(family, &given.collect::<Outcome<Parameters>>()?);
            }
            Univariate::Flat => {
                return Ok(Law { form: Form::Flat, support: UNLIMITED, discrete: false });
            }
            Univariate::Categorical => (1.0, self.weights(&arguments[0])?.to_vec()),
            Univariate::Hypergeometric => self.hypergeometric(arguments)?,
        };
        let support = [first.into(), (first + weights.len() as f64 - 1.0).into()];
        Ok(Law { form: Form::Weights(first, weights), support, discrete: true })
    }

    pub fn family_law(&mut self, family: &'static Family, given: &[Scalar]) -> Outcome<Law> {
        if let Some(by_mean) = family.by_mean(self.graph(), given) {
            return self.family_law(&NEGATIVE_BINOMIAL_BY_MEAN, &by_mean);
        }
        for (&value, &(name, domain)) in given.iter().zip(family.parameters) {
            self.require_domain(value, name, domain)?;
        }
        let support = family.support.map(|end| match end {
            End::At(value) => value.into(),
            End::Parameter(position) => given[position],
        });
        if family.base == "uniform" {
            let ordered = self.graph().binary(Op::Less, given[0], given[1]);
            self.evaluator.require(ordered, "ends", &|| "a must be less than b".into())?;
        }
        let form = Form::Family(family, (family.convert)(self.graph(), given));
        Ok(Law { form, support, discrete: family.is_discrete() })
    }

    pub fn weights<'t>(&mut self, argument: &'t Tensor) -> Outcome<&'t [Scalar]> {
        let weights = argument.vector("the probabilities")?;
        for &weight in weights {
            self.require_domain(weight, "a probability", Domain::NonNegative)?;
        }
        if weights.iter().all(|weight| weight.is(0.0)) {
            return Err(Fault::Invalid("the probabilities are all 0".into()));
        }
        Ok(weights)
    }

    /// Fisher's noncentral hypergeometric: weights C(n1, y) C(n2, m1 − y) ψʸ.
    fn hypergeometric(&mut self, arguments: &[Tensor]) -> Outcome<(f64, Vec<Scalar>)> {
        let mut sizes = [0.0; 3];
        for ((size, argument), name) in sizes.iter_mut().zip(arguments).zip(["n1", "n2", "m1"]) {
            *size = fixed(argument.scalar(name)?, name)?;
            self.require_domain((*size).into(), name, Domain::Count)?;
        }
        let ([white, black, drawn], odds) = (sizes, arguments[3].scalar("psi")?);
        self.require_domain(odds, "psi", Domain::Positive)?;
        let (first, last) = ((drawn - black).max(0.0), white.min(drawn));
        if first > last {
            return Err(Fault::Invalid("m1 must be at most n1 + n2".into()));
        }
        let length = count(&[(last - first + 1.0) as usize])?;
        self.evaluator.spend(length)?;
        let graph = self.graph();
        let log_odds = graph.unary(Op::Log, odds);
        let log_weight = |step: usize| {
            let y = first + step as f64;
            let ways = math::lchoose(white, y) + math::lchoose(black, drawn - y);
            graph.dot([(y.into(), log_odds), (ways.into(), Scalar::ONE)])
        };
        let logs: Vec<_> = (0..length).map(log_weight).collect();
        let logs = log_softmax(graph, &logs);
        let weights: Vec<_> = logs.into_iter().map(|log| graph.unary(Op::Exp, log)).collect();
        self.facts.simplexes.insert(weights.clone());
        Ok((first, weights))
    }

    /// Outside its domain a known parameter is an error, and an unknown one rejects the point.
    pub fn require_domain(&mut self, value: Scalar, name: &str, domain: Domain) -> Outcome<()> {
        let (demand, low, high) = match domain {
            Domain::Real => ("finite", -INFINITY, INFINITY),
            Domain::Positive => ("positive and finite", 0.0, INFINITY),
            Domain::NonNegative => ("at least 0, and finite", 0.0, INFINITY),
            Domain::Probability => ("from 0 to 1", 0.0, 1.0),
            Domain::Count => ("a whole number, at least 0", 0.0, INFINITY),
        };
        let mut holds = match value {
            Scalar::Const(known) => f64::from(known.is_finite()).into(),
            Scalar::Node(_) if domain == Domain::Real => return Ok(()),
            // A NaN rejects a point by way of its density, but a draw's comparisons would hide it.
            Scalar::Node(_) if self.drawing => self.graph().binary(Op::Equal, value, value),
            Scalar::Node(_) => Scalar::ONE,
        };
        let inside = self.within(value, [low.into(), high.into()], domain == Domain::Count);
        holds = self.graph().and(holds, inside);
        if domain == Domain::Positive && self.interval(value).low <= 0.0 {
            let positive = self.graph().binary(Op::Less, 0.0, value);
            holds =
                if value.node().is_some() { positive } else { self.graph().and(holds, positive) };
        }
        self.evaluator.require(holds, name, &|| match value {
            Scalar::Const(known) => format!("{name} is {}, but must be {demand}", number(known)),
            Scalar::Node(_) => format!("{name} must be {demand}"),
        })
    }

    /// The truth of "the value lies within the limits", less the parts that always hold.
    pub fn within(&mut self, value: Scalar, [low, high]: Limits, whole: bool) -> Scalar {
        let [own, below, above] = [value, low, high].map(|x| self.interval(x));
        let (graph, mut holds) = (self.graph(), Scalar::ONE);
        for (small, large, certain) in
            [(low, value, below.high <= own.low), (value, high, own.high <= above.low)]
        {
            if !certain {
                let ordered = graph.binary(Op::LessEqual, small, large);
                holds = graph.and(holds, ordered);
            }
        }
        if whole && !own.whole {
            let floor = graph.unary(Op::Floor, value);
            let is_whole = graph.binary(Op::Equal, floor, value);
            holds = graph.and(holds, is_whole);
        }
        holds
    }

    /// What is known of a value within these limits.
    pub fn spread(&mut self, [low, high]: Limits, whole: bool) -> Interval {
        Interval { low: self.interval(low).low, high: self.interval(high).high, whole }
    }

    fn library_call(&mut self, name: &str, leading: &[Scalar], rest: &[Scalar]) -> Outcome<Scalar> {
        let function = self.evaluator.trace_library(name)?;
        let operands: Parameters = leading.iter().chain(rest).copied().collect();
        Ok(self.graph().apply(Op::Call(function), &operands))
    }

    /// The log density at a value in the support.
    pub fn log_density(&mut self, law: &Law, value: Scalar) -> Outcome<Scalar> {
        let (family, parameters) = match &law.form {
            Form::Flat => return Ok(Scalar::ZERO),
            Form::Weights(first, weights) => return Ok(self.log_share(*first, weights, value)),
            Form::Family(family, parameters) => (family, &parameters[..]),
        };
        // On the link's scale the density stays accurate where the probability rounds to 0 or 1.
        let (trials, probability) = match (family.base, parameters) {
            ("bernoulli", &[probability]) => (Scalar::ONE, Some(probability)),
            ("binomial", &[trials, probability]) => (trials, Some(probability)),
            _ => (Scalar::ONE, None),
        };
        let linked = probability.and_then(|probability| self.facts.links.get(&probability));
        let Some(&(link, predictor)) = linked else {
            let name = [family.base, if law.discrete { "_lpmf" } else { "_lpdf" }].concat();
            return self.library_call(&name, &[value], parameters);
        };
        let name = match link {
            Link::Logit if trials.is(1.0) => {
                return self.library_call("bernoulli_logit_lpmf", &[value], &[predictor]);
            }
            Link::Logit => "binomial_logit_lpmf",
            Link::Probit => "binomial_probit_lpmf",
            Link::ComplementaryLogLog => "binomial_cloglog_lpmf",
        };
        self.library_call(name, &[value], &[trials, predictor])
    }

    pub fn log_density_anywhere(&mut self, law: &Law, value: Scalar) -> Outcome<Scalar> {
        let inside = self.within(value, law.support, law.discrete);
        let log_density = self.log_density(law, value)?;
        Ok(self.graph().select(inside, log_density, -INFINITY))
    }

    fn log_share(&mut self, first: f64, weights: &[Scalar], value: Scalar) -> Scalar {
        let own = match value {
            Scalar::Const(known) => weights.get((known - first) as usize).copied(),
            Scalar::Node(_) => None,
        };
        let log_weight = match own {
            Some(weight) => logarithm(self.graph(), weight, 0),
            None => {
                let logs: Vec<_> = weights.iter().map(|&x| logarithm(self.graph(), x, 0)).collect();
                self.choose(value, logs.into_iter().enumerate().map(|(k, x)| (first + k as f64, x)))
            }
        };
        let total = self.total(weights);
        let log_total = self.graph().unary(Op::Log, total);
        self.graph().sub(log_weight, log_total)
    }

    /// The sum of these weights: exactly 1 for a simplex, or for a choice among simplexes.
    pub fn total(&mut self, weights: &[Scalar]) -> Scalar {
        if self.is_simplex(weights, 0) { Scalar::ONE } else { self.graph().sum(weights.to_vec()) }
    }

    fn is_simplex(&self, weights: &[Scalar], depth: usize) -> bool {
        let graph = &self.evaluator.graph;
        let choices: Option<Vec<_>> =
            weights.iter().map(|&x| graph.matches(x, Op::Select)).collect();
        match choices {
            Some(choices)
                if depth < CHOICE_DEPTH && choices.iter().all(|x| x[0] == choices[0][0]) =>
            {
                let arm = |side: usize| choices.iter().map(|x| x[side]).collect::<Vec<_>>();
                self.facts.simplexes.contains(&arm(1)) && self.is_simplex(&arm(2), depth + 1)
            }
            _ => self.facts.simplexes.contains(weights),
        }
    }

    /// log P(Y ≤ at) and log P(Y > at), for `at` in the support, or for a count just below it.
    fn tails(&mut self, law: &Law, at: Scalar) -> Outcome<[Scalar; 2]> {
        let (family, parameters) = match &law.form {
            Form::Family(family, parameters) if family.has("lcdf") => (family, parameters),
            _ => return Err(Fault::Refused("this distribution cannot be truncated".into())),
        };
        let mut tail =
            |name: &str| self.library_call(&[family.base, name].concat(), &[at], parameters);
        Ok([tail("_lcdf")?, tail("_lccdf")?])
    }

    /// The tails just below the limits and at their top.
    fn ends(&mut self, law: &Law, [low, high]: Limits) -> Outcome<[[Scalar; 2]; 2]> {
        let nothing = Scalar::Const(-INFINITY);
        let below = self.graph().sub(low, f64::from(law.discrete));
        Ok([
            if low == law.support[0] { [nothing, Scalar::ZERO] } else { self.tails(law, below)? },
            if high == law.support[1] { [Scalar::ZERO, nothing] } else { self.tails(law, high)? },
        ])
    }

    /// The log probability of limits that lie within the support.
    pub fn log_mass(&mut self, law: &Law, limits: Limits) -> Outcome<Scalar> {
        if matches!(law.form, Form::Flat) {
            return Ok(Scalar::ZERO);
        }
        let [low, high] = self.ends(law, limits)?;
        if low[0].is(-INFINITY) {
            return Ok(high[0]);
        } else if high[1].is(-INFINITY) {
            return Ok(low[1]);
        }
        // Past the median both lower tails round towards 1, so the upper ones are subtracted there.
        let left = self.graph().binary(Op::Less, low[0], -LN_2);
        let larger = self.graph().select(left, high[0], low[1]);
        let smaller = self.graph().select(left, low[0], high[1]);
        Ok(self.evaluator.log_difference(larger, smaller))
    }

    /// P(Y ≤ at), anywhere.
    pub fn probability(&mut self, law: &Law, at: Scalar) -> Outcome<Scalar> {
        let at = if law.discrete { self.graph().unary(Op::Floor, at) } else { at };
        let [_, top] = intersection(self.graph(), law.support, [UNLIMITED[0], at]);
        let reached = self.within(at, [law.support[0], UNLIMITED[1]], false);
        let log_below = self.log_mass(law, [law.support[0], top])?;
        let below = self.graph().unary(Op::Exp, log_below);
        Ok(self.graph().select(reached, below, 0.0))
    }

    /// The value with these log probabilities below and above it.
    pub fn quantile(&mut self, law: &Law, tails: [Scalar; 2]) -> Outcome<Scalar> {
        let Form::Family(family, parameters) = &law.form else { return Err(Fault::Signature) };
        let arguments: Vec<_> = tails.iter().chain(parameters).map(|&x| Value::Real(x)).collect();
        let name = [family.base, "_quantile"].concat();
        self.evaluator.call_library(&name, &arguments)?.scalar().ok_or(Fault::Signature)
    }

    /// A draw from the whole support.
    pub fn draw(&mut self, law: &Law) -> Outcome<Scalar> {
        let (first, name, arguments) = match &law.form {
            Form::Flat => return Err(Fault::Refused("nothing can be drawn from it".into())),
            Form::Weights(first, weights) => {
                (first - 1.0, "categorical", vec![Value::vector(weights.clone())])
            }
            Form::Family(family, parameters) => {
                (0.0, family.base, parameters.iter().copied().map(Value::Real).collect())
            }
        };
        let draw = self.evaluator.call_library(&[name, "_rng"].concat(), &arguments)?;
        Ok(self.graph().add(draw.scalar().ok_or(Fault::Signature)?, first))
    }

    /// A draw within limits, by inversion. Both tails are mixed from their values at the two ends,
    /// on the log scale, so the draw is accurate however far out the limits lie.
    pub fn draw_within(&mut self, law: &Law, limits: Limits) -> Outcome<Scalar> {
        let [low, high] = self.ends(law, limits)?;
        let uniform = self.evaluator.uniform();
        let mut mix =
            |side: usize| self.library_call("log_blend", &[uniform], &[high[side], low[side]]);
        let tails = [mix(0)?, mix(1)?];
        self.quantile(law, tails)
    }

    /// A whole number that is likely to have some probability.
    pub fn typical(&mut self, law: &Law) -> Scalar {
        let graph = self.graph();
        let mean = match &law.form {
            Form::Family(family, x) => match family.base {
                // A latent 1 explains any observation in the usual models: a site is occupied,
                // an animal is alive, a count is not a structural zero.
                "bernoulli" => return graph.binary(Op::Less, 0.0, x[0]),
                "binomial" => graph.mul(x[0], x[1]),
                "neg_binomial" => graph.div(x[0], x[1]),
                "beta_binomial" => graph.mul(x[0], 0.5),
                _ => x[0],
            },
            Form::Weights(first, weights) => {
                let (mut best, mut greatest) = (Scalar::Const(*first), weights[0]);
                for (step, &weight) in weights.iter().enumerate().skip(1) {
                    let better = graph.binary(Op::Less, greatest, weight);
                    best = graph.select(better, first + step as f64, best);
                    greatest = graph.select(better, weight, greatest);
                }
                return best;
            }
            Form::Flat => Scalar::ZERO,
        };
        let raised = graph.add(mean, 0.5);
        graph.unary(Op::Floor, raised)
    }
}

/// How far a chain of selects is followed.
const CHOICE_DEPTH: usize = 64;

/// The logarithm, taken inside any selects, where all the observations that choose share it.
fn logarithm(graph: &mut Graph, value: Scalar, depth: usize) -> Scalar {
    match graph.matches(value, Op::Select) {
        Some(&[condition, yes, no]) if depth < CHOICE_DEPTH => {
            let (yes, no) = (graph.unary(Op::Log, yes), logarithm(graph, no, depth + 1));
            graph.select(condition, yes, no)
        }
        _ => graph.unary(Op::Log, value),
    }
}
