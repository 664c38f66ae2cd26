//! A model's text and its data, as the user gave them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::sources::Text;
use crate::data::Dataset;
use crate::error::{Error, Result, near_name};
use crate::ir::lower::jags::Scaling;
use crate::lang::jags;
use crate::lang::stan::{self, Includes};
use crate::random::Key;
use crate::store::{Header, Source, SourceKind};
use crate::{ir, text};

const BUNDLED: &[(&str, &str)] = &[
    ("double_well", include_str!("../../examples/models/double_well.stan")),
    ("eight_schools", include_str!("../../examples/models/eight_schools.stan")),
    ("funnel", include_str!("../../examples/models/funnel.stan")),
    ("gauss100", include_str!("../../examples/models/gauss100.stan")),
    ("gauss2", include_str!("../../examples/models/gauss2.stan")),
];

/// A Stan or JAGS model with its data. It is compiled when it is sampled.
#[derive(Clone)]
pub struct Model {
    name: String,
    text: String,
    folder: Option<PathBuf>,
    /// Once the included files have been read for good, the name and the text of each.
    includes: Option<(Vec<String>, Vec<String>)>,
    data: Dataset,
    data_files: Vec<Arc<Text>>,
}

impl Model {
    /// Reads a model file, or takes the bundled model of this name, such as `gauss100`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if let Some((_, text)) = BUNDLED.iter().find(|bundled| bundled.0 == name && !path.is_file())
        {
            return Ok(Self::from_text(&name, text));
        }
        if path.extension().is_none() && !path.exists() {
            let names = || BUNDLED.iter().map(|bundled| bundled.0);
            let hint = match near_name(&name, names()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("the bundled ones are {}", names().collect::<Vec<_>>().join(", ")),
            };
            return Err(Error::input(format!(
                "{name} is neither a file nor a bundled model; {hint}"
            )));
        }
        let folder = path.parent().map(Path::to_path_buf);
        Ok(Self { folder, ..Self::from_text(&name, &text::read(path)?) })
    }

    /// A model from its text. Messages call it `name`. It is Stan if that ends in `.stan`, and
    /// JAGS if in `.jags`, `.bug` or `.bugs`; otherwise the text decides.
    pub fn from_text(name: &str, text: &str) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            folder: None,
            includes: None,
            data: Dataset::default(),
            data_files: Vec::new(),
        }
    }

    /// Adds the variables of a JSON, R dump or CSV file.
    pub fn with_data_file(self, path: impl AsRef<Path>) -> Result<Self> {
        self.with_data(Text::read(path.as_ref())?)
    }

    /// Adds the variables of a CmdStan JSON text.
    pub fn with_json_data(mut self, json: &str) -> Result<Self> {
        let text = Text { name: "the JSON data".into(), text: json.into() };
        self.data.add(Dataset::from_json(json, &text.name)?)?;
        self.data_files.push(Arc::new(text));
        Ok(self)
    }

    /// As [`Model::with_data_file`], for a file that has been read.
    pub(crate) fn with_data_text(self, name: &str, text: String) -> Result<Self> {
        self.with_data(Text { name: name.into(), text })
    }

    fn with_data(mut self, text: Text) -> Result<Self> {
        self.data.add(text.dataset()?)?;
        self.data_files.push(Arc::new(text));
        Ok(self)
    }

    /// The same model with this value for a size in its data. It cannot be stored.
    pub(super) fn with_size(&self, name: &str, size: f64) -> Self {
        Self { data: self.data.with_size(name, size), ..self.clone() }
    }

    /// The same model with its included files read, so that it no longer depends on any file.
    pub(super) fn sealed(&self) -> Result<Self> {
        let Syntax::Stan(program) = self.parse()? else { return Ok(self.clone()) };
        let included = program.sources.files().skip(1);
        let includes = Some(included.map(|(name, text)| (name.into(), text.into())).unzip());
        Ok(Self { includes, ..self.clone() })
    }

    /// All the files of a sealed model.
    pub(super) fn sources(&self) -> Vec<Source> {
        let source =
            |kind, name: &str, text: &str| Source { kind, name: name.into(), bytes: text.into() };
        let mut sources = vec![source(SourceKind::Model, &self.name, &self.text)];
        let included = self.includes.iter().flat_map(|(names, texts)| names.iter().zip(texts));
        sources.extend(included.map(|(name, text)| source(SourceKind::Include, name, text)));
        sources.extend(self.data_files.iter().map(|text| text.source(SourceKind::Data)));
        sources
    }

    pub(super) fn stored(header: &Header) -> Result<Self> {
        let model = Text::stored(header, SourceKind::Model).next();
        let model = model.ok_or_else(|| Error::input("the stored run has no model"))?;
        let included = Text::stored(header, SourceKind::Include);
        let includes = Some(included.map(|file| (file.name, file.text)).unzip());
        let model = Self { includes, ..Self::from_text(&model.name, &model.text) };
        Text::stored(header, SourceKind::Data).try_fold(model, Self::with_data)
    }

    fn includes(&self) -> Includes<'_> {
        match &self.includes {
            Some((_, texts)) => Includes::Kept(texts),
            None => Includes::Folder(self.folder.as_deref()),
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn has_data(&self) -> bool {
        !self.data.names().is_empty()
    }

    fn is_jags(&self) -> bool {
        let extension = Path::new(&self.name).extension().map(|x| x.to_ascii_lowercase());
        match extension.as_ref().and_then(|extension| extension.to_str()) {
            Some("stan") => false,
            Some("jags" | "bug" | "bugs") => true,
            _ => jags::resembles(&self.text),
        }
    }

    pub(super) fn parse(&self) -> Result<Syntax> {
        if self.is_jags() {
            return ir::lower::jags::parse(&self.name, &self.text).map(Syntax::Jags);
        }
        ir::lower::parse(&self.name, &self.text, self.includes()).map(Syntax::Stan)
    }

    pub(super) fn lower(&self, key: Key) -> Result<ir::Model> {
        self.lower_scaled(key, Scaling::AsWritten)
    }

    /// The prior as a way to draw from it, if the language provides one.
    pub(super) fn forward_prior(&self, key: Key) -> Result<Option<ir::ForwardPrior>> {
        match self.is_jags() {
            true => ir::lower::jags::forward_prior(&self.name, &self.text, &self.data, key),
            false => Ok(None),
        }
    }

    /// With the parameters themselves as coordinates.
    pub(super) fn lower_untransformed(&self, key: Key) -> Result<ir::Model> {
        let twin = self.lower(key)?;
        if !twin.discrete.is_empty() {
            return Err(Error::input(format!(
                "{}: neither --no-transform nor --sampler mh applies to a model with discrete unknowns: {}",
                self.name,
                super::gibbs::discrete_names(&twin)
            )));
        }
        Ok(self.lower_scaled(key, Scaling::Own)?.starting_as(twin))
    }

    /// The effects of a Stan program are never rescaled.
    pub(super) fn lower_scaled(&self, key: Key, scaling: Scaling) -> Result<ir::Model> {
        if self.is_jags() {
            return ir::lower::jags::lower(&self.name, &self.text, &self.data, key, scaling);
        }
        ir::lower::lower_on(
            scaling.scale(),
            &self.name,
            &self.text,
            self.includes(),
            &self.data,
            key,
        )
    }
}

/// A model's syntax tree, in either language.
pub(super) enum Syntax {
    Stan(stan::ast::Program),
    Jags(jags::ast::Program),
}

impl Syntax {
    pub fn needs_data(&self) -> bool {
        match self {
            Syntax::Stan(program) => program.declarations(stan::ast::Block::Data).next().is_some(),
            Syntax::Jags(program) => ir::lower::jags::needs_data(program),
        }
    }
}

impl std::fmt::Display for Syntax {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Syntax::Stan(program) => program.fmt(f),
            Syntax::Jags(program) => program.fmt(f),
        }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name)
            .field("data", &self.data.names())
            .finish_non_exhaustive()
    }
}
