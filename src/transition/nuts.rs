//! The no-U-turn sampler (Hoffman and Gelman 2014) with multinomial sampling (Betancourt 2017),
//! built leaf by leaf (Phan et al. 2019).
//!
//! It is a state machine that spends one gradient a tick, so a chain whose tree ends starts its
//! next iteration while its neighbours go on. `Tile::current` holds the tree's sample so far, and
//! `Tile::proposal` the end that is growing. A tree doubles by adding a *branch* of as many leaves.

use std::ops::Range;

use super::lanes::each_lane;
use super::real::pick;
use super::{DIVERGENCE, Dynamics, Lanes, Outcome, Point, Real, Tile, Tuning, leapfrog};
use crate::random::Purpose;

/// The state of each lane's tree.
struct Tree<T, const W: usize> {
    /// The end that is not growing.
    other_end: Point<T, W>,
    /// The branch's sample so far.
    candidate: Point<T, W>,
    /// Sums of the momenta, over the tree without the branch and over the branch.
    tree_momentum: Vec<Lanes<T, W>>,
    branch_momentum: Vec<Lanes<T, W>>,
    /// One for each unfinished subtree of the branch, outermost first.
    checkpoints: Vec<Checkpoint<T, W>>,
    /// The momentum of the leaf before the newest.
    previous_momentum: Vec<Lanes<T, W>>,
    /// Logarithms of the summed weights e^(−ΔH).
    tree_weight: Lanes<T, W>,
    branch_weight: Lanes<T, W>,
    first_log_density: Lanes<T, W>,
    first_kinetic_energy: Lanes<T, W>,
    /// Negative while the tree grows backward in time.
    step: Lanes<T, W>,
    acceptance_sum: Lanes<T, W>,
    /// The tree has 2^depth leaves, and the branch `leaf` so far.
    depth: [u32; W],
    leaf: [u32; W],
}

/// Momenta where a subtree starts.
struct Checkpoint<T, const W: usize> {
    /// At its first leaf, and at the leaf before that.
    first: Vec<Lanes<T, W>>,
    previous: Vec<Lanes<T, W>>,
    /// The branch's sum before it.
    before: Vec<Lanes<T, W>>,
}

impl<T: Real, const W: usize> Tree<T, W> {
    fn new(dimension: usize) -> Self {
        let zeros = vec![Lanes::zero(); dimension];
        Self {
            other_end: Point::new(dimension),
            candidate: Point::new(dimension),
            tree_momentum: zeros.clone(),
            previous_momentum: zeros.clone(),
            branch_momentum: zeros,
            checkpoints: Vec::new(),
            tree_weight: Lanes::zero(),
            branch_weight: Lanes::zero(),
            first_log_density: Lanes::zero(),
            first_kinetic_energy: Lanes::zero(),
            step: Lanes::zero(),
            acceptance_sum: Lanes::zero(),
            depth: [0; W],
            leaf: [0; W],
        }
    }

    /// The gradients that each tree has spent, which also numbers its random blocks.
    #[inline(always)]
    fn ticks(&self) -> [u32; W] {
        let mut ticks = self.leaf;
        for (ticks, depth) in ticks.iter_mut().zip(self.depth) {
            *ticks += (1 << depth) - 1;
        }
        ticks
    }
}

#[inline(always)]
fn truth<T: Real>(condition: bool) -> T {
    pick(condition, T::of(1.0), T::of(0.0))
}

/// Ticks until every lane has run these iterations.
#[inline(always)]
pub fn advance<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    dynamics: &mut Dynamics<T, W>,
    iterations: Range<u32>,
    observe: &mut dyn FnMut(&Point<T, W>, &Outcome<T, W>),
) {
    let tree = &mut Tree::new(tile.scratch.len());
    tile.noise.iteration = [iterations.start; W];
    let mut starting = Lanes::of(1.0);
    loop {
        let running = each_lane!(lane => truth(tile.noise.iteration[lane] < iterations.end));
        if !running.any() {
            return;
        }
        if (starting * running).any() {
            start_tree(tile, tree, dynamics.tuning, starting * running);
        }
        let outcome = tick(tile, tree, dynamics, running);
        starting = outcome.finished;
        if starting.any() {
            observe(&tile.current, &outcome);
        }
        for lane in 0..W {
            tile.noise.iteration[lane] += u32::from(starting.holds(lane));
            if starting.holds(lane) || !running.holds(lane) {
                (tree.depth[lane], tree.leaf[lane]) = (0, 0);
            }
        }
    }
}

/// Draws a momentum, and makes the current point a tree of one leaf.
#[inline(always)]
fn start_tree<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    tree: &mut Tree<T, W>,
    tuning: &Tuning,
    mask: Lanes<T, W>,
) {
    tile.noise.normals(Purpose::Momentum, &mut tile.scratch);
    mask.copy(&tile.scratch, &mut tile.current.momentum);
    mask.copy(&tile.scratch, &mut tree.tree_momentum);
    tile.proposal.take(mask, &tile.current);
    tree.other_end.take(mask, &tile.current);
    tree.first_log_density = mask.select(tile.current.log_density, tree.first_log_density);
    tree.first_kinetic_energy =
        mask.select(tile.current.kinetic_energy(), tree.first_kinetic_energy);
    tree.step = mask.select(tile.step_size(tuning), tree.step);
    tree.tree_weight = mask.select(Lanes::zero(), tree.tree_weight);
    tree.acceptance_sum = mask.select(Lanes::zero(), tree.acceptance_sum);
}

