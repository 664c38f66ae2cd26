// What every shader is given, and what it keeps of each chain. `src/backend/gpu/records.rs` holds
// the same two structures.

struct Settings {
    key: vec4u,
    // The chains of this dispatch, and the number of the first in the whole run.
    chains: u32,
    first_chain: u32,

    first_iteration: u32,
    end_iteration: u32,
    // Whether this is the first dispatch for these iterations.
    starting: u32,
    // The most evaluations of the density that a fused dispatch makes.
    ticks: u32,
    // Every `thin`-th iteration is kept, and `phase` have passed since the last. 0 keeps none.
    thin: u32,
    phase: u32,

    least_steps: u32,
    most_steps: u32,
    max_depth: u32,
    rank: u32,
    step_size: f32,
    jitter: f32,
    // A partial refreshment is p ← kept p + fresh z.
    kept: f32,
    fresh: f32,

    // For a part of a staged density: its place in the plan, and its length there.
    plan_start: u32,
    plan_length: u32,
}

struct Record {
    // The host checks these two: a driver may drop a dispatch or cut it short without a word.
    dispatches: u32,
    cut_short: u32,

    iteration: u32,
    // The evaluations of the density in this iteration so far.
    taken: u32,
    // Whether a staged density is to be evaluated at the proposal.
    waiting: u32,
    // Negative while a NUTS tree or a window grows backward in time.
    step: f32,
    current_log_density: f32,
    proposal_log_density: f32,
    first_kinetic_energy: f32,
    kinetic_gain: f32,

    // Sums over the iterations.
    acceptance: f32,
    accepted: f32,
    divergences: u32,
    saturated: u32,
    gradients: u32,

    // The NUTS tree has 2^depth leaves, and the branch `leaf` so far.
    depth: u32,
    leaf: u32,
    // Logarithms of the summed weights e^(−ΔH).
    tree_weight: f32,
    branch_weight: f32,
    first_log_density: f32,
    candidate_log_density: f32,
    acceptance_sum: f32,

    // Windowed HMC: the start's place in the trajectory, the logarithms of the windows' summed
    // weights, and whether a state in them has diverged.
    offset: u32,
    reject_weight: f32,
    accept_weight: f32,
    divergent: u32,
}

@group(0) @binding(0) var<uniform> given: array<Settings, 1>;
@group(0) @binding(1) var<storage, read_write> records: array<Record>;
// What a density keeps between its loops, by slot and then by chain.
@group(0) @binding(8) var<storage, read_write> work: array<f32>;

var<private> settings: Settings;
// 0, but no compiler can tell.
var<private> opaque_zero: u32;

// lavapipe compiles a shader anew for each dispatch if its branches depend on uniforms at constant
// addresses. So the address comes from the workgroup's third coordinate, which is always 0.
fn read_settings(group: vec3u) {
    opaque_zero = group.z;
    settings = given[opaque_zero];
}

// This invocation's chain, among those of the dispatch.
var<private> chain: u32;

// The order of the vectors in storage.
const CURRENT_POSITION = 0u;
const CURRENT_MOMENTUM = 1u;
const CURRENT_GRADIENT = 2u;
const PROPOSAL_POSITION = 3u;
const PROPOSAL_MOMENTUM = 4u;
const PROPOSAL_GRADIENT = 5u;
const SCRATCH = 6u;
const PRODUCT = 7u;

// A vector is QUADS groups of four numbers, padded with zeros. Neighbouring chains are neighbours
// in storage, so that their accesses coalesce.
fn at(vector: u32, quad: u32) -> u32 {
    return (vector * QUADS + quad) * settings.chains + chain;
}

fn work_at(slot: u32) -> u32 {
    return slot * settings.chains + chain;
}

// Once an invocation has used up lavapipe's 65,535 iterations, every loop ends after one pass.
fn check_that_loops_still_run() {
    var bits = 1u;
    loop {
        bits = bits * bits + 1u;
        if bits > 26u + opaque_zero { break; }
    }
    // 2, 5, 26, 677: more passes than a compiler peels off, by a rule that it cannot solve.
    if bits != 677u {
        records[chain].cut_short = 1u;
    }
}
