//! Checkpoints at chosen steps, and faults that only a back end can cause.

use std::path::Path;

use super::checkpoint::Checkpoint;
use super::compiled::Compiled;
use super::engine::{Placement, Processor};
use super::fit::Sitting;
use super::{
    Backend, Event, Model, ResumeSettings, Sampler, Settings, Summary, resume, resume_observed,
    sample, sample_observed, starts, summarise_stored,
};
use crate::backend::gpu::Device;
use crate::backend::pool::{Member, Pool};
use crate::backend::{Span, Stop};
use crate::random::Key;
use crate::store::{Commit, Reader, Writer};
use crate::transition::{Method, Steps, Tuning};

const MODEL: &str = "parameters { real<lower=0> scale; vector[2] x; }
                     model { scale ~ lognormal(0, 0.5); x ~ student_t(5, 0, scale); }
                     generated quantities { real next = normal_rng(x[1], scale); }";

fn model() -> Model {
    Model::from_text("model.stan", MODEL)
}

fn settings(output: &Path) -> Settings {
    Settings { seed: Some(1), chains: Some(32), output: Some(output.into()), ..Settings::default() }
}

fn timeless(summary: &Summary) -> Summary {
    Summary { seconds: 0.0, ..summary.clone() }
}

/// Every value of every series.
fn contents(folder: &Path) -> Vec<u64> {
    let reader = Reader::open(folder).unwrap();
    let series = reader.header().series.iter().enumerate();
    let values = series.flat_map(|(place, series)| reader.read(place, 0..series.size()).unwrap());
    values.map(f64::to_bits).collect()
}

/// An observer that requests a stop at the `count`-th event that `counts`.
fn stopping(stop: &Stop, mut count: u32, counts: fn(Event) -> bool) -> impl FnMut(Event) + Send {
    move |event| {
        count = count.saturating_sub(counts(event).into());
        if count == 0 {
            stop.request();
        }
    }
}

fn is_step(event: Event) -> bool {
    matches!(event, Event::Warmup { .. } | Event::Sampling { .. })
}

fn is_batch(event: Event) -> bool {
    matches!(event, Event::Sampling { .. })
}

fn interrupt(settings: &Settings, count: u32, counts: fn(Event) -> bool) -> Option<Summary> {
    let stop = Stop::default();
    let fit = sample_observed(&model(), settings, &stop, &mut stopping(&stop, count, counts));
    fit.ok().map(|fit| fit.summary().clone())
}

fn replace_commit(folder: &Path, change: impl FnOnce(&mut Checkpoint)) {
    let (mut writer, reader) = Writer::reopen(folder, 1 << 20).unwrap();
    let mut checkpoint = Checkpoint::from_bytes(&reader.commit().checkpoint).unwrap();
    change(&mut checkpoint);
    let checkpoint = checkpoint.to_bytes();
    writer.commit(Commit { checkpoint, summary: None, ..reader.commit().clone() }).unwrap();
    writer.wait().unwrap();
}

#[test]
fn restored_chains_go_on_bit_for_bit_on_every_back_end() {
    let compiled = Compiled::new(&model(), Key::from_seed(1)).unwrap();
    let gpu = Processor::Gpu(Device::open(None).unwrap().into());
    let placements = [
        Placement::plain(Processor::Reference),
        Placement::plain(Processor::CpuF64),
        Placement { centre: Some(vec![0.1, 0.2, 0.3]), ..Placement::plain(Processor::CpuF32) },
        Placement { host_accept: true, ..Placement::plain(Processor::CpuF32) },
        Placement::plain(gpu),
    ];
    let chains = starts::fan_out(&compiled, &[0.1, 0.5, -0.5], &[1.0], 21, 21);
    for placement in placements {
        let [mut first, mut second] = [(); 2].map(|()| placement.build(&compiled, 21).unwrap());
        for method in [Method::Hmc, Method::Nuts, Method::Underdamped, Method::RandomWalk] {
            if placement.host_accept && method == Method::Nuts {
                continue;
            }
            let steps = Steps::fixed(if method == Method::Hmc { 3 } else { 1 });
            let tuning = Tuning { steps, ..Tuning::new(method, 0.6) };
            first.load(&chains).unwrap();
            first.advance(&tuning, &Span { iterations: 0..7, thin: None }).unwrap();
            second.restore(&first.save().unwrap()).unwrap();
            assert_eq!(first.state().unwrap(), second.state().unwrap(), "{placement:?} {method:?}");
            let span = Span { iterations: 7..16, thin: Some(1) };
            let batch = first.advance(&tuning, &span).unwrap();
            assert!(batch == second.advance(&tuning, &span).unwrap(), "{placement:?} {method:?}");

            // The details of the draws add up to the tallies, and end at the state.
            let ends = first.state().unwrap().log_density;
            for ((details, tally), end) in batch.details.chunks(9).zip(&batch.tallies).zip(ends) {
                let gradients = details.iter().map(|detail| u64::from(detail.gradients));
                let acceptance: f64 = details.iter().map(|detail| detail.acceptance).sum();
                assert_eq!(gradients.sum::<u64>(), tally.gradients);
                assert!((acceptance - tally.acceptance).abs() < 1e-5);
                assert_eq!(u64::from(details[8].divergences), tally.divergences);
                assert_eq!(details[8].log_density, end);
            }
        }
    }
}

