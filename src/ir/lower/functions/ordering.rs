//! Sorting, ranks and quantiles.

use std::cmp::Ordering;

use super::arguments::{exactly, index, known, like, number_array, only, reserve, sequence};
use super::{Builtin, builtin};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Type, Value};
use crate::ir::{Graph, Op, Scalar};

pub const BUILTINS: &[Builtin] = &[
    builtin("sort_asc", |context, x| sort(context, only(x)?, Direction::Ascending)),
    builtin("sort_desc", |context, x| sort(context, only(x)?, Direction::Descending)),
    builtin("sort_indices_asc", |context, x| indices(context, only(x)?, Direction::Ascending)),
    builtin("sort_indices_desc", |context, x| indices(context, only(x)?, Direction::Descending)),
    builtin("rank", |context, x| {
        let [values, place] = exactly(x)?;
        let (graph, values) = (context.graph(), sequence(values)?);
        let own = values[index(place, "the index", values.len())?];
        let smaller: Vec<_> = values.iter().map(|&x| graph.binary(Op::Less, x, own)).collect();
        Ok(Value::Int(graph.sum(smaller)))
    }),
    builtin("quantile", quantile),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
}

/// A value and the place, from 0, that it came from.
#[derive(Clone, Copy)]
struct Entry {
    value: Scalar,
    place: Scalar,
}

/// The places, from 0, of the values in sorted order. Equal values keep their order.
pub fn sorting_order(
    context: &mut dyn Context,
    values: &[Scalar],
    direction: Direction,
) -> Outcome<Vec<Scalar>> {
    Ok(sorted(context, values, direction, true)?.iter().map(|entry| entry.place).collect())
}

fn sorted_values(
    context: &mut dyn Context,
    values: &[Scalar],
    direction: Direction,
) -> Outcome<Vec<Scalar>> {
    Ok(sorted(context, values, direction, false)?.iter().map(|entry| entry.value).collect())
}

/// Unless `with_places`, the places of unknown values are not followed.
fn sorted(
    context: &mut dyn Context,
    values: &[Scalar],
    direction: Direction,
    with_places: bool,
) -> Outcome<Vec<Entry>> {
    if values.iter().any(|value| value.constant().is_some_and(f64::is_nan)) {
        return Err(Fault::Invalid("NaN cannot be sorted".into()));
    }
    let entry = |(place, &value)| Entry { value, place: (place as f64).into() };
    let mut entries: Vec<_> = values.iter().enumerate().map(entry).collect();
    if known(values).is_some() {
        entries.sort_by(|a, b| {
            let order = a.value.constant().partial_cmp(&b.value.constant());
            let order = order.unwrap_or(Ordering::Equal);
            if direction == Direction::Ascending { order } else { order.reverse() }
        });
        return Ok(entries);
    }
    let levels = values.len().ilog2() as usize + 1;
    reserve(context, &[values.len(), levels, levels, 2])?;
    let graph = context.graph();
    for (i, j) in network(values.len()) {
        let (a, b) = (entries[i], entries[j]);
        let mut exchange = match direction {
            Direction::Ascending => graph.binary(Op::Less, b.value, a.value),
            Direction::Descending => graph.binary(Op::Less, a.value, b.value),
        };
        if with_places {
            let tied = graph.binary(Op::Equal, a.value, b.value);
            let out_of_order = graph.binary(Op::Less, b.place, a.place);
            exchange = graph.select(tied, out_of_order, exchange);
            [entries[i].place, entries[j].place] = swap(graph, exchange, a.place, b.place);
        }
        [entries[i].value, entries[j].value] = swap(graph, exchange, a.value, b.value);
    }
    Ok(entries)
}

fn swap(graph: &mut Graph, condition: Scalar, a: Scalar, b: Scalar) -> [Scalar; 2] {
    [graph.select(condition, b, a), graph.select(condition, a, b)]
}

/// The comparisons of Batcher's odd–even merge sort, for any length.
fn network(length: usize) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for level in 0..length.next_power_of_two().ilog2() {
        let run = 1 << level;
        for gap in (0..=level).rev().map(|k| 1 << k) {
            // A merge first compares its two runs place by place, then repairs at halving gaps.
            let starts = (0..length.saturating_sub(gap)).filter(|i| (i & gap == 0) == (gap == run));
            let same_merge = |i: &usize| i / (2 * run) == (i + gap) / (2 * run);
            pairs.extend(starts.filter(same_merge).map(|i| (i, i + gap)));
        }
    }
    pairs
}

fn sort(context: &mut dyn Context, values: &Value, direction: Direction) -> Outcome<Value> {
    Ok(like(values, sorted_values(context, &sequence(values)?, direction)?))
}

fn indices(context: &mut dyn Context, values: &Value, direction: Direction) -> Outcome<Value> {
    let order = sorting_order(context, &sequence(values)?, direction)?;
    Ok(number_array(Type::Int, order.into_iter().map(|place| context.graph().add(place, 1.0))))
}

/// Linear interpolation between order statistics: Hyndman and Fan's seventh definition, as in R.
fn quantile(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let [values, probabilities] = exactly(arguments)?;
    let values = sorted_values(context, &sequence(values)?, Direction::Ascending)?;
    let mut at = |probability: Scalar| {
        let p = probability.constant().ok_or_else(|| Fault::NotKnown("the probability".into()))?;
        if !(0.0..=1.0).contains(&p) {
            return Err(Fault::Invalid(format!("the probability is {p}, but must lie in [0, 1]")));
        }
        let Some(last) = values.len().checked_sub(1) else { return Ok(Scalar::ZERO) };
        let position = p * last as f64;
        let (below, share) = (position as usize, position.fract());
        if share == 0.0 {
            return Ok(values[below]);
        }
        let terms = [((1.0 - share).into(), values[below]), (share.into(), values[below + 1])];
        Ok(context.graph().dot(terms))
    };
    if let Some(probability) = probabilities.scalar() {
        return at(probability).map(Value::Real);
    }
    let quantiles = sequence(probabilities)?.iter().map(|&p| at(p)).collect::<Outcome<Vec<_>>>()?;
    Ok(number_array(Type::Real, quantiles.into_iter().filter(|_| !values.is_empty())))
}

#[cfg(test)]
mod tests {
    use super::network;

    /// A network that sorts every sequence of zeros and ones sorts every sequence.
    #[test]
    fn the_network_sorts_every_binary_sequence() {
        for length in 0..=13 {
            let pairs = network(length);
            for bits in 0..1u32 << length {
                let mut values: Vec<_> = (0..length).map(|i| bits >> i & 1).collect();
                for &(i, j) in &pairs {
                    (values[i], values[j]) = (values[i].min(values[j]), values[i].max(values[j]));
                }
                assert!(values.is_sorted(), "{bits:b} of length {length}");
            }
        }
    }
}
