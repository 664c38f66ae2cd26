// The entry point for a small model: many ticks in one dispatch, density included, on private vectors.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    if !find_chain(group.x, invocation) { return; }
    open_record();
    if running() {
        restore();
        run(settings.ticks);
        save();
    }
    close_record();
}

// The loops test at their end, because lavapipe runs the rest of the body even after a `break`.
fn run(budget: u32) {
    var ticks = budget;
    loop {
        if record.taken == 0u { begin_iteration(); }
        // Inside a trajectory the gradient is enough.
        if SKIPS_VALUES {
            let inside = min(ticks, steps() - 1u - record.taken);
            for (var left = inside; left != 0u; left--) {
                drift(record.step);
                find_gradient();
                kick(record.step);
            }
            record.taken += inside;
            ticks -= inside;
        }
        var finished = false;
        if ticks != 0u {
            loop {
                before_density();
                find_density();
                record.taken += 1u;
                finished = after_density();
                ticks -= 1u;
                // Where chains end their iterations at different ticks, none waits for the others.
                if SKIPS_VALUES || !IN_STEP || finished || ticks == 0u { break; }
            }
        }
        if finished {
            end_iteration();
            next_iteration();
        }
        if ticks == 0u || !running() { break; }
    }
}

// The proposal passes through the current point's vectors on its way to and from storage, so that
// no loop indexes it.
fn restore() {
    if record.taken != 0u {
        read_current(PROPOSAL_POSITION);
        copy_current_to_proposal();
    }
    read_current(CURRENT_POSITION);
}

fn save() {
    write_current(CURRENT_POSITION);
    if record.taken != 0u || settings.proposing != 0u {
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

// The generated density calls these two. Its arrays hold single numbers, which a loop can index.
fn read_position() {
    for (var i = member; i < QUADS; i += TEAM) {
        let four = proposal_position[i];
        inputs[4u * i] = four.x;
        inputs[4u * i + 1u] = four.y;
        inputs[4u * i + 2u] = four.z;
        inputs[4u * i + 3u] = four.w;
    }
}

fn write_gradient() {
    for (var i = member; i < QUADS; i += TEAM) {
        let first = 4u * i;
        proposal_gradient[i] =
            vec4f(outputs[first], outputs[first + 1u], outputs[first + 2u], outputs[first + 3u]);
    }
}
