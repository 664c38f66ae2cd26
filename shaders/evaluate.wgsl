// Not a transition: finds the density and its gradient where the chain already is.

fn begin_iteration() {
    copy_current_to_proposal();
}

fn before_density() {}

fn after_density() -> bool {
    return true;
}

fn end_iteration() {
    take_proposal();
}
