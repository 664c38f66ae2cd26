//! Rank normalisation (Vehtari et al. 2021): each draw becomes the normal score of its rank.

use std::hint::select_unpredictable;

use super::normal::NormalScores;
use super::sort::{Sorted, place};

/// Writes each draw's score to the place that it came from. Ties share their average rank.
pub fn normalise(sorted: &Sorted, scores: &NormalScores, output: &mut Vec<f64>) {
    let (values, entries) = (&sorted.values[..], &sorted.entries[..]);
    output.resize(values.len(), 0.0);
    let output = output.as_mut_slice();
    let untied = scores.untied();
    let mut start = 0;
    for run in values.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        if run.len() == 1 {
            output[place(entries[start])] = untied[start];
        } else {
            let score = scores.tied(start, end);
            entries[start..end].iter().for_each(|&entry| output[place(entry)] = score);
        }
        start = end;
    }
}

/// Orders the distances from the median, by merging the draws below it with those above.
pub fn fold(sorted: &Sorted, folded: &mut Sorted) {
    let (values, entries) = (&sorted.values[..], &sorted.entries[..]);
    let median = sorted.median();
    folded.values.resize(values.len(), 0.0);
    folded.entries.resize(values.len(), 0);
    // The farthest draw that is left is at one of the two ends, so neither side can run out.
    let (mut low, mut high) = (0, values.len() - 1);
    for (distance, entry) in folded.values.iter_mut().zip(&mut folded.entries).rev() {
        let (below, above) = (median - values[low], values[high] - median);
        let take_low = below >= above;
        *distance = below.max(above);
        *entry = entries[select_unpredictable(take_low, low, high)];
        low += usize::from(take_low);
        high = high.wrapping_sub(usize::from(!take_low));
    }
}
