//! Reads from a stored run what the table and the page need, within a bound on memory.

use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::extras::{Extra, Figures};
use super::page::{Iteration, MOST_PLOTTED, Page, Subset};
use super::selection::select;
use crate::error::{Error, Result};
use crate::run::{Summary, summarise_stored};
use crate::stats::Marginal;
use crate::store::{Reader, SourceKind, WarmupStep};

/// The values that are read at once: 64 MiB.
const BATCH_VALUES: usize = 1 << 23;
/// The values behind all of a page's plots, and the most behind one variable's.
const PLOTTED_VALUES: (usize, usize) = (1 << 25, 1 << 20);
const ENERGY_VALUES: usize = 1 << 18;
/// The elements and chains that are read together for a page.
const BLOCK: (usize, usize) = (64, 1024);

/// A stored run with its summary.
pub struct Stored {
    reader: Reader,
    /// With only the chosen variables.
    pub summary: Summary,
    /// The series and the element of each of the summary's variables.
    elements: Vec<(usize, usize)>,
    /// How many variables were not chosen.
    omitted: usize,
}

impl Stored {
    /// `patterns` choose among the variables, as `select` describes.
    pub fn open(folder: &Path, patterns: &[String]) -> Result<Self> {
        let mut summary = summarise_stored(folder)?;
        let reader = Reader::open(folder)?;
        let each = reader.header().variables();
        let all: Vec<_> =
            each.flat_map(|(place, series)| (0..series.size()).map(move |i| (place, i))).collect();
        if all.len() != summary.variables.len() || reader.draws() < summary.draws {
            return Err(Error::runtime(format!(
                "the run in {} changed while it was being read; try again",
                folder.display()
            )));
        }
        let names: Vec<&str> =
            summary.variables.iter().map(|variable| variable.name.as_str()).collect();
        let chosen = select(&names, patterns)?;
        summary.variables = chosen.iter().map(|&place| summary.variables[place].clone()).collect();
        let elements = chosen.iter().map(|&place| all[place]).collect();
        Ok(Self { reader, summary, elements, omitted: all.len() - chosen.len() })
    }

    /// The extras of the variables at these ascending places, from all their draws.
    pub fn measure(&self, places: &[usize], extras: &[Extra]) -> Result<Vec<Vec<Figures>>> {
        if extras.is_empty() {
            return Ok(Vec::new());
        }
        let Summary { chains, draws, .. } = self.summary;
        let of_draws = |draws: &[f64]| {
            let is_defined = draws.iter().all(|draw| draw.is_finite());
            let marginal = is_defined.then(|| Marginal::of(draws.to_vec())).flatten();
            extras.iter().map(|extra| marginal.as_ref().map(|x| extra.measure(x))).collect()
        };
        let (mut figures, count) = (Vec::new(), chains * draws);
        for (series, span, wanted) in self.neighbours(places, 4 * BATCH_VALUES / count) {
            let values = self.reader.read_part(series, span, 0..chains, 0..draws)?;
            figures.par_extend(wanted.par_iter().map(|&i| of_draws(&values[i * count..][..count])));
        }
        Ok(figures)
    }

    /// Cuts `places` into runs that lie in one series and span at most `most` of its elements:
    /// the series, the span, and the places within the span.
    fn neighbours(&self, places: &[usize], most: usize) -> Vec<(usize, Range<usize>, Vec<usize>)> {
        let mut runs: Vec<(usize, Range<usize>, Vec<usize>)> = Vec::new();
        for &(series, element) in places.iter().map(|&place| &self.elements[place]) {
            match runs.last_mut() {
                Some((of, span, wanted))
                    if *of == series && (span.end..span.start + most).contains(&element) =>
                {
                    span.end = element + 1;
                    wanted.push(element - span.start);
                }
                _ => runs.push((series, element..element + 1, vec![0])),
            }
        }
        runs
    }

    pub fn page(&self) -> Result<String> {
        let (summary, header) = (&self.summary, self.reader.header());
        let each = PLOTTED_VALUES.0 / summary.variables.len().clamp(1, MOST_PLOTTED);
        let subset = Subset::within(summary, each.min(PLOTTED_VALUES.1));
        let diverging = match header.statistic("diverging") {
            Some(series) => self.read_subset(series, 0..1, &[0], subset)?.concat(),
            None => vec![0.0; subset.chains * subset.draws],
        };
        let files = |kind| header.sources.iter().filter(move |source| source.kind == kind);
        let page = Page {
            summary,
            omitted: self.omitted,
            model: files(SourceKind::Model)
                .chain(files(SourceKind::Include))
                .map(|file| (file.name.clone(), String::from_utf8_lossy(&file.bytes).into()))
                .collect(),
            warmup: self.reader.commit().warmup.iter().map(iteration).collect(),
            subset,
            diverging: diverging.into_iter().map(|flag| flag != 0.0).collect(),
            energy: self.energy()?,
            read: &|places| {
                let runs = self.neighbours(places, BLOCK.0).into_iter();
                let runs = runs
                    .map(|(series, span, wanted)| self.read_subset(series, span, &wanted, subset));
                Ok(runs.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
            },
        };
        page.render()
    }

    /// The subset's draws of the `wanted` places in a span of elements.
    fn read_subset(
        &self,
        series: usize,
        span: Range<usize>,
        wanted: &[usize],
        subset: Subset,
    ) -> Result<Vec<Vec<f64>>> {
        let mut kept = vec![vec![0.0; subset.chains * subset.draws]; wanted.len()];
        let multiples = |range: &Range<usize>, stride: usize| {
            let start = range.start;
            (start.div_ceil(stride)..range.end.div_ceil(stride))
                .map(move |i| (i, i * stride - start))
        };
        for chains in blocks(self.summary.chains, BLOCK.1) {
            for draws in blocks(self.summary.draws, BATCH_VALUES / (span.len() * chains.len())) {
                let values =
                    self.reader.read_part(series, span.clone(), chains.clone(), draws.clone())?;
                for (kept, element) in kept.iter_mut().zip(wanted) {
                    for (chain, row) in multiples(&chains, subset.chain_stride) {
                        let read = &values[(element * chains.len() + row) * draws.len()..];
                        for (draw, column) in multiples(&draws, subset.draw_stride) {
                            kept[chain * subset.draws + draw] = read[column];
                        }
                    }
                }
            }
        }
        Ok(kept)
    }

    /// The energies of the first chains, without thinning, for the samplers that have an E-BFMI.
    fn energy(&self) -> Result<Vec<Vec<f64>>> {
        let series = self.reader.header().statistic("energy");
        let Some(series) = series.filter(|_| self.summary.ebfmi.is_some()) else {
            return Ok(Vec::new());
        };
        let draws = self.summary.draws.min(ENERGY_VALUES);
        let chains = self.summary.chains.min(ENERGY_VALUES / draws);
        let values = self.reader.read_part(series, 0..1, 0..chains, 0..draws)?;
        Ok(values.chunks(draws).map(Vec::from).collect())
    }
}

fn blocks(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(size).map(move |start| start..count.min(start + size))
}

fn iteration(step: &WarmupStep) -> Iteration {
    let WarmupStep { iteration, step_size, steps, acceptance, log_density, .. } = *step;
    Iteration {
        number: iteration.into(),
        stage: step.stage.clone(),
        step_size,
        steps,
        acceptance,
        log_density,
    }
}
