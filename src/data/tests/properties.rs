use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

fn join(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

#[test]
fn a_matrix_survives_a_round_trip_through_every_format() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..300 {
        let (rows, columns) = (rng.random_range(1..6), rng.random_range(1..13));
        let numbers: Vec<f64> = (0..rows * columns)
            .map(|_| rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-20..20)))
            .collect();
        let cell = |row: usize, column: usize| format!("{:?}", numbers[row * columns + column]);
        let lines =
            |between| join((0..rows).map(|i| join((0..columns).map(|j| cell(i, j)), ",")), between);
        let by_column = join((0..rows * columns).map(|k| cell(k % rows, k / rows)), ",");
        let csv = join((1..=columns).map(|j| format!("X{j}")), ",") + "\n" + &lines("\n");
        for text in [
            format!("{{\"X\": [[{}]]}}", lines("],[")),
            format!("X <- structure(c({by_column}), .Dim = c({rows}, {columns}))"),
            csv.replace(',', ";").replace('.', ","),
            csv.replace(',', "\t"),
            csv,
        ] {
            let data = parse("d", &text).unwrap().for_model(&["X"]).unwrap();
            assert_eq!(reals(&data, "X", &[rows, columns]).as_ref(), Ok(&numbers), "{text}");
        }
    }
}

#[test]
fn damaged_files_give_the_declared_count_or_an_error_naming_the_file() {
    let samples = [
        r#"{"N": 2, "X": [[1, 2e3], ["NaN", null]], "t": [{"1": [], "2": "é\n"}], "y": [1, 2]}"#,
        "N <- 2L\nX <- structure(c(1:3, NA), .Dim = c(2, 2))\ny = rep(-1, 2); t <- list(a = 'b')",
        "list(X = matrix(1:4, 2, byrow = T), y = array(double(2), 2), t = list(1:2, c()))",
        "sep=;\nTitle\nX.1;X.2;Y;N\n1,5;\"2.000\";3;2\n\n−4;1 234,5;NA\n",
        "y\n1\n2\n",
        "X1 y\n\"1\" 2 3\n# a\n\"2\" 4 5\n",
    ];
    let alphabet: Vec<char> = "\"'\\,;:.\t\n -#=()[]{}01eXy\u{FEFF}é−".chars().collect();
    let mut rng = StdRng::seed_from_u64(2);
    for sample in samples.iter().cycle().take(12_000) {
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..rng.random_range(1..5) {
            let start = rng.random_range(0..=text.len());
            let end = text.len().min(start + rng.random_range(0..3));
            let inserted = alphabet[rng.random_range(0..alphabet.len())];
            text.splice(start..end, rng.random_bool(0.7).then_some(inserted));
        }
        let data = parse("source", &String::from_iter(text));
        let data = data.and_then(|data| data.for_model(&["N", "X", "y", "t"]));
        for (name, shape) in [("N", &[][..]), ("X", &[2, 2]), ("y", &[2]), ("t.1", &[1, 0])] {
            match data.clone().and_then(|data| integers(&data, name, shape)) {
                Ok(numbers) => assert_eq!(numbers.len(), shape.iter().product::<usize>()),
                Err(error) => assert!(error.to_string().starts_with("source"), "{error}"),
            }
        }
    }
}
