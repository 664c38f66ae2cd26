//! Whole runs through the public API, from Stan text to summary. For the comparison with other
//! samplers, see `scripts/benchmark.py`.

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use manychain::{Backend, Init, Metric, Model, Precision, Sampler, Settings, sample};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Bernoulli, Distribution, StandardNormal};
use serde_json::json;

const CHAINS: usize = 4096;

/// HMC with nothing left to adapt.
struct Work {
    name: &'static str,
    program: &'static str,
    data: serde_json::Value,
    step_size: f64,
    steps: u32,
    warmup: u32,
    draws: u32,
}

fn gaussian() -> Work {
    let widths: Vec<f64> = (1..=100).map(|i| f64::from(i) / 100.0).collect();
    Work {
        name: "gaussian_100",
        program: include_str!("models/gaussian.stan"),
        data: json!({ "D": widths.len(), "width": widths }),
        step_size: 0.013,
        steps: 150,
        warmup: 40,
        draws: 20,
    }
}

fn logistic() -> Work {
    let (rows, columns) = (1000, 25);
    let mut rng = StdRng::seed_from_u64(1);
    let predictors: Vec<Vec<f64>> =
        (0..rows).map(|_| StandardNormal.sample_iter(&mut rng).take(columns).collect()).collect();
    let outcome = |row: &Vec<f64>| {
        let chance = 1.0 / (1.0 + (-0.2 * row.iter().sum::<f64>()).exp());
        u8::from(Bernoulli::new(chance).expect("a probability").sample(&mut rng))
    };
    let outcomes: Vec<u8> = predictors.iter().map(outcome).collect();
    Work {
        name: "logistic_1000x25",
        program: include_str!("models/logistic.stan"),
        data: json!({ "N": rows, "D": columns, "X": predictors, "y": outcomes }),
        step_size: 0.04,
        steps: 10,
        warmup: 4,
        draws: 4,
    }
}

/// Criterion's elements a second are gradients a second.
fn gradients(criterion: &mut Criterion) {
    for work in [gaussian(), logistic()] {
        let model = Model::from_text(work.name, work.program)
            .with_json_data(&work.data.to_string())
            .expect("the data is JSON");
        let mut settings = Settings::default();
        settings.sampler = Sampler::Hmc;
        settings.metric = Metric::Unit;
        settings.precision = Precision::F32;
        settings.init = Init::Radius(0.01);
        settings.chains = Some(CHAINS);
        settings.step_size = Some(work.step_size);
        settings.jitter = Some(0.2);
        settings.steps = Some(work.steps);
        settings.warmup = Some(work.warmup);
        settings.draws = Some(work.draws);
        settings.seed = Some(1);

        let gradients = CHAINS as u64 * u64::from(work.steps * (work.warmup + work.draws));
        let mut group = criterion.benchmark_group(work.name);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        group.throughput(Throughput::Elements(gradients));
        for backend in [Backend::Cpu, Backend::Gpu] {
            settings.backend = backend;
            match hardware(backend) {
                Ok(name) => {
                    group.bench_function(name, |bencher| {
                        bencher.iter(|| sample(&model, &settings).expect("the model samples"));
                    });
                }
                Err(error) => eprintln!("skipping {} on {backend}: {error}", work.name),
            }
        }
        group.finish();
    }
}

/// The back end with its adapter's name, so that a software adapter's timings pass for no GPU's.
fn hardware(backend: Backend) -> manychain::Result<String> {
    let mut settings = Settings::default();
    (settings.backend, settings.precision) = (backend, Precision::F32);
    (settings.warmup, settings.draws) = (Some(1), Some(1));
    let fit = sample(&Model::open("gauss2")?, &settings)?;
    let adapter = fit.summary().device.as_ref();
    Ok(adapter.map_or_else(|| backend.to_string(), |name| format!("shaders on {name}")))
}

fn text_to_summary(criterion: &mut Criterion) {
    let mut settings = Settings::default();
    settings.seed = Some(1);
    criterion.bench_function("text_to_summary/eight_schools", |bencher| {
        bencher.iter(|| {
            let model = Model::open("eight_schools").expect("the model is bundled");
            sample(&model, &settings).expect("the model samples")
        });
    });
}

criterion_group!(benches, gradients, text_to_summary);
criterion_main!(benches);
