use super::*;

fn json(text: &str) -> Dataset {
    Dataset::from_json(text, "d.json").unwrap()
}

#[test]
fn special_numbers_are_read_quoted_or_bare() {
    let data = json(r#"{"a": ["Inf", "-inf", Infinity, -Infinity, true], "b": ["NaN", NaN]}"#);
    let inf = f64::INFINITY;
    assert_eq!(reals(&data, "a", &[5]).unwrap(), [inf, -inf, inf, -inf, 1.0]);
    assert!(reals(&data, "b", &[2]).unwrap().iter().all(|x| x.is_nan()));
}

#[test]
fn integers_are_whole_and_fit_32_bits() {
    let data =
        json(r#"{"a": [3.0, 1e+06, -2147483648], "b": [1, 2.5], "c": 2147483648, "d": NaN}"#);
    assert_eq!(integers(&data, "a", &[3]).unwrap(), [3.0, 1e6, -2147483648.0]);
    assert_says(integers(&data, "b", &[2]), &["d.json", "`b[2]` is 2.5", "integer"]);
    assert_says(integers(&data, "c", &[]), &["2147483648", "out of range"]);
    assert_says(integers(&data, "d", &[]), &["NaN", "integer"]);
}

#[test]
fn an_empty_array_fits_every_empty_shape_and_no_other() {
    let data = json(r#"{"a": [], "b": [[], []], "c": [1]}"#);
    for name in ["a", "b", "absent"] {
        for shape in [&[0][..], &[2, 0], &[0, 3, 2]] {
            assert!(reals(&data, name, shape).unwrap().is_empty());
        }
    }
    assert_says(reals(&data, "a", &[1]), &["size 0", "size 1"]);
    assert_says(reals(&data, "a", &[]), &["size 0", "single number"]);
    assert_says(reals(&data, "c", &[0]), &["wrong size"]);
}

#[test]
fn fields_of_tuples_have_the_enclosing_sizes_first() {
    let data = json(r#"{"t": [{"1": 1, "2": {"1": [2, 3]}}, {"2": {"1": [5, 6]}, "1": 4}]}"#);
    assert_eq!(reals(&data, "t.1", &[2]).unwrap(), [1.0, 4.0]);
    assert_eq!(reals(&data, "t.2.1", &[2, 2]).unwrap(), [2.0, 3.0, 5.0, 6.0]);
    assert_says(reals(&data, "t.3", &[2]), &["`t.3` is missing"]);
    assert_says(reals(&data, "t", &[2]), &["tuple"]);
}

#[test]
fn a_faulty_variable_matters_only_when_asked_for() {
    let data = json(
        r#"{"s": "a \"b\"", "r": [[1], [2, 3]], "m": [[1, 2], [null, 4]], "d": 1, "d": 2,
            "N": 3, "N": 3.0, "mixed": [1, {"1": 2}]}"#,
    );
    assert_eq!(reals(&data, "N", &[]).unwrap(), [3.0]);
    assert_says(reals(&data, "s", &[]), &["text"]);
    assert_says(reals(&data, "r", &[2, 1]), &["ragged", "element 2"]);
    assert_says(reals(&data, "mixed", &[2]), &["ragged"]);
    assert_says(reals(&data, "m", &[2, 2]), &["`m[2,1]`", "NA"]);
    assert_says(reals(&data, "d", &[]), &["twice"]);
}

#[test]
fn a_missing_variable_or_wrong_size_comes_with_a_hint() {
    let data = json(r#"{"sigma": [[1, 2, 3], [4, 5, 6]], "n": 1}"#);
    assert_says(reals(&data, "sgima", &[]), &["missing", "did you mean `sigma`"]);
    assert_says(reals(&data.for_model(&["N"]).unwrap(), "N", &[]), &["did you mean `n`"]);
    assert_says(reals(&data, "sigma", &[3, 2]), &["2 x 3", "3 x 2", "transposed"]);
    assert_says(reals(&Dataset::default(), "y", &[]), &["missing", "--data"]);
    assert_eq!(data.inferred_size("sigma", 0), None);
}

#[test]
fn bad_syntax_is_placed_by_line_and_column() {
    assert_says(parse("d.json", "{\"a\": 1,\n \"b\": [1 2]}"), &["d.json:2:10", "`,` or `]`"]);
    assert_says(parse("d.json", "{\"a\": [1,000]}"), &["d.json:1:10"]);
    assert_says(parse("d.json", "{\"a\": [1, 2"), &["end of the file"]);
    assert_says(parse("d.json", "{} {}"), &["d.json:1:4"]);
    assert_says(parse("d.json", &format!("{{\"a\": {}", "[".repeat(100_000))), &["limit"]);
}
