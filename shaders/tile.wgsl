// A chain's vectors, and what all transitions do with them.
//
// A transition is a state machine that spends one evaluation of the density a tick, so that a
// dispatch can end anywhere. Each method's file supplies the same four functions:
//
//   begin_iteration()   before the first tick
//   before_density()    moves the proposal
//   after_density()     says whether the iteration is over; `record.taken` counts this tick
//   end_iteration()     decides, and calls `observe`
//
// The files are valid WGSL as they stand, but `src/backend/gpu/assemble.rs` adapts them to the
// model. For a large one it moves each `Vector` to storage. For a small one it makes every index a
// constant, so that they can live in registers: it unrolls the loops over `i`, and in the loops over
// `quad`, which would be slow to compile unrolled, it picks the wanted quad from all of them.

alias Vector = array<vec4f, QUADS>;

var<private> current_position: Vector;
// Whitened: standard normal, whatever the metric.
var<private> current_momentum: Vector;
var<private> current_gradient: Vector;
var<private> proposal_position: Vector;
var<private> proposal_momentum: Vector;
var<private> proposal_gradient: Vector;
var<private> scratch: Vector;
// The metric's result.
var<private> product: Vector;

var<private> record: Record;

// What the host says to a chain.
struct Order {
    step_scale: f32,
    accepted: u32,
}

@group(0) @binding(2) var<storage, read_write> vectors: array<vec4f>;
@group(0) @binding(3) var<storage, read> orders: array<Order>;
// By draw, then quad, then chain. One more quad after each position holds the energy and the
// details of its iteration.
@group(0) @binding(4) var<storage, read_write> draws: array<vec4f>;

struct Outcome {
    acceptance: f32,
    accepted: f32,
    divergent: bool,
    saturated: bool,
}

fn open_record() {
    record = records[chain];
    record.dispatches += 1u;
    if settings.starting != 0u {
        record.iteration = settings.first_iteration;
        record.taken = 0u;
        record.waiting = 0u;
        record.acceptance = 0.0;
        record.accepted = 0.0;
        record.divergences = 0u;
        record.saturated = 0u;
        record.gradients = 0u;
    }
}

fn close_record() {
    synchronise();
    if member == 0u {
        records[chain] = record;
    }
    synchronise();
    check_that_loops_still_run();
}

fn running() -> bool {
    return record.iteration != settings.end_iteration;
}

fn next_iteration() {
    record.iteration += 1u;
    record.taken = 0u;
}

// An invalid point has log density −∞, never NaN or +∞.
fn accept_density(log_density: f32, failed_checks: f32) {
    let valid = is_finite(log_density) && is_zero(failed_checks);
    record.proposal_log_density = select(from_bits(0xff800000u), log_density, valid);
}

fn step_size() -> f32 {
    let spread = uniforms(DECISION, 0u).x * (2.0 * settings.jitter) + (1.0 - settings.jitter);
    return settings.step_size * orders[chain].step_scale * spread;
}

// The leapfrog steps of this iteration, by the Halton sequence in base 2.
fn steps() -> u32 {
    let halton = reverseBits(record.iteration + 1u) >> 16u;
    let choices = settings.most_steps - settings.least_steps + 1u;
    return settings.least_steps + ((halton * choices) >> 16u);
}

fn draw_momentum() {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        current_momentum[quad] = normals(MOMENTUM, quad);
    }
}

fn copy_current_to_proposal() {
    for (var i = member; i < QUADS; i += TEAM) {
        proposal_position[i] = current_position[i];
        proposal_momentum[i] = current_momentum[i];
        proposal_gradient[i] = current_gradient[i];
    }
}

fn copy_proposal_to_current() {
    for (var i = member; i < QUADS; i += TEAM) {
        current_position[i] = proposal_position[i];
        current_momentum[i] = proposal_momentum[i];
        current_gradient[i] = proposal_gradient[i];
    }
}

fn take_proposal() {
    copy_proposal_to_current();
    record.current_log_density = record.proposal_log_density;
}

fn total(sums: vec4f) -> f32 {
    return team_sum((sums.x + sums.y) + (sums.z + sums.w));
}

fn current_kinetic_energy() -> f32 {
    var sums = vec4f();
    for (var i = member; i < QUADS; i += TEAM) {
        sums += current_momentum[i] * current_momentum[i];
    }
    return 0.5 * total(sums);
}

// Counts the iteration that has just ended, and keeps its draw if it has one.
fn observe(outcome: Outcome) {
    record.acceptance += outcome.acceptance;
    record.accepted += outcome.accepted;
    record.divergences += u32(outcome.divergent);
    record.saturated += u32(outcome.saturated);
    record.gradients += record.taken;

    let done = record.iteration - settings.first_iteration + settings.phase + 1u;
    let thin = max(settings.thin, 1u);
    if settings.thin != 0u && done % thin == 0u {
        let start = (done / thin - 1u) * (QUADS + 1u);
        for (var quad = member; quad < QUADS; quad += TEAM) {
            draws[at(0u, start + quad)] = current_position[quad];
        }
        let energy = current_kinetic_energy() - record.current_log_density;
        if member == 0u {
            // Both counts fit in the 24 bits that an f32 holds exactly.
            let counts = f32(record.divergences * 2048u + record.taken % 2048u);
            draws[at(0u, start + QUADS)] =
                vec4f(energy, record.current_log_density, outcome.acceptance, counts);
        }
    }
}
