// The entry point that only evaluates a fused density. It does what `evaluate.wgsl` does, with
// fewer copies to compile.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    if !find_chain(group.x, invocation) { return; }
    for (var quad = member; quad < QUADS; quad += TEAM) {
        proposal_position[quad] = vectors[at(CURRENT_POSITION, quad)];
    }
    find_density();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        vectors[at(CURRENT_GRADIENT, quad)] = proposal_gradient[quad];
    }
    records[chain].current_log_density = record.proposal_log_density;
    records[chain].dispatches += 1u;
    check_that_loops_still_run();
}
