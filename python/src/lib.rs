//! `manychain._native`: the crate's bridge, in Python's types. `_native.pyi` describes it.
//!
//! Arrays cross as bytes of native f64. Whatever may take long runs without the GIL.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use manychain::bridge::{self, News};
use manychain::{Error, ErrorKind};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

pyo3::import_exception!(manychain._errors, InputError);
pyo3::import_exception!(manychain._errors, RunError);

fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Input => InputError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => RunError::new_err(message),
    }
}

fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> manychain::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(exception)
}

fn reals(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes)
}

type Buffer<'py> = Bound<'py, PyByteArray>;

fn buffer<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Buffer<'py>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        let cells = bytes.as_chunks_mut().0.iter_mut();
        cells.zip(values).for_each(|(cell, value)| *cell = value.to_ne_bytes());
        Ok(())
    })
}

type Array<'py> = (Buffer<'py>, Vec<usize>, &'static str);

fn array(py: Python<'_>, array: bridge::Array) -> PyResult<Array<'_>> {
    Ok((buffer(py, &array.values)?, array.shape, array.kind))
}

#[pyclass(frozen)]
struct Model(manychain::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        detached(py, || manychain::Model::open(path)).map(Self)
    }

    #[staticmethod]
    fn from_text(name: &str, text: &str) -> Self {
        Self(manychain::Model::from_text(name, text))
    }

    fn with_file(&self, py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        detached(py, || self.0.clone().with_data_file(path)).map(Self)
    }

    fn with_text(&self, py: Python<'_>, name: &str, text: String) -> PyResult<Self> {
        detached(py, || bridge::with_data_text(self.0.clone(), name, text)).map(Self)
    }
}

#[pyclass(frozen)]
struct Job(bridge::Job);

#[pymethods]
impl Job {
    #[new]
    fn new(model: &Model, flags: Vec<OsString>, workers: Option<usize>) -> PyResult<Self> {
        bridge::Job::start(model.0.clone(), flags, workers).map(Self).map_err(exception)
    }

    /// Each kind of news has a type of its own.
    fn next(&self, py: Python<'_>, seconds: f64) -> PyResult<Py<PyAny>> {
        match py.detach(|| self.0.next(Duration::from_secs_f64(seconds))) {
            None => Ok(py.None()),
            Some(News::Note(note)) => note.into_py_any(py),
            Some(News::Brief(brief)) => brief.into_py_any(py),
            Some(News::Tasks(tasks)) => tasks.into_py_any(py),
            Some(News::Ended(outcome)) => Outcome(*outcome.map_err(exception)?).into_py_any(py),
        }
    }

    fn progress(&self) -> (&'static str, Option<u64>, Option<u64>) {
        self.0.progress()
    }

    fn answer(&self, answers: Vec<Bound<'_, PyBytes>>) {
        self.0.answer(Ok(answers.iter().map(|answer| answer.as_bytes().into()).collect()));
    }

    fn fail(&self, reason: String) {
        self.0.answer(Err(reason));
    }

    fn stop(&self) {
        self.0.stop();
    }
}

#[pyclass(frozen)]
struct Outcome(bridge::Outcome);

#[pymethods]
impl Outcome {
    #[staticmethod]
    fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        detached(py, || bridge::Outcome::load(&folder)).map(Self)
    }

    fn summary(&self) -> (String, String) {
        self.0.summary()
    }

    fn names(&self) -> Vec<&str> {
        self.0.names()
    }

    fn draws<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Array<'py>> {
        array(py, detached(py, || self.0.draws(name))?)
    }

    fn statistics<'py>(&self, py: Python<'py>) -> PyResult<Vec<(&str, Array<'py>)>> {
        let statistics = detached(py, || self.0.statistics())?.into_iter();
        statistics.map(|(name, values)| Ok((name, array(py, values)?))).collect()
    }

    fn folder(&self, py: Python<'_>, scratch: PathBuf) -> PyResult<PathBuf> {
        detached(py, || self.0.folder(&scratch))
    }

    fn report(&self, py: Python<'_>, variables: Vec<String>, scratch: PathBuf) -> PyResult<String> {
        detached(py, || self.0.report(&variables, &scratch))
    }
}

#[pyclass(frozen)]
struct Evaluator(bridge::Evaluator);

#[pymethods]
impl Evaluator {
    #[new]
    fn new(py: Python<'_>, model: &Model, seed: u64) -> PyResult<Self> {
        detached(py, || bridge::Evaluator::new(&model.0, seed)).map(Self)
    }

    fn coordinates(&self) -> &[String] {
        self.0.coordinates()
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        points: &[u8],
        count: usize,
    ) -> PyResult<(Buffer<'py>, Buffer<'py>)> {
        let (densities, gradients) =
            py.detach(|| self.0.evaluate(&Vec::from_iter(reals(points)), count));
        Ok((buffer(py, &densities)?, buffer(py, &gradients)?))
    }
}

#[pyclass(frozen)]
struct Worker(bridge::Worker);

#[pymethods]
impl Worker {
    #[new]
    fn new(brief: &[u8]) -> Self {
        Self(bridge::Worker::new(brief.into()))
    }

    fn perform(&self, py: Python<'_>, task: &[u8], threads: usize) -> Vec<u8> {
        py.detach(|| self.0.perform(task, threads))
    }

    fn stop(&self) {
        self.0.stop();
    }
}

/// `missing` has a byte for each value, or none at all.
#[pyfunction]
fn array_json(py: Python<'_>, shape: Vec<usize>, values: &[u8], missing: &[u8]) -> String {
    let is_given = |index: usize| missing.get(index).is_none_or(|&flag| flag == 0);
    let mut values = reals(values).enumerate().map(|(index, x)| is_given(index).then_some(x));
    py.detach(|| bridge::array_json(&shape, &mut values))
}

#[pyfunction]
fn keywords() -> Vec<(String, bool)> {
    bridge::keywords()
}

#[pyfunction]
fn run_command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| manychain::run_command_line(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Evaluator, Job, Model, Outcome, Worker, array_json, keywords, run_command_line};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
