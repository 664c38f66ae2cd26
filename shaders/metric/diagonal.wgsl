// A = diag(scale). `metric` holds the scale.

fn find_force() {}

fn force(i: u32) -> vec4f {
    return metric[i] * proposal_gradient[i];
}

fn find_velocity() {}

fn velocity(i: u32) -> vec4f {
    return metric[i] * proposal_momentum[i];
}
