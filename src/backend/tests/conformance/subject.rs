//! The back ends under test, and how closely each can be held to a value.

use std::ops::Range;
use std::sync::LazyLock;

use crate::backend::cpu::{Executable, cpu};
use crate::backend::gpu::{Device, Gpu};
use crate::backend::tests::{KEY, model_on};
use crate::backend::{Backend, Batch, Span, reference};
use crate::ir::{Density, Scale};
use crate::transition::Tuning;

static DEVICE: LazyLock<Device> =
    LazyLock::new(|| Device::open(None).unwrap_or_else(|error| panic!("{error}")));

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Reference,
    CpuF32,
    CpuF64,
    Gpu,
}

impl Subject {
    /// This back end on a Stan program that takes no data.
    pub fn backend(self, text: &str, chains: usize) -> Box<dyn Backend> {
        self.backend_on(Scale::Unconstrained, text, chains)
    }

    pub fn backend_on(self, scale: Scale, text: &str, chains: usize) -> Box<dyn Backend> {
        let density = Density::new(&model_on(scale, text, "{}"));
        match self {
            Self::Reference => Box::new(reference(&density, KEY, chains)),
            Self::CpuF32 => Box::new(cpu(&Executable::<f32>::of_density(&density), KEY, chains)),
            Self::CpuF64 => Box::new(cpu(&Executable::<f64>::of_density(&density), KEY, chains)),
            Self::Gpu => Box::new(Gpu::new(&DEVICE, &density, KEY, chains).unwrap()),
        }
    }

    /// The chains to run where a fast back end runs `usual`.
    pub fn chains(self, usual: usize) -> usize {
        if self == Self::Reference { usual / 4 } else { usual }
    }

    pub fn epsilon(self) -> f64 {
        match self {
            Self::Reference | Self::CpuF64 => f64::EPSILON,
            Self::CpuF32 | Self::Gpu => f32::EPSILON.into(),
        }
    }

    /// What a thousand roundings can do to a number near 1.
    pub fn rounding(self) -> f64 {
        1000.0 * self.epsilon()
    }
}

/// Runs these iterations and keeps them all.
pub fn advance(backend: &mut dyn Backend, tuning: &Tuning, iterations: Range<u32>) -> Batch {
    backend.advance(tuning, &Span { iterations, thin: Some(1) }).unwrap()
}

/// Each number is within `tolerance`, relative to itself or to 1.
#[track_caller]
pub fn assert_close(what: &str, found: &[f64], exact: &[f64], tolerance: f64) {
    assert_eq!(found.len(), exact.len(), "{what}");
    for (index, (found, exact)) in found.iter().zip(exact).enumerate() {
        let close = (found - exact).abs() <= tolerance * exact.abs().max(1.0);
        assert!(close, "{what}, number {index}: {found} is not {exact}");
    }
}

/// A mean over independent chains.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
}

impl Estimate {
    /// The suite makes about 2,000 comparisons. At five standard errors, a right sampler fails one
    /// of them with one key in a thousand.
    const ALLOWED_ERRORS: f64 = 5.0;

    pub fn of(by_chain: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = by_chain.collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, error: (squares / (count - 1.0) / count).sqrt() }
    }

    /// The expectation of a function of the position.
    pub fn of_draws(batch: &Batch, dimension: usize, function: impl Fn(&[f64]) -> f64) -> Self {
        let draws = batch.energies.len() / batch.tallies.len();
        let chains = batch.positions.chunks(draws * dimension);
        Self::of(chains.map(|x| x.chunks(dimension).map(&function).sum::<f64>() / draws as f64))
    }

    /// Whether this fits a value that is itself good to `slack`.
    pub fn fits(self, exact: f64, slack: f64) -> bool {
        (self.mean - exact).abs() <= slack + Self::ALLOWED_ERRORS * self.error
    }
}
