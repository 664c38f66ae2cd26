//! Cuts iterations into read-backs, and their ticks into dispatches. No result depends on the cuts.

use std::ops::Range;

use super::variant::Bill;
use crate::backend::Span;
use crate::transition::Steps;

/// The shader sums acceptance in f32, so it sums no more iterations than this.
const LONGEST_SEGMENT: u32 = 1024;

/// Iterations whose results are read back together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    pub iterations: Range<u32>,
    /// 0 keeps no draws.
    pub thin: u32,
    /// The iterations since the last draw.
    pub phase: u32,
    /// Its draws, by their numbers in the span.
    pub draws: Range<usize>,
}

impl Segment {
    pub fn single(iteration: u32) -> Self {
        Self { iterations: iteration..iteration + 1, thin: 0, phase: 0, draws: 0..0 }
    }
}

/// Segments of at most `most_draws` draws, whose gradients a `u32` can count.
pub fn segments(span: &Span, most_draws: usize, steps: Steps) -> Vec<Segment> {
    let longest = LONGEST_SEGMENT.min(u32::MAX / steps.most);
    let mut segments = Vec::new();
    let mut start = span.iterations.start;
    while start < span.iterations.end {
        let done = start - span.iterations.start;
        let mut length = longest.min(span.iterations.end - start);
        let (mut phase, mut draws) = (0, 0..0);
        if let Some(thin) = span.thin {
            phase = done % thin;
            let room = most_draws as u64 * u64::from(thin) - u64::from(phase);
            length = room.min(length.into()) as u32;
            draws = (done / thin) as usize..((done + length) / thin) as usize;
        }
        let (iterations, thin) = (start..start + length, span.thin.unwrap_or(0));
        segments.push(Segment { iterations, thin, phase, draws });
        start += length;
    }
    segments
}

/// How far chains that run in step have come.
pub struct Progress {
    pub iterations: Range<u32>,
    pub steps: Steps,
    pub taken: u32,
    /// Whether a dispatch may end in the middle of an iteration.
    pub resumes: bool,
}

impl Progress {
    /// The ticks and the cost of the next fused dispatch, within a limit on loops and one on cost.
    /// It takes whole iterations if it can, since a trajectory is costly to put aside.
    pub fn next_dispatch(&mut self, limits: [(Bill, usize); 2]) -> (u32, usize) {
        let mut spent = limits.map(|(bill, _)| bill.dispatch);
        let mut ticks = 0;
        while !self.iterations.is_empty() {
            let wanted = self.steps.at(self.iterations.start) - self.taken;
            let affordable = |i: usize| {
                let (bill, limit) = limits[i];
                limit.saturating_sub(spent[i] + bill.iteration) / bill.tick
            };
            let count = affordable(0).min(affordable(1)).min(wanted as usize) as u32;
            if count < wanted && ticks > 0 {
                break;
            }
            let count = if self.resumes { count.max(1) } else { wanted };
            for (spent, (bill, _)) in spent.iter_mut().zip(limits) {
                *spent += bill.iteration + count as usize * bill.tick;
            }
            ticks += count;
            if count < wanted {
                self.taken += count;
                break;
            }
            (self.iterations.start, self.taken) = (self.iterations.start + 1, 0);
        }
        (ticks, spent[1])
    }
}