/// Adds one leaf to each running lane's tree.
#[inline(always)]
fn tick<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    tree: &mut Tree<T, W>,
    dynamics: &mut Dynamics<T, W>,
    running: Lanes<T, W>,
) -> Outcome<T, W> {
    let ticks = tree.ticks();
    let [for_direction, for_leaf, for_branch, _] = tile.noise.uniforms(Purpose::Tree, ticks);
    let first_leaf = each_lane!(lane => truth(tree.leaf[lane] == 0));
    if first_leaf.any() {
        start_branch(tile, tree, first_leaf, first_leaf * for_direction.less(Lanes::of(0.5)));
    }
    tree.previous_momentum.copy_from_slice(&tile.proposal.momentum);
    leapfrog::integrate(&mut tile.proposal, dynamics, tree.step, 1, &mut tile.scratch);

    let end = &tile.proposal;
    let weight = (end.log_density - tree.first_log_density)
        + (tree.first_kinetic_energy - end.kinetic_energy());
    let sound = weight.finite() * Lanes::of(-DIVERGENCE).less_equal(weight);
    let weight = sound.select(weight, Lanes::of(-DIVERGENCE));
    tree.acceptance_sum += weight.min(Lanes::zero()).exp();
    tree.branch_weight = first_leaf.select(weight, log_add(tree.branch_weight, weight));
    tree.candidate.take(for_leaf.less((weight - tree.branch_weight).exp()), end);

    let growing = running * sound * branch_turns(tree, &end.momentum).not();
    let complete =
        growing * each_lane!(lane => truth(tree.leaf[lane] + 1 == 1 << tree.depth[lane]));
    let turned = if complete.any() {
        complete * join_branch(tile, tree, complete, for_branch)
    } else {
        complete
    };
    for lane in 0..W {
        tree.leaf[lane] = pick(complete.holds(lane), 0, tree.leaf[lane] + 1);
        tree.depth[lane] += u32::from(complete.holds(lane));
    }

    let saturated =
        turned.not() * each_lane!(lane => truth(tree.depth[lane] >= dynamics.tuning.max_depth));
    let gradients = each_lane!(lane => T::of_int(ticks[lane] as i32 + 1));
    let acceptance = tree.acceptance_sum / gradients;
    Outcome {
        finished: running * growing.not().max(turned).max(saturated),
        iteration: tile.noise.iteration,
        acceptance,
        accepted: acceptance,
        divergent: sound.not(),
        saturated,
        gradients,
        energy: tile.current.kinetic_energy() - tile.current.log_density,
    }
}

/// Starts a branch in the lanes of `mask`, at the tree's other end in the lanes of `reversed`.
#[inline(always)]
fn start_branch<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    tree: &mut Tree<T, W>,
    mask: Lanes<T, W>,
    reversed: Lanes<T, W>,
) {
    let (end, other) = (&mut tile.proposal, &mut tree.other_end);
    let vectors = [
        (&mut end.position, &mut other.position),
        (&mut end.momentum, &mut other.momentum),
        (&mut end.gradient, &mut other.gradient),
    ];
    let (swapped, cleared) = (reversed.bit_mask(), mask.bit_mask());
    for (end, other) in vectors {
        for (end, other) in end.iter_mut().zip(other) {
            (*end, *other) = (swapped.blend(*other, *end), swapped.blend(*end, *other));
        }
    }
    tree.step = reversed.select(-tree.step, tree.step);
    for sum in &mut tree.branch_momentum {
        *sum = cleared.blend(Lanes::zero(), *sum);
    }
}

