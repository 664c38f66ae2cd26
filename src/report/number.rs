//! Numbers with as many digits as their uncertainty supports.

/// `value`, to the third significant digit of `scale`, so that 1000000.007 ± 0.005 keeps its tail.
pub fn to_scale(value: Option<f64>, scale: Option<f64>) -> String {
    let Some(value) = value else { return "-".into() };
    let scale = scale.filter(|scale| scale.is_normal()).unwrap_or(value.abs() / 10.0);
    if !scale.is_normal() || !value.is_finite() {
        return format!("{value}");
    }
    let last_place = scale.log10().floor() as i32 - 2;
    let first_place = value.abs().max(scale).log10().floor() as i32;
    let last_place = last_place.max(first_place - 14);
    if (-5..9).contains(&first_place) {
        let text = format!("{value:.*}", (-last_place).max(0) as usize);
        // What rounds to zero has no sign.
        if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
    } else {
        format!("{value:.*e}", (first_place - last_place) as usize)
    }
}

/// A count with its thousands separated.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_follow_the_scale() {
        assert_eq!(to_scale(Some(1_000_000.007), Some(0.005)), "1000000.00700");
        assert_eq!(to_scale(Some(7.9324), Some(5.18)), "7.93");
        assert_eq!(to_scale(Some(3.21e-9), Some(1e-9)), "3.21e-9");
        assert_eq!(to_scale(Some(0.0), Some(0.0)), "0");
        assert_eq!(to_scale(Some(-0.001), Some(5.0)), "0.00");
        assert_eq!(to_scale(Some(-0.006), Some(5.0)), "-0.01");
        assert_eq!(to_scale(None, None), "-");
        assert_eq!(grouped(36_864_000), "36,864,000");
    }
}
