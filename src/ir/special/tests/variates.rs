use crate::ir::Special::{self, *};
use crate::math::{digamma, tetragamma, trigamma};
use crate::random::{Key, Purpose};

const DRAWS: usize = 40_000;

fn draw(special: Special, uniform: f64, arguments: &[f64]) -> f64 {
    (special.definition().evaluate)(&[&[uniform], arguments].concat())
}

/// The first three central moments must lie within five of their standard errors.
fn assert_moments(special: Special, arguments: &[f64], [mean, variance, third]: [f64; 3]) {
    let mut stream = Key::from_seed(1).stream(0, 0, Purpose::Generated);
    let centred: Vec<_> =
        (0..DRAWS).map(|_| draw(special, stream.uniform(), arguments) - mean).collect();
    let moment = |power| centred.iter().map(|x| x.powi(power)).sum::<f64>() / DRAWS as f64;
    for (power, expected) in [(1, 0.0), (2, variance), (3, third)] {
        let error = ((moment(2 * power) - moment(power).powi(2)) / DRAWS as f64).sqrt();
        let found = moment(power);
        assert!(
            (found - expected).abs() <= 5.0 * error,
            "{special:?}{arguments:?}: moment {power} is {found}, not {expected}"
        );
    }
}

#[test]
fn gamma_variates_have_their_moments() {
    for shape in [0.2, 1.0, 3.5, 1e7] {
        assert_moments(StdGammaRng, &[shape], [shape, shape, 2.0 * shape]);
    }
    for shape in [1e-8, 0.2, 1.0, 40.0] {
        let moments = [digamma(shape), trigamma(shape), tetragamma(shape)];
        assert_moments(LogStdGammaRng, &[shape], moments);
    }
}

#[test]
fn counts_have_their_moments() {
    for rate in [0.0, 0.3, 11.0, 13.0, 500.0, 1e9] {
        assert_moments(PoissonRng, &[rate], [rate; 3]);
    }
    for [n, p] in
        [[0.0, 0.5], [9.0, 0.0], [9.0, 1.0], [12.0, 0.3], [300.0, 0.9], [2e9, 1e-9], [2e9, 0.4]]
    {
        let variance = n * p * (1.0 - p);
        assert_moments(BinomialRng, &[n, p], [n * p, variance, variance * (1.0 - 2.0 * p)]);
    }
}

#[test]
fn variates_are_nan_outside_their_domains() {
    for bad in [-1.0, f64::INFINITY, f64::NAN] {
        for special in [StdGammaRng, LogStdGammaRng, PoissonRng] {
            assert!(draw(special, 0.5, &[bad]).is_nan());
        }
        assert!(draw(BinomialRng, 0.5, &[bad, 0.5]).is_nan());
        assert!(draw(BinomialRng, 0.5, &[5.0, bad]).is_nan());
    }
    assert!(draw(StdGammaRng, 0.5, &[0.0]).is_nan());
    assert!(draw(BinomialRng, 0.5, &[2.5, 0.5]).is_nan());
}
