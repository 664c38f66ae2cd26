// A workgroup runs a chain whose vectors are too long for one invocation. Each member has every
// TEAM-th quad. All compute the same scalars, so all take the same branches.

const TEAM = WORKGROUP;
var<private> member: u32;
var<workgroup> shares: array<f32, TEAM>;

fn find_chain(group: u32, invocation: u32) -> bool {
    chain = group;
    member = invocation;
    return true;
}

fn synchronise() {
    storageBarrier();
}

fn team_sum(value: f32) -> f32 {
    shares[member] = value;
    workgroupBarrier();
    var sum = 0.0;
    for (var other = 0u; other < TEAM; other++) {
        sum += shares[other];
    }
    workgroupBarrier();
    return sum;
}
