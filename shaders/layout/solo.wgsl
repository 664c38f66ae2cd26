// One invocation runs a chain.

const TEAM = 1u;
const member = 0u;

// Says whether there is a chain for this invocation.
fn find_chain(group: u32, invocation: u32) -> bool {
    chain = group * WORKGROUP + invocation;
    return chain < settings.chains;
}

fn synchronise() {}

fn team_sum(value: f32) -> f32 {
    return value;
}
