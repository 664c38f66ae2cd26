//! Statements and expressions against values worked out by hand.

use super::support::{assert_close, json, model, try_lower};

const FUNCTIONS: &str = "
    real half(real x) { return x / 2; }
    real one() { return 1; }
    int kind(int x) { return 1; }
    int kind(real x) { return 2; }
    int kind(vector x) { return 3; }
    int kind(array[] real x) { return 4; }
    real first_half(array[] real x) { return x[1] / 2; }
    int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
    int odd(int n);
    int even(int n) { return n == 0 || odd(n - 1); }
    int odd(int n) { return n != 0 && even(n - 1); }
    tuple(int, real) pair(int n) { return (n, n); }
    void add_lp(real x) { target += x; }
    real line_lpdf(real y, real slope) { return slope * y; }
    real count_lpmf(int n, real rate) { return n * rate; }
    real partial(array[] int slice, int first, int last, real scale) {
        return scale * sum(slice) + 100 * first + 1000 * last;
    }
    vector job(vector shared, vector own, data array[] real x, data array[] int n) {
        return [shared[1] * own[1], x[1] + n[1]]';
    }";

const SETUP: &str = "
    vector[4] v = [1, 2, 3, 4]';
    matrix[2, 3] m = [[1, 2, 3], [4, 5, 6]];
    array[2, 3] int a = {{1, 2, 3}, {4, 5, 6}};";

/// Each model block must give its log density.
#[track_caller]
fn check(cases: &[(&str, f64)]) {
    for &(statements, expected) in cases {
        let text = format!("functions {{ {FUNCTIONS} }} model {{ {SETUP} {statements} }}");
        let found = model(&text).plain_log_density(&[]);
        assert!((found - expected).abs() < 1e-12, "{statements} gave {found}, not {expected}");
    }
}

#[test]
fn operators_group_as_in_stan() {
    check(&[
        ("target += 2 + 3 * 4 - 1 - 1;", 12.0),
        ("target += -2 ^ 2;", -4.0),
        ("target += 2 ^ 3 ^ 2;", 512.0),
        ("target += 2 ^ -1 * 6;", 3.0),
        ("target += 3 * 5 %/% 2;", 6.0),
        ("target += 1 || 0 && 0;", 1.0),
        ("target += 3 > 2 > 1;", 0.0),
        ("target += 0 == 1 < 0;", 1.0),
        ("target += !0 + 1;", 2.0),
        ("target += 0 ? 1 : 0 ? 2 : 3;", 3.0),
        ("target += v' * v .* 2;", 60.0),
        ("target += 1<-1;", 0.0),
        ("target += 1_000 + .5 + 2. + 1e1;", 1012.5),
    ]);
}

#[test]
fn ints_divide_towards_zero() {
    check(&[
        ("target += 7 / 2;", 3.0),
        ("target += -7 / 2;", -3.0),
        ("target += -7 % 3;", -1.0),
        ("target += 7 % -3;", 1.0),
        ("target += 7 / 2.0;", 3.5),
        ("int n = 7; n /= 2; target += n;", 3.0),
        ("target += 1.0 / (-1 * 0) > 0;", 1.0),
        ("target += 2 ^ 2 / 8;", 0.5),
    ]);
}

#[test]
fn ints_become_reals_where_the_static_type_says() {
    check(&[
        ("real x = 1; target += x / 2;", 0.5),
        ("array[2] real x = {1, 2}; target += x[1] / 2;", 0.5),
        ("array[2] real x; x[1] = 1; target += x[1] / 2;", 0.5),
        ("target += half(1) + one() / 2 + first_half({1});", 1.5),
        ("target += {1, 2.5}[1] / 2;", 0.5),
        ("target += (1 ? 1 : 2.5) / 2;", 0.5),
        ("target += (1 ? 1 : 2) / 2;", 0.0),
        ("target += (1 ? 1 : v[1]) / 2;", 0.5),
        ("target += (1 ? 1 : sum(v)) / 2 + (1 ? 1 : sum(a[1]) + size(v)) / 2;", 0.5),
        ("target += (1 ? 1 : half(1)) / 2 + (1 ? 1 : kind(v)) / 2;", 0.5),
        ("target += (1 ? {1} : {2.5})[1] / 2;", 0.5),
        ("target += pair(1).1 / 2 + pair(1).2 / 2;", 0.5),
    ]);
}

