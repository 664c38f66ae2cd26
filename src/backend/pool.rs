//! Several back ends as one. Each holds a range of the chains, and all work at the same time.

use std::ops::Range;
use std::thread;
use std::time::Instant;

use super::{Backend, Batch, Chains, Proposals, Span, State};
use crate::error::{Error, Result};
use crate::transition::Tuning;

/// A member's thread may compile shaders, which recurses. Pages are touched only as it does.
const STACK_BYTES: usize = 64 << 20;

/// A back end whose chains use the random streams of `chains`.
pub struct Member {
    pub chains: Range<usize>,
    pub backend: Box<dyn Backend>,
}

/// Every call waits for all members. They are driven by threads of the pool's own, since their
/// time is meant to go into waiting for a device or another machine.
pub struct Pool {
    members: Vec<Member>,
    chains: Range<usize>,
    /// What each member has spent in calls.
    seconds: Vec<f64>,
}

/// A member's place among the pool's chains.
pub struct Part {
    pub own: Range<usize>,
    pub total: usize,
}

impl Part {
    /// Its rows of a vector that is laid out chain by chain.
    fn of<'a, T>(&self, rows: &'a [T]) -> &'a [T] {
        let width = rows.len() / self.total;
        &rows[self.own.start * width..self.own.end * width]
    }

    pub fn of_state(&self, state: &State) -> State {
        State {
            chains: self.of_chains(&state.chains),
            log_density: self.of(&state.log_density).to_vec(),
            gradient: self.of(&state.gradient).to_vec(),
        }
    }

    pub fn of_chains(&self, chains: &Chains) -> Chains {
        Chains {
            position: self.of(&chains.position).to_vec(),
            momentum: self.of(&chains.momentum).to_vec(),
            step_scale: self.of(&chains.step_scale).to_vec(),
        }
    }
}

impl Pool {
    /// There is at least one member, each has a chain, and each starts where the last one ends.
    pub fn new(members: Vec<Member>) -> Self {
        assert!(members.iter().all(|member| !member.chains.is_empty()));
        assert!(members.windows(2).all(|pair| pair[0].chains.end == pair[1].chains.start));
        let chains = members[0].chains.start..members[members.len() - 1].chains.end;
        Self { chains, seconds: vec![0.0; members.len()], members }
    }

    /// The number of chains that each member holds.
    pub fn shares(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.chains.len()).collect()
    }

    /// The seconds that each member has worked since this was last asked.
    pub fn take_seconds(&mut self) -> Vec<f64> {
        std::mem::replace(&mut self.seconds, vec![0.0; self.members.len()])
    }

    fn each<T: Send>(
        &mut self,
        work: impl Fn(&mut dyn Backend, Part) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (first, total) = (self.chains.start, self.chains.len());
        let members = self.members.iter_mut().zip(&mut self.seconds);
        at_once(members, |(Member { chains, backend }, seconds)| {
            let (own, began) = (chains.start - first..chains.end - first, Instant::now());
            let result = work(&mut **backend, Part { own, total });
            *seconds += began.elapsed().as_secs_f64();
            result
        })
    }
}

/// Works on every item at the same time, each on its own thread. Waits for all, even if one fails.
pub fn at_once<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (mut items, work) = (items.into_iter(), &work);
    let first = items.next();
    thread::scope(|scope| {
        let start = |item| {
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || work(item))
        };
        let threads: Vec<_> = items.map(start).collect();
        let others = threads.into_iter().map(|thread| match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => Err(Error::runtime(format!("cannot start a thread: {cause}"))),
        });
        first.map(work).into_iter().chain(others).collect()
    })
}

