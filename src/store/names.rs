//! The names of arrays and of their dimensions, which are also the names of folders.

use rustc_hash::FxHashSet;

use super::{Part, Series};

/// Leaves room, within the 255 bytes of a file's name, for what makes a name distinct.
const LONGEST: usize = 200;

/// What the file system under a run cannot do.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// `sigma` and `Sigma` would be one folder.
    pub folds_case: bool,
    /// `aux`, `con` and the like are devices, as on Windows.
    pub reserves_devices: bool,
}

/// The group that holds a series, as a path from the run's folder.
pub fn group(part: Part) -> &'static str {
    match part {
        Part::Parameter | Part::Transformed | Part::Generated => "posterior",
        Part::Statistic => "sample_stats",
        Part::Internal => "manychain/draws",
    }
}

/// Whether this can be a file's name on any system, and stays inside its folder.
pub fn is_plain(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphanumeric()) && name.chars().all(is_safe)
}

fn is_safe(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_.-".contains(character)
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).to_ascii_lowercase();
    let port = stem.strip_prefix("com").or(stem.strip_prefix("lpt"));
    ["aux", "con", "nul", "prn"].contains(&stem.as_str())
        || port.is_some_and(|number| matches!(number.as_bytes(), [b'0'..=b'9']))
}

/// For each series, the name of its array and those of its own dimensions. A series keeps its name
/// if it can; if not, it gets underscores until the name is free.
pub fn assign(series: &[Series], limits: Limits) -> Vec<(String, Vec<String>)> {
    let mut taken = FxHashSet::default();
    let mut claim = |part: Part, name: &str| {
        let folded = if limits.folds_case { name.to_ascii_lowercase() } else { name.into() };
        is_plain(name)
            && !["chain", "draw", "zarr.json"].contains(&folded.as_str())
            && !(limits.reserves_devices && is_device(name))
            && taken.insert((group(part), folded))
    };
    let kept: Vec<bool> =
        series.iter().map(|one| one.name.len() <= LONGEST && claim(one.part, &one.name)).collect();
    let mut first_free = |part: Part, mut name: String| {
        while !claim(part, &name) {
            name.push('_');
        }
        name
    };
    let assign_one = |(one, kept): (&Series, bool)| {
        let name = if kept { one.name.clone() } else { first_free(one.part, tamed(&one.name)) };
        let dimension = |axis| first_free(one.part, format!("{name}_dim_{axis}"));
        let dimensions = (0..one.shape.len()).map(dimension).collect();
        (name, dimensions)
    };
    series.iter().zip(kept).map(assign_one).collect()
}

/// A plain name, without dots so that an underscore at its end makes it no device.
fn tamed(name: &str) -> String {
    let tame = |character: char| if character.is_ascii_alphanumeric() { character } else { '_' };
    let name: String = name.chars().take(LONGEST).map(tame).collect();
    if is_plain(&name) { name } else { format!("x{name}") }
}
