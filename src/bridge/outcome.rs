//! A finished run, on its way out.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::report::Stored;
use crate::run::{Record, in_pool};
use crate::store::Kind;

pub struct Outcome(pub(super) Record);

/// Draws by chain, then draw, then element.
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
    /// NumPy's name of the type that suits the values.
    pub kind: &'static str,
}

impl Array {
    fn new(shape: Vec<usize>, values: Vec<f64>, kind: Kind) -> Self {
        let kind = match kind {
            Kind::Flag => "bool",
            Kind::Integer if values.iter().all(|value| value.is_finite()) => "int64",
            Kind::Integer | Kind::Real => "float64",
        };
        Self { shape, values, kind }
    }
}

impl Outcome {
    pub fn load(folder: &Path) -> Result<Self> {
        Record::load(folder).map(Self)
    }

    /// What `manychain sample` prints with `--json`, and without.
    pub fn summary(&self) -> (String, String) {
        let summary = self.0.fit.summary();
        (serde_json::to_string(summary).expect("every key is a string"), summary.to_string())
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.variables().map(|series| series.name.as_str()).collect()
    }

    pub fn draws(&self, name: &str) -> Result<Array> {
        let draws = self.0.fit.draws(name)?;
        let series = self.0.variables().find(|series| series.name == name);
        let kind = series.map_or(Kind::Real, |series| series.kind);
        Ok(Array::new(draws.shape().into(), draws.into_raw_vec_and_offset().0, kind))
    }

    pub fn statistics(&self) -> Result<Vec<(&str, Array)>> {
        let summary = self.0.fit.summary();
        let statistics = self.0.statistics()?.into_iter().map(|(series, values)| {
            (&*series.name, Array::new(vec![summary.chains, summary.draws], values, series.kind))
        });
        Ok(statistics.collect())
    }

    /// Where the run is stored. One that is not is written to the new folder `scratch`.
    pub fn folder(&self, scratch: &Path) -> Result<PathBuf> {
        self.0.folder(scratch).map(PathBuf::from)
    }

    /// The HTML page. `scratch` is as for [`Outcome::folder`].
    pub fn report(&self, variables: &[String], scratch: &Path) -> Result<String> {
        // The threads of rayon's global pool would be missing in a process that Python forks.
        in_pool(None, || Stored::open(self.0.folder(scratch)?, variables)?.page())
    }
}
