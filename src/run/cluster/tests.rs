use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::crew::divide;
use super::message::encode;
use super::{Courier, Worker};
use crate::backend::{Stop, Tally};
use crate::error::{Error, Result};
use crate::run::{Accept, Backend, Model, Record, ResumeSettings, Sampler, Settings, resume};
use crate::store::MOST_BAND;

const MODEL: &str = "
    parameters { real x; real<lower=0> y; }
    model { x ~ normal(1, 2); y ~ gamma(5, 2); }
    generated quantities { int n = poisson_rng(y); }";

/// Has each task done twice, by a worker that remembers and then by a new one, which must agree.
#[derive(Default)]
struct Twice {
    workers: usize,
    veteran: OnceLock<(Worker, Vec<u8>)>,
    /// The bytes of the longest answer.
    longest: AtomicUsize,
    rounds: AtomicUsize,
    /// The round whose answers are lost.
    fatal_round: Option<usize>,
    done: Mutex<Vec<Vec<u8>>>,
}

impl Courier for Twice {
    fn brief(&self, brief: Vec<u8>) -> Result<usize> {
        self.veteran.get_or_init(|| (Worker::new(brief.clone()), brief));
        Ok(self.workers)
    }

    fn perform(&self, tasks: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let (veteran, brief) = self.veteran.get().unwrap();
        let perform = |task: &Vec<u8>| {
            let answer = veteran.perform(task, 1);
            assert!(answer == Worker::new(brief.clone()).perform(task, 1));
            self.longest.fetch_max(answer.len(), Ordering::Relaxed);
            answer
        };
        let answers = tasks.iter().map(perform).collect();
        self.done.lock().unwrap().extend(tasks);
        if Some(self.rounds.fetch_add(1, Ordering::Relaxed) + 1) == self.fatal_round {
            return Err(Error::runtime("the cluster is gone"));
        }
        Ok(answers)
    }
}

fn crew(workers: usize) -> Arc<Twice> {
    Arc::new(Twice { workers, ..Twice::default() })
}

fn run(model: &str, settings: &Settings, crew: Option<&Arc<Twice>>) -> Result<Record> {
    let courier = crew.map(|crew| crew.clone() as Arc<dyn Courier>);
    let model = Model::from_text("model.stan", model);
    Record::sample(&model, settings, courier, &Stop::default(), &mut |_| {})
}

fn settings() -> Settings {
    let (chains, warmup, draws, seed) = (Some(40), Some(20), Some(150), Some(3));
    Settings { chains, warmup, draws, seed, backend: Backend::Cpu, ..Settings::default() }
}

fn assert_same_draws(found: &Record, expected: &Record) {
    for series in expected.variables() {
        assert!(
            found.fit.draws(&series.name).unwrap() == expected.fit.draws(&series.name).unwrap()
        );
    }
    assert!(found.statistics().unwrap() == expected.statistics().unwrap());
}

#[test]
fn shares_cover_the_chains_and_split_no_chunk() {
    for chains in (1..70).chain([1000, 1025, 4097, 65_536, 100_003]) {
        for workers in [1, 2, 3, 8, 1000] {
            let (shares, band) = divide(chains, workers);
            assert!(shares.iter().cloned().flatten().eq(0..chains));
            assert!(shares.len() <= workers && band <= MOST_BAND);
            assert!(shares.iter().all(|share| !share.is_empty() && share.start % band == 0));
        }
    }
}

#[test]
fn workers_make_the_draws_of_one_process_and_can_repeat_any_task() {
    let folder = tempfile::tempdir().unwrap();
    let variants = [
        settings(),
        Settings { sampler: Sampler::Nuts, thin: Some(2), ..settings() },
        Settings { sampler: Sampler::Underdamped, accept: Accept::Host, ..settings() },
    ];
    for (number, held) in variants.into_iter().enumerate() {
        let alone = run(MODEL, &held, None).unwrap();
        let stored =
            Settings { output: Some(folder.path().join(number.to_string())), ..held.clone() };
        for (settings, workers) in [(held, 2), (stored, 3)] {
            let shared = run(MODEL, &settings, Some(&crew(workers))).unwrap();
            assert_same_draws(&shared, &alone);
            assert_eq!(shared.fit.summary().variables, alone.fit.summary().variables);
        }
    }
}

