// HMC with windows of states (Neal 1994).
//
// The current point is state K of a trajectory of states 0..=L, with K uniform below WINDOW. The
// first WINDOW states are the reject window and the last the accept window. The accept window is
// chosen with probability min(1, Σ_accept e^(−H) / Σ_reject e^(−H)), and then a state of the chosen
// window in proportion to e^(−H). The direction of time is the sign of the fresh momentum.
//
// A chain takes K steps backward, returns to the start, and takes L − K forward. The current point
// is the reject window's sample so far, and the proposal is the state that moves.

@group(0) @binding(5) var<storage, read_write> tree: array<vec4f>;

// Three vectors each: the start, and the accept window's sample so far.
const START = 0u;
const CANDIDATE = 3u;

// The logarithm of the weight of an empty window.
const NO_WEIGHT = -1e30f;

fn begin_iteration() {
    draw_momentum();
    copy_current_to_proposal();
    keep_proposal(START);
    record.first_log_density = record.current_log_density;
    record.proposal_log_density = record.current_log_density;
    record.first_kinetic_energy = current_kinetic_energy();
    record.reject_weight = NO_WEIGHT;
    record.accept_weight = NO_WEIGHT;
    record.divergent = 0u;

    record.offset = min(u32(uniforms(DECISION, 0u).z * f32(WINDOW)), WINDOW - 1u);
    record.step = select(-1.0, 1.0, record.offset == 0u) * step_size();
    visit(record.offset);
}

fn before_density() {
    if record.taken == record.offset && record.offset != 0u {
        for (var quad = member; quad < QUADS; quad += TEAM) {
            proposal_position[quad] = tree[at(START, quad)];
            proposal_momentum[quad] = tree[at(START + 1u, quad)];
            proposal_gradient[quad] = tree[at(START + 2u, quad)];
        }
        record.step = -record.step;
    }
    kick(0.5 * record.step);
    drift(record.step);
}

fn after_density() -> bool {
    kick(0.5 * record.step);
    let index = select(record.taken, record.offset - record.taken, record.taken <= record.offset);
    if index < WINDOW || index + WINDOW > steps() { visit(index); }
    return record.taken >= steps();
}

// Adds the moving state, which is state `index` of the trajectory, to the windows that hold it.
fn visit(index: u32) {
    let kinetic_energy = proposal_kinetic_energy();
    let weight = (record.proposal_log_density - record.first_log_density)
        + (record.first_kinetic_energy - kinetic_energy);
    let inside = is_finite(record.proposal_log_density);
    let sound = inside && is_finite(record.first_log_density) && is_finite(kinetic_energy)
        && is_finite(weight) && weight >= -DIVERGENCE;
    record.divergent |= u32(!sound && (inside || !WALLED));

    let choices = uniforms(TREE, record.taken);
    if sound && index < WINDOW {
        record.reject_weight = add(record.reject_weight, weight);
        if choices.x < exp(weight - record.reject_weight) { take_proposal(); }
    }
    if sound && index + WINDOW > steps() {
        record.accept_weight = add(record.accept_weight, weight);
        if choices.y < exp(weight - record.accept_weight) {
            keep_proposal(CANDIDATE);
            record.candidate_log_density = record.proposal_log_density;
        }
    }
}

fn add(total_weight: f32, weight: f32) -> f32 {
    return select(log_add(total_weight, weight), weight, total_weight == NO_WEIGHT);
}

fn keep_proposal(point: u32) {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        tree[at(point, quad)] = proposal_position[quad];
        tree[at(point + 1u, quad)] = proposal_momentum[quad];
        tree[at(point + 2u, quad)] = proposal_gradient[quad];
    }
}

fn end_iteration() {
    let ratio = exp(min(record.accept_weight - record.reject_weight, 0.0));
    let acceptance = select(0.0, ratio, record.accept_weight > NO_WEIGHT);
    let accepted = uniforms(DECISION, 0u).y < acceptance;
    if accepted {
        for (var quad = member; quad < QUADS; quad += TEAM) {
            current_position[quad] = tree[at(CANDIDATE, quad)];
            current_momentum[quad] = tree[at(CANDIDATE + 1u, quad)];
            current_gradient[quad] = tree[at(CANDIDATE + 2u, quad)];
        }
        record.current_log_density = record.candidate_log_density;
    }
    observe(Outcome(acceptance, f32(accepted), record.divergent != 0u, false));
}
