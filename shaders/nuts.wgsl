// The no-U-turn sampler (Hoffman and Gelman 2014) with multinomial sampling (Betancourt 2017),
// built leaf by leaf (Phan et al. 2019).
//
// The current point is the tree's sample so far, and the proposal is the end that is growing. A
// tree doubles by adding a *branch* of as many leaves.

@group(0) @binding(5) var<storage, read_write> tree: array<vec4f>;

// The end that is not growing.
const OTHER_POSITION = 0u;
const OTHER_MOMENTUM = 1u;
const OTHER_GRADIENT = 2u;
// The branch's sample so far. Its log density is in the record.
const CANDIDATE_POSITION = 3u;
const CANDIDATE_MOMENTUM = 4u;
const CANDIDATE_GRADIENT = 5u;
// Sums of the momenta, over the tree without the branch and over the branch.
const TREE_MOMENTUM = 6u;
const BRANCH_MOMENTUM = 7u;
// Three vectors for each unfinished subtree of the branch, outermost first: its first momentum,
// the branch's sum before it, and the momentum of the leaf before it.
const CHECKPOINTS = 8u;
const BEFORE = 1u;
const PREVIOUS = 2u;
const CHECKPOINT = 3u;

var<private> outcome: Outcome;

// Draws a momentum, and makes the current point a tree of one leaf.
fn begin_iteration() {
    draw_momentum();
    copy_current_to_proposal();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        tree[at(OTHER_POSITION, quad)] = current_position[quad];
        tree[at(OTHER_MOMENTUM, quad)] = current_momentum[quad];
        tree[at(OTHER_GRADIENT, quad)] = current_gradient[quad];
        tree[at(TREE_MOMENTUM, quad)] = current_momentum[quad];
    }
    record.first_log_density = record.current_log_density;
    record.first_kinetic_energy = current_kinetic_energy();
    record.step = step_size();
    record.tree_weight = 0.0;
    record.acceptance_sum = 0.0;
    record.depth = 0u;
    record.leaf = 0u;
}

fn before_density() {
    if record.leaf == 0u && uniforms(TREE, record.taken).x < 0.5 {
        swap_ends();
    }
    if record.leaf % 2u == 0u {
        for (var quad = member; quad < QUADS; quad += TEAM) {
            tree[at(innermost_checkpoint() + PREVIOUS, quad)] = proposal_momentum[quad];
        }
    }
    kick(0.5 * record.step);
    drift(record.step);
}

// Adds the new leaf to the tree.
fn after_density() -> bool {
    kick(0.5 * record.step);
    let choices = uniforms(TREE, record.taken - 1u);

    let kinetic_energy = proposal_kinetic_energy();
    var weight = (record.proposal_log_density - record.first_log_density)
        + (record.first_kinetic_energy - kinetic_energy);
    let sound = is_finite(record.proposal_log_density) && is_finite(record.first_log_density)
        && is_finite(kinetic_energy) && is_finite(weight) && weight >= -DIVERGENCE;
    weight = select(-DIVERGENCE, weight, sound);
    record.acceptance_sum += exp(min(weight, 0.0));
    record.branch_weight = select(log_add(record.branch_weight, weight), weight, record.leaf == 0u);
    if record.leaf == 0u || choices.y < exp(weight - record.branch_weight) {
        choose_candidate();
    }

    let growing = !branch_turns() && sound;
    var turned = false;
    record.leaf += 1u;
    if growing && record.leaf == 1u << record.depth {
        turned = join_branch(choices.z);
        record.leaf = 0u;
        record.depth += 1u;
    }

    let saturated = !turned && record.depth >= settings.max_depth;
    let acceptance = record.acceptance_sum / f32(record.taken);
    outcome = Outcome(acceptance, acceptance, !sound, saturated);
    return !growing || turned || saturated;
}

fn end_iteration() {
    observe(outcome);
}

// Makes the next branch grow from the tree's other end.
fn swap_ends() {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        let position = tree[at(OTHER_POSITION, quad)];
        let momentum = tree[at(OTHER_MOMENTUM, quad)];
        let gradient = tree[at(OTHER_GRADIENT, quad)];
        tree[at(OTHER_POSITION, quad)] = proposal_position[quad];
        tree[at(OTHER_MOMENTUM, quad)] = proposal_momentum[quad];
        tree[at(OTHER_GRADIENT, quad)] = proposal_gradient[quad];
        proposal_position[quad] = position;
        proposal_momentum[quad] = momentum;
        proposal_gradient[quad] = gradient;
    }
    record.step = -record.step;
}