#[test]
fn the_precision_guard_moves_the_workers_too() {
    let narrow = "parameters { real x; } model { x ~ normal(1e6, 1e-3); }";
    let settings = Settings { warmup: Some(100), draws: Some(20), ..settings() };
    let [alone, shared] = [None, Some(&crew(2))].map(|crew| run(narrow, &settings, crew).unwrap());
    assert!(shared.fit.summary().notes.iter().any(|note| note.starts_with("Precision")));
    assert_same_draws(&shared, &alone);
}

#[test]
fn stored_draws_do_not_travel_and_their_moments_pool() {
    let folder = tempfile::tempdir().unwrap();
    let stored = |name: &str| Settings {
        output: Some(folder.path().join(name)),
        memory: Some(1 << 21),
        warmup: Some(0),
        draws: Some(2000),
        ..settings()
    };
    let crew = crew(2);
    let alone = run(MODEL, &stored("alone"), None).unwrap();
    let shared = run(MODEL, &stored("shared"), Some(&crew)).unwrap();
    assert_same_draws(&shared, &alone);
    // However many draws a task makes, its answer has for each chain only the state (position,
    // momentum, gradient, step and density), the last energy and a tally. Then come the moments.
    let a_chain = 8 * (3 * 2 + 2 + 1) + size_of::<Tally>();
    let most = divide(40, 2).0[0].len() * a_chain + 256;
    assert!(crew.longest.load(Ordering::Relaxed) <= most);
    // That has no room for even one coordinate of the draws of an average task.
    assert!(most < 8 * 40 * 2000 / (2 * crew.rounds.load(Ordering::Relaxed)));

    let [alone, shared] = [&alone, &shared].map(|record| record.fit.summary());
    assert!(shared.notes.iter().any(|note| note.contains("one draw in")));
    let close = |a: Option<f64>, b: Option<f64>| (a.unwrap() / b.unwrap() - 1.0).abs() < 1e-11;
    assert!(close(shared.ebfmi, alone.ebfmi));
    for (found, expected) in shared.variables.iter().zip(&alone.variables) {
        assert!(close(found.mean, expected.mean) && close(found.sd, expected.sd));
        assert_eq!(found.quantiles, expected.quantiles);
    }
}

#[test]
fn one_process_resumes_the_run_of_a_cluster_that_failed() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Settings { output: Some(folder.path().into()), overwrite: true, ..settings() };
    let healthy = crew(2);
    let expected = run(MODEL, &stored, Some(&healthy)).unwrap().fit.draws("n").unwrap();
    // The last rounds are the guard's two. Before them the last batch is written, but never reported.
    let fatal_round = Some(healthy.rounds.load(Ordering::Relaxed) - 2);
    let failing = Arc::new(Twice { workers: 2, fatal_round, ..Twice::default() });
    let error = run(MODEL, &stored, Some(&failing)).err().unwrap();
    assert!(error.to_string().contains("manychain resume"));
    assert!((1..150).contains(&Record::load(folder.path()).unwrap().fit.summary().draws));
    let resumed = resume(folder.path(), &ResumeSettings::default()).unwrap();
    assert!(resumed.draws("n").unwrap() == expected);
}

#[test]
fn a_worker_that_comes_back_late_spoils_no_committed_draw() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Settings { output: Some(folder.path().into()), ..settings() };
    let crew = crew(2);
    let expected = run(MODEL, &stored, Some(&crew)).unwrap().fit.draws("n").unwrap();
    for task in crew.done.lock().unwrap().iter().rev() {
        crew.veteran.get().unwrap().0.perform(task, 1);
    }
    assert!(Record::load(folder.path()).unwrap().fit.draws("n").unwrap() == expected);
}

#[test]
fn a_worker_of_another_version_refuses() {
    let answer = Worker::new(encode(&"0.0.0").unwrap()).perform(&[], 1);
    let error = super::message::decode_answer::<()>(&answer).unwrap_err();
    assert!(error.to_string().contains("the client's is 0.0.0"));
}
