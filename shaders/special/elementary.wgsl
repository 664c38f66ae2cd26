// Powers and logarithms, for the arguments on which WGSL's own are undefined or inexact.

// Exact at powers of two.
fn special_log2(x: f32) -> f32 {
    let split = split_power_of_two(x);
    return with_log_edges(x, split.y + log_of_split(vec2(split.x, 0.0)) * 1.44269504);
}

fn special_log10(x: f32) -> f32 {
    return special_log2(x) * 0.301029996;
}

fn special_pow(x: f32, y: f32) -> f32 {
    if is_zero(y) || (x == 1.0 && is_finite(x)) { return 1.0; }
    let power = y * special_log2(abs(x));
    if is_nan(power) || (x < 0.0 && is_finite(x) && y != floor(y)) { return nan(); }
    let size = select(exp2(max(power, -150.0)), infinity(), power >= 128.0);
    return select(size, -size, x < 0.0 && y == floor(y) && special_is_odd(y));
}

fn special_cbrt(x: f32) -> f32 {
    if abs(x) < SPECIAL_TINY || !is_finite(x) { return x; }
    let guess = sign(x) * exp2(log2(abs(x)) / 3.0);
    return guess + (x / (guess * guess) - guess) / 3.0;
}

fn special_fmod(x: f32, y: f32) -> f32 {
    if !is_finite(x) || is_nan(y) || y == 0.0 { return nan(); }
    let step = abs(y);
    if abs(x) < step { return x; }
    var rest = fma(-floor(abs(x) / step), step, abs(x));
    // The rounded quotient may be off.
    rest -= step * floor(rest / step);
    return sign(x) * select(0.0, rest, rest > 0.0 && rest < step);
}

fn special_asinh(x: f32) -> f32 {
    let size = abs(x);
    if size > 1e4 || !is_finite(x) { return sign(x) * (accurate_log(size) + SPECIAL_LOG_TWO); }
    return sign(x) * log1p(size + x * x / (1.0 + sqrt(1.0 + x * x)));
}

fn special_log_add_exp(a: f32, b: f32) -> f32 {
    if is_nan(a) || is_nan(b) { return nan(); }
    let high = max(a, b);
    if !is_finite(a) || !is_finite(b) { return high; }
    return high + log1p(exp(-abs(a - b)));
}
