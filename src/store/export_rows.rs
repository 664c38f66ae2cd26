//! The draws as lines of text, chain after chain, in bounded memory.

use std::io::Write;
use std::ops::Range;

use rayon::prelude::*;

use super::{Kind, Reader, grid};
use crate::error::Result;

/// The most values that are held at once, or else one draw of one chain.
pub const MOST_VALUES: usize = 1 << 24;
/// The values in a piece of text, and the pieces that are made at once.
const PIECE: (usize, usize) = (1 << 14, 64);

/// An element of a series.
pub struct Column {
    pub name: String,
    pub series: usize,
    pub element: usize,
}

/// Whole lines of one chain.
pub struct Piece {
    pub chain: usize,
    pub draws: Range<usize>,
    pub text: Vec<u8>,
}

pub struct Rows<'a> {
    pub reader: &'a Reader,
    pub columns: Vec<Column>,
    /// Whether a line starts with its chain and its draw, counted from 1.
    pub numbered: bool,
    pub most_values: usize,
}

impl Rows<'_> {
    /// Hands every piece to `take`, in order, for as long as it returns `true`.
    pub fn for_each(&self, mut take: impl FnMut(Piece) -> Result<bool>) -> Result<()> {
        let (header, all_draws) = (self.reader.header(), self.reader.draws());
        let width = self.columns.len().max(1);
        let lines = (self.most_values / width).max(1);
        let mut is_used = vec![false; header.series.len()];
        self.columns.iter().for_each(|column| is_used[column.series] = true);

        for (_, chains) in grid::cover(0..header.chains, (lines / all_draws.max(1)).max(1)) {
            for (_, draws) in grid::cover(0..all_draws, lines) {
                let read = |place: usize| {
                    let elements = 0..if is_used[place] { header.series[place].size() } else { 0 };
                    self.reader.read_part(place, elements, chains.clone(), draws.clone())
                };
                let values = (0..is_used.len()).map(read).collect::<Result<Vec<_>>>()?;
                let held = chains.len() * draws.len();
                let format = |(chain, part): &(usize, Range<usize>)| {
                    let mut text = Vec::new();
                    for draw in part.clone() {
                        let line = (chain - chains.start) * draws.len() + draw - draws.start;
                        let value =
                            |column: &Column| values[column.series][column.element * held + line];
                        self.write_line(&mut text, *chain, draw, value);
                    }
                    Piece { chain: *chain, draws: part.clone(), text }
                };
                let of_chain = |chain| {
                    let parts = grid::cover(draws.clone(), PIECE.0.div_ceil(width));
                    parts.map(move |(_, part)| (chain, part))
                };
                for parts in chains.clone().flat_map(of_chain).collect::<Vec<_>>().chunks(PIECE.1) {
                    for piece in parts.par_iter().map(format).collect::<Vec<_>>() {
                        if !take(piece)? {
                            return Ok(());
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn write_line(
        &self,
        text: &mut Vec<u8>,
        chain: usize,
        draw: usize,
        value: impl Fn(&Column) -> f64,
    ) {
        let numbers = [chain, draw].map(|index| (index as f64 + 1.0, Kind::Integer));
        let series = &self.reader.header().series;
        let cells = self.columns.iter().map(|column| (value(column), series[column.series].kind));
        let numbers = numbers.into_iter().filter(|_| self.numbered);
        for (place, (value, kind)) in numbers.chain(cells).enumerate() {
            if place > 0 {
                text.push(b',');
            }
            write_number(text, value, kind);
        }
        text.push(b'\n');
    }
}

/// The shortest decimal that reads back as the same value; or `NaN`, `inf` or `-inf`.
fn write_number(text: &mut Vec<u8>, value: f64, kind: Kind) {
    // JSON's numbers are CSV's, and its formatter is several times as fast as the standard one.
    let written = match kind {
        _ if !value.is_finite() => write!(text, "{value}").is_ok(),
        Kind::Real => serde_json::to_writer(text, &value).is_ok(),
        Kind::Integer | Kind::Flag => serde_json::to_writer(text, &(value as i64)).is_ok(),
    };
    assert!(written, "a vector takes any text");
}
