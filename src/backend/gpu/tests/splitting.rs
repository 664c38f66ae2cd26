use super::*;
use crate::backend::{Batch, State};
use crate::transition::Steps;

fn run(density: &Density, limits: Limits, tuning: &Tuning) -> (Batch, State, Gpu) {
    let mut gpu = gpu(density, limits, 37);
    gpu.load(&starts(37, density.dimension)).unwrap();
    let batch = gpu.advance(tuning, &Span { iterations: 2..19, thin: Some(3) }).unwrap();
    (batch, gpu.state().unwrap(), gpu)
}

#[test]
fn draws_do_not_depend_on_shards_read_backs_or_dispatches() {
    let density = coupled(3);
    let hmc = Tuning { steps: Steps { least: 1, most: 9 }, ..Tuning::new(Method::Hmc, 0.3) };
    for tuning in [hmc, Tuning::new(Method::Nuts, 0.3)] {
        let (whole, state, whole_gpu) = run(&density, usual(), &tuning);
        let small = Limits { chains: 16, draw_bytes: 900, submission_seconds: 0.0, ..usual() };
        let (split, split_state, split_gpu) = run(&density, small, &tuning);
        assert!(split_gpu.counters().dispatches > 20 * whole_gpu.counters().dispatches);
        assert_eq!((split.positions, split.energies), (whole.positions, whole.energies));
        assert_eq!(split_state, state);
        for (split, whole) in split.tallies.iter().zip(&whole.tallies) {
            assert_eq!(split.gradients, whole.gradients);
            let tolerance = shaders::ROUNDING * whole.acceptance.max(1.0);
            assert!((split.acceptance - whole.acceptance).abs() <= tolerance);
        }
    }
}

#[test]
fn many_iterations_wait_for_the_device_once() {
    let mut gpu = gpu(&coupled(3), Limits { draw_bytes: 1000, ..usual() }, 4);
    gpu.load(&starts(4, 3)).unwrap();
    let before = gpu.counters();
    gpu.advance(&Tuning::new(Method::Mala, 0.3), &Span { iterations: 0..200, thin: Some(1) })
        .unwrap();
    assert!(gpu.counters().submissions > before.submissions + 20);
    assert_eq!(gpu.counters().blocking_waits, before.blocking_waits + 1);
}

/// With very many chains, every batch is of one draw.
#[test]
fn a_batch_reads_its_draws_and_tallies_but_no_state() {
    let mut gpu = gpu(&coupled(3), usual(), 4);
    gpu.load(&starts(4, 3)).unwrap();
    for draws in [1, 2] {
        let before = gpu.counters().bytes_read;
        let span = Span { iterations: 0..draws, thin: Some(1) };
        gpu.advance(&Tuning::new(Method::Mala, 0.3), &span).unwrap();
        // As in docs/scaling.md, with d rounded up to 4.
        assert_eq!(gpu.counters().bytes_read - before, 4 * (u64::from(draws) * (4 * 4 + 16) + 104));
    }
}

#[test]
fn a_warm_up_iteration_compiles_nothing_and_waits_once() {
    let mut gpu = gpu(&coupled(3), usual(), 19);
    gpu.load(&starts(19, 3)).unwrap();
    let mut iterate = |iteration: u32, rank: usize| {
        let directions = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]][..rank].concat();
        let scale = vec![1.0 / f64::from(iteration + 1); 3];
        let metric = Metric::LowRank { scale, directions, stretch: vec![0.5; rank] };
        let steps = Steps { least: 2, most: 7 };
        let span = Span { iterations: iteration..iteration + 1, thin: None };
        gpu.scale_steps(&[0.5; 19]).unwrap();
        gpu.advance(&Tuning { steps, metric, ..Tuning::new(Method::Hmc, 0.35) }, &span).unwrap();
        gpu.state().unwrap();
        gpu.counters()
    };
    let (before, after) = (iterate(0, 1), iterate(1, 2));
    assert_eq!(after.pipelines, before.pipelines);
    assert_eq!(after.blocking_waits, before.blocking_waits + 1);
    assert_eq!(after.dispatches, before.dispatches + 1);
}
