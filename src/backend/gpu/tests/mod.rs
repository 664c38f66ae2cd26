//! The shaders against the reference back end. These tests need an adapter, and fail without one.

mod densities;
mod devices;
mod splitting;
mod transitions;
mod translation;

use std::sync::LazyLock;

use super::compiled::Compiled;
use super::limits::Limits;
use super::variant::{Layout, MetricShape, Task};
use super::{Device, Gpu};
use crate::backend::tests::{KEY, model, scattered};
use crate::backend::{Backend, Chains, Span};
use crate::ir::Density;
use crate::transition::{Method, Metric, Tuning};

static DEVICE: LazyLock<Device> =
    LazyLock::new(|| Device::open(None).unwrap_or_else(|error| panic!("{error}")));

const METHODS: [Method; 9] = [
    Method::Hmc,
    Method::Nuts,
    Method::Mala,
    Method::Ula,
    Method::Underdamped,
    Method::Baoab,
    Method::RandomWalk,
    Method::Windowed(3),
    Method::Hastings,
];

fn density(text: &str) -> Density {
    Density::new(&model(text, "{}"))
}

/// Smooth, not Gaussian, and with neighbouring coordinates coupled.
fn coupled(dimension: usize) -> Density {
    density(&format!(
        "parameters {{ vector[{dimension}] x; }}
         model {{ x ~ logistic(0.3, 0.7); x[2:] ~ normal(0.5 * x[:{dimension} - 1], 1); }}"
    ))
}

fn usual() -> Limits {
    Limits::of(&DEVICE)
}

/// Limits under which no density is fused, and loops are spread wherever they can be.
fn staged() -> Limits {
    Limits { fused_cost: 0, unroll_budget: 0, spread_rows: 4, shortest_slice: 2, ..usual() }
}

fn gpu(density: &Density, limits: Limits, chains: usize) -> Gpu {
    let mut device = DEVICE.clone();
    // Other tests use the device at the same time.
    device.meter = Default::default();
    Gpu::of_compiled(&device, Compiled::new(density, limits), KEY, chains).unwrap()
}

fn layout(density: &Density, limits: Limits, tuning: &Tuning) -> Layout {
    let shape = MetricShape::of(&tuning.metric);
    Compiled::new(density, limits).variant(Task::Transition(tuning.method), shape, 1).layout
}

/// Scattered chains whose numbers f32 holds exactly.
fn starts(chains: usize, dimension: usize) -> Chains {
    let narrow = |x: f64| f64::from(x as f32);
    let mut numbers = scattered(chains * (2 * dimension + 1), 1.0).into_iter().map(narrow);
    Chains {
        position: numbers.by_ref().take(chains * dimension).collect(),
        momentum: numbers.by_ref().take(chains * dimension).collect(),
        step_scale: numbers.map(|x| narrow(1.0 + 0.2 * x)).collect(),
    }
}

fn metrics(dimension: usize) -> [Metric; 4] {
    let scale: Vec<f64> = scattered(dimension, 0.4).iter().map(|x| 1.0 + x).collect();
    // Two vectors of the cosine basis, which are orthonormal.
    let size = dimension as f64;
    let basis = |k: f64, i: usize| {
        (2.0 / size).sqrt() * (std::f64::consts::PI * k * (i as f64 + 0.5) / size).cos()
    };
    let directions = [1.0, 2.0].iter().flat_map(|&k| (0..dimension).map(move |i| basis(k, i)));
    let mut factor = scattered(dimension * (dimension + 1) / 2, 0.5 / size.sqrt());
    (0..dimension).for_each(|row| factor[row * (row + 3) / 2] = scale[row]);
    [
        Metric::Unit,
        Metric::Diagonal { scale: scale.clone() },
        Metric::LowRank { scale, directions: directions.collect(), stretch: vec![0.6, -0.3] },
        Metric::Dense { factor },
    ]
}

fn every_draw(iterations: std::ops::Range<u32>) -> Span {
    Span { iterations, thin: Some(1) }
}

/// Each number is within `tolerance`, relative to the largest of them or to 1.
#[track_caller]
fn assert_close(what: &str, found: &[f64], exact: &[f64], tolerance: f64) {
    assert_eq!(found.len(), exact.len(), "{what}");
    let size = exact.iter().filter(|x| x.is_finite()).fold(1.0, |size, x| x.abs().max(size));
    for (index, (found, exact)) in found.iter().zip(exact).enumerate() {
        let close = found == exact || (found - exact).abs() <= tolerance * size;
        assert!(close, "{what}, number {index}: {found} is not {exact}");
    }
}

/// About a thousand roundings of f32.
const ROUNDING: f64 = 1e-4;

#[track_caller]
fn assert_same_state(what: &str, gpu: &mut Gpu, reference: &mut dyn Backend, gradient: bool) {
    let (found, exact) = (gpu.state().unwrap(), reference.state().unwrap());
    let check =
        |name, found, exact| assert_close(&format!("{what}: {name}"), found, exact, ROUNDING);
    check("position", &found.chains.position, &exact.chains.position);
    check("momentum", &found.chains.momentum, &exact.chains.momentum);
    check("step scale", &found.chains.step_scale, &exact.chains.step_scale);
    check("log density", &found.log_density, &exact.log_density);
    if gradient {
        check("gradient", &found.gradient, &exact.gradient);
    }
}

/// Runs a span on both back ends, and compares all that they report.
#[track_caller]
fn assert_same_run(
    what: &str,
    gpu: &mut Gpu,
    reference: &mut dyn Backend,
    tuning: &Tuning,
    span: &Span,
) {
    let (found, exact) =
        (gpu.advance(tuning, span).unwrap(), reference.advance(tuning, span).unwrap());
    assert_close(&format!("{what}: draws"), &found.positions, &exact.positions, ROUNDING);
    assert_close(&format!("{what}: energies"), &found.energies, &exact.energies, ROUNDING);
    // An acceptance has the absolute error of a difference of energies.
    let energy = exact.energies.iter().filter(|x| x.is_finite()).fold(1.0, |a, x| x.abs().max(a));
    for (found, exact) in found.tallies.iter().zip(&exact.tallies) {
        let counts = |t: &crate::backend::Tally| (t.gradients, t.divergences, t.saturated);
        assert_eq!(counts(found), counts(exact), "{what}");
        let [found, exact] = [found, exact].map(|tally| [tally.acceptance, tally.accepted]);
        assert_close(&format!("{what}: acceptance"), &found, &exact, ROUNDING * energy);
    }
    assert_same_state(what, gpu, reference, tuning.method.uses_gradient());
}
