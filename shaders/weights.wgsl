// For the transitions that choose among the states of a trajectory, by their weights e^(−H).

fn proposal_kinetic_energy() -> f32 {
    var sums = vec4f();
    for (var i = member; i < QUADS; i += TEAM) {
        sums += proposal_momentum[i] * proposal_momentum[i];
    }
    return 0.5 * total(sums);
}

// log(eᵃ + eᵇ)
fn log_add(a: f32, b: f32) -> f32 {
    return max(a, b) + log1p(exp(-abs(a - b)));
}
