// Trigonometric functions. WGSL's own are good to 2⁻¹¹ only, and only on [−π, π].

// The high word of a product.
fn trigonometry_multiply_high(a: u32, b: u32) -> u32 {
    let low = vec2(a, b) & vec2(0xffffu);
    let high = vec2(a, b) >> vec2(16u);
    let first = high.x * low.y + ((low.x * low.y) >> 16u);
    let second = low.x * high.y + (first & 0xffffu);
    return high.x * high.y + (first >> 16u) + (second >> 16u);
}

// x ≥ ½ as a 64-bit fraction of a turn, high word first (Payne and Hanek 1983). It is done in
// integers because a compiler may merge the parts of a split floating-point π.
fn trigonometry_turns(x: f32) -> vec2u {
    // The bits of 1 / 2π, after one word of zeros.
    var bits = array(0u, 0x28be60dbu, 0x9391054au, 0x7f09d5f4u, 0x7d4d3770u, 0x36d8a566u, 0x4f10e410u);
    let mantissa = (bitcast<u32>(x) & 0x7fffffu) | 0x800000u;
    let offset = clamp(bitcast<u32>(x) >> 23u, 126u, 254u) - 118u;
    let word = offset / 32u;
    let shift = offset % 32u;
    let window = (vec2(bits[word], bits[word + 1u]) << vec2(shift))
        | ((vec2(bits[word + 1u], bits[word + 2u]) >> vec2(1u)) >> vec2(31u - shift));
    return vec2(mantissa * window.x + trigonometry_multiply_high(mantissa, window.y), mantissa * window.y);
}

// (sin x, cos x)
fn trigonometry_sin_cos(x: f32) -> vec2f {
    if !is_finite(x) { return vec2(nan()); }
    var angle = abs(x);
    var quadrant = 0u;
    if angle > 0.78 {
        let turns = trigonometry_turns(angle);
        quadrant = (turns.x + 0x20000000u) >> 30u;
        let rest = bitcast<i32>(turns.x - (quadrant << 30u));
        angle = (f32(rest) + f32(turns.y) * 0x1p-32) * (SPECIAL_PI * 0x1p-31);
    }
    let w = angle * angle;
    var pair = vec2(
        angle + angle * w * special_cubic(1.0 / vec4f(-6.0, 120.0, -5040.0, 362880.0), w),
        1.0 + w * special_cubic(1.0 / vec4f(-2.0, 24.0, -720.0, 40320.0), w),
    );
    if (quadrant & 1u) != 0u { pair = vec2(pair.y, -pair.x); }
    if (quadrant & 2u) != 0u { pair = -pair; }
    return vec2(select(pair.x, -pair.x, x < 0.0), pair.y);
}

fn special_sin(x: f32) -> f32 {
    return trigonometry_sin_cos(x).x;
}

fn special_cos(x: f32) -> f32 {
    return trigonometry_sin_cos(x).y;
}

fn special_tan(x: f32) -> f32 {
    let pair = trigonometry_sin_cos(x);
    return pair.x / pair.y;
}

fn special_atan2(y: f32, x: f32) -> f32 {
    if is_nan(x) || is_nan(y) { return nan(); }
    let small = min(abs(x), abs(y));
    let large = max(abs(x), abs(y));
    let ratio = select(f32(!is_finite(small)), small / max(large, SPECIAL_TINY), is_finite(large));
    // A Chebyshev fit of atan(r) / r in r², on [0, 1].
    var angle = ratio * special_septic(
        vec4(0.999999882, -0.333318127, 0.199669618, -0.140032902),
        vec4(0.0986886546, -0.0588297531, 0.0237805186, -0.00455979199),
        ratio * ratio,
    );
    if abs(y) > abs(x) { angle = 0.5 * SPECIAL_PI - angle; }
    if special_is_negative(x) { angle = SPECIAL_PI - angle; }
    return select(angle, -angle, special_is_negative(y));
}

// √(1 − x²)
fn trigonometry_other_leg(x: f32) -> f32 {
    return select(nan(), sqrt((1.0 - x) * (1.0 + x)), abs(x) <= 1.0);
}

fn special_asin(x: f32) -> f32 {
    return special_atan2(x, trigonometry_other_leg(x));
}

fn special_acos(x: f32) -> f32 {
    return special_atan2(trigonometry_other_leg(x), x);
}
