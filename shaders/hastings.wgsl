// Metropolis–Hastings (Hastings 1970) with a normal proposal truncated to each coordinate's range.
//
// With Z(x) the normal's mass within the range, the Hastings ratio is the product of Z(x) / Z(x′).
// `metric` holds the scales, then the lower bounds, then the upper. The gradient is not kept up to
// date.

// A bound that is this many sds away cuts off nothing.
const FAR = 8.5;

fn begin_iteration() {
    record.step = step_size();
    draw_momentum();
    copy_current_to_proposal();
}

fn before_density() {
    var log_ratios = vec4f();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        // The padding has scale 0.
        let sd = max(record.step * metric[quad], vec4f(1e-36));
        let lower = metric[QUADS + quad];
        let upper = metric[2u * QUADS + quad];
        let centre = current_position[quad];
        let below = masses(centre - lower, sd);
        let above = masses(upper - centre, sd);

        // A normal step is kept if it stays in range, and otherwise replaced by a draw from the
        // truncated normal; that mixture is the truncated normal itself.
        let plain = fma(sd, current_momentum[quad], centre);
        let uniform = uniforms(REFRESH, quad);
        let redrawn = fma(sd, quantiles(uniform * above - (1.0 - uniform) * below), centre);
        let moved = select(redrawn, plain, (lower < plain) & (plain < upper));
        proposal_position[quad] = moved;
        log_ratios += log((below + above) / (masses(moved - lower, sd) + masses(upper - moved, sd)));
    }
    record.kinetic_gain = total(log_ratios);
}

// The normal's mass between its centre and bounds at these distances.
fn masses(distance: vec4f, sd: vec4f) -> vec4f {
    let x = NORMAL_ROOT_HALF * min(distance, FAR * sd) / sd;
    return 0.5 * vec4f(special_erf(x.x), special_erf(x.y), special_erf(x.z), special_erf(x.w));
}

// Φ⁻¹(½ + centred)
fn quantiles(centred: vec4f) -> vec4f {
    let log_tail = log(max(0.5 - abs(centred), vec4f(1e-9)));
    return vec4f(
        quantile_normal(centred.x, log_tail.x),
        quantile_normal(centred.y, log_tail.y),
        quantile_normal(centred.z, log_tail.z),
        quantile_normal(centred.w, log_tail.w),
    );
}

fn after_density() -> bool {
    return true;
}

fn settle(accepted: bool) {
    if accepted { take_proposal(); }
}
