// The error function and the logarithm of the standard normal distribution function Φ.

const NORMAL_ROOT_HALF: f32 = 0.707106781;

// exp(x²) erfc(x) for x ≥ 0: t times a Chebyshev fit in 2t − 1, where t = 2 / (2 + x).
fn normal_scaled_erfc(x: f32) -> f32 {
    let t = 2.0 / (2.0 + x);
    let s = 2.0 * t - 1.0;
    let high = special_septic(
        vec4(-0.0107515693, -0.00324104592, 0.00152899732, 0.000425197107),
        vec4(-0.000299199669, -3.11484371e-5, 4.20878746e-5, -1.97733429e-6),
        s,
    );
    return t * (0.510791357 + s * special_cubic(vec4(0.343580341, 0.139735726, 0.018221237, high), s));
}

fn special_erfc(x: f32) -> f32 {
    let tail = special_exp(-x * x) * normal_scaled_erfc(abs(x));
    return select(tail, 2.0 - tail, x < 0.0);
}

fn special_erf(x: f32) -> f32 {
    if abs(x) < 0.75 {
        let high = 1.0 / vec4f(216.0, -1320.0, 9360.0, -75600.0);
        return 1.12837917 * x * special_septic(1.0 / vec4f(1.0, -3.0, 10.0, -42.0), high, x * x);
    }
    return sign(x) * (1.0 - special_erfc(abs(x)));
}

fn special_log_phi(x: f32) -> f32 {
    let scaled_tail = 0.5 * normal_scaled_erfc(abs(x) * NORMAL_ROOT_HALF);
    if x > 0.0 && !is_nan(x) { return log1p(-scaled_tail * special_exp(-0.5 * x * x)); }
    return accurate_log(scaled_tail) - 0.5 * x * x;
}

// φ(x) / Φ(x)
fn special_log_phi_slope(x: f32) -> f32 {
    let scaled_tail = 0.5 * normal_scaled_erfc(abs(x) * NORMAL_ROOT_HALF);
    let bell = special_exp(-0.5 * x * x);
    return 0.39894228 * select(1.0, bell, x > 0.0) / select(scaled_tail, 1.0 - scaled_tail * bell, x > 0.0);
}