/// Cuts `chains` into one range for each of these positive speeds, in proportion to them. Cuts fall
/// on multiples of `unit` from the start if every range can then have a few units. A range can be
/// empty.
pub fn share(chains: Range<usize>, speeds: &[f64], unit: usize) -> Vec<Range<usize>> {
    let unit = if chains.len() >= 4 * unit * speeds.len() { unit } else { 1 };
    let units = chains.len() as f64 / unit as f64;
    let (total, mut reached, mut start) = (speeds.iter().sum::<f64>(), 0.0, chains.start);
    let range = |(number, speed): (usize, &f64)| {
        reached += speed;
        let cut = chains.start + (units * reached / total).round() as usize * unit;
        let end = if number + 1 == speeds.len() { chains.end } else { cut.min(chains.end) };
        std::mem::replace(&mut start, end)..end
    };
    speeds.iter().enumerate().map(range).collect()
}

/// One field of every part, end to end.
fn joined<P, T: Copy>(parts: &mut [P], field: impl Fn(&mut P) -> &mut Vec<T>) -> Vec<T> {
    let mut whole = Vec::with_capacity(parts.iter_mut().map(|part| field(part).len()).sum());
    parts.iter_mut().for_each(|part| whole.extend(std::mem::take(field(part))));
    whole
}

pub fn joined_batch(mut parts: Vec<Batch>) -> Batch {
    Batch {
        tallies: joined(&mut parts, |part| &mut part.tallies),
        positions: joined(&mut parts, |part| &mut part.positions),
        energies: joined(&mut parts, |part| &mut part.energies),
        details: joined(&mut parts, |part| &mut part.details),
    }
}

pub fn joined_state(mut parts: Vec<State>) -> State {
    let chains = Chains {
        position: joined(&mut parts, |part| &mut part.chains.position),
        momentum: joined(&mut parts, |part| &mut part.chains.momentum),
        step_scale: joined(&mut parts, |part| &mut part.chains.step_scale),
    };
    State {
        chains,
        log_density: joined(&mut parts, |part| &mut part.log_density),
        gradient: joined(&mut parts, |part| &mut part.gradient),
    }
}

impl Backend for Pool {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        self.each(|backend, part| backend.load(&part.of_chains(chains))).map(drop)
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.each(|backend, part| backend.scale_steps(part.of(step_scale))).map(drop)
    }

    fn state(&mut self) -> Result<State> {
        self.each(|backend, _| backend.state()).map(joined_state)
    }

    fn save(&mut self) -> Result<State> {
        self.each(|backend, _| backend.save()).map(joined_state)
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.each(|backend, part| backend.restore(&part.of_state(saved))).map(drop)
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        self.each(|backend, _| backend.advance(tuning, span)).map(joined_batch)
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        let mut parts = self.each(|backend, _| backend.propose(tuning, iteration))?;
        Ok(Proposals {
            position: joined(&mut parts, |part| &mut part.position),
            kinetic_energy: joined(&mut parts, |part| &mut part.kinetic_energy),
            kinetic_gain: joined(&mut parts, |part| &mut part.kinetic_gain),
        })
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.each(|backend, part| backend.settle(tuning, part.of(accepted))).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn all_items_are_under_way_together_and_a_failure_is_returned() {
        let meeting = Barrier::new(3);
        let work = |item: usize| {
            meeting.wait();
            if item == 4 { Err(Error::runtime("lost")) } else { Ok(item) }
        };
        assert_eq!(at_once(0..3, work), Ok(vec![0, 1, 2]));
        assert_eq!(at_once(3..6, work), Err(Error::runtime("lost")));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn shares_cover_the_chains_in_proportion_to_speed(
            first in 0..100usize,
            count in 1..5000usize,
            speeds in prop::collection::vec(1e-3..1e3, 1..9),
        ) {
            let ranges = share(first..first + count, &speeds, 64);
            prop_assert!(ranges.iter().cloned().flatten().eq(first..first + count));
            let unit = if count >= 256 * speeds.len() { 64.0 } else { 1.0 };
            for (range, speed) in ranges.iter().zip(&speeds) {
                let fair = count as f64 * speed / speeds.iter().sum::<f64>();
                prop_assert!((range.len() as f64 - fair).abs() <= unit);
            }
        }
    }
}
