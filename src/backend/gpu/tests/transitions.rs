use super::*;
use crate::backend::reference;
use crate::ir::WHOLE_LINE;
use crate::transition::Steps;

const CHAINS: usize = 19;

fn tuning(method: Method, metric: Metric) -> Tuning {
    let long = matches!(method, Method::Hmc | Method::Underdamped | Method::Windowed(_));
    let steps = if long { Steps { least: 2, most: 7 } } else { Steps::fixed(1) };
    Tuning { jitter: 0.3, steps, max_depth: 4, metric, ..Tuning::new(method, 0.35) }
}

fn assert_transitions_match(
    dimension: usize,
    limits: Limits,
    expected: Layout,
    tunings: &[Tuning],
) {
    // Only a truncated proposal heeds a range that no check enforces.
    let ranges =
        (0..dimension).map(|i| if i % 3 == 0 { [-1.1, 1.2] } else { WHOLE_LINE }).collect();
    let density = Density { ranges, ..coupled(dimension) };
    let (mut gpu, mut reference) =
        (gpu(&density, limits, CHAINS), reference(&density, KEY, CHAINS));
    for tuning in tunings {
        let what = format!("{:?}, {:?}", tuning.method, MetricShape::of(&tuning.metric).kind);
        assert_eq!(layout(&density, limits, tuning), expected, "{what}");
        gpu.load(&starts(CHAINS, dimension)).unwrap();
        reference.load(&starts(CHAINS, dimension)).unwrap();
        assert_same_run(&what, &mut gpu, &mut reference, tuning, &every_draw(5..7));
    }
}

/// A method's code and a metric's meet only in `kick` and `drift`. So it is enough that each method
/// and each metric occurs in a layout; `turn` pairs them differently in each.
fn pairs(dimension: usize, turn: usize) -> Vec<Tuning> {
    let metrics = metrics(dimension).into_iter().cycle().skip(turn);
    let pair = |(method, metric)| match (method, metric) {
        (Method::Hastings, Metric::LowRank { .. } | Metric::Dense { .. }) => {
            tuning(method, Metric::Unit)
        }
        (_, metric) => tuning(method, metric),
    };
    METHODS.into_iter().zip(metrics).map(pair).collect()
}

#[test]
fn fused_transitions_in_registers_match_the_reference() {
    // With so few registers, six parameters count as many, and trajectories do not resume.
    let limits = Limits { register_quads: 2, ..usual() };
    assert_transitions_match(6, limits, Layout::Fused, &pairs(6, 0));
    let limits = Limits { skips_branches: true, ..usual() };
    assert_transitions_match(6, limits, Layout::Fused, &pairs(6, 3)[..1]);
}

#[test]
fn fused_transitions_in_storage_match_the_reference() {
    let limits = Limits { register_quads: 0, unroll_budget: 0, uniform_bytes: 0, ..usual() };
    assert_transitions_match(9, limits, Layout::Fused, &pairs(9, 1));
}

#[test]
fn staged_transitions_match_the_reference() {
    assert_transitions_match(11, staged(), Layout::Staged, &pairs(11, 2));
}

#[test]
fn transitions_by_a_team_match_the_reference() {
    let limits = Limits { solo_quads: 0, ..staged() };
    assert_transitions_match(270, limits, Layout::Team, &pairs(270, 3));
}

#[test]
fn a_host_accept_test_sees_and_settles_the_same_proposals() {
    let density = coupled(5);
    let accepted: Vec<bool> = (0..CHAINS).map(|chain| chain % 3 != 0).collect();
    for (limits, method) in [(usual(), Method::Underdamped), (staged(), Method::Hmc)] {
        let mut gpu = gpu(&density, Limits { chains: 8, ..limits }, CHAINS);
        let mut reference = reference(&density, KEY, CHAINS);
        let tuning = tuning(method, metrics(5)[1].clone());
        let [found, exact] = [&mut gpu as &mut dyn Backend, &mut reference].map(|backend| {
            backend.load(&starts(CHAINS, 5)).unwrap();
            let proposals = backend.propose(&tuning, 3).unwrap();
            backend.settle(&tuning, &accepted).unwrap();
            proposals
        });
        assert_close("position", &found.position, &exact.position, ROUNDING);
        assert_close("kinetic energy", &found.kinetic_energy, &exact.kinetic_energy, ROUNDING);
        assert_close("kinetic gain", &found.kinetic_gain, &exact.kinetic_gain, ROUNDING);
        assert_same_state("settled", &mut gpu, &mut reference, true);
    }
}

#[test]
fn an_invalid_chain_rejects_and_leaves_the_others_alone() {
    // NaN below zero, which many proposals reach; one chain starts there, and one at NaN.
    let density = density("parameters { real x; } model { target += 2 * log(x) - 3 * x; }");
    let mut chains = starts(CHAINS, 1);
    chains.position.iter_mut().for_each(|x| *x = x.abs() + 0.25);
    chains.position[3] = -1.0;
    let (mut gpu, mut reference) =
        (gpu(&density, usual(), CHAINS), reference(&density, KEY, CHAINS));
    for method in [Method::Mala, Method::Nuts] {
        let tuning = Tuning { max_depth: 3, ..Tuning::new(method, 0.6) };
        let mut run = |stray: f64| {
            chains.position[8] = stray;
            gpu.load(&chains).unwrap();
            gpu.advance(&tuning, &every_draw(0..3)).unwrap()
        };
        let (with_nan, found) = (run(f64::NAN), run(1.0));
        assert_eq!((with_nan.tallies[8].accepted, with_nan.tallies[8].divergences), (0.0, 3));
        assert_eq!(with_nan.positions[..24], found.positions[..24]);
        assert_eq!(with_nan.positions[27..], found.positions[27..]);

        reference.load(&chains).unwrap();
        let exact = reference.advance(&tuning, &every_draw(0..3)).unwrap();
        assert_close("draws", &found.positions, &exact.positions, ROUNDING);
        let divergences = |batch: &crate::backend::Batch| -> Vec<u64> {
            batch.tallies.iter().map(|tally| tally.divergences).collect()
        };
        assert_eq!(divergences(&found), divergences(&exact));
        assert!(divergences(&found).iter().sum::<u64>() > 3);
        assert_eq!(gpu.state().unwrap().log_density[3], f64::NEG_INFINITY);
    }
}

#[test]
fn a_warm_up_iteration_compiles_nothing_and_waits_once() {
    let mut gpu = gpu(&coupled(3), usual(), CHAINS);
    gpu.load(&starts(CHAINS, 3)).unwrap();
    let mut iterate = |iteration: u32, rank: usize| {
        let directions = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]][..rank].concat();
        let scale = vec![1.0 / f64::from(iteration + 1); 3];
        let metric = Metric::LowRank { scale, directions, stretch: vec![0.5; rank] };
        let span = Span { iterations: iteration..iteration + 1, thin: None };
        gpu.scale_steps(&[0.5; CHAINS]).unwrap();
        gpu.advance(&tuning(Method::Hmc, metric), &span).unwrap();
        gpu.state().unwrap();
        gpu.counters()
    };
    let (before, after) = (iterate(0, 1), iterate(1, 2));
    assert_eq!(after.pipelines, before.pipelines);
    assert_eq!(after.blocking_waits, before.blocking_waits + 1);
    assert_eq!(after.dispatches, before.dispatches + 1);
}
