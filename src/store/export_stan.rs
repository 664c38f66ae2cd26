//! The draws as CmdStan writes them: one CSV file a chain.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::export::{create, discard, exists_already, statistics};
use super::export_rows::{Column, MOST_VALUES, Rows};
use super::folder::refuse_own_path;
use super::{Reader, Series, disk};
use crate::error::{Error, Result};

/// Writes `chain-1.csv` and so on, with zeros in front so that the names sort.
pub fn export_stan_csv(reader: &Reader, folder: &Path, overwrite: bool) -> Result<()> {
    refuse_own_path(&reader.root, folder)?;
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::input(format!("cannot make the folder {}: {cause}", folder.display()))
    })?;
    // All go, since a file left from an export of more chains would be read with the new ones.
    for old in disk::list(folder)?.iter().filter(|path| is_chain_file(path)) {
        if overwrite { disk::remove(old)? } else { return Err(exists_already(old)) }
    }
    let mut written = Vec::new();
    write_chains(reader, folder, &mut written)
        .inspect_err(|_| written.iter().for_each(|path| discard(path)))
}

fn is_chain_file(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    let number = name.and_then(|name| name.strip_prefix("chain-")?.strip_suffix(".csv"));
    number.is_some_and(|number| number.parse::<u64>().is_ok()) && !disk::is_folder(path)
}

fn write_chains(reader: &Reader, folder: &Path, written: &mut Vec<PathBuf>) -> Result<()> {
    let header = reader.header();
    let mut columns = statistics(header);
    header.variables().for_each(|(place, series)| columns.extend(column_major(place, series)));
    let names = columns.iter().map(|column| &*column.name).collect::<Vec<_>>().join(",");
    let (digits, thin) = (header.chains.to_string().len(), thin(reader));

    let mut file = None;
    Rows { reader, columns, numbered: false, most_values: MOST_VALUES }.for_each(|mut piece| {
        let path = folder.join(format!("chain-{:0digits$}.csv", piece.chain + 1));
        let file = match &mut file {
            Some(file) if piece.draws.start > 0 => file,
            other => {
                let heading = format!("{}{names}\n", comments(reader, piece.chain, thin));
                piece.text.splice(..0, heading.into_bytes());
                let file = other.insert(create(&path, false)?);
                written.push(path.clone());
                file
            }
        };
        file.write_all(&piece.text)
            .map(|()| true)
            .map_err(|cause| disk::cannot_write(&path, &cause))
    })
}

/// A variable's columns with the first index fastest, named as in `L.2.1` and `pair:1`.
fn column_major(place: usize, series: &Series) -> impl Iterator<Item = Column> {
    let stem = series.name.split('.').map(identifier).collect::<Vec<_>>().join(":");
    (0..series.size()).map(move |mut number| {
        let (mut name, mut element) = (stem.clone(), 0);
        for extent in &series.shape {
            name += &format!(".{}", number % extent + 1);
            element = element * extent + number % extent;
            number /= extent;
        }
        Column { name, series: place, element }
    })
}

/// Stan CSV has no quoting, so only letters, digits and `_` of a user's text get into it.
fn identifier(text: &str) -> String {
    text.replace(|character: char| !character.is_ascii_alphanumeric(), "_")
}

fn thin(reader: &Reader) -> u64 {
    let summary = reader.commit().summary.as_deref().unwrap_or_default();
    let summary: serde_json::Value = serde_json::from_str(summary).unwrap_or_default();
    summary["thin"].as_u64().or(reader.header().settings["thin"].as_u64()).unwrap_or(1)
}

/// The settings that readers of the format look for. The version is that of the conventions.
fn comments(reader: &Reader, chain: usize, thin: u64) -> String {
    let header = reader.header();
    let file = Path::new(header.model().map_or("", |model| &model.name));
    let model = identifier(&file.file_stem().unwrap_or_default().to_string_lossy());
    format!(
        "# stan_version_major = 2
# stan_version_minor = 36
# stan_version_patch = 0
# manychain_version = {version}
# model = {model}_model
# method = sample
#   sample
#     num_samples = {iterations}
#     num_warmup = {warmup}
#     save_warmup = 0
#     thin = {thin}
# id = {id}
# random
#   seed = {seed}
",
        version = env!("CARGO_PKG_VERSION"),
        iterations = reader.draws() as u64 * thin,
        warmup = reader.commit().warmup.last().map_or(0, |step| step.iteration),
        id = chain + 1,
        seed = header.seed,
    )
}
