// A fused shader whose vectors are in registers reads them first and writes them last.

// The proposal passes through the current point's vectors.
fn restore() {
    if RESUMES && record.taken != 0u {
        read_current(PROPOSAL_POSITION);
        copy_current_to_proposal();
    }
    read_current(CURRENT_POSITION);
}

fn save() {
    write_current(CURRENT_POSITION);
    if PROPOSING || (RESUMES && record.taken != 0u) {
        copy_proposal_to_current();
        write_current(PROPOSAL_POSITION);
    }
}

fn read_current(point: u32) {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        current_position[quad] = vectors[at(point, quad)];
        current_momentum[quad] = vectors[at(point + 1u, quad)];
        current_gradient[quad] = vectors[at(point + 2u, quad)];
    }
}

fn write_current(point: u32) {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        vectors[at(point, quad)] = current_position[quad];
        vectors[at(point + 1u, quad)] = current_momentum[quad];
        vectors[at(point + 2u, quad)] = current_gradient[quad];
    }
}
