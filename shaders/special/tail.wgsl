// What the incomplete gamma and beta functions share; src/math/tail.rs has the plan.

// The logarithm of a tail's probability, its derivatives by two shapes, and that by log x (gamma)
// or logit x (beta).
alias LogTail = vec4f;

// Shapes from here on are integrated; smaller ones converge within the number of terms below.
const TAIL_LARGE_SHAPE: f32 = 12.0;
const TAIL_MOST_TERMS: u32 = 40u;

fn tail_empty() -> LogTail {
    return LogTail(-infinity(), 0.0, 0.0, 0.0);
}

// The other tail.
fn tail_complement(tail: LogTail) -> LogTail {
    if is_nan(tail.x) { return tail; }
    if tail.x < -87.0 { return LogTail(); }
    let near = exp(tail.x);
    let other = -expm1(tail.x);
    return LogTail(select(accurate_log(other), log1p(-near), near < 0.5), tail.yzw * (-near / other));
}

// From the logarithm of the density's kernel and the tail's ratio to it.
fn tail_from_ratio(kernel: Dual, ratio: Dual, inwards: f32) -> LogTail {
    return LogTail(kernel + dual_log(ratio), inwards / ratio.x);
}

// log(xᵃ e⁻ˣ / Γ(a)) and its derivative by a, given `excess` = x − a as well.
fn tail_log_gamma_kernel(a: f32, x: f32, excess: f32) -> vec2f {
    var log_ratio: f32;
    var fall: f32;
    if abs(excess) < 0.4 * a {
        let bend = special_log1pmx(excess / a);
        log_ratio = bend + excess / a;
        fall = a * bend;
    } else {
        log_ratio = accurate_log(x / a);
        if !is_finite(log_ratio) { log_ratio = log(x) - log(a); }
        fall = a * log_ratio - excess;
    }
    return vec2(fall, log_ratio) + tail_log_gamma_peak(a);
}

// The same at x = a.
fn tail_log_gamma_peak(a: f32) -> vec2f {
    return vec2(
        0.5 * log(a) - SPECIAL_HALF_LOG_TWO_PI - special_stirling_error(a),
        0.5 / a - special_stirling_error_slope(a),
    );
}

// Where slope u + curvature u² / 2 reaches the cutoff.
fn tail_reach(slope: f32, curvature: f32) -> f32 {
    return 2.0 * QUADRATURE_CUTOFF / (slope + special_hypot(slope, sqrt(2.0 * QUADRATURE_CUTOFF) * sqrt(curvature)));
}

// weight · exp(−fall)
fn tail_height(weight: f32, fall: Dual) -> Dual {
    let height = weight * exp(-fall.x);
    return dual_chain(fall, height, -height);
}

// log Γ(1 + a), accurate for tiny a.
fn tail_log_factorial(a: Dual) -> Dual {
    return dual_chain(a, factorial_log_rising(1.0, a.x), gamma_psi(1.0 + a.x));
}