#[test]
fn indexes_and_slices_select_as_in_stan() {
    check(&[
        ("target += v[2:3];", 5.0),
        ("target += sum(v[:2]) + 10 * sum(v[3:]) + 100 * sum(v[:]);", 1073.0),
        ("target += size(v[3:2]) + size(a[2:1]);", 0.0),
        ("target += v[{4, 4, 1}];", 9.0),
        ("target += m[2, 1] + 10 * m[1][3];", 34.0),
        ("target += m[2] * [1, 10, 100]';", 654.0),
        ("target += [1, 10] * m[:, 2];", 52.0),
        ("target += m[{2, 1}, 2:3][1, 2];", 6.0),
        ("target += a[:, 2][2] + 10 * a[2:2][1][1];", 45.0),
        ("target += a[{2, 2}, {3, 1}][2, 1];", 6.0),
        ("target += v[2:4][2:3][1];", 3.0),
        ("target += {m, 2 * m}[2, 1, 3] + sum({m, m}[:, 2, 1]);", 14.0),
    ]);
}

#[test]
fn assignment_copies_and_is_safe_under_aliasing() {
    check(&[
        ("v[2:4] = v[1:3]; target += v' * [1000, 100, 10, 1]';", 1123.0),
        ("v[{4, 3, 2, 1}] = v; target += v' * [1000, 100, 10, 1]';", 4321.0),
        ("vector[4] w = v; w[1] = 9; target += v[1];", 1.0),
        ("array[2] vector[2] w; w[1, 1] = 1; w[2][1] = 2; target += w[1, 1];", 1.0),
        ("m[1] = m[2]; m[:, 1] = [7, 8]'; target += m;", 37.0),
        ("m[1:2, 2:3] = m[1:2, 1:2]'; target += m[1, 3] + 10 * m[2, 2];", 24.0),
        ("a[:, 1] = {8, 9}; target += a[2, 1] + a[1, 2];", 11.0),
        ("array[3] int p = {2, 3, 1}; p[p] = {7, 8, 9}; target += p[1];", 9.0),
        ("v[2] += 5; v *= 2; v[1:2] .*= v[3:4]; target += v;", 138.0),
        ("real x; int n; target += is_nan(x) + (n < -2147483647);", 2.0),
        ("vector[0] e; e = v; target += e;", 10.0),
        ("real x = 1, y = x + 1; target += y;", 2.0),
    ]);
}

#[test]
fn tuples_are_read_written_and_unpacked() {
    check(&[
        ("tuple(real, vector[4]) t = (1, v); t.2[3] = 9; target += t.1 / 2 + t.2[3];", 9.5),
        ("int n; real x; (n, x) = pair(3); target += n + x / 2;", 4.5),
        ("array[2] tuple(int, tuple(int, real)) t; t[2].2.1 = 5; target += t[2].2.1;", 5.0),
    ]);
}

#[test]
fn loops_run_as_in_stan() {
    check(&[
        ("for (i in 3:2) target += 1;", 0.0),
        ("for (i in 1:9) { if (i == 2) continue; if (i == 5) break; target += i; }", 8.0),
        ("int n = 0; while (1) { n += 1; if (n > 3) break; } target += n;", 4.0),
        ("real s = 0; for (x in m) s = 10 * s + x; target += s;", 123456.0),
        ("for (x in v) { v[4] = 0; target += x; }", 6.0),
        ("for (r in a) for (n in r) target += n / 2;", 9.0),
        ("for (i in 1:2) { for (j in 1:2) break; target += 1; }", 2.0),
        ("int n = 4; for (i in 1:n) { n -= 1; target += 1; }", 2.0),
        ("for (i in 1:2) { real x; target += is_nan(x); x = 1; }", 2.0),
        ("profile(\"p\") { target += 1; }", 1.0),
    ]);
}

#[test]
fn functions_overload_recurse_and_add_to_the_target() {
    check(&[
        ("target += kind(1) + 10 * kind(1.0) + 100 * kind(v) + 1000 * kind({1});", 4321.0),
        ("target += factorial(5) + even(10);", 121.0),
        ("add_lp(2); add_lp(target() * 3);", 8.0),
        ("2 ~ line(3); 4 ~ count(5); target += line_lupdf(1 | 7);", 33.0),
        ("target += reduce_sum(partial, a[2], 1, 2);", 3130.0),
        ("target += map_rect(job, v, {v, 2 * v}, {{0.5}, {1.5}}, a);", 10.0),
        ("target += 0 && v[9] > 0; target += 1 || v[9] > 0; target += 1 ? 1 : v[9];", 2.0),
    ]);
}

