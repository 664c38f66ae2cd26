use std::fs;

use super::*;

fn check(root: &Path) -> crate::Result<()> {
    Reader::open(root)?.verify()
}

#[test]
fn damage_to_any_file_is_found_and_named() {
    let (_scratch, root, writer) = stored(20);
    drop(writer);
    for path in files(&root).iter().filter(|path| !path.ends_with("lock")) {
        let sound = fs::read(path).unwrap();
        let mut changed = sound.clone();
        let key = sound.windows(9).position(|text| text == b"node_type");
        changed[key.unwrap_or(sound.len() / 2)] ^= 1;
        let truncated = sound[..sound.len() / 2].to_vec();
        for damage in
            [None, Some(vec![]), Some(truncated), Some(vec![0; sound.len()]), Some(changed)]
        {
            match damage {
                Some(bytes) => fs::write(path, bytes).unwrap(),
                None => fs::remove_file(path).unwrap(),
            }
            for found in [message(check(&root)), message(Writer::reopen(&root, 0))] {
                assert!(found.contains("damaged"), "{found}");
                assert!(
                    found.replace('\\', "/").contains(&path.to_string_lossy().replace('\\', "/")),
                    "{found}"
                );
            }
        }
        fs::write(path, sound).unwrap();
    }
    assert_holds(&root, 0..20, "drawn");
}

#[test]
fn a_chunk_lost_after_opening_is_not_read_as_fill_values() {
    let (_scratch, root, mut writer) = stored(20);
    let reader = writer.reader().unwrap();
    fs::remove_file(root.join("posterior/L/c/0/1/0/0")).unwrap();
    assert!(message(reader.read(0, 0..1)).contains("is missing"));
}

#[test]
fn a_chunk_from_an_earlier_commit_is_found() {
    let (_scratch, root, mut writer) = stored(5);
    let path = root.join("posterior/L/c/0/0/0/0");
    let earlier = fs::read(&path).unwrap();
    writer.append(block(&header(3), 5..6)).unwrap();
    writer.commit(commit("")).unwrap();
    writer.wait().unwrap();
    fs::write(path, earlier).unwrap();
    assert!(message(check(&root)).contains("fewer draws"));
}

#[test]
fn a_changed_count_of_draws_is_found() {
    let (_scratch, root, _writer) = stored(20);
    let path = root.join("zarr.json");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace(" 20,", " 21,")).unwrap();
    assert!(message(check(&root)).contains("zarr.json does not describe"));
}

#[test]
fn a_newer_format_is_refused() {
    let (_scratch, root, _writer) = stored(1);
    fs::write(root.join("zarr.json"), r#"{"attributes": {"manychain_format": 2}}"#).unwrap();
    assert!(message(check(&root)).contains("format version 2"));
}

/// Each write in turn goes to a device that is always full. This also stops a commit at each of
/// its steps, as a crash would.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_a_whole_commit() {
    for (file, draws, label) in [
        ("posterior/L/c/0/1/0/0", 20, "drawn"),
        ("sample_stats/lp/c/0/2", 20, "drawn"),
        ("manychain/commit-3/checkpoint.bin", 20, "drawn"),
        ("manychain/commit-3/commit.json", 20, "drawn"),
        ("zarr.json", 20, "drawn"),
        ("posterior/L/zarr.json", 40, "more"),
    ] {
        let (_scratch, root, mut writer) = stored(20);
        let draft = disk::draft_of(&root.join(file));
        fs::create_dir_all(draft.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink("/dev/full", draft).unwrap();
        let more = |writer: &mut Writer, first| {
            writer.append(block(&header(3), first..40))?;
            writer.commit(commit("more"))?;
            writer.wait()
        };
        let fault = more(&mut writer, 20).unwrap_err();
        assert_eq!(fault.kind(), crate::ErrorKind::Runtime);
        assert!(fault.to_string().contains(&format!("{file}: the disk is full")), "{fault}");
        assert_eq!(writer.commit(commit("late")), Err(fault));
        drop(writer);
        assert_holds(&root, 0..draws, label);

        more(&mut Writer::reopen(&root, 0).unwrap().0, draws).unwrap();
        assert_holds(&root, 0..40, "more");
    }
}
