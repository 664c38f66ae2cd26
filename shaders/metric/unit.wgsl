// The metric is held as a factor A of the inverse mass matrix: M⁻¹ = A Aᵀ. The force is Aᵀ ∇log π
// and the velocity A p. Each is found, and then read quad by quad.
//
// Here A = I.

fn find_force() {}

fn force(i: u32) -> vec4f {
    return proposal_gradient[i];
}

fn find_velocity() {}

fn velocity(i: u32) -> vec4f {
    return proposal_momentum[i];
}
