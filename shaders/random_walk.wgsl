// Random-walk Metropolis: x′ = x + ε A z. The noise z sits in the momentum of both points, so it
// cancels in the accept test. The gradient is not kept up to date.

fn begin_iteration() {
    record.step = step_size();
    draw_momentum();
    copy_current_to_proposal();
}

fn before_density() {
    drift(record.step);
}

fn after_density() -> bool {
    return true;
}

fn settle(accepted: bool) {
    if accepted { take_proposal(); }
}