#[test]
fn a_pool_of_ranges_moves_the_chains_as_one_back_end_does() {
    let compiled = Compiled::new(&model(), Key::from_seed(1)).unwrap();
    let gpu = Processor::Gpu(Device::open(None).unwrap().into());
    let placements = [
        Placement::plain(Processor::Reference),
        Placement::plain(Processor::CpuF64),
        Placement { centre: Some(vec![0.1, 0.2, 0.3]), ..Placement::plain(Processor::CpuF32) },
        Placement { host_accept: true, ..Placement::plain(Processor::CpuF32) },
        Placement::plain(gpu),
    ];
    let chains = starts::fan_out(&compiled, &[0.1, 0.5, -0.5], &[1.0], 41, 41);
    let scales: Vec<f64> = (0..41).map(|chain| 1.0 - f64::from(chain) / 64.0).collect();
    for placement in placements {
        let member = |chains: std::ops::Range<usize>| Member {
            backend: placement.build_range(&compiled, chains.clone()).unwrap(),
            chains,
        };
        let pool = Box::new(Pool::new([0..1, 1..22, 22..41].map(member).into()));
        let whole = placement.build(&compiled, 41).unwrap();
        let method = if placement.host_accept { Method::Underdamped } else { Method::Nuts };
        let tuning = Tuning::new(method, 0.6);
        let [alone, pooled] = [whole, pool].map(|mut backend| {
            backend.load(&chains).unwrap();
            backend.scale_steps(&scales).unwrap();
            let batch =
                backend.advance(&tuning, &Span { iterations: 0..6, thin: Some(2) }).unwrap();
            let saved = backend.save().unwrap();
            backend.load(&chains).unwrap();
            backend.restore(&saved).unwrap();
            let tuning = Tuning::new(Method::Mala, 0.6);
            let proposals = backend.propose(&tuning, 6).unwrap();
            backend
                .settle(&tuning, &(0..41).map(|chain| chain % 3 == 0).collect::<Vec<_>>())
                .unwrap();
            (batch, saved, proposals, backend.state().unwrap())
        });
        assert!(pooled == alone, "{placement:?}");
    }
}

#[test]
fn a_run_that_is_stopped_every_few_steps_ends_as_one_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    // The random walk is slow, so with little memory the run also thins its stored draws.
    for (sampler, memory) in [(Sampler::Auto, None), (Sampler::Rwm, Some(3 << 20))] {
        let [alone, stopped] =
            ["a", "b"].map(|name| folder.path().join(format!("{name}{sampler}")));
        let expected = sample(&model(), &Settings { sampler, memory, ..settings(&alone) }).unwrap();
        assert_eq!(expected.summary().thin > 1, memory.is_some());
        interrupt(&Settings { sampler, memory, ..settings(&stopped) }, 3, is_step);
        let found = loop {
            let stop = Stop::default();
            let observer = &mut stopping(&stop, 11, is_step);
            match resume_observed(&stopped, &ResumeSettings::default(), &stop, observer) {
                Ok(fit) if !fit.summary().interrupted => break fit,
                Ok(_) => {}
                Err(error) => assert_eq!(error.kind(), crate::ErrorKind::Interrupted, "{error}"),
            }
        };
        assert_eq!(timeless(found.summary()), timeless(expected.summary()));
        assert!(contents(&stopped) == contents(&alone));
        let course = |folder| Reader::open(folder).unwrap().commit().warmup.clone();
        assert_eq!(course(&stopped), course(&alone));
        let read = resume(&stopped, &ResumeSettings::default()).unwrap();
        assert!(read.draws("next").unwrap() == expected.draws("next").unwrap());
    }
}

