//! Statistics that one wild chain cannot spoil.

/// The median of the values that are not NaN, if there are any.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The variance, with each value first pulled to within five median deviations of the median,
/// which is 3.4 sd for a normal.
pub fn clipped_variance(values: &[f64]) -> f64 {
    let Some(centre) = median(values.iter().copied()) else { return 0.0 };
    let reach = 5.0 * median(values.iter().map(|value| (value - centre).abs())).unwrap_or(0.0);
    let clipped = || values.iter().map(|value| (value - centre).max(-reach).min(reach));
    let mean = clipped().sum::<f64>() / values.len() as f64;
    clipped().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wild_value_barely_moves_the_variance() {
        let mut values: Vec<f64> = (0..4096).map(|i| f64::from(i) / 4095.0).collect();
        values[..2].copy_from_slice(&[1e300, f64::NAN]);
        assert!((clipped_variance(&values) - 1.0 / 12.0).abs() < 1e-3);
    }
}
