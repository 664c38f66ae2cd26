//! How a run's draws become the store's series, and come back from them.

use std::ops::Range;

use super::checkpoint::Tallied;
use super::compiled::Compiled;
use super::draws::{Draws, Points};
use super::elements::Elements;
use super::memory::Memory;
use super::moments::Moments;
use crate::backend::{Batch, Detail};
use crate::error::{Error, Result};
use crate::ir::{Op, Role};
use crate::store::{Header, Kind, Part, Reader, Series};

/// The series of the unconstrained coordinates that no parameter equals.
const UNCONSTRAINED: &str = "unconstrained";
const ENERGY: &str = "energy";

/// A statistic, from the details of a draw and of the one before it in the batch.
type Statistic = (&'static str, Kind, fn(&Detail, &Detail) -> f64);

const STATISTICS: [Statistic; 4] = [
    ("lp", Kind::Real, |_, now| now.log_density),
    ("acceptance_rate", Kind::Real, |_, now| now.acceptance),
    ("n_steps", Kind::Integer, |_, now| now.gradients.into()),
    ("diverging", Kind::Flag, |before, now| (now.divergences > before.divergences).into()),
];

/// See [`super::checkpoint::Choices::homes`].
pub fn homes(compiled: &Compiled) -> Vec<Option<usize>> {
    let model = &compiled.model;
    let parameters = model.variables.iter().filter(|variable| variable.role == Role::Parameter);
    let outputs = &model.outputs[..parameters.map(|variable| variable.size()).sum()];
    let mut homes = vec![None; compiled.dimension()];
    for (element, output) in outputs.iter().enumerate() {
        if let Some(Op::Input(coordinate)) = output.node().map(|node| model.graph.op(node)) {
            homes[coordinate as usize] = Some(element);
        }
    }
    homes
}

fn homeless(homes: &[Option<usize>]) -> Vec<usize> {
    (0..homes.len()).filter(|&coordinate| homes[coordinate].is_none()).collect()
}

/// The model's variables, and then the series of [`further_values`].
pub fn list(compiled: &Compiled, homes: &[Option<usize>]) -> Vec<Series> {
    let mut series: Vec<_> = compiled.model.variables.iter().map(Series::of).collect();
    series.push(Series::statistic(ENERGY, Kind::Real));
    series.extend(STATISTICS.map(|(name, kind, _)| Series::statistic(name, kind)));
    let shape = vec![homeless(homes).len()];
    if shape != [0] {
        let name = UNCONSTRAINED.into();
        series.push(Series { name, part: Part::Internal, kind: Kind::Real, shape });
    }
    series
}

/// The series after the model's variables, at `points`, which are this `piece` of `batch`.
pub fn further_values(
    homes: &[Option<usize>],
    points: &Points,
    batch: &Batch,
    piece: Range<usize>,
) -> Vec<Vec<f64>> {
    let mut values = vec![points.energies.concat()];
    values.extend(STATISTICS.map(|(_, _, of)| {
        let mut values = Vec::with_capacity(points.count());
        for chain in batch.details.chunks(batch.details.len() / batch.tallies.len()) {
            let before =
                |draw: usize| draw.checked_sub(1).map_or_else(Detail::default, |i| chain[i]);
            values.extend(piece.clone().map(|draw| of(&before(draw), &chain[draw])));
        }
        values
    }));
    let homeless = homeless(homes);
    if !homeless.is_empty() {
        let mut columns = vec![0.0; homeless.len() * points.count()];
        for number in 0..points.count() {
            let position = points.position(number / points.draws, number % points.draws);
            for (column, &coordinate) in homeless.iter().enumerate() {
                columns[column * points.count() + number] = position[coordinate];
            }
        }
        values.push(columns);
    }
    values
}

/// The draws that the run held at its last commit, or as many of them as `memory` now allows.
pub fn reload(
    reader: &Reader,
    compiled: &Compiled,
    homes: &[Option<usize>],
    mut tally: Tallied,
    memory: Memory,
) -> Result<Draws> {
    let Header { chains, group_size, .. } = *reader.header();
    if tally.kept != reader.draws() {
        return Err(Error::input("the run is damaged: its checkpoint does not match its draws"));
    }
    while tally.kept / tally.stride > memory.held_draws(chains, homes.len()) {
        if tally.moments.is_none() {
            let elements = Elements::new(compiled, memory);
            tally.moments = Some(stored_moments(reader, &elements, homes, tally.thin)?);
        }
        tally.stride *= 2;
    }
    let mut draws = Draws::blank(chains, group_size, homes.len(), tally)?;
    fill(&mut draws, reader, homes, 0, memory)?;
    Ok(draws)
}

/// The moments of all stored draws, of which only some are in memory at a time.
fn stored_moments(
    reader: &Reader,
    elements: &Elements,
    homes: &[Option<usize>],
    thin: u32,
) -> Result<Moments> {
    let Header { chains, group_size, .. } = *reader.header();
    let (most, all) = (elements.memory.held_draws(chains, homes.len()), reader.draws());
    let mut moments = Moments::new(elements.count());
    for first in (0..all).step_by(most) {
        let kept = most.min(all - first);
        let tally =
            Tallied { iterations: 0, tallies: Vec::new(), kept, thin, stride: 1, moments: None };
        let mut draws = Draws::blank(chains, group_size, homes.len(), tally)?;
        fill(&mut draws, reader, homes, first, elements.memory)?;
        for piece in elements.pieces(chains, kept) {
            elements.values(&draws.points(piece).after(first), Some(&mut moments));
        }
    }
    Ok(moments)
}

/// Sets blank draws to the stored ones that follow the first `skipped`.
fn fill(
    draws: &mut Draws,
    reader: &Reader,
    homes: &[Option<usize>],
    skipped: usize,
    memory: Memory,
) -> Result<()> {
    let chains = draws.layout.chains;
    let (stride, held) = (draws.stride, draws.layout.draws);
    let most = memory.reading_numbers();
    for (place, targets) in targets(reader.header(), homes).iter().enumerate() {
        for elements in reader.batches(place, most) {
            let targets = &targets[elements.clone()];
            if targets.iter().all(Option::is_none) {
                continue;
            }
            let piece = (most / (elements.len() * chains * stride)).max(1);
            for first in (0..held).step_by(piece) {
                let end = held.min(first + piece);
                let span = skipped + (first + 1) * stride - 1..skipped + end * stride;
                let values = reader.read_part(place, elements.clone(), 0..chains, span.clone())?;
                for (column, target) in values.chunks(chains * span.len()).zip(targets) {
                    let Some(target) = *target else { continue };
                    for (chain, values) in column.chunks(span.len()).enumerate() {
                        draws.set(chain, target, first, values.iter().step_by(stride));
                    }
                }
            }
        }
    }
    Ok(())
}

/// For each element of each series, the coordinate that it holds. The energy counts as one more.
fn targets(header: &Header, homes: &[Option<usize>]) -> Vec<Vec<Option<usize>>> {
    let mut of_elements = vec![None; header.variables().map(|(_, series)| series.size()).sum()];
    for (coordinate, home) in homes.iter().enumerate() {
        if let Some(element) = *home {
            of_elements[element] = Some(coordinate);
        }
    }
    let mut of_elements = of_elements.into_iter();
    let of_series = |series: &Series| match (series.part, series.name.as_str()) {
        (part, _) if part.is_posterior() => of_elements.by_ref().take(series.size()).collect(),
        (Part::Statistic, ENERGY) => vec![Some(homes.len())],
        (Part::Internal, UNCONSTRAINED) => homeless(homes).into_iter().map(Some).collect(),
        _ => vec![None; series.size()],
    };
    header.series.iter().map(of_series).collect()
}
