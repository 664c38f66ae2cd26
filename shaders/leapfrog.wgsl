// The leapfrog integrator, which is reversible and preserves volume. Each step is half a kick, a
// drift and half a kick.

// p += time × Aᵀ ∇log π
fn kick(time: f32) {
    find_force();
    for (var i = member; i < QUADS; i += TEAM) {
        proposal_momentum[i] = fma(vec4f(time), force(i), proposal_momentum[i]);
    }
}

// q += time × A p
fn drift(time: f32) {
    find_velocity();
    for (var i = member; i < QUADS; i += TEAM) {
        proposal_position[i] = fma(vec4f(time), velocity(i), proposal_position[i]);
    }
}

// The half kick that ends a step, merged with the one that begins the next, if there is a next.
// Says whether the trajectory is complete.
fn finish_step() -> bool {
    let last = record.taken >= steps();
    kick(select(record.step, 0.5 * record.step, last));
    return last;
}
