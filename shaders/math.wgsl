// Elementary functions that keep their relative accuracy, and tests that survive fast math.
//
// A shader compiler may assume that no number is infinite or NaN, and may reassociate sums. So
// tests look at bits, and nothing here depends on the order of rounding.

// Infinity and NaN cannot be written as constants.
fn from_bits(bits: u32) -> f32 {
    return bitcast<f32>(bits);
}

fn nan() -> f32 {
    return from_bits(0x7fc00000u);
}

fn infinity() -> f32 {
    return from_bits(0x7f800000u);
}

fn is_zero(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) == 0u;
}

fn is_finite(x: f32) -> bool {
    return (bitcast<i32>(x) & 0x7fffffff) < 0x7f800000;
}

fn is_nan(x: f32) -> bool {
    return (bitcast<i32>(x) & 0x7fffffff) > 0x7f800000;
}

// For a positive normal number, the f and e for which it is (1 + f) 2ᵉ, with 1 + f in [√½, √2).
fn split_power_of_two(x: f32) -> vec2f {
    let root_half = 0x3f3504f3;
    let moved = bitcast<i32>(x) - root_half;
    return vec2f(bitcast<f32>((moved & 0x007fffff) + root_half) - 1.0, f32(moved >> 23u));
}

// log(1 + f) + e log 2, by log(1 + f) = 2 atanh(f / (2 + f)).
fn log_of_split(split: vec2f) -> f32 {
    let s = split.x / (2.0 + split.x);
    let z = s * s;
    let series = fma(fma(fma(fma(2.0 / 9.0, z, 2.0 / 7.0), z, 2.0 / 5.0), z, 2.0 / 3.0), z, 2.0);
    return fma(split.y, 0.6931471805599453, s * series);
}

// `logarithm` if x is positive, finite and normal, and otherwise what log x is.
fn with_log_edges(x: f32, logarithm: f32) -> f32 {
    let bits = bitcast<i32>(x);
    let inside = select(x, logarithm, bits < 0x7f800000);
    let edge = select(nan(), from_bits(0xff800000u), (bits & 0x7f800000) == 0);
    return select(edge, inside, bits >= 0x00800000);
}

// The built-in logarithm has only an absolute bound near 1.
fn accurate_log(x: f32) -> f32 {
    return with_log_edges(x, log_of_split(split_power_of_two(x)));
}

fn log1p(x: f32) -> f32 {
    let split = split_power_of_two(1.0 + x);
    return with_log_edges(1.0 + x, log_of_split(vec2f(select(split.x, x, split.y == 0.0), split.y)));
}

fn expm1(x: f32) -> f32 {
    let high = fma(fma(fma(1.0 / 40320.0, x, 1.0 / 5040.0), x, 1.0 / 720.0), x, 1.0 / 120.0);
    let series = fma(fma(fma(fma(high, x, 1.0 / 24.0), x, 1.0 / 6.0), x, 0.5), x, 1.0);
    return select(exp(x) - 1.0, x * series, abs(x) < 0.5);
}
