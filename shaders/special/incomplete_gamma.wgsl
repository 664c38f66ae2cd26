// The logarithms of the regularised incomplete gamma functions.

// How far the log density falls from x to x exp(outwards · u).
fn incomplete_gamma_fall(a: f32, x: f32, outwards: f32, u: f32) -> Dual {
    return Dual(outwards * (x - a) * u + x * special_expm1mx(outwards * u), -outwards * u, 0.0);
}

fn incomplete_gamma_integral(a: f32, x: f32, outwards: f32) -> Dual {
    var end = tail_reach(outwards * (x - a), x);
    end *= max(1.0, QUADRATURE_CUTOFF / incomplete_gamma_fall(a, x, outwards, end).x);
    var sum = Dual();
    for (var i = 0u; i < QUADRATURE_ORDER; i++) {
        let point = quadrature_point(i) * end;
        sum += tail_height(point.y, incomplete_gamma_fall(a, x, outwards, point.x));
    }
    return sum;
}

// The even part of DLMF 8.9.2.
fn incomplete_gamma_fraction(a: f32, x: f32) -> Dual {
    let start = Dual(x - a + 1.0, -1.0, 0.0);
    var fraction = DualFraction(start, Dual(), Dual());
    for (var i = 1u; i <= TAIL_MOST_TERMS; i++) {
        let n = f32(i);
        fraction = dual_deepen(fraction, i, n * Dual(a - n, 1.0, 0.0), start + 2.0 * n * DUAL_ONE);
        if !dual_changes(fraction.term, fraction.sum) { break; }
    }
    return dual_divide(DUAL_ONE, fraction.sum);
}

// DLMF 8.7.1.
fn incomplete_gamma_series(a: f32, x: f32) -> Dual {
    var term = dual_divide(DUAL_ONE, Dual(a, 1.0, 0.0));
    var sum = term;
    for (var i = 1u; i <= TAIL_MOST_TERMS; i++) {
        term = dual_divide(term * x, Dual(a + f32(i), 1.0, 0.0));
        sum += term;
        if !dual_changes(term, sum) { break; }
    }
    return sum;
}

// log P by the alternating series, whose every part vanishes with a, so that 1 − P stays accurate.
fn incomplete_gamma_small_shape(a: Dual, x: f32) -> Dual {
    var power = 1.0;
    var sum = Dual();
    for (var i = 1u; i <= TAIL_MOST_TERMS; i++) {
        power *= -x / f32(i);
        let term = dual_divide(power * DUAL_ONE, a + f32(i) * DUAL_ONE);
        sum += term;
        if !dual_changes(term, sum) { break; }
    }
    return a * accurate_log(x) - tail_log_factorial(a) + dual_log1p(dual_multiply(a, sum));
}

fn incomplete_gamma_near_tail(a: f32, x: f32, is_lower: bool) -> LogTail {
    if !special_at_least(a, SPECIAL_TINY) || !special_at_least(x, 0.0) || !is_finite(min(a, x)) {
        return LogTail(nan());
    }
    if x < SPECIAL_TINY || !is_finite(max(a, x)) { return tail_empty(); }
    let kernel = Dual(tail_log_gamma_kernel(a, x, x - a), 0.0);
    let outwards = select(1.0, -1.0, is_lower);
    var ratio: Dual;
    if a >= TAIL_LARGE_SHAPE {
        ratio = incomplete_gamma_integral(a, x, outwards);
    } else if !is_lower {
        ratio = incomplete_gamma_fraction(a, x);
    } else if a < 1.0 {
        let log_tail = incomplete_gamma_small_shape(Dual(a, 1.0, 0.0), x);
        return LogTail(log_tail, exp(kernel.x - log_tail.x));
    } else {
        ratio = incomplete_gamma_series(a, x);
    }
    return tail_from_ratio(kernel, ratio, -outwards);
}

fn incomplete_gamma_tail(a: f32, x: f32, lower: bool) -> LogTail {
    let is_lower = x - a < 1.0;
    let near = incomplete_gamma_near_tail(a, x, is_lower);
    if is_lower == lower { return near; }
    return tail_complement(near);
}

fn special_log_gamma_p(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, true).x;
}

fn special_log_gamma_p_by_shape(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, true).y;
}

fn special_log_gamma_p_by_x(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, true).w / max(x, SPECIAL_TINY);
}

fn special_log_gamma_q(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, false).x;
}

fn special_log_gamma_q_by_shape(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, false).y;
}

fn special_log_gamma_q_by_x(a: f32, x: f32) -> f32 {
    return incomplete_gamma_tail(a, x, false).w / max(x, SPECIAL_TINY);
}
