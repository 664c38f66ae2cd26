// Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011): draws a momentum and follows the
// trajectory. `metropolis.wgsl` then accepts its end with probability min(1, e^(−ΔH)).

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
    return finish_step();
}

fn settle(accepted: bool) {
    if accepted { take_proposal(); }
}
