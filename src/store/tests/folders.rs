use std::fs;

use super::*;

fn create(root: &Path, overwrite: bool) -> crate::Result<Writer> {
    Writer::create(root, &header(2), &commit("new"), &Options { overwrite, ..OPTIONS })
}

#[test]
fn a_second_writer_is_kept_out_until_the_first_is_gone() {
    let (_scratch, root, writer) = stored(5);
    assert!(message(Writer::reopen(&root, 0)).contains("another process"));
    assert!(message(create(&root, true)).contains("another process"));
    assert_holds(&root, 0..5, "drawn");
    drop(writer);
    assert!(Writer::reopen(&root, 0).is_ok());
}

#[test]
fn a_run_is_replaced_only_when_asked_and_other_files_stay() {
    let (_scratch, root, writer) = stored(5);
    drop(writer);
    fs::write(root.join("notes.txt"), "mine").unwrap();
    assert!(message(create(&root, false)).contains("--overwrite"));
    assert_holds(&root, 0..5, "drawn");
    create(&root, true).unwrap();
    assert_holds(&root, 0..0, "new");
    assert_eq!(fs::read(root.join("notes.txt")).unwrap(), b"mine");
}

#[test]
fn what_is_no_run_is_never_touched() {
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("zarr.json");
    fs::write(&file, "{}").unwrap();
    assert!(message(create(scratch.path(), true)).contains("not a stored run"));
    assert!(message(Writer::reopen(scratch.path(), 0)).contains("not a stored run"));
    assert!(message(create(&file, true)).contains("not a folder"));
    assert!(message(create(&file.join("run"), true)).contains("cannot make the folder"));
    assert!(message(Reader::open(&scratch.path().join("run"))).contains("no such folder"));
    assert_eq!(disk::list(scratch.path()).unwrap(), [file]);
}
