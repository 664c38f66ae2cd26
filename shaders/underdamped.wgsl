// Underdamped Langevin: dx = v dt, dv = ∇log π dt − γ v dt + √(2γ) dW. It splits into a drift (A),
// a kick (B) and a partial refreshment of the momentum (O).
//
// This is OBABO (Horowitz 1991), with an accept test and a reversal on rejection before the last O.

// O: p ← c p + √(1 − c²) z
fn refresh_current(purpose: u32) {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        let noise = normals(purpose, quad);
        current_momentum[quad] = settings.kept * current_momentum[quad] + settings.fresh * noise;
    }
}

fn begin_iteration() {
    record.step = step_size();
    refresh_current(MOMENTUM);
    copy_current_to_proposal();
    kick(0.5 * record.step);
}

fn before_density() {
    drift(record.step);
}

fn after_density() -> bool {
    return finish_step();
}

fn settle(accepted: bool) {
    reverse();
    if accepted { take_proposal(); }
    refresh_current(REFRESH);
}
