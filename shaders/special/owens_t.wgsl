// Owen's T(h, a) = ∫₀ᵃ exp(−h² (1 + t²) / 2) / (1 + t²) dt / 2π.

// For h ≥ 0 and 0 ≤ a ≤ 1.
fn owens_integral(h: f32, a: f32) -> f32 {
    let end = min(a, sqrt(2.0 * QUADRATURE_CUTOFF) / max(h, 1.0));
    var sum = 0.0;
    for (var i = 0u; i < QUADRATURE_ORDER; i++) {
        let point = quadrature_point(i) * end;
        let stretch = 1.0 + point.x * point.x;
        sum += point.y * special_exp(-0.5 * h * h * stretch) / stretch;
    }
    return sum / (2.0 * SPECIAL_PI);
}

fn special_owens_t(signed_h: f32, a: f32) -> f32 {
    if is_nan(signed_h) || is_nan(a) { return nan(); }
    let h = abs(signed_h);
    let slope = min(abs(a), 1e37);
    let steep = slope > 1.0;
    let integral = owens_integral(select(h, h * slope, steep), select(slope, 1.0 / slope, steep));
    if !steep { return sign(a) * integral; }
    // Owen (1956) relates T(h, a) to T(a h, 1 / a).
    let near = 0.5 * special_erfc(h * NORMAL_ROOT_HALF);
    let far = 0.5 * special_erfc(h * slope * NORMAL_ROOT_HALF);
    return sign(a) * (0.5 * (near + far) - near * far - integral);
}
