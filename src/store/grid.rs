//! How an array is cut into chunks.
//!
//! All arrays of a run share the chunk's extent in chains and in draws, so that a row of chunks
//! fills at once. A chunk is long in chains and narrow in elements, because summaries and plots
//! read all the draws of a few elements at a time.

use std::ops::Range;

/// The values in a chunk: 1 MiB of them, which makes the cost of a file negligible.
const CHUNK_VALUES: usize = 1 << 17;
/// Chunks split the chains at multiples of this, so that ranges of chains can be written apart.
pub const MOST_BAND: usize = 1024;

/// A chunk's extent in chains and in draws, such that a row of chunks with `width` values a draw
/// of a chain fits in `row_bytes`, and `expected_draws` leave little padding.
pub fn common_extent(
    chains: usize,
    width: usize,
    expected_draws: usize,
    row_bytes: usize,
) -> [usize; 2] {
    let along_chains = chains.clamp(1, MOST_BAND);
    let draw_bytes = 8 * chains.next_multiple_of(along_chains) * width;
    let most = (row_bytes / draw_bytes.max(1)).min(CHUNK_VALUES / along_chains);
    [along_chains, even_part(expected_draws.max(16), most)]
}

/// The whole chunk shape for a variable. Its elements in a chunk are always consecutive: the last
/// axes are whole, one is cut, and those before it have extent 1.
pub fn chunk_shape([chains, draws]: [usize; 2], shape: &[usize]) -> Vec<usize> {
    let mut room = CHUNK_VALUES / (chains * draws);
    let mut own = vec![1; shape.len()];
    for (part, &extent) in own.iter_mut().zip(shape).rev() {
        *part = even_part(extent, room);
        room = if *part < extent { 1 } else { room / *part };
    }
    [&[chains, draws][..], &own].concat()
}

/// The size of the fewest equal parts, of at most `most`, that cover `whole`.
fn even_part(whole: usize, most: usize) -> usize {
    whole.div_ceil(whole.div_ceil(most.max(1)).max(1)).max(1)
}

/// The elements that share chunks.
#[derive(Clone, Debug)]
pub struct Strip {
    /// The chunks' indexes along the variable's own axes.
    pub index: Vec<u64>,
    pub elements: Range<usize>,
}

/// The strips of a variable with chunks of `own` elements, in order.
pub fn strips(shape: &[usize], own: &[usize]) -> Vec<Strip> {
    let counts: Vec<usize> = shape.iter().zip(own).map(|(&all, &one)| all.div_ceil(one)).collect();
    let mut first = 0;
    let strip = |mut number: usize| {
        let (mut index, mut length) = (vec![0; shape.len()], 1);
        for axis in (0..shape.len()).rev() {
            let place = number % counts[axis];
            number /= counts[axis];
            index[axis] = place as u64;
            length *= own[axis].min(shape[axis] - place * own[axis]);
        }
        first += length;
        Strip { index, elements: first - length..first }
    };
    (0..counts.iter().product()).map(strip).collect()
}

/// The chunks of extent `size` that meet `range`: each one's index, and what it holds of the range.
pub fn cover(range: Range<usize>, size: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    let indexes =
        if range.is_empty() { 0..0 } else { range.start / size..range.end.div_ceil(size) };
    indexes.map(move |i| (i, range.start.max(i * size)..range.end.min((i + 1) * size)))
}
