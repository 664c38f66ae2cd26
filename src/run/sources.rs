//! The files that a run is made from, each read once, so that what is stored is what was used.

use std::path::Path;

use super::{Init, Metric, Settings};
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::store::{Header, Source, SourceKind};
use crate::text;

/// A file's text, and what messages call it.
#[derive(Clone)]
pub struct Text {
    pub name: String,
    pub text: String,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { name: path.display().to_string(), text: text::read(path)? })
    }

    pub fn stored(header: &Header, kind: SourceKind) -> impl Iterator<Item = Self> {
        header.sources.iter().filter(move |source| source.kind == kind).map(|source| Self {
            name: source.name.clone(),
            text: String::from_utf8_lossy(&source.bytes).into_owned(),
        })
    }

    pub fn source(&self, kind: SourceKind) -> Source {
        Source { kind, name: self.name.clone(), bytes: self.text.clone().into_bytes() }
    }

    pub fn dataset(&self) -> Result<Dataset> {
        Dataset::from_text(&self.text, &self.name)
    }
}

/// The files that the settings name.
pub struct Files {
    pub init: Option<Text>,
    pub metric: Option<Text>,
}

impl Files {
    pub fn read(settings: &Settings) -> Result<Self> {
        let init = match &settings.init {
            Init::File(path) => Some(Text::read(path)?),
            Init::Radius(_) => None,
        };
        let metric = match &settings.metric {
            Metric::File(path) if !path.exists() => {
                return Err(Error::input(format!(
                    "{}: --metric must be auto, unit, diag, dense or a file, and there is no such file",
                    path.display()
                )));
            }
            Metric::File(path) => Some(Text::read(path)?),
            _ => None,
        };
        Ok(Self { init, metric })
    }

    pub fn stored(header: &Header) -> Self {
        let [init, metric] =
            [SourceKind::Init, SourceKind::Metric].map(|kind| Text::stored(header, kind).next());
        Self { init, metric }
    }

    pub fn sources(&self) -> impl Iterator<Item = Source> {
        let files = [(&self.init, SourceKind::Init), (&self.metric, SourceKind::Metric)];
        files.into_iter().filter_map(|(text, kind)| Some(text.as_ref()?.source(kind)))
    }
}
