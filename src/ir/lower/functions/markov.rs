//! Hidden Markov models, by the forward algorithm with rescaling (Rabiner 1989).

use super::arguments::{equal_sizes, exactly, matrix, number_array, reserve, sequence, square};
use super::mixtures::{Shifted, shifted};
use super::reductions::cumulative_sum;
use super::{Builtin, builtin, linear};
use crate::ir::lower::context::{Context, Outcome};
use crate::ir::lower::transform::Structure;
use crate::ir::lower::value::{Matrix, Type, Value};
use crate::ir::{Graph, Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("hmm_marginal", |context, x| Ok(Value::Real(Filter::run(context, x)?.log_density))),
    builtin("hmm_hidden_state_prob", |context, x| {
        Ok(Filter::run(context, x)?.smooth(context.graph()))
    }),
    builtin("hmm_latent_rng", |context, x| Ok(Filter::run(context, x)?.draw_states(context))),
];

struct Filter<'a> {
    transitions: &'a Matrix,
    /// For each time, the densities of its observation, over a common factor.
    densities: Vec<Vec<Scalar>>,
    /// For each time, the states' probabilities given the observations up to it.
    probabilities: Vec<Vec<Scalar>>,
    log_density: Scalar,
}

impl<'a> Filter<'a> {
    fn run(context: &mut dyn Context, arguments: &'a [Value]) -> Outcome<Self> {
        let [log_densities, transitions, initial] = exactly(arguments)?;
        let (log_densities, transitions) = (matrix(log_densities)?, square(transitions)?);
        let (mut predicted, states) = (sequence(initial)?.into_owned(), log_densities.rows);
        equal_sizes("the rows of the log densities", states, "the transitions", transitions.rows)?;
        equal_sizes("the rows of the log densities", states, "the initial state", predicted.len())?;
        Structure::Simplex.check(context, "the initial state", &[states], &predicted)?;
        let (name, sizes) = ("the transition matrix", [states, states]);
        Structure::RowStochastic.check(context, name, &sizes, &transitions.cells)?;
        reserve(context, &[log_densities.columns, states, states])?;

        let graph = context.graph();
        let (mut densities, mut probabilities, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for time in 0..log_densities.columns {
            let Shifted { peak, exponentials, .. } =
                shifted(graph, linear::column(log_densities, time));
            let (filtered, total) = weigh(graph, &predicted, &exponentials);
            terms.extend([peak, graph.unary(Op::Log, total)]);
            let arrive = |j| linear::inner(graph, linear::column(transitions, j), &filtered);
            predicted = (0..states).map(arrive).collect();
            densities.push(exponentials);
            probabilities.push(filtered);
        }
        Ok(Filter { transitions, densities, probabilities, log_density: graph.sum(terms) })
    }

    /// The states' probabilities given all the observations, a column for each time.
    fn smooth(mut self, graph: &mut Graph) -> Value {
        let states = self.transitions.rows;
        let mut future = vec![Scalar::ONE; states];
        for (now, densities) in self.probabilities.iter_mut().zip(&self.densities).rev() {
            *now = weigh(graph, now, &future).0;
            let (ahead, _) = weigh(graph, &future, densities);
            let leave = |i| graph.dot(linear::row(self.transitions, i).zip(ahead.iter().copied()));
            future = (0..states).map(leave).collect();
        }
        Value::matrix(states, self.probabilities.len(), self.probabilities.concat())
    }

    /// Draws the last state, then each earlier one given its successor.
    fn draw_states(self, context: &mut dyn Context) -> Value {
        let states = self.transitions.rows;
        let mut towards_next = vec![Scalar::ONE; states];
        let mut path = Vec::new();
        for filtered in self.probabilities.iter().rev() {
            let uniform = context.uniform();
            let graph = context.graph();
            let (weights, _) = weigh(graph, filtered, &towards_next);
            let mut state = Scalar::ONE;
            towards_next = linear::column(self.transitions, 0).to_vec();
            for (k, below) in (1..states).zip(cumulative_sum(graph, &weights)) {
                let passed = graph.binary(Op::Less, below, uniform);
                state = graph.add(state, passed);
                for (chance, &later) in
                    towards_next.iter_mut().zip(linear::column(self.transitions, k))
                {
                    *chance = graph.select(passed, later, *chance);
                }
            }
            path.push(state);
        }
        number_array(Type::Int, path.into_iter().rev())
    }
}

/// The products of `a` and `b` over their sum, and that sum.
fn weigh(graph: &mut Graph, a: &[Scalar], b: &[Scalar]) -> (Vec<Scalar>, Scalar) {
    let products: Vec<_> = a.iter().zip(b).map(|(&a, &b)| graph.mul(a, b)).collect();
    let total = graph.sum(products.iter().copied());
    (products.into_iter().map(|product| graph.div(product, total)).collect(), total)
}
