// The logarithm of the regularised incomplete beta function, and the function's inverse.
// Throughout, y = 1 − x, and the smaller of the two is exact.

// How far the log density falls from logit x to logit x − u.
fn incomplete_beta_fall(a: f32, b: f32, x: f32, y: f32, u: f32) -> Dual {
    let least = min(x, y);
    let signed_u = select(u, -u, x < y);
    let rest = special_expm1mx(signed_u);
    let bend = least * rest + special_log1pmx(least * (rest + signed_u));
    return Dual((a * y - b * x) * u + (a + b) * bend, bend + y * u, bend - x * u);
}

fn incomplete_beta_integral(a: f32, b: f32, x: f32, y: f32) -> Dual {
    var end = tail_reach(a * y - b * x, (a + b) * x * y);
    end *= max(1.0, QUADRATURE_CUTOFF / incomplete_beta_fall(a, b, x, y, end).x);
    var sum = Dual();
    for (var i = 0u; i < QUADRATURE_ORDER; i++) {
        let point = quadrature_point(i) * end;
        sum += tail_height(point.y, incomplete_beta_fall(a, b, x, y, point.x));
    }
    return sum;
}

// The continued fraction of DiDonato and Morris (1992), which does not cancel for x near 1.
fn incomplete_beta_fraction(a: Dual, b: Dual, x: f32, y: f32) -> Dual {
    let start = a * y - b * x + DUAL_ONE;
    var fraction = DualFraction(dual_multiply(dual_divide(a, a + DUAL_ONE), start), Dual(), Dual());
    for (var i = 1u; i <= TAIL_MOST_TERMS; i++) {
        let n = f32(i) * DUAL_ONE;
        let before = f32(i - 1u) * DUAL_ONE;
        let width = a + (n + before);
        let common_part = dual_divide((b - n) * (n.x * x), width);
        let numerator = dual_multiply(dual_multiply(dual_divide(a + before, width), (a + b + before) * x), common_part);
        let denominator = common_part + n + dual_multiply(dual_divide(a + n, width + 2.0 * DUAL_ONE), start + n * (1.0 + y));
        fraction = dual_deepen(fraction, i, numerator, denominator);
        if !dual_changes(fraction.term, fraction.sum) { break; }
    }
    return dual_divide(DUAL_ONE, fraction.sum);
}

// log I by its power series, whose every part vanishes with a, so that 1 − I stays accurate.
fn incomplete_beta_small_shape(a: Dual, b: Dual, x: f32) -> Dual {
    var power = DUAL_ONE;
    var sum = Dual();
    for (var i = 1u; i <= TAIL_MOST_TERMS; i++) {
        let n = f32(i) * DUAL_ONE;
        power = dual_multiply(power, (b - n) * (-x / n.x));
        let term = dual_divide(power, a + n);
        sum += term;
        if !dual_changes(term, sum) { break; }
    }
    let rising = Dual(special_log_rising(b.x, a.x), gamma_psi(a.x + b.x), special_digamma_difference(b.x, a.x));
    return a * accurate_log(x) + rising - tail_log_factorial(a) + dual_log1p(dual_multiply(a, sum));
}

// The lower tail, for x below (a + 1) / (a + b + 2).
fn incomplete_beta_near_tail(a: f32, b: f32, x: f32, y: f32) -> LogTail {
    if x < SPECIAL_TINY { return tail_empty(); }
    let shortfall = a * y - b * x;
    // xᵃ yᵇ / B(a, b), as a quotient of three gamma kernels.
    let left = tail_log_gamma_kernel(a, (a + b) * x, -shortfall);
    let right = tail_log_gamma_kernel(b, (a + b) * y, shortfall);
    let kernel = Dual(left.x + right.x, left.y, right.y) - tail_log_gamma_peak(a + b).xyy;
    var ratio: Dual;
    if min(a, b) >= TAIL_LARGE_SHAPE {
        ratio = incomplete_beta_integral(a, b, x, y);
    } else if a < 1.0 {
        let log_tail = incomplete_beta_small_shape(Dual(a, 1.0, 0.0), Dual(b, 0.0, 1.0), x);
        return LogTail(log_tail, exp(kernel.x - log_tail.x));
    } else {
        ratio = incomplete_beta_fraction(Dual(a, 1.0, 0.0), Dual(b, 0.0, 1.0), x, y);
    }
    return tail_from_ratio(kernel, ratio, 1.0);
}

fn incomplete_beta_tail(a: f32, b: f32, x: f32, y: f32) -> LogTail {
    if !special_is_positive(a) || !special_is_positive(b) || !special_at_least(x, 0.0) || y < 0.0 {
        return LogTail(nan());
    }
    let is_lower = (b + 1.0) * x < (a + 1.0) * y;
    let at = select(vec4(b, a, y, x), vec4(a, b, x, y), is_lower);
    let near = incomplete_beta_near_tail(at.x, at.y, at.z, at.w);
    if is_lower { return near; }
    let far = tail_complement(near);
    return LogTail(far.xzy, -far.w);
}

fn special_log_inc_beta(a: f32, b: f32, x: f32) -> f32 {
    return incomplete_beta_tail(a, b, x, 1.0 - x).x;
}

fn special_log_inc_beta_by_a(a: f32, b: f32, x: f32) -> f32 {
    return incomplete_beta_tail(a, b, x, 1.0 - x).y;
}

fn special_log_inc_beta_by_b(a: f32, b: f32, x: f32) -> f32 {
    return incomplete_beta_tail(a, b, x, 1.0 - x).z;
}

fn special_log_inc_beta_by_x(a: f32, b: f32, x: f32) -> f32 {
    return incomplete_beta_tail(a, b, x, 1.0 - x).w / max(x * (1.0 - x), SPECIAL_TINY);
}

// (x, y) from logit x.
fn incomplete_beta_shares(logit: f32) -> vec2f {
    let small = special_exp(-abs(logit));
    return select(vec2(1.0, small), vec2(small, 1.0), logit < 0.0) / (1.0 + small);
}

// Newton's method on log I as a function of logit x. That is concave, so any start converges.
fn incomplete_beta_logit_quantile(a: f32, b: f32, p: f32) -> f32 {
    // Beyond this the logarithm of the outer tail is linear.
    const LIMIT: f32 = 80.0;
    let goal = accurate_log(p);
    var logit = clamp(log(a / b), -LIMIT, LIMIT);
    for (var i = 0; i < 24; i++) {
        let shares = incomplete_beta_shares(logit);
        let tail = incomplete_beta_tail(a, b, shares.x, shares.y);
        let step = (goal - tail.x) / tail.w;
        if logit == LIMIT && step > 0.0 { return logit + (tail_complement(tail).x - log1p(-p)) / b; }
        if abs(step) < 4e-7 * (1.0 + abs(logit)) || is_nan(step) || (logit == -LIMIT && step < 0.0) {
            return logit + step;
        }
        logit = clamp(logit + step, -LIMIT, LIMIT);
    }
    return logit;
}

fn special_inv_inc_beta(a: f32, b: f32, p: f32) -> f32 {
    if !special_is_positive(a) || !special_is_positive(b) || !special_at_least(p, 0.0) || p > 1.0 { return nan(); }
    if p == 0.0 || p == 1.0 { return p; }
    let at = select(vec3(b, a, 1.0 - p), vec3(a, b, p), p <= 0.5);
    let shares = incomplete_beta_shares(incomplete_beta_logit_quantile(at.x, at.y, at.z));
    return select(shares.y, shares.x, p <= 0.5);
}
