use super::Bare;
use crate::ir::differentiate::{Seed, gradient};
use crate::ir::lower::value::Value;

/// The value, then the derivative by each real argument. Bit `i` of `known` makes argument `i` data,
/// and its derivative `None`.
fn evaluate(name: &str, texts: &[&str], known: u32) -> Vec<Option<f64>> {
    let mut context = Bare::default();
    let point: Vec<f64> = texts.iter().map(|text| text.parse().unwrap()).collect();
    let is_int = |i: usize| texts[i].parse::<i64>().is_ok();
    let is_known = |i: usize| known >> i & 1 == 1 || (is_int(i) && name == "lmgamma");
    let arguments: Vec<_> = (0..point.len())
        .map(|i| {
            let scalar = if is_known(i) { point[i].into() } else { context.0.input(i) };
            if is_int(i) { Value::Int(scalar) } else { Value::Real(scalar) }
        })
        .collect();
    let result = context.call(name, &arguments).expect(name).scalar().unwrap();
    let slopes = gradient(&mut context.0, result, Seed::ONE, &vec![true; point.len()]);
    let values = context.0.evaluate(&point);
    let slopes = (0..point.len())
        .filter(|&i| !is_int(i))
        .map(|i| (!is_known(i)).then(|| values.get(slopes[i])));
    [Some(values.get(result))].into_iter().chain(slopes).collect()
}

/// Checks lines of `name arguments = value derivatives`, with every mix of data and parameters.
/// A line may leave out its derivatives.
fn assert_table(table: &str) {
    let mut complaints = Vec::new();
    for line in table.lines().filter(|line| !line.starts_with('#')) {
        let Some((call, results)) = line.split_once('=') else { continue };
        let call: Vec<_> = call.split_whitespace().collect();
        let expected = results.split_whitespace().map(|text| text.parse::<f64>().unwrap());
        let agrees = |(found, expected): (&Option<f64>, f64)| {
            found.is_none_or(|found| {
                found == expected
                    || (found.is_nan() && expected.is_nan())
                    || (found / expected - 1.0).abs() <= 1e-12
            })
        };
        let mut mixes =
            (0..1 << (call.len() - 1)).map(|known| evaluate(call[0], &call[1..], known));
        if let Some(found) = mixes.find(|found| !found.iter().zip(expected.clone()).all(agrees)) {
            complaints.push(format!("{line}, but found {found:?}"));
        }
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn values_and_gradients_match_mpmath() {
    assert_table(include_str!("mpmath.txt"));
}

#[test]
fn constants_and_steps_are_as_in_stan() {
    assert_table(
        "pi = 3.141592653589793
        e = 2.718281828459045
        sqrt2 = 1.4142135623730951
        log2 = 0.6931471805599453
        log10 = 2.302585092994046
        machine_precision = 2.220446049250313e-16
        not_a_number = NaN
        positive_infinity = inf
        negative_infinity = -inf
        step 0.0 = 1 0
        step -0.1 = 0 0
        int_step 0.0 = 0 0
        int_step 2 = 1
        is_inf -inf = 1
        is_inf NaN = 0
        is_nan NaN = 1
        is_nan inf = 0
        abs -2.0 = 2 -1
        fabs 0.0 = 0 0
        fdim 3.0 1.0 = 2 1 -1
        fdim 1.0 3.0 = 0 0 0
        fdim NaN 3.0 = NaN
        fmin 1.0 2.0 = 1 1 0
        fmin NaN 2.0 = 2 0 1
        fmax 1.0 NaN = 1 1 0
        fmax 1.0 2.0 = 2 0 1
        floor -1.5 = -2 0
        ceil -1.5 = -1 0
        trunc -1.5 = -1 0
        trunc 1.5 = 1 0
        to_int -2.9 = -2 0
        round 2.5 = 3 0
        round -2.5 = -3 0
        round -2.4 = -2 0
        round 0.49999999999999994 = 0 0
        round -0.49999999999999994 = 0 0
        round inf = inf",
    );
}

#[test]
fn edges_of_domains_have_their_limits() {
    assert_table(
        "lmultiply 0.0 0.0 = 0 0 0
        multiply_log 2.0 0.0 = -inf
        sqrt 0.0 = 0 0
        sqrt -1.0 = NaN
        pow 0.0 2.0 = 0 0 0
        pow 0.0 1.0 = 0 1 0
        pow 0.0 1.5 = 0 0 0
        pow 0.0 0.3 = 0 0 0
        pow 0.0 0.0 = 1 0 0
        pow -2.0 0.5 = NaN
        inv_logit inf = 1 0
        inv_logit -inf = 0 0
        inv_cloglog 800.0 = 1 0
        inv_cloglog -inf = 0 0
        log1p_exp -inf = 0 0
        log1p_exp inf = inf 1
        log_inv_logit inf = 0 0
        log1m_exp -inf = 0 0
        log1m_exp 0.0 = -inf
        log1m_exp 0.5 = NaN
        log_diff_exp 1.5 -inf = 1.5 1 0
        log_diff_exp -inf -inf = -inf
        log_diff_exp 2.0 2.0 = -inf
        log_diff_exp 1.0 2.0 = NaN
        log_inv_logit_diff inf 0.0 = -0.6931471805599453 0 -0.5
        log_inv_logit_diff 0.0 -inf = -0.6931471805599453 0.5 0
        Phi inf = 1 0
        Phi -inf = 0 0
        log_Phi inf = 0 0
        log_Phi -inf = -inf
        inv_Phi 0.0 = -inf
        std_normal_qf 1.0 = inf
        std_normal_log_qf 0.0 = inf
        gamma_p 2.0 0.0 = 0 0 0
        gamma_q 2.0 0.0 = 1 0 0
        gamma_p 2.0 inf = 1 0 0
        inc_beta 2.0 3.0 0.0 = 0 0 0 0
        inc_beta 2.0 3.0 1.0 = 1 0 0 0
        inv_inc_beta 2.0 3.0 0.0 = 0 0 0
        lchoose 5.0 0.0 = 0 0 2.283333333333333
        binomial_coefficient_log 5 6 = -inf
        lgamma 0.0 = inf
        log_falling_factorial 2 5 = -inf
        pow -2.0 1.5 = NaN
        pow 0.0 -0.5 = inf
        lbeta 0.0 2.0 = inf
        log_rising 3.0 0.0 = 0 0 0.9227843350984671
        lambert_w0 0.0 = 0 1
        lambert_w0 -0.36787944117144233 = -1
        modified_bessel_first_kind 1 0.0 = 0 0.5
        log_bessel_i 0 0.0 = 0 0
        owens_t 0.0 inf = 0.25",
    );
}
