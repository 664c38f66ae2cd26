//! Weighs a prior that can be drawn from, by the share of its draws that the model accepts.
//!
//! A vague prior draws numbers that f64 cannot hold: half of Gamma(0.001, 0.001) rounds to 0. A
//! check that fails only after such a loss says nothing against the model.

use crate::backend::Stop;
use crate::error::Result;
use crate::ir::simplify::{expand, use_counts};
use crate::ir::{ForwardPrior, Graph, NodeId, Op, Scalar, SiteId, Values};
use crate::random::{Key, Purpose};

/// The draws visit about this many operands, but their number stays within the range.
const BUDGET: usize = 30_000_000;
const DRAWS: [usize; 2] = [1 << 10, 1 << 16];
/// Beyond this or its reciprocal, a square overflows or underflows.
const VAST: f64 = 1e150;
/// Two numbers that differ by less than this share may do so by rounding alone.
const ROUNDING: f64 = 1e-13;

/// What became of the draws.
#[derive(Default)]
pub struct Trials {
    pub count: usize,
    /// Those that the model rejects, and those whose fate was lost to rounding or overflow.
    pub rejected: usize,
    pub lost: usize,
    /// The statement that rejects most.
    pub culprit: Option<SiteId>,
    /// Whether the checks saw only draws from the prior itself.
    pub is_exact: bool,
}

pub fn simulate(prior: &ForwardPrior, key: Key, stop: &Stop) -> Result<Trials> {
    let holds = || prior.checks.iter().map(|check| check.holds);
    let uses = use_counts(&prior.graph, holds());
    let matters = |value: Scalar| value.node().is_some_and(|id| uses[id.index()] > 0);
    let draws: Vec<_> = prior.draws.iter().filter(|draw| matters(draw.0)).collect();
    let roots: Vec<Scalar> = holds().chain(draws.iter().map(|draw| draw.0)).collect();
    let (graph, roots) = expand(&prior.graph, &roots);
    let (checks, drawn) = roots.split_at(prior.checks.len());

    let mut trials = Trials {
        count: (BUDGET / graph.size().max(1)).clamp(DRAWS[0], DRAWS[1]),
        is_exact: !prior.stand_ins.iter().any(|&value| matters(value)),
        ..Trials::default()
    };
    let mut blame = vec![0usize; prior.sites.len()];
    let (mut uniforms, mut values) = (vec![0.0; prior.uniforms], Values::default());
    for trial in 0..trials.count {
        stop.check()?;
        let mut stream = key.stream(trial as u32, u32::MAX - 1, Purpose::Start);
        uniforms.fill_with(|| stream.uniform());
        graph.evaluate_into(&uniforms, &mut values);
        if checks.iter().all(|&check| values.get(check) != 0.0) {
            continue;
        }
        let saturated = drawn.iter().zip(&draws).filter(|&(&value, &&(_, is_whole))| {
            !values.get(value).is_finite() || (!is_whole && is_saturated(values.get(value)))
        });
        let is_lost = losses(&graph, &values, saturated.filter_map(|draw| draw.0.node()));
        let is_broken = |check: &Scalar| {
            values.get(*check) == 0.0 && check.node().is_none_or(|id| !is_lost[id.index()])
        };
        match checks.iter().position(is_broken) {
            Some(first) => {
                trials.rejected += 1;
                blame[prior.checks[first].site.0 as usize] += 1;
            }
            None => trials.lost += 1,
        }
    }
    let worst = blame.iter().zip(0..).filter(|site| *site.0 > 0).max();
    Ok(Trials { culprit: worst.map(|site| SiteId(site.1)), ..trials })
}

fn is_extreme(value: f64) -> bool {
    !(VAST.recip()..VAST).contains(&value.abs())
}

/// Whether a value is at an end of the line, the half line or the unit interval.
fn is_saturated(value: f64) -> bool {
    is_extreme(value) || value.abs() == 1.0
}

/// For each node, whether its value rests on one of `lost`, or on another that f64 could not hold.
fn losses(graph: &Graph, values: &Values, lost: impl Iterator<Item = NodeId>) -> Vec<bool> {
    let mut is_lost = vec![false; graph.len()];
    lost.for_each(|id| is_lost[id.index()] = true);
    for id in graph.ids() {
        let of = |x: &Scalar| x.node().is_some_and(|id| is_lost[id.index()]);
        let inherits = match (graph.op(id), graph.operands(id)) {
            (Op::Select, [test, yes, no]) => {
                of(test) || of(if values.get(*test) != 0.0 { yes } else { no })
            }
            (_, operands) => operands.iter().any(of),
        };
        is_lost[id.index()] |= inherits || loses(graph, values, id);
    }
    is_lost
}

/// Whether this operation overflows, saturates or cancels.
fn loses(graph: &Graph, values: &Values, id: NodeId) -> bool {
    let (value, operands) = (values.get(id.into()), graph.operands(id));
    let is_ordinary = |x: &Scalar| values.get(*x).is_normal();
    // Whole numbers tie without any rounding.
    let ties = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs() && a.fract() != 0.0;
    let is_uniform = |x: &Scalar| x.node().is_some_and(|id| matches!(graph.op(id), Op::Input(_)));
    match (graph.op(id), operands) {
        (_, operands) if !operands.iter().all(is_ordinary) => false,
        (Op::Mul | Op::Div | Op::Square | Op::Exp | Op::Log1pExp, _) => {
            !value.is_nan() && is_extreme(value)
        }
        (Op::InvLogit | Op::Expm1 | Op::Tanh, _) => is_saturated(value),
        (Op::Special(_), _) => {
            !value.is_nan() && is_saturated(value) && !operands.iter().any(is_uniform)
        }
        (Op::Sub | Op::Less | Op::LessEqual, &[a, b]) => ties(values.get(a), values.get(b)),
        _ => false,
    }
}