fn choose_candidate() {
    for (var quad = member; quad < QUADS; quad += TEAM) {
        tree[at(CANDIDATE_POSITION, quad)] = proposal_position[quad];
        tree[at(CANDIDATE_MOMENTUM, quad)] = proposal_momentum[quad];
        tree[at(CANDIDATE_GRADIENT, quad)] = proposal_gradient[quad];
    }
    record.candidate_log_density = record.proposal_log_density;
}

fn innermost_checkpoint() -> u32 {
    return CHECKPOINTS + CHECKPOINT * countOneBits(record.leaf >> 1u);
}

// Adds the new leaf's momentum to the branch, and says whether a subtree that it ends has turned.
// An even leaf starts subtrees; an odd one ends as many as its number has trailing ones.
fn branch_turns() -> bool {
    let innermost = innermost_checkpoint();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        let momentum = proposal_momentum[quad];
        let before = select(tree[at(BRANCH_MOMENTUM, quad)], vec4f(), record.leaf == 0u);
        if record.leaf % 2u == 0u {
            tree[at(innermost, quad)] = momentum;
            tree[at(innermost + BEFORE, quad)] = before;
        }
        scratch[quad] = before + momentum;
        tree[at(BRANCH_MOMENTUM, quad)] = before + momentum;
    }
    var turned = false;
    var checkpoint = innermost;
    for (var ends = record.leaf; ends % 2u == 1u; ends >>= 1u) {
        var along_first = vec4f();
        var along_last = vec4f();
        for (var quad = member; quad < QUADS; quad += TEAM) {
            let sum = scratch[quad] - tree[at(checkpoint + BEFORE, quad)];
            along_first += sum * tree[at(checkpoint, quad)];
            along_last += sum * proposal_momentum[quad];
        }
        turned = is_u_turn(along_first, along_last) || turned;
        // A subtree of four leaves or more ends together with its second half.
        if checkpoint != innermost {
            turned = turns_at_seam(checkpoint, -1.0, checkpoint + BEFORE, checkpoint + CHECKPOINT) || turned;
        }
        checkpoint -= CHECKPOINT;
    }
    return turned;
}

// Joins a complete branch to its tree, and says whether the whole tree has turned. The branch's
// sample is favoured: it wins with probability min(1, its weight / the tree's).
fn join_branch(choice: f32) -> bool {
    let at_seam = turns_at_seam(OTHER_MOMENTUM, 1.0, TREE_MOMENTUM, CHECKPOINTS);
    if choice < exp(min(record.branch_weight - record.tree_weight, 0.0)) {
        for (var quad = member; quad < QUADS; quad += TEAM) {
            current_position[quad] = tree[at(CANDIDATE_POSITION, quad)];
            current_momentum[quad] = tree[at(CANDIDATE_MOMENTUM, quad)];
            current_gradient[quad] = tree[at(CANDIDATE_GRADIENT, quad)];
        }
        record.current_log_density = record.candidate_log_density;
    }
    record.tree_weight = log_add(record.tree_weight, record.branch_weight);
    var along_first = vec4f();
    var along_last = vec4f();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        // `branch_turns` has left the branch's sum in `scratch`.
        let sum = tree[at(TREE_MOMENTUM, quad)] + scratch[quad];
        tree[at(TREE_MOMENTUM, quad)] = sum;
        along_first += sum * tree[at(OTHER_MOMENTUM, quad)];
        along_last += sum * proposal_momentum[quad];
    }
    return is_u_turn(along_first, along_last) || at_seam;
}

// Whether either half of a tree, with the nearest leaf of the other, has turned. Without this check
// of Stan's, a tree that spans a whole period goes on for many more.
//
// The first half starts with the momentum in `first`, and its sum is that before the checkpoint
// `second`, plus `sign` times the vector `offset`.
fn turns_at_seam(first: u32, sign: f32, offset: u32, second: u32) -> bool {
    var along = array<vec4f, 4>();
    for (var quad = member; quad < QUADS; quad += TEAM) {
        let before = tree[at(second + BEFORE, quad)];
        let second_first = tree[at(second, quad)];
        let previous = tree[at(second + PREVIOUS, quad)];
        let early = sign * tree[at(offset, quad)] + before + second_first;
        let late = (scratch[quad] - before) + previous;
        along[0] += early * tree[at(first, quad)];
        along[1] += early * second_first;
        along[2] += late * previous;
        along[3] += late * proposal_momentum[quad];
    }
    let early_turns = is_u_turn(along[0], along[1]);
    return is_u_turn(along[2], along[3]) || early_turns;
}

// From the summed momentum's projections on the momenta at the two ends.
fn is_u_turn(along_first: vec4f, along_last: vec4f) -> bool {
    return min(total(along_first), total(along_last)) <= 0.0;
}
