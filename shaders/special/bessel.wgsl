// Bessel functions J and Y of whole order.

// The recurrences take one step for each order, so higher ones give NaN.
const BESSEL_HIGHEST_ORDER: f32 = 200.0;
// Hankel's expansion holds from here on.
const BESSEL_LARGE: f32 = 12.0;

// (J, Y) of order 0 or 1 by Hankel's expansion, DLMF 10.17.3 and 10.17.4.
fn bessel_hankel(order: f32, x: f32) -> vec2f {
    // J + iY = √(2 / πx) exp(i (x − order π/2 − π/4)) Σ iᵏ aₖ / xᵏ
    var term = vec2(1.0 - 2.0 * order, -1.0);
    var sum = term;
    for (var i = 1; i <= 8; i++) {
        let odd = f32(2 * i - 1);
        term = vec2(-term.y, term.x) * ((4.0 * order - odd * odd) / (8.0 * f32(i)) / x);
        sum += term;
    }
    let wave = trigonometry_sin_cos(x);
    return (sum * wave.y + vec2(-sum.y, sum.x) * wave.x) * (0.564189584 / sqrt(x));
}

// (Jₙ, Y₀, Y₁) by Miller's backward recurrence and Neumann's series (DLMF 10.12.4, 10.23.16).
fn bessel_miller(order: u32, x: f32) -> vec3f {
    let reach = max(f32(order), x);
    var pair = vec2(1.0, 0.0);
    // Unscaled: Jₙ, Σ J₂ₖ, Σ (−1)ᵏ J₂ₖ / k and Σ (−1)ᵏ (J₂ₖ₋₁ − J₂ₖ₊₁) / k.
    var sums = vec4f();
    for (var n = u32(reach + 8.0 + 2.5 * sqrt(reach)); n > 0u; n--) {
        let below = 2.0 * f32(n) / x * pair.x - pair.y;
        if n % 2u == 0u {
            let weight = select(2.0, -2.0, n % 4u == 2u) / f32(n);
            sums += vec4(0.0, pair.x, weight * pair.x, weight * (below - pair.y));
        }
        if n - 1u == order { sums.x = below; }
        let scale = 1.0 / max(1.0, abs(below));
        pair = vec2(below, pair.x) * scale;
        sums *= scale;
    }
    let log_half = accurate_log(0.5 * x) + 0.577215665;
    let second = vec2(log_half * pair.x - 2.0 * sums.z, log_half * pair.y - pair.x / x + sums.w);
    return vec3(sums.x, second * (2.0 / SPECIAL_PI)) / (pair.x + 2.0 * sums.y);
}

// From orders 0 and 1 up to `order`. This is stable for Y, and for J below order x.
fn bessel_climb(first: vec2f, order: u32, x: f32) -> f32 {
    var pair = first;
    for (var n = 1u; n <= order; n++) {
        pair = vec2(pair.y, select(pair.y, 2.0 * f32(n) / x * pair.y - pair.x, is_finite(pair.y)));
    }
    return pair.x;
}

fn special_bessel_j(order: f32, signed_x: f32) -> f32 {
    if is_nan(signed_x) || !special_at_least(BESSEL_HIGHEST_ORDER - abs(order), 0.0) { return nan(); }
    let x = abs(signed_x);
    let n = u32(abs(order));
    if x < 1e-35 || !is_finite(x) { return f32(n == 0u && x < 1.0); }
    var size: f32;
    if x > max(BESSEL_LARGE, abs(order)) {
        size = bessel_climb(vec2(bessel_hankel(0.0, x).x, bessel_hankel(1.0, x).x), n, x);
    } else {
        size = bessel_miller(n, x).x;
    }
    return select(size, -size, n % 2u == 1u && (order < 0.0) != (signed_x < 0.0));
}

fn special_bessel_y(order: f32, x: f32) -> f32 {
    if !special_at_least(x, 0.0) || !special_at_least(BESSEL_HIGHEST_ORDER - abs(order), 0.0) { return nan(); }
    if !is_finite(x) { return 0.0; }
    var first = vec2(-infinity());
    if x > BESSEL_LARGE {
        first = vec2(bessel_hankel(0.0, x).y, bessel_hankel(1.0, x).y);
    } else if x > 0.0 {
        first = bessel_miller(0u, x).yz;
    }
    let size = bessel_climb(first, u32(abs(order)), x);
    return select(size, -size, order < 0.0 && special_is_odd(order));
}
