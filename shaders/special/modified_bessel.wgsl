// Modified Bessel functions I and K of whole order, and log I of real order.

// DLMF 10.25.2.
fn modified_bessel_series(order: Dual, x: Dual) -> Dual {
    let quarter_square = 0.25 * dual_multiply(x, x);
    var term = DUAL_ONE;
    var rest = Dual();
    for (var k = 1u; k <= 32u; k++) {
        term = dual_divide(dual_multiply(term, quarter_square), (order + f32(k) * DUAL_ONE) * f32(k));
        rest += term;
        if !dual_changes(term, rest) { break; }
    }
    let log_factorial = dual_chain(order, special_log_rising(1.0, order.x), gamma_psi(order.x + 1.0));
    return dual_multiply(order, dual_log(0.5 * x)) - log_factorial + dual_log1p(rest);
}

// Debye's expansion, DLMF 10.41.3 and 10.41.10, as a series in 1 / √(ν² + x²).
fn modified_bessel_debye(order: f32, x: f32) -> Dual {
    let size = special_hypot(order, x);
    let radius = Dual(size, order / size, x / size);
    let p = dual_divide(Dual(order, 1.0, 0.0), radius);
    let square = dual_multiply(p, p);
    let fourth = dual_multiply(square, square);
    let sixth = dual_multiply(fourth, square);
    let u1 = (3.0 * DUAL_ONE - 5.0 * square) / 24.0;
    let u2 = (81.0 * DUAL_ONE - 462.0 * square + 385.0 * fourth) / 1152.0;
    let u3 = (30375.0 * DUAL_ONE - 369603.0 * square + 765765.0 * fourth - 425425.0 * sixth) / 414720.0;
    let rest = dual_divide(u1 + dual_divide(u2 + dual_divide(u3, radius), radius), radius);
    let angle = special_asinh(order / x);
    let exponent = Dual(size - order * angle - SPECIAL_HALF_LOG_TWO_PI, -angle, size / x);
    return exponent - 0.5 * dual_log(radius) + dual_log1p(rest);
}

// log I with its derivatives by the order and by x.
fn modified_bessel_log(signed_order: f32, x: f32) -> Dual {
    if !special_at_least(signed_order, -1.0) || !special_at_least(x, 0.0) { return Dual(nan()); }
    // I₋₁ = I₁. The order cannot be varied at the edge of its domain.
    let order = select(signed_order, 1.0, signed_order == -1.0);
    var result: Dual;
    if x == 0.0 {
        result.x = select(-order * infinity(), 0.0, order == 0.0);
    } else if !is_finite(x) {
        result = Dual(x, 0.0, 1.0);
    } else if order * order + x * x < 625.0 {
        result = modified_bessel_series(Dual(order, 1.0, 0.0), Dual(x, 0.0, 1.0));
    } else {
        result = modified_bessel_debye(order, x);
    }
    if signed_order == -1.0 { result.y = nan(); }
    return result;
}

fn special_log_bessel_i(order: f32, x: f32) -> f32 {
    return modified_bessel_log(order, x).x;
}

fn special_log_bessel_i_by_order(order: f32, x: f32) -> f32 {
    return modified_bessel_log(order, x).y;
}

fn special_log_bessel_i_by_x(order: f32, x: f32) -> f32 {
    return modified_bessel_log(order, x).z;
}

fn special_bessel_i(order: f32, x: f32) -> f32 {
    let size = special_exp(special_log_bessel_i(abs(order), abs(x)));
    return select(size, -size, x < 0.0 && special_is_odd(order));
}

// The recurrence takes one step for each order, so those above 200 give NaN.
fn special_bessel_k(order: f32, x: f32) -> f32 {
    if !special_at_least(x, 0.0) || !special_at_least(200.0 - abs(order), 0.0) { return nan(); }
    if x < SPECIAL_TINY { return infinity(); }
    if !is_finite(x) { return 0.0; }
    // eˣ K₀ and eˣ K₁ by the trapezoid rule on DLMF 10.32.9, which converges geometrically.
    let step = min(0.4, 0.7 / sqrt(x));
    var sums = vec2(0.5 * step);
    for (var i = 1u; i <= 230u; i++) {
        let grown = expm1(0.5 * step * f32(i));
        let twice_sinh = grown + grown / (1.0 + grown);
        let cosh_less_one = 0.5 * twice_sinh * twice_sinh;
        if x * cosh_less_one > 20.0 { break; }
        sums += step * exp(-x * cosh_less_one) * vec2(1.0, 1.0 + cosh_less_one);
    }
    var log_k = log(sums.x) - x;
    var ratio = sums.y / sums.x;
    for (var n = 1u; n <= u32(abs(order)); n++) {
        log_k += accurate_log(ratio);
        ratio = 1.0 / ratio + 2.0 * f32(n) / x;
    }
    return special_exp(log_k);
}
