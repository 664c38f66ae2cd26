// The operations of `src/ir/op.rs` that neither WGSL nor `math.wgsl` has in a usable form.

fn guarded_sqrt(x: f32) -> f32 {
    return select(sqrt(x), nan(), x < 0.0);
}

fn op_inv_logit(x: f32) -> f32 {
    let small = exp(-abs(x));
    return select(1.0, small, x < 0.0) / (1.0 + small);
}

fn op_log1p_exp(x: f32) -> f32 {
    return select(x, 0.0, x < 0.0) + log1p(exp(-abs(x)));
}

// Metal's own is NaN above 44.
fn op_tanh(x: f32) -> f32 {
    let shrunk = expm1(-2.0 * abs(x));
    let negative = shrunk / (shrunk + 2.0);
    return select(-negative, negative, x < 0.0);
}
