// The entry point for a large model: runs a chain from one evaluation of the density to the next.
// The density has dispatches of its own in between.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    if !find_chain(group.x, invocation) { return; }
    open_record();
    if record.waiting != 0u {
        accept_density(work[work_at(LOG_DENSITY)], work[work_at(FAILED_CHECKS)]);
        record.taken += 1u;
        if after_density() {
            end_iteration();
            next_iteration();
        }
    }
    record.waiting = u32(running());
    if running() {
        if record.taken == 0u { begin_iteration(); }
        before_density();
    }
    close_record();
}
