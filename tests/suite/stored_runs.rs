//! The runs in `tests/stored`, which earlier versions wrote.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy(&from, &to) } else { fs::copy(from, to).map(drop).unwrap() }
    }
}

/// The names of the columns, and the rows.
fn parse(table: &str) -> (&str, Vec<Vec<f64>>) {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    (table.lines().next().unwrap(), table.lines().skip(1).map(row).collect())
}

#[test]
fn a_run_of_the_first_format_is_summarised_exported_and_extended() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored");
    copy(&stored.join("format-1"), folder.path());
    let table = fs::read_to_string(stored.join("format-1.csv")).unwrap();
    let run = |command: &str, flags: &[&str]| {
        let mut manychain = Command::new(env!("CARGO_BIN_EXE_manychain"));
        let output = manychain.arg(command).arg(folder.path()).args(flags).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let (names, rows) = parse(&table);
    assert_eq!(parse(&run("export", &[])), (names, rows.clone()));

    let summary: Value = serde_json::from_str(&run("summary", &["--json"])).unwrap();
    let mean = rows.iter().map(|row| row[2]).sum::<f64>() / rows.len() as f64;
    assert_eq!(summary["variables"][0]["name"], "mu");
    assert!((summary["variables"][0]["mean"].as_f64().unwrap() - mean).abs() < 1e-13);

    run("resume", &["--draws", "30"]);
    let (_, mut extended) = parse(&run("export", &[]));
    assert_eq!(extended.len(), 4 * 30);
    extended.retain(|row| row[1] <= 20.0);
    assert_eq!(extended, rows);
}
