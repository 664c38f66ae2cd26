// The entry point for a model of moderate cost: many ticks in one dispatch, density included.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    if !find_chain(group.x, invocation) { return; }
    open_record();
    if !RESUMES || running() {
        restore();
        run(settings.ticks);
        save();
    }
    close_record();
}

// Unless the shader RESUMES, the host grants ticks for whole iterations. That leaves almost no
// branch around the vectors, which is much quicker to compile.
//
// The loops test at their end, because lavapipe runs the rest of the body even after a `break`.
fn run(budget: u32) {
    var ticks = budget;
    loop {
        if !RESUMES || record.taken == 0u { begin_iteration(); }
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
        if !RESUMES || ticks != 0u {
            loop {
                before_density();
                find_density();
                record.taken += 1u;
                finished = after_density();
                ticks -= 1u;
                // Only a trajectory stays here. NUTS chains do not wait for each other's trees.
                if !HAS_TRAJECTORY || SKIPS_VALUES || finished || ticks == 0u { break; }
            }
        }
        if !RESUMES || finished {
            end_iteration();
            next_iteration();
        }
        if ticks == 0u || !running() { break; }
    }
}
