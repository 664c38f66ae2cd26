use super::*;
use crate::backend::reference;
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
            assert_close("acceptance", &[split.acceptance], &[whole.acceptance], ROUNDING);
        }
    }
}

#[test]
fn many_iterations_wait_for_the_device_once() {
    let mut gpu = gpu(&coupled(3), Limits { draw_bytes: 1000, ..usual() }, 4);
    gpu.load(&starts(4, 3)).unwrap();
    let before = gpu.counters();
    gpu.advance(&Tuning::new(Method::Mala, 0.3), &every_draw(0..200)).unwrap();
    assert!(gpu.counters().submissions > before.submissions + 20);
    assert_eq!(gpu.counters().blocking_waits, before.blocking_waits + 1);
}

#[test]
fn any_number_of_chains_matches_the_reference() {
    let density = density("parameters { real x; } model { x ~ normal(1, 2); }");
    for chains in [1, 4097, 65_537] {
        let (mut gpu, mut reference) =
            (gpu(&density, usual(), chains), reference(&density, KEY, chains));
        gpu.load(&starts(chains, 1)).unwrap();
        reference.load(&starts(chains, 1)).unwrap();
        // Without an accept test, no rounding can change a decision.
        let tuning = Tuning::new(Method::Ula, 0.5);
        assert_same_run("ULA", &mut gpu, &mut reference, &tuning, &every_draw(0..1));
    }
}

#[test]
fn a_trajectory_longer_than_lavapipe_allows_gives_the_right_answer() {
    let density = density("parameters { vector[2] x; } model { x ~ std_normal(); }");
    let tuning = Tuning { steps: Steps::fixed(100_000), ..Tuning::new(Method::Hmc, 2e-4) };
    let (mut gpu, mut reference) = (gpu(&density, usual(), 2), reference(&density, KEY, 2));
    let [found, exact] = [&mut gpu as &mut dyn Backend, &mut reference].map(|backend| {
        backend.load(&starts(2, 2)).unwrap();
        backend.advance(&tuning, &every_draw(0..1)).unwrap()
    });
    assert_eq!(found.tallies[0].gradients, 100_000);
    // The roundings of 10⁵ steps add up like a random walk: 10⁻⁷ √10⁵ is a third of the tolerance.
    assert_close("draws", &found.positions, &exact.positions, ROUNDING);
}

#[test]
fn a_vector_too_long_for_one_invocation_goes_to_a_team() {
    let density = density("parameters { vector[30000] x; } model { x ~ logistic(0, 1); }");
    let tuning = Tuning::new(Method::Ula, 0.1);
    assert_eq!(
        layout(&density, Limits { solo_quads: usize::MAX, ..usual() }, &tuning),
        Layout::Team
    );
    let (mut gpu, mut reference) = (gpu(&density, usual(), 2), reference(&density, KEY, 2));
    gpu.load(&starts(2, 30_000)).unwrap();
    reference.load(&starts(2, 30_000)).unwrap();
    assert_same_run("ULA", &mut gpu, &mut reference, &tuning, &every_draw(0..1));
}
