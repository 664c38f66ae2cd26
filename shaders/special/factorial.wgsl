// Quotients of gamma functions, written so that large terms do not cancel.

// p(y) and (p(y) − p(x)) / (y − x) for a cubic p.
fn factorial_divided_difference(c: vec4f, x: f32, y: f32) -> vec2f {
    let quadratic = c.z + y * c.w;
    let linear = c.y + y * quadratic;
    return vec2(c.x + y * linear, linear + x * (quadratic + x * c.w));
}

// log Γ(x + n) − log Γ(x) for x > 0 and n ≥ 0; a small x needs n / x below 10⁹.
fn factorial_log_rising(x: f32, n: f32) -> f32 {
    var start = x;
    // Π (1 + n / (x + i)) − 1 over the steps.
    var excess = 0.0;
    if x < GAMMA_LARGE {
        start += 4.0;
        let ratios = n / (x + GAMMA_STEPS);
        let pairs = ratios.xy + ratios.zw + ratios.xy * ratios.zw;
        excess = pairs.x + pairs.y + pairs.x * pairs.y;
    }
    let u = 1.0 / start;
    let v = 1.0 / (start + n);
    let series = factorial_divided_difference(GAMMA_STIRLING, u * u, v * v);
    let errors = -(n * v) * u * (series.x + u * (u + v) * series.y);
    return (start - 0.5) * log1p(n * u) + n * (log(start + n) - 1.0) + errors - log1p(excess);
}

fn special_log_rising(x: f32, n: f32) -> f32 {
    if is_zero(n) && !is_nan(x) { return 0.0; }
    if !is_finite(x) { return select(nan(), n * x, x > 0.0); }
    let start = min(x, x + n);
    if start > 0.0 && is_finite(n) && (start >= GAMMA_LARGE || abs(n) < 1e9 * min(start, 1.0)) {
        return sign(n) * factorial_log_rising(start, abs(n));
    }
    return special_lgamma(x + n) - special_lgamma(x);
}

// ψ(x + n) − ψ(x)
fn special_digamma_difference(x: f32, n: f32) -> f32 {
    if is_zero(n) && !is_nan(x) { return 0.0; }
    var start = min(x, x + n);
    if start <= 0.0 || is_nan(x) || !is_finite(n) { return special_digamma(x + n) - special_digamma(x); }
    let span = abs(n);
    var steps = 0.0;
    if start < GAMMA_LARGE {
        steps = dot(span / (start + span + GAMMA_STEPS), 1.0 / (start + GAMMA_STEPS));
        start += 4.0;
    }
    let u = 1.0 / start;
    let v = 1.0 / (start + span);
    let series = factorial_divided_difference(GAMMA_DIGAMMA, u * u, v * v);
    let rest = (span * v) * u * (0.5 + (u + v) * (series.x + u * u * series.y));
    return sign(n) * (log1p(span * u) + rest + steps);
}

fn special_lbeta(a: f32, b: f32) -> f32 {
    if !special_at_least(a, 0.0) || !special_at_least(b, 0.0) { return nan(); }
    let small = min(a, b);
    let large = max(a, b);
    if small == 0.0 { return infinity(); }
    if !is_finite(large) { return -infinity(); }
    if small < GAMMA_LARGE { return gamma_log(small) - factorial_log_rising(large, small); }
    let share = small / (a + b);
    let errors = gamma_stirling_series(a) + gamma_stirling_series(b) - gamma_stirling_series(a + b);
    return (small - 0.5) * log(share) + large * log1p(-share) - 0.5 * log(large) + SPECIAL_HALF_LOG_TWO_PI + errors;
}

fn special_lchoose(n: f32, k: f32) -> f32 {
    if !special_at_least(n, -1.0) || !special_at_least(k, -1.0) || n - k < -1.0 { return nan(); }
    let fewer = min(k, n - k);
    if fewer == 0.0 { return 0.0; }
    if n == -1.0 || !is_finite(n) { return infinity(); }
    return -special_lbeta(max(k, n - k) + 1.0, fewer + 1.0) - log1p(n);
}

// NaN if Stan's 32-bit integers cannot hold the result, as they never can after 16 factors.
fn special_choose(n: f32, k: f32) -> f32 {
    if !special_at_least(n, 0.0) || !special_at_least(k, 0.0) { return nan(); }
    if k > n { return 0.0; }
    let factors = u32(min(min(k, n - k), 17.0));
    var count = 1.0;
    for (var i = 0u; i < factors; i++) {
        count = round(count * ((n - f32(i)) / f32(i + 1u)));
    }
    return select(nan(), count, count < 0x1p31 && is_finite(count));
}

// x (x + 1) … (x + n − 1) and its derivative. 64 consecutive factors overflow, unless one is 0.
fn factorial_rising(x: f32, n: f32) -> vec2f {
    if !special_at_least(n, 0.0) || is_nan(x) { return vec2(nan()); }
    let factors = u32(min(n, 64.0));
    var product = vec2(1.0, 0.0);
    for (var i = 0u; i < factors; i++) {
        product = product * (x + f32(i)) + vec2(0.0, product.x);
    }
    if x <= 0.0 && x == floor(x) && -x < n { return vec2(0.0, product.y); }
    let negative = special_is_odd(clamp(ceil(-x), 0.0, n));
    return vec2(select(abs(product.x), -abs(product.x), negative), product.y);
}

fn special_rising_factorial(x: f32, n: f32) -> f32 {
    return factorial_rising(x, n).x;
}

fn special_rising_factorial_slope(x: f32, n: f32) -> f32 {
    return factorial_rising(x, n).y;
}
