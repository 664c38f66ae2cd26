// The standard normal quantile, by the rational functions of Wichura (1988), algorithm AS 241.

fn quantile_centre(centred: f32) -> f32 {
    let r = 0.180625 - centred * centred;
    return centred
        * special_septic(vec4(3.38713287, 133.141668, 1971.59095, 13731.6938), vec4(45921.9539, 67265.7709, 33430.5756, 2509.08093), r)
        / special_septic(vec4(1.0, 42.3133307, 687.187007, 5394.19602), vec4(21213.7943, 39307.8958, 28729.0857, 5226.49528), r);
}

fn quantile_tail(log_p: f32) -> f32 {
    if !is_finite(log_p) { return log_p; }
    let root = sqrt(-log_p);
    if root <= 10.0 {
        // The fit for roots up to 5 still has single precision up to 10.
        let r = root - 1.6;
        return -special_septic(vec4(1.42343711, 4.63033785, 5.76949722, 3.64784832), vec4(1.27045825, 0.241780725, 0.022723845, 7.74545014e-4), r)
            / special_septic(vec4(1.0, 2.05319163, 1.67638483, 0.689767335), vec4(0.148103976, 0.0151986666, 5.47593808e-4, 1.05075007e-9), r);
    }
    // Solve log p = −h − ½ log(4π h) − 1 / 2h for h = x² / 2 by two rounds of substitution.
    let level = -log_p - 1.26551212;
    let first = level - 0.5 * log(level);
    return -1.41421356 * sqrt(level - 0.5 * log(first) - 0.5 / first);
}

// From p − ½ and the logarithm of the smaller tail.
fn quantile_normal(centred: f32, log_tail: f32) -> f32 {
    if abs(centred) <= 0.425 { return quantile_centre(centred); }
    let lower = quantile_tail(log_tail);
    return select(-lower, lower, centred < 0.0);
}

fn special_inv_phi(p: f32) -> f32 {
    return quantile_normal(p - 0.5, accurate_log(select(1.0 - p, p, p < 0.5)));
}

fn special_inv_log_phi(log_p: f32) -> f32 {
    if is_nan(log_p) || log_p > 0.0 { return nan(); }
    let bounded = max(log_p, -20.0);
    let centred = 0.5 * expm1(bounded + SPECIAL_LOG_TWO);
    return quantile_normal(centred, select(accurate_log(-expm1(bounded)), log_p, centred < 0.0));
}
