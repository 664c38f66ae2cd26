//! Where a run's time and work went, from its events.

use std::time::Instant;

use serde::Serialize;

use super::Event;
use crate::backend::gpu::Counters;

/// What a run has done since its start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    pub iterations: u32,
    pub gradients_a_chain: f64,
    pub device: Counters,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Phase {
    pub seconds: f64,
    pub iterations: u32,
    /// One after another. The descent counts in full, though only one chain of a group makes it.
    pub gradients_a_chain: f64,
    #[serde(flatten)]
    pub device: Counters,
}

/// Rounds of draws that were discarded count as sampling.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Profile {
    /// Reading, compiling for the CPU and the device, and finding starts.
    pub compile_seconds: f64,
    pub warmup: Phase,
    pub sampling: Phase,
    pub summary_seconds: f64,
}

pub struct Profiler {
    /// Compiling, warm-up, sampling and summarising.
    phases: [Phase; 4],
    current: usize,
    since: Instant,
    spent: Spent,
}

impl Profiler {
    pub fn start() -> Self {
        Self {
            phases: Default::default(),
            current: 0,
            since: Instant::now(),
            spent: Spent::default(),
        }
    }

    pub fn observe(&mut self, event: Event) {
        let phase = &mut self.phases[self.current];
        phase.seconds += std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        match event {
            Event::Note(_) => {}
            Event::Warmup { .. } => self.current = 1,
            Event::Sampling { .. } | Event::Integrating => self.current = 2,
            Event::Summarising => self.current = 3,
            Event::Spent(spent) => {
                let earlier = std::mem::replace(&mut self.spent, spent);
                phase.iterations += spent.iterations - earlier.iterations;
                phase.gradients_a_chain += spent.gradients_a_chain - earlier.gradients_a_chain;
                phase.device.add_between(&earlier.device, &spent.device);
            }
        }
    }

    pub fn finish(mut self) -> Profile {
        self.observe(Event::Summarising);
        let [mut compile, mut warmup, mut sampling, summary] = self.phases;
        for phase in [&mut warmup, &mut sampling] {
            let compiling = phase.device.compile_seconds.min(phase.seconds);
            (phase.seconds, compile.seconds) =
                (phase.seconds - compiling, compile.seconds + compiling);
        }
        Profile {
            compile_seconds: compile.seconds,
            warmup,
            sampling,
            summary_seconds: summary.seconds,
        }
    }
}
