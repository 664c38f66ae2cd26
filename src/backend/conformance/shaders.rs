//! What the checks of the shaders share. They force each layout on a small model, by its limits.

use std::ops::Range;

use super::fixtures::{KEY, advance, density, scattered};
use super::trial::Trial;
use crate::backend::gpu::{Compiled, Gpu, Limits};
use crate::backend::{Backend, Chains, Tally};
use crate::error::Result;
use crate::ir::Density;
use crate::transition::{Method, Metric, Tuning};

/// About a thousand roundings of f32.
pub const ROUNDING: f64 = 1e-4;

pub const METHODS: [Method; 9] = [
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

/// Smooth, not Gaussian, and with neighbouring coordinates coupled.
pub fn coupled(dimension: usize) -> Result<Density> {
    density(&format!(
        "parameters {{ vector[{dimension}] x; }}
         model {{ x ~ logistic(0.3, 0.7); x[2:] ~ normal(0.5 * x[:{dimension} - 1], 1); }}"
    ))
}

/// Limits under which no density is fused, and loops are spread wherever they can be.
pub fn staged(usual: Limits) -> Limits {
    Limits { fused_cost: 0, unroll_budget: 0, spread_rows: 4, shortest_slice: 2, ..usual }
}

/// Scattered chains whose numbers f32 holds exactly.
pub fn starts(chains: usize, dimension: usize) -> Chains {
    let narrow = |x: f64| f64::from(x as f32);
    let mut numbers = scattered(chains * (2 * dimension + 1), 1.0).into_iter().map(narrow);
    Chains {
        position: numbers.by_ref().take(chains * dimension).collect(),
        momentum: numbers.by_ref().take(chains * dimension).collect(),
        step_scale: numbers.map(|x| narrow(1.0 + 0.2 * x)).collect(),
    }
}

pub fn metrics(dimension: usize) -> [Metric; 4] {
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

/// The largest finite magnitude, or 1.
fn size(numbers: &[f64]) -> f64 {
    numbers.iter().filter(|x| x.is_finite()).fold(1.0, |size, x| x.abs().max(size))
}

impl Trial<'_> {
    /// Those that a run on this device would have.
    pub fn limits(&self) -> Result<Limits> {
        self.device().map(Limits::of)
    }

    pub fn gpu(&self, density: &Density, limits: Limits, chains: usize) -> Result<Gpu> {
        Gpu::of_compiled(self.device()?, Compiled::new(density, limits), KEY, chains)
    }

    /// Each number is within [`ROUNDING`], relative to the largest of them or to 1.
    pub fn alike(&self, what: &str, found: &[f64], exact: &[f64]) {
        let tolerance = ROUNDING * size(exact);
        self.each(what, found, exact, &|_| tolerance);
    }

    pub fn same_state(
        &self,
        what: &str,
        [gpu, reference]: [&mut dyn Backend; 2],
        gradient: bool,
    ) -> Result<()> {
        let (found, exact) = (gpu.state()?, reference.state()?);
        let check = |name, found, exact| self.alike(&format!("{what}: {name}"), found, exact);
        check("position", &found.chains.position, &exact.chains.position);
        check("momentum", &found.chains.momentum, &exact.chains.momentum);
        check("step scale", &found.chains.step_scale, &exact.chains.step_scale);
        check("log density", &found.log_density, &exact.log_density);
        if gradient {
            check("gradient", &found.gradient, &exact.gradient);
        }
        Ok(())
    }

    /// Runs both back ends from these starts, and compares all that they report.
    pub fn same_run(
        &self,
        what: &str,
        [gpu, reference]: [&mut dyn Backend; 2],
        starts: &Chains,
        tuning: &Tuning,
        iterations: Range<u32>,
    ) -> Result<()> {
        gpu.load(starts)?;
        reference.load(starts)?;
        let found = advance(gpu, tuning, iterations.clone())?;
        let exact = advance(reference, tuning, iterations)?;
        self.alike(&format!("{what}: draws"), &found.positions, &exact.positions);
        self.alike(&format!("{what}: energies"), &found.energies, &exact.energies);
        // An acceptance has the absolute error of a difference of energies.
        let tolerance = ROUNDING * size(&exact.energies);
        let [counts, acceptance] = ["counts", "acceptance"].map(|name| format!("{what}: {name}"));
        for (found, exact) in found.tallies.iter().zip(&exact.tallies) {
            let counted = |t: &Tally| [t.gradients, t.divergences, t.saturated].map(|n| n as f64);
            self.same(&counts, &counted(found), &counted(exact));
            let [found, exact] = [found, exact].map(|tally| [tally.acceptance, tally.accepted]);
            self.each(&acceptance, &found, &exact, &|_| tolerance * size(&exact));
        }
        self.same_state(what, [gpu, reference], tuning.method.uses_gradient())
    }
}
