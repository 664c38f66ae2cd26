use std::path::PathBuf;

use tempfile::{TempDir, tempdir};

use super::*;

fn write(folder: &TempDir, name: &str, text: &str) -> PathBuf {
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    path
}

#[test]
fn files_of_any_format_merge_unless_they_disagree() {
    let folder = tempdir().unwrap();
    let json = write(&folder, "a", "\u{FEFF}{\"N\": 2, \"note\": \"a\"}");
    let dump = write(&folder, "b", "N <- 2\r\nK <- 3\r\nnote <- 'b'");
    let table = write(&folder, "c", "id,y,n\n1,5,8\n2,6,9");
    let other = write(&folder, "d", "id,z\n3,7");
    let data = Dataset::read(&[json.clone(), dump, table, other]).unwrap();
    let data = data.for_model(&["N", "y"]).unwrap();
    assert_eq!(data.names(), ["K", "N", "id", "n", "note", "y", "z"]);
    assert_eq!(data.shape("y"), Some(vec![2]));
    assert_eq!(integers(&data, "N", &[]).unwrap(), [2.0]);

    let rival = write(&folder, "rival.R", "N <- 3");
    assert_says(Dataset::read(&[json.clone(), rival]), &["`N`", "twice", "rival.R"]);
    let data = Dataset::read(&[json, write(&folder, "rival.csv", "N\n3")]).unwrap();
    assert_says(reals(&data, "N", &[]), &["`N`", "twice", "rival.csv"]);
}

#[test]
fn a_list_gives_a_dataset_for_each_chain() {
    let folder = tempdir().unwrap();
    for text in [r#"[{"mu": 1}, {"mu": 2}]"#, "list(list(mu = 1), list(mu = 2))"] {
        let path = write(&folder, "init", text);
        let chains = Dataset::read_each(&path).unwrap();
        let starts: Vec<_> = chains.iter().map(|chain| reals(chain, "mu", &[]).unwrap()).collect();
        assert_eq!(starts, [[1.0], [2.0]]);
        assert_says(Dataset::read(&[path]), &["one object"]);
    }
}
