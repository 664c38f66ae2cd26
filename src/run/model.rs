//! A model's text and its data, as the user gave them.

use std::path::{Path, PathBuf};

use crate::data::Dataset;
use crate::error::{Error, Result, near_name};
use crate::random::Key;
use crate::{ir, text};

const BUNDLED: &[(&str, &str)] = &[
    ("double_well", include_str!("../../examples/models/double_well.stan")),
    ("eight_schools", include_str!("../../examples/models/eight_schools.stan")),
    ("funnel", include_str!("../../examples/models/funnel.stan")),
    ("gauss100", include_str!("../../examples/models/gauss100.stan")),
    ("gauss2", include_str!("../../examples/models/gauss2.stan")),
];

/// A Stan program with its data. It is compiled when it is sampled.
#[derive(Clone)]
pub struct Model {
    name: String,
    text: String,
    folder: Option<PathBuf>,
    data: Dataset,
}

impl Model {
    /// Reads a Stan file, or takes the bundled model of this name, such as `gauss100`.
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
        if path.extension().is_some_and(|extension| extension == "jags" || extension == "bug") {
            return Err(Error::input(format!(
                "{name}: JAGS and BUGS models are not supported; only Stan programs are"
            )));
        }
        let folder = path.parent().map(Path::to_path_buf);
        Ok(Self { name, text: text::read(path)?, folder, data: Dataset::default() })
    }

    /// A Stan program from its text. Messages call it `name`.
    pub fn from_text(name: &str, text: &str) -> Self {
        Self { name: name.into(), text: text.into(), folder: None, data: Dataset::default() }
    }

    /// Adds the variables of a JSON, R dump or CSV file.
    pub fn with_data_file(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.data.add(Dataset::read(&[path.as_ref().into()])?)?;
        Ok(self)
    }

    /// Adds the variables of a CmdStan JSON text.
    pub fn with_json_data(mut self, json: &str) -> Result<Self> {
        self.data.add(Dataset::from_json(json, "the JSON data")?)?;
        Ok(self)
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn has_data(&self) -> bool {
        !self.data.names().is_empty()
    }

    pub(super) fn parse(&self) -> Result<crate::lang::stan::ast::Program> {
        ir::lower::parse(&self.name, &self.text, self.folder.as_deref())
    }

    pub(super) fn lower(&self, key: Key) -> Result<ir::Model> {
        ir::lower::lower(&self.name, &self.text, self.folder.as_deref(), &self.data, key)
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
