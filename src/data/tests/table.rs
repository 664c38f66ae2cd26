use super::*;

fn table(text: &str, declared: &[&str]) -> Result<Dataset> {
    parse("d.csv", text)?.for_model(declared)
}

/// The column `y`, with as many rows as the table has.
fn y(text: &str) -> Result<Vec<f64>> {
    let data = table(text, &["N", "y"])?;
    reals(&data, "y", &[data.inferred_size("y", 0).unwrap_or(1)])
}

#[test]
fn tables_as_people_save_them_give_the_same_numbers() {
    for text in [
        "x,y\n1,1.5\n2,-2000",
        "x;y\n1;1,5\n2;-2.000\n",
        "x\ty\n1\t1,5\n2\t-2000\n",
        "x   y\n1  1.5\n 2 -2000\n",
        "x y\n\"1\" 7 1.5\n\"2\" 8 -2000\n",
        "sep=|\nx|y\n1|1.5\n2|\u{2212}2000\n",
        "Survey, wave, final\n\nx,Y\n\n1,1.5\n,\n2,-2000\n\n",
        "Report;;\nYear;2024;\n;;\nid;y;note\n1;1,5;a, b\n2;-2 000;\n",
        "\"\",\"y\"\n\"1\",\"1.5\"\n\"2\",\"-2,000\"\n",
        "name, y\n\"two\nlines\", \"1.5\"\n# remark\n#2, -2e3\n",
        "# of visits,y,2020\n1,1.5,3\n2,-2000,4\n",
        "My data\ny\n1,5\n-2000\n",
        "y,\n1.5,\n-2000,\n",
    ] {
        assert_eq!(y(text), Ok(vec![1.5, -2000.0]), "{text}");
    }
}

#[test]
fn a_doubtful_mark_is_settled_by_other_cells_or_refused() {
    assert_eq!(y("x,y\n1,1.234\n").unwrap(), [1.234]);
    assert_eq!(y("x;y\n1;1,234\n").unwrap(), [1.234]);
    assert_eq!(y("x;y\n0.5;1.234\n").unwrap(), [1.234]);
    assert_eq!(y("x;y\n0,5;1.234\n").unwrap(), [1234.0]);
    assert_eq!(y("x,y\n0.5,\"1,234\"\n").unwrap(), [1234.0]);
    for text in ["x;y\n1;1.234\n", "x,y\n1,\"1,234\"\n", "x\ty\n1,2\t1.234\n"] {
        assert_says(y(text), &["ambiguous", "line 2"]);
    }
    assert_says(y("x;y\n1;1.5\n2;2,5\n"), &["mixes", "line 2", "line 3"]);
}

#[test]
fn no_row_is_dropped_or_added_in_silence() {
    assert_says(y("x,y\n1,2\n\n3,NA\n"), &["d.csv:4", "`y[2]`", "NA"]);
    assert_says(y("x,y\n1,2\n3,\n"), &["d.csv:3", "`y[2]`"]);
    assert_says(y("y\nNA\n2\n"), &["d.csv:2", "`y[1]`"]);
    assert_says(y("y\n\"\"\n2\n"), &["d.csv:2", "`y[1]`"]);
    assert_says(y("y\n#DIV/0!\n2\n"), &["#DIV/0!", "line 2"]);
    assert_says(y("x,y\n1,2\n3,4,5\n6,7\n"), &["d.csv:3", "beyond"]);
    assert_says(y("y,note\n1,\"a\n2,b\n"), &["d.csv:2", "quote"]);
    assert_says(y("id,y\na,1\nb,2\nTotal,3\n"), &["d.csv:4", "total"]);
    assert_says(y("x,y\n1,2,5\n3,4,5\n"), &["header"]);
    assert_says(y("1,2\n3,4\n"), &["header"]);
    assert_says(y("x,y\n"), &["no rows"]);
    assert_says(y("y,y\n1,2\n"), &["twice"]);
    assert_says(reals(&table("y\n1\n2\n3\n", &[]).unwrap(), "y", &[2]), &["size 3", "size 2"]);
}

#[test]
fn scalars_and_short_variables_share_a_table() {
    let data = table("J,c,u,y\n2,7,1,4\n,7,2,5\n,7,,6\n", &[]).unwrap();
    assert_eq!(integers(&data, "J", &[]).unwrap(), [2.0]);
    assert_eq!(reals(&data, "c", &[]).unwrap(), [7.0]);
    assert_eq!(reals(&data, "u", &[2]).unwrap(), [1.0, 2.0]);
    assert_says(reals(&data, "y", &[]), &["size 3", "single number"]);
}

#[test]
fn letter_case_is_ignored_only_where_that_is_unambiguous() {
    let data = table("n,Y\n5,1\n6,2\n", &["N", "n", "y"]).unwrap();
    assert!(!data.contains("N"));
    assert_eq!(reals(&data, "y", &[2]).unwrap(), [1.0, 2.0]);
    assert_eq!(data.origin("y"), Some("d.csv"));
    assert_says(table("ab\n1\n", &["Ab", "aB"]), &["ambiguous", "`Ab`", "`aB`"]);
    assert_says(reals(&table("Ab,aB\n1,2\n", &["ab"]).unwrap(), "ab", &[1]), &["ambiguous"]);
}

#[test]
fn numbered_columns_form_a_matrix_in_numeric_order() {
    for header in ["X.2,X.1", "X[2],X[1]", "X2,X1", "x_2,x_1", "X1,X0"] {
        let data = table(&format!("{header}\n2,1\n4,3\n6,5\n"), &["X"]).unwrap();
        assert_eq!([0, 1, 2].map(|axis| data.inferred_size("X", axis)), [Some(3), Some(2), None]);
        assert_eq!(reals(&data, "X", &[3, 2]).unwrap(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    }
    let matrix = |text, declared| reals(&table(text, declared)?, "X", &[1, 2]);
    assert_says(matrix("X1,X3\n1,2\n", &["X"]), &["between `X1` and `X3`"]);
    assert_says(matrix("X1,X.2\n1,2\n", &["X"]), &["ambiguous"]);
    assert_says(matrix("X1,X2\n1,2\n", &["X", "X2"]), &["wrong size"]);
    assert_says(y("y1\n1\n2\n"), &["wrong size"]);
    assert_eq!(table("X,X.1\n1,2\n", &["X"]).unwrap().inferred_size("X", 1), None);
}
