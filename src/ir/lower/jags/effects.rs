//! Rescales normal random effects, so that HMC meets no funnel.
//!
//! BUGS models write θ ~ N(μ, σ²) centred, which suits Gibbs. Where σ can be small beside the
//! standard error √v that the data alone gives θ, no one step size suits HMC. The coordinate is
//! therefore z in θ = μ + z σ / √(σ² + v). Given μ and σ its variance is about v whatever σ is: the
//! effect is centred where its data are strong, and non-centred where they are weak. Any v gives
//! the same posterior, so a rough one from the observations' Fisher information serves.

use rustc_hash::FxHashMap;

use super::law::{Form, Law};
use super::machine::Machine;
use super::survey::{Fate, Survey};
use crate::ir::{Graph, Op, Scalar};

/// How many nodes of one predictor are searched for effects.
const SEARCHED: usize = 128;
/// p (1 − p), for a typical p.
const BERNOULLI_INFORMATION: f64 = 0.2;

/// What a stochastic node tells of an effect in its first parameter.
#[derive(Clone, Copy)]
enum Information {
    Known(f64),
    /// This many times the node's own precision.
    OfPrecision(f64),
    /// The node is latent, or not linear in the effect with a known slope.
    Unclear,
}

/// For each normal node with an unknown precision, the nodes whose first parameter holds it.
#[derive(Default)]
pub struct Effects(FxHashMap<usize, Vec<(usize, Information)>>);

impl Effects {
    /// Notes a univariate node, after all that it reads, in the graph of the survey.
    pub fn note(&mut self, machine: &Machine, node: usize, law: &Law) {
        let Form::Family(family, parameters) = &law.form else { return };
        let (graph, observed) = (&machine.evaluator.graph, machine.observed(node)[0]);
        let linked = |p: &Scalar| machine.facts.links.get(p).map(|link| link.1);
        let found = match (family.base, &parameters[..], observed) {
            ("normal", &[mean, _], Some(_)) => Some((mean, Information::OfPrecision(1.0))),
            ("bernoulli", [p], _) => linked(p).zip(Some(Information::Known(BERNOULLI_INFORMATION))),
            ("binomial", [Scalar::Const(n), p], Some(y)) => {
                linked(p).zip(Some(Information::Known((y + 0.5) * (n - y + 0.5) / (n + 1.0))))
            }
            ("poisson", &[rate], Some(y)) => {
                exponent(graph, rate).zip(Some(Information::Known(y + 0.5)))
            }
            _ => None,
        };
        let (predictor, information) = found.unwrap_or((parameters[0], Information::Unclear));
        if !self.0.is_empty() {
            self.search(graph, node, predictor, information);
        }
        if family.base == "normal" && observed.is_none() && parameters[1].node().is_some() {
            self.0.insert(node, Vec::new());
        }
    }

    fn search(&mut self, graph: &Graph, reader: usize, predictor: Scalar, own: Information) {
        let mut pending = vec![(predictor, Some(1.0))];
        for _ in 0..SEARCHED {
            let Some((value, slope)) = pending.pop() else { return };
            let Some(id) = value.node() else { continue };
            let times = |factor: Scalar| slope.zip(factor.constant()).map(|(a, b)| a * b);
            match (graph.op(id), graph.operands(id)) {
                (Op::Input(effect), _) => {
                    let information = match (own, slope.map(|slope: f64| slope * slope)) {
                        (Information::Known(x), Some(square)) => Information::Known(x * square),
                        (Information::OfPrecision(_), Some(x)) => Information::OfPrecision(x),
                        _ => Information::Unclear,
                    };
                    let readers = self.0.get_mut(&(effect as usize));
                    readers.into_iter().for_each(|readers| readers.push((reader, information)));
                }
                (Op::Add | Op::Sub | Op::Neg, parts) => {
                    pending.extend(parts.iter().map(|&part| (part, slope)));
                }
                (Op::Mul | Op::Dot, pairs) => pending.extend(
                    pairs.chunks(2).flat_map(|x| [(x[0], times(x[1])), (x[1], times(x[0]))]),
                ),
                (_, operands) => pending.extend(operands.iter().map(|&operand| (operand, None))),
            }
        }
    }

    /// Whether any effect is read by some node.
    pub fn any(&self) -> bool {
        self.0.values().any(|readers| !readers.is_empty())
    }
}

/// The η of a rate `exp(η)` or `known × exp(η)`.
fn exponent(graph: &Graph, rate: Scalar) -> Option<Scalar> {
    let power = match graph.matches(rate, Op::Mul) {
        Some(&[Scalar::Const(_), power] | &[power, Scalar::Const(_)]) => power,
        _ => rate,
    };
    Some(graph.matches(power, Op::Exp)?[0])
}

impl Machine<'_> {
    /// The offset and the multiplier of a node that is an effect whose information is clear.
    pub fn rescaling(&mut self, survey: &Survey, node: usize, law: &Law) -> Option<[Scalar; 2]> {
        let (Form::Family(_, parameters), readers) =
            (&law.form, survey.effects.as_ref()?.0.get(&node)?)
        else {
            return None;
        };
        let mut shares: Vec<(f64, Scalar)> = Vec::new();
        for &(reader, information) in readers.iter().filter(|x| survey.fates[x.0] != Fate::Forward)
        {
            let (weight, factor) = match information {
                Information::Unclear => return None,
                Information::Known(known) => (known, Scalar::ONE),
                // A precision that comes later in the order than the effect is of no use.
                Information::OfPrecision(weight) => {
                    self.counters.clone_from(&self.nodes[reader].counters);
                    let precision = self.value(&self.stochastic(reader)?.0.arguments[1]).ok()?;
                    (weight, precision.cells[0])
                }
            };
            match shares.last_mut().filter(|last| last.1 == factor) {
                Some(last) => last.0 += weight,
                None => shares.push((weight, factor)),
            }
        }
        shares.retain(|share| share.0 > 0.0);
        let graph = self.graph();
        let information = graph.dot(shares.into_iter().map(|(x, factor)| (x.into(), factor)));
        if information.constant().is_some_and(|known| !known.is_normal()) {
            return None;
        }
        let (own, theirs) = (graph.unary(Op::Square, parameters[1]), graph.div(1.0, information));
        let variance = graph.add(own, theirs);
        let spread = graph.unary(Op::Sqrt, variance);
        Some([parameters[0], graph.div(parameters[1], spread)])
    }
}
