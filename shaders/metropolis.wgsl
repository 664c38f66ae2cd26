// The accept test that every transition with a single proposal shares. The method's file supplies
// `settle`, which ends the iteration once the test is made.

// The kinetic energy of the current point less that of the proposal.
fn kinetic_gain() -> f32 {
    var sums = vec4f();
    for (var i = member; i < QUADS; i += TEAM) {
        let before = current_momentum[i];
        let after = proposal_momentum[i];
        sums += (before - after) * (before + after);
    }
    return 0.5 * total(sums);
}

// Accepts with probability min(1, e^(−ΔH)); a ΔH that is not finite rejects. The methods without
// an accept test keep every valid proposal.
fn decide() -> Outcome {
    let log_ratio = (record.proposal_log_density - record.current_log_density) + record.kinetic_gain;
    let valid = is_finite(record.proposal_log_density) && is_finite(record.current_log_density)
        && is_finite(record.kinetic_gain) && is_finite(log_ratio);
    if !EXACT {
        return Outcome(f32(valid), f32(valid), !valid, false);
    }
    let acceptance = select(0.0, exp(min(log_ratio, 0.0)), valid);
    let accepted = valid && uniforms(DECISION, 0u).y < acceptance;
    // Beyond a boundary of the target lies an ordinary rejection.
    let inside = !WALLED || is_finite(record.proposal_log_density);
    let divergent = USES_GRADIENT && inside && (!valid || log_ratio < -DIVERGENCE);
    return Outcome(acceptance, f32(accepted), divergent, false);
}

// A shader that is only PROPOSING leaves the test to the host.
fn end_iteration() {
    // A truncated proposal has left the logarithm of its Hastings ratio there.
    if !TRUNCATED { record.kinetic_gain = kinetic_gain(); }
    if PROPOSING {
        record.first_kinetic_energy = current_kinetic_energy();
    } else {
        let outcome = decide();
        settle(outcome.accepted != 0.0);
        observe(outcome);
    }
}

// Negates the current momentum, which stays so if the proposal is rejected.
fn reverse() {
    for (var i = member; i < QUADS; i += TEAM) {
        current_momentum[i] = -current_momentum[i];
    }
}
