// Underdamped Langevin by BAOAB (Leimkuhler and Matthews 2013), which has no accept test and is
// biased. `underdamped.wgsl` explains the letters.

// O: p ← c p + √(1 − c²) z
fn refresh_proposal() {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        scratch[quad] = normals(MOMENTUM, quad);
    }
    for (var i = member; i < QUADS; i += TEAM) {
        proposal_momentum[i] = settings.kept * proposal_momentum[i] + settings.fresh * scratch[i];
    }
}

fn begin_iteration() {
    record.step = step_size();
    copy_current_to_proposal();
    kick(0.5 * record.step);
}

fn before_density() {
    drift(0.5 * record.step);
    refresh_proposal();
    drift(0.5 * record.step);
}

fn after_density() -> bool {
    kick(0.5 * record.step);
    return true;
}

fn settle(accepted: bool) {
    reverse();
    if accepted { take_proposal(); }
}
