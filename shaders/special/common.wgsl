// Constants and small tools that the special functions share.
//
// These files are the f32 twins of src/math. A GPU may compare NaN either way, so each function
// either tests for it by its bits or lets it flow through the arithmetic of every branch.

const SPECIAL_PI: f32 = 3.14159265;
const SPECIAL_LOG_TWO: f32 = 0.693147181;
const SPECIAL_HALF_LOG_TWO_PI: f32 = 0.918938533;
// The smallest normal number.
const SPECIAL_TINY: f32 = 1.17549435e-38;

fn special_is_negative(x: f32) -> bool {
    return bitcast<i32>(x) < 0;
}

fn special_is_odd(whole: f32) -> bool {
    return whole != 2.0 * floor(0.5 * whole);
}

// x > 0 and finite.
fn special_is_positive(x: f32) -> bool {
    return x > 0.0 && is_finite(x);
}

// x >= low, and so not NaN.
fn special_at_least(x: f32, low: f32) -> bool {
    return x >= low && !is_nan(x);
}

// The exponential, defined everywhere.
fn special_exp(x: f32) -> f32 {
    if is_nan(x) { return x; }
    if x > 88.72 { return infinity(); }
    return select(exp(x), 0.0, x < -104.0);
}

fn special_hypot(x: f32, y: f32) -> f32 {
    if !is_finite(x) || !is_finite(y) { return abs(x) + abs(y); }
    let large = max(abs(x), abs(y));
    let ratio = min(abs(x), abs(y)) / max(large, SPECIAL_TINY);
    return large * sqrt(1.0 + ratio * ratio);
}

// c[0] + c[1] x + c[2] x² + c[3] x³
fn special_cubic(c: vec4f, x: f32) -> f32 {
    return c.x + x * (c.y + x * (c.z + x * c.w));
}

// A polynomial of degree 7.
fn special_septic(low: vec4f, high: vec4f, x: f32) -> f32 {
    return low.x + x * (low.y + x * (low.z + x * (low.w + x * special_cubic(high, x))));
}

// log(1 + x) − x
fn special_log1pmx(x: f32) -> f32 {
    if abs(x) < 0.4 {
        // log(1 + x) = 2 atanh(s), and 2s − x = −s x.
        let s = x / (2.0 + x);
        let w = s * s;
        let rest = 1.0 / 3.0 + w * special_cubic(1.0 / vec4f(5.0, 7.0, 9.0, 11.0), w);
        return s * (2.0 * w * rest - x);
    }
    return select(-x, accurate_log(1.0 + x) - x, is_finite(x) || x < 0.0);
}

// eˣ − 1 − x
fn special_expm1mx(x: f32) -> f32 {
    if abs(x) < 0.75 {
        let high = 1.0 / vec4f(720.0, 5040.0, 40320.0, 362880.0);
        return x * x * special_septic(1.0 / vec4f(2.0, 6.0, 24.0, 120.0), high, x);
    }
    return select(abs(x), special_exp(x) - 1.0 - x, is_finite(x));
}
