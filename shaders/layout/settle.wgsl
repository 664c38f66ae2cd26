// The entry point that ends an iteration after the host's accept test.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) invocation: u32) {
    read_settings(group);
    if !find_chain(group.x, invocation) { return; }
    open_record();
    settle(orders[chain].accepted != 0u);
    next_iteration();
    close_record();
}
