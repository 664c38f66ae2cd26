use std::sync::Arc;

use proptest::prelude::*;
use zarrs::filesystem::FilesystemStore;

use super::*;

#[test]
fn a_new_run_holds_its_header_and_first_commit() {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("deep/run");
    let _writer = Writer::create(&root, &header(3), &commit("start"), &OPTIONS).unwrap();
    assert_eq!(Reader::open(&root).unwrap().header(), &header(3));
    assert_holds(&root, 0..0, "start");
    assert_eq!(disk::list(&scratch.path().join("deep")).unwrap(), [root]);
}

#[test]
fn commits_may_come_after_any_number_of_draws() {
    let (_scratch, root, mut writer) = stored(1);
    for draws in [1..15, 15..16, 16..16, 16..17, 17..70] {
        writer.append(block(&header(3), draws.clone())).unwrap();
        writer.commit(commit("more")).unwrap();
        writer.wait().unwrap();
        assert_holds(&root, 0..draws.end, "more");
    }
}

#[test]
fn any_part_of_an_array_of_many_chunks_reads_back() {
    let scratch = tempfile::tempdir().unwrap();
    let series = vec![series("x", Part::Parameter, Kind::Real, &[2, 5, 3])];
    let header = Header { series, ..header(1030) };
    let mut writer = Writer::create(scratch.path(), &header, &commit(""), &OPTIONS).unwrap();
    writer.append(block(&header, 0..20)).unwrap();
    writer.commit(commit("")).unwrap();
    let reader = writer.reader().unwrap();
    assert_eq!(reader.entries[0].chunk_shape, [1024, 16, 1, 2, 3]);
    for (elements, chains, draws) in [(0..30, 0..1030, 0..20), (5..16, 1020..1027, 15..18)] {
        let expected =
            values(Kind::Real, elements.clone(), chains.clone(), &Vec::from_iter(draws.clone()));
        assert!(reader.read_part(0, elements, chains, draws).unwrap() == expected);
    }
    assert_eq!(reader.batches(0, 1030 * 20 * 10), [0..6, 6..15, 15..21, 21..30]);
    assert_eq!(reader.batches(0, 0).len(), 30);
}

#[test]
fn draws_past_the_commit_are_unseen_and_dropped_on_reopening() {
    let (_scratch, root, mut writer) = stored(20);
    let committed = files(&root).len();
    writer.append(block(&header(3), 100..150)).unwrap();
    drop(writer);
    assert!(files(&root).len() > committed);
    assert_holds(&root, 0..20, "drawn");
    let store = Arc::new(FilesystemStore::new(&root).unwrap());
    assert_eq!(zarrs::array::Array::open(store, "/posterior/L").unwrap().shape(), [3, 20, 2, 3]);

    let (mut writer, _) = Writer::reopen(&root, OPTIONS.memory).unwrap();
    assert_eq!(files(&root).len(), committed);
    writer.append(block(&header(3), 20..40)).unwrap();
    writer.commit(commit("resumed")).unwrap();
    writer.wait().unwrap();
    assert_holds(&root, 0..40, "resumed");
}

#[test]
fn halving_keeps_every_second_draw_and_can_go_on() {
    let (_scratch, root, mut writer) = stored(71);
    writer.halve(commit("half")).unwrap();
    writer.wait().unwrap();
    assert_holds(&root, (1..71).step_by(2), "half");
    assert!(!root.join("posterior/L/c").exists());
    writer.append(block(&header(3), (71..80).step_by(2))).unwrap();
    writer.commit(commit("more")).unwrap();
    writer.halve(commit("quarter")).unwrap();
    writer.wait().unwrap();
    assert_holds(&root, (3..80).step_by(4), "quarter");
}

#[test]
fn a_reset_discards_the_draws_and_stops_a_reader_of_them() {
    let (_scratch, root, mut writer) = stored(40);
    let reader = writer.reader().unwrap();
    writer.append(block(&header(3), 40..50)).unwrap();
    writer.commit(commit("more")).unwrap();
    writer.wait().unwrap();
    assert_eq!(reader.read(0, 0..6).unwrap(), block(&header(3), 0..40).values[0]);

    writer.reset(commit("again")).unwrap();
    writer.wait().unwrap();
    assert_holds(&root, 0..0, "again");
    writer.append(block(&header(3), 100..150)).unwrap();
    writer.commit(commit("second")).unwrap();
    writer.wait().unwrap();
    assert_holds(&root, 100..150, "second");
    assert!(message(reader.read(0, 0..6)).contains("replaced its draws"));
}

#[test]
fn nan_survives_in_reals_and_integers() {
    let (_scratch, root, mut writer) = stored(0);
    let marks_missing = || {
        let text = std::fs::read_to_string(root.join("posterior/pair.1/zarr.json")).unwrap();
        text.contains("_FillValue")
    };
    assert!(!marks_missing());
    let mut block = block(&header(3), 0..1);
    // These are the bits that mark a draw as not made.
    block.values[0][0] = f64::from_bits(i64::MAX as u64);
    block.values[2][0] = f64::NAN;
    writer.append(block).unwrap();
    writer.commit(commit("")).unwrap();
    let reader = writer.reader().unwrap();
    assert!([0, 2].iter().all(|&series| reader.read(series, 0..1).unwrap()[0].is_nan()));
    assert!(marks_missing());
}

#[test]
fn a_variable_is_renamed_only_where_it_must_be() {
    let given = ["chain", "chain_", "x", "x_dim_0", "sigma", "Sigma", "aux.1", "COM1", "../up"];
    let shape = |name| if name == "x" { &[2][..] } else { &[] };
    let series = given.map(|name| series(name, Part::Parameter, Kind::Real, shape(name)));
    let assign = |limited| {
        let limits = names::Limits { folds_case: limited, reserves_devices: limited };
        let names = names::assign(&series, limits);
        assert_eq!(names[2].1, ["x_dim_0_"]);
        names.into_iter().map(|names| names.0).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(assign(false), "chain__ chain_ x x_dim_0 sigma Sigma aux.1 COM1 x___up");
    assert_eq!(assign(true), "chain__ chain_ x x_dim_0 sigma Sigma_ aux_1 COM1_ x___up");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn strips_cover_the_elements_in_order(
        shape in prop::collection::vec(0..9usize, 0..4),
        draws in 1..200usize,
    ) {
        let own = grid::chunk_shape([1024, draws], &shape).split_off(2);
        let mut next = 0;
        for strip in grid::strips(&shape, &own) {
            let corner = (0..shape.len()).fold(0, |flat, i| flat * shape[i] + strip.index[i] as usize * own[i]);
            prop_assert_eq!((strip.elements.start, corner), (next, next));
            next = strip.elements.end;
        }
        prop_assert_eq!(next, shape.iter().product::<usize>());
    }
}