#[test]
fn old_syntax_means_what_it_meant_and_gets_one_note() {
    let old = model(
        "functions { real own_log(real y, real[] w) { return y * w[1]; } }
         parameters { real offset[1]; real array; }  # these were free names
         model {
           real lower;
           lower <- if_else(array > 0, 1, 2) / 2;
           increment_log_prob(normal_log(array, 0, 1) + normal_ccdf_log(0, 0, 1));
           increment_log_prob(normal_cdf(0, 0, 1) + lower + 0 * get_lp());
           array ~ own(offset);
         }",
    );
    let normal = -0.5 * (4.0 + std::f64::consts::TAU.ln());
    assert_close(old.plain_log_density(&[3.0, 2.0]), normal + 0.5f64.ln() + 1.0 + 6.0);
    assert_eq!(old.notes.len(), 1);
    assert!(old.notes[0].contains("old syntax"));
}

#[test]
fn print_shows_known_values_and_stops_after_twenty_lines() {
    let notes = model(
        "transformed data { print(\"m=\", [[1, 2.5]], \" \", (1, {2})); }
         parameters { real x; }
         model { for (i in 1:3) print(x); for (i in 1:1000) print(i); }",
    )
    .notes;
    assert_eq!(notes[0], "model.stan:1: m=[[1,2.5]] (1,[2])");
    assert!(notes[1].contains("depends on a parameter"));
    assert_eq!((notes[2].as_str(), notes.len()), ("model.stan:3: 1", 21));
}

#[test]
fn includes_nest_and_errors_name_the_included_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    write("parts/outer.stan", "#include \"inner.stan\"\nreal two() { return 2 * one(); }");
    write("parts/inner.stan", "real one() { return 1; }");
    let text = "functions {\n#include parts/outer.stan\n} model { target += two(); }";
    let lower = || try_lower(text, &json("{}"), Some(folder.path()));
    assert_eq!(lower().unwrap().plain_log_density(&[]), 2.0);
    write("parts/inner.stan", "\nreal one() { return x; }");
    assert!(lower().err().unwrap().to_string().starts_with("inner.stan:2:21: unknown variable"));
    write("parts/inner.stan", "#include <outer.stan>");
    assert!(lower().err().unwrap().to_string().contains("includes itself"));
}

fn truncated(statement: &str, y: f64) -> f64 {
    model(&format!("parameters {{ real y; }} model {{ {statement}; }}")).plain_log_density(&[y])
}

#[test]
fn truncation_divides_by_the_mass_between_the_bounds() {
    let mass = (-2.0f64).exp() - (-6.0f64).exp();
    let density = 2.0f64.ln() - 4.0;
    assert_close(truncated("y ~ exponential(2) T[1, 3]", 2.0), density - mass.ln());
    assert_close(truncated("y ~ exponential(2) T[1, ]", 2.0), density + 2.0);
    let below = (-(-6.0f64).exp_m1()).ln();
    assert_close(truncated("y ~ exponential(2) T[, 3]", 2.0), density - below);
    assert_close(truncated("y ~ exponential(2) T[0, 3]", 2.0), density - below);
    assert_close(truncated("[y, y, y] ~ exponential(2) T[1, ]", 2.0), 3.0 * (density + 2.0));
    assert_close(truncated("[y, y] ~ exponential([2, 1]) T[1, ]", 2.0), density + 2.0 - 1.0);
    assert_eq!(truncated("y ~ exponential(2) T[1, 3]", 3.5), f64::NEG_INFINITY);
}

#[test]
fn a_discrete_truncation_includes_both_bounds() {
    // Poisson(2) gives 1, 2 and 3 the weights 2, 2 and 4/3.
    assert_close(truncated("2 ~ poisson(y) T[1, 3]", 2.0), (2.0f64 / (16.0 / 3.0)).ln());
    assert_close(truncated("2 ~ poisson(y) T[1, ]", 2.0), (2.0 / 2.0f64.exp_m1()).ln());
    assert_close(truncated("1 ~ poisson(y) T[0, 1]", 2.0), (2.0f64 / 3.0).ln());
}

#[test]
fn truncation_is_accurate_far_into_either_tail() {
    // log φ(40) − log(1 − Φ(40)), by the series of Mills' ratio; the mass past 41 is e⁻⁴⁰ of it.
    let u = 1.0f64 / 1600.0;
    let expected =
        40.0f64.ln() - (1.0 - u + 3.0 * u * u - 15.0 * u.powi(3) + 105.0 * u.powi(4)).ln();
    assert_close(truncated("y ~ normal(0, 1) T[40, 41]", 40.0), expected);
    assert_close(truncated("y ~ normal(0, 1) T[-41, -40]", -40.0), expected);
    assert_close(truncated("0 ~ normal(y, 1) T[0, 1]", -40.0), expected);
    assert_close(truncated("1 ~ normal(y, 1) T[0, 1]", 41.0), expected);
}
