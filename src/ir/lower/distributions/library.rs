//! Finds a function in the bundled Stan text without parsing it.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::table::FILES;

/// A file's name and its text.
pub(super) type File = (&'static str, &'static str);

/// The library file that defines `function`. The text is a `functions` block.
pub fn library_source(function: &str) -> Option<File> {
    static INDEX: LazyLock<FxHashMap<&str, File>> = LazyLock::new(|| {
        FILES.iter().flat_map(|&file| definitions(file.1).map(move |name| (name, file))).collect()
    });
    INDEX.get(function).copied()
}

/// The names of the functions in `text`. A definition is a line indented by exactly two spaces.
pub(super) fn definitions(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter_map(|line| line.strip_prefix("  "))
        .filter(|line| line.starts_with(|first: char| first.is_ascii_lowercase()))
        .filter_map(|line| line.split_once('(')?.0.rsplit(' ').next())
}
