//! The `zarr.json` files.
//!
//! Their text is spelled out here, since it is a promise that must not drift with a library.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::manifest::{self, Entry, Extent, FORMAT, OWN_FOLDER, Seal};
use super::{Kind, Part, disk, names};
use crate::error::{Error, Result};

pub const FILE: &str = "zarr.json";
pub const GROUPS: [&str; 2] = ["posterior", "sample_stats"];
/// Stands for NaN in an integer array.
pub const NO_INTEGER: i64 = i64::MIN;
/// The numbers in a chunk of the `chain` and `draw` coordinates.
pub const COORDINATE_CHUNK: usize = 512;

fn array(kind: Kind, shape: &[usize], chunk: &[usize], names: &[&str], dotted: bool) -> Value {
    let (data_type, fill_value) = match kind {
        Kind::Real => ("float64", json!("NaN")),
        Kind::Integer => ("int64", json!(NO_INTEGER)),
        Kind::Flag => ("bool", json!(false)),
    };
    let bytes = match kind {
        Kind::Flag => json!({"name": "bytes"}),
        _ => json!({"name": "bytes", "configuration": {"endian": "little"}}),
    };
    let separator = if dotted { "." } else { "/" };
    json!({
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": separator}},
        "fill_value": fill_value,
        "codecs": [bytes, {"name": "crc32c"}],
        "dimension_names": names,
        "attributes": {},
    })
}

pub fn of_coordinate(name: &str, length: usize) -> Value {
    array(Kind::Integer, &[length], &[COORDINATE_CHUNK], &[name], false)
}

pub fn of_series(place: usize, entry: &Entry, chains: usize, extent: &Extent) -> Value {
    let series = &entry.series;
    let shape = [&[chains, extent.draws][..], &series.shape].concat();
    let own = entry.dimensions.iter().map(String::as_str);
    let names: Vec<&str> = ["chain", "draw"].into_iter().chain(own).collect();
    let mut node = array(series.kind, &shape, &entry.chunk_shape, &names, extent.dotted_keys);
    if series.part.is_posterior() {
        node["attributes"]["model_name"] = json!(series.name);
    }
    // xarray turns an array with this attribute into floats, so only those that need it have it.
    if extent.incomplete.contains(&place) {
        node["attributes"]["_FillValue"] = json!(NO_INTEGER);
    }
    node
}

pub fn path_of(entry: &Entry) -> String {
    format!("{}/{}", names::group(entry.series.part), entry.array)
}

/// The metadata of every group and array below the root, by path.
pub fn nodes(entries: &[Entry], chains: usize, extent: &Extent) -> Vec<(String, Value)> {
    let mut nodes = Vec::new();
    for group in GROUPS {
        let attributes = json!({"inference_library": "manychain"});
        let node = json!({"zarr_format": 3, "node_type": "group", "attributes": attributes});
        nodes.push((group.into(), node));
        for (name, length) in [("chain", chains), ("draw", extent.draws)] {
            nodes.push((format!("{group}/{name}"), of_coordinate(name, length)));
        }
    }
    let series = entries.iter().enumerate();
    nodes.extend(series.map(|(i, entry)| (path_of(entry), of_series(i, entry, chains, extent))));
    // zarr-python expects the members of a group to be listed together.
    nodes.sort_by_key(|(path, _)| path.split_once('/').map(|(group, _)| group.to_owned()));
    nodes
}

/// The root's metadata: it names the commit, and repeats that of the nodes which users see.
pub fn root(nodes: &[(String, Value)], commit: u64, seal: Seal) -> Value {
    let hidden = names::group(Part::Internal);
    let visible: Map<_, _> =
        nodes.iter().filter(|(path, _)| !path.starts_with(hidden)).cloned().collect();
    json!({
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {
            "manychain_format": FORMAT,
            "manychain_commit": commit,
            "manychain_commit_bytes": seal.bytes,
            "manychain_commit_crc32c": seal.crc32c,
        },
        "consolidated_metadata": {"kind": "inline", "must_understand": false, "metadata": visible},
    })
}

/// The root's metadata as it is on disk, and the commit that it names.
pub fn read_root(folder: &Path) -> Result<(Value, u64, Seal)> {
    let (path, name) = (folder.join(FILE), folder.display());
    let foreign =
        || Error::input(format!("{name} is not a stored run; `sample --output` makes one"));
    if !folder.exists() {
        return Err(Error::input(format!("{name} is missing: there is no such folder")));
    }
    let is_ours = folder.join(OWN_FOLDER).is_dir();
    if !is_ours && !path.exists() {
        return Err(foreign());
    }
    let root: Value = manifest::parse_json(&path, &disk::read(&path)?)?;
    let number = |key: &str| {
        let number = root["attributes"][key].as_u64();
        number.ok_or_else(|| disk::damaged(&path, format_args!("lacks `{key}`")))
    };
    match number("manychain_format") {
        Err(_) if !is_ours => return Err(foreign()),
        Ok(format) if format > FORMAT => {
            return Err(Error::input(format!(
                "{name} is stored in format version {format}, and this manychain reads versions up to {FORMAT}; install a newer one"
            )));
        }
        format => format?,
    };
    let crc32c = number("manychain_commit_crc32c")? as u32;
    let seal = Seal { bytes: number("manychain_commit_bytes")?, crc32c };
    let commit = number("manychain_commit")?;
    Ok((root, commit, seal))
}

/// Whether `found` says all that `expected` does. Other tools may add keys.
pub fn agrees(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => expected
            .iter()
            .all(|(key, value)| found.get(key).is_some_and(|found| agrees(found, value))),
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| agrees(a, b))
        }
        _ => found == expected,
    }
}

/// Checks a node's own file. It is written after the root, so it may still be that of the commit
/// before, and then differs in what changes between commits.
pub fn check_node(folder: &Path, node: &str, expected: &Value) -> Result<()> {
    let path = folder.join(node).join(FILE);
    let found: Value = manifest::parse_json(&path, &disk::read(&path)?)?;
    let mut expected = expected.clone();
    let axes = expected["dimension_names"].as_array();
    if let Some(axis) = axes.and_then(|axes| axes.iter().position(|name| name == "draw")) {
        let separator = &found["chunk_key_encoding"]["configuration"]["separator"];
        if found["shape"][axis].is_u64() && (separator == "." || separator == "/") {
            expected["shape"][axis] = found["shape"][axis].clone();
            expected["chunk_key_encoding"]["configuration"]["separator"] = separator.clone();
        }
        if let Some(attributes) = expected["attributes"].as_object_mut() {
            attributes.remove("_FillValue");
        }
    }
    if agrees(&found, &expected) {
        return Ok(());
    }
    Err(disk::damaged(&path, "does not describe what the run stored there"))
}
