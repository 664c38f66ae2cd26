// The two real branches of Lambert's W.

// Newton's method on w + log(w / x) = 0.
fn lambert_refine(x: f32, guess: f32) -> f32 {
    var w = guess;
    for (var i = 0; i < 3; i++) {
        // The scale keeps x / w from underflowing on the lower branch.
        let far = w < -40.0;
        let log_ratio = accurate_log(select(x, x * 0x1p32, far) / w) - select(0.0, 32.0 * SPECIAL_LOG_TWO, far);
        w += (log_ratio - w) * (w / (1.0 + w));
    }
    return w;
}

// `side` is 1 for the upper branch and −1 for the lower.
fn lambert_branch(x: f32, side: f32) -> f32 {
    let gap = x + 0.36787945;
    if !special_at_least(gap, 0.0) || (side < 0.0 && x > 0.0) { return nan(); }
    if abs(x) < SPECIAL_TINY { return select(x, -infinity(), side < 0.0); }
    if !is_finite(x) { return x; }
    var guess: f32;
    if x < -0.25 {
        // The series at the branch point, of Corless et al. (1996).
        let p = side * sqrt(5.43656366 * gap);
        guess = p * (1.0 + p * special_cubic(vec4(-1.0 / 3.0, 11.0 / 72.0, -43.0 / 540.0, 769.0 / 17280.0), p)) - 1.0;
        if abs(p) < 0.15 { return guess; }
    } else if side > 0.0 {
        let first = log1p(x);
        guess = first * (1.0 - log1p(first) / (2.0 + first));
    } else {
        guess = log(-x) - log(-log(-x));
    }
    return lambert_refine(x, guess);
}

fn special_lambert_w0(x: f32) -> f32 {
    return lambert_branch(x, 1.0);
}

fn special_lambert_wm1(x: f32) -> f32 {
    return lambert_branch(x, -1.0);
}
