//! What a stored run holds.

use serde::{Deserialize, Serialize};

use crate::ir::{Role, Variable};

/// What is fixed when a run's folder is made.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub chains: usize,
    /// How many consecutive chains share a starting point.
    pub group_size: usize,
    pub seed: u64,
    /// The store does not look inside.
    pub settings: serde_json::Value,
    /// The files that the run was made from. Each is kept as a file of its own.
    #[serde(skip)]
    pub sources: Vec<Source>,
    /// Everything that has a value at each draw. A series is known by its place in this list.
    #[serde(skip)]
    pub series: Vec<Series>,
}

impl Header {
    pub fn model(&self) -> Option<&Source> {
        self.sources.iter().find(|source| source.kind == SourceKind::Model)
    }

    /// The model's variables, with their places.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.series.iter().enumerate().filter(|(_, series)| series.part.is_posterior())
    }

    /// The place of a sample statistic, such as `energy`.
    pub fn statistic(&self, name: &str) -> Option<usize> {
        self.series.iter().position(|series| series.part == Part::Statistic && series.name == name)
    }
}

/// A file as the user gave it.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub kind: SourceKind,
    /// What messages call it. Any text will do: it never becomes a path.
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SourceKind {
    Model,
    Include,
    Data,
    Init,
    Metric,
}

/// Something with a value at each draw of each chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series {
    pub name: String,
    pub part: Part,
    pub kind: Kind,
    /// Without chain and draw. Elements are numbered with the last index fastest.
    pub shape: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Parameter,
    Transformed,
    Generated,
    /// In `sample_stats`.
    Statistic,
    /// Needed only to resume, and hidden from xarray and the exports.
    Internal,
}

impl Part {
    pub fn is_posterior(self) -> bool {
        matches!(self, Self::Parameter | Self::Transformed | Self::Generated)
    }
}

/// The type on disk. In memory every value is an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Real,
    /// Or NaN, where a draw's generated quantities failed.
    Integer,
    /// 0 or 1.
    Flag,
}

impl Series {
    pub fn of(variable: &Variable) -> Self {
        let part = match variable.role {
            Role::Parameter => Part::Parameter,
            Role::Transformed => Part::Transformed,
            Role::Generated => Part::Generated,
        };
        let kind = if variable.integer { Kind::Integer } else { Kind::Real };
        Self { name: variable.name.clone(), part, kind, shape: variable.shape.clone() }
    }

    pub fn statistic(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), part: Part::Statistic, kind, shape: Vec::new() }
    }

    /// The number of elements.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// The name of an element, indexed from 1, as in `L[2,1]`.
    pub fn element_name(&self, element: usize) -> String {
        let (name, shape) = (self.name.clone(), self.shape.clone());
        Variable { name, shape, role: Role::Parameter, integer: false }.element_name(element)
    }
}

/// The next draws of all chains.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Draws a chain.
    pub draws: usize,
    /// For each of [`Header::series`]: by element, then chain, then draw.
    pub values: Vec<Vec<f64>>,
}

/// What goes to disk, all or nothing, together with the count of draws.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Commit {
    /// The store does not look inside.
    pub checkpoint: Vec<u8>,
    /// The whole course of warm-up so far.
    pub warmup: Vec<WarmupStep>,
    /// Where the chains run, in words.
    pub device: String,
    /// The summary of exactly these draws as JSON, if there is one.
    pub summary: Option<String>,
}

/// One iteration of warm-up, across chains.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WarmupStep {
    pub iteration: u32,
    pub stage: String,
    pub step_size: f64,
    pub steps: f64,
    pub acceptance: f64,
    /// The median.
    pub log_density: f64,
}
