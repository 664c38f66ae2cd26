//! Each program in `tests/bad_programs` gets the message in the snapshot beside it.

use std::path::Path;

use super::support::refusal;

#[test]
fn bad_programs_get_their_messages() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bad_programs");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let mut count = 0;
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "stan") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let message = refusal(&std::fs::read_to_string(&path).unwrap());
            settings.bind(|| insta::assert_snapshot!(name, message));
            count += 1;
        }
    }
    assert!(count > 0);
}
