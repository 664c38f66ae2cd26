use std::fs;

use super::super::export::write_csv;
use super::*;

fn table(reader: &Reader, most_values: usize) -> String {
    let mut text = Vec::new();
    write_csv(reader, &mut text, Path::new("table"), most_values).unwrap();
    String::from_utf8(text).unwrap()
}

fn numbers(line: &str) -> Vec<f64> {
    line.split(',').map(|cell| cell.parse().unwrap()).collect()
}

/// One chain of one scalar variable.
fn scalar_table(name: &str, draws: &[f64]) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let header =
        Header { series: vec![series(name, Part::Parameter, Kind::Real, &[])], ..header(1) };
    let mut writer = Writer::create(scratch.path(), &header, &commit(""), &OPTIONS).unwrap();
    writer.append(Block { draws: draws.len(), values: vec![draws.into()] }).unwrap();
    writer.commit(commit("")).unwrap();
    table(&writer.reader().unwrap(), 1000)
}

#[test]
fn the_table_has_every_draw_in_order_whatever_the_memory() {
    let (_scratch, _, mut writer) = stored(20);
    let reader = writer.reader().unwrap();
    let text = table(&reader, 1 << 20);
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(
        lines[0],
        r#"chain,draw,"L[1,1]","L[1,2]","L[1,3]","L[2,1]","L[2,2]","L[2,3]",pair.1,lp__,divergent__"#
    );
    assert_eq!(lines.len(), 61);
    for (number, line) in lines[1..].iter().enumerate() {
        let (chain, draw) = (number / 20, number % 20);
        let mut expected = vec![chain as f64 + 1.0, draw as f64 + 1.0];
        expected.extend((0..6).map(|element| value(Kind::Real, element, chain, draw)));
        expected.extend(
            [Kind::Integer, Kind::Real, Kind::Flag].map(|kind| value(kind, 0, chain, draw)),
        );
        assert_eq!(numbers(line), expected);
    }
    for most_values in [1, 60, 400] {
        assert_eq!(table(&reader, most_values), text);
    }
}

#[test]
fn numbers_read_back_bit_for_bit() {
    let draws =
        [0.1 + 0.2, -0.0, 5e-324, f64::MAX, 1e23, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    let text = scalar_table("x", &draws);
    let read: Vec<_> = text.lines().skip(1).map(|line| numbers(line)[2].to_bits()).collect();
    assert_eq!(read, draws.map(f64::to_bits));
}

#[test]
fn column_names_stay_distinct_and_stay_text() {
    assert!(scalar_table("chain", &[1.0]).starts_with("chain__,draw,chain\n"));
    assert!(
        scalar_table("=A(\"x\",\n1)", &[1.0]).starts_with("chain,draw,\"'=A(\"\"x\"\", 1)\"\n")
    );
}

#[test]
fn a_closed_pipe_ends_the_table_quietly() {
    let (_scratch, _, mut writer) = stored(200);
    let (listener, pipe) = std::io::pipe().unwrap();
    drop(listener);
    assert_eq!(write_csv(&writer.reader().unwrap(), pipe, Path::new("pipe"), 100), Ok(()));
}

#[test]
fn stan_csv_is_column_major_with_tame_comments() {
    let (scratch, _, mut writer) = stored(20);
    export_stan_csv(&writer.reader().unwrap(), scratch.path(), false).unwrap();
    let text = fs::read_to_string(scratch.path().join("chain-2.csv")).unwrap();
    let (comments, lines): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with('#'));
    for comment in ["# model = _1_1__b____Step_size_model", "#     num_samples = 40", "# id = 2"] {
        assert!(comments.contains(&comment), "{comments:?}");
    }
    assert_eq!(lines[0], "lp__,divergent__,L.1.1,L.2.1,L.1.2,L.2.2,L.1.3,L.2.3,pair:1");
    assert_eq!(lines.len(), 21);
    assert_eq!(numbers(lines[20])[2..8], [0, 3, 1, 4, 2, 5].map(|i| value(Kind::Real, i, 1, 19)));
}

#[test]
fn an_export_overwrites_only_when_asked() {
    let (scratch, _, mut writer) = stored(2);
    let (reader, old) = (writer.reader().unwrap(), scratch.path().join("chain-07.csv"));
    fs::write(&old, "old").unwrap();
    assert!(message(export_csv(&reader, Some(&old), false)).contains("already exists"));
    assert!(message(export_stan_csv(&reader, scratch.path(), false)).contains("already exists"));
    assert_eq!(fs::read(&old).unwrap(), b"old");
    export_csv(&reader, Some(&old), true).unwrap();
    assert_eq!(fs::read_to_string(&old).unwrap(), table(&reader, 100));
    export_stan_csv(&reader, scratch.path(), true).unwrap();
    assert!(!old.exists() && scratch.path().join("chain-3.csv").exists());
}

#[test]
fn no_export_replaces_a_file_of_its_run() {
    let (_scratch, root, mut writer) = stored(2);
    let reader = writer.reader().unwrap();
    for name in ["zarr.json", "posterior/../manychain/run.json", "sample_stats/new/file"] {
        let path = root.join(name);
        assert!(message(export_csv(&reader, Some(&path), true)).contains("its own files"));
        assert!(message(export_stan_csv(&reader, &path, true)).contains("its own files"));
    }
    export_csv(&reader, Some(&root.join("posterior.csv")), false).unwrap();
    open_for_export(&root).unwrap();
}

#[test]
fn a_run_without_draws_is_not_exported() {
    let (_scratch, root, _writer) = stored(0);
    assert!(message(open_for_export(&root)).contains("no draws yet"));
}