#[test]
fn another_release_repeats_a_warm_up_and_continues_the_draws() {
    let folder = tempfile::tempdir().unwrap();
    let fixed = |name: &str| Settings {
        warmup: Some(80),
        draws: Some(200),
        ..settings(&folder.path().join(name))
    };
    sample(&model(), &fixed("alone")).unwrap();
    for (name, count, counts) in
        [("early", 40, is_step as fn(Event) -> bool), ("late", 2, is_batch)]
    {
        let path = folder.path().join(name);
        interrupt(&fixed(name), count, counts);
        replace_commit(&path, |checkpoint| checkpoint.moment.as_mut().unwrap().tuner.make.clear());
        let fit = resume(&path, &ResumeSettings::default()).unwrap();
        assert_eq!(fit.summary().notes.concat().contains("repeated"), name == "early");
        assert!(contents(&path) == contents(&folder.path().join("alone")));
    }
}

#[test]
fn a_killed_run_is_summarised_from_its_committed_draws() {
    let folder = tempfile::tempdir().unwrap();
    let [early, late] = ["early", "late"].map(|name| folder.path().join(name));
    assert!(interrupt(&settings(&early), 5, is_step).is_none());
    assert!(summarise_stored(&early).unwrap_err().to_string().contains("no draws yet"));
    let summary = interrupt(&settings(&late), 3, is_batch).unwrap();
    assert_eq!(summarise_stored(&late).unwrap(), summary);
    replace_commit(&late, |_| {});
    assert_eq!(timeless(&summarise_stored(&late).unwrap()), timeless(&summary));
}

#[test]
fn a_thinned_draw_diverges_if_any_iteration_since_the_last_did() {
    let folder = tempfile::tempdir().unwrap();
    let [all, thinned] = [1, 3].map(|thin| {
        let path = folder.path().join(thin.to_string());
        let (warmup, draws, step_size) = (Some(0), Some(150 / thin), Some(1.2));
        let steps = Some(8);
        let settings =
            Settings { warmup, draws, step_size, steps, thin: Some(thin), ..settings(&path) };
        let divergences = sample(&model(), &settings).unwrap().summary().divergences;
        let reader = Reader::open(&path).unwrap();
        (divergences, reader.read(reader.header().statistic("diverging").unwrap(), 0..1).unwrap())
    });
    assert!(all.0 > 0 && all.0 as f64 == all.1.iter().sum::<f64>());
    let expected: Vec<f64> = all.1.chunks(3).map(|flags| flags.contains(&1.0).into()).collect();
    assert_eq!(thinned.1, expected);
}

#[test]
fn a_run_on_a_lost_device_is_resumed_there_or_on_the_cpu() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["alone", "there", "moved"].map(|name| folder.path().join(name));
    let settings = paths.each_ref().map(|path| Settings {
        backend: Backend::Gpu,
        warmup: Some(30),
        draws: Some(150),
        ..settings(path)
    });
    let expected = sample(&model(), &settings[0]).unwrap();
    for settings in &settings[1..] {
        let (sitting, compiled) = Sitting::first(&model(), settings, &Stop::default()).unwrap();
        let Processor::Gpu(devices) = sitting.plan.processor.clone() else { panic!("no GPU") };
        let lose = &mut |event: Event| {
            if matches!(event, Event::Sampling { done: 1.., .. }) {
                devices.each()[0].lose();
            }
        };
        let error = sitting.run(compiled, lose).unwrap_err();
        assert_eq!(error.kind(), crate::ErrorKind::Runtime);
        assert!(error.to_string().contains("manychain resume"), "{error}");
    }
    let there = resume(&paths[1], &ResumeSettings::default()).unwrap();
    assert_eq!(timeless(there.summary()), timeless(expected.summary()));
    assert!(contents(&paths[1]) == contents(&paths[0]));

    let kept = ndarray::Slice::from(..Reader::open(&paths[2]).unwrap().draws());
    let moved = resume(&paths[2], &ResumeSettings { on_cpu: true, ..Default::default() }).unwrap();
    assert_eq!((moved.summary().backend, moved.summary().draws), (Backend::Cpu, 150));
    let [before, after] = [expected, moved].map(|fit| fit.draws("x").unwrap());
    let [before, after] = [&before, &after].map(|x| x.slice_axis(ndarray::Axis(1), kept));
    assert!(!before.is_empty() && before == after);
}