/// Adds the new leaf's momentum to the branch, and says where a subtree that it ends has turned.
/// An even leaf starts subtrees; an odd one ends as many as its number has trailing ones.
#[inline(always)]
fn branch_turns<T: Real, const W: usize>(
    tree: &mut Tree<T, W>,
    momentum: &[Lanes<T, W>],
) -> Lanes<T, W> {
    // Bit sets of checkpoints.
    let (mut starts, mut ends) = ([0u32; W], [0u32; W]);
    let (mut any_start, mut any_end) = (0, 0);
    for (lane, leaf) in tree.leaf.into_iter().enumerate() {
        let innermost = 1u32 << (leaf >> 1).count_ones();
        starts[lane] = pick(leaf % 2 == 0, innermost, 0);
        ends[lane] = 2 * innermost - ((2 * innermost) >> leaf.trailing_ones());
        any_start |= starts[lane];
        any_end |= ends[lane];
    }
    while any_start >> tree.checkpoints.len() != 0 {
        let [first, previous, before] = [(); 3].map(|()| momentum.to_vec());
        tree.checkpoints.push(Checkpoint { first, previous, before });
    }
    for (level, Checkpoint { first, previous, before }) in tree.checkpoints.iter_mut().enumerate() {
        if any_start >> level & 1 == 1 {
            let mask = each_lane!(lane => truth(starts[lane] >> level & 1 == 1));
            mask.copy(momentum, first);
            mask.copy(&tree.previous_momentum, previous);
            mask.copy(&tree.branch_momentum, before);
        }
    }
    for (sum, momentum) in tree.branch_momentum.iter_mut().zip(momentum) {
        *sum += *momentum;
    }
    let mut turned = Lanes::zero();
    for (level, Checkpoint { first, before, .. }) in tree.checkpoints.iter().enumerate() {
        if any_end >> level & 1 == 1 {
            let (mut along_first, mut along_last) = (Lanes::zero(), Lanes::zero());
            for (((sum, before), first), last) in
                tree.branch_momentum.iter().zip(before).zip(first).zip(momentum)
            {
                along_first = (*sum - *before).mul_add(*first, along_first);
                along_last = (*sum - *before).mul_add(*last, along_last);
            }
            let mask = each_lane!(lane => truth(ends[lane] >> level & 1 == 1));
            turned = turned.max(mask * is_u_turn(along_first, along_last));
        }
        // A subtree of four leaves or more ends together with its second half.
        if any_end >> level & 3 == 3 {
            let mask = each_lane!(lane => truth(ends[lane] >> level & 3 == 3));
            let second = &tree.checkpoints[level + 1];
            turned = turned.max(
                mask * turns_at_seam(
                    first,
                    (-1.0, before),
                    second,
                    &tree.branch_momentum,
                    momentum,
                ),
            );
        }
    }
    turned
}

/// Joins complete branches to their trees, and says where the whole tree has turned. The branch's
/// sample is favoured: it wins with probability min(1, its weight / the tree's).
#[inline(always)]
fn join_branch<T: Real, const W: usize>(
    tile: &mut Tile<T, W>,
    tree: &mut Tree<T, W>,
    complete: Lanes<T, W>,
    uniform: Lanes<T, W>,
) -> Lanes<T, W> {
    let at_seam = turns_at_seam(
        &tree.other_end.momentum,
        (1.0, &tree.tree_momentum),
        &tree.checkpoints[0],
        &tree.branch_momentum,
        &tile.proposal.momentum,
    );
    let ratio = (tree.branch_weight - tree.tree_weight).min(Lanes::zero()).exp();
    tile.current.take(complete * uniform.less(ratio), &tree.candidate);
    tree.tree_weight =
        complete.select(log_add(tree.tree_weight, tree.branch_weight), tree.tree_weight);
    let joined = complete.bit_mask();
    for (sum, branch) in tree.tree_momentum.iter_mut().zip(&tree.branch_momentum) {
        *sum = joined.blend(*sum + *branch, *sum);
    }
    is_u_turn(
        Lanes::dot(&tree.tree_momentum, &tree.other_end.momentum),
        Lanes::dot(&tree.tree_momentum, &tile.proposal.momentum),
    )
    .max(at_seam)
}

/// Whether either half of a tree, with the nearest leaf of the other, has turned. Without this check
/// of Stan's, a tree that spans a whole period goes on for many more.
///
/// The first half starts with momentum `first`, and its sum is `second.before + sign × offset`.
#[inline(always)]
fn turns_at_seam<T: Real, const W: usize>(
    first: &[Lanes<T, W>],
    (sign, offset): (f64, &[Lanes<T, W>]),
    second: &Checkpoint<T, W>,
    branch_momentum: &[Lanes<T, W>],
    last: &[Lanes<T, W>],
) -> Lanes<T, W> {
    let mut along = [Lanes::zero(); 4];
    for (i, &before) in second.before.iter().enumerate() {
        let early = Lanes::of(sign).mul_add(offset[i], before) + second.first[i];
        let late = (branch_momentum[i] - before) + second.previous[i];
        along[0] = early.mul_add(first[i], along[0]);
        along[1] = early.mul_add(second.first[i], along[1]);
        along[2] = late.mul_add(second.previous[i], along[2]);
        along[3] = late.mul_add(last[i], along[3]);
    }
    is_u_turn(along[0].min(along[1]), along[2].min(along[3]))
}

/// From the summed momentum's projections on the momenta at the two ends.
#[inline(always)]
fn is_u_turn<T: Real, const W: usize>(
    along_first: Lanes<T, W>,
    along_last: Lanes<T, W>,
) -> Lanes<T, W> {
    along_first.min(along_last).less_equal(Lanes::zero())
}

/// log(eᵃ + eᵇ)
#[inline(always)]
fn log_add<T: Real, const W: usize>(a: Lanes<T, W>, b: Lanes<T, W>) -> Lanes<T, W> {
    a.max(b) + (-(a - b).abs()).log1p_exp()
}
