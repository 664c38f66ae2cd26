use super::*;

fn x(expression: &str, shape: &[usize]) -> Result<Vec<f64>> {
    reals(&parse("d.R", &format!("N <- 1; # note\n\"x\" <-\n{expression}\n"))?, "x", shape)
}

#[test]
fn vectors_are_read_in_each_of_their_spellings() {
    for spelling in ["c(-1, 0, 1)", "c(-1L, F, TRUE)", "-1:1", "c(a = -1, 0:1)", "as.integer(-1:1)"]
    {
        assert_eq!(x(spelling, &[3]).unwrap(), [-1.0, 0.0, 1.0], "{spelling}");
    }
    assert_eq!(x("c(3:2, rep(7, 2), double(1))", &[5]).unwrap(), [3.0, 2.0, 7.0, 7.0, 0.0]);
    assert_eq!(x("2.5e-1", &[1]).unwrap(), [0.25]);
    for empty in ["integer(0)", "double(0)", "c()", "structure(integer(0), .Dim = c(2, 0))"] {
        assert!(x(empty, &[2, 0]).unwrap().is_empty());
        assert_says(x(empty, &[1]), &["wrong size"]);
    }
}

#[test]
fn arrays_are_filled_by_column() {
    for spelling in [
        "structure(c(1, 4, 2, 5, 3, 6), .Dim = c(2L, 3L))",
        "structure(c(1, 4, 2, 5, 3, 6), dim = 2:3, dimnames = list(NULL, c('a', 'b', 'c')))",
        "matrix(c(1, 4, 2, 5, 3, 6), 2)",
        "matrix(1:6, byrow = TRUE, ncol = 3)",
        "array(c(1, 4, 2, 5, 3, 6), c(2, 3))",
        "list(1:3, 4:6)",
    ] {
        assert_eq!(x(spelling, &[2, 3]).unwrap(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "{spelling}");
    }
    let expected = [1, 7, 3, 9, 5, 11, 2, 8, 4, 10, 6, 12].map(f64::from);
    assert_eq!(x("structure(1:12, .Dim = c(2, 3, 2))", &[2, 3, 2]).unwrap(), expected);
    assert_says(x("structure(c(1, NA, 3, 4), .Dim = c(2, 2))", &[2, 2]), &["`x[2,1]`", "NA"]);
    assert_says(x("structure(1:5, .Dim = c(2, 3))", &[2, 3]), &["5 numbers"]);
}

#[test]
fn the_order_of_a_bugs_matrix_is_not_guessed() {
    let data = parse("d.txt", "list(N = 2, Y = structure(.Data = 1:4, .Dim = c(2, 2)))").unwrap();
    assert_eq!(reals(&data, "N", &[]).unwrap(), [2.0]);
    assert_says(reals(&data, "Y", &[2, 2]), &["BUGS", "by row", "byrow = TRUE"]);
}

#[test]
fn a_list_holds_the_variables() {
    for text in [
        "list(N = 2, y = c(1, 2))",
        "data <- list(N = 2, `y` = 1:2)",
        "structure(list(2, 1:2), .Names = c(\"N\", \"y\"))",
        "structure(list(y = 1:2), class = \"data.frame\", row.names = c(NA, -2L))",
    ] {
        assert_eq!(reals(&parse("d", text).unwrap(), "y", &[2]).unwrap(), [1.0, 2.0], "{text}");
    }
}

#[test]
fn code_is_refused_rather_than_half_read() {
    assert_says(x("c(1, log(2))", &[2]), &["log(...)"]);
    assert_says(x("rep(1:2, each = 2)", &[4]), &["rep(...)"]);
    for code in ["1 + 2", "1-2", "1:N", "c(1, 2) * 2", "1:3:5"] {
        assert_says(x(code, &[]), &["d.R:3:", "expected"]);
    }
}

#[test]
fn huge_and_deep_expressions_meet_a_limit() {
    for code in ["1:2000000000", "1:1e300", "rep(1:9, 1e9)", "double(4e9)", &"c(".repeat(100_000)] {
        assert_says(x(code, &[]), &["limit"]);
    }
}
