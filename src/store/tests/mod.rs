mod damage;
mod exports;
mod folders;
mod round_trip;
mod trees;

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::*;

fn series(name: &str, part: Part, kind: Kind, shape: &[usize]) -> Series {
    Series { name: name.into(), part, kind, shape: shape.into() }
}

fn header(chains: usize) -> Header {
    let model = Source {
        kind: SourceKind::Model,
        name: "../=1+1,<b>\n# Step size.stan".into(),
        bytes: b"// =cmd|' /C calc'!A0\nmodel {}".into(),
    };
    Header {
        chains,
        group_size: 1,
        seed: u64::MAX,
        settings: serde_json::json!({"thin": null, "step_size": 0.1}),
        sources: vec![model],
        series: vec![
            series("L", Part::Parameter, Kind::Real, &[2, 3]),
            series("none", Part::Transformed, Kind::Real, &[0, 2]),
            series("pair.1", Part::Generated, Kind::Integer, &[]),
            Series::statistic("diverging", Kind::Flag),
            Series::statistic("lp", Kind::Real),
            series("position", Part::Internal, Kind::Real, &[2]),
        ],
    }
}

/// A value that tells where it belongs.
fn value(kind: Kind, element: usize, chain: usize, draw: usize) -> f64 {
    let number = (element * 10_000 + chain) * 1000 + draw;
    match kind {
        Kind::Real => number as f64 / 7.0,
        Kind::Integer => -(number as f64) - 1.0,
        Kind::Flag => f64::from(draw > 2 * chain),
    }
}

fn values(kind: Kind, elements: Range<usize>, chains: Range<usize>, draws: &[usize]) -> Vec<f64> {
    let pairs = elements.flat_map(|element| chains.clone().map(move |chain| (element, chain)));
    pairs
        .flat_map(|(i, chain)| draws.iter().map(move |&draw| value(kind, i, chain, draw)))
        .collect()
}

fn block(header: &Header, draws: impl IntoIterator<Item = usize>) -> Block {
    let draws = Vec::from_iter(draws);
    let of = |series: &Series| values(series.kind, 0..series.size(), 0..header.chains, &draws);
    Block { draws: draws.len(), values: header.series.iter().map(of).collect() }
}

fn commit(label: &str) -> Commit {
    let step = WarmupStep {
        iteration: 0,
        stage: "learn".into(),
        step_size: 0.1,
        steps: 3.0,
        acceptance: 0.8,
        log_density: f64::NEG_INFINITY,
    };
    let summary = Some("{\"thin\": 2}".into());
    Commit { checkpoint: label.into(), warmup: vec![step], device: "cpu".into(), summary }
}

/// A chunk has 16 draws.
const OPTIONS: Options =
    Options { overwrite: false, expected_draws: 16, memory: 1 << 28, band: None };

/// A run of three chains with this many committed draws.
fn stored(draws: usize) -> (tempfile::TempDir, PathBuf, Writer) {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("run");
    let mut writer = Writer::create(&root, &header(3), &commit("start"), &OPTIONS).unwrap();
    writer.append(block(&header(3), 0..draws)).unwrap();
    writer.commit(commit("drawn")).unwrap();
    writer.wait().unwrap();
    (scratch, root, writer)
}

#[track_caller]
fn assert_holds(root: &Path, draws: impl IntoIterator<Item = usize>, label: &str) {
    let reader = Reader::open(root).unwrap();
    let expected = block(reader.header(), draws);
    assert_eq!((reader.draws(), reader.commit()), (expected.draws, &commit(label)));
    for (place, series) in reader.header().series.iter().enumerate() {
        assert!(reader.read(place, 0..series.size()).unwrap() == expected.values[place], "{place}");
    }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let below = |path: PathBuf| if path.is_dir() { files(&path) } else { vec![path] };
    disk::list(folder).unwrap().into_iter().flat_map(below).collect()
}

#[track_caller]
fn message<T>(outcome: crate::Result<T>) -> String {
    outcome.err().expect("it is refused").to_string()
}
