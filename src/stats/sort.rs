//! The one sort that each variable needs.
//!
//! A radix sort on the f32 nearest to each draw's distance from a typical draw puts almost all in
//! order, whatever the location and tails. Draws whose f32 keys collide are then compared in full.

use super::kernels::unit_scale;

const BUCKETS: usize = 1 << 11;
/// Where an entry's three 11-bit digits begin. The lower two share a bit, which does no harm.
const HIGH: u32 = 53;
const MIDDLE: u32 = 42;
const LOW: u32 = 32;
/// As many entries as fit twice in a level-2 cache.
const CACHED_ENTRIES: usize = 1 << 15;
/// Below this, clearing the buckets costs more than comparing.
const FEWEST_FOR_RADIX: usize = 512;

/// Draws in ascending order, with the place that each came from.
#[derive(Default)]
pub struct Sorted {
    pub values: Vec<f64>,
    /// The sort key in the high half, and the place in the low half.
    pub entries: Vec<u64>,
    spare: Vec<u64>,
}

#[inline]
pub fn place(entry: u64) -> usize {
    entry as u32 as usize
}

impl Sorted {
    /// Sorts finite values, of which there are between 1 and 2³² − 1.
    pub fn sort(&mut self, values: &[f64]) {
        self.make_entries(values);
        if values.len() < FEWEST_FOR_RADIX {
            self.entries.sort_unstable();
        } else {
            self.radix_sort();
        }
        self.values.clear();
        self.values.extend(self.entries.iter().map(|&entry| values[place(entry)]));
        self.order_collisions(values);
    }

    /// Drops the draws that came from place `count` or later.
    pub fn keep_first(&mut self, count: usize) {
        if count < self.values.len() {
            let mut entries = self.entries.iter();
            self.values.retain(|_| entries.next().is_some_and(|&entry| place(entry) < count));
            self.entries.retain(|&entry| place(entry) < count);
        }
    }

    /// The two draws around a quantile and the weight of the upper one: R's type 7.
    fn bracket(&self, probability: f64) -> (f64, f64, f64) {
        let count = self.values.len();
        let rank = count as f64 * probability + (1.0 - probability);
        let lower = (rank as usize).min(count - 1).max(1);
        let weight = (rank - lower as f64).clamp(0.0, 1.0);
        (self.values[lower - 1], self.values[lower.min(count - 1)], weight)
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        let (lower, upper, _) = self.bracket(probability);
        self.tail_boundary(probability).clamp(lower, upper)
    }

    /// The quantile as ArviZ rounds it, which decides the side that draws tied with it fall on.
    pub fn tail_boundary(&self, probability: f64) -> f64 {
        let (lower, upper, weight) = self.bracket(probability);
        (1.0 - weight) * lower + weight * upper
    }

    pub fn median(&self) -> f64 {
        let count = self.values.len();
        self.values[(count - 1) / 2].midpoint(self.values[count / 2])
    }

    /// Whether one value makes up most of the draws, as with the indicator of a rare event.
    pub fn is_mostly_one_value(&self) -> bool {
        let median = self.median();
        let ties = self.values.partition_point(|&x| x <= median)
            - self.values.partition_point(|&x| x < median);
        4 * ties > 3 * self.values.len()
    }

    fn make_entries(&mut self, values: &[f64]) {
        let mut sample: [f64; 9] = std::array::from_fn(|index| values[index * values.len() / 9]);
        sample.sort_unstable_by(f64::total_cmp);
        let (typical, scale) = (sample[4], unit_scale(sample[0].abs().max(sample[8].abs())));
        self.entries.clear();
        self.entries.extend(values.iter().enumerate().map(|(place, value)| {
            let bits = (((value - typical) * scale) as f32).to_bits();
            // Flipping the sign of positive floats and all bits of negative ones orders them.
            let key = bits ^ ((bits.cast_signed() >> 31).cast_unsigned() | 1 << 31);
            u64::from(key) << 32 | place as u64
        }));
    }

    fn radix_sort(&mut self) {
        self.spare.resize(self.entries.len(), 0);
        if self.entries.len() <= CACHED_ENTRIES {
            distribute::<LOW>(&self.entries, &mut self.spare);
            distribute::<MIDDLE>(&self.spare, &mut self.entries);
            distribute::<HIGH>(&self.entries, &mut self.spare);
        } else {
            // Taking the high digit first leaves pieces that fit in the cache.
            let mut start = 0;
            for end in distribute::<HIGH>(&self.entries, &mut self.spare) {
                let range = start..end as usize;
                start = range.end;
                let (piece, spare) = (&mut self.spare[range.clone()], &mut self.entries[range]);
                if piece.len() < FEWEST_FOR_RADIX {
                    piece.sort_unstable();
                } else {
                    distribute::<LOW>(piece, spare);
                    distribute::<MIDDLE>(spare, piece);
                }
            }
        }
        std::mem::swap(&mut self.entries, &mut self.spare);
    }

    fn order_collisions(&mut self, values: &[f64]) {
        let mut done = 0;
        while let Some(offset) = self.values[done..].windows(2).position(|pair| pair[1] < pair[0]) {
            let at = done + offset;
            let key = self.entries[at] >> 32;
            let collides = |entry: &&u64| **entry >> 32 == key;
            let start = at - self.entries[..at].iter().rev().take_while(collides).count();
            done = at + self.entries[at..].iter().take_while(collides).count();
            let run = &mut self.entries[start..done];
            run.sort_unstable_by(|&a, &b| values[place(a)].total_cmp(&values[place(b)]));
            for (value, &entry) in self.values[start..done].iter_mut().zip(run.iter()) {
                *value = values[place(entry)];
            }
        }
    }
}

/// A stable counting sort on the digit at bit `SHIFT`. Returns where each bucket ends.
fn distribute<const SHIFT: u32>(input: &[u64], output: &mut [u64]) -> [u32; BUCKETS] {
    let digit = |entry: u64| (entry >> SHIFT) as usize % BUCKETS;
    let mut next = [0_u32; BUCKETS];
    input.iter().for_each(|&entry| next[digit(entry)] += 1);
    let mut total = 0;
    for slot in &mut next {
        total += std::mem::replace(slot, total);
    }
    for &entry in input {
        let slot = &mut next[digit(entry)];
        output[*slot as usize] = entry;
        *slot += 1;
    }
    next
}
