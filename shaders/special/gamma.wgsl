// The gamma function's logarithm and its derivatives, without loops.

// From here on four terms of the asymptotic series suffice, and four steps lead here from 0.
const GAMMA_LARGE: f32 = 4.0;
const GAMMA_STEPS = vec4f(0.0, 1.0, 2.0, 3.0);

// Stirling's series and its derivatives, in powers of 1/x² (DLMF 5.11.1, 5.11.2, 5.15.8).
const GAMMA_STIRLING = vec4f(1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0);
const GAMMA_DIGAMMA = vec4f(1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0, -1.0 / 240.0);
const GAMMA_TRIGAMMA = vec4f(1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0);
const GAMMA_TETRAGAMMA = vec4f(1.0 / 2.0, -1.0 / 6.0, 1.0 / 6.0, -3.0 / 10.0);

fn gamma_stirling_series(x: f32) -> f32 {
    let u = 1.0 / x;
    return u * special_cubic(GAMMA_STIRLING, u * u);
}

// log Γ(x) for x ≥ 0.
fn gamma_log(x: f32) -> f32 {
    // Small x are moved to 2 + t with |t| ≤ ½. Both cases share one logarithm.
    let nearest = round(x);
    let t = x - nearest;
    var factor = x;
    if nearest == 0.0 { factor = x * (x + 1.0); }
    if nearest >= 2.0 && x < GAMMA_LARGE {
        factor = select(1.0, x - 1.0, nearest > 2.0) * select(1.0, x - 2.0, nearest > 3.0);
    }
    let log_factor = accurate_log(factor);
    if x >= GAMMA_LARGE {
        return (x - 0.5) * (log_factor - 1.0) + (SPECIAL_HALF_LOG_TWO_PI - 0.5) + gamma_stirling_series(x);
    }
    // A Chebyshev fit of log Γ(2 + t) / t.
    let near_two = t * special_septic(
        vec4(0.422784343, 0.32246703, -0.0673532657, 0.0205812394),
        vec4(-0.00736642185, 0.00288196556, -0.00131256238, 0.000563159199),
        t,
    );
    return near_two + select(log_factor, -log_factor, nearest < 2.0);
}

// sin πt for |t| ≤ ½.
fn gamma_sin_pi(t: f32) -> f32 {
    let angle = SPECIAL_PI * t;
    let w = angle * angle;
    let high = special_cubic(1.0 / vec4f(120.0, -5040.0, 362880.0, -39916800.0), w);
    return angle * (1.0 + w * (w * high - 1.0 / 6.0));
}

// π cot πx, and NaN at its poles.
fn gamma_pi_cot_pi(x: f32) -> f32 {
    let t = x - round(x);
    return select(SPECIAL_PI * gamma_sin_pi(0.5 - abs(t)) / gamma_sin_pi(t), nan(), t == 0.0);
}

fn special_lgamma(x: f32) -> f32 {
    if !is_finite(x) { return abs(x); }
    let positive = gamma_log(select(x, 1.0 - x, x < 0.0));
    if x >= 0.0 { return positive; }
    return -accurate_log(abs(gamma_sin_pi(x - round(x))) / SPECIAL_PI) - positive;
}

fn special_tgamma(x: f32) -> f32 {
    if x < 0.0 && x == floor(x) { return nan(); }
    let size = special_exp(special_lgamma(x));
    return select(size, -size, x < 0.0 && special_is_odd(floor(x)));
}

// ψ(x) for x > 0.
fn gamma_psi(x: f32) -> f32 {
    var end = x;
    var steps = 0.0;
    if x < GAMMA_LARGE {
        end += 4.0;
        steps = dot(1.0 / (x + GAMMA_STEPS), vec4(1.0));
    }
    let u = 1.0 / end;
    return accurate_log(end) - u * (0.5 + u * special_cubic(GAMMA_DIGAMMA, u * u)) - steps;
}

fn special_digamma(x: f32) -> f32 {
    let positive = gamma_psi(select(1.0 - x, x, x > 0.0));
    if x > 0.0 { return positive; }
    return positive - gamma_pi_cot_pi(x);
}

fn special_trigamma(x: f32) -> f32 {
    let start = select(1.0 - x, x, x > 0.0);
    let steps = 1.0 / (start + GAMMA_STEPS);
    let u = 1.0 / (start + 4.0);
    let positive = dot(steps, steps) + u * (1.0 + u * (0.5 + u * special_cubic(GAMMA_TRIGAMMA, u * u)));
    if x > 0.0 || is_nan(x) { return positive; }
    let cot = gamma_pi_cot_pi(x);
    return select(SPECIAL_PI * SPECIAL_PI + cot * cot - positive, infinity(), x == floor(x));
}

fn special_tetragamma(x: f32) -> f32 {
    let start = select(1.0 - x, x, x > 0.0);
    let steps = 1.0 / (start + GAMMA_STEPS);
    let u = 1.0 / (start + 4.0);
    let positive = -2.0 * dot(steps * steps, steps) - u * u * (1.0 + u * (1.0 + u * special_cubic(GAMMA_TETRAGAMMA, u * u)));
    if x > 0.0 { return positive; }
    let cot = gamma_pi_cot_pi(x);
    return positive - 2.0 * cot * (SPECIAL_PI * SPECIAL_PI + cot * cot);
}

// log Γ(x) − ((x − ½) log x − x + ½ log 2π)
fn special_stirling_error(x: f32) -> f32 {
    if x >= GAMMA_LARGE { return gamma_stirling_series(x); }
    return gamma_log(x) - ((x - 0.5) * accurate_log(x) - x + SPECIAL_HALF_LOG_TWO_PI);
}

fn special_stirling_error_slope(x: f32) -> f32 {
    let u = 1.0 / x;
    if x >= GAMMA_LARGE { return -u * u * special_cubic(GAMMA_DIGAMMA, u * u); }
    return gamma_psi(x) - accurate_log(x) + 0.5 * u;
}
