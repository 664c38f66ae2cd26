//! The variables of one or more files.

use std::collections::BTreeSet;
#[cfg(test)]
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::format::Format;
use super::matching;
use super::request::Request;
use super::resize::leading;
use super::value::{Array, Fields, Value, excerpt, same_numbers};
use crate::error::{Error, Result, near_name};
#[cfg(test)]
use crate::text;

/// How many of the names that the files do have are listed when one is missing.
const NAMES_LISTED: usize = 12;

/// Named arrays of numbers. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    files: Vec<Arc<File>>,
    /// See [`Dataset::with_size`].
    cut_to: Option<usize>,
}

#[derive(Debug)]
struct File {
    origin: String,
    format: Format,
    variables: Fields,
}

impl Dataset {
    /// Reads JSON, R dump and CSV files into one dataset.
    #[cfg(test)]
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut all = Self::default();
        for path in paths {
            let origin = path.display().to_string();
            all.add(Self::only(Self::read_each(path)?, &origin)?)?;
        }
        Ok(all)
    }

    /// Reads a file that holds one dataset, or a list of them such as one for each chain.
    #[cfg(test)]
    pub fn read_each(path: &Path) -> Result<Vec<Self>> {
        Self::each_from_text(&text::read(path)?, &path.display().to_string())
    }

    /// The datasets in the text of a file called `origin`.
    pub fn each_from_text(text: &str, origin: &str) -> Result<Vec<Self>> {
        Self::parse(text, origin, Format::of(origin, text))
    }

    /// The one dataset in the text of a file called `origin`.
    pub fn from_text(text: &str, origin: &str) -> Result<Self> {
        Self::only(Self::each_from_text(text, origin)?, origin)
    }

    /// Parses CmdStan JSON. Messages call the text `origin`.
    pub fn from_json(text: &str, origin: &str) -> Result<Self> {
        Self::only(Self::parse(text, origin, Format::Json)?, origin)
    }

    pub(super) fn parse(text: &str, origin: &str, format: Format) -> Result<Vec<Self>> {
        let sets = format.parse(text, origin)?;
        let count = sets.len();
        if count == 0 {
            return Err(Error::input(format!("{origin}: the list is empty")));
        }
        let dataset = |(index, variables)| {
            let origin =
                if count == 1 { origin.into() } else { format!("{origin} (entry {})", index + 1) };
            Self { files: vec![Arc::new(File { origin, format, variables })], cut_to: None }
        };
        Ok(sets.into_iter().enumerate().map(dataset).collect())
    }

    fn only(mut datasets: Vec<Self>, origin: &str) -> Result<Self> {
        match datasets.len() {
            1 => Ok(datasets.remove(0)),
            count => Err(Error::input(format!(
                "{origin}: found a list of {count} objects, but data must be one object such as \
                 {{\"N\": 2, \"y\": [0.5, 1]}}"
            ))),
        }
    }

    pub fn add(&mut self, other: Self) -> Result<()> {
        // Text is never used, and tables often share a column such as `id` that no model reads:
        // those are compared only when asked for.
        let comparable = |value: &Value| matches!(value, Value::Array(Array { lines: None, .. }));
        for file in other.files {
            for (name, value) in file.variables.iter().filter(|(_, value)| comparable(value)) {
                let differs = |earlier: &Value| comparable(earlier) && !earlier.agrees_with(value);
                if let Some((first, _)) = self.find(name).find(|(_, earlier)| differs(earlier)) {
                    return Err(given_twice(name, first, &file.origin));
                }
            }
            self.files.push(file);
        }
        Ok(())
    }

    /// The same data with this value for `name`. An array that is then declared with this size, but
    /// is longer, gives its first elements.
    pub fn with_size(&self, name: &str, size: f64) -> Self {
        let without = |file: &Arc<File>| {
            if !file.variables.contains_key(name) {
                return file.clone();
            }
            let mut variables = file.variables.clone();
            variables.remove(name);
            Arc::new(File { origin: file.origin.clone(), format: file.format, variables })
        };
        let variables = [(name.into(), Value::scalar(size))].into();
        let given = Arc::new(File { origin: "--size".into(), format: Format::Json, variables });
        let files = self.files.iter().map(without).chain([given]).collect();
        Self { files, cut_to: Some(size as usize) }
    }

    /// Matches CSV columns to the variables that a model declares.
    pub fn for_model(&self, declared_names: &[&str]) -> Result<Self> {
        let unmatched: Vec<_> =
            declared_names.iter().copied().filter(|name| !self.contains(name)).collect();
        let mut matched = self.clone();
        for File { origin, format, variables } in self.tables() {
            let variables = matching::find(variables, declared_names, &unmatched)
                .map_err(|cause| Error::input(format!("{origin}: {cause}")))?;
            matched.files.push(Arc::new(File {
                origin: origin.clone(),
                format: *format,
                variables,
            }));
        }
        Ok(matched)
    }

    /// A variable's numbers in row-major order, checked against its declaration.
    pub fn values(&self, request: &Request) -> Result<Vec<f64>> {
        let name = request.name;
        let mut found: Option<(&str, Vec<f64>)> = None;
        for (origin, value) in self.find(name) {
            let refuse = |reason: &str| Error::input(format!("{origin}: `{name}` {reason}"));
            let numbers = match value {
                Value::Array(array) => {
                    let cut = self.cut_to.and_then(|size| leading(array, request.shape, size));
                    let fitting = cut.as_ref().filter(|cut| request.fit(cut).is_some());
                    request.check(fitting.unwrap_or(array), origin)?.to_vec()
                }
                Value::Tuple(_) => return Err(refuse("is a tuple, but not declared as one")),
                Value::Unusable(reason) => return Err(refuse(reason)),
            };
            match &found {
                None => found = Some((origin, numbers)),
                Some((_, earlier)) if same_numbers(earlier, &numbers) => {}
                Some((first, _)) => return Err(given_twice(name, first, origin)),
            }
        }
        match found {
            Some((_, numbers)) => Ok(numbers),
            None if request.is_empty() => Ok(Vec::new()),
            None => Err(self.missing(name)),
        }
    }

    /// A variable's sizes and numbers as its file gives them, with NaN for a missing value.
    pub fn with_gaps(&self, name: &str) -> Result<Option<(&[usize], &[f64])>> {
        let mut found: Option<(&str, &Array)> = None;
        for (origin, value) in self.find(name) {
            let refuse = |reason: &str| Error::input(format!("{origin}: `{name}` {reason}"));
            let array = match value {
                Value::Array(array) => array,
                Value::Tuple(_) => return Err(refuse("is an object, where numbers are needed")),
                Value::Unusable(reason) => return Err(refuse(reason)),
            };
            let (first, earlier) = *found.get_or_insert((origin, array));
            if !same_numbers(&earlier.numbers, &array.numbers) {
                return Err(given_twice(name, first, origin));
            }
        }
        Ok(found.map(|(_, array)| (&array.shape[..], &array.numbers[..])))
    }

    /// Whether any file has this variable or field, usable or not.
    pub fn contains(&self, name: &str) -> bool {
        self.find(name).next().is_some()
    }

    /// The sizes of a numeric variable as its file gives them.
    pub fn shape(&self, name: &str) -> Option<Vec<usize>> {
        self.arrays(name).next().map(|array| array.shape.clone())
    }

    /// The names of all variables, sorted.
    pub fn names(&self) -> Vec<&str> {
        let names = self.files.iter().flat_map(|file| file.variables.keys().map(String::as_str));
        names.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The name of the file that has this variable.
    pub fn origin(&self, name: &str) -> Option<&str> {
        self.find(name).next().map(|(origin, _)| origin)
    }

    /// The extent along `axis` of a variable that came from CSV columns: rows, then columns.
    pub fn inferred_size(&self, variable: &str, axis: usize) -> Option<usize> {
        let columns = self.arrays(variable).find(|array| array.lines.is_some())?;
        // A lone column is a matrix of width 1, unless `X` stands beside `X.1` and the like.
        let mut names = self.tables().flat_map(|table| table.variables.keys());
        let lone = axis == 1 && !names.any(|name| matching::is_numbered(name, variable));
        columns.shape.get(axis).copied().or(lone.then_some(1))
    }

    fn tables(&self) -> impl Iterator<Item = &File> {
        self.files.iter().map(Arc::as_ref).filter(|file| file.format == Format::Table)
    }

    fn arrays(&self, name: &str) -> impl Iterator<Item = &Array> {
        self.find(name).filter_map(|(_, value)| match value {
            Value::Array(array) => Some(array),
            _ => None,
        })
    }

    /// The value of `name` in each file that has it.
    fn find(&self, name: &str) -> impl Iterator<Item = (&str, &Value)> {
        self.files.iter().filter_map(move |file| Some((&*file.origin, file.get(name)?)))
    }

    fn missing(&self, name: &str) -> Error {
        if self.files.is_empty() {
            return Error::input(format!(
                "data variable `{name}` is missing: no data was given; pass a file with --data"
            ));
        }
        let origins: BTreeSet<_> = self.files.iter().map(|file| file.origin.as_str()).collect();
        let origins = Vec::from_iter(origins);
        let names = self.names();
        let parent = name.split_once('.').map(|(parent, _)| parent);
        let hint = if let Some(parent) = parent.filter(|parent| self.contains(parent)) {
            format!("each tuple in `{parent}` must be an object such as {{\"1\": 0.5, \"2\": 3}}")
        } else if let Some(near) = near_name(name, names.iter().copied()) {
            format!("did you mean `{}`?", excerpt(near))
        } else if names.is_empty() {
            "found no variables".into()
        } else {
            let listed: Vec<_> = names.iter().take(NAMES_LISTED).map(|x| excerpt(x)).collect();
            let more = if names.len() > NAMES_LISTED { " and more" } else { "" };
            format!("found `{}`{more}", listed.join("`, `"))
        };
        Error::input(format!("{}: variable `{name}` is missing; {hint}", origins.join(", ")))
    }
}

impl File {
    fn get(&self, name: &str) -> Option<&Value> {
        self.variables.get(name).or_else(|| {
            let mut path = name.split('.');
            let root = self.variables.get(path.next()?)?;
            path.try_fold(root, |value, field| match value {
                Value::Tuple(fields) => fields.get(field),
                Value::Unusable(_) => Some(value),
                Value::Array(_) => None,
            })
        })
    }
}

fn given_twice(name: &str, first: &str, second: &str) -> Error {
    Error::input(format!("`{name}` is given twice with different values, in {first} and {second}"))
}
