// Overdamped Langevin: x′ = x + ½ h M⁻¹ ∇log π(x) + √h A z, with time step h = ε².
//
// With the noise z as momentum, the move is one leapfrog step, and the Hastings ratio is the change
// in kinetic energy. MALA (Roberts and Tweedie 1996) makes the accept test; ULA does not.

fn begin_iteration() {
    record.step = step_size();
    draw_momentum();
    copy_current_to_proposal();
    kick(0.5 * record.step);
}

fn before_density() {
    drift(record.step);
}

fn after_density() -> bool {
    kick(0.5 * record.step);
    return true;
}

fn settle(accepted: bool) {
    if accepted { take_proposal(); }
}
